"""Products with the matrix by the single-level fast multipole method, in single precision.

With X from the centre of a target's group to that of a source's, and offsets r and r' from them,

    H0(|r - r' - X|) = mean over directions d of exp(j d . r) T(d) exp(-j d . r')
    T(d) = sum over |n| <= L of (-j)^n Hn(|X|) exp(j n (angle of d - angle of X))

The directions come in opposite pairs, and as a matrix over groups T(-d) is the transpose of T(d),
so only half is stored.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from fieldfold.arrays import BoolArray, ComplexArray, IntArray
from fieldfold.numerics.batched import in_groups, times, times_transposed, ungrouped
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.hankel import bessels
from fieldfold.numerics.threads import for_each, shared_blocks
from fieldfold.scatter2d.equation import Equation, Matrix, plane_waves

_BATCH = 96
"""Groups or directions in one call."""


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
        count, directions = len(self.centres), 2 * self.order + 2
        far = count * directions * (count / 2 + self.size)
        return 8.0 * (far + count * self.neighbours * self.size**2)


def make_groups(equation: Equation) -> Groups:
    """Groups of a length that balances the work on near and far pairs."""
    points = equation.points
    wavelengths = max(1.5, 0.16 * math.sqrt(equation.wavelengths))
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
    order = math.ceil(diameter + 3.0 * diameter ** (1 / 3) + 1)
    # Hankel functions of an order above their argument are large, and would swamp the digits.
    is_near = abs(centres[:, None] - centres) <= max(order + 1, 1.45 * diameter)
    is_near[equation.near.rows // size, equation.near.columns // size] = True
    return Groups(size, centres, order, is_near | is_near.T)


class MultipoleProduct:
    """Z, or its transpose, as a function of the rows of (R, N) complex64 arrays."""

    def __init__(self, equation: Equation, groups: Groups, *, transposed: bool = False) -> None:
        self._equation, self._groups, self._transposed = equation, groups, transposed
        count, half = len(groups.centres), groups.order + 1
        self._directions = np.exp(1j * np.pi * np.arange(2 * half) / half)
        self._patterns = np.zeros((count, groups.size, 2 * half), np.complex64)
        self._translations = np.zeros((half, count, count), np.complex64)
        # Groups with equally many neighbours are multiplied together.
        degrees = groups.is_near.sum(axis=1)
        self._near = []
        for degree in np.unique(degrees):
            alike = np.flatnonzero(degrees == degree)
            for part in shared_blocks(len(alike), _BATCH):
                neighbours = np.nonzero(groups.is_near[alike[part]])[1].reshape(-1, degree)
                shape = (len(neighbours), degree * groups.size, groups.size)
                self._near.append((alike[part], neighbours, np.zeros(shape, np.complex64)))
        for_each(self._fill_near, range(len(self._near)))
        for_each(self._fill_far, shared_blocks(count, 16))

        # A row's response to a plane wave is a sum of three terms, each of which is a factor of
        # the node times a factor of the direction.
        electric, magnetic = equation.mix
        normals = magnetic * equation.normals
        of_node = np.stack([np.full(len(normals), electric), normals.real, normals.imag])
        self._of_node = in_groups(of_node.astype(np.float32), groups.size)[:, :, None]
        of_direction = [np.ones(2 * half), self._directions.real, self._directions.imag]
        self._of_direction = np.array(of_direction, np.complex64)[:, None]

    def __call__(self, vectors: Matrix) -> Matrix:
        """The product with each row of `vectors`."""
        count, size, directions = self._patterns.shape
        grouped = in_groups(vectors, size)
        leaving, arriving = np.empty((2, count, len(vectors), directions), np.complex64)
        out = np.empty_like(grouped)

        def send(part: slice) -> None:
            leaving[part] = self._send(grouped[part], part)

        def translate(part: slice) -> None:
            opposite = slice(part.start + directions // 2, part.stop + directions // 2)
            matrices = self._translations[part]
            arriving.T[part] = times_transposed(leaving.T[opposite], matrices)
            arriving.T[opposite] = times(leaving.T[part], matrices)

        def receive(part: slice) -> None:
            out[part] = self._receive(arriving[part], part)

        def add_near(batch: tuple[IntArray, IntArray, Matrix]) -> None:
            targets, neighbours, blocks = batch
            sources = grouped[neighbours].swapaxes(1, 2).reshape(len(targets), len(vectors), -1)
            out[targets] += times(sources, blocks)

        for_each(send, shared_blocks(count, _BATCH))
        for_each(translate, shared_blocks(directions // 2, _BATCH))
        for_each(receive, shared_blocks(count, _BATCH))
        for_each(add_near, self._near)
        return ungrouped(out, vectors.shape[1])

    def _send(self, grouped: Matrix, part: slice) -> Matrix:
        if not self._transposed:
            return times(grouped, self._patterns[part])
        count, rows, size = grouped.shape
        terms = (self._of_node[part] * grouped[:, None]).reshape(count, -1, size)
        waves = times(terms, self._patterns[part]).reshape(count, 3, rows, -1)
        return (waves * self._of_direction).sum(axis=1)

    def _receive(self, arriving: Matrix, part: slice) -> Matrix:
        if self._transposed:
            return times_transposed(arriving, self._patterns[part])
        count, rows, directions = arriving.shape
        terms = (self._of_direction * arriving[:, None]).reshape(count, -1, directions)
        fields = times_transposed(terms, self._patterns[part]).reshape(count, 3, rows, -1)
        return (fields * self._of_node[part]).sum(axis=1)

    def _fill_near(self, index: int) -> None:
        size, equation = self._groups.size, self._equation
        for group, neighbours, block in zip(*self._near[index], strict=True):
            own = equation.indices[group * size : (group + 1) * size]
            others = (neighbours[:, None] * size + np.arange(size)).ravel()
            others = others[others < len(equation)]
            block[: len(others), : len(own)] = (
                equation.block(others, own, np.complex64)
                if self._transposed
                else equation.block(own, others, np.complex64).T
            )

    def _fill_far(self, part: slice) -> None:
        groups, equation = self._groups, self._equation
        half = groups.order + 1
        for group in range(part.start, part.stop):
            own = slice(group * groups.size, (group + 1) * groups.size)
            offsets = equation.points[own] - groups.centres[group]
            plane_waves(
                offsets, equation.scales[own], np.zeros_like(offsets), self._directions,
                np.zeros(2 * half), self._patterns[group],
            )  # fmt: skip
            far = group + np.flatnonzero(~groups.is_near[group, group:])
            harmonics = np.zeros((len(far), 2 * half), np.complex64)
            _harmonics(groups.centres[far] - groups.centres[group], harmonics)
            translation = scipy.fft.ifft(harmonics, overwrite_x=True).T
            self._translations[:, group, far] = translation[:half]
            self._translations[:, far, group] = translation[half:]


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
