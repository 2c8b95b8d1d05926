"""Products with the matrix by the single-level fast multipole method, in single precision.

With X from the centre of a target's group to that of a source's, and offsets r and r' from them,

    H0(|r - r' - X|) = mean over directions d of exp(j d . r) T(d) exp(-j d . r')
    T(d) = sum over |n| <= L of (-j)^n Hn(|X|) exp(j n (angle of d - angle of X))

The directions come in opposite pairs, and as a matrix over groups T(-d) is the transpose of T(d),
so only half is stored.

V. Rokhlin, "Rapid solution of integral equations of scattering theory in two dimensions", Journal
of Computational Physics 86(2), 1990.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft

from fieldfold.arrays import BoolArray, ComplexArray, IntArray
from fieldfold.numerics.block_rows import BlockRows
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.hankel import bessels
from fieldfold.numerics.threads import for_each, shared_blocks
from fieldfold.scatter2d.equation import Equation, Matrix, plane_waves
from fieldfold.scatter2d.multipole_kernels import receive, send, translate

_MIN_GROUP, _GROUP_SCALE = 1.5, 0.16
"""A group's length in wavelengths is the second times the root of the perimeter, and at least the
first. The root balances near and far work; the factor affects only the speed."""
_EXCESS_ORDER = 3.0
"""L = kd + c (kd)^(1/3) is the usual excess bandwidth formula. A larger c gives more digits."""
_SEPARATION = 1.45
"""In diameters. The series converges slowly for groups that almost touch, so these count as
near."""


@dataclass(frozen=True, eq=False)
class Groups:
    """Runs of `size` consecutive nodes, the last of which may be short.

    Attributes:
        centres: (G,) in radians of phase.
        order: L, the highest harmonic in a translation.
        is_near: (G, G), symmetric; these pairs of groups interact directly.
    """

    size: int
    centres: ComplexArray
    order: int
    is_near: BoolArray

    @property
    def neighbours(self) -> float:
        """The mean number of groups near a group, itself included."""
        return float(self.is_near.sum()) / len(self.centres)

    @property
    def memory(self) -> float:
        """The bytes that a product built on these groups holds."""
        count = len(self.centres)
        far = count * (self.order + 1) * (count + self.size)
        return 8.0 * (far + count * self.neighbours * self.size**2)


def make_groups(equation: Equation) -> Groups:
    """Groups of a length that balances the work on near and far pairs."""
    points = equation.points
    wavelengths = max(_MIN_GROUP, _GROUP_SCALE * math.sqrt(equation.wavelengths))
    size = round(2 * np.pi * wavelengths / (equation.wavenumber * equation.mesh.step))
    root = math.isqrt(len(points))
    size = min(max(size, root // 4), root)
    count = -(-len(points) // size)
    members = np.pad(points, (0, count * size - len(points)), "edge").reshape(count, size)
    centres = (
        members.real.min(axis=1) + members.real.max(axis=1)
        + 1j * (members.imag.min(axis=1) + members.imag.max(axis=1))
    ) / 2  # fmt: skip
    diameter = 2 * abs(members - centres[:, None]).max()
    order = math.ceil(diameter + _EXCESS_ORDER * diameter ** (1 / 3) + 1)
    # Hankel functions of an order above their argument are large, and would swamp the digits.
    is_near = abs(centres[:, None] - centres) <= max(order + 1, _SEPARATION * diameter)
    is_near[equation.near.rows // size, equation.near.columns // size] = True
    return Groups(size, centres, order, is_near | is_near.T)


class MultipoleProduct:
    """Z, or its transpose, as a function of the rows of (R, N) complex64 arrays."""

    def __init__(self, equation: Equation, groups: Groups, *, transposed: bool = False) -> None:
        self._equation, self._groups, self._transposed = equation, groups, transposed
        count, half = len(groups.centres), groups.order + 1
        directions = np.exp(1j * np.pi * np.arange(2 * half) / half)
        self._directions = directions[:half]
        self._patterns = np.zeros((count, groups.size, half), np.complex64)
        self._translations = np.zeros((half, count, count), np.complex64)
        members = np.split(equation.indices, groups.size * np.arange(1, count))
        neighbours = [
            np.concatenate([members[g] for g in np.flatnonzero(row)]) for row in groups.is_near
        ]
        self._near = BlockRows(neighbours, groups.size)

        def fill(part: slice) -> None:
            for group in range(part.start, part.stop):
                self._fill_near(group, members[group], neighbours[group])
                self._fill_far(group, members[group])

        for_each(fill, shared_blocks(count, 16))
        # A source radiates alike in all directions d, and a row responds with a + b (n . d).
        electric, magnetic = equation.mix
        normals = magnetic * equation.normals
        of_node = np.array(
            [np.full(len(normals), electric), normals.real, normals.imag], np.float32
        )
        of_direction = np.array([np.ones(2 * half), directions.real, directions.imag], np.float32)
        source, row = (np.ones_like(of_node[:1]), of_direction[:1]), (of_node, of_direction)
        self._sender, self._receiver = (row, source) if transposed else (source, row)

    def __call__(self, vectors: Matrix) -> Matrix:
        """The product with each row of `vectors`."""
        vectors = np.ascontiguousarray(vectors)
        count, _, half = self._patterns.shape
        patterns = self._patterns.view(np.float32)
        translations = self._translations.view(np.float32)
        waves = np.empty((2 * half, count, len(vectors)), np.complex64)
        out = self._near(vectors)
        _in_parallel(partial(send, vectors, patterns, *self._sender, waves), count)
        _in_parallel(partial(translate, translations, waves), half)
        _in_parallel(partial(receive, out, patterns, *self._receiver, waves), count)
        return out

    def _fill_near(self, group: int, nodes: IntArray, others: IntArray) -> None:
        self._near.block(group)[:, : len(nodes)] = (
            self._equation.block(others, nodes, np.complex64)
            if self._transposed
            else self._equation.block(nodes, others, np.complex64).T
        )

    def _fill_far(self, group: int, nodes: IntArray) -> None:
        groups, equation, half = self._groups, self._equation, len(self._directions)
        offsets = equation.points[nodes] - groups.centres[group]
        plane_waves(
            offsets, equation.scales[nodes], np.zeros_like(offsets), self._directions,
            np.zeros(half), self._patterns[group],
        )  # fmt: skip
        far = group + np.flatnonzero(~groups.is_near[group, group:])
        harmonics = np.zeros((len(far), 2 * half), np.complex64)
        _harmonics(groups.centres[far] - groups.centres[group], harmonics)
        translation = scipy.fft.ifft(harmonics, overwrite_x=True).T
        self._translations[:, group, far] = translation[:half]
        self._translations[:, far, group] = translation[half:]


def _in_parallel(work: Callable[[int, int], None], count: int) -> None:
    for_each(lambda part: work(part.start, part.stop), shared_blocks(count, 128))


@kernel
def _harmonics(separations: ComplexArray, out: Matrix) -> None:
    """out[i, n] = (-j)^n Hn(|X|) exp(-j n angle of X) / 4, with negative n from the end."""
    work = np.empty((5, len(separations)))
    distance, j0, y0, j1, y1 = work[0], work[1], work[2], work[3], work[4]
    for i in range(len(separations)):
        distance[i] = abs(separations[i])
    bessels(distance, j0, y0, j1, y1)
    for i in range(len(separations)):
        previous, hankel = complex(j0[i], -y0[i]), complex(j1[i], -y1[i])
        inverse = 1 / distance[i]
        unit, forwards, backwards = separations[i] * inverse, 0.25 + 0j, 0.25 + 0j
        out[i, 0] = 0.25 * previous
        for n in range(1, out.shape[1] // 2):
            forwards, backwards = forwards * (-1j * unit.conjugate()), backwards * (-1j * unit)
            out[i, n], out[i, -n] = hankel * forwards, hankel * backwards
            previous, hankel = hankel, 2 * n * inverse * hankel - previous
