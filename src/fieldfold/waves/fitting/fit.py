"""The result of fitting spherical waves to samples."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.norms import norms, weighted_squares
from fieldfold.fields.positions import Positions, solid_angles
from fieldfold.fields.samples import SphereSamples, Vector
from fieldfold.numerics.threads import for_each, pattern_blocks
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.modes import Modes, mode_powers
from fieldfold.waves.synthesis import transform_at

MOSTLY_ALIASED = 0.4
"""A residual above this cannot be told from noise by its spectrum, which is flat either way. It is
taken for aliasing, since that makes the larger error."""
_NOISE_VALUES = 20_000
"""So many values of simulated noise give its mean powers to about 1%."""
_MALLOWS_PENALTY = 3
"""Mallows' criterion (1973) has 2. With 3, noise at one of many frequencies seldom decides."""
COARSE_RESIDUAL = 0.25
"""Data is seldom this noisy (-12 dB), so such a residual is blamed on the sampling."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """Coefficients of the sampled field itself, with no radial function taken out.

    Attributes:
        coefficients: (F, 2, modes).
        level: (F,) the norm that the coefficients would have if the samples' mean power filled
            the sphere. Relative errors are turned into errors of coefficients by this.
        residual: (F,) the relative L2 error at the samples.
        area_level, area_residual: the same, with each sample weighted by its solid angle.
        off_sample_error: (F,) a quick, low estimate of the relative error between the samples.
        is_coarse: whether the sampling limits the fit. If not, noise does.
        is_truncated: whether a degree that was given limits it more than either.
        error: (F,) the expected relative error against the true field, by solid angle over the
            `coverage`. It is NaN except in the fits of `estimated_fits`.
        error_in_holes: (F,) the same where values are missing within the coverage.
        origin: the point to which the samples' phase was referred before the fit, if any.
    """

    modes: Modes
    coefficients: ComplexArray
    level: RealArray
    residual: RealArray
    area_level: RealArray
    area_residual: RealArray
    off_sample_error: RealArray
    error: RealArray
    error_in_holes: RealArray
    is_coarse: bool = False
    is_truncated: bool = False
    coverage: Coverage = field(default_factory=Coverage)
    origin: Vector | None = None

    @classmethod
    def of(cls, samples: SphereSamples, modes: Modes, coefficients: ComplexArray) -> "Fit":
        """The `coefficients`, measured against `samples`."""
        weights = solid_angles(Positions.of(samples))
        power = np.maximum(weighted_squares((samples.e_theta, samples.e_phi), weights), 1e-300)
        residual = np.sqrt(squared_misfits(coefficients, modes, samples, weights) / power)
        counts = 2 * np.array([[weights.size], [weights.sum()]])
        if np.isnan(samples.e_theta.sum() + samples.e_phi.sum()):
            measured = samples.measured.sum(axis=1).reshape(len(coefficients), -1)
            counts = np.array([measured.sum(axis=1), measured @ weights.ravel()])
        level, zero = np.sqrt(8 * np.pi * power / counts), np.zeros(len(coefficients))
        return cls(
            modes=modes, coefficients=coefficients, level=level[0], residual=residual[0],
            area_level=level[1], area_residual=residual[1], off_sample_error=zero,
            error=zero * np.nan, error_in_holes=zero,
        )  # fmt: skip

    @classmethod
    def given(
        cls, modes: Modes, coefficients: ComplexArray, error: RealArray, coverage: Coverage
    ) -> "Fit":
        """Coefficients that are the data themselves, with a known `error`."""
        zero = np.zeros(len(coefficients))
        return cls(
            modes=modes, coefficients=coefficients, level=norms((coefficients,)), residual=zero,
            area_level=np.sqrt(covered_power(coefficients, modes, coverage)), area_residual=zero,
            off_sample_error=zero, error=error + zero, error_in_holes=zero, coverage=coverage,
        )  # fmt: skip

    @cached_property
    def mode_power(self) -> RealArray:
        """The `mode_powers` (F, modes) of the coefficients."""
        return mode_powers(self.coefficients)

    def refitted(
        self, samples: SphereSamples, modes: Modes, coefficients: ComplexArray, *, error: RealArray
    ) -> "Fit":
        """Other coefficients for the same `samples`."""
        return replace(
            Fit.of(samples, modes, coefficients), off_sample_error=self.off_sample_error,
            error=error, error_in_holes=self.error_in_holes, is_coarse=self.is_coarse,
            is_truncated=self.is_truncated, coverage=self.coverage,
        )  # fmt: skip

    def cut(self, modes: Modes) -> "Fit":
        """The fit in fewer modes, with what is left out counted in its errors."""
        if modes == self.modes:
            return self
        dropped = (self.modes.n > modes.degree) | (abs(self.modes.m) > modes.order)
        lost = np.sqrt(self.mode_power @ dropped)
        by_area = lost / np.maximum(self.area_level, 1e-300)
        return replace(
            self,
            modes=modes,
            coefficients=self.modes.resize(self.coefficients, modes),
            residual=np.hypot(self.residual, lost / np.maximum(self.level, 1e-300)),
            area_residual=np.hypot(self.area_residual, by_area),
            error=np.hypot(self.error, by_area),
            is_truncated=self.is_truncated or bool(by_area.max() > self.error.max()),
        )


def squared_misfits(
    coefficients: ComplexArray, modes: Modes, samples: SphereSamples, weights: RealArray
) -> RealArray:
    """The `weighted_squares` of the coefficients' field less the samples: (2, F)."""
    positions = Positions.of(samples)
    transform, squares = transform_at(modes, positions), np.empty((2, len(coefficients)))

    def run(batch: slice) -> None:
        e_theta, e_phi = transform.synthesis(coefficients[batch])
        e_theta -= samples.e_theta[batch]
        e_phi -= samples.e_phi[batch]
        squares[:, batch] = weighted_squares((e_theta, e_phi), weights)

    for_each(run, pattern_blocks(len(coefficients), positions.count))
    return squares


def white_noise(shape: tuple[int, ...], *, rows: int | None = None) -> ComplexArray:
    """Seeded values (rows, 2, *shape) of magnitude 1; by default, enough for steady means."""
    rows = rows or int(np.clip(_NOISE_VALUES // (2 * np.prod(shape)), 1, 32))
    return np.exp(2j * np.pi * np.random.default_rng(0).random((rows, 2, *shape)))


def significant_modes(fit: Fit, positions: int) -> Modes:
    """The fewest modes that hold all that stands out of the noise at that many `positions`."""
    scale = np.maximum(fit.level[:, None] ** 2, 1e-300)
    noise = np.maximum(fit.residual, 1e-14) ** 2 / max(1, positions - fit.modes.count)

    def last_worth_keeping(power: RealArray, counts: np.ndarray) -> int:
        cost = power / scale - _MALLOWS_PENALTY * noise[:, None] * counts
        later = np.cumsum(cost[:, :0:-1], axis=1)[:, ::-1]
        return int(np.argmin(np.hstack([later, np.zeros((len(cost), 1))]), axis=1).max())

    modes = fit.modes
    degree = 1 + last_worth_keeping(modes.sum_by_degree(fit.mode_power), np.bincount(modes.n - 1))
    kept = modes.limited(degree)
    order = last_worth_keeping(
        kept.power_by_order(modes.resize(fit.coefficients, kept)), np.bincount(abs(kept.m))
    )
    return Modes(degree, order)
