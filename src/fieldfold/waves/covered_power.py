"""The power of spherical waves over the directions and polarisations that a coverage holds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import MAP_SHAPE, Coverage, Runs, phi_runs, theta_runs
from fieldfold.fields.norms import norms
from fieldfold.numerics.threads import blocks
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes

_EACH = slice(0, 1), slice(1, 2)
_CUT_WIDTH = 1e-9
"""The width that a cut is given, so that it counts only where nothing wider is covered."""
BATCH_VALUES = 2**19
"""Fields are made this many directions at a time, which is 16 MB for both components."""


@dataclass(frozen=True, eq=False)
class Quadrature:
    """A grid over a covered region, whose `weights` (T, P) sum to 4 pi, for some `components`."""

    theta: RealArray
    phi: RealArray
    weights: RealArray
    components: slice
    solid_angle: float

    def power(self, field: ComplexArray) -> RealArray:
        """The weighted sum of squares (B,) of values (2, B, T, P) on the grid."""
        squares = abs(field[self.components]) ** 2
        return np.tensordot(squares.sum(axis=0), self.weights, 2)


def covered_power(coefficients: ComplexArray, modes: Modes, coverage: Coverage) -> RealArray:
    """4 pi times the mean squared field over the covered directions, by solid angle: (F,).

    Over the whole sphere that is the sum of the squared coefficients.
    """
    if coverage.is_whole:
        return norms((coefficients,)) ** 2
    power = np.zeros(len(coefficients))
    for grid in quadratures(coverage, modes):
        transform = GridTransform(modes, grid.theta, grid.phi)
        for batch in blocks(len(power), BATCH_VALUES // grid.weights.size):
            power[batch] += grid.power(np.array(transform.synthesis(coefficients[batch])))
    return power


def covered_overlaps(coefficients: ComplexArray, modes: Modes, coverage: Coverage) -> ComplexArray:
    """For coefficients (F, N, 2, modes), the integrals (F, N, N) of conj(E_i) . E_j.

    They are taken by solid angle over the covered directions, and not scaled up to 4 pi.
    """
    count, ports = coefficients.shape[:2]
    if coverage.is_whole:
        rows = coefficients.reshape(count, ports, -1)
        return rows.conj() @ rows.swapaxes(1, 2)
    overlaps = np.zeros((count, ports, ports), complex)
    for grid in quadratures(coverage, modes):
        transform = GridTransform(modes, grid.theta, grid.phi)
        root = np.sqrt(grid.weights * grid.solid_angle / (4 * np.pi))
        for overlap, waves in zip(overlaps, coefficients, strict=True):
            field = np.stack(transform.synthesis(waves), axis=1)[:, grid.components] * root
            overlap += field.reshape(ports, -1).conj() @ field.reshape(ports, -1).T
    return overlaps


def quadratures(coverage: Coverage, modes: Modes) -> Iterator[Quadrature]:
    """A grid for each polarisation that was measured, or one for both, for fields of `modes`."""
    both = [(coverage, slice(None))]
    for region, components in list(zip(coverage.by_polarisation, _EACH, strict=False)) or both:
        if not (runs := theta_runs(region)):
            continue
        min_degree = MAP_SHAPE[0] if region.holes else 4
        theta, rings = _gauss_nodes(runs, max(modes.degree, min_degree))
        if region.phi_gaps:
            phi, columns = _gauss_nodes(phi_runs(region), max(modes.order, min_degree))
        else:
            count = 2 * max(modes.order + 1, min_degree)
            columns = np.full(count, 2 * np.pi / count)
            phi = (np.arange(len(columns)) + 0.5) * (2 * np.pi / len(columns))
        weights = np.outer(rings * (np.sin(theta) + _CUT_WIDTH), columns)
        if region.holes:
            weights *= ~Coverage(holes=region.holes).misses(theta[:, None], phi) + _CUT_WIDTH
        solid_angle = weights.sum()
        yield Quadrature(theta, phi, weights * (4 * np.pi / solid_angle), components, solid_angle)


def _gauss_nodes(runs: Runs, degree: int) -> tuple[RealArray, RealArray]:
    """Angles and weights that integrate the square of a series of `degree` over `runs`."""
    from scipy.special import roots_legendre

    angles, weights = [], []
    for low, high in runs:
        half = max(high - low, _CUT_WIDTH) / 2
        # A Gauss rule needs about half * degree nodes here, and gets a margin. A cut gets one node.
        nodes, node_weights = roots_legendre(
            math.ceil(1.2 * half * degree) + (4 if half > 1e-4 else 0)
        )
        angles.append(low + half * (nodes + 1))
        weights.append(half * node_weights)
    return np.concatenate(angles), np.concatenate(weights)
