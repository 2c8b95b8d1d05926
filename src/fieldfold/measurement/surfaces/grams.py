"""A A^H for one circular polarisation of the radiation matrix A."""

from collections.abc import Callable, Sequence

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions
from fieldfold.measurement.surfaces.radiation_matrix import (
    STORED_BYTES,
    Emitters,
    radiation_matrix,
)
from fieldfold.measurement.surfaces.rooftops import Rooftops
from fieldfold.numerics.threads import blocks


class PlaneGram:
    """For rooftops and the far field, where an entry is a sum of two products.

    With a the response of one rooftop, it is a conj(a') Dx Dy for each direction of current. The
    Dirichlet kernels D, which sum over the lattice, are products of small real matrices.
    """

    block_size = 96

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
        self.block_size = max(self.block_size, positions.count // 64)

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
        self, emitters: Emitters, wavenumber: float, positions: Positions, hand: int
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
