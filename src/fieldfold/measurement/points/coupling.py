"""The signals that dipoles give in a probe at any points, and the dipoles' spherical waves.

A source point has six amplitudes in V m: Z0 times its electric moment, and its magnetic moment. By
reciprocity the signal is E . J - H . M, where E and H are what the probe would transmit.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import spiral, unit_vectors
from fieldfold.fields.point_samples import PointSamples
from fieldfold.measurement.sources.cloud_radiation import FarFieldGrid
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.threads import blocks, for_each
from fieldfold.waves.modes import Modes
from fieldfold.waves.probes.placement import least_radius, probe_pattern
from fieldfold.waves.probes.probe import Probe

_PROBE_ACCURACY = 1e-4
"""Dipoles stand for a probe to -80 dB, or to the error of its pattern if that is larger."""
_PROBE_CANDIDATES, _MAX_PROBE_POINTS = 60, 80
"""The places on each of three shells from which a probe's dipoles are chosen, and the most used."""
_PROBE_RIDGE = 1e-5
"""Keeps a probe's dipoles from large moments that cancel far away, but not near the probe."""
_PAIRS_AT_ONCE = 2**19


@dataclass(frozen=True, eq=False)
class Receiver:
    """A probe at the placements of a scan."""

    scan: PointSamples
    probe: Probe | None
    _dipoles: dict[int, tuple[RealArray, ComplexArray]] = field(default_factory=dict)

    @property
    def has_pattern(self) -> bool:
        """Whether the probe is other than an ideal one."""
        return self.probe is not None and self.probe.waves is not None

    def matrix(self, index: int, rows: IntArray, points: RealArray) -> ComplexArray:
        """(rows, points, 6) the signal of each amplitude, at the frequency with this `index`."""
        scan, frequency = self.scan, float(self.scan.frequency[index])
        position, x = scan.position[rows, None], scan.polarisation[rows]
        if not self.has_pattern:
            moments = np.hstack([x, 0 * x]).astype(complex)[:, None]
        else:
            assert self.probe is not None and scan.axis is not None
            if index not in self._dipoles:
                self._dipoles[index] = probe_dipoles(self.probe, frequency)
            offsets, own = self._dipoles[index]
            y = np.cross(scan.axis[rows], x)
            y /= np.linalg.norm(y, axis=1, keepdims=True)
            frame = np.stack([x, y, np.cross(x, y)], axis=1)
            position = position + offsets @ frame
            moments = (own.reshape(-1, 3) @ frame).reshape(len(rows), -1, 6) / IMPEDANCE
        matrix = np.zeros((len(rows), len(points), 6), complex)
        k, points = WAVENUMBER_PER_HERTZ * frequency, np.ascontiguousarray(points)
        for_each(
            lambda part: _add_reactions(position[part], moments[part], points, k, matrix[part]),
            blocks(len(rows), 1 + _PAIRS_AT_ONCE // (len(points) * position.shape[1])),
        )
        return matrix


@kernel
def _add_reactions(
    places: RealArray, moments: ComplexArray, points: RealArray, k: float, matrix: ComplexArray
) -> None:
    """Add E / Z0 and -H at `points`, for each row's dipoles with the moments J and M / Z0."""
    for row in range(places.shape[0]):
        for dipole in range(places.shape[1]):
            ax, ay, az, bx, by, bz = moments[row, dipole]
            px, py, pz = places[row, dipole]
            for point in range(len(points)):
                x, y, z = points[point, 0] - px, points[point, 1] - py, points[point, 2] - pz
                distance = math.sqrt(x * x + y * y + z * z)
                inverse = 1 / distance
                x, y, z, near = x * inverse, y * inverse, z * inverse, inverse / k
                size = -k * inverse / (4 * math.pi)
                green = complex(size * math.sin(k * distance), size * math.cos(k * distance))
                across = green * complex(1 - near * near, -near)
                along = green * complex(1 - 3 * near * near, -3 * near)
                curl = green * complex(1, -near)
                a, b = along * (x * ax + y * ay + z * az), along * (x * bx + y * by + z * bz)
                matrix[row, point, 0] += across * ax - a * x - curl * (y * bz - z * by)
                matrix[row, point, 1] += across * ay - a * y - curl * (z * bx - x * bz)
                matrix[row, point, 2] += across * az - a * z - curl * (x * by - y * bx)
                matrix[row, point, 3] -= across * bx - b * x + curl * (y * az - z * ay)
                matrix[row, point, 4] -= across * by - b * y + curl * (z * ax - x * az)
                matrix[row, point, 5] -= across * bz - b * z + curl * (x * ay - y * ax)


def dipole_waves(
    points: RealArray, amplitudes: ComplexArray, k: float, degree: int
) -> ComplexArray:
    """The far-field coefficients (B, 2, modes) of B sets of `amplitudes` (points, 6, B)."""
    grid = FarFieldGrid(degree)
    return grid.coefficients(grid.field(k * points, amplitudes * (-1j * k / (4 * np.pi))))


def probe_dipoles(probe: Probe, frequency: float) -> tuple[RealArray, ComplexArray]:
    """A few points (Q, 3) with amplitudes (Q, 6) that radiate a probe's pattern, in its own frame.

    The points are chosen one at a time, by orthogonal least squares.
    """
    assert probe.waves is not None
    pattern = probe_pattern(probe.waves, np.array([frequency])).recentred()
    k, power = float(pattern.wavenumber[0]), pattern.modes.power_by_degree(pattern.coefficients)
    accuracy = max(_PROBE_ACCURACY, 0.0 if pattern.error is None else float(pattern.error[0]))
    radius = float(least_radius(power, pattern.frequency)[0]) + 1 / k
    shell = unit_vectors(*spiral(_PROBE_CANDIDATES, 0, np.pi))[0]
    points = radius * np.vstack([np.zeros(3), 0.3 * shell, 0.6 * shell, shell])
    modes = Modes(*[math.ceil(k * radius + 3 * (k * radius) ** (1 / 3)) + 4] * 2)
    units = np.eye(6, dtype=complex)[None]
    each = [dipole_waves(point[None], units, k, modes.degree) for point in points]
    columns = np.reshape(each, (len(points), 6, -1))
    wanted = pattern.modes.resize(pattern.coefficients, modes).ravel()
    ridge = _PROBE_RIDGE**2 * float(np.mean(abs(columns) ** 2)) * len(wanted)
    remaining, residual = columns.copy(), wanted.copy()
    chosen: list[int] = []
    while len(chosen) < _MAX_PROBE_POINTS:
        products = remaining.conj() @ remaining.transpose(0, 2, 1) + ridge * np.eye(6)
        overlaps = remaining.conj() @ residual
        gains = (overlaps.conj() * np.linalg.solve(products, overlaps[..., None])[..., 0]).real
        chosen.append(int(np.argmax(gains.sum(axis=1))))
        basis = np.linalg.qr(remaining[chosen[-1]].T)[0]
        remaining -= (remaining @ basis.conj()) @ basis.T
        residual -= basis @ (residual @ basis.conj())
        if np.linalg.norm(residual) <= accuracy * np.linalg.norm(wanted):
            break
    matrix = columns[chosen].reshape(-1, len(wanted)).T
    amplitudes = np.linalg.lstsq(matrix, wanted, rcond=_PROBE_RIDGE / 10)[0]
    return points[chosen], amplitudes.reshape(-1, 6).astype(complex)
