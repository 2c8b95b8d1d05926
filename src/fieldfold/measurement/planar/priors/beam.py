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
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.gaussian_process import Observed

# The parameters are one vector: those that are shared, then those of each component. Levels,
# widths, beta and lengths are held as logarithms.
CENTRE, TILT, NOISE, ROUGHNESS, SHARED = slice(0, 2), slice(2, 4), 4, 5, 6
LEVEL, WIDTHS, BETA, CURVATURE, ASTIGMATISM = 0, slice(1, 3), 3, 4, 5
LENGTHS, RADIAL, MIRRORS, OWN = slice(6, 8), 8, slice(9, 11), 11
_LEAST_NOISE = 1e-10


def gaussian(squares: RealArray) -> RealArray:
    """exp(-squares / 2)."""
    # The floor keeps subnormal numbers, which are slow, out of the factorisation.
    exponents = -0.5 * squares
    return np.exp(np.maximum(exponents, -25, out=exponents), out=exponents)


def mirror_terms(first: RealArray, second: RealArray) -> tuple[RealArray, RealArray]:
    """How far each coordinate is from each other one, and from its mirror image."""
    return first[:, None] - second, first[:, None] + second


def soft_radii(offsets: RealArray) -> RealArray:
    """sqrt(r^2 + 1), which is smooth through the centre."""
    return np.sqrt(1 + (offsets**2).sum(axis=1))


@kernel
def add_product(
    total: ComplexArray, first: ComplexArray, second: ComplexArray, radial: RealArray,
    along_x: RealArray, x_row: IntArray, x_column: IntArray,
    along_y: RealArray, y_row: IntArray, y_column: IntArray,
) -> None:  # fmt: skip
    """Add one component's covariance, from its envelopes, kr, and tables of kx and ky."""
    for i in range(len(first)):
        own_x, own_y = along_x[x_row[i]], along_y[y_row[i]]
        for j in range(len(second)):
            shape = own_x[x_column[j]] * own_y[y_column[j]] * radial[i, j]
            outer = first[i] * second[j].conjugate()
            total[i, j] += complex(shape * outer.real, shape * outer.imag)


@dataclass(frozen=True, eq=False)
class Beam:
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
        return self.parameters[SHARED:].reshape(-1, OWN)

    def rescaled(self, ratio: float) -> "Beam":
        """The beam of the same size in metres at `ratio` times the frequency."""
        scaled = Beam(self.parameters.copy(), self.ceiling)
        scaled.centre[:] *= ratio
        scaled.components[:, [CURVATURE, ASTIGMATISM]] /= ratio
        scaled.components[:, WIDTHS] += np.log(ratio)
        return scaled

    def envelope(self, own: RealArray, points: RealArray) -> ComplexArray:
        """a at `points`, for the component with the parameters `own`."""
        offsets, beta = points - self.centre, np.exp(own[BETA])
        squares, curvatures = offsets**2, axis_curvatures(own)
        level = own[LEVEL] - beta * np.log1p(squares @ np.exp(-2 * own[WIDTHS]) / beta)
        if self.ceiling < math.inf:
            level -= np.logaddexp(0, 2 * (level - math.log(self.ceiling))) / 2
        sag = squares @ curvatures / (1 + np.sqrt(1 + squares @ curvatures**2))
        return np.exp(np.maximum(level, -25) - 2j * np.pi * (sag + offsets @ self.tilt))

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        """The covariance of the field between two sets of points."""
        mine, theirs = first - self.centre, second - self.centre
        rings = (soft_radii(mine)[:, None] - soft_radii(theirs)) ** 2
        total = np.zeros(rings.shape, complex)
        axes = [
            (
                np.unique(mine[:, n], return_inverse=True),
                np.unique(theirs[:, n], return_inverse=True),
            )
            for n in (0, 1)
        ]
        for own in self.components:
            tables: list[Any] = []
            for n, ((rows, row), (columns, column)) in enumerate(axes):
                terms = np.array(mirror_terms(rows, columns)) / np.exp(own[LENGTHS][n])
                direct, image = gaussian(terms**2)
                tables += [direct + np.tanh(own[MIRRORS][n]) * image, row, column]
            radial = gaussian(rings * np.exp(-2 * own[RADIAL]))
            add_product(
                total, self.envelope(own, first), self.envelope(own, second), radial, *tables
            )
        return total

    def variance(self, points: RealArray) -> RealArray:
        """The diagonal of `covariance`."""
        total = np.zeros(len(points))
        for own in self.components:
            images = gaussian((2 * (points - self.centre) / np.exp(own[LENGTHS])) ** 2)
            shape = (1 + np.tanh(own[MIRRORS]) * images).prod(axis=1)
            total += abs(self.envelope(own, points)) ** 2 * shape
        return total

    def noise(self, points: RealArray) -> RealArray:
        """The variance of what no neighbour predicts."""
        power = sum(abs(self.envelope(own, points)) ** 2 for own in self.components)
        floor, share = np.exp(2 * self.parameters[[NOISE, ROUGHNESS]])
        return _LEAST_NOISE + floor + share * power

    def observe(self, points: RealArray, values: ComplexArray) -> Observed:
        """The process, given these samples."""
        return Observed(self.covariance(points, points), self.noise(points), values)


def axis_curvatures(own: RealArray) -> RealArray:
    """Cx and Cy of a component."""
    return own[CURVATURE] + np.array([1, -1]) * own[ASTIGMATISM]
