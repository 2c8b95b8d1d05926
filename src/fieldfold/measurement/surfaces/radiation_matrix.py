"""The radiation matrix: from point currents to the tangential field at directions on a sphere.

An unknown is a moment in V m: Z0 J or M, times an area. A value is r E exp(+jkr) over -jk / 4 pi,
so that entries are of order one at any radius.

Equal parts of J and M in quadrature radiate one circular polarisation, in every direction. In those
terms the far field's matrix falls into two blocks, and the near field's nearly does.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.hankel import phasors
from fieldfold.numerics.threads import for_each, shared_blocks

LINEAR = np.eye(2, dtype=complex)
"""Rows of weights: on E_theta and E_phi for values, and on Z0 J and M for unknowns."""
STORED_BYTES = 1.5e9
"""A larger radiation matrix is computed again, in parts, whenever it is needed."""


@dataclass(frozen=True, eq=False)
class SourcePoints:
    """Points (P, 3) in metres, each with currents along two `axes` (P, 2, 3), of any length."""

    points: RealArray
    axes: RealArray

    @classmethod
    def across(cls, points: RealArray, normals: RealArray, power: RealArray) -> "SourcePoints":
        """Currents at right angles to unit `normals`, with axes of length sqrt(`power`)."""
        second = np.cross(normals, np.eye(3)[np.argmin(abs(normals), axis=1)])
        second *= (np.sqrt(power) / np.linalg.norm(second, axis=1))[:, None]
        return cls(points, np.stack([np.cross(second, normals), second], axis=1))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: slice | IntArray) -> "SourcePoints":
        return SourcePoints(self.points[index], self.axes[index])

    def joined(self, other: "SourcePoints") -> "SourcePoints":
        """These and then `other`."""
        axes = np.concatenate([self.axes, other.axes])
        return SourcePoints(np.concatenate([self.points, other.points]), axes)

    def moments(self, unknowns: ComplexArray, kinds: ComplexArray) -> ComplexArray:
        """Cartesian Z0 J and M (2, P, 3), from the matrix's unknowns for these `kinds`."""
        amounts = unknowns.reshape(len(self), len(kinds), 2)
        return np.einsum("pkt,kc,ptx->cpx", amounts, kinds, self.axes, optimize=True)


def field_scale(wavenumber: float, radius: float | None) -> complex:
    """What turns the matrix's values into E in V/m, or the far field in volts."""
    spreading = 1 if radius is None else np.exp(-1j * wavenumber * radius) / radius
    return complex(-1j * wavenumber / (4 * np.pi) * spreading)


def radiation_matrix(
    emitters: SourcePoints,
    wavenumber: float,
    positions: Positions,
    polarisations: ComplexArray = LINEAR,
    kinds: ComplexArray = LINEAR,
    dtype: Any = complex,
) -> ComplexArray:
    """Rows by polarisation and then position; columns by point, then kind, then axis."""
    frames = np.ascontiguousarray(unit_vectors(*positions.angles()).reshape(3, -1, 3))
    matrix = np.empty((len(polarisations), positions.count, len(emitters), len(kinds), 2), dtype)
    points, axes = emitters.points.T.copy(), emitters.axes.transpose(1, 2, 0).copy()
    receivers = np.ascontiguousarray(np.einsum("ac,cnx->nax", polarisations, frames[1:]))
    radius, k, kinds = float(positions.radius or 0), float(wavenumber), np.ascontiguousarray(kinds)

    def run(rows: slice) -> None:
        _fill(matrix, rows.start, frames[0, rows], receivers[rows], radius, k, points, axes, kinds)

    for_each(run, shared_blocks(positions.count, 1 + 2**20 // len(emitters)))
    return matrix.reshape(len(polarisations) * positions.count, -1)


@kernel
def _fill(
    matrix: ComplexArray,
    start: int,
    outward: RealArray,
    receivers: ComplexArray,
    radius: float,
    k: float,
    points: RealArray,
    axes: RealArray,
    kinds: ComplexArray,
) -> None:
    """Fill the rows from `start` on, for `points` (3, P) and `axes` (2, 3, P).

    With u from source to probe and x = 1 / jkR, a current along t gives, along e,
    exp(-jkR) / R times (1 + x + x^2) e.t - (1 + 3x + 3x^2) (e.u) (u.t) if electric, and
    -(1 + x) (e x u).t if magnetic. A radius of 0 stands for the far field.
    Each loop over the points does one step, so that it can be vectorised.
    """
    count = points.shape[1]
    ux, uy, uz = np.empty(count), np.empty(count), np.empty(count)
    phase, cosine, sine = np.empty(count), np.empty(count), np.empty(count)
    size, near = np.ones(count), np.zeros(count)
    electric, magnetic = np.empty(count, np.complex128), np.empty(count, np.complex128)
    for row in range(len(outward)):
        ox, oy, oz = outward[row, 0], outward[row, 1], outward[row, 2]
        for p in range(count):
            phase[p] = k * (ox * points[0, p] + oy * points[1, p] + oz * points[2, p])
        ux[:], uy[:], uz[:] = ox, oy, oz
        for p in range(count if radius > 0 else 0):
            px, py, pz = points[0, p], points[1, p], points[2, p]
            dx, dy, dz = radius * ox - px, radius * oy - py, radius * oz - pz
            distance = math.sqrt(dx * dx + dy * dy + dz * dz)
            square, inverse = px * px + py * py + pz * pz, 1 / distance
            phase[p] = (2 * radius * phase[p] - k * square) / (radius + distance)
            ux[p], uy[p], uz[p] = dx * inverse, dy * inverse, dz * inverse
            size[p], near[p] = radius * inverse, inverse * (1 / k)
        phasors(phase, cosine, sine)
        for a in range(receivers.shape[1]):
            ex, ey, ez = receivers[row, a, 0], receivers[row, a, 1], receivers[row, a, 2]
            for t in range(2):
                for p in range(count):
                    tx, ty, tz = axes[t, 0, p], axes[t, 1, p], axes[t, 2, p]
                    x, y, z, n = ux[p], uy[p], uz[p], near[p]
                    green = complex(size[p] * cosine[p], size[p] * sine[p])
                    along = x * tx + y * ty + z * tz
                    plain = _dot(ex, ey, ez, tx, ty, tz)
                    radial = _dot(ex, ey, ez, along * x, along * y, along * z)
                    electric[p] = green * (
                        complex(1 - n * n, -n) * plain - complex(1 - 3 * n * n, -3 * n) * radial
                    )
                    curl = _dot(ex, ey, ez, ty * z - tz * y, tz * x - tx * z, tx * y - ty * x)
                    magnetic[p] = green * complex(1, -n) * curl
                for b in range(len(kinds)):
                    first, second = kinds[b, 0], kinds[b, 1]
                    for p in range(count):
                        matrix[a, start + row, p, b, t] = first * electric[p] + second * magnetic[p]


@kernel
def _dot(a: complex, b: complex, c: complex, x: float, y: float, z: float) -> complex:
    """A complex vector times a real one, without the products with zero that Numba would keep."""
    return complex(a.real * x + b.real * y + c.real * z, a.imag * x + b.imag * y + c.imag * z)
