"""The radiation matrix: from point currents to the tangential field at directions on a sphere.

An unknown is a moment in V m: Z0 J or M, times an area. A value is r E exp(+jkr) over -jk / 4 pi,
so that entries are of order one at any radius.

Equal parts of J and M in quadrature radiate one circular polarisation, in every direction. In those
terms the far field's matrix falls into two blocks, and the near field's nearly does.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.numerics.compiled import kernel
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

    def joined(self, other: "SourcePoints", weight: float) -> "SourcePoints":
        """These and then `other`, whose power is scaled by `weight`; with 0 it is left out."""
        if not weight:
            return self
        axes = np.concatenate([self.axes, math.sqrt(weight) * other.axes])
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
) -> ComplexArray:
    """Rows by polarisation and then position; columns by point, then kind, then axis."""
    frames = np.ascontiguousarray(unit_vectors(*positions.angles()).reshape(3, -1, 3))
    matrix = np.empty((len(polarisations), positions.count, len(emitters), len(kinds), 2), complex)
    points, axes = np.ascontiguousarray(emitters.points), np.ascontiguousarray(emitters.axes)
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
    """Fill the rows from `start` on.

    With u from source to probe and x = 1 / jkR, a current along t gives, along e,
    exp(-jkR) / R times (1 + x + x^2) e.t - (1 + 3x + 3x^2) (e.u) (u.t) if electric, and
    -(1 + x) (e x u).t if magnetic. A radius of 0 stands for the far field.
    """
    for row in range(len(outward)):
        for place in range(len(points)):
            ux, uy, uz = outward[row, 0], outward[row, 1], outward[row, 2]
            px, py, pz = points[place, 0], points[place, 1], points[place, 2]
            lead, size, x = ux * px + uy * py + uz * pz, 1.0, 0j
            if radius > 0:
                ux, uy, uz = radius * ux - px, radius * uy - py, radius * uz - pz
                distance = math.sqrt(ux * ux + uy * uy + uz * uz)
                lead = (2 * radius * lead - px * px - py * py - pz * pz) / (radius + distance)
                inverse = 1 / distance
                ux, uy, uz = ux * inverse, uy * inverse, uz * inverse
                size, x = radius * inverse, complex(0, -inverse / k)
            green = complex(size * math.cos(k * lead), size * math.sin(k * lead))
            curl = green * (1 + x)
            across = curl + green * x * x
            along = 3 * across - 2 * green
            for a in range(receivers.shape[1]):
                ex, ey, ez = receivers[row, a, 0], receivers[row, a, 1], receivers[row, a, 2]
                radial = along * (ex * ux + ey * uy + ez * uz)
                for t in range(2):
                    tx, ty, tz = axes[place, t, 0], axes[place, t, 1], axes[place, t, 2]
                    electric = across * (ex * tx + ey * ty + ez * tz)
                    electric -= radial * (ux * tx + uy * ty + uz * tz)
                    wx, wy, wz = ty * uz - tz * uy, tz * ux - tx * uz, tx * uy - ty * ux
                    magnetic = curl * (ex * wx + ey * wy + ez * wz)
                    for b in range(len(kinds)):
                        entry = kinds[b, 0] * electric + kinds[b, 1] * magnetic
                        matrix[a, start + row, place, b, t] = entry
