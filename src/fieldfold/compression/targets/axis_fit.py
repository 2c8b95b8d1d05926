"""The functions along one angle of a grid: how many the samples need, and how to find them.

The power near the Nyquist frequency is the floor: noise, or aliasing. The degree is the lowest that
leaves no more than this floor. The fit is the mean of a Gaussian process with a flat spectrum up
to that degree, which also gives the error between the samples and at the ends of an arc.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import GAP_STEPS
from fieldfold.waves.grid_transform import is_full_circle
from fieldfold.waves.targets.patch_basis import MAX_ARC_BANDWIDTH, Arc, Axis, Circle, Cuts

_WINDOW, _HALF_WIDTH = 64, 3.5
"""The floor is read in windows of so many samples, from so many frequency bins either side of the
Nyquist frequency. Lower frequencies then leak in at -80 dB."""
_TOP_ORDER_SHARE = 1 / 16
"""On a full circle the floor is read from this share of the orders, with no leakage."""
_FLOOR_MARGIN = 1.2
"""A residual this much above the floor is still taken as the floor."""
_GROWTH, _DEVIATIONS = 1.1, 3.0
"""The degree then rises by this factor, while that gains so many standard deviations over noise."""
_SPARE_BINS, _MOST_SPARE = 1.5, 0.25
"""On an arc, a degree that is too low by about a frequency bin still fits the samples, but is wrong
between those near the ends. So the degree is raised by so many bins, up to this share."""
_ALIASED_SHARE = 0.5
"""On an arc, a spectrum that is cut off is taken to go on for this share of its width."""
_SLOWEST_DECAY = 0.9
"""On a circle it is taken to keep falling as it did, and at least by this factor in each band."""
_DEGREE_RESOLUTION = 1.02
"""The search for the degree ends when it is known to this ratio."""
_MAX_COLUMNS = 3000
"""So many of the patterns along an axis stand for all in the choice of its degree."""
_RIDGE_SHARE = 0.5
"""Of the floor. A real spectrum is stronger than a flat one where it matters, so it needs less."""


@dataclass(frozen=True, eq=False)
class AxisFit:
    """The least-squares fit along one angle.

    Attributes:
        functions: (samples, size), the axis's functions at the samples.
        estimator: (size, samples), from the samples to the coefficients.
        floors: (F,) the power near the Nyquist frequency, as a share of the whole if it were flat.
        beyond: (F,) the relative power of the error, if the floor is aliasing.
        filling: the degree at which the floor is reached, as a share of the highest possible.
        between: the relative power of the error between the samples, were there no noise.
    """

    axis: Axis
    functions: RealArray
    estimator: RealArray
    floors: RealArray
    beyond: RealArray
    filling: float
    between: float = 0.0


def separate_cuts(angles: RealArray, frequencies: int) -> AxisFit:
    """The fit that takes each sample as it is, and gives nothing between them."""
    functions = (axis := Cuts(tuple(angles.tolist()))).functions(angles)
    nothing = np.zeros(frequencies)
    return AxisFit(axis, functions, functions.T / len(angles), nothing, nothing, 0.0)


def unwrapped(angles: RealArray, *, is_azimuth: bool) -> tuple[RealArray, bool]:
    """Ascending angles moved by turns to start after their widest gap; and whether they close."""
    steps = np.diff(angles, append=angles[0] + 2 * np.pi)
    if not is_azimuth or steps.max() <= GAP_STEPS * np.median(steps):
        return angles, is_azimuth
    return angles + 2 * np.pi * (angles <= angles[steps.argmax()]) * (
        steps.argmax() < len(steps) - 1
    ), False


def axis_over(angles: RealArray, degree: int, *, is_closed: bool) -> Axis:
    """The functions of this `degree` over the range of `unwrapped` angles."""
    if is_closed:
        return Circle(degree)
    return Arc.of(float(angles.min()), float(np.ptp(angles)), degree)


def fit_axis(
    angles: RealArray, rows: ComplexArray, target: float, degree: int | None, *, is_azimuth: bool
) -> AxisFit:
    """Fit rows (F, any, samples) of mean power 1 at each frequency, to an error of `target`."""
    angles, is_closed = unwrapped(angles, is_azimuth=is_azimuth)
    ordered = np.sort(angles)
    steps = np.diff(ordered)
    is_gap = steps > GAP_STEPS * np.median(steps)
    step = 2 * np.pi / len(angles) if is_closed else steps[~is_gap].mean()
    highest = max(int(np.pi / step - 0.25), 1)
    if not is_closed:
        highest = min(highest, int(2 * MAX_ARC_BANDWIDTH / np.ptp(angles)))

    filters = _floor_filters(ordered, is_gap, is_closed)[np.argsort(np.argsort(angles))]
    floors = (abs(rows @ filters) ** 2).mean(axis=(1, 2))
    count = rows[..., 0].size * filters.shape[1]
    floor = float(floors.mean()) * (1 + 2 / np.sqrt(count))
    columns = rows.reshape(-1, len(angles))
    if len(columns) > _MAX_COLUMNS:
        columns = columns[np.random.default_rng(0).choice(len(columns), _MAX_COLUMNS, False)]
    patterns = len(columns)
    columns = np.vstack([columns.real, columns.imag]) / np.sqrt(len(columns))
    if len(columns) > len(angles):
        columns = np.asarray(np.linalg.qr(columns, mode="r"))
    ridge = _RIDGE_SHARE * max(floor, (target / 10) ** 2)

    def fitted(degree: int) -> tuple[Axis, RealArray, RealArray]:
        axis = axis_over(angles, degree, is_closed=is_closed)
        functions, spread = axis.functions(angles), np.sqrt(axis.variances)
        left, singular, right = np.linalg.svd(functions * spread, full_matrices=False)
        gains = singular / (singular**2 + ridge * axis.variances.sum())
        return axis, functions, (spread[:, None] * right.T * gains) @ left.T

    @cache
    def residual(degree: int) -> tuple[float, float]:
        """Its power, and that of noise of variance 1."""
        _, functions, estimator = fitted(degree)
        rest = np.eye(len(angles)) - functions @ estimator
        return float(np.sum((columns @ rest.T) ** 2)), float(np.sum(rest**2))

    negligible = target**2 * len(angles)
    filled = degree or _lowest(
        lambda trial: residual(trial)[0] <= _FLOOR_MARGIN * floor * residual(trial)[1] + negligible,
        highest,
    )
    # Signal below the floor still counts, since a fit averages the noise down. So the degree rises
    # while that gains more than noise would, and then once more.
    chosen = min(filled, highest)
    while degree is None and chosen < highest and residual(chosen)[0] > negligible:
        higher = min(int(_GROWTH * chosen) + 2, highest)
        (before, free_before), (after, free_after) = residual(chosen), residual(higher)
        chosen, added = higher, max(free_before - free_after, 1e-9)
        margin = 1 + _DEVIATIONS / np.sqrt(added * patterns)
        if (before - after) / added <= margin * after / max(free_after, 1e-9):
            break
    if degree is None and not is_closed:
        spare = min(_SPARE_BINS * 2 * np.pi / np.ptp(angles), _MOST_SPARE * chosen)
        chosen = min(chosen + int(spare), highest)
    axis, functions, estimator = fitted(chosen)
    middles = axis.functions((ordered[:-1] + steps / 2)[~is_gap])
    missed = (middles - middles @ estimator @ functions) ** 2 @ axis.variances
    # A ridge also shrinks what the samples do fix. That part is seen at the samples themselves.
    shrunk = (functions - functions @ estimator @ functions) ** 2 @ axis.variances
    between = max(missed.mean() - shrunk.mean(), 0) / (2 * axis.variances.sum())
    beyond = _ALIASED_SHARE * floors
    if is_closed and is_full_circle(angles):
        beyond = _beyond_circle(rows)
    return AxisFit(axis, functions, estimator, floors, beyond, filled / highest, float(between))


def _lowest(suffices: Callable[[int], bool], highest: int) -> int:
    """About the lowest degree that `suffices`, or else the `highest`."""
    low, degree = 0, 1
    while degree < highest and not suffices(degree):
        low, degree = degree, min(2 * degree, highest)
    while degree > max(low + 1, _DEGREE_RESOLUTION * low):
        middle = (low + degree) // 2
        low, degree = (low, middle) if suffices(middle) else (middle, degree)
    return degree


def _beyond_circle(rows: ComplexArray) -> RealArray:
    """The power (F,) that a full circle aliases, from how its highest orders fall."""
    count = rows.shape[2]
    spectrum = (abs(np.fft.fft(rows, norm="forward")) ** 2).mean(axis=1)
    width = max(2, int(_TOP_ORDER_SHARE * count / 2))
    band = (count // 2 - np.rint(abs(np.fft.fftfreq(count, 1 / count)))) // width
    last, before = (spectrum[:, band == place].sum(axis=1) for place in (0, 1))
    decay = np.minimum(last / (before + 1e-300), _SLOWEST_DECAY)
    return 2 * last * decay / (1 - decay)


def _floor_filters(angles: RealArray, is_gap: np.ndarray, is_closed: bool) -> RealArray:
    """Unit vectors (samples, filters) that only frequencies near the Nyquist frequency reach."""
    count = len(angles)
    if is_closed and is_full_circle(angles):
        orders = count // 2 - np.arange(max(1, int(_TOP_ORDER_SHARE * count / 2)))
        phases = np.outer(np.arange(count), orders) * (2 * np.pi / count)
        waves = np.hstack([np.cos(phases), np.sin(phases[:, 2 * orders < count])])
        return waves / np.linalg.norm(waves, axis=0)
    filters = []
    runs = np.split(np.arange(count), np.flatnonzero(is_gap) + 1)
    size = min(_WINDOW, max(map(len, runs)))
    for run in (run for run in runs if len(run) >= size):
        for first in np.unique(np.linspace(0, len(run) - size, 4 * len(run) // size).astype(int)):
            window = angles[run[first : first + size]]
            passed = 1 - 2 * min(_HALF_WIDTH, size / 6) / size
            kernel = np.sinc(passed * (window[:, None] - window) / np.diff(window).mean())
            filters.append(np.zeros(count))
            filters[-1][run[first : first + size]] = np.linalg.eigh(kernel)[1][:, 0]
    return np.transpose(filters)
