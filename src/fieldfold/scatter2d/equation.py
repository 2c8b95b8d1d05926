"""The combined-field integral equation for the TM current, as a matrix that is never stored.

With lengths in radians of phase, a wave exp(j d . r) from the direction d, and K = eta J,

    electric:          1/4 integral of K H0(R) dl             = exp(j d . r)
    magnetic:  K / 2 + j/4 integral of K H1(R) (n . R/R) dl   = (n . d) exp(j d . r)

where H0 and H1 are Hankel functions of the second kind and R runs from the source to r. Rows and
unknowns are both scaled by the root of the cell's width, so that vector norms are L2 norms along
the contour however uneven the cells.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.hankel import bessels, phasors
from fieldfold.numerics.threads import for_each, shared_blocks
from fieldfold.scatter2d.boundary_mesh import Mesh
from fieldfold.scatter2d.near_entries import near_entries

Matrix = NDArray[Any]
"""In single or double precision."""
Mix = tuple[float, float]
"""The weights of the electric and the magnetic equation."""
ELECTRIC: Mix = (1.0, 0.0)
MAGNETIC: Mix = (0.0, 1.0)


class Equation:
    """The discrete equation Z u = V on a mesh, at a wavenumber in radians per metre."""

    def __init__(self, mesh: Mesh, wavenumber: float) -> None:
        self.mesh, self.wavenumber = mesh, wavenumber
        self.points = wavenumber * mesh.nodes
        self.normals = mesh.normals
        self.scales = np.sqrt(wavenumber * mesh.widths)
        self.indices = np.arange(len(mesh))
        self.wavelengths = wavenumber * mesh.perimeter / (2 * np.pi)
        # Half as much of the electric equation conditions a large body best. The magnetic one is
        # singular in the static limit, so a small body needs more.
        self.mix: Mix = (max(0.5, 2 / self.wavelengths), 1.0)
        self.near = near_entries(mesh, wavenumber)

    def __len__(self) -> int:
        return len(self.points)

    def block(
        self, rows: IntArray, columns: IntArray, dtype: DTypeLike = complex, mix: Mix | None = None
    ) -> Matrix:
        """Z[rows, columns], where no column is named twice."""
        out = np.empty((len(rows), len(columns)), dtype)
        self._fill(rows, columns, out, mix)
        return out

    def _fill(self, rows: IntArray, columns: IntArray, out: Matrix, mix: Mix | None) -> None:
        electric, magnetic = mix or self.mix
        scales = self.scales[rows]
        radiate(
            self.points[rows], electric * scales, magnetic * scales * self.normals[rows],
            self.points[columns], self.scales[columns], out,
        )  # fmt: skip
        order = np.argsort(columns, kind="stable")
        _put_near(
            rows, columns[order], order, self.near.starts, self.near.columns, self.near.values,
            self.scales, electric, magnetic, out,
        )  # fmt: skip

    def large_block(
        self, rows: IntArray, columns: IntArray, dtype: DTypeLike = complex, mix: Mix | None = None
    ) -> Matrix:
        """Like `block`, on every thread."""
        out = np.empty((len(rows), len(columns)), dtype)
        for_each(
            lambda part: self._fill(rows[part], columns, out[part], mix),
            shared_blocks(len(rows), 256),
        )
        return out

    def incident(
        self,
        angles: RealArray,
        rows: IntArray | None = None,
        dtype: DTypeLike = complex,
        mix: Mix | None = None,
    ) -> Matrix:
        """V[rows, angles], for 1 V/m waves from `angles` with zero phase at x = y = 0."""
        rows = self.indices if rows is None else rows
        electric, magnetic = mix or self.mix
        directions = np.exp(1j * angles)
        lead = (self.wavenumber * self.mesh.origin * directions.conj()).real % (2 * np.pi)
        scales, out = self.scales[rows], np.empty((len(rows), len(angles)), dtype)
        plane_waves(
            self.points[rows], electric * scales, magnetic * scales * self.normals[rows],
            directions, lead, out,
        )  # fmt: skip
        return out

    def current(self, unknowns: Matrix, nodes: IntArray) -> Matrix:
        """The current in A/m, from the rows of the solution that belong to `nodes`."""
        return unknowns * (1 / (IMPEDANCE * self.scales[nodes, None]))


@kernel
def radiate(
    targets: ComplexArray, electric: RealArray, magnetic: ComplexArray, sources: ComplexArray,
    strengths: RealArray, out: Matrix,
) -> None:  # fmt: skip
    """out[i, j] = strengths[j] / 4 (electric[i] H0 + j (magnetic[i] . R/R) H1)."""
    count = len(sources)
    work = np.empty((9, count))
    x, y, quarter, distance, slant = work[0], work[1], work[2], work[3], work[4]
    j0, y0, j1, y1 = work[5], work[6], work[7], work[8]
    for j in range(count):
        x[j], y[j], quarter[j] = sources[j].real, sources[j].imag, strengths[j] / 4
    for i in range(len(targets)):
        target, normal, weight, row = targets[i], magnetic[i], electric[i], out[i]
        for j in range(count):
            dx, dy = target.real - x[j], target.imag - y[j]
            # A node's own entry is replaced afterwards; it need only be finite.
            distance[j] = np.sqrt(dx * dx + dy * dy + 1e-60)
            slant[j] = (normal.real * dx + normal.imag * dy) / distance[j]
        bessels(distance, j0, y0, j1, y1)
        for j in range(count):
            row[j] = complex(
                quarter[j] * (weight * j0[j] + slant[j] * y1[j]),
                quarter[j] * (slant[j] * j1[j] - weight * y0[j]),
            )


@kernel
def plane_waves(
    points: ComplexArray, electric: RealArray, magnetic: ComplexArray, directions: ComplexArray,
    lead: RealArray, out: Matrix,
) -> None:  # fmt: skip
    """out[i, a] = (electric[i] + magnetic[i] . d) exp(j (d . points[i] + lead[a]))."""
    count = len(directions)
    work = np.empty((5, count))
    x, y, phase, cosine, sine = work[0], work[1], work[2], work[3], work[4]
    for a in range(count):
        x[a], y[a] = directions[a].real, directions[a].imag
    for i in range(len(points)):
        point, normal, weight, row = points[i], magnetic[i], electric[i], out[i]
        for a in range(count):
            phase[a] = point.real * x[a] + point.imag * y[a] + lead[a]
        phasors(phase, cosine, sine)
        for a in range(count):
            size = weight + normal.real * x[a] + normal.imag * y[a]
            row[a] = complex(size * cosine[a], size * sine[a])


@kernel
def _put_near(
    rows: IntArray, ascending: IntArray, order: IntArray, starts: IntArray, columns: IntArray,
    values: ComplexArray, scales: RealArray, electric: float, magnetic: float, out: Matrix,
) -> None:  # fmt: skip
    for i in range(len(rows)):
        row, place = rows[i], 0
        for entry in range(starts[row], starts[row + 1]):
            column, high = columns[entry], len(ascending)
            while place < high and ascending[place] < column:
                middle = (place + high) // 2
                if ascending[middle] < column:
                    place = middle + 1
                else:
                    high = middle
            if place < len(ascending) and ascending[place] == column:
                value = electric * values[entry, 0] + magnetic * values[entry, 1]
                jump = magnetic / 2 if column == row else 0.0
                out[i, order[place]] = value * (scales[row] * scales[column] / 4) + jump
