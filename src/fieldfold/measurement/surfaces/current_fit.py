"""The default fit: the likeliest currents at each frequency, and the error of their field.

A few frequencies settle the prior: whether it needs a halo, and where the currents are strong. All
frequencies are then fitted under that one prior.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_frequency
from fieldfold.inference.evidence import Levels
from fieldfold.measurement.surfaces.channels import channels_of, hand_leakage
from fieldfold.measurement.surfaces.covered_region import (
    mean_square,
    measured_positions,
    spread_positions,
)
from fieldfold.measurement.surfaces.current_posterior import FrequencyFit, LeftOut, Setup
from fieldfold.measurement.surfaces.halo import random_halo
from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.measurement.surfaces.shared_variances import learn_variances
from fieldfold.progress import report
from fieldfold.waves.probes.probe import Probe

_LEARNING_FREQUENCIES, _LEARNING_BYTES = 5, 1.5e9
"""The prior is learnt at so many frequencies, or at as many as the memory has room for."""
_KEPT_BYTES = 8e8
"""Radiation matrices are kept up to this size in all."""
_HELD_SHARE, _MAX_HELD = 0.2, 150
"""Of the positions. More would test the prior more steadily, but leave less to learn it from."""
_TARGETS = 240
"""The posterior variance is averaged over this many directions. Each costs a solve."""
_NEAR_FREQUENCY, _SIMILAR_ERROR = 1.1, (0.4, 2.5)
"""Frequencies within the first ratio share a noise level, if the ratio of their mean square
leave-one-out errors is in the second range. That is about one step of the levels each way."""
_GOOD_ENOUGH = 10 ** (-55 / 10)
"""A mean square error below this is not worth the time that a better prior takes."""
_UNDETERMINED = 2.0
"""If the posterior variance is this many times the noise, the positions limit the error."""
_MOST_LEAKAGE, _LEAKAGE_SHARE = 1e-5, 0.01
"""In a near field the two circular polarisations are fitted apart, which takes a quarter of the
time, if they mix by less than the first power, and by less than this share of the error's."""
_MANY_POSITIONS = 300
"""Fewer take little time even with both polarisations together."""


@dataclass(frozen=True, eq=False)
class CurrentFit:
    """Point currents that explain one frequency of a scan.

    Attributes:
        points: (P, 3) those of the surfaces, and then those of any halo.
        moments: (2, P, 3) Z0 J and M, times an area.
        error: the estimated relative L2 error of a further measurement.
        smooth: like `moments`, on the surfaces alone and with the weak modes damped.
    """

    points: RealArray
    moments: ComplexArray
    error: float
    smooth: ComplexArray | None = None


@dataclass(frozen=True)
class Unexplained:
    """What currents on the surfaces alone cannot radiate at one frequency.

    Attributes:
        share: its size, relative to the field's.
        has_stray_sources: whether sources near the surfaces explain most of it.
    """

    frequency: float
    share: float
    has_stray_sources: bool = False


@dataclass(frozen=True)
class _Calibration:
    """The noise level of one frequency, and its mean square errors over that of its field.

    Attributes:
        error: of a further measurement, if the prior had not been learnt from the scan.
        noise_share: the part of that which is the measurement's own noise.
    """

    frequency: float
    levels: Levels
    left_out: LeftOut
    error: float
    noise_share: float


class CurrentFitter:
    """The prior of a scan from `prepare_scan`, and its fit at each frequency.

    Args:
        max_positions: the prior and the error come from at most this many of the positions.

    Attributes:
        unexplained: at each frequency that has been looked at.
        is_sparse: whether a prior that knew more of the sources would lower the error.
    """

    def __init__(
        self,
        scan: SphereSamples,
        patches: Patches,
        coverage: Coverage,
        probe: Probe | None,
        max_positions: int,
        seed: int,
    ) -> None:
        self._scan, self._probe, at = scan, probe, measured_positions(scan)
        surface, random = patches.emitters(), np.random.default_rng(seed)
        halo = random_halo(patches, SPEED_OF_LIGHT / scan.frequency[-1], scan.radius, seed)
        # Of a dense scan only a subset is in use, which must get its share of the held positions.
        count = round(min(_HELD_SHARE, _MAX_HELD / min(at.count, max_positions)) * at.count)
        held = at.subset(random.permutation(at.count)[:count])
        targets = spread_positions(scan, coverage, _TARGETS)
        self._setup = Setup(surface.joined(halo), len(surface), targets, max_positions, held)
        self._region = spread_positions(scan, coverage, 10 * at.count)
        # A Gram matrix and its factor and inverse, for both polarisations together.
        room = int(_LEARNING_BYTES / (48 * (2 * min(at.count, max_positions)) ** 2))
        count = len(scan.frequency)
        # They include the highest frequency, which has the most modes.
        picks = count - 1 - spread_indices(count, min(max(room, 1), _LEARNING_FREQUENCIES))[::-1]

        leakage = np.inf
        if scan.radius is not None and probe is None and at.count >= _MANY_POSITIONS:
            leakage = hand_leakage(surface, scan.frequency[0], targets)
        self._is_split = leakage < _MOST_LEAKAGE
        levels = self._find_halos(picks.tolist(), leakage)
        self._plain = {index: Levels(None, each.plain_noise) for index, each in levels.items()}
        # The halo has found real sources if it lowers the noise by two levels, which is 10 dB.
        self.unexplained = [
            Unexplained(scan.frequency[index], each.unexplained, each.plain_noise >= each.noise + 2)
            for index, each in levels.items()
        ]
        self._settle_prior(levels)

    def _open(self, index: int, max_bytes: float) -> FrequencyFit:
        report(f"fitting currents at {format_frequency(self._scan.frequency[index])}")
        channels = channels_of(self._scan, index, self._probe, split=self._is_split)
        return FrequencyFit(channels, self._setup, max_bytes)

    def _find_halos(self, picks: Sequence[int], leakage: float) -> dict[int, Levels]:
        self._fits: dict[int, FrequencyFit] = {}
        levels: dict[int, Levels] = {}
        for index in picks:
            fit = self._fits[index] = self._open(index, _KEPT_BYTES / len(picks))
            levels[index] = fit.find_halo(next(reversed(levels.values()), None))
            if self._is_split and leakage > _LEAKAGE_SHARE * fit.left_out.error:
                self._is_split = False
                del fit
                return self._find_halos(picks, leakage)
        return levels

    def _settle_prior(self, levels: dict[int, Levels]) -> None:
        fits = list(self._fits.values())
        self._variances = np.max([fit.variances for fit in fits], axis=0)
        has_halo = bool(self._variances[-1])
        if not has_halo:
            self._calibrations = {
                index: self._calibrate(fit, levels[index]) for index, fit in self._fits.items()
            }
        self._is_learnt = has_halo or self._is_undetermined()
        self._held_ratio = _held_ratio(fit.left_out for fit in fits)
        if self._is_learnt:
            for fit in fits:
                if not np.array_equal(fit.variances, self._variances):
                    fit.use(self._variances, fit.noise / fit.unit)
            learn_variances(fits)
            self._variances = fits[0].variances
            self._calibrations = {
                index: self._calibrate(fit, fit.find_noise(Levels.near(fit.noise / fit.unit)))
                for index, fit in self._fits.items()
            }
        self.is_sparse = self._is_learnt and self.field_error**2 > _GOOD_ENOUGH

    def _is_undetermined(self) -> bool:
        return any(
            each.error > _GOOD_ENOUGH and each.noise_share < 1 / (1 + _UNDETERMINED)
            for each in self._calibrations.values()
        )

    def _calibrate(self, fit: FrequencyFit, levels: Levels) -> _Calibration:
        # A value that is left out is harder to predict than most, since the plan relied on it. The
        # prior says by how much, and the leave-one-out errors set the scale.
        variance = fit.target_variance() + fit.noise
        error = fit.left_out.error * variance / fit.left_out.variance
        if power := mean_square(fit.channels, self._region):
            error *= fit.power / power
        frequency = fit.channels[0].frequency
        return _Calibration(frequency, levels, fit.left_out, error, fit.noise / variance)

    def _optimism(self, calibrations: Iterable[_Calibration]) -> float:
        """The factor by which leave-one-out is too low, since the prior has seen most values."""
        if not self._is_learnt:
            return 1.0
        return max(_held_ratio(each.left_out for each in calibrations) / self._held_ratio, 1.0)

    @property
    def field_error(self) -> float:
        """The relative error without the noise, at the frequencies that settled the prior."""
        found = self._calibrations.values()
        squares = np.mean([each.error * (1 - each.noise_share) for each in found])
        return float(np.sqrt(squares * self._optimism(found)))

    def fit_all(self, smoothing: float | None) -> list[CurrentFit]:
        """Fit every frequency. This can be done once.

        Args:
            smoothing: the relative singular value below which the modes of `smooth` are damped, or
                None if those currents are not wanted.
        """
        is_used = self._variances > 0
        is_used[: self._setup.split] = True
        points, calibrations, currents = self._setup.emitters.points[is_used], [], []
        known = list(self._calibrations.values())
        for index in range(len(self._scan.frequency)):
            if (fit := self._fits.pop(index, None)) is not None:
                calibrations.append(self._calibrations[index])
            else:
                calibrations.append(self._solve(fit := self._open(index, _KEPT_BYTES), known))
            smooth = None
            if smoothing is not None:
                plain = self._plain[min(self._plain, key=lambda pick: abs(pick - index))]
                smooth = fit.smooth_moments(smoothing, plain.values(1)[1])
            currents.append((fit.moments()[:, is_used], smooth))
        errors = np.sqrt([each.error * self._optimism(calibrations) for each in calibrations])
        return [
            CurrentFit(points, moments, float(error), smooth)
            for (moments, smooth), error in zip(currents, errors, strict=True)
        ]

    def _solve(self, fit: FrequencyFit, known: list[_Calibration]) -> _Calibration:
        """Take the noise of a `known` frequency if it suits this one. Else add this to them."""
        frequency = fit.channels[0].frequency
        near = min(known, key=lambda each: abs(np.log(each.frequency / frequency)))
        fit.use(self._variances, near.levels.values(1)[1])
        ratio = fit.left_out.error / near.left_out.error
        is_near = 1 / _NEAR_FREQUENCY < near.frequency / frequency < _NEAR_FREQUENCY
        if is_near and _SIMILAR_ERROR[0] < ratio < _SIMILAR_ERROR[1]:
            return replace(near, left_out=fit.left_out, error=ratio * near.error)
        known.append(self._calibrate(fit, levels := fit.find_noise(near.levels)))
        self.unexplained.append(Unexplained(frequency, levels.unexplained))
        return known[-1]


def _held_ratio(errors: Iterable[LeftOut]) -> float:
    """The mean square error at the held positions, over that at all."""
    held, everywhere = np.sum([(each.held_error, each.error) for each in errors], axis=0)
    return float(held / everywhere)
