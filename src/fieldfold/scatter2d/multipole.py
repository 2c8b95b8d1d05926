"""Products with the matrix by the single-level fast multipole method, in single precision.

Between groups of nodes whose centres are X apart, with offsets r and r' from those centres,

    H0(|X + r - r'|) = mean over directions d of exp(-j d . r) T(d) exp(+j d . r')
    T(d) = sum over |n| <= L of (-j)^n Hn(|X|) exp(j n (angle of d - angle of X))

The directions come in opposite pairs, and T for the second of a pair is the transpose of T for
the first, so only half is stored.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from fieldfold.arrays import BoolArray, ComplexArray
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.hankel import bessels
from fieldfold.numerics.threads import for_each, shared_blocks
from fieldfold.scatter2d.equation import Equation, Matrix, plane_waves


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
    def memory(self) -> float:
        """The bytes that a product built on these groups holds."""
        count, directions = len(self.centres), 2 * self.order + 2
        far = count * directions * (count / 2 + self.size)
        return 8.0 * (far + int(self.is_near.sum()) * self.size**2)


def make_groups(equation: Equation) -> Groups:
    """Groups of a length that balances the work on near and far pairs."""
    points = equation.points
    wavelengths = max(1.5, 0.16 * math.sqrt(equation.wavelengths))
    size = round(2 * np.pi * wavelengths / (equation.wavenumber * equation.mesh.step))
    size = min(size, math.ceil(math.sqrt(len(points))))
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
    """Z, or its transpose, as a function of (N, R) complex64 arrays."""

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
            for part in shared_blocks(len(alike), 64):
                neighbours = np.nonzero(groups.is_near[alike[part]])[1].reshape(-1, degree)
                blocks = np.zeros(
                    (len(neighbours), groups.size, degree * groups.size), np.complex64
                )
                self._near.append((alike[part], neighbours, blocks))
        for_each(self._fill_near, range(len(self._near)))
        for_each(self._fill_far, shared_blocks(count, 16))

        # A row's response to a plane wave is a sum of three terms, each of which is a factor of
        # the node times a factor of the direction.
        electric, magnetic = equation.mix
        normals = np.pad(equation.normals, (0, count * groups.size - len(equation)))
        factors = [
            np.full(len(normals), electric),
            magnetic * normals.real,
            magnetic * normals.imag,
        ]
        self._of_node = np.stack(factors, -1, dtype=np.float32).reshape(count, groups.size, 3, 1)
        factors = [np.ones(2 * half), self._directions.real, self._directions.imag]
        self._of_direction = np.stack(factors, -1, dtype=np.float32)[:, :, None]

    def __call__(self, vectors: Matrix) -> Matrix:
        """The product with the columns of `vectors`."""
        count, size, _ = self._patterns.shape
        grouped = np.zeros((count, size, vectors.shape[1]), np.complex64)
        grouped.reshape(count * size, -1)[: len(vectors)] = vectors
        out = np.empty_like(grouped)

        def near() -> None:
            for targets, neighbours, blocks in self._near:
                sources = grouped[neighbours].reshape(len(targets), blocks.shape[2], -1)
                out[targets] = blocks @ sources

        far: list[Matrix] = []
        for_each(lambda work: work(), [lambda: far.append(self._far(grouped)), near])
        return (out + far[0]).reshape(count * size, -1)[: len(vectors)]

    def _far(self, grouped: Matrix) -> Matrix:
        # Z is R T P', where P holds exp(j d . r) and R is P times the rows' response. T(d) is
        # stored to take a wave that leaves along -d to one that arrives from d, and is symmetric
        # under the exchange of the two groups together with the reversal of d.
        count, size, directions = self._patterns.shape
        half = directions // 2
        terms: Matrix
        if self._transposed:
            terms = (self._of_node * grouped[:, :, None]).reshape(count, size, -1)
            terms = (self._patterns.mT @ terms).reshape(count, directions, 3, -1)
            leaving = _combine(self._of_direction, terms)
        else:
            leaving = self._patterns.mT @ grouped
        leaving = leaving.swapaxes(0, 1)
        arriving = np.empty((count, directions, grouped.shape[2]), np.complex64)
        np.matmul(self._translations, leaving[half:], out=arriving.swapaxes(0, 1)[:half])
        np.matmul(self._translations.mT, leaving[:half], out=arriving.swapaxes(0, 1)[half:])
        if self._transposed:
            return self._patterns @ arriving
        terms = (self._of_direction * arriving[:, :, None]).reshape(count, directions, -1)
        return _combine(self._of_node, (self._patterns @ terms).reshape(count, size, 3, -1))

    def _fill_near(self, index: int) -> None:
        size, equation = self._groups.size, self._equation
        for group, neighbours, block in zip(*self._near[index], strict=True):
            own = equation.indices[group * size : (group + 1) * size]
            others = (neighbours[:, None] * size + np.arange(size)).ravel()
            others = others[others < len(equation)]
            block[: len(own), : len(others)] = (
                equation.block(others, own, np.complex64).T
                if self._transposed
                else equation.block(own, others, np.complex64)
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


def _combine(factors: Matrix, terms: Matrix) -> Matrix:
    """The sum over the last axis but one, which has three entries, of factors times terms."""
    return (factors.mT @ terms.view(np.float32)).view(np.complex64)[..., 0, :]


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
