"""A channel's radiation matrix, in parts, and its products under any variances of the currents."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.linalg import get_blas_funcs

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.inference.posterior import GaussianPosterior
from fieldfold.measurement.surfaces.channels import Channel
from fieldfold.measurement.surfaces.radiation_matrix import SourcePoints
from fieldfold.numerics.operators import Operator, squared_norm

_PART_ENTRIES = 2**21
"""A part takes about 30 MB, which the allocator can use again without asking the system."""
_LEAST_POINTS = 256
"""With fewer in a part, adding to a large Gram matrix would take longer than multiplying."""


class ChannelMatrix:
    """The matrix A of some `emitters`, whose amplitudes have a variance (P,) at each point.

    Args:
        split: no part spans this point, so that those beyond it cost nothing while their variances
            are zero.
        max_bytes: the parts are kept up to this size. The rest are computed whenever needed.
    """

    def __init__(
        self, channel: Channel, emitters: SourcePoints, *, split: int = 0, max_bytes: float = 0.0
    ) -> None:
        self.channel, self.emitters, self._spare = channel, emitters, max_bytes
        self._width = 2 * len(channel.weights)
        step = max(_LEAST_POINTS, _PART_ENTRIES // (channel.table.size * self._width))
        edges = [*range(0, split, step), *range(split, len(emitters), step), len(emitters)]
        self._sections = [slice(*ends) for ends in pairwise(edges)]
        self._kept: dict[int, ComplexArray] = {}

    def _parts(self, variances: RealArray) -> Iterator[tuple[slice, ComplexArray, RealArray]]:
        """Some points, their columns, and the standard deviation of each column's amplitude."""
        for points in self._sections:
            if not variances[points].any():
                continue
            if (part := self._kept.get(points.start)) is None:
                part = self.channel.matrix(self.emitters[points])
                if part.nbytes <= self._spare:
                    self._kept[points.start], self._spare = part, self._spare - part.nbytes
            yield points, part, np.sqrt(variances[points]).repeat(self._width)

    def _columns(self, points: slice) -> slice:
        return slice(self._width * points.start, self._width * points.stop)

    def operator(self, variances: RealArray) -> Operator:
        """A times the standard deviations: from amplitudes of variance 1 to the values.

        Its adjoint also takes several sets of values, as rows.
        """

        def forward(amplitudes: ComplexArray) -> ComplexArray:
            values = np.zeros(len(self.channel.values), complex)
            for points, part, scale in self._parts(variances):
                values += part @ (scale * amplitudes[self._columns(points)])
            return values

        def adjoint(values: ComplexArray) -> ComplexArray:
            amplitudes = np.zeros((*values.shape[:-1], self._width * len(variances)), complex)
            for points, part, scale in self._parts(variances):
                amplitudes[..., self._columns(points)] = scale * (values.conj() @ part).conj()
            return amplitudes

        return Operator(forward, adjoint)

    def moments(self, variances: RealArray, amplitudes: ComplexArray) -> ComplexArray:
        """Cartesian Z0 J and M (2, P, 3), from the `operator`'s amplitudes."""
        unknowns = amplitudes * np.sqrt(variances).repeat(self._width)
        return self.emitters.moments(unknowns, self.channel.weights)

    def gram(self, variances: RealArray, *, rough: bool = False) -> ComplexArray:
        """The lower triangle of the values' covariance, in Fortran order.

        With `rough`, it is in single precision.
        """
        dtype = np.complex64 if rough else np.complex128
        total = np.zeros((len(self.channel.values),) * 2, dtype, order="F")
        square = get_blas_funcs("herk", (total,))
        for _, part, scale in self._parts(variances):
            columns = _scaled(part, scale, dtype)
            columns = np.conjugate(columns, out=columns).T
            total = square(1.0, columns, 1.0, total, trans=2, lower=1, overwrite_c=1)
        return total

    def posterior_variance(
        self,
        variances: RealArray,
        posterior: GaussianPosterior,
        targets: Channel,
        *,
        rough: bool = False,
    ) -> float:
        """The mean posterior variance of the values of `targets`."""
        dtype = np.complex64 if rough else np.complex128
        covariances = np.zeros((len(self.channel.values), len(targets.values)), complex)
        prior = 0.0
        for points, part, scale in self._parts(variances):
            rows = targets.matrix(self.emitters[points])
            covariances += _scaled(part, scale, dtype) @ _scaled(rows, scale, dtype).conj().T
            prior += squared_norm(rows * scale)
        whitened = posterior.whiten(covariances.astype(posterior.weights.dtype))
        return max(prior - squared_norm(whitened.astype(complex)), 0) / len(targets.values)


def _scaled(part: ComplexArray, scale: RealArray, dtype: type) -> ComplexArray:
    """A copy in this precision, with each column scaled."""
    result: ComplexArray = np.empty(part.shape, dtype)
    np.multiply(part.view(float), scale.repeat(2), out=result.view(result.real.dtype))
    return result
