"""A field on a sphere at one frequency: its samples, its values between them, and its peak."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.canonical import distinct
from fieldfold.fields.coverage import (
    EDGE,
    Coverage,
    Runs,
    grid_coverage,
    has_area,
    phi_runs,
    theta_runs,
)
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.lobes import Lobes
from fieldfold.metrics.pattern import Pattern, missing_component_reason
from fieldfold.metrics.radiator import patterns
from fieldfold.metrics.survey import Survey
from fieldfold.parameters import option
from fieldfold.plots.scales import level, peak, total
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.valid_region import check_partial_sphere

_MAX_STEPS = 720
"""Along one axis of the fine grid: about as many as a map has pixels."""
_MIN_RINGS = 120
"""Even a broad pattern gets this many steps in theta, so that its map shows no cells."""


@dataclass(frozen=True, eq=False)
class SphereField:
    """Coefficients or samples at one frequency, behind one interface.

    Attributes:
        data: the coefficients, or the samples in the ordinary range of angles.
        radius: in metres; None in the far field, and NaN if the file states none.
        theta_max: the largest theta to show.
    """

    data: SphereSamples | Expansion
    radius: float | None
    theta_max: float

    @cached_property
    def has_area(self) -> bool:
        """Whether the data covers a solid angle, and not only cuts."""
        if isinstance(self.data, Expansion):
            return has_area(self._coverage)
        if not self.data.is_grid:
            return len(self.data.theta) > 1
        counts = len(self.data.theta), len(self.data.phi)
        is_patch = has_area(grid_coverage(self.data.theta, self.data.phi))
        return self.pattern.has_area if self.has_pattern else is_patch and min(counts) > 4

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
    def survey(self) -> Survey:
        return Survey(self.pattern)

    @cached_property
    def has_pattern(self) -> bool:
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
        return self.has_pattern and self.pattern.has_area and not self.pattern.cautions

    def field_at(self, theta: RealArray, phi: RealArray, *, grid: bool) -> ComplexArray:
        """E_theta and E_phi (2, ...) in any directions; NaN outside the data."""
        if isinstance(data := self.data, SphereSamples) or self.radius is None:
            return self._far_pattern.absolute(theta, phi, grid=grid)
        check_partial_sphere(self.pattern.coverage, data.medium, self.radius, data.sample_radius)
        whole = replace(data, coverage=Coverage())
        field = whole.evaluate(None, theta, phi, self.radius, grid=grid)
        values = np.concatenate([field.e_theta, field.e_phi])
        return self.pattern.masked(values, theta[:, None] if grid else theta, phi)

    @cached_property
    def _far_pattern(self) -> Pattern:
        """The `pattern` of a far field, with its warnings issued once."""
        if self.radius is not None:
            raise InputError("a near field's samples are not interpolated; compress them first")
        for caution in self.pattern.cautions:
            caution.warn()
        return self.pattern

    @cached_property
    def samples(self) -> SphereSamples:
        """The data's own samples, or for coefficients the `fine` ones, up to `theta_max`."""
        if isinstance(data := self.data, Expansion):
            return self.fine
        if not (kept := data.theta <= self.theta_max + 1e-9).any():
            raise InputError(
                f"its least theta is {data.theta_deg.min():g} degrees; raise {option('theta_max')}"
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
            raise InputError(f"none of its data is that near to +z; raise {option('theta_max')}")
        theta, phi = _axis(rings, down, _MIN_RINGS), _axis(columns, around, 2 * _MIN_RINGS)
        phi = distinct(np.where(abs(phi - math.tau) < EDGE, 0, phi % math.tau), EDGE)[0]
        e_theta, e_phi = self.field_at(theta, phi, grid=True)[:, None]
        return SphereSamples(self.data.frequency, theta, phi, e_theta, e_phi, self.radius)

    @cached_property
    def maximum(self) -> tuple[float, float, float]:
        """Theta and phi where the field is strongest, and its size there in dB."""
        is_exact = self.is_smooth and self.radius is None and self.has_area
        if is_exact and not self.unmeasured_component and self.survey.level.max() > 0:
            exact = Lobes(self.survey).peak
            if exact.theta <= self.theta_max:
                return exact.theta, exact.phi % math.tau, 10 * math.log10(exact.level)
        field = self.fine
        top = peak(levels := level(total(field.e_theta, field.e_phi)).ravel())
        theta, phi = (float(each[np.argmax(levels >= top - 1e-9)]) for each in field.directions())
        return theta, phi, top


def _axis(runs: Runs, step: float, min_steps: int) -> RealArray:
    """Angles over the span of the data, or those of its cuts if it has nothing more."""
    if all(high - low <= EDGE for low, high in runs):
        return np.array([low for low, _ in runs])
    low, high = runs[0][0], runs[-1][1]
    count = 4 * math.ceil((high - low) / step / 4 - 1e-9)
    return np.linspace(low, high, 1 + min(max(count, min_steps), _MAX_STEPS))


def ring_order(phi: RealArray) -> tuple[list[int], RealArray]:
    """The columns and azimuths of a ring in one run: a sector across zero starts below it."""
    steps = np.diff(phi, append=phi[0] + math.tau)
    if len(phi) > 2 and steps.max() < 1.5 * np.median(steps):
        return [*range(len(phi)), 0], np.append(phi, phi[0] + math.tau)
    start = int(np.argmax(steps >= steps.max() - 1e-9) + 1) * (steps[-1] < steps.max() - 1e-9)
    return [*range(start, len(phi)), *range(start)], np.append(
        phi[start:] - math.tau * (start > 0), phi[:start]
    )
