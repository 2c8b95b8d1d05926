"""The solid angle that each sample stands for, and norms that are weighted by it."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.directions import list_solid_angles
from fieldfold.fields.positions import Positions


def solid_angles(positions: Positions) -> RealArray:
    """Weights in the shape of one pattern, in proportion to each direction's solid angle."""
    if not positions.is_grid:
        return list_solid_angles(positions.theta, positions.phi)
    order = np.argsort(positions.theta)
    theta, rings = positions.theta[order], np.ones(len(order))
    if len(theta) > 1:
        edges = np.concatenate([theta[:1], (theta[1:] + theta[:-1]) / 2, theta[-1:]])
        # The integral of |sin(theta)|, which holds past the poles too.
        rings[order] = np.diff(2 * (edges // np.pi) - np.cos(edges % np.pi)) + 1e-300
    order = np.argsort(positions.phi)
    columns = np.ones(len(order))
    if len(order) > 1:
        columns[order] = np.gradient(positions.phi[order]) + 1e-12
    return np.outer(rings / rings.sum(), columns / columns.sum())


def weighted_squares(field: tuple[ComplexArray, ...], weights: RealArray) -> RealArray:
    """The sum of the squared values at each frequency, plain and with `weights`: (2, F).

    NaN is left out.
    """
    both = np.repeat([np.ones(weights.size), weights.ravel()], 2, axis=1)
    total = np.zeros((2, len(field[0])))
    for values in field:
        for index, row in enumerate(values):
            squares = np.square(np.ascontiguousarray(row).ravel().view(float))
            sums = both @ squares
            if np.isnan(sums[0]):
                sums = both @ np.where(np.isnan(row).repeat(2), 0, squares)
            total[:, index] += sums
    return total
