"""The beam process: a Gaussian process for the field of one beam. Lengths are in wavelengths.

With x and y counted from the beam's centre, the covariance is a sum over components of

    a(p) conj(a(p')) kx(x, x') ky(y, y') kr(r, r')
    a  = A (1 + (x^2 / wx^2 + y^2 / wy^2) / beta)^-beta exp(-2 pi j (sag + tilt . (x, y)))
    kx = g(x - x') + tanh(tx) g(x + x'),  g a Gaussian of length lx;  ky likewise
    kr = a Gaussian in sqrt(r^2 + 1) - sqrt(r'^2 + 1)

where the sag is that of a wavefront with curvatures Cx and Cy. The noise has a constant part and
a part in proportion to the beam's power. Everything is learned from the marginal likelihood.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.inference.prior import Prior
from fieldfold.numerics.compiled import kernel

# The parameters are one vector: those that are shared, then those of each component. Levels,
# widths, beta and lengths are held as logarithms.
CENTRE, TILT, NOISE, ROUGHNESS, SHARED = slice(0, 2), slice(2, 4), 4, 5, 6
LEVEL, WIDTHS, BETA, CURVATURE, ASTIGMATISM = 0, slice(1, 3), 3, 4, 5
LENGTHS, RADIAL, MIRRORS, PER_COMPONENT = slice(6, 8), 8, slice(9, 11), 11
_LEAST_NOISE = 1e-10
"""-100 dB. It keeps the covariance of a scan with no noise positive definite."""
_LEAST_EXPONENT = -25
"""A floor on exponentials, which keeps slow subnormal numbers out of the factorisation."""


def gaussian(squares: RealArray) -> RealArray:
    """exp(-squares / 2)."""
    exponents = -0.5 * squares
    return np.exp(np.maximum(exponents, _LEAST_EXPONENT, out=exponents), out=exponents)


def soft_radii(offsets: RealArray) -> RealArray:
    """sqrt(r^2 + 1), which is smooth through the centre."""
    return np.sqrt(1 + (offsets**2).sum(axis=1))


@kernel
def _add_product(
    total: ComplexArray, first: ComplexArray, second: ComplexArray, radial: RealArray,
    along_x: RealArray, x_row: IntArray, x_column: IntArray,
    along_y: RealArray, y_row: IntArray, y_column: IntArray,
) -> None:  # fmt: skip
    """Add one component's covariance, from its envelopes, kr, and tables of kx and ky."""
    for i in range(len(first)):
        kx, ky = along_x[x_row[i]], along_y[y_row[i]]
        for j in range(len(second)):
            shape = kx[x_column[j]] * ky[y_column[j]] * radial[i, j]
            outer = first[i] * second[j].conjugate()
            total[i, j] += complex(shape * outer.real, shape * outer.imag)


@dataclass(frozen=True, eq=False)
class Beam(Prior):
    """A beam process, as a prior for the field.

    With a `ceiling`, no envelope rises above that, which leaves the skirts and the roughness.
    """

    parameters: RealArray
    ceiling: float = math.inf

    @property
    def centre(self) -> RealArray:
        """The point about which the beam may have mirror symmetry."""
        return self.parameters[CENTRE]

    @property
    def tilt(self) -> RealArray:
        """The direction sines of the beam's axis."""
        return self.parameters[TILT]

    @property
    def floor(self) -> float:
        """The variance of the noise that is the same everywhere."""
        return float(np.exp(2 * self.parameters[NOISE]))

    @property
    def symmetry(self) -> RealArray:
        """For x and y, from 1 where the first component is even to -1 where it is odd."""
        return np.tanh(self.components[0, MIRRORS])

    @property
    def components(self) -> RealArray:
        """A row of parameters for each component."""
        return self.parameters[SHARED:].reshape(-1, PER_COMPONENT)

    def rescale(self, ratio: float) -> "Beam":
        """The beam of the same size in metres at `ratio` times the frequency."""
        scaled = Beam(self.parameters.copy(), self.ceiling)
        scaled.centre[:] *= ratio
        scaled.components[:, [CURVATURE, ASTIGMATISM]] /= ratio
        scaled.components[:, WIDTHS] += np.log(ratio)
        return scaled

    def envelope(self, part: RealArray, points: RealArray) -> ComplexArray:
        """a at `points`, for the component whose row of parameters is `part`."""
        offsets, beta = points - self.centre, np.exp(part[BETA])
        squares, curvatures = offsets**2, axis_curvatures(part)
        level = part[LEVEL] - beta * np.log1p(squares @ np.exp(-2 * part[WIDTHS]) / beta)
        if self.ceiling < math.inf:
            level -= np.logaddexp(0, 2 * (level - math.log(self.ceiling))) / 2
        sag = squares @ curvatures / (1 + np.sqrt(1 + squares @ curvatures**2))
        return np.exp(np.maximum(level, _LEAST_EXPONENT) - 2j * np.pi * (sag + offsets @ self.tilt))

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        rows, columns = first - self.centre, second - self.centre
        rings = (soft_radii(rows)[:, None] - soft_radii(columns)) ** 2
        total = np.zeros(rings.shape, complex)
        # On a grid there are few distinct coordinates, so kx and ky are small tables.
        (x, x_row), (y, y_row), (other_x, x_column), (other_y, y_column) = (
            np.unique(coordinates, return_inverse=True) for coordinates in (*rows.T, *columns.T)
        )
        for part in self.components:
            kx, ky = axis_table(part, 0, x, other_x), axis_table(part, 1, y, other_y)
            radial = gaussian(rings * np.exp(-2 * part[RADIAL]))
            ends = self.envelope(part, first), self.envelope(part, second)
            _add_product(total, *ends, radial, kx, x_row, x_column, ky, y_row, y_column)
        return total

    def variance(self, points: RealArray) -> RealArray:
        total = np.zeros(len(points))
        for part in self.components:
            images = gaussian((2 * (points - self.centre) / np.exp(part[LENGTHS])) ** 2)
            shape = (1 + np.tanh(part[MIRRORS]) * images).prod(axis=1)
            total += abs(self.envelope(part, points)) ** 2 * shape
        return total

    def noise(self, points: RealArray) -> RealArray:
        """The floor, plus a roughness in proportion to the beam's power."""
        power = sum(abs(self.envelope(part, points)) ** 2 for part in self.components)
        floor, share = np.exp(2 * self.parameters[[NOISE, ROUGHNESS]])
        return _LEAST_NOISE + floor + share * power


def axis_curvatures(part: RealArray) -> RealArray:
    """Cx and Cy of a component."""
    return part[CURVATURE] + np.array([1, -1]) * part[ASTIGMATISM]


def axis_table(part: RealArray, axis: int, first: RealArray, second: RealArray) -> RealArray:
    """kx or ky of a component, between two sets of coordinates counted from the centre."""
    terms = np.array([first[:, None] - second, first[:, None] + second]) / np.exp(
        part[LENGTHS][axis]
    )
    direct, image = gaussian(terms**2)
    return direct + np.tanh(part[MIRRORS][axis]) * image
