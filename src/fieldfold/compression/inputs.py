"""The inputs of `compress`: checked, joined in frequency, fitted, and kept to measure against."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.compression.sample_errors import SampleErrors
from fieldfold.errors import FieldfoldWarning, InputError
from fieldfold.fields.canonical import canonical
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import common_coverage
from fieldfold.fields.dropouts import without_dropouts
from fieldfold.fields.meaning import Medium, Quantity
from fieldfold.fields.norms import norms
from fieldfold.fields.positions import Positions
from fieldfold.fields.powers import Powers, joined_powers
from fieldfold.fields.samples import SphereSamples, Vector, require_frequency
from fieldfold.fields.units import format_frequency
from fieldfold.model.contents import Provenance
from fieldfold.model.field_model import FieldModel
from fieldfold.model.sections import MAX_FREQUENCIES
from fieldfold.numerics.threads import for_each, pattern_blocks
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.estimation import estimated_fits
from fieldfold.waves.fitting.fit import Fit
from fieldfold.waves.ground import with_evident_ground
from fieldfold.waves.modes import Modes, checked_degree
from fieldfold.waves.synthesis import spreading
from fieldfold.waves.translation import path_lengths, shift_phase

Part = SphereSamples | Expansion


@dataclass(frozen=True, eq=False)
class Inputs:
    """One antenna's data, in parts that may each have their own directions.

    Attributes:
        frequency: the distinct frequencies, ascending.
        places: for each part, where its frequencies fall among those.
        radius: that of the samples; None for a far field or coefficients.
    """

    parts: list[Part]
    frequency: RealArray
    places: list[IntArray]
    radius: float | None
    quantity: Quantity
    medium: Medium

    @classmethod
    def of(cls, data: Part | Sequence[Part]) -> "Inputs":
        """Check that `data` is one antenna's field, and join what shares its directions."""
        given = list(data) if isinstance(data, list | tuple) else [data]
        if not given:
            raise InputError("there is nothing to compress")
        checked = [_checked(part) for part in given]
        radii = [part.radius if isinstance(part, SphereSamples) else None for part in checked]
        for part, radius in zip(checked, radii, strict=True):
            if not np.isclose(radius or 0, radii[0] or 0, rtol=1e-9, atol=0):
                raise InputError(
                    f"{_name(checked[0])} is {_place(radii[0])} but {_name(part)} is "
                    f"{_place(radius)}; the inputs must share one sphere"
                )
            if part.frame != checked[0].frame:
                raise InputError(
                    f"{_name(checked[0])} and {_name(part)} state different origins or axes; "
                    "export them in one coordinate system"
                )
            if part.medium != checked[0].medium:
                raise InputError(
                    f"{_name(checked[0])} and {_name(part)} differ in their ground; the inputs "
                    f"must be one antenna in one place, so give {option('ground')} if a file does "
                    "not state it"
                )
        _refuse_conflicts(checked)
        parts = _joined(checked)
        frequency = np.unique(np.concatenate([part.frequency for part in parts]))
        if len(frequency) > MAX_FREQUENCIES:
            raise InputError(f"a model holds at most {MAX_FREQUENCIES:,} frequencies")
        places = [np.searchsorted(frequency, part.frequency) for part in parts]
        quantity = Quantity.of_parts(part.quantity for part in checked)
        return cls(parts, frequency, places, radii[0], quantity, checked[0].medium)

    @property
    def name(self) -> str:
        """The inputs' names, shortened if there are many."""
        return _names(self.parts)

    @cached_property
    def powers(self) -> Powers | None:
        """The powers that the inputs state, at their distinct frequencies."""
        return joined_powers(self.parts, self.frequency)

    def canonical_samples(self) -> list[SphereSamples]:
        """The parts that are samples, with their angles in the canonical order."""
        return [canonical(part) for part in self.parts if isinstance(part, SphereSamples)]

    def provenance(self, method: str) -> Provenance:
        """What a model of these inputs records about them."""
        values = sum(array.size for part in self.parts for array in _arrays(part))
        return Provenance(method, self.name, values, self.radius)

    def fits(self, target: float, degree: int | None, origin: Vector | None) -> list[Fit]:
        """The `estimated_fits` of r E exp(+jkr) on the samples' sphere, about any `origin`."""
        each = [_fits(part, target, degree, origin) for part in self.parts]
        is_in_order = np.array_equal(self.places[0], np.arange(len(self.frequency)))
        fits = each[0]
        if len(each) > 1 or not is_in_order:
            choices = [0, -1][: max(map(len, each))]
            fits = [self._merged([found[choice] for found in each]) for choice in choices]
        if self.radius is None:
            return [replace(fit, origin=origin) for fit in fits]
        factor = 1 / spreading(WAVENUMBER_PER_HERTZ * self.frequency, self.radius)
        return [
            replace(
                fit, coefficients=fit.coefficients * factor, level=fit.level * self.radius,
                area_level=fit.area_level * self.radius,
            )
            for fit in fits
        ]  # fmt: skip

    def as_fitted(self, fit: Fit, index: int) -> tuple[SphereSamples, ComplexArray] | None:
        """The samples at one frequency as `fit` saw them, and its coefficients (1, 2, modes).

        It is None where the input is coefficients.
        """
        part, places = next(
            pair for pair in zip(self.parts, self.places, strict=True) if index in pair[1]
        )
        if not isinstance(part, SphereSamples):
            return None
        samples = part.at_frequencies(np.flatnonzero(places == index)[:1])
        coefficients = fit.coefficients[index : index + 1]
        if self.radius is not None:
            wavenumber = WAVENUMBER_PER_HERTZ * samples.frequency
            coefficients = coefficients * spreading(wavenumber, self.radius)
        return _about_origin(samples, fit.origin), coefficients

    def errors(self, model: FieldModel) -> RealArray:
        """The model's relative L2 error (2, F): over the inputs' own values, and by solid angle."""
        worst = np.zeros((len(self.frequency), 2))
        with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
            for measure, places in zip(self._measures, self.places, strict=True):
                np.maximum.at(worst, places, measure(model).T)
        return worst.T

    @cached_property
    def _measures(self) -> list[Callable[[FieldModel], RealArray]]:
        return [
            SampleErrors(part).of
            if isinstance(part, SphereSamples)
            else partial(_wave_errors, part)
            for part in self.parts
        ]

    def _merged(self, fits: list[Fit]) -> Fit:
        modes = Modes(max(f.modes.degree for f in fits), max(f.modes.order for f in fits))
        coefficients = np.empty((len(self.frequency), 2, modes.count), complex)
        # Every other array of a fit has one value at each frequency.
        names = [name for name, value in vars(fits[0]).items() if np.ndim(value) == 1]
        curves = {name: np.empty(len(self.frequency)) for name in names}
        for fit, places in zip(fits, self.places, strict=True):
            coefficients[places] = fit.modes.resize(fit.coefficients, modes)
            for name, values in curves.items():
                values[places] = getattr(fit, name)
        worst = max(fits, key=lambda fit: fit.residual.max())
        coverage = common_coverage([fit.coverage for fit in fits])
        return replace(worst, modes=modes, coefficients=coefficients, coverage=coverage, **curves)  # type: ignore[arg-type]


def _name(part: Part) -> str:
    return part.source or "the input"


def _names(parts: Sequence[Part]) -> str:
    names = list(dict.fromkeys(part.source for part in parts if part.source))
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"


def _place(radius: float | None) -> str:
    return "a far field" if radius is None else f"at {radius:g} m"


def _arrays(part: Part) -> tuple[np.ndarray, ...]:
    return (part.coefficients,) if isinstance(part, Expansion) else (part.e_theta, part.e_phi)


def _checked(part: object) -> Part:
    if isinstance(part, FieldModel):
        part = part.expansion()
    if isinstance(part, Expansion):
        require_frequency(part.frequency, part.source)
        if not np.isfinite(part.coefficients).all():
            raise InputError(f"{_name(part)}: some of its coefficients are not finite")
        part = part.recentred()
    elif isinstance(part, SphereSamples):
        part.require_complete()
        part = without_dropouts(with_evident_ground(part))
    else:
        raise InputError(
            f"{getattr(part, 'source', '') or 'the input'}: compress takes samples on a sphere or "
            f"spherical wave coefficients, not {type(part).__name__}"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = norms(_arrays(part))
    if (empty := sizes < 1e-100).any():
        raise InputError(
            f"{_name(part)}: the field is zero or missing at "
            f"{format_frequency(part.frequency[empty][0])}, where a relative error means nothing; "
            "leave that frequency out"
        )
    if not (sizes < 1e100).all():
        raise InputError(
            f"{_name(part)}: it holds infinite or absurdly large values; mark a value that was "
            "not measured with NaN"
        )
    return part


def _refuse_conflicts(parts: list[Part]) -> None:
    """A frequency may come twice, as where two sub-bands meet, only with the same field."""
    seen: dict[float, tuple[Part, int]] = {}
    for part in parts:
        for index, hertz in enumerate(part.frequency):
            other, place = seen.setdefault(hertz, (part, index))
            if other is part and place == index:
                continue
            pairs = zip(_arrays(part), _arrays(other), strict=False)
            if not all(np.array_equal(a[index], b[place], equal_nan=True) for a, b in pairs):
                raise InputError(
                    f"{format_frequency(hertz)} comes twice with different fields, in "
                    f"{_name(other)} and in {_name(part)}; the inputs must be different "
                    f"frequencies of one antenna, unless {option('ports', True)} makes them ports"
                )


def _joined(parts: list[Part]) -> list[Part]:
    """Samples with the same directions as one part, so that one fit treats them all alike."""
    groups: dict[object, list[Part]] = {}
    for part in parts:
        if isinstance(part, SphereSamples):
            key = part.theta.tobytes(), part.phi.tobytes(), part.is_grid
            groups.setdefault(key, []).append(part)
        else:
            groups.setdefault(id(part), [part])
    joined = []
    for group in groups.values():
        first = group[0]
        if isinstance(first, SphereSamples) and len(group) > 1:
            frequency = np.concatenate([part.frequency for part in group])
            e_theta, e_phi = map(np.concatenate, zip(*map(_arrays, group), strict=True))
            first = SphereSamples(
                frequency, first.theta, first.phi, e_theta, e_phi, first.radius,
                frame=first.frame, source=_names(group), quantity=first.quantity,
                medium=first.medium, powers=joined_powers(group),
            )  # fmt: skip
        joined.append(first)
    return joined


def _fits(part: Part, target: float, degree: int | None, origin: Vector | None) -> list[Fit]:
    if isinstance(part, Expansion):
        error = np.zeros(1) if part.error is None else part.error
        if origin is not None:
            part = replace(part, origin=(-origin[0], -origin[1], -origin[2])).recentred()
        fit = Fit.given(part.modes, part.coefficients, error, part.coverage)
        return [fit if degree is None else fit.cut(part.modes.limited(checked_degree(degree)))]
    return estimated_fits(_about_origin(part, origin), degree=degree, target=target)


def _about_origin(part: SphereSamples, origin: Vector | None) -> SphereSamples:
    """The samples in the canonical order, with their phase referred to any `origin`."""
    if origin is not None:
        if part.medium is Medium.PERFECT_GROUND and origin[2]:
            raise InputError("over perfect ground the origin must lie in it, at z = 0")
        path = path_lengths(*Positions.of(part).angles(), np.array(origin))
        e_theta, e_phi = part.e_theta.copy(), part.e_phi.copy()
        shift_phase([e_theta, e_phi], -WAVENUMBER_PER_HERTZ * part.frequency, path)
        part = SphereSamples(part.frequency, part.theta, part.phi, e_theta, e_phi, **part.meaning)
    return canonical(part)


def _wave_errors(part: Expansion, model: FieldModel) -> RealArray:
    errors = np.empty((2, len(part.frequency)))

    def run(batch: slice) -> None:
        wanted = part.at_frequencies(batch)
        errors[:, batch] = model.expansion(wanted.frequency).errors_against(wanted)

    for_each(run, pattern_blocks(len(part.frequency), part.coefficients[0].size))
    return errors
