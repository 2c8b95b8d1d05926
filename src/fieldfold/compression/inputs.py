"""The inputs of `compress`: checked, joined in frequency, fitted, and kept to measure against."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import FieldfoldWarning, InputError
from fieldfold.fields.canonical import canonical
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.meaning import Medium, Quantity
from fieldfold.fields.metrics import norms, relative_errors
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples, Vector, require_frequency
from fieldfold.fields.units import format_frequency
from fieldfold.model.container import MOST_FREQUENCIES
from fieldfold.model.contents import Provenance
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.threads import for_each, pattern_blocks
from fieldfold.waves.expand import fit_samples
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fit import Fit
from fieldfold.waves.modes import Modes
from fieldfold.waves.synthesis import spreading
from fieldfold.waves.translation import path_lengths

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
        _refuse_conflicts(checked)
        parts = _joined(checked)
        frequency = np.unique(np.concatenate([part.frequency for part in parts]))
        if len(frequency) > MOST_FREQUENCIES:
            raise InputError(f"a model holds at most {MOST_FREQUENCIES:,} frequencies")
        places = [np.searchsorted(frequency, part.frequency) for part in parts]
        quantity = Quantity.of_parts(part.quantity for part in checked)
        media = {part.medium for part in checked}
        medium = media.pop() if len(media) == 1 else Medium.FREE_SPACE
        return cls(parts, frequency, places, radii[0], quantity, medium)

    @property
    def name(self) -> str:
        """The inputs' names, shortened if there are many."""
        return _names(self.parts)

    def provenance(self, method: str) -> Provenance:
        """What a model of these inputs records about them."""
        values = sum(array.size for part in self.parts for array in _arrays(part))
        return Provenance(method, self.name, values, self.radius)

    def fit(self, target: float, degree: int | None, origin: Vector | None) -> Fit:
        """The coefficients of r E exp(+jkr) on the samples' sphere, about `origin` if given."""
        fits = [_fit(part, target, degree, origin) for part in self.parts]
        fit = fits[0]
        if len(fits) > 1 or not np.array_equal(self.places[0], np.arange(len(self.frequency))):
            fit = self._merged(fits)
        if self.radius is None:
            return fit
        fit.coefficients[...] /= spreading(WAVENUMBER_PER_HERTZ * self.frequency, self.radius)
        return replace(fit, level=fit.level * self.radius)

    def errors(self, model: FieldModel) -> RealArray:
        """The model's relative L2 error over the inputs' own values, at each frequency."""
        worst = np.zeros(len(self.frequency))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FieldfoldWarning)
            for part, places in zip(self.parts, self.places, strict=True):
                np.maximum.at(worst, places, _errors(model, part))
        return worst

    def _merged(self, fits: list[Fit]) -> Fit:
        modes = Modes(max(f.modes.degree for f in fits), max(f.modes.order for f in fits))
        coefficients = np.empty((len(self.frequency), 2, modes.count), complex)
        level, residual, between = np.empty((3, len(self.frequency)))
        for fit, places in zip(fits, self.places, strict=True):
            coefficients[places] = fit.modes.resize(fit.coefficients, modes)
            level[places], residual[places], between[places] = fit.level, fit.residual, fit.between
        coverage = Coverage(
            *(
                tuple(sorted({item for fit in fits for item in getattr(fit.coverage, name)}))
                for name in ("theta_gaps", "phi_gaps", "holes")
            )
        )
        is_coarse = max(fits, key=lambda fit: fit.residual.max()).is_coarse
        return Fit(modes, coefficients, level, residual, between, is_coarse, coverage)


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
                    "frequencies of one antenna"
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
                frame=first.frame, source=_names(group),
            )  # fmt: skip
        joined.append(first)
    return joined


def _fit(part: Part, target: float, degree: int | None, origin: Vector | None) -> Fit:
    if isinstance(part, Expansion):
        if origin is not None:
            part = replace(part, origin=(-origin[0], -origin[1], -origin[2])).recentred()
        zero, level = np.zeros(len(part.frequency)), norms((part.coefficients,))
        fit = Fit(part.modes, part.coefficients.copy(), level, zero, zero, False, part.coverage)
        return fit if degree is None else fit.cut(part.modes.limited(degree))
    if origin is not None:
        path = path_lengths(*Positions.of(part).angles(), np.array(origin))
        e_theta, e_phi = part.e_theta.copy(), part.e_phi.copy()
        for index, hertz in enumerate(part.frequency):
            phase = np.exp(-1j * WAVENUMBER_PER_HERTZ * hertz * path)
            e_theta[index] *= phase
            e_phi[index] *= phase
        part = SphereSamples(part.frequency, part.theta, part.phi, e_theta, e_phi)
    return fit_samples(canonical(part), degree=degree, target=target, denoise=True)


def _errors(model: FieldModel, part: Part) -> RealArray:
    errors = np.empty(len(part.frequency))

    def run(batch: slice) -> None:
        wanted = part.at_frequencies(batch)
        if isinstance(wanted, SphereSamples):
            errors[batch] = relative_errors(_arrays(model.evaluate(like=wanted)), _arrays(wanted))
        else:
            errors[batch] = model.expansion(wanted.frequency).errors_against(wanted)

    for_each(run, pattern_blocks(len(errors), _arrays(part)[0][0].size))
    return errors
