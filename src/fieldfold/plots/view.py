"""One frequency of a field on a sphere, as the pictures of patterns need it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import TypedDict

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import CoverageWarning, InputError, InputWarning, warn
from fieldfold.fields.canonical import canonical, distinct
from fieldfold.fields.coverage import Coverage, grid_coverage
from fieldfold.fields.meaning import Fault
from fieldfold.fields.region import EDGE, Runs, has_area, phi_runs, theta_runs
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.bases import Polarisation, PolarisationChoice, polarisation_of
from fieldfold.metrics.bounds import peak_error
from fieldfold.metrics.far_field import Radiator, far_field, patterns
from fieldfold.metrics.from_samples import as_grid
from fieldfold.metrics.lobes import Lobes
from fieldfold.metrics.pattern import Pattern, missing_component_reason
from fieldfold.metrics.survey import Survey, integrated_level
from fieldfold.model.field_model import FieldModel
from fieldfold.plots.choice import Choice, caption, choose
from fieldfold.plots.defects import Trust, trust_in
from fieldfold.plots.scales import DYNAMIC_RANGE, Scale, checked_range, level, peak, phase_of, total
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.valid_region import is_enclosed

Between = Callable[[RealArray, RealArray, bool], ComplexArray]
"""E_theta and E_phi (2, ...) from theta, phi and whether those span a grid."""

_SYMBOLS = {"theta": "Eθ", "phi": "Eφ", "x": "Ex", "y": "Ey", "rhcp": "RHCP", "lhcp": "LHCP"}
_MOST_STEPS = 720


class PatternOptions(TypedDict, total=False):
    """What every picture of a pattern takes.

    Attributes:
        frequency, index: which frequency, in Hz or counted from 0; by default, the middle one.
        radius: in metres, for a model or coefficients; infinite for the far field of a near one.
        basis: "theta-phi", "ludwig3" or "circular"; by default, what suits the field at its peak.
        co_polar: the co-polar component's name, or its angle from x in radians.
        component: "total", "co", "cross", or one of "theta", "phi", "x", "y", "rhcp" and "lhcp".
        relative: give levels in dB below the peak.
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
    rcs: bool
    incident: float | None
    dynamic_range: float
    theta_max: float | None


@dataclass(frozen=True, eq=False)
class View:
    """A field on a sphere at one frequency, with the options that say how to show it.

    Attributes:
        data: the coefficients, or the samples in the ordinary range of angles.
        radius: in metres; None in the far field, and NaN if the file states none.
    """

    data: SphereSamples | Expansion
    choice: Choice
    radius: float | None
    trust: Trust
    options: PatternOptions

    @classmethod
    def of(cls, source: Radiator, options: PatternOptions, *, quiet: bool = False) -> "View":
        """The view that `options` ask for. Unless `quiet`, a defect of the samples is warned of."""
        if not isinstance(source, Radiator):
            raise InputError(
                f"this picture needs a model or samples on a sphere, not {type(source).__name__}"
            )
        _check(options)
        is_model = isinstance(source, FieldModel)
        wanted = options.get("frequency"), options.get("index")
        choice, radius = (
            choose(source.frequency, *wanted, any_between=is_model),
            options.get("radius"),
        )
        if isinstance(source, FieldModel):
            data: SphereSamples | Expansion = source.expansion(choice.frequency)
        else:
            data = source.at_frequencies(np.array([choice.index]))
        if isinstance(data, SphereSamples):
            data = _at_radius(data, radius)
            radius = data.radius
        trust, defect = trust_in(data), getattr(data, "defect", None)
        if is_rcs := isinstance(data, SphereSamples) and data.fault is Fault.CROSS_SECTION:
            if options.get("incident") is not None:
                raise InputError("it is a radar cross section already; leave out --incident")
            options = options | {"rcs": True}
        view = cls(data, choice, None if radius == math.inf else radius, trust, options)
        if options.get("rcs") and not (view.radius is None and trust.scale):
            raise InputError("a radar cross section needs a far field in volts; leave out --rcs")
        if defect and not (quiet or is_rcs):
            warn(InputWarning, f"{trust.shown}, since {defect}")
        return view

    @property
    def title(self) -> str:
        """The frequency, and the radius of a near field."""
        if self.radius is None:
            return caption(self.choice)
        known = not math.isnan(self.radius)
        return caption(self.choice, f"r = {self.radius:.4g} m" if known else "near field")

    @property
    def theta_max(self) -> float:
        """The largest theta to show."""
        return self.options.get("theta_max") or math.pi

    @cached_property
    def has_area(self) -> bool:
        """Whether the data covers a solid angle, and not only cuts."""
        if isinstance(self.data, Expansion):
            return has_area(self._coverage)
        if not self.data.is_grid:
            return len(self.data.theta) > 1
        counts = len(self.data.theta), len(self.data.phi)
        is_patch = has_area(grid_coverage(self.data.theta, self.data.phi))
        return self.pattern.has_area if self._has_pattern else is_patch and min(counts) > 4

    @cached_property
    def pattern(self) -> Pattern:
        """The far field as a function of direction."""
        return next(patterns(self.data))

    @cached_property
    def unmeasured_component(self) -> str | None:
        """The name of the component that was measured nowhere, if there is one."""
        if isinstance(data := self.data, Expansion):
            return data.coverage.unmeasured_component
        parts = {"E_theta": data.e_theta, "E_phi": data.e_phi}
        return next((name for name, part in parts.items() if np.isnan(part).all()), None)

    @property
    def _coverage(self) -> Coverage:
        """Where `pattern` has something to show."""
        coverage = self.pattern.coverage
        if self.unmeasured_component is None:
            return coverage
        return coverage.polarisations[self.unmeasured_component == "E_theta"]

    @cached_property
    def error_level(self) -> float:
        """The level below which the far field of waves lies within their error, in `unit`."""
        if self.radius is not None or not isinstance(self.data, Expansion):
            return -math.inf
        if not theta_runs(self.pattern.coverage):
            return -math.inf
        return float(level(np.array(peak_error(self._survey)))) + self.unit[2]

    @cached_property
    def _survey(self) -> Survey:
        return Survey(self.pattern)

    @cached_property
    def _has_pattern(self) -> bool:
        """Whether `pattern` is what is shown, and comes at little cost."""
        if self.radius is not None or isinstance(data := self.data, Expansion):
            return self.radius is None
        is_usable = data.fault is None or data.fault.lacks_phase
        return is_usable and data.is_grid and not np.isnan([data.e_theta, data.e_phi]).any()

    @cached_property
    def is_smooth(self) -> bool:
        """Whether the field is known well between the samples, at little cost."""
        if isinstance(self.data, Expansion):
            return True
        return self._has_pattern and self.pattern.has_area and not self.pattern.cautions

    @cached_property
    def between(self) -> Between:
        """The field in any direction, which is NaN outside the data."""
        if isinstance(self.data, Expansion):
            return partial(_of_waves, self.data, self.pattern, self.radius)
        if self.radius is not None:
            raise InputError("a near field's samples are not interpolated; compress them first")
        pattern = self.pattern
        for caution in pattern.cautions:
            caution.warn()
        return lambda theta, phi, is_grid: (pattern.on_grid if is_grid else pattern.at)(theta, phi)

    @cached_property
    def samples(self) -> SphereSamples:
        """The data's own samples, or for coefficients the `fine` ones, up to `theta_max`."""
        if isinstance(data := self.data, Expansion):
            return self.fine
        if not (kept := data.theta <= self.theta_max + 1e-9).any():
            raise InputError(
                f"its least theta is {data.theta_deg.min():g} degrees; raise --theta-max"
            )
        phi = data.phi if data.is_grid else data.phi[kept]
        e_theta, e_phi = data.e_theta[:, kept], data.e_phi[:, kept]
        return SphereSamples(data.frequency, data.theta[kept], phi, e_theta, e_phi, data.radius)

    @cached_property
    def fine(self) -> SphereSamples:
        """A grid that shows every lobe if the field `is_smooth`, and else the data's `samples`."""
        if not self.is_smooth:
            return self.samples
        # Near the sources the lobes may be narrower than in the far field.
        down, around = (step / (1 + (self.radius is not None)) for step in self.pattern.steps)
        rings, columns = theta_runs(self._coverage), phi_runs(self._coverage)
        if not rings:
            raise InputError(missing_component_reason(None))
        rings = [(low, min(high, self.theta_max)) for low, high in rings if low <= self.theta_max]
        if not rings:
            raise InputError("none of its data is that near to +z; raise --theta-max")
        theta = _axis(rings, down, 120)
        phi = _axis(columns, around, 240)
        phi = distinct(np.where(abs(phi - math.tau) < EDGE, 0, phi % math.tau), EDGE)[0]
        e_theta, e_phi = self.between(theta, phi, True)[:, None]
        return SphereSamples(self.data.frequency, theta, phi, e_theta, e_phi, self.radius)

    @cached_property
    def summit(self) -> tuple[float, float, float]:
        """Theta and phi where the field is strongest, and its size there in dB."""
        is_exact = self.is_smooth and self.radius is None and self.has_area
        if is_exact and not self.unmeasured_component and self._survey.level.max() > 0:
            exact = Lobes(self._survey).peak
            if exact.theta <= self.theta_max:
                return exact.theta, exact.phi % math.tau, 10 * math.log10(exact.level)
        field = self.fine
        top = peak(levels := level(total(field.e_theta, field.e_phi)).ravel())
        theta, phi = (float(each[np.argmax(levels >= top - 1e-9)]) for each in field.directions())
        return theta, phi, top

    @cached_property
    def unit(self) -> tuple[str, str, float]:
        """The quantity's name, its unit, and the dB that turn the field's level into it."""
        if self.options.get("relative"):
            return "Level", "dB re peak", -self.summit[2]
        if self.options.get("rcs"):
            incident = self.options.get("incident") or 1.0
            return "Radar cross section", "dBsm", 10 * math.log10(4 * math.pi / incident**2)
        if (
            self._has_pattern
            and self.pattern.is_whole
            and (power := integrated_level(self.pattern)) > 0
        ):
            return "Directivity", "dBi", 10 * math.log10(4 * math.pi / power)
        if not self.trust.scale:
            return "Level", "dB, uncalibrated", 0.0
        return ("|r E|", "dBV", 0.0) if self.radius is None else ("|E|", "dBV/m", 0.0)

    @cached_property
    def polarisation(self) -> Polarisation:
        """The basis and the co-polar direction."""
        basis, co_polar = self.options.get("basis"), self.options.get("co_polar")
        if (asked := self.component) in _SYMBOLS:
            if co_polar is not None:
                raise InputError(f"--component {asked} needs no --co-polar; leave that out")
            try:
                PolarisationChoice.of(basis, co_polar := asked)
            except InputError:
                PolarisationChoice.of(basis)
                raise InputError(f"the basis {basis} has no component {asked}") from None
        if self.trust.any_basis:
            field = self.fine
            if (np.isnan(field.e_theta) | np.isnan(field.e_phi)).all():
                field = replace(
                    field, e_theta=np.nan_to_num(field.e_theta), e_phi=np.nan_to_num(field.e_phi)
                )
                basis = basis or ("theta-phi" if co_polar is None else None)
            found = polarisation_of(field, basis, co_polar)
            if found.basis != "theta-phi":
                self._require_both_components(f"the basis {found.basis}")
            return found
        own = "theta-phi" if self.trust.components else None
        is_asked = basis or co_polar is not None or self.component not in (None, "total")
        if is_asked and (
            own is None or PolarisationChoice.of(basis, co_polar).basis not in (None, own)
        ):
            held = "theta and phi components" if own else "total level"
            raise InputError(f"with no phase, only its {held} can be shown")
        sizes = [np.nan_to_num(abs(part)).max() for part in self.samples.components.values()]
        named = PolarisationChoice.of(basis, co_polar).angle
        is_phi = sizes[1] > sizes[0] if named is None else named > 0
        return Polarisation("theta-phi", math.pi / 2 * is_phi)

    @property
    def component(self) -> str | None:
        """The one that was asked for."""
        return None if (asked := self.options.get("component")) is None else str(asked).lower()

    def part(self, phase: bool) -> str:
        """Which of total, co and cross a picture of one quantity shows."""
        if phase and not (self.trust.phase and self.component != "total"):
            raise InputError("there is no phase to show here; leave out --phase")
        is_split = any(self.options.get(name) is not None for name in ("basis", "co_polar"))
        if (asked := self.component) is None:
            return "co" if phase or is_split or self.unmeasured_component else "total"
        if asked == "total":
            self._require_both_components("the total field")
        return asked if asked in ("total", "cross") else "co"

    def _require_both_components(self, what: str) -> None:
        # A file of one unnamed component has no other level to show.
        if self.unmeasured_component and self.trust.any_basis:
            other = "theta" if self.unmeasured_component == "E_phi" else "phi"
            raise InputError(
                f"{self.unmeasured_component} was not measured, and {what} needs it; "
                f"draw --component {other}"
            )

    def name(self, part: str) -> str:
        """What to call total, co or cross."""
        if part == "total":
            return part
        name = self.polarisation.names[part == "cross"]
        if name in _SYMBOLS and self.polarisation.basis != "ludwig3":
            return _SYMBOLS[name]
        way = name.replace(" deg", "°").replace("theta", "θ")
        return f"Ludwig-3 {way}" if self.component in _SYMBOLS else f"{part}-polar ({way})"

    def values(self, part: str, field: ComplexArray, phi: RealArray, phase: bool) -> RealArray:
        """The level or phase of total, co or cross, from E_theta and E_phi (2, ...)."""
        if part == "total":
            return level(total(*field)) + self.unit[2]
        polarisation = self.polarisation
        if polarisation.basis == "theta-phi" and polarisation.angle in (0, math.pi / 2):
            # By index, so that a gap in one component does not spread to the other.
            chosen = field[int((part == "cross") != (polarisation.angle > 0))]
        else:
            chosen = polarisation.split(field[0], field[1], phi)[part == "cross"]
        return phase_of(chosen) if phase else level(chosen) + self.unit[2]

    def scale(self, *drawn: RealArray, part: str = "total", phase: bool = False) -> Scale:
        """The scale for values of `part`."""
        if phase:
            return Scale.of_phase(self.name(part))
        quantity, unit, _ = self.unit
        label = f"{caption(quantity, '' if part == 'total' else self.name(part))} ({unit})"
        span = self.options.get("dynamic_range", DYNAMIC_RANGE)
        return Scale.of_level(label, peak(*drawn), span)


def _check(options: PatternOptions) -> None:
    if unknown := set(options) - set(PatternOptions.__annotations__):
        raise TypeError(f"a picture of a pattern takes no option {min(unknown)!r}")
    PolarisationChoice.of(options.get("basis"), options.get("co_polar"))
    checked_range(options.get("dynamic_range", DYNAMIC_RANGE))
    choices = ("total", "co", "cross", *_SYMBOLS)
    if (asked := options.get("component")) is not None and str(asked).lower() not in choices:
        raise InputError(f"--component must be one of {', '.join(choices)}, not {asked!r}")
    for value, most, rule in (
        (options.get("radius"), math.inf, "--radius must be above zero"),
        (options.get("incident"), 1e100, "--incident must be above zero, in V/m"),
        (options.get("theta_max"), math.pi + 1e-9, "--theta-max must be above 0 and up to 180°"),
    ):
        if value is not None and not (isinstance(value, Real) and 0 < value <= most):
            raise InputError(rule)
    if options.get("incident") is not None and not options.get("rcs"):
        raise InputError("--incident is for --rcs")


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


def _of_waves(
    waves: Expansion,
    pattern: Pattern,
    radius: float | None,
    theta: RealArray,
    phi: RealArray,
    is_grid: bool,
) -> ComplexArray:
    if radius is None:
        field = far_field(waves, None, theta, phi, grid=is_grid)
        return np.concatenate([field.e_theta, field.e_phi])
    if not is_enclosed(waves.coverage, waves.medium) and radius != waves.sample_radius:
        warn(
            CoverageWarning,
            "the data covered only part of the sphere, so at another radius the field is uncertain",
        )
    field = replace(waves, coverage=Coverage()).evaluate(None, theta, phi, radius, grid=is_grid)
    values = np.concatenate([field.e_theta, field.e_phi])
    return pattern.masked(values, theta[:, None] if is_grid else theta, phi)


def _axis(runs: Runs, step: float, least: int) -> RealArray:
    """Angles over the span of the data, or those of its cuts if it has nothing more."""
    if all(high - low <= EDGE for low, high in runs):
        return np.array([low for low, _ in runs])
    low, high = runs[0][0], runs[-1][1]
    count = 4 * math.ceil((high - low) / step / 4 - 1e-9)
    return np.linspace(low, high, 1 + min(max(count, least), _MOST_STEPS))
