"""The power of spherical waves over the directions and polarisations that a coverage holds."""

import math

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import MAP_SHAPE, Coverage
from fieldfold.fields.norms import norms
from fieldfold.fields.region import Runs, phi_runs, theta_runs
from fieldfold.numerics.threads import for_each, pattern_blocks
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes

_CUT_WIDTH = 1e-9
"""The width that a cut is given, so that it counts only where nothing wider is covered."""


def covered_power(coefficients: ComplexArray, modes: Modes, coverage: Coverage) -> RealArray:
    """4 pi times the mean squared field over the covered directions, by solid angle: (F,).

    Over the whole sphere that is the sum of the squared coefficients.
    """
    if coverage.is_whole:
        return norms((coefficients,)) ** 2
    if not coverage.by_polarisation:
        return _component_powers(coefficients, modes, coverage).sum(axis=0)
    return sum(
        (
            _component_powers(coefficients, modes, own)[component]
            for component, own in enumerate(coverage.by_polarisation)
        ),
        np.zeros(len(coefficients)),
    )


def _component_powers(coefficients: ComplexArray, modes: Modes, coverage: Coverage) -> RealArray:
    power = np.zeros((2, len(coefficients)))
    if not (runs := theta_runs(coverage)):
        return power
    least = MAP_SHAPE[0] if coverage.holes else 4
    theta, rings = _gauss_nodes(runs, max(modes.degree, least))
    if coverage.phi_gaps:
        phi, columns = _gauss_nodes(phi_runs(coverage), max(modes.order, least))
    else:
        columns = np.ones(2 * max(modes.order + 1, least))
        phi = (np.arange(len(columns)) + 0.5) * (2 * np.pi / len(columns))
    weights = np.outer(rings * (np.sin(theta) + _CUT_WIDTH), columns)
    if coverage.holes:
        weights *= ~Coverage(holes=coverage.holes).misses(theta[:, None], phi) + _CUT_WIDTH
    weights = weights.ravel() * (4 * np.pi / weights.sum())
    transform = GridTransform(modes, theta, phi)

    def run(batch: slice) -> None:
        field = np.array(transform.synthesis(coefficients[batch]))
        power[:, batch] = (field.real**2 + field.imag**2).reshape(2, -1, len(weights)) @ weights

    for_each(run, pattern_blocks(len(coefficients), len(weights)))
    return power


def _gauss_nodes(runs: Runs, degree: int) -> tuple[RealArray, RealArray]:
    """Angles and weights that integrate the square of a series of `degree` over `runs`."""
    from scipy.special import roots_legendre

    angles, weights = [], []
    for low, high in runs:
        half = max(high - low, _CUT_WIDTH) / 2
        nodes, own = roots_legendre(math.ceil(1.2 * half * degree) + (4 if half > 1e-4 else 0))
        angles.append(low + half * (nodes + 1))
        weights.append(half * own)
    return np.concatenate(angles), np.concatenate(weights)
