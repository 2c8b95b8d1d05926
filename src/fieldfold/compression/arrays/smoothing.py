"""T and c as rational functions of low order.

They describe one element, which has few resonances. Fitted at each frequency by itself, their
weakly fixed parts also follow the whole array's resonances, and 1 - T G amplifies what that leaves
between the frequencies. So they are fitted over the band at once, by each frequency's full normal
matrix, which lets those parts be smooth.
"""

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.arrays.element_fields import cholesky
from fieldfold.compression.leave_one_out import MAX_NODE_SHARE
from fieldfold.numerics.aaa import Rational, SampledCurves, greedy_rationals, near_poles

_MAX_UNKNOWNS = 1200
"""Nodes times values. Each trial solves a dense system of this size."""
_CLEAR_GAIN, _MAX_EXCESS = 0.6, 25.0
"""Short of the budget, more nodes must cut the squared distance to this share. Beyond so many
squared budgets the values are not smooth, or the frequencies are too few to show it."""


def smoothed(
    frequency: RealArray, values: ComplexArray, normals: ComplexArray, budget: RealArray
) -> tuple[ComplexArray, Rational] | None:
    """The smoothest values (F, P) that are within `budget` (F,) of `values`, and their denominator.

    Distances are weighed by `normals` (F, P, P). Failing that, the closest ones serve. None if
    those are far off, or take so many nodes that the fit would prove nothing.
    """
    x, count = (frequency - frequency[0]) / (np.ptp(frequency) or 1), values.shape[1]
    normals = normals / budget[:, None, None] ** 2
    squares = np.einsum("fii->fi", normals).real
    rows = np.sqrt(squares.mean(axis=1))
    columns = np.sqrt((squares / rows[:, None] ** 2).mean(axis=0))
    normals, scaled = normals / np.outer(columns, columns), values * columns
    weighted = (normals @ scaled[..., None])[..., 0]
    most = min(int(MAX_NODE_SHARE * len(x)), _MAX_UNKNOWNS // count)
    best, least = None, np.inf
    for rational, _ in greedy_rationals(SampledCurves(x, scaled, rows), most) if most else ():
        if len(rational.support) > 1 and len(near_poles(x, rational)[0]):
            continue
        basis = rational.basis(x) / rows[rational.support]
        products = basis.conj()[:, :, None] * basis[:, None]
        system = (
            np.tensordot(products, normals, (0, 0))
            .swapaxes(1, 2)
            .reshape(basis.shape[1] * count, -1)
        )
        nodes = scipy.linalg.cho_solve(
            (cholesky(system), True), (basis.conj().T @ weighted).ravel()
        )
        fitted = basis @ nodes.reshape(-1, count)
        error = fitted - scaled
        excess = np.einsum("fi,fij,fj->f", error.conj(), normals, error).real.max()
        if excess < _CLEAR_GAIN * least or excess <= 1:
            best, least = (fitted / columns, rational), excess
        if excess <= 1:
            break
    return best if least < _MAX_EXCESS else None
