"""Turning an antenna about (0, 0, 0).

The angles (alpha, beta, gamma) are Euler's, z-y-z and active: the antenna turns by gamma about z,
then by beta about y, then by alpha about z, all fixed axes and right-handed.
"""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import MAP_SHAPE, Coverage, common_coverage
from fieldfold.fields.directions import spherical_coordinates, unit_vectors
from fieldfold.fields.meaning import Medium
from fieldfold.fields.samples import Vector
from fieldfold.memory import require_memory
from fieldfold.numerics.threads import blocks, for_each
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import Modes
from fieldfold.waves.wigner import wigner_d

_WITHIN_CELL = np.linspace(1e-3, 1 - 1e-3, 6)
"""Where a cell of the coverage map is looked at, along each of its sides."""


def rotation_matrix(angles: Vector) -> RealArray:
    """The matrix that takes a point of the antenna to its new place."""
    alpha, beta, gamma = angles
    z, theta_hat, phi_hat = unit_vectors(beta, alpha)
    cosine, sine = np.cos(gamma), np.sin(gamma)
    return np.array([cosine * theta_hat + sine * phi_hat, cosine * phi_hat - sine * theta_hat, z]).T


def rotated(expansion: Expansion, angles: Vector) -> Expansion:
    """The same antenna, turned. Its error and its radii stay as they are."""
    alpha, beta, gamma = angles
    modes = expansion.modes
    coefficients = expansion.coefficients * np.exp(-1j * gamma * modes.m)
    if beta:
        coefficients, modes = _about_y(coefficients, modes, beta)
    coefficients *= np.exp(-1j * alpha * modes.m)
    x, y, z = map(float, rotation_matrix(angles) @ expansion.origin)
    coverage = _rotated_coverage(expansion.coverage, angles)
    # A tilted ground no longer lies along the horizon.
    medium = Medium.FREE_SPACE if beta else expansion.medium
    return replace(
        expansion, coefficients=coefficients, modes=modes, origin=(x, y, z), coverage=coverage,
        medium=medium,
    )  # fmt: skip


def _about_y(coefficients: ComplexArray, modes: Modes, beta: float) -> tuple[ComplexArray, Modes]:
    target, orders = Modes(modes.degree, modes.degree), np.arange(-modes.order, modes.order + 1)
    require_memory(
        96.0 * target.count * len(coefficients),
        f"turning degree {modes.degree} at {len(coefficients):,} frequencies",
        "take fewer frequencies at a time",
    )
    by_degree = np.zeros((modes.degree + 1, len(orders), 2 * len(coefficients)), complex)
    by_degree[modes.n, modes.m + modes.order] = coefficients.reshape(-1, modes.count).T
    turned = np.empty((2 * len(coefficients), target.count), complex)

    def run(block: slice) -> None:
        block_orders = range(block.start - modes.degree, block.stop - modes.degree)
        tables = np.stack(
            [wigner_d(modes.degree, m, orders, beta)[..., 0].T for m in block_orders], axis=1
        )
        product = (tables @ by_degree.view(float)).view(complex)
        for column, m in enumerate(block_orders):
            turned[:, target.span(m)] = product[max(1, abs(m)) :, column].T

    for_each(run, blocks(2 * modes.degree + 1, min(32, 2**22 // by_degree[..., 0].size)))
    return turned.reshape(-1, 2, target.count), target


def _rotated_coverage(coverage: Coverage, angles: Vector) -> Coverage:
    """Gaps stay gaps in a turn about z. Otherwise each cell that a gap touches becomes a hole."""
    if coverage.is_whole:
        return coverage
    if coverage.by_polarisation and not angles[1]:  # a tilt mixes the two polarisations
        pair = tuple(_rotated_coverage(each, angles) for each in coverage.by_polarisation)
        return replace(common_coverage(pair), by_polarisation=pair)
    kept = Coverage()
    if not angles[1]:
        starts = [(low + angles[0] + angles[2]) % (2 * np.pi) for low, _ in coverage.phi_gaps]
        phi_gaps = [
            (float(np.float32(start)), float(np.float32(start + high - low)))
            for start, (low, high) in zip(starts, coverage.phi_gaps, strict=True)
        ]
        kept = Coverage(coverage.theta_gaps, tuple(sorted(phi_gaps)))
        coverage = Coverage(holes=coverage.holes)
    theta, phi = (
        np.add.outer(np.arange(size), _WITHIN_CELL).ravel() * np.pi / MAP_SHAPE[0]
        for size in MAP_SHAPE
    )
    before = unit_vectors(theta[:, None], phi)[0].reshape(-1, 3) @ rotation_matrix(angles)
    missed = coverage.misses(*spherical_coordinates(before)[1:])
    cells = missed.reshape(MAP_SHAPE[0], len(_WITHIN_CELL), MAP_SHAPE[1], -1).any(axis=(1, 3))
    return replace(kept, holes=tuple(np.flatnonzero(cells).tolist()))
