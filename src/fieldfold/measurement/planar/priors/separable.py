"""A prior for fields that are nearly a function of x times one of y, as of a rectangular array.

The covariance is Kx(x, x') Ky(y, y'), each factor a covariance among band-limited pulses half a
wavelength apart. The factors are those of the rows and columns of the last fill. Repeating that
drives the fill to a low rank, as the nuclear norm does. Lengths are in wavelengths.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.fill.component_samples import FOLDS, Samples
from fieldfold.measurement.planar.priors.beam import Beam
from fieldfold.numerics.gaussian_process import Observed

_PITCH = 0.48
_UPDATES = 3
_FREEDOM = 0.004
_NOISE = 1e-5


@dataclass(frozen=True, eq=False)
class Product:
    """Covariances `factors` among the pulses at `nodes`, for x and for y, and the noise."""

    nodes: Sequence[RealArray]
    factors: Sequence[ComplexArray]
    noise: float

    def pulses(self, axis: int, coordinates: RealArray) -> RealArray:
        """(coordinates, nodes) along one axis."""
        nodes = self.nodes[axis]
        return np.sinc((coordinates[:, None] - nodes) / (nodes[1] - nodes[0]))

    def along(self, axis: int, first: RealArray, second: RealArray) -> ComplexArray:
        """Kx or Ky between two sets of points."""
        (rows, row), (columns, column) = (
            np.unique(each[:, axis], return_inverse=True) for each in (first, second)
        )
        table = self.pulses(axis, rows) @ self.factors[axis] @ self.pulses(axis, columns).T
        return table.take(column, axis=1).take(row, axis=0)

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        """That of the field between two sets of points."""
        return self.along(0, first, second) * self.along(1, first, second)

    def variance(self, points: RealArray) -> RealArray:
        """The diagonal of `covariance`."""
        pulses = [self.pulses(axis, points[:, axis]) for axis in (0, 1)]
        pairs = zip(pulses, self.factors, strict=True)
        return np.prod([((own @ factor.real) * own).sum(axis=1) for own, factor in pairs], axis=0)

    @classmethod
    def like(cls, nodes: Sequence[RealArray], field: ComplexArray, beam: Beam) -> "Product":
        """The prior that has the rows and columns of `field` (x, y), and a little of any others.

        The others lean to the symmetry of `beam`, about whose centre the nodes lie.
        """
        size, factors = np.linalg.norm(field) + 1e-30, []
        for axis, own in enumerate((field, field.T)):
            factor = own @ own.conj().T / size
            power = gaussian_filter1d(factor.diagonal().real, 1.5)
            envelope = np.sqrt(power + 0.01 * power.max()) * np.exp(
                -2j * np.pi * beam.tilt[axis] * nodes[axis]
            )
            white = np.eye(len(power))
            shape = white + beam.symmetry[axis] * white[::-1]
            factors.append(factor + _FREEDOM * shape * np.outer(envelope, envelope.conj()))
        return cls(nodes, factors, _NOISE)

    def field(self, points: RealArray, values: ComplexArray) -> ComplexArray:
        """The posterior mean at the nodes: (x, y)."""
        weights = Observed(self.covariance(points, points), self.noise, values).weights
        along_x, along_y = (
            self.factors[axis] @ self.pulses(axis, points[:, axis]).T for axis in (0, 1)
        )
        return (along_x * weights) @ along_y.T


@dataclass(frozen=True, eq=False)
class Separable:
    """The mean of products, each learned without one fold of the samples."""

    folds: Sequence[Product]

    @classmethod
    def learned(cls, beam: Beam, samples: Samples) -> "Separable":
        """Starting from the field that `beam` finds."""
        points, values = samples.points, samples.values
        counts = np.ceil((abs(points - beam.centre).max(axis=0) + 1) / _PITCH)
        nodes = [
            c + _PITCH * np.arange(-n, n + 1) for c, n in zip(beam.centre, counts, strict=True)
        ]
        grid = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)
        cross, folds = beam.covariance(grid.reshape(-1, 2), points), []
        among, noise = beam.covariance(points, points), beam.noise(points)
        for fold in range(FOLDS):
            seen = samples.fold != fold
            weights = np.zeros(len(values), complex)
            weights[seen] = Observed(among[np.ix_(seen, seen)], noise[seen], values[seen]).weights
            field = cross @ weights
            product = Product.like(nodes, field.reshape(grid.shape[:2]), beam)
            for _ in range(_UPDATES):
                product = Product.like(nodes, product.field(points[seen], values[seen]), beam)
            folds.append(product)
        return cls(folds)

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        """That of the field between two sets of points."""
        return np.mean([fold.covariance(first, second) for fold in self.folds], axis=0)

    def variance(self, points: RealArray) -> RealArray:
        """The diagonal of `covariance`."""
        return np.mean([fold.variance(points) for fold in self.folds], axis=0)

    def noise(self, points: RealArray) -> RealArray:
        """The variance of what no neighbour predicts."""
        return np.full(len(points), np.mean([fold.noise for fold in self.folds]))

    def observed_folds(self, samples: Samples) -> list[Observed]:
        """All the samples, under the product of each fold."""
        points, values = samples.points, samples.values
        return [Observed(own.covariance(points, points), own.noise, values) for own in self.folds]
