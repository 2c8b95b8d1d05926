"""How a pattern is shown: the options, the unit of its levels, and its components."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.canonical import canonical
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.coverage import theta_runs
from fieldfold.fields.meaning import Fault
from fieldfold.fields.powers import Normalisation, Powers, input_powers, root_gain_factor
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.bases import Polarisation, PolarisationChoice
from fieldfold.metrics.bounds import peak_error
from fieldfold.metrics.from_samples import as_grid
from fieldfold.metrics.radiator import Radiator, far_field
from fieldfold.metrics.survey import integrated_level
from fieldfold.parameters import option
from fieldfold.plots.scales import DYNAMIC_RANGE, Scale, checked_range, level, peak, phase_of, total
from fieldfold.plots.selection import (
    FrequencyChoice,
    Validity,
    at_one_frequency,
    caption,
    checked_component,
    validity_of,
)
from fieldfold.plots.sphere_field import SphereField
from fieldfold.waves.expansion import Expansion

_SYMBOLS = {"theta": "Eθ", "phi": "Eφ", "x": "Ex", "y": "Ey", "rhcp": "RHCP", "lhcp": "LHCP"}
_GAIN_NAMES: dict[Normalisation, str] = {
    "directivity": "Directivity",
    "gain": "Gain",
    "realised": "Realised gain",
}
_COMPONENTS = ("total", "co", "cross", *_SYMBOLS)


class PatternOptions(TypedDict, total=False):
    """What every picture of a pattern takes.

    Attributes:
        frequency, index: which frequency, in Hz or counted from 0; by default, the middle one.
        radius: in metres, for a model or coefficients; infinite for the far field of a near one.
        basis: "theta-phi", "ludwig3" or "circular"; by default, what suits the field at its peak.
        co_polar: the co-polar component's name, or its angle from x in radians.
        component: "total", "co", "cross", or one of "theta", "phi", "x", "y", "rhcp" and "lhcp".
        relative: give levels in dB below the peak.
        gain, realised_gain: give that in place of the directivity.
        rcs, incident: give the radar cross section, for a wave of this many V/m (by default 1).
        dynamic_range: how many dB below the peak to show.
        theta_max: leave out what lies further from +z, in radians.
    """

    frequency: float | None
    index: int | None
    radius: float | None
    basis: str | None
    co_polar: str | float | None
    component: str | None
    relative: bool
    gain: bool
    realised_gain: bool
    rcs: bool
    incident: float | None
    dynamic_range: float
    theta_max: float | None


class Unit(NamedTuple):
    """A quantity's name, its unit, and the dB that turn the field's level into it."""

    quantity: str
    symbol: str
    offset: float


@dataclass(frozen=True, eq=False)
class View(SphereField):
    """A field on a sphere at one frequency, with the options that say how to show it."""

    choice: FrequencyChoice
    validity: Validity
    options: PatternOptions

    @classmethod
    def of(cls, source: Radiator, options: PatternOptions, *, quiet: bool = False) -> "View":
        """The view that `options` ask for. Unless `quiet`, a defect of the samples is warned of."""
        _check(options)
        choice, data = at_one_frequency(source, options.get("frequency"), options.get("index"))
        radius = options.get("radius")
        if isinstance(data, SphereSamples):
            data = _at_radius(data, radius)
            radius = data.radius
        validity, defect = validity_of(data), getattr(data, "defect", None)
        if is_rcs := isinstance(data, SphereSamples) and data.fault is Fault.CROSS_SECTION:
            if options.get("incident") is not None:
                raise InputError(
                    f"it is a radar cross section already; leave out {option('incident')}"
                )
            options = options | {"rcs": True}
        radius = None if radius == math.inf else radius
        if options.get("rcs") and not (radius is None and validity.scale):
            raise InputError(
                f"a radar cross section needs a far field in volts; leave out {option('rcs')}"
            )
        if defect and not (quiet or is_rcs):
            warn(InputWarning, f"{validity.shown}, since {defect}")
        return cls(data, radius, options.get("theta_max") or math.pi, choice, validity, options)

    @property
    def title(self) -> str:
        """The frequency, and the radius of a near field."""
        if self.radius is None:
            return caption(self.choice)
        known = not math.isnan(self.radius)
        return caption(self.choice, f"r = {self.radius:.4g} m" if known else "near field")

    @cached_property
    def error_level(self) -> float:
        """The level below which the far field of waves lies within their error, in `unit`."""
        is_far_waves = self.radius is None and isinstance(self.data, Expansion)
        if not (is_far_waves and theta_runs(self.pattern.coverage)):
            return -math.inf
        return float(level(np.array(peak_error(self.survey)))) + self.unit.offset

    @cached_property
    def unit(self) -> Unit:
        """What the levels are given in."""
        if self.options.get("relative"):
            return Unit("Level", "dB re peak", -self.maximum[2])
        if self.options.get("rcs"):
            incident = self.options.get("incident") or 1.0
            return Unit("Radar cross section", "dBsm", 10 * math.log10(4 * math.pi / incident**2))
        for flag, normalisation in (("gain", "gain"), ("realised_gain", "realised")):
            if self.options.get(flag):
                if self.radius is not None:
                    raise InputError(f"{option(flag)} is for the far field; leave it out")
                return _gain_unit(self.data, normalisation)  # type: ignore[arg-type]
        if self.gain_units:
            return self.gain_units[0]
        if not self.validity.scale:
            return Unit("Level", "dB, uncalibrated", 0.0)
        return Unit("|r E|", "dBV", 0.0) if self.radius is None else Unit("|E|", "dBV/m", 0.0)

    @cached_property
    def gain_units(self) -> list[Unit]:
        """Those of directivity, gain and realised gain that the data gives, in this order."""
        if self.radius is not None:
            return []
        own = integrated_level(self.pattern) if self.has_pattern and self.pattern.is_whole else 0
        stated = (input_powers(self.data) or Powers(self.data.frequency)).watts("radiated")
        radiated, units = own / (2 * IMPEDANCE) if own > 0 else stated, []
        for normalisation in _GAIN_NAMES:
            with suppress(InputError):
                units.append(_gain_unit(self.data, normalisation, radiated))
        return units

    @cached_property
    def polarisation(self) -> Polarisation:
        """The basis and the co-polar direction."""
        choice = _polarisation_choice(self.options)
        if self.validity.any_basis:
            field = self.fine
            if (np.isnan(field.e_theta) | np.isnan(field.e_phi)).all():
                e_theta, e_phi = np.nan_to_num([field.e_theta, field.e_phi])
                field = replace(field, e_theta=e_theta, e_phi=e_phi)
                choice = replace(choice, basis=choice.basis or "theta-phi")
            found = choice.for_samples(field)
            if found.basis != "theta-phi":
                self._require_both_components(f"the basis {found.basis}")
            return found
        is_asked = choice.basis or self.component not in (None, "total")
        if is_asked and not (self.validity.components and choice.basis in (None, "theta-phi")):
            held = "theta and phi components" if self.validity.components else "total level"
            raise InputError(f"with no phase, only its {held} can be shown")
        sizes = [np.nan_to_num(abs(part)).max() for part in self.samples.components.values()]
        is_phi = sizes[1] > sizes[0] if choice.angle is None else choice.angle > 0
        return Polarisation("theta-phi", math.pi / 2 * is_phi)

    @property
    def component(self) -> str | None:
        """The one that was asked for."""
        return None if (asked := self.options.get("component")) is None else str(asked).lower()

    def part(self, phase: bool) -> str:
        """Which of total, co and cross a picture of one quantity shows."""
        if phase and not (self.validity.phase and self.component != "total"):
            raise InputError(f"there is no phase to show here; leave out {option('phase')}")
        is_split = any(self.options.get(name) is not None for name in ("basis", "co_polar"))
        if (asked := self.component) is None:
            return "co" if phase or is_split or self.unmeasured_component else "total"
        if asked == "total":
            self._require_both_components("the total field")
        return asked if asked in ("total", "cross") else "co"

    def _require_both_components(self, what: str) -> None:
        # A file of one unnamed component has no other level to show.
        if self.unmeasured_component and self.validity.any_basis:
            other = "theta" if self.unmeasured_component == "E_phi" else "phi"
            raise InputError(
                f"{self.unmeasured_component} was not measured, and {what} needs it; "
                f"draw {option('component', other)}"
            )

    def name(self, part: str) -> str:
        """What to call total, co or cross."""
        if part == "total":
            return part
        if getattr(self.data, "fault", None) is Fault.ONE_COMPONENT:
            return "one polarisation" if part == "co" else "the other polarisation"
        name = self.polarisation.names[part == "cross"]
        if name in _SYMBOLS and self.polarisation.basis != "ludwig3":
            return _SYMBOLS[name]
        way = name.replace(" deg", "°").replace("theta", "θ")
        return f"Ludwig-3 {way}" if self.component in _SYMBOLS else f"{part}-polar ({way})"

    def values(self, part: str, field: ComplexArray, phi: RealArray, phase: bool) -> RealArray:
        """The level or phase of total, co or cross, from E_theta and E_phi (2, ...)."""
        if part == "total":
            return level(total(*field)) + self.unit.offset
        polarisation = self.polarisation
        if polarisation.basis == "theta-phi" and polarisation.angle in (0, math.pi / 2):
            # By index, so that a gap in one component does not spread to the other.
            chosen = field[int((part == "cross") != (polarisation.angle > 0))]
        else:
            chosen = polarisation.split(field[0], field[1], phi)[part == "cross"]
        return phase_of(chosen) if phase else level(chosen) + self.unit.offset

    def scale(self, *drawn: RealArray, part: str = "total", phase: bool = False) -> Scale:
        """The scale for values of `part`."""
        if phase:
            return Scale.of_phase(self.name(part))
        quantity, unit, _ = self.unit
        label = f"{caption(quantity, '' if part == 'total' else self.name(part))} ({unit})"
        span = self.options.get("dynamic_range", DYNAMIC_RANGE)
        return Scale.of_level(label, peak(*drawn), span)


def _gain_unit(
    data: SphereSamples | Expansion, normalisation: Normalisation, radiated: ArrayLike | None = None
) -> Unit:
    (factor,) = root_gain_factor(data, normalisation, radiated)
    return Unit(_GAIN_NAMES[normalisation], "dBi", 20 * math.log10(factor))


def _check(options: PatternOptions) -> None:
    scales = [name for name in ("gain", "realised_gain", "relative", "rcs") if options.get(name)]
    if len(scales) > 1 and scales[0].endswith("gain"):
        raise InputError(f"give {option(scales[0])} or {option(scales[1])}, not both")
    if unknown := set(options) - set(PatternOptions.__annotations__):
        raise TypeError(f"a picture of a pattern takes no option {min(unknown)!r}")
    _polarisation_choice(options)
    checked_range(options.get("dynamic_range", DYNAMIC_RANGE))
    for name, highest, rule in (
        ("radius", math.inf, "above zero"),
        ("incident", 1e100, "above zero, in V/m"),
        ("theta_max", math.pi + 1e-9, "above 0 and up to 180°"),
    ):
        value = options.get(name)
        if value is not None and not (isinstance(value, Real) and 0 < float(value) <= highest):
            raise InputError(f"{option(name)} must be {rule}")
    if options.get("incident") is not None and not options.get("rcs"):
        raise InputError(f"{option('incident')} is for {option('rcs')}")


def _polarisation_choice(options: PatternOptions) -> PolarisationChoice:
    """What the options ask for. A component like "rhcp" implies its basis, and is co-polar."""
    choice = PolarisationChoice.of(options.get("basis"), options.get("co_polar"))
    asked = options.get("component")
    if asked is None or (name := checked_component(asked, _COMPONENTS)) not in _SYMBOLS:
        return choice
    if choice.angle is not None:
        raise InputError(f"the component {name} needs no {option('co_polar')}; leave that out")
    implied = PolarisationChoice.of(co_polar=name)
    if choice.basis not in (None, implied.basis):
        raise InputError(f"the basis {choice.basis} has no component {name}")
    return implied


def _at_radius(samples: SphereSamples, radius: float | None) -> SphereSamples:
    """The samples to show, as a grid if they form one."""
    if not any(np.isfinite(part).any() for part in (samples.e_theta, samples.e_phi)):
        raise InputError(samples.defect or "it holds no measured value at this frequency")
    if radius == math.inf and samples.radius is not None:
        samples = far_field(samples)
    elif radius is not None and not math.isclose(radius, samples.radius or math.inf, rel_tol=1e-5):
        raise InputError("samples are drawn at their own radius; for another, compress them first")
    finite = {
        name: np.where(np.isinf(values), math.nan, values)
        for name, values in samples.components.items()
    }
    samples = canonical(replace(samples, **finite))  # type: ignore[arg-type]
    return samples if samples.is_grid else as_grid(samples) or samples
