"""Electric and magnetic dipoles with random moments, and the values that probes read from them."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.hankel import phasors

_OCTANTS = np.array(list(itertools.product((-0.25, 0.25), repeat=3)))


@dataclass(frozen=True, eq=False)
class IdealProbes:
    """M probes that each read one component of r E exp(+jkr), where r is their own distance.

    Attributes:
        direction, polarisation: (M, 3) unit vectors, from the origin and along the probe.
        curvature: (M,) 1 / r, which is zero in the far field.
    """

    direction: RealArray
    polarisation: RealArray
    curvature: RealArray

    def __len__(self) -> int:
        return len(self.curvature)

    def only(self, kept: BoolArray) -> "IdealProbes":
        """Some of the probes."""
        return IdealProbes(self.direction[kept], self.polarisation[kept], self.curvature[kept])


@dataclass(frozen=True, eq=False)
class DipoleCloud:
    """S independent dipoles, each with a Gaussian moment of zero mean.

    Moments are in volts: the far field that the dipole gives broadside.

    Attributes:
        points: (S, 3) in metres.
        is_magnetic: (S,).
        cell: (S,) the side of the cube that each dipole stands for, in metres.
        factors: (S, 3, 3) orthogonal moments as rows. The dipole is their sum, each times an
            amplitude of variance 1. A row of zeros costs nothing.
    """

    points: RealArray
    is_magnetic: BoolArray
    cell: RealArray
    factors: RealArray

    @classmethod
    def at(cls, points: RealArray, cell: float) -> "DipoleCloud":
        """Both kinds of dipole at each point, with no preferred place or axis."""
        count = 2 * len(points)
        factors = np.tile(np.eye(3) / np.sqrt(count), (count, 1, 1))
        return cls(
            np.tile(points, (2, 1)), np.arange(count) >= len(points), np.full(count, cell), factors
        )

    @classmethod
    def in_ball(cls, radius: float, cell: float) -> "DipoleCloud":
        """The same on a cubic lattice, whose cells fill a ball about the origin."""
        steps = np.arange(-int(radius / cell) - 1, int(radius / cell) + 2) * cell
        points = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
        return cls.at(points[np.linalg.norm(points, axis=1) <= radius], cell)

    @cached_property
    def is_used(self) -> BoolArray:
        """(S, 3) the rows of `factors` that are not zero. In this order they are the C columns."""
        return np.asarray(self.factors.any(axis=2))

    @property
    def variance(self) -> RealArray:
        """(S,) the mean square of each moment."""
        return np.asarray((self.factors**2).sum(axis=(1, 2)))

    @property
    def reach(self) -> float:
        """The largest distance of a dipole from the origin."""
        return float(np.linalg.norm(self.points, axis=1).max())

    def with_covariance(self, covariance: RealArray, negligible: float = 0.0) -> "DipoleCloud":
        """The cloud with these covariances (S, 3, 3), scaled to give values a variance near 1.

        The weakest moments are dropped, up to a `negligible` share of the whole variance.
        """
        variances, axes = np.linalg.eigh(covariance)
        variances = np.maximum(variances, 0) * (3 / variances.sum())
        ascending = np.sort(variances, axis=None)
        variances[variances < ascending[np.searchsorted(ascending.cumsum(), 3 * negligible)]] = 0
        factors = np.sqrt(variances)[..., None] * axes.swapaxes(1, 2)
        return replace(self, factors=factors)._rows(np.flatnonzero(variances.any(axis=1)))

    def refined(self, count: int) -> "DipoleCloud":
        """The cloud with `count` dipoles split into eight: those whose cell blurs the most."""
        order = np.argsort(-self.variance * self.cell)
        split, kept = order[:count], order[count:]
        cloud = self._rows(np.concatenate([np.repeat(split, len(_OCTANTS)), kept]))
        new = slice(len(_OCTANTS) * len(split))
        cloud.points[new] += np.tile(_OCTANTS, (len(split), 1)) * cloud.cell[new, None]
        cloud.cell[new] /= 2
        cloud.factors[new] /= np.sqrt(len(_OCTANTS))
        return cloud

    def _rows(self, index: IntArray) -> "DipoleCloud":
        return DipoleCloud(
            self.points[index], self.is_magnetic[index], self.cell[index], self.factors[index]
        )

    def features(
        self, probes: IdealProbes, wavenumber: float, dtype: Any = complex
    ) -> ComplexArray:
        """The values (M, C) that each used row of `factors` gives."""
        values = np.empty((int(self.is_used.sum()), len(probes)), dtype)
        _fill_features(
            values.view(values.real.dtype), self.points, self.is_magnetic, self.factors,
            self.is_used, np.ascontiguousarray(probes.direction.T),
            np.ascontiguousarray(probes.polarisation.T), probes.curvature, wavenumber,
        )  # fmt: skip
        return values.T

    def moments(self, amplitudes: ComplexArray) -> ComplexArray:
        """The dipoles' moments (S, 3), from the amplitudes (C,) of the `features`."""
        rows = np.zeros(self.is_used.shape, complex)
        rows[self.is_used] = amplitudes
        return np.einsum("sr,srx->sx", rows, self.factors)


@kernel
def _fill_features(
    out: RealArray, points: RealArray, is_magnetic: BoolArray, factors: RealArray,
    is_used: BoolArray, direction: RealArray, polarisation: RealArray, curvature: RealArray,
    k: float,
) -> None:  # fmt: skip
    """Rows of real and imaginary parts in turn. The loops over the probes are vectorised."""
    count, row = len(curvature), 0
    outward, real, imaginary = np.empty((3, count)), np.empty((3, count)), np.empty((3, count))
    nearer, delay, cosine, sine = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for s in range(len(points)):
        x, y, z = points[s, 0], points[s, 1], points[s, 2]
        for m in range(count):
            u, v, w, q = direction[0, m], direction[1, m], direction[2, m], curvature[m]
            dx, dy, dz = u - q * x, v - q * y, w - q * z
            ratio = np.sqrt(dx * dx + dy * dy + dz * dz)  # the distance R, over r
            nearer[m] = 1 / ratio
            outward[0, m], outward[1, m], outward[2, m] = dx / ratio, dy / ratio, dz / ratio
            # This is k (r - R), in a form that holds in the far field too.
            delay[m] = k * (2 * (u * x + v * y + w * z) - q * (x * x + y * y + z * z)) / (1 + ratio)
        phasors(delay, cosine, sine)
        for axis in range(3):
            after, last = (axis + 1) % 3, (axis + 2) % 3
            for m in range(count):
                t = curvature[m] * nearer[m] / k  # 1 / kR
                if is_magnetic[s]:
                    a = (
                        outward[after, m] * polarisation[last, m]
                        - outward[last, m] * polarisation[after, m]
                    )
                    b = -t * a
                else:
                    radial = outward[axis, m] * (
                        outward[0, m] * polarisation[0, m]
                        + outward[1, m] * polarisation[1, m]
                        + outward[2, m] * polarisation[2, m]
                    )
                    near = polarisation[axis, m] - 3 * radial
                    a, b = polarisation[axis, m] - radial - t * t * near, -t * near
                real[axis, m] = nearer[m] * (a * cosine[m] - b * sine[m])
                imaginary[axis, m] = nearer[m] * (a * sine[m] + b * cosine[m])
        for r in range(3):
            if is_used[s, r]:
                x, y, z = factors[s, r, 0], factors[s, r, 1], factors[s, r, 2]
                for m in range(count):
                    out[row, 2 * m] = x * real[0, m] + y * real[1, m] + z * real[2, m]
                    out[row, 2 * m + 1] = (
                        x * imaginary[0, m] + y * imaginary[1, m] + z * imaginary[2, m]
                    )
                row += 1
