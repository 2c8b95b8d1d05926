"""The size of a field, and the error of one against another, at each frequency."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray

Components = tuple[ComplexArray, ...]


def _sum_of_squares(values: ComplexArray) -> float:
    total = np.vdot(values, values).real
    if np.isnan(total):
        values = values[~np.isnan(values)]
        total = np.vdot(values, values).real
    return float(total)


def norms(field: Components) -> RealArray:
    """The L2 norm at each frequency (the first axis) over all components, leaving out NaN."""
    return np.sqrt([sum(map(_sum_of_squares, parts)) for parts in zip(*field, strict=True)])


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
