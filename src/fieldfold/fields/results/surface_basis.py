"""The few fields that a surface can radiate into a set of directions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.display import Displayed
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions
from fieldfold.fields.results.enclosing_surface import Surface, is_lone_plane

METHODS = ("default", "svd", "rsvd")
"""The ways to find a basis. A saved basis holds its method's index here, so the order is fixed."""


@dataclass(frozen=True, eq=False)
class Block:
    """Left singular vectors, as columns, with their descending singular values."""

    vectors: ComplexArray
    values: RealArray


@dataclass(frozen=True, eq=False)
class Basis(Displayed):
    """A reduced-order model: the leading left singular vectors of a radiation matrix.

    Attributes:
        frequency: in Hz.
        theta, phi: (K,) the directions, in radians.
        radius: in metres; None for the far field.
        dynamic_range: the least singular value kept, over the largest.
        method: "default", "svd" or "rsvd".
        cell: the spacing of the currents, in metres.
        blocks: for the paper's methods, one with rows for E_theta and E_phi. For the default, one
            for each circular polarisation, or only the first where symmetry gives the second.
    """

    surfaces: tuple[Surface, ...]
    frequency: float
    theta: RealArray = field(repr=False)
    phi: RealArray = field(repr=False)
    radius: float | None
    dynamic_range: float
    method: str
    cell: float
    blocks: tuple[Block, ...] = field(repr=False)

    @property
    def positions(self) -> Positions:
        """The directions and the radius."""
        return Positions(self.theta, self.phi, False, self.radius)

    @property
    def singular_values(self) -> RealArray:
        """(T,) descending, over the largest."""
        values = np.concatenate([block.values for block in self.blocks] * (1 + self._is_symmetric))
        return np.sort(values)[::-1] / values.max()

    @property
    def order(self) -> int:
        """T, the number of modes."""
        return len(self.singular_values)

    def matrix(self) -> ComplexArray:
        """Assemble the basis as one matrix.

        Returns:
            (2 K, T) orthonormal columns, one for each mode, by falling singular value. The first K
            rows are E_theta, and the others E_phi.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> modes = ff.surface_basis("plane:20x20mm", "10GHz").matrix()
            >>> np.allclose(modes.conj().T @ modes, np.eye(modes.shape[1]), atol=1e-4)
            True
        """
        if self.method != "default":
            return self.blocks[0].vectors
        first, second = self.blocks[0], self.blocks[-1]
        other = second.vectors
        if self._is_symmetric:
            lead = unit_vectors(self.theta, self.phi)[0] @ self.surfaces[0].centre
            shift = np.exp(2j * WAVENUMBER_PER_HERTZ * self.frequency * lead)
            other = shift[:, None] * first.vectors.conj()
        order = np.argsort(-np.concatenate([first.values, second.values]), kind="stable")
        places = np.split(np.argsort(order), [len(first.values)])
        modes = np.empty((len(order), 2, len(self.theta)), complex)
        for weights, vectors, place in zip(CIRCULAR, (first.vectors, other), places, strict=True):
            for component, weight in enumerate(weights.conj()):
                modes[place, component] = weight * vectors.T
        return modes.reshape(len(order), -1).T

    @property
    def _is_symmetric(self) -> bool:
        return self.method == "default" and len(self.blocks) == 1


def check_method(method: str, surfaces: Sequence[Surface]) -> None:
    """Refuse a method that does not exist, or does not take these surfaces."""
    if method not in METHODS:
        raise InputError(f"with a surface, the method must be default, svd or rsvd, not {method!r}")
    if method != "default" and not is_lone_plane(surfaces):
        raise InputError(f"{method} is the paper's method, which takes one plane:WxH and no more")
