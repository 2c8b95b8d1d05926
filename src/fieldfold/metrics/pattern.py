"""The far field at one frequency as a function of direction, with its error and coverage."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.errors import AccuracyWarning, CoverageWarning, FieldfoldWarning, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import NOTHING, Coverage, has_area, is_upper_half, upper_part
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.samples import SphereSamples, Vector
from fieldfold.fields.units import format_decibels
from fieldfold.waves.expansion import NO_OFFSET, Expansion
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.ground import is_underground
from fieldfold.waves.modes import Modes
from fieldfold.waves.point_transform import PointTransform
from fieldfold.waves.valid_region import is_enclosed

MAX_AMPLITUDE = 1e60
"""The fourth powers of larger values could overflow."""
WARNING_ERROR = 0.03
"""A relative error above this, about -30 dB, gives a warning. `expand` warns at the same level."""
WIDEST_STEP = math.radians(3)
"""Even a broad pattern is searched this finely, which costs little."""
_ROUNDING_SHARE = 1e-16
"""Degrees and orders with a smaller share of the power change the field by under -160 dB."""
_LOBE_SHARES = 1e-7, 1e-4
"""The step ignores the last degrees, whose share of the power is the squared error kept within
these limits: -70 dB saves time on exact data, and -40 dB keeps the lobes of noisy data."""


@dataclass(frozen=True)
class Caution:
    """A warning that is not yet issued. Those of one `topic` differ only in their numbers."""

    topic: str
    category: type[FieldfoldWarning]
    message: str

    def warn(self) -> None:
        """Issue it as a warning."""
        warn(self.category, self.message)


TRUNCATED = Caution(
    "truncation",
    CoverageWarning,
    "the near field covered only part of the sphere, so the far field is uncertain, "
    "most of all towards the edge of the data",
)
HIDDEN_PEAK = Caution(
    "peak",
    CoverageWarning,
    "the true peak may lie in a region that was not measured; the figures are those of the "
    "highest lobe within the data",
)

INTERPOLATED_PEAK = Caution(
    "hole",
    CoverageWarning,
    "the peak lies in a hole that was not measured, so its level and direction are interpolated",
)


@dataclass(kw_only=True, eq=False)
class Pattern(ABC):
    """The far field at one frequency. Outside the data it is NaN.

    Attributes:
        frequency: in Hz; NaN if the file states none.
        steps: in theta and phi, of a grid fine enough to show every lobe.
        error: the RMS error of the field over its RMS value, as far as that is known.
        origin: the point to which the phases refer, in metres.
        over_ground: whether the field is zero below the horizon, where `coverage` has a gap.
        no_phase: why phases between directions mean nothing; None if they do.
        no_polarisation: why only the total magnitude means something; None if more does.
        is_one_polarisation: whether the other was not measured, and stands as zero.
        is_truncated: whether it comes from a near field on part of the sphere.
        fitted_samples: for a fit, or levels whose gaps were filled, the samples as they were.
    """

    frequency: float
    steps: tuple[float, float]
    error: float = 0.0
    coverage: Coverage = field(default_factory=Coverage)
    origin: Vector = NO_OFFSET
    over_ground: bool = False
    no_phase: str | None = None
    no_polarisation: str | None = None
    is_one_polarisation: bool = False
    is_truncated: bool = False
    fitted_samples: SphereSamples | None = None

    @abstractmethod
    def _values(self, theta: RealArray, phi: RealArray, is_grid: bool) -> ComplexArray:
        """E_theta and E_phi, with no regard to the coverage."""

    @cached_property
    def has_area(self) -> bool:
        """Whether the data covered a solid angle, and not only cuts."""
        return has_area(self.coverage)

    @property
    def is_whole(self) -> bool:
        """Whether the field is known in every direction."""
        if self.over_ground:
            return is_upper_half(self.coverage) and not self.is_truncated
        return self.coverage.is_whole

    @property
    def cautions(self) -> list[Caution]:
        """The warnings that apply to the field."""
        message = (
            "the data is coarse or noisy, so the pattern is uncertain by about "
            f"{format_decibels(self.error)} of its mean level"
        )
        large_error = Caution("error", AccuracyWarning, message)
        return [large_error] * (self.error > WARNING_ERROR) + [TRUNCATED] * self.is_truncated

    def at(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """E_theta and E_phi (2, ...) in directions that broadcast together."""
        theta, phi = np.broadcast_arrays(theta, phi)
        values = self._values(theta.ravel(), phi.ravel(), False).reshape(2, *theta.shape)
        return self.masked(values, theta, phi)

    def on_grid(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """E_theta and E_phi (2, T, P)."""
        return self.masked(self._values(theta, phi, True), theta[:, None], phi)

    def absolute(self, theta: RealArray, phi: RealArray, *, grid: bool) -> ComplexArray:
        """`on_grid` or `at`, with phases that refer to (0, 0, 0) instead of `origin`."""
        values = (self.on_grid if grid else self.at)(theta, phi)
        if not any(self.origin):
            return values
        path = unit_vectors(theta[:, None] if grid else theta, phi)[0] @ self.origin
        return values * np.exp(1j * WAVENUMBER_PER_HERTZ * self.frequency * path)

    def level(self, theta: RealArray, phi: RealArray) -> RealArray:
        """The squared magnitude of the field."""
        return squared_magnitude(self.at(theta, phi))

    def is_underground(self, theta: RealArray) -> BoolArray:
        """Which directions point into the ground."""
        return is_underground(theta) & self.over_ground

    def masked(self, values: ComplexArray, theta: RealArray, phi: RealArray) -> ComplexArray:
        """A field (2, ...) with NaN where a component had no data, and zero below the ground."""
        if not self.is_whole:
            parts = self.coverage.by_polarisation or (self.coverage,)
            missed = np.array([part.misses(theta, phi) for part in parts])
            values = np.where(missed, complex(math.nan, math.nan), values)
        if not self.over_ground:
            return values
        zero = [math.nan if part == NOTHING else 0 for part in self.coverage.polarisations]
        below = np.reshape(zero, (2,) + (1,) * (values.ndim - 1))
        return np.where(self.is_underground(theta), below, values)


@dataclass(kw_only=True, eq=False)
class WavePattern(Pattern):
    """A sum of spherical waves with `coefficients` (1, 2, modes)."""

    modes: Modes
    coefficients: ComplexArray

    def _values(self, theta: RealArray, phi: RealArray, is_grid: bool) -> ComplexArray:
        transform = (GridTransform if is_grid else PointTransform)(self.modes, theta, phi)
        return np.concatenate(transform.synthesis(self.coefficients))


def missing_component_reason(unmeasured_component: str | None) -> str:
    """The reason that there are no figures when every direction lacks a component."""
    reason = "no direction has both components of the field"
    return (
        f"{unmeasured_component} was not measured, so {reason}" if unmeasured_component else reason
    )


def squared_magnitude(values: ComplexArray) -> RealArray:
    """The squared magnitude of a field whose components lie along the first axis."""
    return (values.real**2 + values.imag**2).sum(axis=0)


def wave_pattern(waves: Expansion, index: int) -> WavePattern:
    """The far field of `waves` at one of their frequencies."""
    row, modes = waves.coefficients[[index]], waves.modes
    by_degree, by_order = modes.power_by_degree(row)[0], modes.power_by_order(row)[0]
    degree = 1 + _last_needed(by_degree, _ROUNDING_SHARE)
    kept = Modes(degree, min(degree, _last_needed(by_order, _ROUNDING_SHARE)))
    error = 0.0 if waves.error is None else float(waves.error[index])
    share = float(np.clip(error**2, *_LOBE_SHARES))
    coverage = upper_part(waves.coverage) if waves.medium.has_ground else waves.coverage
    return WavePattern(
        frequency=float(waves.frequency[index]),
        steps=(_step(1 + _last_needed(by_degree, share)), _step(_last_needed(by_order, share))),
        error=error,
        coverage=coverage,
        origin=waves.origin,
        over_ground=waves.medium.has_ground,
        is_truncated=waves.sample_radius is not None and not is_enclosed(coverage, waves.medium),
        modes=kept,
        coefficients=modes.resize(row, kept),
    )


def _last_needed(power: RealArray, share: float) -> int:
    """The first index after which no more than `share` of the power follows."""
    tail = np.cumsum(power[::-1])[::-1]
    return max(0, int((tail > share * tail[0]).sum()) - 1)


def _step(degree: int) -> float:
    """A step that divides a right angle, with two or three to the narrowest lobe of `degree`."""
    wanted = min(WIDEST_STEP, math.pi / max(1, degree) / (3 if degree <= 300 else 2))
    return math.pi / 2 / math.ceil(math.pi / 2 / wanted - 1e-9)
