"""Where each port radiates from, as its pattern shows it."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.directions import unit_vectors
from fieldfold.waves.covered_power import quadratures
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes

_FREQUENCIES = 6
"""Coupling pulls the centre one way or another at each frequency, and so many average that out."""
_TURN = 1e-6
"""The angle in radians over which the slope of the phase is taken."""
_LEAST_CURVATURE = 1e-4
"""Along an axis that the covered directions fix less well than this, the centre stays at zero."""


def phase_centre(
    coefficients: ComplexArray, modes: Modes, wavenumber: RealArray, coverage: Coverage
) -> RealArray:
    """The point d (3,) for which k r_hat . d best follows the far field's phase.

    The slopes of the two are matched by least squares, weighted by the power in each covered
    direction. Over the whole sphere this is close to `radiation_centre`.
    """
    picks = spread_indices(len(wavenumber), _FREQUENCIES)
    waves, k = coefficients[picks], wavenumber[picks, None, None]
    matrix, vector = np.zeros((3, 3)), np.zeros(3)
    for grid in quadratures(coverage, modes):

        def cartesian(theta: RealArray, phi: RealArray) -> tuple[RealArray, ComplexArray]:
            axes = unit_vectors(theta[:, None], phi)
            parts = np.array(GridTransform(modes, theta, phi).synthesis(waves))
            return axes[0], np.einsum("cftp,ctpx->ftpx", parts, axes[1:])

        outward, field = cartesian(grid.theta, grid.phi)
        power = (abs(field) ** 2).sum(axis=-1)
        weights = grid.weights / (grid.weights * power).sum(axis=(1, 2), keepdims=True)
        for theta, phi in ((grid.theta + _TURN, grid.phi), (grid.theta, grid.phi + _TURN)):
            turned, moved = cartesian(theta, phi)
            length = np.maximum(np.linalg.norm(turned - outward, axis=-1), _TURN**2)
            along = (turned - outward) / length[..., None]
            flow = (field.conj() * moved).imag.sum(axis=-1) / length
            matrix += np.einsum("tp,tpx,tpy->xy", (weights * power * k**2).sum(0), along, along)
            vector += np.einsum("tp,tpx->x", (weights * flow * k).sum(0), along)
    return np.linalg.lstsq(matrix, vector, rcond=_LEAST_CURVATURE)[0].astype(float)
