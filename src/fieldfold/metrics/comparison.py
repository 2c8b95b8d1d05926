"""The error of one field against another, whichever form each of them has."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, cast

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.display import Displayed
from fieldfold.errors import (
    AccuracyError,
    AccuracyWarning,
    CoverageWarning,
    FieldfoldWarning,
    InputError,
    InputWarning,
    warn,
)
from fieldfold.fields.canonical import canonical
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.levels import has_only_levels
from fieldfold.fields.meaning import Fault
from fieldfold.fields.norms import equivalent_noise_levels, relative_errors
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.positions import equiangular_grid, resolving_step
from fieldfold.fields.restating import Band, band_index, band_limits, restated
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, SphereSamples
from fieldfold.fields.units import decibels, format_band, format_decibels
from fieldfold.metrics.valid_values import valid_values
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.parameters import option
from fieldfold.waves.covered_power import covered_overlaps, covered_power
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import Modes
from fieldfold.waves.point_signals import scan_like
from fieldfold.waves.valid_region import is_enclosed

Samples = SphereSamples | PlaneSamples | PointSamples
Alignment = Literal["phase"] | RealArray | None
"""The phases (F,) to take out of the first field; or "phase", for those that fit best."""
Field = SphereSamples | PlaneSamples | Expansion | FieldModel

_SAME_PLACE = 1e-6
"""In radians on a sphere and metres on a plane. It allows for the rounding of printed numbers."""
_NOTABLE_MISFIT = 1e-3
"""A tenth of the default tolerance. A change of form should lose much less than compression."""


@dataclass(frozen=True, eq=False)
class Comparison(Displayed):
    """The relative L2 error of one field against another, which `compare` returns.

    Attributes:
        frequency: (F,) in Hz.
        errors: (F,) the norm of the difference over the norm of the reference.
        values: how many values both fields hold.
        noise_levels: (F,) the equivalent noise level, which is the mean error of a value over the
            largest value. It is None unless samples are compared.
        phases: (F,) the phases that were removed from the first field, in radians; or None.
        products: (F,) the inner products of the two fields, whose angles are the phases that fit
            best.
        outside: the share of the values that lie outside the valid region of either field, as
            those of a model from a cylinder or a plane may. `errors` counts them too.
        valid: the comparison inside the valid region alone. It is None if no value lies outside
            the region, or none inside.
    """

    frequency: RealArray
    errors: RealArray
    values: int
    noise_levels: RealArray | None = None
    phases: RealArray | None = field(default=None, kw_only=True)
    products: ComplexArray | None = field(default=None, kw_only=True, repr=False)
    outside: float = field(default=0.0, kw_only=True)
    valid: "Comparison | None" = field(default=None, kw_only=True)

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

    def as_dict(self) -> dict[str, Any]:
        """Convert the comparison to plain values, as `fieldfold compare --json` prints them.

        Returns:
            A dictionary with `error`, `error_db`, `worst_frequency_hz`, `frequency_hz`, `errors`
            and `values`. Where they are known, it adds `noise_level_db` and `removed_phases_deg`.
            If values lie outside a valid region, it adds their share as `outside`, and the
            dictionary of the comparison inside it as `valid`.

        Examples:
            >>> from dataclasses import replace
            >>> import fieldfold as ff
            >>> exact = ff.datasets.dipole()
            >>> result = ff.compare(replace(exact, e_theta=1.01 * exact.e_theta), exact)
            >>> round(result.as_dict()["error_db"])
            -40
        """
        facts = {
            "error": self.error,
            "error_db": self.error_db,
            "worst_frequency_hz": self.worst_frequency,
            "frequency_hz": self.frequency.tolist(),
            "errors": self.errors.tolist(),
            "values": self.values,
        }
        if self.noise_levels is not None and (level := float(self.noise_levels.max())) >= 0:
            facts["noise_level_db"] = decibels(level)
        if self.phases is not None:
            facts["removed_phases_deg"] = np.degrees(self.phases).tolist()
        if self.outside:
            facts |= {"outside": self.outside, "valid": self.valid and self.valid.as_dict()}
        return facts

    def require(self, tolerance: float | None) -> None:
        """Check the error against a tolerance.

        Args:
            tolerance: the largest relative L2 error allowed, as a ratio of amplitudes. None allows
                any.

        Returns:
            None.

        Raises:
            AccuracyError: if the error is above the tolerance.

        Examples:
            >>> from dataclasses import replace
            >>> import fieldfold as ff
            >>> exact = ff.datasets.dipole()
            >>> ff.compare(replace(exact, e_theta=1.1 * exact.e_theta), exact).require(0.01)
            Traceback (most recent call last):
            fieldfold.errors.AccuracyError: the error is above -40.0 dB
        """
        if tolerance is not None and self.error > tolerance:
            raise AccuracyError(f"the error is above {format_decibels(tolerance)}")


def compare_fields(
    got: Field | PointSamples | LevelModel,
    reference: Field | PointSamples | LevelModel,
    align: Alignment = None,
    valid_align: Alignment = None,
) -> Comparison:
    """The error of `got`. Waves are evaluated at the other's samples, if it has any.

    Inside a valid region the phases are `valid_align`, or else as `align` says. The caller tells
    of values outside it, by `warn_of_outside`.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*never covered by data", CoverageWarning)
        return _compared(got, reference, align, align if valid_align is None else valid_align)


def warn_of_outside(comparison: Comparison) -> None:
    """Warn if the error counts values outside a valid region, and give the error inside it."""
    if not comparison.outside:
        return
    inside = "no value lies inside it"
    if comparison.valid is not None:
        inside = f"inside it the error is {format_decibels(comparison.valid.error)} (`valid`)"
    warn(
        CoverageWarning,
        f"the error of {format_decibels(comparison.error)} counts directions that were never "
        f"covered by data: {100 * comparison.outside:.3g}% of the values lie outside the valid "
        f"region; {inside}",
    )


def _compared(
    got: Field | PointSamples | LevelModel,
    reference: Field | PointSamples | LevelModel,
    align: Alignment,
    valid_align: Alignment,
) -> Comparison:
    fields = got, reference = _with_samples(got, reference)
    if isinstance(got, LevelModel):
        got = got.evaluate(like=_on_sphere(cast(Samples, reference)))
    if isinstance(reference, LevelModel):
        reference = reference.evaluate(like=_on_sphere(cast(Samples, got)))
    if isinstance(got, FieldModel | Expansion):
        if isinstance(reference, FieldModel | Expansion):
            got, reference = got.expansion(reference.frequency), reference.expansion()
            if reference.coverage.is_whole:
                return _with_valid_waves(
                    _of_waves(got, reference, align), got, reference, valid_align
                )
            reference = _covered_samples(reference)
        got = _evaluated(got, reference)
    elif isinstance(reference, FieldModel | Expansion):
        reference = _evaluated(reference, got)
    whole = _of_samples(got, reference, align)
    if (inside := valid_values(reference, fields)) is None:
        return whole
    return with_valid_region(whole, partial(_of_samples, got, inside, valid_align))


def with_valid_region(whole: Comparison, compare_inside: Callable[[], Comparison]) -> Comparison:
    """`whole`, with the comparison inside a valid region. That repeats none of its warnings."""
    with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
        try:
            valid = compare_inside()
        except InputError:  # the whole was compared, so the cause is that no value is left
            return replace(whole, outside=1.0)
    outside = 1 - valid.values / whole.values
    return replace(whole, outside=outside, valid=valid if outside else None)


def _evaluated(waves: FieldModel | Expansion, like: Samples) -> Samples:
    return waves.evaluate(like=like) if isinstance(like, SphereSamples) else scan_like(waves, like)


def _phases(products: ComplexArray, align: Alignment) -> RealArray | None:
    return np.angle(products) if isinstance(align, str) else align


def pair_in_band(got: Any, reference: Any, band: Band | None) -> tuple[Any, Any]:
    """Two fields to compare, within `band`. A model stays whole, to be evaluated at the other."""
    if band is None:
        return got, reference
    got, reference = _with_samples(got, reference)
    if isinstance(got, FieldModel | Expansion) and isinstance(reference, FieldModel):
        index = band_index(reference.frequency, band_limits(band), "the reference")
        return got, reference.expansion(reference.frequency[index])
    got, reference = (
        data if isinstance(data, FieldModel | LevelModel) else restated(data, band=band)
        for data in (got, reference)
    )
    return got, reference


def _with_samples(got: Any, reference: Any) -> tuple[Any, Any]:
    """Where neither has samples to be compared at, a model with no phase gives its own."""
    if isinstance(got, SphereSamples) or isinstance(reference, SphereSamples):
        return got, reference
    if isinstance(reference, LevelModel):
        return got, reference.evaluate()
    return got.evaluate() if isinstance(got, LevelModel) else got, reference


def _as_shared_levels(got: Samples, reference: Samples) -> tuple[Samples, Samples]:
    """Both with only the levels that both have, for one of them at least has no phase."""
    faults = {got.fault, reference.fault}
    if Fault.ONE_COMPONENT in faults and len(faults) > 1:
        raise InputError("one has a single polarisation that the other does not name")
    if None in faults:
        warn(InputWarning, "one of the two has no phase, so only their levels are compared")

    def levels(samples: Samples) -> Samples:
        parts: dict[str, Any] = {name: abs(each) for name, each in samples.components.items()}
        if Fault.TOTAL_LEVEL_ONLY in faults and isinstance(samples, SphereSamples):
            total = np.hypot(parts["e_theta"], parts["e_phi"])
            parts |= {"e_theta": total, "e_phi": total * np.nan}
        return replace(samples, **parts)

    return levels(got), levels(reference)


def warn_of_misfit(waves: Expansion, error: float) -> None:
    """Warn if waves that stand in for samples miss them by a notable relative `error`."""
    if error > _NOTABLE_MISFIT:
        warn(
            AccuracyWarning,
            f"waves up to degree {waves.degree} give the samples to only {format_decibels(error)}",
        )


def _on_sphere(samples: Samples) -> SphereSamples:
    if isinstance(samples, PointSamples):
        raise InputError("one is a scan at any points and the other is not; recover a model of it")
    if not isinstance(samples, SphereSamples):
        raise InputError("one is a planar scan and the other is not")
    return samples


def _covered_samples(waves: Expansion) -> SphereSamples:
    rings, columns = equiangular_grid(resolving_step(2 * waves.degree))
    theta, phi = np.broadcast_arrays(rings[:, None], columns)
    inside = ~waves.coverage.misses(theta, phi)
    return waves.evaluate(theta=theta[inside], phi=phi[inside])


def _with_valid_waves(
    whole: Comparison, got: Expansion, reference: Expansion, align: Alignment
) -> Comparison:
    """`whole`, with the error by solid angle where `got` holds. The reference holds everywhere."""
    coverage = got.coverage
    if is_enclosed(coverage, got.medium):
        return whole
    share = float(np.mean([part.fraction() for part in coverage.polarisations]))
    pair = got.recentred(), reference.recentred()
    modes = Modes(max(each.degree for each in pair), max(each.modes.order for each in pair))
    a, b = (each.modes.resize(each.coefficients, modes) for each in pair)
    products, phases = None, None
    if align is not None:
        products = covered_overlaps(np.stack([b, a], axis=1), modes, coverage)[:, 0, 1]
        phases = np.asarray(_phases(products, align))
        a = a * np.exp(-1j * phases)[:, None, None]
    distance, norm = (np.sqrt(covered_power(each, modes, coverage)) for each in (a - b, b))
    errors = np.divide(distance, norm, out=np.where(distance > 0, np.inf, 0.0), where=norm > 0)
    values = round(share * whole.values)
    valid = Comparison(whole.frequency, errors, values, phases=phases, products=products)
    return replace(whole, outside=1 - share, valid=valid if share < 1 else None)


def _of_waves(got: Expansion, reference: Expansion, align: Alignment) -> Comparison:
    values, products, phases = reference.coefficients.size, None, None
    if align is not None:
        got, reference = got.recentred(), reference.recentred()
        shared = got.modes.resize(got.coefficients, reference.modes)
        products = (shared * reference.coefficients.conj()).sum(axis=(1, 2))
        phases = np.asarray(_phases(products, align))
        got = replace(got, coefficients=got.coefficients * np.exp(-1j * phases)[:, None, None])
    errors = got.errors_against(reference)
    return Comparison(got.frequency, errors, values, phases=phases, products=products)


def _of_samples(got: Samples, reference: Samples, align: Alignment) -> Comparison:
    for samples in (got, reference):
        if samples.defect and not has_only_levels(samples):
            raise InputError(f"{samples.source}: {samples.defect}")
    if isinstance(got, PointSamples) and isinstance(reference, PointSamples):
        names = ["signal"]
    elif isinstance(got, PlaneSamples) and isinstance(reference, PlaneSamples):
        names = [name for name in reference.components if name in got.components]
        if (
            None not in (got.z, reference.z)
            and abs((got.z or 0) - (reference.z or 0)) > _SAME_PLACE
        ):
            raise InputError(f"the planes differ: z is {got.z:g} m and {reference.z:g} m")
    else:
        got, reference = canonical(_on_sphere(got)), canonical(_on_sphere(reference))
        names = ["e_theta", "e_phi"]
        _require_one_sphere(got, reference)
    if got.defect or reference.defect:
        if align is not None:
            raise InputError(f"one of the two has no phase, so leave out {option('align')}")
        got, reference = _as_shared_levels(got, reference)
    rows, reference_rows = shared_frequencies(got.frequency, reference.frequency)
    places, reference_places = _shared_positions(got, reference)

    def values_at(samples: Samples, row: int, index: IntArray | slice) -> ComplexArray:
        return np.array([samples.components[name][row].ravel()[index] for name in names])

    (errors, levels), values = np.zeros((2, len(rows))), 0
    products = np.zeros(len(rows), complex)
    for index, (row, reference_row) in enumerate(zip(rows, reference_rows, strict=True)):
        a, b = values_at(got, row, places), values_at(reference, reference_row, reference_places)
        both = ~(np.isnan(a) | np.isnan(b))
        if not both.any():
            raise InputError("they share no measured value; compress one, and compare the model")
        if align is not None:
            products[index] = np.vdot(b[both], a[both])
            a = a * np.exp(-1j * np.asarray(_phases(products, align))[index])
        errors[index] = relative_errors((a[both][None],), (b[both][None],))[0]
        levels[index] = equivalent_noise_levels((a[None],), (b[None],))[0]
        values += int(both.sum())
    wanted = sum(int((~np.isnan(reference.components[name])).sum()) for name in names)
    if values < wanted:
        warn(
            CoverageWarning,
            f"only {values:,} of the reference's {wanted:,} values are in both, and were compared",
        )
    frequency = np.fmax(got.frequency[rows], reference.frequency[reference_rows])
    return Comparison(
        frequency, errors, values, levels, phases=_phases(products, align), products=products
    )


def _require_one_sphere(got: SphereSamples, reference: SphereSamples) -> None:
    a, b = got.radius, reference.radius
    if (a is None) != (b is None):
        raise InputError("one is a far field and the other a near field")
    if a is not None and b is not None and abs(a - b) > _SAME_PLACE * b:
        raise InputError(f"their radii differ: {a:g} m and {b:g} m")
    if got.frame != reference.frame:
        warn(InputWarning, "the two state different origins or axes; each is taken in its own")


def shared_frequencies(got: RealArray, reference: RealArray) -> tuple[IntArray, IntArray]:
    """The places in each of the frequencies that both have."""
    if np.isnan(got).all() or np.isnan(reference).all() or np.array_equal(got, reference):
        if len(got) != len(reference):
            raise InputError(
                f"{len(got)} patterns cannot be matched to {len(reference)} without their "
                f"frequencies; give {option('frequency')}"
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
    if isinstance(samples, PointSamples):
        return np.hstack([samples.position, samples.polarisation])
    x, y = np.meshgrid(samples.x, samples.y) if samples.is_grid else (samples.x, samples.y)
    return np.column_stack([x.ravel(), y.ravel()])


def _shared_positions(
    got: Samples, reference: Samples
) -> tuple[IntArray | slice, IntArray | slice]:
    from scipy.spatial import KDTree

    points, reference_points = _coordinates(got), _coordinates(reference)
    if (
        points.shape == reference_points.shape
        and abs(points - reference_points).max() < _SAME_PLACE
    ):
        return slice(None), slice(None)
    distance, nearest = KDTree(points).query(reference_points, distance_upper_bound=_SAME_PLACE)
    shared: BoolArray = np.isfinite(distance)
    return nearest[shared], np.flatnonzero(shared)
