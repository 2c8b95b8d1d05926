"""The error of one field against another: the twin of `fieldfold compare`."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldfold.api.sources import (
    Data,
    Source,
    finish_reading,
    name_of,
    opened,
    pair_in_band,
    split_reading,
)
from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import CoverageWarning, InputError, InputWarning, warn
from fieldfold.fields.canonical import canonical
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.norms import equivalent_noise_levels, relative_errors
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.positions import equiangular_grid, resolving_step
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, SphereSamples
from fieldfold.fields.units import decibels, format_band
from fieldfold.formats import detect_format
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.expansion import Expansion

Samples = SphereSamples | PlaneSamples

_SAME_PLACE = 1e-6
"""In radians on a sphere and metres on a plane."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The relative L2 error at each frequency, over the `values` that both fields hold.

    `noise_levels` are the mean error of a value over the largest value, where samples are compared.
    """

    frequency: RealArray
    errors: RealArray
    values: int
    noise_levels: RealArray | None = None

    @property
    def error(self) -> float:
        """The error at the worst frequency."""
        return float(self.errors.max())

    @property
    def error_db(self) -> float:
        """`error` in dB."""
        return decibels(self.error)

    @property
    def worst_frequency(self) -> float:
        """Where the error is largest, in Hz."""
        return float(self.frequency[np.argmax(self.errors)])


def compare(got: Source, reference: Source, **reading: Any) -> Comparison:
    """The error of `got` against `reference`, in absolute amplitude and phase.

    A model or coefficients are evaluated at the other's samples. Two sets of samples are compared
    at the frequencies and positions that they share. Two models or sets of coefficients are
    compared in the far field, over the sphere's area.

    `reading` holds the options of `read`. Its `frequency`, `radius` and `band` hold for both
    files, and the rest for `reference`.
    """
    shared: dict[str, Any] = {
        name: reading.pop(name) for name in ("frequency", "radius") if name in reading
    }
    reading, later = split_reading(reading)
    mine, theirs = _opened(got, shared, {}), _opened(reference, shared, reading)
    mine, theirs = pair_in_band(mine, theirs, later.pop("band", None))
    theirs = finish_reading(theirs, reference, later)
    try:
        if isinstance(mine, FieldModel | Expansion):
            if isinstance(theirs, FieldModel | Expansion):
                return _of_waves(mine.expansion(theirs.frequency), theirs.expansion())
            mine = mine.evaluate(like=_on_sphere(theirs))
        elif isinstance(theirs, FieldModel | Expansion):
            theirs = theirs.evaluate(like=_on_sphere(mine))
        assert isinstance(theirs, Samples)
        return _of_samples(mine, theirs)
    except InputError as error:
        raise InputError(f"{name_of(got)} against {name_of(reference)}: {error}") from None


def _opened(source: Source, shared: dict[str, Any], own: dict[str, Any]) -> Data:
    if not isinstance(source, str | os.PathLike):
        return opened(source, **own)
    kind = own.get("format") or detect_format(source)
    # A model knows its band, and coefficients hold every radius.
    unwanted = {"fold": ("frequency", "radius"), "sph": ("radius",)}.get(kind, ())
    return opened(source, **own, **{k: v for k, v in shared.items() if k not in unwanted})


def _on_sphere(samples: Samples) -> SphereSamples:
    if not isinstance(samples, SphereSamples):
        raise InputError("one is a planar scan and the other is not")
    return samples


def _of_waves(got: Expansion, reference: Expansion) -> Comparison:
    if not reference.coverage.is_whole:
        rings, columns = equiangular_grid(resolving_step(2 * reference.degree))
        theta, phi = np.broadcast_arrays(rings[:, None], columns)
        inside = ~reference.coverage.misses(theta, phi)
        samples = reference.evaluate(theta=theta[inside], phi=phi[inside])
        return _of_samples(got.evaluate(like=samples), samples)
    errors = got.errors_against(reference)
    return Comparison(got.frequency, errors, reference.coefficients.size)


def _of_samples(got: Samples, reference: Samples) -> Comparison:
    for samples in (got, reference):
        if samples.defect:
            raise InputError(f"{samples.source}: {samples.defect}")
    if isinstance(got, PlaneSamples) and isinstance(reference, PlaneSamples):
        names = [name for name in reference.components if name in got.components]
        if None not in (got.z, reference.z) and abs((got.z or 0) - (reference.z or 0)) > 1e-6:
            raise InputError(f"the planes differ: z is {got.z:g} m and {reference.z:g} m")
    else:
        got, reference = canonical(_on_sphere(got)), canonical(_on_sphere(reference))
        names = ["e_theta", "e_phi"]
        _require_one_sphere(got, reference)
    rows, own_rows = _shared_frequencies(got.frequency, reference.frequency)
    places, own_places = _shared_positions(got, reference)

    def picked(samples: Samples, row: int, index: IntArray | slice) -> ComplexArray:
        return np.array([samples.components[name][row].ravel()[index] for name in names])

    (errors, levels), values = np.zeros((2, len(rows))), 0
    for index, (row, own_row) in enumerate(zip(rows, own_rows, strict=True)):
        a, b = picked(got, row, places), picked(reference, own_row, own_places)
        both = ~(np.isnan(a) | np.isnan(b))
        if not both.any():
            raise InputError("they share no measured value; compress one, and compare the model")
        errors[index] = relative_errors((a[both][None],), (b[both][None],))[0]
        levels[index] = equivalent_noise_levels((a[None],), (b[None],))[0]
        values += int(both.sum())
    wanted = sum(int((~np.isnan(reference.components[name])).sum()) for name in names)
    if values < wanted:
        warn(
            CoverageWarning,
            f"only {values:,} of the reference's {wanted:,} values are in both, and were compared",
        )
    frequency = np.fmax(got.frequency[rows], reference.frequency[own_rows])
    return Comparison(frequency, errors, values, levels)


def _require_one_sphere(got: SphereSamples, reference: SphereSamples) -> None:
    a, b = got.radius, reference.radius
    if (a is None) != (b is None):
        raise InputError("one is a far field and the other a near field")
    if a is not None and b is not None and abs(a - b) > 1e-6 * b:
        raise InputError(f"their radii differ: {a:g} m and {b:g} m")
    if got.frame != reference.frame:
        warn(InputWarning, "the two state different origins or axes; each is taken in its own")


def _shared_frequencies(got: RealArray, reference: RealArray) -> tuple[IntArray, IntArray]:
    if np.isnan(got).all() or np.isnan(reference).all() or np.array_equal(got, reference):
        if len(got) != len(reference):
            raise InputError(
                f"{len(got)} patterns cannot be matched to {len(reference)} without their "
                "frequencies; give --frequency"
            )
        return np.arange(len(got)), np.arange(len(got))
    nearest = np.array([np.argmin(abs(got - hertz)) for hertz in reference])
    shared = abs(got[nearest] - reference) <= FREQUENCY_AGREEMENT * reference
    if not shared.any():
        raise InputError(f"they share no frequency: {format_band(got)}, {format_band(reference)}")
    return nearest[shared], np.flatnonzero(shared)


def _coordinates(samples: Samples) -> RealArray:
    """A row for each position. Phi is a point on a circle, since it sets the basis at a pole."""
    if isinstance(samples, SphereSamples):
        theta, phi = samples.directions()
        return np.column_stack([theta, unit_vectors(np.pi / 2, phi)[0, :, :2]])
    x, y = np.meshgrid(samples.x, samples.y) if samples.is_grid else (samples.x, samples.y)
    return np.column_stack([x.ravel(), y.ravel()])


def _shared_positions(
    got: Samples, reference: Samples
) -> tuple[IntArray | slice, IntArray | slice]:
    from scipy.spatial import KDTree

    mine, theirs = _coordinates(got), _coordinates(reference)
    if mine.shape == theirs.shape and abs(mine - theirs).max() < _SAME_PLACE:
        return slice(None), slice(None)
    distance, nearest = KDTree(mine).query(theirs, distance_upper_bound=_SAME_PLACE)
    shared: BoolArray = np.isfinite(distance)
    return nearest[shared], np.flatnonzero(shared)
