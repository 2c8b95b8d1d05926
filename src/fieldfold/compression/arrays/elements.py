"""Which ports share an element, and where the elements are."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import connected_components

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.compression.arrays.element_fields import ElementFields
from fieldfold.fields.meaning import Medium

_EXACT_REACH, _FOUND_REACH = 0.05, 0.2
"""Ports within so many shortest wavelengths share an element. Coupling pulls a phase centre by
about 0.06 wavelengths, so those that were found need more."""
_DISAGREEMENT = 0.25
"""Given positions that are so many wavelengths from the phase centres are not used for the code."""
_DAMPING, _LONGEST_STEP = 1e-3, 0.5
"""A step on the positions is damped, and held to so many radians, where it is nearly linear."""


def trusted_positions(
    given: RealArray | None, centres: RealArray, wavelength: float
) -> RealArray | None:
    """The `given` positions (N, 3), if the ports' phase `centres` agree with them.

    All may be off by the same amount, as when they are counted from a corner of the array.
    """
    if given is None:
        return None
    offset = (centres - given).mean(axis=0)
    if np.sqrt(((centres - given - offset) ** 2).sum(axis=1).mean()) > _DISAGREEMENT * wavelength:
        return None
    return given + offset * (abs(offset) > _DISAGREEMENT * wavelength / 2)


def grouped(points: RealArray, wavelength: float, *, are_exact: bool) -> tuple[RealArray, IntArray]:
    """The elements' positions (E, 3), and the element (N,) of each of the ports at `points`."""
    reach = wavelength * (_EXACT_REACH if are_exact else _FOUND_REACH)
    is_near = np.array([np.linalg.norm(points - point, axis=1) < reach for point in points])
    count, of_port = connected_components(is_near, directed=False)
    positions = np.array([points[of_port == element].mean(axis=0) for element in range(count)])
    return positions, of_port.astype(np.int64)


class PositionEquations:
    """A Gauss-Newton step on the positions, in which each port moves only its own element."""

    def __init__(self, of_port: IntArray, medium: Medium) -> None:
        self._of_port, self._axes = of_port, 2 if medium.has_ground else 3
        self._normal = np.zeros((of_port.max() + 1, 3, 3))
        self._slopes, self._wavenumber = np.zeros(self._normal.shape[:2]), 0.0

    def add(
        self,
        fields: ElementFields,
        amplitudes: ComplexArray,
        residual: ComplexArray,
        factor: ComplexArray | None = None,
    ) -> None:
        """One frequency's `amplitudes` (E Q, N), and the fields (N, 2, G) that they leave.

        With the Cholesky `factor` of the modes' overlaps, the amplitudes may change as well.
        """
        count, self._wavenumber = len(residual), max(self._wavenumber, fields.wavenumber)
        own = amplitudes.reshape(len(self._normal), -1, count)[self._of_port, :, np.arange(count)]
        field = np.tensordot(own, fields.local, 1) * fields.phases[self._of_port, None]
        along = 1j * fields.wavenumber * fields.places.grid.outward * (np.arange(3) < self._axes)
        slopes = (np.einsum("pcr,pcr->pr", field.conj(), residual) @ along.conj()).real
        squares = (along.conj()[:, :, None] * along[:, None]).real
        normal = np.tensordot((abs(field) ** 2).sum(axis=1), squares, 1)
        if factor is not None:
            each = [
                solve_triangular(factor, fields.adjoint(field * x), lower=True) for x in along.T
            ]
            normal -= np.einsum("iap,jap->pij", np.conj(each), np.array(each)).real
        np.add.at(self._slopes, self._of_port, slopes)
        np.add.at(self._normal, self._of_port, normal)

    def steps(self) -> RealArray:
        """(E, 3) in metres."""
        damping = _DAMPING * np.einsum("eii->e", self._normal)[:, None, None] + 1e-300
        steps = np.linalg.solve(self._normal + damping * np.eye(3), self._slopes[..., None])[..., 0]
        return np.clip(steps, -_LONGEST_STEP / self._wavenumber, _LONGEST_STEP / self._wavenumber)
