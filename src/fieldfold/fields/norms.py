"""The size of a field, and the error of one against another, at each frequency."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray

Components = tuple[ComplexArray, ...]

_EVEN_RING = 1e-9
"""Weights of a grid that agree so closely along each ring are applied to the rings' sums."""


def _sum_of_squares(values: ComplexArray) -> float:
    total = np.vdot(values, values).real
    if np.isnan(total):
        values = values[~np.isnan(values)]
        total = np.vdot(values, values).real
    return float(total)


def norms(field: Components) -> RealArray:
    """The L2 norm at each frequency (the first axis) over all components, leaving out NaN."""
    with np.errstate(over="ignore", invalid="ignore"):
        rows = (np.vecdot(values, values).real for values in field)
        squares = np.sum([row.sum(axis=tuple(range(1, row.ndim))) for row in rows], axis=0)
    for index in np.flatnonzero(np.isnan(squares)):
        squares[index] = sum(_sum_of_squares(values[index]) for values in field)
    return np.sqrt(squares)


def distances(got: Components, reference: Components) -> RealArray:
    """The L2 norm of the difference at each frequency, over the values that both hold."""
    squares = [
        [_sum_of_squares(a - b) for a, b in zip(values, wanted, strict=True)]
        for values, wanted in zip(got, reference, strict=True)
    ]
    return np.sqrt(np.sum(squares, axis=0))


def equivalent_noise_levels(got: Components, reference: Components) -> RealArray:
    """The mean size of a value's error over the largest value, at each frequency (Corre et al.)."""
    levels = []
    for values, wanted in zip(zip(*got, strict=True), zip(*reference, strict=True), strict=True):
        errors = abs(np.subtract(values, wanted))
        errors, peak = errors[~np.isnan(errors)], np.nan_to_num(np.abs(wanted)).max()
        levels.append(errors.mean() / peak if errors.size and peak else np.nan)
    return np.array(levels)


def relative_errors(got: Components, reference: Components) -> RealArray:
    """The relative L2 error at each frequency; 0 or infinite where the reference is zero."""
    distance, norm = distances(got, reference), norms(reference)
    return np.divide(distance, norm, out=np.where(distance > 0, np.inf, 0.0), where=norm > 0)


def weighted_squares(field: Components, weights: RealArray) -> RealArray:
    """The sum of the squared values at each frequency, plain and with `weights`: (2, F).

    NaN is left out.
    """
    if weights.ndim == 2 and (np.ptp(weights, axis=1) <= _EVEN_RING * weights[:, 0]).all():
        with np.errstate(over="ignore", invalid="ignore"):
            by_ring = np.sum([np.vecdot(values, values).real for values in field], axis=0)
        if not np.isnan(by_ring).any():
            return np.array([by_ring.sum(axis=1), by_ring @ weights.mean(axis=1)])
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
