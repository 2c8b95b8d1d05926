"""From far-field coefficients to E and H, on a sphere or at Cartesian points."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.directions import spherical_coordinates, unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.numerics.row_space import spanning_rows
from fieldfold.numerics.threads import for_each, shared_blocks
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import TE, TM, Modes
from fieldfold.waves.point_transform import PointTransform
from fieldfold.waves.radial import radial_factors, to_radius
from fieldfold.waves.ring_transform import angular_functions

_MAX_RANK_ON_LIST, _MAX_RANK_ON_GRID = 100, 20
"""Mixing more patterns than this takes about as long as a transform of each frequency."""
_DIRECTIONS_PER_PATTERN = 20
"""With fewer directions, finding the shared patterns takes longer than it saves."""


def transform_at(
    modes: Modes, positions: Positions, *, scalar: bool = False
) -> GridTransform | PointTransform:
    """The transform between `modes` and the directions of `positions`."""
    kind = GridTransform if positions.is_grid else PointTransform
    return kind(modes, positions.theta, positions.phi, scalar=scalar)


def spreading(wavenumber: RealArray, radius: float) -> ComplexArray:
    """exp(-jkr) / r, shaped to scale coefficients (F, 2, modes)."""
    return (np.exp(-1j * wavenumber * radius) / radius).astype(complex)[:, None, None]


def _magnetic(coefficients: ComplexArray) -> ComplexArray:
    """The coefficients whose E is the H of the given ones: far away, H = r_hat x E / Z0."""
    return coefficients[..., ::-1, :] * np.array([[-1 / IMPEDANCE], [1 / IMPEDANCE]])


def on_sphere(
    coefficients: ComplexArray,
    modes: Modes,
    wavenumber: RealArray,
    positions: Positions,
    *,
    all_components: bool,
) -> dict[str, ComplexArray]:
    """Tangential E, or all six components, by their names in the neutral layout."""
    transform, radius = transform_at(modes, positions), positions.radius
    if radius is not None:
        coefficients = coefficients * spreading(wavenumber, radius)
    field = {}
    for name in "eh" if all_components else "e":
        waves = coefficients if name == "e" else _magnetic(coefficients)
        if radius is not None:
            waves = to_radius(waves, modes, wavenumber * radius)
        field[f"{name}_theta"], field[f"{name}_phi"] = _synthesis_by_rank(
            transform, waves, positions
        )
    if all_components and radius is None:
        field["e_r"], field["h_r"] = np.zeros_like(field["e_phi"]), np.zeros_like(field["e_phi"])
    elif all_components and radius is not None:
        waves = (
            coefficients * _outward_factors(modes.degree, wavenumber * radius)[:, None, modes.n - 1]
        )
        scalar = transform_at(modes, positions, scalar=True)
        field["e_r"], h_r = _synthesis_by_rank(scalar, waves, positions)
        field["h_r"] = h_r / -IMPEDANCE
    return field


def _synthesis_by_rank(
    transform: GridTransform | PointTransform, waves: ComplexArray, positions: Positions
) -> tuple[ComplexArray, ComplexArray]:
    """The transform's synthesis. If a few frequencies span all others, only those need one."""
    if positions.is_grid:
        max_rank = min(_MAX_RANK_ON_GRID, len(waves) // 3)
    else:
        max_rank = min(_MAX_RANK_ON_LIST, 3 * len(waves) // 4)
    max_rank = min(max_rank, positions.count // _DIRECTIONS_PER_PATTERN)
    if (found := spanning_rows(waves.reshape(len(waves), -1), max_rank)) is None:
        return transform.synthesis(waves)
    mixing, index = found
    first, second = transform.synthesis(waves[index])
    return np.tensordot(mixing, first, 1), np.tensordot(mixing, second, 1)


def _outward_factors(degree: int, kr: RealArray) -> ComplexArray:
    """What multiplies Y r_hat in r E exp(+jkr) of a TM wave: (..., degree)."""
    n = np.arange(1, degree + 1)
    return radial_factors(degree, kr)[..., TE, :] * (1j * np.sqrt(n * (n + 1)) / kr[..., None])


def at_points(
    coefficients: ComplexArray, modes: Modes, wavenumber: float, points: RealArray, cut: np.ndarray
) -> ComplexArray:
    """Cartesian E and H (2, K, 3) of coefficients (2, modes), each point summed to its `cut`."""
    waves = np.array([coefficients, _magnetic(coefficients)])
    field = np.empty((2, *points.shape), complex)

    def run(batch: slice) -> None:
        radius, theta, phi = spherical_coordinates(points[batch])
        kr = wavenumber * radius
        kept = np.arange(1, modes.degree + 1)[:, None] <= cut[batch]
        te, tm = np.moveaxis(radial_factors(modes.degree, kr), 0, -1) * kept
        outward = _outward_factors(modes.degree, kr).T * kept
        total = np.zeros((3, 2, len(kr)), complex)
        for m in range(-modes.order, modes.order + 1):
            a, b, p = angular_functions(modes.degree, m, theta)
            rows = slice(max(1, abs(m)) - 1, None)
            q_te, q_tm = waves[:, TE, modes.span(m)], waves[:, TM, modes.span(m)]
            parts = [
                q_tm @ (outward[rows] * p),
                1j * q_te @ (te[rows] * a) + q_tm @ (tm[rows] * b),
                1j * q_tm @ (tm[rows] * a) - q_te @ (te[rows] * b),
            ]
            total += np.array(parts) * np.exp(1j * m * phi)
        total *= np.exp(-1j * kr) / radius
        field[:, batch] = np.einsum("cfk,ckx->fkx", total, unit_vectors(theta, phi))

    for_each(run, shared_blocks(len(points), 2**16 // modes.degree))
    return field
