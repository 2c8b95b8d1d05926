"""The result of fitting spherical waves to samples, and the fit on a grid that is exact."""

from dataclasses import dataclass, field, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.metrics import distances, norms
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.numerics.threads import for_each, shared_blocks
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.reach import extrapolated_tail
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

    for_each(run, shared_blocks(len(coefficients), 2**17 // positions.count))
    return distance


def exact_fit(samples: SphereSamples, modes: Modes) -> Fit:
    """The projection on `modes`, which are all that the samples' grid holds."""
    transform = GridTransform(modes, samples.theta, samples.phi)
    coefficients = transform.analysis(samples.e_theta, samples.e_phi)
    norm = np.maximum(norms((samples.e_theta, samples.e_phi)), 1e-300)
    residual = misfits(coefficients, modes, samples) / norm
    level = norm * np.sqrt(4 * np.pi / samples.e_theta[0].size)
    scale = np.maximum(level[:, None] ** 2, 1e-300)

    # Most aliasing shows in the residual. That of low orders in theta, or of any order on a grid
    # with few azimuths, does not; it is estimated from how the spectrum decays towards its end.
    by_degree = modes.power_by_degree(coefficients) / scale
    aliased = extrapolated_tail(by_degree) if modes.degree >= 4 else 0 * residual
    # High orders have samples to spare. If they are strong in the last degree and yet leave no
    # residual, the field truly ends there.
    last = coefficients[..., (modes.n == modes.degree) & (abs(modes.m) > 2)]
    aliased[norms((last,)) > 1e4 * level * np.maximum(residual, 1e-14)] = 0
    if 3 <= modes.order < modes.degree:
        aliased += extrapolated_tail(modes.power_by_order(coefficients) / scale)

    # White noise is as strong in the last degrees as in the residual. A field that is cut short
    # in degree is stronger there, and one that is cut short in order weaker.
    worst, top = np.argmax(residual), modes.n >= modes.degree - 1
    strength = np.linalg.norm(coefficients[worst][:, top]) / level[worst] / np.sqrt(top.sum())
    white = residual[worst] / np.sqrt(max(1, samples.e_theta[0].size - modes.count))
    is_coarse = not 0.2 * white <= strength <= 1.6 * white or residual[worst] > 0.25
    return Fit(modes, coefficients, level, residual, np.sqrt(aliased), bool(is_coarse))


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
