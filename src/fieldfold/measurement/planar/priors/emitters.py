"""A prior of a few small emitters, each at a place of its own. Lengths are in wavelengths.

Any Cartesian component of an electric or magnetic dipole's field is a sum of the nine scalar
spherical waves of degree at most 2 about it. Emitters are added one at a time where the image of
the misfit is brightest, and all are moved by Gauss-Newton steps. No lattice limits the fit, so
it can reach the noise.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.fill.component_samples import Samples
from fieldfold.measurement.planar.priors.focus import Focus
from fieldfold.numerics.gaussian_process import Observed, column_powers, gram

_WAVES = 9
_SPREADS = np.array([1.0] + [0.3] * 3 + [0.5] * 5)
"""Of each wave's amplitude. Those of degree 1 are held back, since they mimic a move."""
_DEPTHS = np.linspace(-1.4, 1.4, 5)
_NEAREST, _LONGEST_MOVE, _NUDGE = 0.5, 0.4, 1e-4
_DOUBT = 0.1
"""The prior lets each place move this far, so that error bars count the fit of the places too."""
_MOST, _SAMPLES_EACH = 20, 16
_HALFWAY, _HOPELESS = 10, 0.45
"""If so many emitters miss this part of the field, the rest will not mend that."""
_BY_CHANCE = 16.0
"""An emitter that fits only noise takes about this many samples' worth of it."""
_LEAST_NOISE = 1e-10


def spherical_waves(points: RealArray, places: RealArray) -> ComplexArray:
    """(points, emitters, 9) for emitters at `places`: x, y and the distance behind the plane."""
    x, y = (points[:, n, None] - places[:, n] for n in (0, 1))
    path = np.sqrt(x**2 + y**2 + places[:, 2] ** 2)
    x, y, z, near = x / path, y / path, places[:, 2] / path, 1 / (2j * np.pi * path)
    outward = np.exp(-2j * np.pi * path) / path
    first, second = outward * (1 + near), outward * (1 + 3 * near * (1 + near))
    shapes = 2 * x * y, 2 * x * z, 2 * y * z, x**2 - y**2, (3 * z**2 - 1) / np.sqrt(3)
    waves = [outward, first * x, first * y, first * z, *(second * own for own in shapes)]
    return np.stack(waves, axis=-1) * _SPREADS


@dataclass(frozen=True, eq=False)
class Emitters:
    """Emitters at `places` (K, 3), their waves' `amplitudes` (K, 9), and the noise variance."""

    places: RealArray
    amplitudes: ComplexArray
    floor: float

    @classmethod
    def found(cls, samples: Samples, distance: float) -> "Emitters | None":
        """As many as the samples bear out, sought about `distance` behind the scan."""
        best, missed = cls(np.zeros((0, 3)), np.zeros((0, _WAVES), complex), 0.0), samples.values
        depths = np.maximum(distance + _DEPTHS, _NEAREST)
        for count in range(min(_MOST, len(samples) // _SAMPLES_EACH)):
            if count == _HALFWAY and samples.relative(missed) > _HOPELESS:
                return None
            power = float(np.mean(abs(missed) ** 2))
            place = Focus(samples.points, missed).brightest(depths)
            guess = np.full(_WAVES, place[2] * np.sqrt(power / 3))
            places, amplitudes = (
                np.vstack([best.places, place]),
                np.vstack([best.amplitudes, guess]),
            )
            trial, left = cls(places, amplitudes, 0.1 * power).moved(samples, 2)
            if np.mean(abs(left) ** 2) > power * (1 - _BY_CHANCE / (len(samples) - _WAVES * count)):
                break
            best, missed = trial, left
        return best.moved(samples, 4)[0] if len(best.places) else None

    def moved(self, samples: Samples, steps: int) -> tuple["Emitters", ComplexArray]:
        """The emitters after so many steps, and what they missed of the samples before the last."""
        own = self
        for _ in range(steps):
            own, missed = own._step(samples)
        return own, missed

    def _step(self, samples: Samples) -> tuple["Emitters", ComplexArray]:
        points, count = samples.points, len(self.places)
        waves = self._waves(points)
        adjoint = waves.conj().T
        fit = Observed(gram(adjoint), self.floor, adjoint @ samples.values)
        missed = samples.values - waves @ fit.weights
        fitted = replace(self, amplitudes=fit.weights.reshape(count, _WAVES) * self._spreads)
        slopes = fitted._slopes(points)
        # The amplitudes follow a move, so only the part of a slope that they cannot mimic counts.
        mimicked = fit.whitened(adjoint @ slopes)
        normal = (slopes.conj().T @ slopes - mimicked.conj().T @ mimicked).real
        normal += 4 * self.floor * np.eye(3 * count)
        move = np.linalg.solve(normal, (missed.conj() @ slopes).real).reshape(3, count).T
        places = self.places + np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE)
        places[:, 2] = np.maximum(places[:, 2], _NEAREST)
        floor = np.vdot(missed, missed).real / max(len(points) - _WAVES * count, 1)
        return Emitters(places, fitted.amplitudes, max(float(floor), _LEAST_NOISE)), missed

    def rescaled(self, ratio: float) -> "Emitters":
        """The emitters at the same places in metres at `ratio` times the frequency."""
        return replace(self, places=self.places * ratio)

    @property
    def _spreads(self) -> RealArray:
        return np.sqrt(column_powers(self.amplitudes.T) / 3)[:, None] + 1e-9

    def _waves(self, points: RealArray) -> ComplexArray:
        return (spherical_waves(points, self.places) * self._spreads).reshape(len(points), -1)

    def _slopes(self, points: RealArray) -> ComplexArray:
        """The derivatives of the field by each emitter's x, then by each y, then by each depth."""
        here, *nudged = (
            np.einsum("pew,ew->pe", spherical_waves(points, self.places + nudge), self.amplitudes)
            for nudge in _NUDGE * np.eye(4, 3, -1)
        )
        return np.hstack([each - here for each in nudged]) / _NUDGE

    def _features(self, points: RealArray) -> ComplexArray:
        return np.hstack([self._waves(points), _DOUBT * self._slopes(points)])

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        """That of the field between two sets of points."""
        return self._features(first) @ self._features(second).conj().T

    def variance(self, points: RealArray) -> RealArray:
        """The diagonal of `covariance`."""
        return column_powers(self._features(points).T)

    def noise(self, points: RealArray) -> RealArray:
        """The variance of what no neighbour predicts."""
        return np.full(len(points), self.floor)
