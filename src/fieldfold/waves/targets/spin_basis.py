"""Real spin-weighted spherical harmonics, for a matrix or a vector on the whole sphere.

The channels come in pairs (u, v) of spin s: when the unit vectors turn by an angle, the pair turns
by s times that angle. A far field is one pair of spin 1. A monostatic matrix is a pair of spin 0
and a pair of spin 2. With Wigner's d, and coefficients E and B of the pair,

    u -+ j v = sum over n, m of (E -+ j B) sqrt(2n + 1) t(n, |m|, +-sign m) exp(j m phi),
    t(n, m, +) = d(n, m, s; theta),      t(n, m, -) = (-1)^s d(n, m, -s; theta).

The orders m and -m are stored as the factors of a cosine (at +m) and a sine (at -m). So every
function is real, and has a mean square of 1 over the sphere. See Goldberg, Macfarlane, Newman,
Rohrlich and Sudarshan, Journal of Mathematical Physics 8 (1967).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.positions import Positions, solid_angles
from fieldfold.numerics.nufft import FourierPair
from fieldfold.waves.modes import Modes
from fieldfold.waves.targets.entry_channels import Channels
from fieldfold.waves.wigner import wigner_d

_HELICAL = np.array([[1, -1j], [1, 1j]]) / np.sqrt(2)
_DIRECT_POINTS_PER_DEGREE = 12
"""For longer lists, a Fourier series in both angles is quicker than a table at every point."""
_RIDGE = 1e-13
"""Keeps the equations solvable where the rings do not see a harmonic at all."""


@dataclass(frozen=True)
class SpinBasis:
    """Coefficients (pairs, E or B, 1 + modes), flattened. The one in front is that of n = 0.

    Harmonics of a degree below their spin do not exist, and their coefficients are zero.
    """

    modes: Modes
    spins: tuple[int, ...]

    @cached_property
    def channels(self) -> Channels:
        """The pairs, one after another."""
        return Channels((True, True) * len(self.spins))

    @property
    def degree(self) -> int:
        """The highest n."""
        return self.modes.degree

    @property
    def shape(self) -> tuple[int, int]:
        """The channels, and the coefficients of each."""
        return len(self.channels), 1 + self.modes.count

    @cached_property
    def n(self) -> IntArray:
        """The degree of each of a channel's coefficients."""
        return np.append(0, self.modes.n)

    @cached_property
    def m(self) -> IntArray:
        """The order of each of a channel's coefficients."""
        return np.append(0, self.modes.m)

    @property
    def table_shape(self) -> tuple[int, int]:
        """The shape of `table`."""
        return self.shape

    @property
    def table(self) -> IntArray:
        """The places of the coefficients, in rows along which their size changes slowly."""
        return np.arange(np.prod(self.shape)).reshape(self.shape)[:, np.lexsort((self.m, self.n))]

    @property
    def groups(self) -> IntArray:
        """A number for each coefficient, shared by those that are expected to be of like size."""
        return (np.arange(self.shape[0])[:, None] * (self.degree + 1) + self.n).ravel()

    @property
    def parity_phases(self) -> ComplexArray:
        """1 or j for each coefficient, such that a real point source's are real times these."""
        return 1j ** ((np.arange(self.shape[0])[:, None] + self.n).ravel() % 2).astype(complex)

    def limited(self, modes: Modes) -> tuple["SpinBasis", IntArray]:
        """The basis of fewer `modes`, and the places of its coefficients among these."""
        kept = np.append(0, 1 + self.modes.index(modes.n, modes.m))
        places = np.arange(self.shape[0])[:, None] * self.shape[1] + kept
        return SpinBasis(modes, self.spins), places.ravel()

    def synthesis(self, coefficients: ComplexArray, positions: Positions) -> ComplexArray:
        """The entries (B, entries, directions...) of coefficients (B, size)."""
        theta, phi = positions.theta, positions.phi
        orders = np.arange(-self.modes.order, self.modes.order + 1)
        helical = _paired(_HELICAL, self._exponential(coefficients))
        if positions.is_grid:
            values = self._rings(helical, theta) @ np.exp(1j * np.outer(orders, phi))
        elif len(theta) <= _DIRECT_POINTS_PER_DEGREE * self.degree:
            values = np.einsum(
                "bckm,km->bck", self._rings(helical, theta), np.exp(1j * np.outer(phi, orders))
            )
        else:
            values = self._at_many_points(helical, theta, phi)
        return self.channels.to_entries(_paired(_HELICAL.conj().T, values))

    def analysis(self, entries: ComplexArray, grid: Positions) -> tuple[ComplexArray, RealArray]:
        """Least squares by solid angle, on a grid whose `exact_modes` include these.

        Returns:
            The coefficients (B, size), and their variances (size,) for noise of variance 1.
        """
        orders = np.arange(-self.modes.order, self.modes.order + 1)
        fourier = np.exp(-1j * np.outer(grid.phi, orders)) / len(grid.phi)
        rings = _paired(_HELICAL, self.channels.from_entries(entries) @ fourier)
        weights = solid_angles(grid).sum(axis=1)
        helical, variance = np.zeros((len(entries), *self.shape), complex), np.zeros(self.shape)
        for table, uses in self._tables(grid.theta):
            gram = (table * weights) @ table.T + _RIDGE * np.eye(len(table))
            inverse = np.linalg.solve(gram, table * weights)
            for channel, m, places in uses:
                helical[:, channel, places] = rings[:, channel, :, m - orders[0]] @ inverse.T
                pair = slice(channel // 2 * 2, channel // 2 * 2 + 2)
                variance[pair, places] += (inverse**2).sum(axis=1) / (2 * len(grid.phi))
        return self._real(_paired(_HELICAL.conj().T, helical)), variance.ravel()

    def designs(self, theta: RealArray, phi: RealArray) -> list[RealArray]:
        """For each pair, the matrix from its coefficients to u and then v at K directions."""
        helical = np.zeros((len(theta), *self.shape), complex)
        for table, uses in self._tables(theta):
            for channel, m, places in uses:
                helical[:, channel, places] = (table * np.exp(1j * m * phi)).T
        # The functions change to cosines and sines by the transpose of the coefficients' change.
        pairs = self._real(helical.conj()).conj().reshape(len(theta), len(self.spins), 2, -1)
        functions = np.einsum("hu,kphi,he->pukei", _HELICAL.conj(), pairs, _HELICAL).real
        return list(functions.reshape(len(self.spins), 2 * len(theta), -1))

    @property
    def variances(self) -> RealArray:
        """The variance of each column of a design, for a field with a flat spectrum."""
        return np.ones(2 * self.shape[1])

    def _tables(
        self, theta: RealArray
    ) -> Iterator[tuple[RealArray, list[tuple[int, int, IntArray]]]]:
        """Each table (degrees, theta), with the helical channels, orders and places it serves."""
        for order in range(self.modes.order + 1):
            for pair, spin in enumerate(self.spins):
                n = np.arange(max(order, spin), self.degree + 1)
                tables = wigner_d(self.degree, order, [spin, -spin], theta)[:, n]
                tables *= np.sqrt(2 * n + 1)[:, None]
                for side in (0, 1) if len(n) else ():
                    uses = [
                        (2 * pair + (side ^ (m < 0)), m, self._places(m)[-len(n) :])
                        for m in {order, -order}
                    ]
                    yield tables[side] * (-1) ** (spin * side), uses

    def _places(self, m: int) -> IntArray:
        span = self.modes.span(m)
        places = np.arange(span.start, span.stop) + 1
        return places if m else np.append(0, places)

    def _rings(self, helical: ComplexArray, theta: RealArray) -> ComplexArray:
        """The factor of each exp(j m phi) on each ring: (B, channels, theta, orders)."""
        order = self.modes.order
        rings = np.zeros((2 * order + 1, *helical.shape[:2], len(theta)), complex)
        for table, uses in self._tables(theta):
            for channel, m, places in uses:
                rings[order + m, :, channel] = helical[:, channel, places] @ table
        return np.ascontiguousarray(np.moveaxis(rings, 0, -1))

    def _at_many_points(
        self, helical: ComplexArray, theta: RealArray, phi: RealArray
    ) -> ComplexArray:
        """Continued round a whole circle of theta, each channel is a Fourier series."""
        count = 2 * self.degree + 1
        fourier = FourierPair(
            (count, 2 * self.modes.order + 1), theta % (2 * np.pi), phi % (2 * np.pi)
        )
        values = np.empty((*helical.shape[:2], len(theta)), complex)
        rings = self._rings(helical, np.linspace(0, 2 * np.pi, count + 1)[:-1])
        for each, out in zip(rings, values, strict=True):
            series = np.fft.fftshift(np.fft.fft(each, axis=1, norm="forward"), axes=1)
            for first in range(0, len(each), 2):
                fourier.forward(np.moveaxis(series[first : first + 2], 0, -1), *out[first:][:2])
        return values

    @cached_property
    def _mirror(self) -> tuple[IntArray, ComplexArray, ComplexArray]:
        """The place of -m, and the weights of a coefficient and its opposite in exp(j m phi)."""
        opposite = np.append(0, 1 + self.modes.index(self.modes.n, -self.modes.m))
        own = np.select([self.m > 0, self.m < 0], [0.5**0.5, 1j * 0.5**0.5], 1)
        other = np.select([self.m > 0, self.m < 0], [-1j * 0.5**0.5, 0.5**0.5], 0)
        return opposite, own, other

    def _exponential(self, coefficients: ComplexArray) -> ComplexArray:
        opposite, own, other = self._mirror
        shaped = coefficients.reshape(-1, *self.shape)
        return own * shaped + other * shaped[..., opposite]

    def _real(self, exponential: ComplexArray) -> ComplexArray:
        opposite, own, other = self._mirror
        shaped = own.conj() * exponential + (other.conj() * exponential)[..., opposite]
        return shaped.reshape(len(shaped), -1)


def _paired(matrix: np.ndarray, values: ComplexArray) -> ComplexArray:
    """A 2 x 2 `matrix` applied to each pair of channels of (B, channels, ...)."""
    return (matrix @ values.reshape(len(values), values.shape[1] // 2, 2, -1)).reshape(values.shape)


def spins_of(entries: int) -> tuple[int, ...]:
    """The spins of the pairs of a matrix, which has 4 `entries`, or of a vector, which has 2."""
    return (0, 2) if entries == 4 else (1,)
