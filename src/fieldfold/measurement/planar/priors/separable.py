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
from fieldfold.inference.prior import FOLDS, Prior, Samples
from fieldfold.measurement.planar.priors.beam_process import Beam
from fieldfold.measurement.planar.priors.proposal import LEARNING_SAMPLES, ScanSurvey

_PITCH = 0.48
"""A little under half a wavelength, so that the pulses hold every travelling wave."""
_UPDATES = 3
"""How often the factors are taken from the last fill."""
_FREEDOM = 0.004
"""The variance of rows and columns that the last fill lacks, relative to those that it has."""
_ENVELOPE_SMOOTHING, _ENVELOPE_FLOOR = 1.5, 0.01
"""Those follow the fill's power, smoothed over so many pitches and kept above -20 dB."""
_NOISE = 1e-5
"""-50 dB. It is not learned, since the factors could absorb any noise."""


@dataclass(frozen=True, eq=False)
class _Product(Prior):
    """Covariances `factors` among the pulses at `nodes`, for x and for y."""

    nodes: Sequence[RealArray]
    factors: Sequence[ComplexArray]
    floor: float = _NOISE

    @classmethod
    def like(cls, nodes: Sequence[RealArray], field: ComplexArray, beam: Beam) -> "_Product":
        """The prior that has the rows and columns of `field` (x, y), and a little of any others.

        The others tend to the symmetry of `beam`, about whose centre the nodes lie.
        """
        size, factors = np.linalg.norm(field) + 1e-30, []
        for axis, rows in enumerate((field, field.T)):
            factor = rows @ rows.conj().T / size
            power = gaussian_filter1d(factor.diagonal().real, _ENVELOPE_SMOOTHING)
            phase = np.exp(-2j * np.pi * beam.tilt[axis] * nodes[axis])
            envelope, white = (
                np.sqrt(power + _ENVELOPE_FLOOR * power.max()) * phase,
                np.eye(len(power)),
            )
            shape = white + beam.symmetry[axis] * white[::-1]
            factors.append(factor + _FREEDOM * shape * np.outer(envelope, envelope.conj()))
        return cls(nodes, factors)

    def _pulses(self, axis: int, coordinates: RealArray) -> RealArray:
        """(coordinates, nodes) along one axis."""
        return np.sinc((coordinates[:, None] - self.nodes[axis]) / _PITCH)

    def _along(self, axis: int, first: RealArray, second: RealArray) -> ComplexArray:
        """Kx or Ky between two sets of points."""
        rows, row = np.unique(first[:, axis], return_inverse=True)
        columns, column = np.unique(second[:, axis], return_inverse=True)
        table = self._pulses(axis, rows) @ self.factors[axis] @ self._pulses(axis, columns).T
        return table.take(column, axis=1).take(row, axis=0)

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        return self._along(0, first, second) * self._along(1, first, second)

    def variance(self, points: RealArray) -> RealArray:
        pairs = zip(map(self._pulses, (0, 1), points.T), self.factors, strict=True)
        return np.prod([((p @ factor.real) * p).sum(axis=1) for p, factor in pairs], axis=0)

    def field(self, samples: Samples) -> ComplexArray:
        """The posterior mean at the nodes: (x, y)."""
        x, y = (self.factors[n] @ self._pulses(n, samples.points[:, n]).T for n in (0, 1))
        return (x * self.condition(samples).weights) @ y.T


@dataclass(frozen=True, eq=False)
class Separable(Prior):
    """The mean of products, each learned without one fold of the samples."""

    folds: Sequence[_Product]
    floor: float = _NOISE

    @classmethod
    def propose(cls, survey: ScanSurvey) -> "Separable | None":
        """The prior, for an aperture that neither the beam nor rings predict well."""
        if "aperture" not in survey.kinds or any(map(survey.predicts_well, ("beam", "rings"))):
            return None
        return cls.fit(survey.samples, survey.beam)

    @classmethod
    def fit(cls, samples: Samples, beam: Beam) -> "Separable":
        """Learn the products, starting from the field that `beam` finds."""
        samples = samples.subset(LEARNING_SAMPLES)
        points = samples.points
        counts = np.ceil((abs(points - beam.centre).max(axis=0) + 1) / _PITCH)
        nodes = [beam.centre[n] + _PITCH * np.arange(-counts[n], counts[n] + 1) for n in (0, 1)]
        grid = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)
        cross, folds = beam.covariance(grid.reshape(-1, 2), points), []
        for fold in range(FOLDS):
            seen = samples.fold != fold
            field = cross[:, seen] @ beam.condition(samples[seen]).weights
            product = _Product.like(nodes, field.reshape(grid.shape[:2]), beam)
            for _ in range(_UPDATES):
                product = _Product.like(nodes, product.field(samples[seen]), beam)
            folds.append(product)
        return cls(folds)

    def adapt(self, ratio: float, samples: Samples, beam: Beam) -> "Separable":
        return self.fit(samples, beam)

    def fold_priors(self) -> Sequence[Prior]:
        return self.folds

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        return np.mean([fold.covariance(first, second) for fold in self.folds], axis=0)

    def variance(self, points: RealArray) -> RealArray:
        return np.mean([fold.variance(points) for fold in self.folds], axis=0)
