"""A centred plane's Gram matrix as small real blocks, where the directions share its symmetry.

Mirroring y conjugates the matrix, so that it is real in a basis of sums and differences. A half
turn about z leaves it as it is, which splits it in two. Each saves three quarters of the work.
"""

import numpy as np
from scipy.sparse import csc_array, eye_array, hstack
from scipy.spatial import KDTree

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.numerics.pivoted_cholesky import Gram
from fieldfold.numerics.threads import blocks

_SAME = 1e-9


def real_frames(positions: Positions) -> list[csc_array]:
    """Sparse matrices Q, whose columns together are a unitary one, with each Q^H G Q real.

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
