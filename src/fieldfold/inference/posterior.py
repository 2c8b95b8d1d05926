"""The posterior of a zero-mean, circular complex Gaussian vector, given some noisy entries.

The values y have the covariance C = K + diag(noise). With the weights w = C^-1 y, other entries
have the mean k^H w, and their variance falls by k^H C^-1 k, where k is their covariance with y.
This is Gaussian process regression, or kernel ridge regression.

Reference: Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), algorithm 2.1.
"""

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs, solve_triangular

from fieldfold.arrays import ComplexArray, IntArray, RealArray

_FIRST_JITTER = 10
"""The diagonal is raised by this many rounding units, to cover the rounding in forming K."""
_JITTER_GROWTH = 30
"""A failed factorisation is repeated with this much more jitter; large, so that few are needed."""
_LEAST_VARIANCE = 1e-14
"""Relative to the prior variance. A smaller posterior variance is only rounding error."""


def gram(features: ComplexArray) -> ComplexArray:
    """The lower triangle of features @ features^H, in the precision of `features`."""
    (herk,) = get_blas_funcs(("herk",), (features,))
    if features.flags.f_contiguous:
        return herk(1.0, features, lower=1)
    return herk(1.0, features.T, trans=2).T


def column_powers(matrix: ComplexArray) -> RealArray:
    """The squared norm of each column."""
    real, imaginary = matrix.real, matrix.imag
    return np.einsum("ij,ij->j", real, real) + np.einsum("ij,ij->j", imaginary, imaginary)


class CholeskyFactor:
    """The factor of C = K + diag(noise). All the work is done in the precision of `signal`.

    Args:
        signal: (M, M) the covariance K without the noise. Only its lower triangle is read.
        noise: the noise variance, of all the values or (M,) of each.
        overwrite: factorise in the memory of `signal`. There is then no second attempt with more
            jitter if rounding has made the covariance indefinite.

    Raises:
        LinAlgError: if the covariance is not positive definite.
    """

    def __init__(
        self, signal: ComplexArray, noise: RealArray | float, *, overwrite: bool = False
    ) -> None:
        (potrf,) = get_lapack_funcs(("potrf",), (signal,))
        diagonal = signal.diagonal().real.copy()
        jitter = _FIRST_JITTER * np.finfo(diagonal.dtype).eps
        while True:
            covariance = np.asfortranarray(signal) if overwrite else np.array(signal, order="F")
            np.fill_diagonal(covariance, diagonal * (1 + jitter) + noise)
            self._factor, failed = potrf(covariance, lower=1, overwrite_a=1)
            if not failed:
                break
            if overwrite or (jitter := _JITTER_GROWTH * jitter) > 1:
                raise np.linalg.LinAlgError("the covariance is not positive definite")
        self._inverse: ComplexArray | None = None

    def solve(self, values: ComplexArray) -> ComplexArray:
        """C^-1 `values`: the weights of other values at the same points."""
        (potrs,) = get_lapack_funcs(("potrs",), (self._factor,))
        return potrs(self._factor, values.astype(self._factor.dtype), lower=1)[0]

    def _inverse_factor(self) -> ComplexArray:
        if self._inverse is None:
            (trtri,) = get_lapack_funcs(("trtri",), (self._factor,))
            self._inverse = trtri(self._factor, lower=1)[0]
        return self._inverse

    def whiten(self, columns: ComplexArray) -> ComplexArray:
        """L^-1 `columns`, where L is the Cholesky factor: L L^H = C."""
        # Multiplying by the inverse is faster than solving, but only many columns repay inverting.
        if self._inverse is None and 2 * columns.shape[1] < len(columns):
            return solve_triangular(self._factor, columns, lower=True, check_finite=False)
        (trmm,) = get_blas_funcs(("trmm",), (self._factor,))
        if columns.flags.f_contiguous:
            return trmm(1.0, self._inverse_factor(), columns, lower=1)
        return trmm(1.0, self._inverse_factor(), columns.T, side=1, lower=1, trans_a=1).T

    def random_weights(self, white: ComplexArray) -> ComplexArray:
        """The weights of values drawn from the prior, for columns of `white` unit noise."""
        return solve_triangular(self._factor, white, lower=True, trans=2, check_finite=False)

    def precision(self) -> ComplexArray:
        """C^-1, with both of its triangles."""
        (lauum,) = get_lapack_funcs(("lauum",), (self._factor,))
        lower = lauum(self._inverse_factor(), lower=1)[0]
        whole = lower.conj().T + lower
        np.fill_diagonal(whole, lower.diagonal())
        return whole

    def precision_diagonal(self, rows: IntArray | None = None) -> RealArray:
        """The diagonal of C^-1, or its entries in some `rows`."""
        if rows is None:
            return column_powers(self._inverse_factor())
        units = np.zeros((len(self._factor), len(rows)), self._factor.dtype, order="F")
        units[rows, np.arange(len(rows))] = 1
        return column_powers(self.whiten(units))


class GaussianPosterior(CholeskyFactor):
    """A Gaussian prior, given the observations y, which are the `values` (M,).

    Attributes:
        weights: (M,) C^-1 y.
        log_determinant: log det C.
        evidence: the log marginal likelihood, -y^H C^-1 y - log det C, without its constant.
    """

    def __init__(
        self,
        signal: ComplexArray,
        noise: RealArray | float,
        values: ComplexArray,
        *,
        overwrite: bool = False,
    ) -> None:
        super().__init__(signal, noise, overwrite=overwrite)
        self.weights = self.solve(values)
        self.log_determinant = 2 * float(np.log(self._factor.diagonal().real).sum(dtype=float))
        self.evidence = -float(np.vdot(values, self.weights).real) - self.log_determinant

    def predict(self, cross: ComplexArray, variance: RealArray) -> tuple[ComplexArray, RealArray]:
        """The posterior mean and variance of T other entries.

        Args:
            cross: (M, T) their covariance with the values.
            variance: (T,) their prior variance.
        """
        remaining = variance - column_powers(self.whiten(cross))
        mean = (self.weights.conj() @ cross).conj()
        return mean, np.maximum(remaining, _LEAST_VARIANCE * variance)
