"""The error of one target's scattering against another's, whether samples or a model."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import BoolArray
from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields.norms import equivalent_noise_levels
from fieldfold.fields.positions import Positions
from fieldfold.fields.restating import Band, band_index, band_limits, restated
from fieldfold.fields.targets.sample_order import (
    canonical_scattering,
    listed_directions,
    sampled_areas,
)
from fieldfold.fields.targets.scatter_samples import BistaticSamples, ScatterSamples
from fieldfold.metrics.comparison import Comparison, shared_frequencies, with_valid_region
from fieldfold.metrics.targets.target_images import Target
from fieldfold.model.targets.scatter_model import ScatterModel

_SAME_PLACE = 1e-6
"""In radians. It allows for the rounding of printed numbers."""
_MIXED_KINDS = (
    "one is monostatic and the other bistatic; compress the bistatic one, and compare its model"
)


def compare_targets(
    got: object, reference: object, band: Band | None = None, *, align: bool = False
) -> Comparison:
    """The error of `got` over all four entries.

    A model is evaluated at the other's samples. Two models are compared by their monostatic values,
    by solid angle. With `align`, the phase that fits best is taken out at each frequency.
    """
    if not (isinstance(got, Target) and isinstance(reference, Target)):
        raise InputError("one is a target's scattering matrix and the other is a field")
    got, reference = (
        restated(each, band=band) if isinstance(each, ScatterSamples) else each
        for each in (got, reference)
    )
    for model, other in ((got, reference), (reference, got)):
        is_monostatic_model = isinstance(model, ScatterModel) and not model.is_bistatic
        if is_monostatic_model and isinstance(other, BistaticSamples):
            raise InputError(_MIXED_KINDS)
    weights, models = None, [each for each in (got, reference) if isinstance(each, ScatterModel)]
    if isinstance(reference, ScatterModel) and isinstance(got, ScatterModel):
        frequency = reference.frequency
        if band is not None:
            frequency = frequency[band_index(frequency, band_limits(band), "the reference")]
        reference = reference.evaluate(frequency)
        weights = np.sqrt(sampled_areas(reference.positions))
    if isinstance(got, ScatterModel):
        assert isinstance(reference, ScatterSamples)
        got = got.evaluate(like=reference)
    elif isinstance(reference, ScatterModel):
        reference = reference.evaluate(like=got)
    assert isinstance(reference, ScatterSamples)
    if weights is not None:
        got, reference = (replace(s, scattering=s.scattering * weights) for s in (got, reference))
    whole = _of_samples(got, reference, align)
    missed = np.any([_missed(model, reference) for model in models], axis=0)
    if not missed.any():
        return whole
    shape = *missed.shape[:-1], 1, 1, *reference.entries.shape[3:]
    inside = replace(
        reference, scattering=np.where(missed.reshape(shape), np.nan, reference.scattering)
    )
    return with_valid_region(whole, lambda: _of_samples(got, inside, align))


def _missed(model: ScatterModel, samples: ScatterSamples) -> BoolArray:
    """(positions,) or (incidences, positions): the matrices that the model's data did not cover."""
    angles = [each.ravel() for each in np.broadcast_arrays(*samples.positions.angles())]
    if not isinstance(samples, BistaticSamples):
        return model.monostatic_misses(*angles)
    sent = model.monostatic_misses(samples.incidence_theta, samples.incidence_phi)
    return model.coverage.misses(*angles) | sent[:, None]


def _of_samples(got: ScatterSamples, reference: ScatterSamples, align: bool) -> Comparison:
    got.require_sound()
    reference.require_sound()
    if type(got) is not type(reference):
        raise InputError(_MIXED_KINDS)
    got, reference = map(canonical_scattering, (got.in_basis(reference.basis), reference))
    rows, reference_rows = shared_frequencies(got.frequency, reference.frequency)
    places, waves = _shared(got.positions, reference.positions), ([0], [0])
    if isinstance(got, BistaticSamples) and isinstance(reference, BistaticSamples):
        lists = (
            Positions(s.incidence_theta, s.incidence_phi, False, None) for s in (got, reference)
        )
        waves = _shared(*lists)
    (errors, levels, phases), count = np.zeros((3, len(rows))), 0
    for index, pair in enumerate(zip(rows, reference_rows, strict=True)):
        a, b = (
            samples.entries[row][wave].reshape(len(wave), 4, samples.positions.count)[..., place]
            for samples, row, wave, place in zip((got, reference), pair, waves, places, strict=True)
        )
        both = ~(np.isnan(a) | np.isnan(b))
        if not both.any():
            raise InputError("they share no measured value; compress one, and compare the model")
        if align:
            phases[index] = np.angle(np.vdot(b[both], a[both]))
            a = a * np.exp(-1j * phases[index])
        distance, norm = np.linalg.norm(a[both] - b[both]), np.linalg.norm(b[both])
        errors[index] = distance / norm if norm else np.inf if distance else 0
        levels[index] = equivalent_noise_levels((a[None],), (b[None],))[0]
        count += int(both.sum())
    if count < (wanted := int(np.sum(~np.isnan(reference.scattering)))):
        warn(
            CoverageWarning,
            f"only {count:,} of the reference's {wanted:,} values are in both, and were compared",
        )
    frequency = np.fmax(got.frequency[rows], reference.frequency[reference_rows])
    return Comparison(frequency, errors, count, levels, phases=phases if align else None)


def _shared(got: Positions, reference: Positions) -> tuple[list[int], list[int]]:
    """The places in each of the directions that both have. At a pole, phi sets the basis."""
    from scipy.spatial import KDTree

    points, wanted = (
        np.column_stack([theta, np.cos(phi), np.sin(phi)])
        for theta, phi in map(listed_directions, (got, reference))
    )
    distance, nearest = KDTree(points).query(wanted, distance_upper_bound=_SAME_PLACE)
    return nearest[np.isfinite(distance)].tolist(), np.flatnonzero(np.isfinite(distance)).tolist()
