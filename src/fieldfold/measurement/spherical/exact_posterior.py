"""The posterior by dense factorisation, for few positions that all the frequencies share.

Such a problem has fewer values than unknowns and little noise, where conjugate gradients are slow
to fill the gaps between positions.
"""

from collections.abc import Callable

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.inference.posterior import CholeskyFactor, gram
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.numerics.threads import blocks, for_each

_MAX_OPERATIONS = 8e9
"""Complex multiplications in forming the covariances: about a second of one core."""
_MAX_VALUES_PER_UNKNOWN = 1.5
"""With more values than this, no large gaps are left and conjugate gradients are fast enough."""
_ROUNDING = 1e-13
"""The least noise, over the largest variance of a value. It keeps the covariance definite."""


def is_affordable(scan: Measurements, rank: int) -> bool:
    """Whether factoring `rank` components takes about a second at most."""
    values, unknowns = int(scan.measured[0].sum()), 2 * scan.transform.modes.count
    operations = rank * values**2 * unknowns
    return values < _MAX_VALUES_PER_UNKNOWN * unknowns and operations <= _MAX_OPERATIONS


def design_matrix(scan: Measurements, mode_basis: ModeBasis) -> ComplexArray:
    """The matrix (measured values, unknowns) of one frequency, in the order that LAPACK uses."""
    modes = scan.transform.modes
    rows = np.flatnonzero(scan.measured[0])
    parts = []
    for part in blocks(len(rows), 2**19 // scan.positions.count):
        units = np.zeros((len(rows[part]), scan.measured[0].size), complex)
        units[np.arange(len(units)), rows[part]] = 1
        parts.append(mode_basis.apply(scan.adjoint(units.reshape(len(units), 2, -1)), modes))
    return np.conjugate(np.concatenate(parts).reshape(len(rows), -1), order="F")


def exact_solver(
    matrix: ComplexArray, variances: RealArray, noise: RealArray
) -> Callable[[ComplexArray], ComplexArray]:
    """A function from each component's values (R, measured) to its posterior mean (R, 2, modes).

    `variances` (R, 2, modes) is the prior, and `noise` (R,) is each component's noise variance.
    """
    factors: dict[int, CholeskyFactor] = {}

    def factorise(index: int) -> None:
        signal = gram(matrix * np.sqrt(variances[index].ravel()))
        total = noise[index] + _ROUNDING * signal.diagonal().real.max()
        factors[index] = CholeskyFactor(signal, total)

    def mean(values: ComplexArray) -> ComplexArray:
        weights = [factors[index].solve(row) for index, row in enumerate(values)]
        return variances * (np.conj(weights) @ matrix).conj().reshape(variances.shape)

    for_each(factorise, range(len(variances)))
    return mean
