"""The values of one frequency of a scan, each set with its rows of the radiation matrix."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import get_blas_funcs

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.fields.constants import SPEED_OF_LIGHT, WAVENUMBER_PER_HERTZ
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.surfaces.far_field import source_waves
from fieldfold.measurement.surfaces.radiation_matrix import (
    LINEAR,
    STORED_BYTES,
    SourcePoints,
    field_scale,
    radiation_matrix,
)
from fieldfold.numerics.operators import Operator
from fieldfold.numerics.threads import blocks
from fieldfold.waves.probes.probe import Probe

_PART_ENTRIES = 2**23
"""A part of the matrix takes about 130 MB."""
_PROBED_POINTS = 16
"""Points whose spherical waves are held at once. Each has four whole sets of coefficients."""
_LARGE = 2000
"""A Gram matrix with fewer rows is always in double precision, since it takes little time."""


@dataclass(frozen=True, eq=False)
class Channel:
    """Values that share their unknowns with no others.

    Attributes:
        weights: `LINEAR`, or one row of `CIRCULAR`; they serve the values and the unknowns alike.
        table: (weights, K) the values over `field_scale`, with NaN for those not measured.
    """

    frequency: float
    positions: Positions
    weights: ComplexArray
    table: ComplexArray
    probe: Probe | None

    @property
    def measured(self) -> BoolArray:
        """Which of the table's entries, flattened, are values."""
        return ~np.isnan(self.table).ravel()

    @property
    def values(self) -> ComplexArray:
        """(M,) in the order of the rows."""
        return self.table.ravel()[self.measured]

    def subset(self, index: IntArray) -> "Channel":
        """The values at some of the positions."""
        return replace(self, positions=self.positions.subset(index), table=self.table[:, index])

    def at(self, positions: Positions) -> "Channel":
        """The same kind of values at other positions, all zero."""
        return replace(
            self, positions=positions, table=np.zeros((len(self.weights), positions.count), complex)
        )

    def matrix(self, emitters: SourcePoints) -> ComplexArray:
        """(M, unknowns) for these currents."""
        if self.probe is None:
            wavenumber = WAVENUMBER_PER_HERTZ * self.frequency
            rows = radiation_matrix(emitters, wavenumber, self.positions, *[self.weights] * 2)
        else:
            rows = self._probed(emitters, self.probe)
        return rows if self.measured.all() else rows[self.measured]

    def parts(self, emitters: SourcePoints) -> Iterator[tuple[slice, ComplexArray]]:
        """The matrix, a range of columns at a time."""
        width = 2 * len(self.weights)
        for part in blocks(len(emitters), max(64, _PART_ENTRIES // (self.table.size * width))):
            yield slice(width * part.start, width * part.stop), self.matrix(emitters[part])

    def forward(self, emitters: SourcePoints, unknowns: ComplexArray) -> ComplexArray:
        """The matrix times `unknowns`."""
        return np.sum([part @ unknowns[columns] for columns, part in self.parts(emitters)], axis=0)

    def adjoint(self, emitters: SourcePoints, values: ComplexArray) -> ComplexArray:
        """The matrix's adjoint times `values`, or times each of their rows."""
        return np.hstack([values.conj() @ part for _, part in self.parts(emitters)]).conj()

    def operator(self, emitters: SourcePoints) -> Operator:
        """`forward` and `adjoint` for repeated use, with the matrix kept if it is not huge."""
        if 32.0 * self.table.size * len(self.weights) * len(emitters) > STORED_BYTES:
            return Operator(partial(self.forward, emitters), partial(self.adjoint, emitters))
        matrix = self.matrix(emitters)
        return Operator(matrix.__matmul__, lambda values: (values.conj() @ matrix).conj())

    def gram(self, emitters: SourcePoints, *, rough: bool = False) -> ComplexArray:
        """The lower triangle of the matrix times its adjoint, in Fortran order.

        With `rough`, a large one is in single precision.
        """
        dtype = np.complex64 if rough and len(self.values) > _LARGE else np.complex128
        total = np.zeros((len(self.values),) * 2, dtype, order="F")
        square = get_blas_funcs("herk", (total,))
        for _, part in self.parts(emitters):
            columns = np.conjugate(part, out=part).T.astype(dtype, copy=False)
            total = square(1.0, columns, 1.0, total, trans=2, lower=1, overwrite_c=1)
        return total

    def _probed(self, emitters: SourcePoints, probe: Probe) -> ComplexArray:
        """Each current's spherical waves, as the probe receives them."""
        at, wavelength = self.positions, SPEED_OF_LIGHT / self.frequency
        theta, phi = np.tile(at.theta, 2), np.tile(at.phi, 2)
        chi, columns = np.repeat([0, np.pi / 2], at.count), []
        for part in blocks(len(emitters), _PROBED_POINTS):
            waves, modes = source_waves(emitters[part], wavelength)
            frequency = np.full(len(waves), self.frequency)
            transform = probe.transform(modes, frequency, at.radius, theta, phi, chi)
            columns.append(transform.forward(waves))
        wavenumber = 2 * np.pi / wavelength
        scale = field_scale(wavenumber, None) / field_scale(wavenumber, at.radius)
        return np.ascontiguousarray(np.concatenate(columns).T) * scale


def channels_of(
    scan: SphereSamples, index: int, probe: Probe | None, *, linear: bool = False
) -> list[Channel]:
    """One frequency of a scan: two channels for a plain far field, and else one."""
    theta, phi = scan.directions()
    table = np.array([scan.e_theta[index].ravel(), scan.e_phi[index].ravel()])
    table = _average_poles(table, theta, phi)
    used = ~np.isnan(table).all(axis=0)
    frequency = float(scan.frequency[index])
    positions = Positions(theta[used], phi[used], False, scan.radius)
    table = table[:, used] / field_scale(WAVENUMBER_PER_HERTZ * frequency, scan.radius)
    if linear or scan.radius is not None or probe is not None or np.isnan(table).any():
        return [Channel(frequency, positions, LINEAR, table, probe)]
    return [Channel(frequency, positions, row, row @ table, None) for row in CIRCULAR[:, None]]


def _average_poles(table: ComplexArray, theta: RealArray, phi: RealArray) -> ComplexArray:
    """Replace the values at each pole by their mean.

    A grid may repeat one measurement there, which would look like a lack of noise. On coarse grids
    that costs about 1 dB of accuracy, and puts the estimated error off by several dB.
    """
    table = table.copy()
    for sign in (1, -1):
        at = np.flatnonzero((np.sin(theta) < 1e-9) & (sign * np.cos(theta) > 0))
        whole = at[~np.isnan(table[:, at]).any(axis=0)]
        if len(whole):
            turns = np.exp(1j * sign * np.outer([1, -1], phi[whole] - phi[whole[0]]))
            mean = (CIRCULAR @ table[:, whole] * turns).mean(axis=1)
            table[:, at] = np.nan
            table[:, whole[0]] = mean @ CIRCULAR.conj()
    return table
