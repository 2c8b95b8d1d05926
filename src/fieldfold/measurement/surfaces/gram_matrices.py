"""A A^H for one circular polarisation of the radiation matrix A, a few rows at a time."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack
from scipy.spatial import KDTree

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions
from fieldfold.measurement.surfaces.radiation_matrix import (
    STORED_BYTES,
    SourcePoints,
    radiation_matrix,
)
from fieldfold.measurement.surfaces.rooftops import Rooftops
from fieldfold.numerics.pivoted_cholesky import Gram
from fieldfold.numerics.threads import blocks

_SAME = 1e-9
"""Unit vectors that are closer than this differ only by rounding."""


class PlaneGram:
    """For rooftops and the far field, where an entry is a sum of two products.

    With a the response of one rooftop, it is a conj(a') Dx Dy for each direction of current. The
    Dirichlet kernels D, which sum over the lattice, are products of small real matrices.
    """

    def __init__(self, rooftops: Rooftops, wavenumber: float, positions: Positions) -> None:
        outward = unit_vectors(positions.theta, positions.phi)[0]
        self._terms: list[tuple[ComplexArray, RealArray, RealArray]] = []
        for axis in (0, 1):
            one = rooftops.single(axis)
            response = radiation_matrix(one, wavenumber, positions, CIRCULAR[:1], CIRCULAR[:1])
            x, y = (
                _waves(wavenumber * outward[:, along], places)
                for along, places in enumerate(rooftops.centres(axis))
            )
            self._terms.append((response.sum(axis=1), x, y))
        self.block_size = max(96, positions.count // 64)

    def diagonal(self) -> RealArray:
        """See `Gram`."""
        parts = [abs(a) ** 2 * (x * x).sum(axis=1) * (y * y).sum(axis=1) for a, x, y in self._terms]
        return parts[0] + parts[1]

    def entries(self, rows: IntArray, columns: IntArray | None = None) -> ComplexArray:
        """See `Gram`."""
        at = slice(None) if columns is None else columns
        first, second = (
            np.outer(a[rows], a[at].conj()) * ((x[rows] @ x[at].T) * (y[rows] @ y[at].T))
            for a, x, y in self._terms
        )
        first += second
        return first


def _waves(wavenumbers: RealArray, places: RealArray) -> RealArray:
    """W with W W^T the sum of exp(j (k - k') x) over `places`, which are symmetric about 0."""
    phases = np.outer(wavenumbers, places[len(places) // 2 :])
    waves = np.sqrt(2) * np.hstack([np.cos(phases), np.sin(phases)])
    waves[:, 0] /= np.sqrt(1 + len(places) % 2)
    return waves


class SurfaceGram:
    """For any currents and any radius, from the radiation matrix itself."""

    def __init__(
        self, emitters: SourcePoints, wavenumber: float, positions: Positions, hand: int
    ) -> None:
        weights = CIRCULAR[hand : hand + 1]
        self._rows: Callable[[slice | IntArray], ComplexArray] = lambda index: radiation_matrix(
            emitters, wavenumber, positions.subset(index), weights, weights
        )
        self._parts: Sequence[slice] = blocks(positions.count, 1 + 2**22 // len(emitters))
        self.block_size = positions.count // 16
        if 32.0 * positions.count * len(emitters) <= STORED_BYTES:
            self._rows, self.block_size = self._rows(slice(None)).__getitem__, 128

    def diagonal(self) -> RealArray:
        """See `Gram`."""
        parts = (self._rows(part).view(float) for part in self._parts)
        return np.concatenate([np.einsum("ij,ij->i", part, part) for part in parts])

    def entries(self, rows: IntArray, columns: IntArray | None = None) -> ComplexArray:
        """See `Gram`."""
        left = self._rows(rows).conj()
        parts = self._parts if columns is None else [columns]
        return np.hstack([left @ self._rows(part).T for part in parts]).conj()


def real_frames(positions: Positions) -> list[csc_array]:
    """Sparse matrices Q, whose columns together are a unitary one, with each Q^H G Q real.

    G is the Gram matrix of a centred plane. Mirroring y conjugates it, so that it is real in a
    basis of sums and differences. A half turn about z leaves it as it is, which splits it in two.
    Each saves three quarters of the work.

    There are none if the directions have no mirror images among them.
    """
    size = positions.count
    if (mirror := _images(positions, [1, -1, 1])) is None:
        return []
    turn, identity = _images(positions, [-1, -1, 1]), eye_array(size, format="csc")
    least = np.minimum(np.arange(size), mirror.indices)
    halves = [identity]
    if turn is not None:
        least, halves = np.minimum(least, least[turn.indices]), [identity + turn, identity - turn]
    frames = []
    for half in halves:
        first = half[:, np.unique(least)]
        frame = hstack([first + mirror @ first, 1j * (first - mirror @ first)], format="csc")
        sizes = np.sqrt((abs(frame) ** 2).sum(axis=0))
        frames.append(csc_array(frame[:, sizes > 0] / sizes[sizes > 0]))
    return [frame for frame in frames if frame.shape[1]]


def _images(positions: Positions, signs: list[int]) -> csc_array | None:
    """The signed permutation that a reflection of the axes makes of the directions, if any."""
    outward, e_theta, _ = unit_vectors(positions.theta, positions.phi)
    distance, image = KDTree(outward).query(outward * signs)
    # At a pole the image's theta_hat may be the reverse of the one in the list.
    sense, size = (e_theta * signs * e_theta[image]).sum(axis=1), len(image)
    if max(distance.max(), 1 - abs(sense).min()) > _SAME or len(set(image)) < size:
        return None
    return csc_array((np.rint(sense), image, np.arange(size + 1)), shape=(size, size))


class RealGram:
    """Q^H G Q, for one of the `real_frames`."""

    def __init__(self, gram: Gram, frame: csc_array) -> None:
        self._gram, self._frame = gram, frame
        self.block_size = max(64, frame.shape[1] // 64)

    def diagonal(self) -> RealArray:
        """See `Gram`."""
        parts = [np.arange(part.start, part.stop) for part in blocks(self._frame.shape[1], 64)]
        return np.maximum(np.concatenate([self.entries(at, at).diagonal() for at in parts]), 0)

    def entries(self, rows: IntArray, columns: IntArray | None = None) -> RealArray:
        """See `Gram`."""
        left = self._frame[:, rows]
        right = self._frame if columns is None else self._frame[:, columns]
        used, wanted = np.unique(left.indices), None
        if columns is not None:
            right = right[wanted := np.unique(right.indices)]
        inner: ComplexArray = left[used].conj().T @ self._gram.entries(used, wanted)
        return np.ascontiguousarray((inner @ right).real)
