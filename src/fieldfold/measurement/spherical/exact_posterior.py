"""The posterior by dense factorisation, for few positions that all the frequencies share.

Such a problem has fewer values than unknowns and little noise, where conjugate gradients are slow
to fill the gaps between positions.
"""

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.numerics.threads import blocks, for_each

_MOST_WORK = 8e9


def is_affordable(scan: Measurements, rank: int) -> bool:
    """Whether factoring `rank` components takes about a second at most."""
    values, unknowns = int(scan.measured[0].sum()), 2 * scan.transform.modes.count
    return values < 1.5 * unknowns and rank * values**2 * unknowns <= _MOST_WORK


def design_matrix(scan: Measurements, mode_basis: ModeBasis) -> ComplexArray:
    """(measured values, unknowns)."""
    modes = scan.transform.modes
    rows = np.flatnonzero(scan.measured[0])
    parts = []
    for part in blocks(len(rows), 2**19 // scan.positions.count):
        units = np.zeros((len(rows[part]), scan.measured[0].size), complex)
        units[np.arange(len(units)), rows[part]] = 1
        parts.append(mode_basis.apply(scan.adjoint(units.reshape(len(units), 2, -1)), modes))
    return np.concatenate(parts).reshape(len(rows), -1).conj()


class ExactPosterior:
    """For each component, the Cholesky factor of the covariance of its measured values."""

    def __init__(self, matrix: ComplexArray, variances: RealArray, noise: RealArray) -> None:
        self._matrix, self._shape = matrix, variances.shape
        self._variances = variances.reshape(len(variances), -1)
        self._factors: dict[int, ComplexArray] = {}

        def factor(index: int) -> None:
            scaled = matrix * np.sqrt(self._variances[index])
            covariance = scipy.linalg.blas.zherk(1.0, scaled.T, trans=2, lower=True).conj()
            covariance.flat[:: len(matrix) + 1] += (
                noise[index] + 1e-13 * covariance.diagonal().real.max()
            )
            self._factors[index] = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)

        for_each(factor, range(len(variances)))

    def mean(self, values: ComplexArray) -> ComplexArray:
        """The unknowns (R, 2, modes) for each component's values (R, measured)."""
        solved = [
            scipy.linalg.cho_solve((self._factors[index], True), row, check_finite=False)
            for index, row in enumerate(values)
        ]
        return (self._variances * (np.conj(solved) @ self._matrix).conj()).reshape(self._shape)
