"""The far field of a scan's sources at each frequency, with a map of its error.

Draws from each posterior give the map. Values that the learning did not see show whether the
posterior is too sure of itself.
"""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.measurement.points.coupling import dipole_waves
from fieldfold.measurement.points.learning import Learner
from fieldfold.measurement.points.unseen_beams import draw_errors
from fieldfold.measurement.points.valid_directions import (
    PHI,
    THETA,
)
from fieldfold.memory import require_memory
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.translation import added_degree

_FEW_POSITIONS = 60
"""From few positions the prior is learnt too well, and few can test it. So the estimate is raised,
by 3 dB for up to this many and by less for more."""
_DRAWS = 16
"""Draws from the posterior. Even if one pattern holds all the error, they give it to about 1 dB."""
FINEST = 1e-4
"""No scan is this good, and below -80 dB the lattice's own error would have to be counted."""
_REFINED_MARGIN = 1.4
"""Refined sources have fitted some noise, so their posterior's error is about 1.5 dB too low."""


@dataclass(frozen=True, eq=False)
class FarField:
    """Coefficients (F, 2, modes) about a centre, with maps (F, T, P) of their power and errors.

    Attributes:
        error: the squared error of the posterior.
        lost: the power that a given degree cuts off.
        misfits: (F,) the sources' relative error at the scan's values.
        strength: (P,) each source's share of the squared moments, summed over the frequencies.
        is_outlier: (F, K) the values that were left out.
    """

    coefficients: ComplexArray
    modes: Modes
    power: RealArray
    error: RealArray
    lost: RealArray
    misfits: RealArray
    strength: RealArray
    is_outlier: BoolArray


def far_field(
    learner: Learner, centre: RealArray, scanned: BoolArray, degree: int | None
) -> FarField:
    """The waves about `centre` up to any `degree`. `scanned` is a map of `scanned_directions`."""
    prior, scan = learner.prior, learner.prior.receiver.scan
    lattice, k = prior.lattice, WAVENUMBER_PER_HERTZ * scan.frequency
    points, random = lattice.points - centre, np.random.default_rng(learner.seed)
    reach = float(np.linalg.norm(points, axis=1).max()) + lattice.pitch / 2
    degrees = [added_degree(wavenumber * reach, FINEST / 10) for wavenumber in k]
    whole = Modes(degrees[-1], degrees[-1])
    modes, size = (
        whole.limited(degree or whole.degree),
        len(scan.position) * lattice.deviations.size,
    )
    require_memory(
        64.0 * size + (64 * whole.count + 12 * THETA.size * PHI.size) * len(k),
        f"a fit of {lattice.deviations.size:,} sources to {len(scan.position):,} values",
        f"take fewer positions or a smaller {option('band')}; a whole plane can be propagated",
    )
    transform = GridTransform(whole, THETA, PHI)
    coefficients = np.empty((len(k), 2, modes.count), complex)
    maps, misfits = np.empty((3, len(k), len(THETA), len(PHI))), np.empty(len(k))
    ratio, surprises = learner.ratios[min(learner.ratios)], []
    strength = np.zeros(len(points))
    is_outlier = scan.measured
    for index in range(len(k)):
        report(f"fitting frequency {index + 1} of {len(k)}")
        fit = prior.fit_without_outliers(index, np.flatnonzero(scan.measured[index]), ratio)
        linear, is_outlier[index, fit.rows] = fit.linear, False
        ratio, misfits[index] = linear.ratio, fit.misfit
        if len(tested := np.flatnonzero(learner.held[fit.rows])):
            held_out = linear.held_out(tested)
            surprises.append(abs(held_out.error) ** 2 / held_out.variance)
        draws = draw_errors(fit, lattice, k[index], scanned, _DRAWS, random)
        amplitudes = np.column_stack([linear.mean, draws])
        amplitudes = amplitudes.reshape(*fit.deviations.shape, -1) * fit.deviations[..., None]
        moments = (abs(amplitudes[..., 0]) ** 2).sum(axis=1)
        strength += moments / moments.sum()
        waves = dipole_waves(points, lattice.components @ amplitudes, k[index], degrees[index])
        waves = Modes(degrees[index], degrees[index]).resize(waves, whole)
        coefficients[index] = whole.resize(waves[0], modes)
        waves = np.concatenate([waves, waves[:1] * (whole.n > modes.degree)])
        squares = sum(abs(component) ** 2 for component in transform.synthesis(waves))
        maps[:, index] = squares[0], squares[1:-1].mean(axis=0), squares[-1]  # type: ignore[index]
    surprise = float(np.concatenate(surprises).mean()) if surprises else 1.0
    margin = 1 + min(_FEW_POSITIONS / len(np.unique(scan.position, axis=0)), 1) ** 2
    margin *= _REFINED_MARGIN if lattice.is_refined else 1
    return FarField(
        coefficients,
        modes,
        maps[0],
        maps[1] * max(surprise, 1) * margin,
        maps[2],
        misfits,
        strength,
        is_outlier,
    )
