"""A prior of a few small emitters, each at a place of its own. Lengths are in wavelengths.

Any Cartesian component of an electric or magnetic dipole's field is a sum of the nine scalar
spherical waves of degree at most 2 about it. Emitters are added one at a time where the image of
the misfit is brightest, and all are moved by Gauss-Newton steps. No lattice limits the fit, so
it can reach the noise.
"""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.numerics.gaussian_process import Observed, column_powers, gram
from fieldfold.planar.focus import Focus
from fieldfold.planar.samples import Samples

_WAVES = 9
_SPREADS = np.array([1.0] + [0.3] * 3 + [0.5] * 5)
"""Of each wave's amplitude. Those of degree 1 are held back, since they mimic a move."""
_DEPTHS = np.linspace(-1.4, 1.4, 5)
_NEAREST, _LONGEST_MOVE, _NUDGE = 0.5, 0.4, 1e-4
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
    """Emitters at `places` (K, 3), the spread of each one's amplitudes, and the noise variance."""

    places: RealArray
    strengths: RealArray
    floor: float

    @classmethod
    def found(cls, samples: Samples, distance: float) -> "Emitters | None":
        """As many as the samples bear out, sought about `distance` behind the scan."""
        best, missed = None, samples.values
        places, strengths = np.zeros((0, 3)), np.zeros(0)
        depths = np.maximum(distance + _DEPTHS, _NEAREST)
        for count in range(min(_MOST, len(samples) // _SAMPLES_EACH)):
            power = float(np.mean(abs(missed) ** 2))
            if count == _HALFWAY and samples.relative(missed) > _HOPELESS:
                return None
            place = Focus(samples.points, missed).brightest(depths)
            places, strengths = (
                np.vstack([places, place]),
                np.append(strengths, place[2] * power**0.5),
            )
            trial, left = cls(places, strengths, 0.1 * power).moved(samples, 2)
            if np.mean(abs(left) ** 2) > power * (1 - _BY_CHANCE / (len(samples) - _WAVES * count)):
                break
            best, missed, places, strengths = trial, left, trial.places, trial.strengths
        return best and best.moved(samples, 4)[0]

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
        amplitudes = fit.weights.reshape(count, _WAVES) * self.strengths[:, None]
        fields = np.einsum(
            "pew,ew->pe", waves.reshape(-1, count, _WAVES), fit.weights.reshape(count, -1)
        )
        nudged = [
            np.einsum("pew,ew->pe", spherical_waves(points, self.places + nudge), amplitudes)
            for nudge in _NUDGE * np.eye(3)
        ]
        slopes = np.hstack([each - fields for each in nudged]) / _NUDGE
        # The amplitudes follow a move, so only the part of a slope that they cannot mimic counts.
        mimicked = fit.whitened(adjoint @ slopes)
        normal = (slopes.conj().T @ slopes - mimicked.conj().T @ mimicked).real
        move = np.linalg.solve(
            normal + 4 * self.floor * np.eye(3 * count), (missed.conj() @ slopes).real
        )
        places = self.places + np.clip(move.reshape(3, count).T, -_LONGEST_MOVE, _LONGEST_MOVE)
        places[:, 2] = np.maximum(places[:, 2], _NEAREST)
        floor = np.vdot(missed, missed).real / max(len(points) - _WAVES * count, 1)
        strengths = np.sqrt(column_powers(amplitudes.T) / 3) + 1e-9
        return Emitters(places, strengths, max(float(floor), _LEAST_NOISE)), missed

    def rescaled(self, ratio: float) -> "Emitters":
        """The emitters at the same places in metres at `ratio` times the frequency."""
        return Emitters(self.places * ratio, self.strengths, self.floor)

    def _waves(self, points: RealArray) -> ComplexArray:
        waves = spherical_waves(points, self.places) * self.strengths[:, None]
        return waves.reshape(len(points), -1)

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        """That of the field between two sets of points."""
        return self._waves(first) @ self._waves(second).conj().T

    def variance(self, points: RealArray) -> RealArray:
        """The diagonal of `covariance`."""
        return column_powers(self._waves(points).T)

    def noise(self, points: RealArray) -> RealArray:
        """The variance of what no neighbour predicts."""
        return np.full(len(points), self.floor)
