"""A prior for the field of a round aperture. Lengths are in wavelengths.

The rim of a horn, lens or dish sends a cone of waves inwards, which puts the sharpest detail of
the whole scan on its axis. Smoothness cannot restore that detail if the samples miss it. The same
rim lights the skirts, though, so rings of sources that fit the skirts also tell of the axis.

The rings lie on a plane behind the scan. Some are thin, and some are broad and follow the
wavefront. Their variances come from sparse Bayesian learning, shared between neighbours and
harmonics. The beam process, cut down to its skirts, takes up whatever is not round.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.inference.cross_validation import leave_one_out
from fieldfold.inference.posterior import GaussianPosterior
from fieldfold.inference.prior import Prior, Samples
from fieldfold.inference.sparse_bayesian import update_noise, update_scale, update_variances
from fieldfold.measurement.planar.priors.beam_fit import core_curvature
from fieldfold.measurement.planar.priors.beam_process import Beam
from fieldfold.measurement.planar.priors.proposal import ScanSurvey
from fieldfold.measurement.planar.priors.ring_harmonics import IS_ODD, ORDERS, Harmonics

_PITCH = 0.3
"""Between the radii of the rings; finer than the half wavelength that the scan resolves."""
_BREADTHS = (0.5, 1.8)
"""Of the broad rings: one for ripples, and one that carries the main beam across a hole."""
_CEILING = 0.03
"""The beam process is cut down to -30 dB of the peak, so that the rings must explain the rest."""
_SMOOTHING = 0.7
"""In pitches, the width over which neighbouring rings share a variance."""
_POOLING = 3.0
"""The weight of all the harmonics together, against that of one, in learning its radial profile."""
_ASYMMETRY = 0.02
"""The starting variance of the harmonics that lack the beam's symmetry, relative to the others."""
_DISTANCES, _BEHIND_FRONT, _LEAST_DISTANCE = np.array([0.15, 0.35, 0.7, 1.3]), 1.15, 0.5
"""The rim is sought at these multiples of the scan's width, and at this multiple of its height."""
_SEARCH_SAMPLES, _SEARCH_HARMONICS, _SEARCH_UPDATES = 130, 6, 3
"""The size of the rough fits that compare distances."""
_LEAST_SAMPLES, _UPDATES, _ADAPTING_UPDATES = 220, 10, 2
"""The full fit takes half of the samples, or at least so many, and these numbers of updates."""
_ROUND = 0.15
"""An aperture counts as round if rings are expected to predict it with an error below this."""
_FIRST_SHARE, _LEAST_SHARE, _FIRST_NOISE, _LEAST_NOISE = 0.3, 0.05, 1e-4, 1e-10
"""Where the beam's share and the noise start. The floors let an update raise them again."""


@dataclass(frozen=True, eq=False)
class Rings(Prior):
    """Rings about the axis of `beam`, `distance` behind the scan.

    Attributes:
        curvature: that of the wavefront on the scan.
        used: the indices of the harmonics.
        variances: (harmonics, kinds, radii) of the thin rings, and then those of each breadth.
        share: a factor on the covariance of the beam.
        floor: the variance of the noise.
    """

    beam: Beam
    harmonics: Harmonics
    distance: float
    curvature: float
    used: IntArray
    variances: RealArray
    share: float = _FIRST_SHARE
    floor: float = _FIRST_NOISE

    @classmethod
    def propose(cls, survey: ScanSurvey) -> "Rings | None":
        """The prior, for an aperture that a rough fit shows to be round."""
        if "aperture" not in survey.kinds:
            return None
        rings, rough_error = cls._search(survey.beam, survey.samples, survey.height)
        # The full fit has about half the error of the rough one.
        survey.errors["rings"] = rough_error / 2
        if not is_round(survey):
            return None
        fit = _Fit(rings, survey.samples)
        return fit.update(fit.scale(rings), _UPDATES)

    @classmethod
    def _search(cls, beam: Beam, samples: Samples, height: float | None) -> tuple["Rings", float]:
        """Rings of even variance at the likeliest distance, and the error of a rough fit there."""
        reach = float(np.linalg.norm(samples.points - beam.centre, axis=1).max()) + 0.5
        width = float(np.ptp(samples.points, axis=0).max())
        ladder = list(width * _DISTANCES)
        if height:
            # The known height replaces the distances that are near to it.
            ladder = [_BEHIND_FRONT * height, *(d for d in ladder if not 0.5 < d / height < 2.5)]
        # The limit on the distance bounds the size of the quadrature.
        ladder = [min(max(each, _LEAST_DISTANCE), 3 * width + 3) for each in ladder]
        radii = np.arange(_PITCH / 2, width / 2 + 2, _PITCH)
        harmonics = Harmonics(reach, radii, max(ladder))
        has_symmetry = np.equal(IS_ODD, beam.symmetry < -0.5).all(axis=1)
        levels = np.where(has_symmetry, 1, _ASYMMETRY) / (1 + ORDERS**2)
        used = np.argsort(-levels, kind="stable")
        flat = levels[used, None, None] * np.ones((1 + len(_BREADTHS), len(radii)))
        skirts, curvature = Beam(beam.parameters, _CEILING), core_curvature(beam, samples)
        start, first = cls(skirts, harmonics, 1.0, curvature, used, flat), slice(_SEARCH_HARMONICS)
        rough = replace(start, used=used[first], variances=flat[first], share=0.0)
        fit = _Fit(rough, few := samples.subset(_SEARCH_SAMPLES))

        def posterior(distance: float) -> GaussianPosterior:
            trial = fit.scale(replace(rough, distance=distance))
            return fit.condition(fit.update(trial, _SEARCH_UPDATES))

        fits = {distance: posterior(distance) for distance in ladder}
        # The best distance is refined by these ratios; once if the height gave a good start.
        for step in (1.2,) if height else (1.35, 1.15):
            best = max(fits, key=lambda each: fits[each].evidence)
            fits |= {each: posterior(each) for each in (best / step, best * step)}
        best = max(fits, key=lambda each: fits[each].evidence)
        return replace(start, distance=best), few.relative(leave_one_out(fits[best]).error)

    def adapt(self, ratio: float, samples: Samples, beam: Beam) -> "Rings":
        distance, old = self.distance * ratio, self.harmonics
        rings = replace(
            self, beam=Beam(beam.parameters, _CEILING), distance=distance,
            harmonics=Harmonics(old.reach * ratio, old.radii * ratio, distance),
            curvature=self.curvature / ratio, share=max(self.share, _LEAST_SHARE),
        )  # fmt: skip
        return _Fit(rings, samples).update(rings, _ADAPTING_UPDATES)

    def waves(self) -> ComplexArray:
        """The field of each ring in the basis: (harmonics, size, thin and then broad rings)."""
        radii, orders = self.harmonics.radii, ORDERS[self.used, None, None]
        # Rays are straight, so the wavefront's centre is the same for the aperture as for the scan.
        shrinkage = 1 - self.curvature * self.distance
        bend = self.curvature / shrinkage if abs(shrinkage) > 2 * abs(self.curvature) else 0.0
        chirp = np.exp(-2j * np.pi * bend * radii**2 / (1 + np.hypot(1, bend * radii)))
        thin = self.harmonics.rings(self.distance)[self.used] * radii
        broad = [(thin * chirp) @ _blur(radii, orders, breadth) for breadth in _BREADTHS]
        return np.concatenate([thin / np.sqrt(radii + _PITCH), *broad], axis=2)

    @cached_property
    def _grams(self) -> ComplexArray:
        return _grams(self.waves(), self.variances)

    def turn(self, points: RealArray) -> ComplexArray:
        """The factor that the beam's tilt puts on the field."""
        return np.exp(-2j * np.pi * ((points - self.beam.centre) @ self.beam.tilt))

    def basis(self, points: RealArray) -> RealArray:
        """(harmonics, points, size)."""
        return self.harmonics.at(points - self.beam.centre)[self.used]

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        total = _covariance(self.basis(first), self._grams, self.basis(second))
        total *= np.outer(self.turn(first), self.turn(second).conj())
        return total + self.share * self.beam.covariance(first, second)

    def variance(self, points: RealArray) -> RealArray:
        basis = self.basis(points)
        rings = ((basis @ self._grams.real.copy()) * basis).sum(axis=(0, 2))
        return rings + self.share * self.beam.variance(points)


def is_round(survey: ScanSurvey) -> bool:
    """Whether rings were tried, and suit the scan."""
    return survey.errors.get("rings", 1) < _ROUND


def _blur(radii: RealArray, orders: IntArray, breadth: float) -> RealArray:
    """Each broad ring as a column of thin ones, smooth through the axis and of like power."""
    near, across = (
        np.exp(-0.5 * np.minimum(((radii[:, None] + sign * radii) / breadth) ** 2, 100))
        for sign in (-1, 1)
    )
    smooth = (radii / np.hypot(radii, breadth))[:, None] ** orders
    size = np.sqrt(1.8 * breadth / _PITCH * (radii + _PITCH + breadth))
    return (near + (-1) ** orders * across) * smooth / size


def _grams(waves: ComplexArray, variances: RealArray) -> ComplexArray:
    return (waves * variances.reshape(len(waves), 1, -1)) @ waves.conj().transpose(0, 2, 1)


def _covariance(first: RealArray, grams: ComplexArray, second: RealArray) -> ComplexArray:
    right = (grams @ second.transpose(0, 2, 1)).reshape(-1, second.shape[1])
    return (np.hstack(list(first)) @ right.view(float)).view(complex)


class _Fit:
    """MacKay's updates on one set of samples, with the tilt taken out of them."""

    def __init__(self, rings: Rings, samples: Samples) -> None:
        samples = samples.subset(max(_LEAST_SAMPLES, len(samples) // 2))
        turn = rings.turn(samples.points)
        self._basis, self._values = rings.basis(samples.points), samples.values / turn
        self._background = np.zeros((len(samples),) * 2, complex)
        if rings.share:
            self._background = rings.beam.covariance(samples.points, samples.points)
            self._background *= np.outer(turn.conj(), turn)
        self._waves: dict[float, ComplexArray] = {}

    def _waves_of(self, rings: Rings) -> ComplexArray:
        if rings.distance not in self._waves:
            self._waves[rings.distance] = rings.waves()
        return self._waves[rings.distance]

    def scale(self, rings: Rings) -> Rings:
        """The rings with variances that give the samples' power."""
        grams = _grams(self._waves_of(rings), rings.variances).real.copy()
        power = ((self._basis @ grams) * self._basis).sum()
        energy = np.vdot(self._values, self._values).real
        return replace(rings, variances=rings.variances * energy / power)

    def condition(self, rings: Rings) -> GaussianPosterior:
        grams = _grams(self._waves_of(rings), rings.variances)
        signal = _covariance(self._basis, grams, self._basis) + rings.share * self._background
        return GaussianPosterior(signal, rings.floor, self._values)

    def update(self, rings: Rings, updates: int) -> Rings:
        waves, rows = self._waves_of(rings), self._basis.transpose(0, 2, 1)
        for _ in range(updates):
            posterior, old = self.condition(rings), rings.variances
            precision, weights = posterior.precision(), posterior.weights
            seen = rows.reshape(-1, len(weights)) @ np.ascontiguousarray(precision).view(float)
            seen = seen.view(complex).reshape(rows.shape) @ self._basis
            determined = old * (waves.conj() * (seen @ waves)).sum(axis=1).real.reshape(old.shape)
            found = old * abs((rows @ weights.conj())[:, None] @ waves).reshape(old.shape) ** 2
            variances = _pool(old, found + 1e-30, np.maximum(determined, 1e-30))
            floor = max(update_noise(posterior, rings.floor), _LEAST_NOISE)
            share = max(update_scale(posterior, rings.share, self._background, precision), 0.0)
            rings = replace(rings, variances=variances, floor=floor, share=share)
        return rings


def _pool(variances: RealArray, found: RealArray, determined: RealArray) -> RealArray:
    """New variances: a level for each harmonic, times a profile that all of them share."""
    levels = (variances.sum(axis=2) * found.sum(axis=2) / determined.sum(axis=2))[..., None]
    levels = np.maximum(levels / levels.sum(axis=0), 1e-12)

    def share(values: RealArray) -> RealArray:
        smooth = gaussian_filter1d(values, _SMOOTHING)
        return smooth + _POOLING * smooth.sum(axis=0)

    return np.maximum(
        levels * update_variances(found * variances / levels, determined, share), 1e-20
    )
