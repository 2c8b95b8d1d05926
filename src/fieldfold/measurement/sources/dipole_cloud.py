"""Electric and magnetic dipoles with random moments, and the values that probes read from them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.fields.results.enclosing_surface import distance_to_boxes
from fieldfold.numerics.compiled import kernel

_OCTANTS = np.array(list(itertools.product((-0.25, 0.25), repeat=3)))[[0, 3, 5, 6, 1, 2, 4, 7]]
"""The centres of a unit cube's eighths. The first four form a tetrahedron."""
_HALF_TURN_SINE = tuple(
    np.float32((-1) ** (n // 2) * math.pi**n / math.factorial(n)) for n in range(12, -1, -1)
)
"""Taylor's coefficients of cos(pi x) and sin(pi x) in turn, good to 1e-7 for |x| up to 1/2."""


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

    def favouring(self, boxes: Sequence[RealArray], outside: float) -> "DipoleCloud":
        """The cloud with the variance of the dipoles that touch no box multiplied by `outside`.

        Each box is its lowest and its highest corner.
        """
        is_inside = distance_to_boxes(self.points, boxes) < self.cell
        weight = np.where(is_inside, 1.0, outside)[:, None, None]
        return self.with_covariance(weight * (self.factors.swapaxes(1, 2) @ self.factors))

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

        The weakest moments are dropped, up to a `negligible` share of the whole variance. The
        strongest dipoles come first.
        """
        variances, axes = np.linalg.eigh(covariance)
        variances = np.maximum(variances, 0) * (3 / variances.sum())
        ascending = np.sort(variances, axis=None)
        variances[variances < ascending[np.searchsorted(ascending.cumsum(), 3 * negligible)]] = 0
        factors = np.sqrt(variances)[..., None] * axes.swapaxes(1, 2)
        order = np.argsort(-variances.sum(axis=1))[: variances.any(axis=1).sum()]
        return replace(self, factors=factors)._rows(order)

    def refined(self, count: int, children: int) -> "DipoleCloud":
        """The cloud with `count` dipoles split into 4 or 8: those whose cell blurs the most."""
        order = np.argsort(-self.variance * self.cell**2)
        split, kept = order[:count], order[count:]
        cloud = self._rows(np.concatenate([np.repeat(split, children), kept]))
        new = slice(children * len(split))
        cloud.points[new] += np.tile(_OCTANTS[:children], (len(split), 1)) * cloud.cell[new, None]
        cloud.cell[new] /= 2
        cloud.factors[new] /= np.sqrt(children)
        return cloud

    def _rows(self, index: IntArray) -> "DipoleCloud":
        return DipoleCloud(
            self.points[index], self.is_magnetic[index], self.cell[index], self.factors[index]
        )

    def features(self, probes: IdealProbes, wavenumber: float) -> ComplexArray:
        """The values (M, C) that each used row of `factors` gives, in single precision."""
        values: NDArray[Any] = np.empty((int(self.is_used.sum()), len(probes)), np.complex64)
        # Lengths are in radians of phase.
        geometry = np.vstack(
            [probes.direction.T, probes.polarisation.T, probes.curvature / wavenumber]
        )
        _fill_features(
            values.view(np.float32), (self.points * wavenumber).astype(np.float32),
            self.is_magnetic, self.factors.astype(np.float32), self.is_used,
            np.ascontiguousarray(geometry, np.float32),
        )  # fmt: skip
        return values.T

    def moments(self, amplitudes: ComplexArray) -> ComplexArray:
        """The dipoles' moments (S, 3), from the amplitudes (C,) of the `features`."""
        rows = np.zeros(self.is_used.shape, complex)
        rows[self.is_used] = amplitudes
        return np.einsum("sr,srx->sx", rows, self.factors)


@kernel
def _fill_features(
    out: ComplexArray, points: RealArray, is_magnetic: BoolArray, factors: RealArray,
    is_used: BoolArray, geometry: RealArray,
) -> None:  # fmt: skip
    """Rows of real and imaginary parts in turn.

    The loops over the probes are vectorised, so every constant must be in single precision too.
    """
    u, v, w, curvature = geometry[0], geometry[1], geometry[2], geometry[6]
    px, py, pz = geometry[3], geometry[4], geometry[5]
    count, row = len(curvature), 0
    one, three, per_radian = np.float32(1), np.float32(3), np.float32(0.5 / math.pi)
    work = np.empty((6, count), np.float32)
    ox, oy, oz, closeness, real, imaginary = work[0], work[1], work[2], work[3], work[4], work[5]
    for s in range(len(points)):
        x, y, z = points[s, 0], points[s, 1], points[s, 2]
        for m in range(count):
            q = curvature[m]
            dx, dy, dz = u[m] - q * x, v[m] - q * y, w[m] - q * z
            ratio = np.sqrt(dx * dx + dy * dy + dz * dz)  # the distance R, over r
            nearer = one / ratio
            ox[m], oy[m], oz[m] = dx * nearer, dy * nearer, dz * nearer
            closeness[m] = q * nearer  # 1 / kR
            # This is k (r - R), in a form that holds in the far field too.
            delay = ((u[m] + dx) * x + (v[m] + dy) * y + (w[m] + dz) * z) / (one + ratio)
            turns = per_radian * delay
            turns -= np.rint(turns)
            square, cosine, sine = turns * turns, _HALF_TURN_SINE[0], np.float32(0)
            for term in range(1, 13, 2):
                sine = sine * square + _HALF_TURN_SINE[term]
                cosine = cosine * square + _HALF_TURN_SINE[term + 1]
            sine *= turns
            real[m] = nearer * (cosine * cosine - sine * sine)
            imaginary[m] = nearer * (cosine + cosine) * sine
        for r in range(3):
            if not is_used[s, r]:
                continue
            x, y, z, values = factors[s, r, 0], factors[s, r, 1], factors[s, r, 2], out[row]
            row += 1
            if is_magnetic[s]:
                for m in range(count):
                    a = (
                        x * (oy[m] * pz[m] - oz[m] * py[m])
                        + y * (oz[m] * px[m] - ox[m] * pz[m])
                        + z * (ox[m] * py[m] - oy[m] * px[m])
                    )
                    b = -closeness[m] * a
                    values[2 * m] = a * real[m] - b * imaginary[m]
                    values[2 * m + 1] = a * imaginary[m] + b * real[m]
            else:
                for m in range(count):
                    parallel = x * px[m] + y * py[m] + z * pz[m]
                    radial = (x * ox[m] + y * oy[m] + z * oz[m]) * (
                        px[m] * ox[m] + py[m] * oy[m] + pz[m] * oz[m]
                    )
                    b = -closeness[m] * (parallel - three * radial)
                    a = parallel - radial + closeness[m] * b
                    values[2 * m] = a * real[m] - b * imaginary[m]
                    values[2 * m + 1] = a * imaginary[m] + b * real[m]
