"""A prior of a few small emitters, each at a place of its emitters. Lengths are in wavelengths.

Any Cartesian component of an electric or magnetic dipole's field is a sum of the nine scalar
spherical waves of degree at most 2 about it. Emitters are added one at a time where the image of
the misfit is brightest, and all are moved by Gauss-Newton steps. No lattice limits the fit, so
it can reach the noise.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.inference.posterior import GaussianPosterior, column_powers, gram
from fieldfold.inference.prior import FeaturePrior, Samples
from fieldfold.measurement.planar.priors.back_propagation import BackPropagation
from fieldfold.measurement.planar.priors.beam_process import Beam
from fieldfold.measurement.planar.priors.proposal import LEARNING_SAMPLES, ScanSurvey
from fieldfold.measurement.planar.priors.round_aperture import is_round

_SPREADS = np.array([1.0] + [0.3] * 3 + [0.5] * 5)
"""Of each wave's amplitude. Those of degree 1 are held back, since they mimic a move."""
_WAVES = len(_SPREADS)
_DEPTHS, _NEAREST = np.linspace(-1.4, 1.4, 5), 0.5
"""New emitters are sought on these planes about the likeliest distance, but no nearer than 0.5."""
_LONGEST_MOVE, _DIFFERENCE = 0.4, 1e-4
"""A move stays under half a wavelength. The slopes are finite differences over the second."""
_PLACE_DEVIATION = 0.1
"""The prior lets each place move this far, so that error bars count the fit of the places too."""
_MOST, _SAMPLES_EACH = 20, 16
"""The most emitters, and the fewest samples for each: somewhat more than its 12 unknowns."""
_HALFWAY, _HOPELESS = 10, 0.45
"""If so many emitters miss this fraction of the field, the search is given up."""
_BY_CHANCE = 16.0
"""An emitter that fits only noise takes about this many samples' worth of it."""
_SEARCH_STEPS, _FINAL_STEPS, _ADAPTING_STEPS = 2, 4, 3
"""Gauss-Newton steps after each new emitter, after the last, and at a neighbouring frequency."""
_EXPLAINED = 0.2
"""Emitters with a larger held-out error stand in for something else, and are overconfident."""
_CLEARLY_BETTER = 0.7
"""Emitters can pass for an array at its samples only, so they must beat the beam by this factor."""
_LEAST_NOISE = 1e-10
"""-100 dB. It keeps the normal equations of a scan with no noise positive definite."""


def spherical_waves(points: RealArray, places: RealArray) -> ComplexArray:
    """(points, emitters, 9) for emitters at `places`: x, y and the distance behind the plane."""
    x, y = (points[:, n, None] - places[:, n] for n in (0, 1))
    path = np.sqrt(x**2 + y**2 + places[:, 2] ** 2)
    x, y, z, near = x / path, y / path, places[:, 2] / path, 1 / (2j * np.pi * path)
    outward = np.exp(-2j * np.pi * path) / path
    first, second = outward * (1 + near), outward * (1 + 3 * near * (1 + near))
    shapes = 2 * x * y, 2 * x * z, 2 * y * z, x**2 - y**2, (3 * z**2 - 1) / np.sqrt(3)
    waves = [outward, first * x, first * y, first * z, *(second * shape for shape in shapes)]
    return np.stack(waves, axis=-1) * _SPREADS


@dataclass(frozen=True, eq=False)
class Emitters(FeaturePrior):
    """Emitters at `places` (K, 3), their waves' `amplitudes` (K, 9), and the noise variance."""

    places: RealArray
    amplitudes: ComplexArray
    floor: float = _LEAST_NOISE

    @classmethod
    def propose(cls, survey: ScanSurvey) -> "Emitters | None":
        """The prior, if the field may be that of emitters and they predict it."""
        limit, few = _EXPLAINED, survey.samples.subset(LEARNING_SAMPLES)
        if not survey.kinds & {"sources", "large"}:
            if "aperture" not in survey.kinds or is_round(survey):
                return None
            limit = min(limit, _CLEARLY_BETTER * survey.errors["beam"])
        if (emitters := cls.fit(few, survey.distance)) is None:
            return None
        error = survey.errors["emitters"] = emitters.held_out_error(few)
        return emitters if error < limit else None

    @classmethod
    def fit(cls, samples: Samples, distance: float) -> "Emitters | None":
        """As many as the samples bear out, sought about `distance` behind the scan."""
        best, missed = cls(np.zeros((0, 3)), np.zeros((0, _WAVES), complex), 0.0), samples.values
        depths = np.maximum(distance + _DEPTHS, _NEAREST)
        for count in range(min(_MOST, len(samples) // _SAMPLES_EACH)):
            if count == _HALFWAY and samples.relative(missed) > _HOPELESS:
                return None
            power = float(np.mean(abs(missed) ** 2))
            place = BackPropagation(samples.points, missed).brightest(depths)
            guess = np.full(_WAVES, place[2] * np.sqrt(power / 3))
            # The new emitter is expected to explain all but a tenth of the power that is left.
            trial = cls(np.r_[best.places, [place]], np.r_[best.amplitudes, [guess]], 0.1 * power)
            trial, left = trial._move(samples, _SEARCH_STEPS)
            if np.mean(abs(left) ** 2) > power * (1 - _BY_CHANCE / (len(samples) - _WAVES * count)):
                break
            best, missed = trial, left
        return best._move(samples, _FINAL_STEPS)[0] if len(best.places) else None

    def _move(self, samples: Samples, steps: int) -> tuple["Emitters", ComplexArray]:
        """The emitters after so many steps, and what they missed of the samples before the last."""
        emitters = self
        for _ in range(steps):
            emitters, missed = emitters._step(samples)
        return emitters, missed

    def _step(self, samples: Samples) -> tuple["Emitters", ComplexArray]:
        points, count = samples.points, len(self.places)
        waves = self._waves(points)
        adjoint = waves.conj().T
        fit = GaussianPosterior(gram(adjoint), self.floor, adjoint @ samples.values)
        missed = samples.values - waves @ fit.weights
        fitted = replace(self, amplitudes=fit.weights.reshape(count, _WAVES) * self._spreads)
        slopes = fitted._slopes(points)
        # The amplitudes follow a move, so only the part of a slope that they cannot mimic counts.
        mimicked = fit.whiten(adjoint @ slopes)
        normal = (slopes.conj().T @ slopes - mimicked.conj().T @ mimicked).real
        # Damping, as by a prior of half a wavelength on each move.
        normal += 4 * self.floor * np.eye(3 * count)
        move = np.linalg.solve(normal, (missed.conj() @ slopes).real).reshape(3, count).T
        places = self.places + np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE)
        places[:, 2] = np.maximum(places[:, 2], _NEAREST)
        floor = np.vdot(missed, missed).real / max(len(points) - _WAVES * count, 1)
        return Emitters(places, fitted.amplitudes, max(float(floor), _LEAST_NOISE)), missed

    def adapt(self, ratio: float, samples: Samples, beam: Beam) -> "Emitters":
        moved = replace(self, places=self.places * ratio)
        return moved._move(samples.subset(LEARNING_SAMPLES), _ADAPTING_STEPS)[0]

    @property
    def _spreads(self) -> RealArray:
        return np.sqrt(column_powers(self.amplitudes.T) / 3)[:, None] + 1e-9

    def _waves(self, points: RealArray) -> ComplexArray:
        return (spherical_waves(points, self.places) * self._spreads).reshape(len(points), -1)

    def _slopes(self, points: RealArray) -> ComplexArray:
        """The derivatives of the field by each emitter's x, then by each y, then by each depth."""
        here, *nudged = (
            np.einsum("pew,ew->pe", spherical_waves(points, self.places + nudge), self.amplitudes)
            for nudge in _DIFFERENCE * np.eye(4, 3, -1)
        )
        return np.hstack([each - here for each in nudged]) / _DIFFERENCE

    def features(self, points: RealArray) -> ComplexArray:
        return np.hstack([self._waves(points), _PLACE_DEVIATION * self._slopes(points)])
