"""The values of one frequency of a scan, each set with its rows of the radiation matrix."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.fields.constants import SPEED_OF_LIGHT, WAVENUMBER_PER_HERTZ
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.surfaces.far_field import modes_of, source_waves
from fieldfold.measurement.surfaces.radiation_matrix import (
    LINEAR,
    SourcePoints,
    field_scale,
    radiation_matrix,
)
from fieldfold.numerics.operators import squared_norm
from fieldfold.numerics.threads import blocks
from fieldfold.waves.probes.probe import Probe
from fieldfold.waves.probes.transmission import ProbeTransform

_PROBED_POINTS = 32
"""Points whose spherical waves are held at once. Each has four whole sets of coefficients."""
_MAX_PROBE_ENTRIES = 2**23
"""Up to this size, 130 MB, the probe's operator is faster as a matrix than as a transform."""
_LEAKAGE_SAMPLES = 64
"""So many points and positions give the mean leakage to about a decibel."""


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

    def is_among(self, others: Positions) -> BoolArray:
        """(M,) which values are at one of those positions."""
        here, there = (each.theta + 1j * each.phi for each in (self.positions, others))
        return np.tile(np.isin(here, there), len(self.weights))[self.measured]

    def matrix(self, emitters: SourcePoints) -> ComplexArray:
        """(M, unknowns) for these currents."""
        if self.probe is None:
            wavenumber = WAVENUMBER_PER_HERTZ * self.frequency
            rows = radiation_matrix(emitters, wavenumber, self.positions, *[self.weights] * 2)
        else:
            rows = self._probed(emitters, self.probe)
        return rows if self.measured.all() else rows[self.measured]

    def _probed(self, emitters: SourcePoints, probe: Probe) -> ComplexArray:
        """Each current's spherical waves, as the probe receives them."""
        at, wavelength = self.positions, SPEED_OF_LIGHT / self.frequency
        theta, phi = np.tile(at.theta, 2), np.tile(at.phi, 2)
        chi, columns = np.repeat([0, np.pi / 2], at.count), []
        modes = modes_of(emitters.points, wavelength)

        def transform(fields: int) -> ProbeTransform:
            frequency = np.full(fields, self.frequency)
            return probe.transform(modes, frequency, at.radius, theta, phi, chi)

        is_small = len(chi) * 2 * modes.count <= _MAX_PROBE_ENTRIES
        rows = transform(1).matrix().reshape(len(chi), -1) if is_small else None
        for part in blocks(len(emitters), _PROBED_POINTS):
            waves = source_waves(emitters[part], wavelength, modes)
            if rows is None:
                columns.append(transform(len(waves)).forward(waves))
            else:
                columns.append(waves.reshape(len(waves), -1) @ rows.T)
        wavenumber = 2 * np.pi / wavelength
        scale = field_scale(wavenumber, None) / field_scale(wavenumber, at.radius)
        return np.ascontiguousarray(np.concatenate(columns).T) * scale


def channels_of(
    scan: SphereSamples,
    index: int,
    probe: Probe | None,
    *,
    linear: bool = False,
    split: bool = False,
) -> list[Channel]:
    """One frequency of a scan: two channels for a plain far field, and else one.

    With `split` a near field has two as well, and its `hand_leakage` is ignored.
    """
    theta, phi = scan.directions()
    table = np.array([scan.e_theta[index].ravel(), scan.e_phi[index].ravel()])
    table = _average_poles(table, theta, phi)
    used = ~np.isnan(table).all(axis=0)
    frequency = float(scan.frequency[index])
    positions = Positions(theta[used], phi[used], False, scan.radius)
    table = table[:, used] / field_scale(WAVENUMBER_PER_HERTZ * frequency, scan.radius)
    if (
        linear
        or (scan.radius is not None and not split)
        or probe is not None
        or np.isnan(table).any()
    ):
        return [Channel(frequency, positions, LINEAR, table, probe)]
    return [Channel(frequency, positions, row, row @ table, None) for row in CIRCULAR[:, None]]


def hand_leakage(emitters: SourcePoints, frequency: float, positions: Positions) -> float:
    """The power that currents of one circular polarisation give in the other, over their own."""
    few = emitters[spread_indices(len(emitters), _LEAKAGE_SAMPLES)]
    at = positions.subset(spread_indices(positions.count, _LEAKAGE_SAMPLES))
    matrix = radiation_matrix(few, WAVENUMBER_PER_HERTZ * frequency, at, CIRCULAR, CIRCULAR[:1])
    return squared_norm(matrix[at.count :]) / squared_norm(matrix[: at.count])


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
