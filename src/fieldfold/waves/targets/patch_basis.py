"""Functions for a cut, a sector or one polarisation: products of functions of theta and of phi.

Along either angle, each entry of a target's matrix is band-limited. So a full turn takes a Fourier
series, and an arc takes prolate functions. Spherical harmonics would spend most of their
coefficients on the directions that were not measured.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.fields.coverage import EDGE
from fieldfold.fields.positions import Positions
from fieldfold.fields.targets.sample_order import in_range, listed_directions, within_half_turn
from fieldfold.numerics.prolate import prolates
from fieldfold.numerics.threads import blocks
from fieldfold.waves.targets.entry_channels import Channels

MAX_ARC_BANDWIDTH = 6000.0
"""The degree times half the length. The functions of such an arc take some seconds to find."""
_LEAST_CONCENTRATION = 1e-14
"""The prolate functions that are left out hold less than this share of the power: -140 dB."""
_GROUP_SIZE = 16
"""About so many neighbouring coefficients share one estimate of their power."""


@dataclass(frozen=True)
class Circle:
    """1, and then cos(m phi) and sin(m phi) for each m up to `degree`, times sqrt 2."""

    degree: int

    @property
    def size(self) -> int:
        """How many functions there are."""
        return 2 * self.degree + 1

    @property
    def variances(self) -> RealArray:
        """The variance of each coefficient, for a flat spectrum."""
        return np.ones(self.size)

    def holds(self, angles: RealArray) -> BoolArray:
        """At which angles the functions are defined."""
        return np.ones(len(angles), bool)

    def functions(self, angles: RealArray) -> RealArray:
        """(angles, size)."""
        waves = np.sqrt(2) * np.exp(1j * np.outer(angles, np.arange(1, self.degree + 1)))
        return np.hstack([np.ones((len(angles), 1)), waves.view(float)])

    def spanning(self, step: float) -> RealArray:
        """Angles over the whole range, about `step` apart."""
        return np.linspace(0, 2 * np.pi, round(2 * np.pi / step) + 1)[:-1]


@dataclass(frozen=True)
class Arc:
    """The first `size` prolate functions from `start` over `length`, for orders up to `degree`."""

    start: float
    length: float
    degree: int
    size: int

    @classmethod
    def of(cls, start: float, length: float, degree: int) -> "Arc":
        """With as many functions as the degree needs."""
        shares = prolates(degree * length / 2).concentrations
        size = int(np.argmax(shares < _LEAST_CONCENTRATION * shares[0]))
        return cls(start, length, degree, size)

    @property
    def variances(self) -> RealArray:
        """The variance of each coefficient, for a flat spectrum."""
        return prolates(self.degree * self.length / 2).concentrations[: self.size]

    def holds(self, angles: RealArray) -> BoolArray:
        """At which angles the functions are defined."""
        return (
            abs(within_half_turn(angles - self.start - self.length / 2)) <= self.length / 2 + EDGE
        )

    def functions(self, angles: RealArray) -> RealArray:
        """(angles, size). Beyond the arc they keep the values of its ends."""
        x = np.clip(
            2 * within_half_turn(angles - self.start - self.length / 2) / self.length, -1, 1
        )
        return prolates(self.degree * self.length / 2)(x, self.size)

    def spanning(self, step: float) -> RealArray:
        """Angles over the whole range, about `step` apart."""
        count = max(round(self.length / step), 1) + 1
        return np.sort((self.start + np.linspace(0, self.length, count) + 1e-14) % (2 * np.pi))


@dataclass(frozen=True)
class Cuts:
    """Separate angles, between which nothing is known."""

    angles: tuple[float, ...]
    degree = 0

    @property
    def size(self) -> int:
        """How many functions there are."""
        return len(self.angles)

    @property
    def variances(self) -> RealArray:
        """The variance of each coefficient, for a flat spectrum."""
        return np.ones(self.size)

    def holds(self, angles: RealArray) -> BoolArray:
        """At which angles the functions are defined."""
        return np.asarray(self.functions(angles).any(axis=1))

    def functions(self, angles: RealArray) -> RealArray:
        """(angles, size), each zero off its own cut."""
        distance = abs(within_half_turn(angles[:, None] - np.array(self.angles)))
        is_nearest = distance == distance.min(axis=1, keepdims=True)
        return np.sqrt(self.size) * (is_nearest & (distance <= EDGE))

    def spanning(self, step: float) -> RealArray:
        """The cuts."""
        return np.array(self.angles)


Axis = Circle | Arc | Cuts


@dataclass(frozen=True)
class PatchBasis:
    """Coefficients (channels, theta functions, phi functions), flattened.

    Attributes:
        measured: which entries it holds, of the four of a matrix or the two of a vector.
    """

    theta: Axis
    phi: Axis
    measured: tuple[bool, ...]

    @cached_property
    def channels(self) -> Channels:
        """The mixtures of the entries that are expanded."""
        return Channels(self.measured)

    @property
    def degree(self) -> int:
        """The highest order along either angle."""
        return max(self.theta.degree, self.phi.degree)

    @property
    def shape(self) -> tuple[int, int]:
        """The channels, and the coefficients of each."""
        return len(self.channels), self.theta.size * self.phi.size

    @property
    def table_shape(self) -> tuple[int, int]:
        """The shape of `table`."""
        short, long = sorted((self.theta.size, self.phi.size))
        return len(self.channels) * short, long

    @property
    def table(self) -> IntArray:
        """The places of the coefficients, in rows along which their size changes slowly."""
        places = np.arange(np.prod(self.shape)).reshape(-1, self.theta.size, self.phi.size)
        places = places.swapaxes(1, 2) if self.theta.size > self.phi.size else places
        return places.reshape(self.table_shape)

    @property
    def groups(self) -> IntArray:
        """A number for each coefficient, shared by those that are expected to be of like size."""
        sizes = len(self.channels), self.theta.size, self.phi.size
        side = _GROUP_SIZE if min(sizes[1:]) < 4 else round(_GROUP_SIZE**0.5)
        channel, row, column = np.indices(sizes).reshape(3, -1)
        places = np.ravel_multi_index((channel, row // side, column // side), sizes)
        return np.unique(places, return_inverse=True)[1]

    @property
    def parity_phases(self) -> ComplexArray:
        """Ones: a patch has no symmetry that would make a point source's coefficients real."""
        return np.ones(int(np.prod(self.shape)), complex)

    @property
    def variances(self) -> RealArray:
        """The variance of each column of the design, for a field with a flat spectrum."""
        return np.outer(self.theta.variances, self.phi.variances).ravel()

    def spanning(self, step: float) -> Positions:
        """A grid over the whole patch, with its directions about `step` apart."""
        theta = self.theta.spanning(step)
        if isinstance(self.theta, Circle):
            theta = np.linspace(0, np.pi, max(round(np.pi / step), 1) + 1)
        return Positions(theta, self.phi.spanning(step), True, None)

    def holds(self, theta: RealArray, phi: RealArray) -> BoolArray:
        """For each direction of a list, whether it lies on the patch."""
        theta, phi, _ = in_range(theta, phi)
        return self.theta.holds(theta) & self.phi.holds(phi)

    def designs(self, theta: RealArray, phi: RealArray) -> list[RealArray]:
        """The one matrix from any channel's coefficients to its values at directions in range."""
        products = self.theta.functions(theta)[:, :, None] * self.phi.functions(phi)[:, None]
        return [products.reshape(len(theta), -1)]

    def synthesis(self, coefficients: ComplexArray, positions: Positions) -> ComplexArray:
        """The entries (B, entries, directions...) of coefficients (B, size); NaN off the patch."""
        shaped = coefficients.reshape(-1, len(self.channels), self.theta.size, self.phi.size)
        listed = listed_directions(positions)
        theta, phi, sign = in_range(*listed)
        if positions.is_grid and (sign > 0).all():
            rows = self.theta.functions(theta[:: len(positions.phi)])
            values = rows @ shaped @ self.phi.functions(positions.phi).T
        else:
            values = np.empty((*shaped.shape[:2], len(theta)), complex)
            for part in blocks(len(theta), 2**22 // max(shaped[..., 0].size, self.phi.size)):
                rings = shaped @ self.phi.functions(phi[part]).T
                values[..., part] = (rings * self.theta.functions(theta[part]).T).sum(axis=2)
            # Past a pole a vector changes its sign, and a matrix does not.
            values *= sign ** (len(self.measured) // 2)
        values = values.reshape(*shaped.shape[:2], -1)
        values[..., ~self.holds(*listed)] = complex(np.nan, np.nan)
        shape = np.broadcast(*positions.angles()).shape
        return self.channels.to_entries(values.reshape(*shaped.shape[:2], *shape))
