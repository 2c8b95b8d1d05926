"""A prior for the field of a round aperture. Lengths are in wavelengths.

The rim of a horn, lens or dish sends a cone of waves inwards, which puts the sharpest detail of
the whole scan on its axis. Smoothness cannot restore that detail if the samples miss it. The same
rim lights the skirts, though, so rings of sources that fit the skirts also tell of the axis.

The rings lie on a plane behind the scan. Some are thin, and some are broad and follow the
wavefront. Their variances come from MacKay's rule, shared between neighbours and harmonics. The
beam process, cut down to its skirts, takes up whatever is not round.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.measurement.planar.fill.component_samples import Samples
from fieldfold.measurement.planar.priors.beam import Beam
from fieldfold.measurement.planar.priors.harmonics import IS_ODD, ORDERS, Harmonics
from fieldfold.numerics.gaussian_process import Observed

_PITCH = 0.3
_BREADTHS = (0.5, 1.8)
"""Of the broad rings: one for ripples, and one that carries the main beam across a hole."""
_CEILING = 0.03
_SMOOTHING = 0.7
"""In pitches."""
_POOLING = 3.0
"""The weight of all the harmonics together, against a harmonic's own, in learning its profile."""
_LEAST_NOISE = 1e-10
_SEARCH_SAMPLES, _SEARCH_HARMONICS = 130, 6
_LEAST_DISTANCE = 0.5


@dataclass(frozen=True, eq=False)
class Rings:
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
    share: float = 0.3
    floor: float = 1e-4

    @classmethod
    def found(
        cls, beam: Beam, curvature: float, samples: Samples, height: float | None
    ) -> tuple["Rings", float]:
        """Rings of even variance at the likeliest distance, and the error of a rough fit there.

        `height` is that of the scan over the antenna's front, behind which the rim may lie.
        """
        reach = float(np.linalg.norm(samples.points - beam.centre, axis=1).max()) + 0.5
        width = float(np.ptp(samples.points, axis=0).max())
        ladder = list(width * np.array([0.15, 0.35, 0.7, 1.3]))
        if height:
            ladder = [1.15 * height, *(each for each in ladder if not 0.5 < each / height < 2.5)]
        ladder = [min(max(each, _LEAST_DISTANCE), 3 * width + 3) for each in ladder]
        radii = np.arange(_PITCH / 2, width / 2 + 2, _PITCH)
        harmonics = Harmonics(reach, radii, max(ladder))
        has_symmetry = np.equal(IS_ODD, beam.symmetry < -0.5).all(axis=1)
        levels = np.where(has_symmetry, 1, 0.02) / (1 + ORDERS**2)
        used = np.argsort(-levels, kind="stable")
        flat = levels[used, None, None] * np.ones((1 + len(_BREADTHS), len(radii)))
        start = cls(Beam(beam.parameters, _CEILING), harmonics, 1.0, curvature, used, flat)
        few = samples.few(_SEARCH_SAMPLES)
        rough = replace(
            start, used=used[:_SEARCH_HARMONICS], variances=flat[:_SEARCH_HARMONICS], share=0.0
        )
        fit = _Fit(rough, few)

        def tried(distance: float) -> Observed:
            trial = fit.levelled(replace(rough, distance=distance))
            return fit.observe(fit.updated(fit.updated(fit.updated(trial))))

        fits = {distance: tried(distance) for distance in ladder}
        for step in (1.2,) if height else (1.35, 1.15):
            best = max(fits, key=lambda each: fits[each].evidence)
            fits |= {each: tried(each) for each in (best / step, best * step)}
        best = max(fits, key=lambda each: fits[each].evidence)
        return replace(start, distance=best), few.relative(fits[best].left_out_error)

    def learned(self, samples: Samples, updates: int, *, afresh: bool) -> "Rings":
        """The prior after so many updates; if `afresh`, from variances scaled to the samples."""
        fit = _Fit(self, samples)
        rings = fit.levelled(self) if afresh else self
        for _ in range(updates):
            rings = fit.updated(rings)
        return rings

    def rescaled(self, ratio: float, beam: Beam) -> "Rings":
        """The rings of the same size in metres at `ratio` times the frequency, about `beam`."""
        distance, old = self.distance * ratio, self.harmonics
        return replace(
            self, beam=Beam(beam.parameters, _CEILING), distance=distance,
            harmonics=Harmonics(old.reach * ratio, old.radii * ratio, distance),
            curvature=self.curvature / ratio, share=max(self.share, 0.05),
        )  # fmt: skip

    def waves(self) -> ComplexArray:
        """The field of each ring in the basis: (harmonics, size, thin and then broad rings)."""
        radii, orders = self.harmonics.radii, ORDERS[self.used, None, None]
        # Rays are straight, so the wavefront's centre is the same for the aperture as for the scan.
        shrinkage = 1 - self.curvature * self.distance
        own = self.curvature / shrinkage if abs(shrinkage) > 2 * abs(self.curvature) else 0.0
        chirp = np.exp(-2j * np.pi * own * radii**2 / (1 + np.hypot(1, own * radii)))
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
        """That of the field between two sets of points."""
        total = _covariance(self.basis(first), self._grams, self.basis(second))
        total *= np.outer(self.turn(first), self.turn(second).conj())
        return total + self.share * self.beam.covariance(first, second)

    def variance(self, points: RealArray) -> RealArray:
        """The diagonal of `covariance`."""
        basis = self.basis(points)
        own = ((basis @ self._grams.real.copy()) * basis).sum(axis=(0, 2))
        return own + self.share * self.beam.variance(points)

    def noise(self, points: RealArray) -> RealArray:
        """The variance of what no neighbour predicts."""
        return np.full(len(points), self.floor)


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

    def levelled(self, rings: Rings) -> Rings:
        """With variances that give the samples' power."""
        grams = _grams(self._waves_of(rings), rings.variances).real.copy()
        power = ((self._basis @ grams) * self._basis).sum()
        energy = np.vdot(self._values, self._values).real
        return replace(rings, variances=rings.variances * energy / power)

    def observe(self, rings: Rings) -> Observed:
        own = _covariance(self._basis, _grams(self._waves_of(rings), rings.variances), self._basis)
        return Observed(own + rings.share * self._background, rings.floor, self._values)

    def updated(self, rings: Rings) -> Rings:
        observed, waves, old = self.observe(rings), self._waves_of(rings), rings.variances
        precision, weights = observed.precision(), observed.weights
        rows = self._basis.transpose(0, 2, 1)
        seen = rows.reshape(-1, len(weights)) @ np.ascontiguousarray(precision).view(float)
        seen = seen.view(complex).reshape(rows.shape) @ self._basis
        determined = old * (waves.conj() * (seen @ waves)).sum(axis=1).real.reshape(old.shape)
        found = old * abs((rows @ weights.conj())[:, None] @ waves).reshape(old.shape) ** 2
        floor = rings.floor * np.vdot(weights, weights).real / precision.trace().real
        share = rings.share * np.vdot(weights, self._background @ weights).real
        share /= max(np.vdot(precision, self._background).real, 1e-30)
        return replace(
            rings, variances=_pooled(old, found + 1e-30, np.maximum(determined, 1e-30)),
            floor=max(float(floor), _LEAST_NOISE), share=max(float(share), 0.0),
        )  # fmt: skip


def _pooled(variances: RealArray, found: RealArray, determined: RealArray) -> RealArray:
    """New variances: a level for each harmonic, times a profile that leans on all the others."""
    levels = (variances.sum(axis=2) * found.sum(axis=2) / determined.sum(axis=2))[..., None]
    levels = np.maximum(levels / levels.sum(axis=0), 1e-12)
    upper, lower = gaussian_filter1d([found * variances / levels, determined], _SMOOTHING)
    ratio = (upper + _POOLING * upper.sum(axis=0)) / (lower + _POOLING * lower.sum(axis=0))
    return np.maximum(levels * ratio, 1e-20)
