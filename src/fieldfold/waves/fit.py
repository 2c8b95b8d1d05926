"""The result of fitting spherical waves to samples."""

from dataclasses import dataclass, field, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.metrics import distances
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.numerics.threads import for_each, pattern_blocks
from fieldfold.waves.modes import Modes
from fieldfold.waves.synthesis import transform_at


@dataclass(frozen=True, eq=False)
class Fit:
    """Coefficients of the sampled field itself, with no radial function taken out.

    Attributes:
        coefficients: (F, 2, modes).
        level: (F,) the norm that the coefficients would have if the samples' mean power filled
            the sphere. Relative errors are turned into errors of coefficients by this.
        residual: (F,) the relative L2 error at the samples.
        between: (F,) an estimate of the relative error between the samples.
        is_coarse: whether the sampling limits the fit. If not, noise does.
    """

    modes: Modes
    coefficients: ComplexArray
    level: RealArray
    residual: RealArray
    between: RealArray
    is_coarse: bool
    coverage: Coverage = field(default_factory=Coverage)

    def cut(self, modes: Modes) -> "Fit":
        """The fit in fewer modes, with what is left out counted in its errors."""
        dropped = (self.modes.n > modes.degree) | (abs(self.modes.m) > modes.order)
        lost = np.array([np.linalg.norm(row[:, dropped]) for row in self.coefficients])
        return replace(
            self,
            modes=modes,
            coefficients=self.modes.resize(self.coefficients, modes),
            residual=np.hypot(self.residual, lost / np.maximum(self.level, 1e-300)),
        )


def misfits(coefficients: ComplexArray, modes: Modes, samples: SphereSamples) -> RealArray:
    """The L2 distance of the coefficients' field from the samples, a few frequencies at a time."""
    positions = Positions.of(samples)
    transform, distance = transform_at(modes, positions), np.empty(len(coefficients))

    def run(batch: slice) -> None:
        measured = samples.e_theta[batch], samples.e_phi[batch]
        distance[batch] = distances(transform.synthesis(coefficients[batch]), measured)

    for_each(run, pattern_blocks(len(coefficients), positions.count))
    return distance


def significant_modes(fit: Fit, positions: int) -> Modes:
    """The fewest modes that hold all that stands out of the noise at that many `positions`."""
    scale = np.maximum(fit.level[:, None] ** 2, 1e-300)
    # Mallows' criterion, with a penalty of 3 so that the noise at one of many frequencies
    # seldom decides.
    noise = np.maximum(fit.residual, 1e-14) ** 2 / max(1, positions - fit.modes.count)

    def last_worth_keeping(power: RealArray, counts: np.ndarray) -> int:
        cost = power / scale - 3 * noise[:, None] * counts
        later = np.cumsum(cost[:, :0:-1], axis=1)[:, ::-1]
        return int(np.argmin(np.hstack([later, np.zeros((len(cost), 1))]), axis=1).max())

    modes = fit.modes
    degree = 1 + last_worth_keeping(
        modes.power_by_degree(fit.coefficients), np.bincount(modes.n - 1)
    )
    kept = modes.limited(degree)
    order = last_worth_keeping(
        kept.power_by_order(modes.resize(fit.coefficients, kept)), np.bincount(abs(kept.m))
    )
    return Modes(degree, order)
