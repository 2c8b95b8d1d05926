"""Focused sources: the field as a sum of elementary waves whose variances are learned.

The variances come from MacKay's fixed-point rule, with its numerator and denominator smoothed
over neighbouring waves. There are thousands of them, so they could fit any samples. Each is
therefore learned several times, with one fold of the samples kept out each time; the samples
kept out give an honest error, and the mean of the variances is the prior. Lengths are in
wavelengths.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import cast

import numpy as np
from scipy.ndimage import gaussian_filter

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.gaussian_process import Observed, column_powers, gram
from fieldfold.planar.beam import Beam
from fieldfold.planar.focus import Focus
from fieldfold.planar.waves import Family, PlaneWaves, PointSources, Profile, Rings, Symmetry

FOLDS = 3
LATTICES = ((0.0, 0.5), (0.5, 0.8), (1.2, 1.6))
"""The blur and the pitch of each lattice of sources."""

LEAST_NOISE = 1e-9
_LARGEST_RING = 24.0
_MOST_SINES = 28


@dataclass(frozen=True, eq=False)
class Variances:
    """What is learned: a variance for each wave, the noise, and a factor on a beam's covariance."""

    waves: RealArray
    noise: float
    beam: float


@dataclass(frozen=True, eq=False)
class Sources:
    """A prior for the field: independent waves, and perhaps a beam process beside them.

    Attributes:
        folds: the variances learned without each fold of the samples.
        smoothing: the standard deviation, in pitches, over which waves share what is learned.
    """

    families: Sequence[Family]
    beam: Beam | None = None
    smoothing: float = 1.5
    folds: Sequence[Variances] = ()

    def rescaled(self, ratio: float) -> "Sources":
        """The sources of the same size in metres at `ratio` times the frequency."""
        families = [family.rescaled(ratio) for family in self.families]
        return replace(self, families=families, beam=self.beam and self.beam.rescaled(ratio))

    def waves(self, points: RealArray) -> ComplexArray:
        """The field of every wave: (points, waves)."""
        return np.hstack([family.at(points) for family in self.families])

    @property
    def pooled(self) -> Variances:
        """The mean of the folds' variances."""
        return Variances(
            np.mean([fold.waves for fold in self.folds], axis=0),
            float(np.mean([fold.noise for fold in self.folds])),
            float(np.mean([fold.beam for fold in self.folds])),
        )

    def learned(
        self, points: RealArray, values: ComplexArray, fold_of: IntArray, updates: int
    ) -> "Sources":
        """The prior after so many more updates on these samples."""
        waves, background = self._rough_waves(points), self._background(points)
        folds = []
        for fold in range(FOLDS):
            seen = fold_of != fold
            start = self.folds[fold] if self.folds else self._flat(waves[seen], values[seen])
            own = None if background is None else background[np.ix_(seen, seen)]
            folds.append(self._updated(start, waves[seen], own, values[seen], updates)[0])
        return replace(self, folds=folds)._pruned(column_powers(waves))

    def evidence(self, points: RealArray, values: ComplexArray, updates: int) -> float:
        """The log marginal likelihood that so many updates reach from equal variances."""
        waves = self._rough_waves(points)
        start, background = self._flat(waves, values), self._background(points)
        return self._updated(start, waves, background, values, updates)[1]

    def _rough_waves(self, points: RealArray) -> ComplexArray:
        """Variances need few digits, and single precision doubles the speed."""
        return cast(ComplexArray, self.waves(points).astype(np.complex64))

    def _background(self, points: RealArray) -> ComplexArray | None:
        if self.beam is None:
            return None
        covariance = self.beam.covariance(points, points) + np.diag(self.beam.noise(points))
        # Single precision would turn the smallest entries into slow subnormal numbers.
        return np.where(abs(covariance) > 1e-15, covariance, 0).astype(np.complex64)

    def _spans(self) -> list[slice]:
        ends = np.cumsum([0] + [np.count_nonzero(family.members) for family in self.families])
        return [slice(*pair) for pair in pairwise(ends)]

    def _flat(self, waves: ComplexArray, values: ComplexArray) -> Variances:
        energy, powers = float(np.vdot(values, values).real) + 1e-6, column_powers(waves)
        variances = np.empty(waves.shape[1])
        for span in self._spans():
            variances[span] = energy / len(self.families) / (powers[span].sum() + 1e-12)
        if self.beam is not None:
            variances *= 0.1
        return Variances(variances, 0.01 * energy / len(values), 0.5)

    def _updated(
        self,
        variances: Variances,
        waves: ComplexArray,
        background: ComplexArray | None,
        values: ComplexArray,
        updates: int,
    ) -> tuple[Variances, float]:
        """The variances after `updates`, and the evidence before the last of them."""
        for _ in range(updates):
            scaled = waves * np.sqrt(variances.waves).astype(np.float32)
            signal, share = gram(scaled), variances.beam
            if background is not None:
                signal += share * background
            observed = Observed(signal, variances.noise, values)
            weights = observed.weights
            found = variances.waves * abs(weights.conj() @ scaled) ** 2
            determined = column_powers(observed.whitened(scaled))
            learned = self.shared_ratio(found, determined)
            if background is not None:
                expected = float(np.vdot(observed.precision(), background).real)
                share *= float(np.vdot(weights, background @ weights).real / max(expected, 1e-30))
            noise = variances.noise * np.vdot(weights, weights).real
            noise /= (1 / observed.left_out_variance).sum()
            variances = Variances(learned, max(float(noise), LEAST_NOISE), max(share, 1e-8))
        return variances, observed.evidence

    def shared_ratio(self, found: RealArray, determined: RealArray) -> RealArray:
        """MacKay's new variances: the power found in each wave, over how well it is determined."""
        ratio = np.empty(len(found))
        for family, span in zip(self.families, self._spans(), strict=True):
            spread = np.zeros((2, *family.members.shape))
            spread[:, family.members] = found[span], determined[span]
            spread = gaussian_filter(spread, self.smoothing, axes=range(1, spread.ndim))
            ratio[span] = spread[0, family.members] / (spread[1, family.members] + 1e-30)
        return np.maximum(ratio, 1e-14)

    def _pruned(self, powers: RealArray) -> "Sources":
        """Without the waves that together carry a negligible part of the power."""
        variances = self.pooled.waves
        carried = variances * np.maximum(powers, np.median(powers))
        order = np.argsort(carried)
        kept = np.ones(len(carried), bool)
        kept[order[np.cumsum(carried[order]) < 1e-9 * carried.sum()]] = False
        families = []
        for family, span in zip(self.families, self._spans(), strict=True):
            members = family.members.copy()
            members[family.members] = kept[span]
            if members.any():
                families.append(replace(family, members=members))  # type: ignore[type-var]
        folds = [replace(fold, waves=fold.waves[kept]) for fold in self.folds]
        return replace(self, families=families, folds=folds)


def lattice(
    focus: Focus,
    distance: float,
    blur: float | None,
    pitch: float,
    most: float,
    symmetry: Symmetry | None = None,
) -> PointSources:
    """Sources behind the whole scan, or the `most` brightest of them."""
    low, high = focus.low - 0.5, focus.high + 0.5
    if symmetry is not None:
        high = symmetry.centre + np.maximum(high - symmetry.centre, symmetry.centre - low)
        low = symmetry.centre + pitch / 2
    x, y = (
        np.arange(start, stop + pitch / 2, pitch) for start, stop in zip(low, high, strict=True)
    )
    members = np.ones((len(y), len(x)), bool)
    if members.size > most:
        order = np.argsort(-focus.brightness(distance, x, y), axis=None)
        members.ravel()[order[int(most) :]] = False
    return PointSources(Profile(distance, blur, _reach(focus)), x, y, members, symmetry)


def volume(focus: Focus, distances: RealArray, blur: float | None, most: int) -> list[PointSources]:
    """The `most` brightest sources on half-wave lattices at several distances."""
    planes = [lattice(focus, distance, blur, 0.5, math.inf) for distance in distances]
    images = np.array([focus.brightness(each.profile.distance, each.x, each.y) for each in planes])
    members = np.zeros(images.shape, bool)
    members.ravel()[np.argsort(-images, axis=None)[:most]] = True
    return [replace(plane, members=own) for plane, own in zip(planes, members, strict=True)]


def rings(focus: Focus, distance: float, symmetry: Symmetry) -> list[Family]:
    """Rings of the three lowest azimuthal orders that have the symmetry."""
    lowest = int((symmetry.signs < 0).sum())
    families: list[Family] = []
    for blur, pitch in LATTICES[:2]:
        radii = np.arange(pitch / 2, min(focus.width / 2 + 1, _LARGEST_RING), 0.8 * pitch)
        profile, members = Profile(distance, blur, _reach(focus)), np.ones(len(radii), bool)
        families += [Rings(profile, radii, members, symmetry, lowest + n) for n in (0, 2, 4)]
    return families


def plane_waves(focus: Focus) -> PlaneWaves:
    """Plane waves a little closer than the scan can tell apart, as far as their number allows."""
    counts = np.minimum(np.ceil(1.3 * (focus.high - focus.low)) + 2, _MOST_SINES).astype(int)
    u, v = (np.linspace(-1, 1, 2 * count + 1) for count in counts)
    return PlaneWaves(u, v, np.hypot(u, v[:, None]) <= 1.05)


def _reach(focus: Focus) -> float:
    return float(1.1 * np.hypot(*(focus.high - focus.low)) + 4)
