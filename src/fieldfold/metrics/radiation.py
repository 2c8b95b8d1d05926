"""The far field at one frequency as a function of direction, with what is known about it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.fields.coverage import NOTHING, Coverage
from fieldfold.fields.polarisation import to_ludwig3
from fieldfold.fields.region import EDGE, has_area, is_upper_half, ordinary
from fieldfold.fields.samples import Vector
from fieldfold.metrics.cautions import TRUNCATED, Caution, poor_data
from fieldfold.metrics.small_holes import SmallHoles
from fieldfold.waves.expansion import NO_OFFSET
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.point_transform import PointTransform

LARGEST = 1e60
"""The fourth powers of larger values could overflow."""
POOR = 0.03
"""A relative error above this draws a caution."""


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
        is_truncated: whether it comes from a near field on part of the sphere.
        small_holes: for a fit to samples, the holes that it filled in.
    """

    frequency: float
    steps: tuple[float, float]
    error: float = 0.0
    coverage: Coverage = field(default_factory=Coverage)
    origin: Vector = NO_OFFSET
    over_ground: bool = False
    no_phase: str | None = None
    no_polarisation: str | None = None
    is_truncated: bool = False
    small_holes: SmallHoles | None = None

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
        """Reasons to doubt the field."""
        return [poor_data(self.error)] * (self.error > POOR) + [TRUNCATED] * self.is_truncated

    def at(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """E_theta and E_phi (2, ...) in directions that broadcast together."""
        theta, phi = np.broadcast_arrays(theta, phi)
        values = self._values(theta.ravel(), phi.ravel(), False).reshape(2, *theta.shape)
        return self.masked(values, theta, phi)

    def on_grid(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """E_theta and E_phi (2, T, P)."""
        return self.masked(self._values(theta, phi, True), theta[:, None], phi)

    def level(self, theta: RealArray, phi: RealArray) -> RealArray:
        """The squared magnitude of the field."""
        return squared(self.at(theta, phi))

    def is_underground(self, theta: RealArray) -> BoolArray:
        """Which directions point into the ground."""
        return (np.cos(theta) < -1e-9) & self.over_ground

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


@dataclass(kw_only=True, eq=False)
class SampledPattern(Pattern):
    """Splines through the `samples` (2, T, P) of a grid.

    With `no_phase`, they run through the products of the components, which no common phase upsets.
    """

    theta: RealArray
    phi: RealArray
    samples: ComplexArray

    def __post_init__(self) -> None:
        from fieldfold.metrics.splines import GridSpline

        first, second = self.samples
        parts, parity = [first, second], -1
        if self.no_phase:
            parts, parity = [abs(first) ** 2 + 1j * abs(second) ** 2, first.conj() * second], 1
        self._spline = GridSpline(self.theta, self.phi, np.stack(parts, -1), self.coverage, parity)
        self.error = self._spline.error

    def _values(self, theta: RealArray, phi: RealArray, is_grid: bool) -> ComplexArray:
        is_plain = is_grid and theta.min() >= 0 and theta.max() <= math.pi
        splined = self._spline.on_grid(theta, phi) if is_plain else None
        theta, phi = np.broadcast_arrays(theta[:, None] if is_grid else theta, phi)
        values = self._as_field(self._spline(theta, phi) if splined is None else splined)
        # A pole is one direction, so a cut that reaches it gives its field for every phi.
        if (lost := np.isnan(values[0]) & (abs(np.sin(theta)) < EDGE)).any():
            pole, own = ordinary(theta[lost], phi[lost])[0], self.phi[0]
            first, second = self._as_field(self._spline(pole, np.full(len(pole), own)))
            values[:, lost] = to_ludwig3(first, second, np.cos(pole) * (own - phi[lost]))
        return values

    def _as_field(self, values: ComplexArray) -> ComplexArray:
        if not self.no_phase:
            return values
        squares, product = values
        first, second = np.sqrt(np.maximum([squares.real, squares.imag], 0))
        return np.array([first, second * np.exp(1j * np.angle(product))])


def no_total_field(unmeasured_component: str | None) -> str:
    """The reason that there are no figures when every direction lacks a component."""
    reason = "no direction has both components of the field"
    return (
        f"{unmeasured_component} was not measured, so {reason}" if unmeasured_component else reason
    )


def squared(values: ComplexArray) -> RealArray:
    """The squared magnitude of a field whose components lie along the first axis."""
    return (values.real**2 + values.imag**2).sum(axis=0)
