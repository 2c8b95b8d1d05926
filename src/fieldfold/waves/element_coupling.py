"""How the same few patterns couple and overlap when they radiate from many places.

With b_q the patterns and d = x_e - x_f, both are sums over the scalar harmonics of a product of
two patterns, as in the diagonal translator of the fast multipole method:

    4 pi sum over l and m of (-j)^l z_l(k |d|) conj(Y_lm(d_hat)) integral(Y_lm product).

For the overlap of the far fields, z is the spherical Bessel function and the product is
conj(b_q(r)) . b_p(r). For the reaction of the field of p at x_f on the currents of q at x_e, z is
the outgoing Hankel function and the product is b_q(-r) . b_p(r).
"""

import numpy as np
from scipy.special import spherical_jn

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.directions import spherical_coordinates
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid
from fieldfold.waves.ring_transform import angular_functions

_NEAREST = 1e-6
"""k d is held above this, so that the Hankel functions of two points that coincide stay finite."""


class Coupling:
    """Matrices (E Q, E Q) between Q patterns of `modes` at each of E `positions` in metres."""

    def __init__(self, positions: RealArray, modes: Modes) -> None:
        self._count, self._modes, self._degree = len(positions), modes, 2 * modes.degree
        self._pairs = np.triu_indices(self._count, 1)
        offsets = positions[self._pairs[0]] - positions[self._pairs[1]]
        self._distance, theta, phi = spherical_coordinates(offsets)
        self._towards = [each.conj().T for each in _harmonics(self._degree, theta, phi)]
        theta, phi = gauss_legendre_grid(self._degree)
        self._transform = GridTransform(modes, theta, phi)
        weights = np.polynomial.legendre.leggauss(len(theta))[1] * (2 * np.pi / len(phi))
        on_grid = _harmonics(self._degree, theta.repeat(len(phi)), np.tile(phi, len(theta)))
        self._analysis = [each * weights.repeat(len(phi)) for each in on_grid]

    def overlaps(self, patterns: ComplexArray, wavenumber: float) -> ComplexArray:
        """The inner products over the sphere of the far fields of `patterns` (Q, 2, modes)."""
        x, degrees = wavenumber * self._distance, np.arange(self._degree + 1)
        radial = _hankel(self._degree, x).real
        # Where the degree is above x, the real part is lost in the rounding of the imaginary one.
        radial[:, x < self._degree] = spherical_jn(degrees[:, None], x[x < self._degree])
        field = self._fields(patterns)
        blocks, rows = (
            self._blocks(field.conj(), field, radial),
            patterns.reshape(len(patterns), -1),
        )
        return self._matrix(blocks, blocks.conj(), rows.conj() @ rows.T)

    def reactions(
        self, patterns: ComplexArray, wavenumber: float, limit: RealArray
    ) -> ComplexArray:
        """The symmetric matrix of reactions, with none between the patterns of one place.

        The sum diverges for close pairs unless it is cut. Each pair's terms fade out over the one
        degree below `limit[0] + limit[1] d`.
        """
        degrees = np.arange(self._degree + 1)[:, None]
        radial = _hankel(self._degree, wavenumber * self._distance)
        radial *= np.clip(limit[0] + limit[1] * self._distance - degrees, 0, 1)
        parity = (-1.0) ** self._modes.n * [[1], [-1]]
        blocks = self._blocks(self._fields(patterns * parity), self._fields(patterns), radial)
        return self._matrix(blocks, blocks, np.zeros((len(patterns),) * 2, complex))

    def _fields(self, patterns: ComplexArray) -> ComplexArray:
        return np.reshape(self._transform.synthesis(patterns), (2, len(patterns), -1))

    def _blocks(self, left: ComplexArray, right: ComplexArray, radial: np.ndarray) -> ComplexArray:
        """(pairs, Q, Q) from the two fields (2, Q, directions) of the product."""
        count = left.shape[1]
        products = np.einsum("cqr,cpr->rqp", left, right).reshape(-1, count**2)
        blocks = np.zeros((len(self._distance), count**2), complex)
        for degree, (towards, analysis) in enumerate(
            zip(self._towards, self._analysis, strict=True)
        ):
            moments = 4 * np.pi * (-1j) ** degree * (analysis @ products)
            blocks += radial[degree][:, None] * (towards @ moments)
        return blocks.reshape(-1, count, count)

    def _matrix(self, above: ComplexArray, below: ComplexArray, own: ComplexArray) -> ComplexArray:
        (row, column), each = self._pairs, np.arange(self._count)
        matrix = np.empty((self._count, len(own), self._count, len(own)), complex)
        matrix[row, :, column], matrix[column, :, row] = above, below.swapaxes(1, 2)
        matrix[each, :, each] = own
        return matrix.reshape(self._count * len(own), -1)


def _harmonics(degree: int, theta: RealArray, phi: RealArray) -> list[ComplexArray]:
    """For each l from 0, the orthonormal Y_lm (2 l + 1, directions)."""
    each = [
        np.full((2 * n + 1, len(theta)), 0.5 / np.sqrt(np.pi), complex) for n in range(degree + 1)
    ]
    for m in range(-degree, degree + 1):
        values = angular_functions(degree, m, theta)[2] * np.exp(1j * m * phi)
        for n, row in enumerate(values, max(1, abs(m))):
            each[n][n + m] = row
    return each


def _hankel(degree: int, x: RealArray) -> ComplexArray:
    """The spherical Hankel functions of the second kind (degree + 1, len(x)), by recurrence."""
    x = np.maximum(x, _NEAREST)
    values = np.empty((degree + 1, len(x)), complex)
    below = np.exp(-1j * x) / x
    values[0] = 1j * below
    for n in range(degree):
        values[n + 1], below = (2 * n + 1) / x * values[n] - below, values[n]
    return values
