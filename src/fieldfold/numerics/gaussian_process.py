"""A zero-mean, circular complex Gaussian vector of which some entries were observed."""

from functools import cached_property

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from fieldfold.arrays import ComplexArray, RealArray


def gram(features: ComplexArray) -> ComplexArray:
    """The lower triangle of features @ features^H, in the precision of `features`."""
    (herk,) = get_blas_funcs(("herk",), (features,))
    if features.flags.f_contiguous:
        return herk(1.0, features, lower=1)
    return herk(1.0, features.T, trans=2).T


class Observed:
    """Observations `values` whose covariance is `signal` (its lower triangle) plus diag(`noise`).

    Attributes:
        weights: the inverse covariance times `values`.
        log_determinant: that of the covariance.
        evidence: the log marginal likelihood, without its constant.
    """

    def __init__(self, signal: ComplexArray, noise: RealArray | float, values: ComplexArray):
        potrf, potrs = get_lapack_funcs(("potrf", "potrs"), (signal,))
        diagonal = signal.diagonal().real
        # Rounding can leave a covariance indefinite; a little more noise mends that.
        jitter = 10 * np.finfo(diagonal.dtype).eps
        while True:
            covariance = np.array(signal, order="F")
            np.fill_diagonal(covariance, diagonal * (1 + jitter) + noise)
            self._factor, failed = potrf(covariance, lower=1, overwrite_a=1)
            if not failed:
                break
            if (jitter := 30 * jitter) > 1:
                raise np.linalg.LinAlgError("the covariance is not positive definite")
        self.weights: ComplexArray = potrs(self._factor, values.astype(signal.dtype), lower=1)[0]
        self.log_determinant = 2 * float(np.log(self._factor.diagonal().real).sum())
        self.evidence = -float(np.vdot(values, self.weights).real) - self.log_determinant

    @cached_property
    def _inverse_factor(self) -> ComplexArray:
        (trtri,) = get_lapack_funcs(("trtri",), (self._factor,))
        return trtri(self._factor, lower=1)[0]

    def whitened(self, columns: ComplexArray) -> ComplexArray:
        """L^-1 `columns`, where L L^H is the covariance."""
        (trmm,) = get_blas_funcs(("trmm",), (self._factor,))
        if columns.flags.f_contiguous:
            return trmm(1.0, self._inverse_factor, columns, lower=1)
        return trmm(1.0, self._inverse_factor, columns.T, side=1, lower=1, trans_a=1).T

    def precision(self) -> ComplexArray:
        """The inverse covariance."""
        (lauum,) = get_lapack_funcs(("lauum",), (self._factor,))
        lower = lauum(self._inverse_factor, lower=1)[0]
        whole = lower.conj().T + lower
        np.fill_diagonal(whole, lower.diagonal())
        return whole

    @cached_property
    def left_out_variance(self) -> RealArray:
        """The variance of each observation, given all the others."""
        return 1 / column_powers(self._inverse_factor)

    @property
    def left_out_error(self) -> ComplexArray:
        """Each observation less its prediction from all the others."""
        return self.weights * self.left_out_variance

    def predict(self, cross: ComplexArray, variance: RealArray) -> tuple[ComplexArray, RealArray]:
        """Mean and variance of entries of prior `variance` and covariance `cross` (seen, new)."""
        left = variance - column_powers(self.whitened(cross))
        return (self.weights.conj() @ cross).conj(), np.maximum(left, 1e-14 * variance)


def column_powers(matrix: ComplexArray) -> RealArray:
    """The squared norm of each column."""
    real, imaginary = matrix.real, matrix.imag
    return np.einsum("ij,ij->j", real, real) + np.einsum("ij,ij->j", imaginary, imaginary)
