"""The default method: Gaussian process regression, with priors that are learned from the scan."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputWarning, warn
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.units import format_frequency
from fieldfold.inference.point_selection import select_by_variance_reduction
from fieldfold.inference.prior import FOLDS, Samples
from fieldfold.measurement.planar.fill.calibration import SQUARED_BAR, error_bars, find_outlier
from fieldfold.measurement.planar.fill.layout import Layout
from fieldfold.measurement.planar.fill.prior_selection import select_priors
from fieldfold.measurement.planar.fill.tiling import TiledPosterior
from fieldfold.progress import report

_ADAPTING_RATIO = 1.25
"""Priors follow the band down by at most this ratio of frequencies, and are then learned afresh."""
_SETBACK = 2.0
"""Priors whose held-out error grows by this factor from one frequency to the next are relearned."""
_KEPT_FREQUENCIES = 3
"""To bound time and memory, only so many of a component's worst frequencies suggest points."""
_CANDIDATES, _CHOSEN_AT_ONCE = 900, 300
"""Points are suggested in batches, each from the most uncertain ones, to bound their covariance."""


class _Part(NamedTuple):
    """One component at one frequency, by their indices, and the positions that it lacks."""

    component: int
    frequency: int
    posterior: TiledPosterior
    unseen: IntArray


class GaussianProcessFill:
    """A scan's C components at F frequencies, filled at the T positions of `layout`.

    Args:
        points: (K, 2) where the scan has values, in metres and in a random order.
        given: (C, F, K) those values, with NaN where one was not measured.
        noise: the RMS noise over the peak magnitude. With 0, measured values are kept as they are.

    Attributes:
        values, bars: (C, F, T) the field and its error bars.
        held_out: (C, F) the norm of the held-out errors.
        names: those of the priors that were used.
    """

    def __init__(
        self,
        scan: PlaneSamples,
        points: RealArray,
        given: ComplexArray,
        layout: Layout,
        noise: float,
    ) -> None:
        self._scan, self._points, self._noise = scan, points, noise
        self._targets, self._places = layout.points, layout.places_of(points)
        shape = (*given.shape[:2], len(self._targets))
        self.values, self.bars = np.zeros(shape, complex), np.zeros(shape)
        self.held_out = np.zeros(shape[:2])
        self.names: dict[str, None] = {}
        self._worst: list[_Part] = []
        for component, name in enumerate(scan.components):
            self._fill_component(component, name, given[component])

    def _posteriors(self, name: str, given: ComplexArray) -> Iterator[tuple[int, TiledPosterior]]:
        """Go down the band, adapting the priors of each frequency to the next while that works."""
        scan, learned_at, previous, error = self._scan, np.inf, np.inf, np.inf
        selection = None
        for index in np.argsort(scan.frequency)[::-1]:
            frequency, seen = scan.frequency[index], np.flatnonzero(~np.isnan(given[index]))
            if (peak := abs(given[index, seen]).max()) == 0:
                continue
            report(stage := f"filling {name} at {format_frequency(frequency, digits=5)}")
            wavelength = SPEED_OF_LIGHT / frequency
            samples = Samples(
                self._points[seen] / wavelength, given[index, seen] / peak, seen % FOLDS
            )
            targets = self._targets[self._unmeasured(seen)] / wavelength
            best = None
            if selection and learned_at <= _ADAPTING_RATIO * frequency:
                selection = selection.adapt(frequency / previous, samples)
                best = TiledPosterior(samples, targets, selection.priors, stage)
            if best is None or best.error > _SETBACK * error:
                fresh = select_priors(samples, scan.z and scan.z / wavelength)
                posterior = TiledPosterior(samples, targets, fresh.priors, stage)
                if best is None or posterior.error < best.error:
                    selection, best, learned_at = fresh, posterior, frequency
            previous, error = frequency, best.error
            yield int(index), best

    def _unmeasured(self, seen: IntArray) -> IntArray:
        return np.setdiff1d(np.arange(len(self._targets)), self._places[seen])

    def _fill_component(self, component: int, name: str, given: ComplexArray) -> None:
        values, bars = self.values[component], self.bars[component]
        outliers: dict[int, int] = {}
        worst: list[_Part] = []
        for index, posterior in self._posteriors(name, given):
            seen, estimate = np.flatnonzero(~np.isnan(given[index])), posterior.estimate
            measured, places, unseen = (
                given[index, seen],
                self._places[seen],
                self._unmeasured(seen),
            )
            peak, has_beam = abs(measured).max(), "beam" in posterior.priors[0]
            values[index, unseen] = peak * estimate.mean
            bars[index, unseen] = peak * error_bars(estimate, measured / peak, has_beam=has_beam)
            # A measurement moves towards its prediction as far as the stated noise explains.
            gain = np.minimum(self._noise**2 / estimate.held_out_variance, 1)
            denoised = measured - peak * gain * estimate.held_out_error
            values[index, places[places >= 0]] = denoised[places >= 0]
            bars[index, places[places >= 0]] = peak * self._noise * np.sqrt(SQUARED_BAR)
            self.held_out[component, index] = peak * norm(estimate.held_out_error)
            self.names |= {prior: None for priors in posterior.priors for prior in priors}
            if (outlier := find_outlier(estimate)) is not None:
                outliers[index] = int(seen[outlier])
            worst.append(_Part(component, index, posterior, unseen))
            worst.sort(key=lambda u: -norm(bars[u.frequency]) / norm(values[u.frequency]))
            del worst[_KEPT_FREQUENCIES:]
        self._worst += worst
        if outliers:
            self._warn_of_outlier(name, outliers)

    def _warn_of_outlier(self, name: str, outliers: dict[int, int]) -> None:
        """Name the point that is an outlier at the most frequencies."""
        ((point, count),) = Counter(outliers.values()).most_common(1)
        hertz = self._scan.frequency[next(f for f, each in outliers.items() if each == point)]
        x, y = self._points[point].round(9) + 0.0
        when = f"{count} frequencies" if count > 1 else format_frequency(hertz)
        warn(
            InputWarning,
            f"{name} at x = {x:.6g} m, y = {y:.6g} m is far from what its neighbours imply, at "
            f"{when}; a wrong value spoils the fill around it, so measure it again or set it "
            "to NaN",
        )

    def suggest(self, count: int) -> RealArray:
        """x and y of up to `count` unmeasured positions, best first.

        Each is the one whose measurement removes the most variance from all the others, given
        those before it.
        """
        chosen, parts = np.zeros(0, np.int64), self._worst
        if count and parts:
            bars = np.array([self.bars[c, f] / norm(self.values[:, f]) for c, f, *_ in parts])
            wanted = np.unique(np.concatenate([part.unseen for part in parts]))
            left = wanted[np.argsort(-(bars[:, wanted] ** 2).sum(axis=0), kind="stable")]
            while len(left) and len(chosen) < count:
                candidates = left[:_CANDIDATES]
                covariances = [
                    part.posterior.correlation(part.unseen, candidates) * np.outer(row, row)
                    for part, row in zip(parts, bars[:, candidates], strict=True)
                ]
                batch = min(count - len(chosen), _CHOSEN_AT_ONCE, len(candidates))
                picks = select_by_variance_reduction(covariances, batch)
                chosen, left = np.concatenate([chosen, candidates[picks]]), np.delete(left, picks)
        return self._targets[chosen]
