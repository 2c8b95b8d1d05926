"""Calibration by substitution: a known antenna shows what the cables and the probe do to the level.

The reference is scanned on the same range. Its recovered field, with its known total efficiency or
realised gain, gives the incident power that the range's signals stand for. The other antenna's scan
is then scaled to an incident power of 1 W. This is the gain transfer method of IEEE Std 149.
"""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter

from fieldfold.arrays import RealArray
from fieldfold.compression.tolerance import rounded_up
from fieldfold.compression.verification import with_errors
from fieldfold.errors import AccuracyError, AccuracyWarning, CoverageWarning, InputError, warn
from fieldfold.fields.constants import FREQUENCY_AGREEMENT, IMPEDANCE
from fieldfold.fields.meaning import Kind
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.positions import equiangular_grid
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_band, format_decibels, format_frequency
from fieldfold.measurement.points.point_recovery import POINTS_METHOD
from fieldfold.measurement.spherical.estimate import band_mean
from fieldfold.measurement.spherical.model_coding import UNTRUSTED
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.grid_transform import GridTransform

Scan = TypeVar("Scan", SphereSamples, PointSamples)
Curve = tuple[RealArray, RealArray]
"""Ascending frequencies in Hz, and a power ratio at each."""

_LEAST_COVERED = 0.9
"""A range's mast hides less than a tenth of the sphere, which a small reference's waves bridge."""
_STEPS_PER_DEGREE = 16
"""A grid with so many rings for each degree of the waves misses a peak by under 0.02 dB."""
_BEYOND_RIM = math.radians(3)
"""So far outside its valid region, a model still shows whether its level goes on rising."""
_NOTABLE_DB = 0.1
_RIPPLE_RATIO = 4
"""An unresolved ripple errs this many times as much as a smooth curve of the same curvature."""
_WHOLLY_WRONG_DB = 6.0
"""A level that is wrong by this much gives an error as large as the field."""
_PLAUSIBLE_EFFICIENCY = 1.12
"""Half a dB above 100%, which is more than a range's usual uncertainty."""


def require_band(frequency: RealArray, known: RealArray, subject: str) -> None:
    """Refuse frequencies outside the band of the `known` ones."""
    low, high = known.min() * (1 - FREQUENCY_AGREEMENT), known.max() * (1 + FREQUENCY_AGREEMENT)
    if (is_outside := (frequency < low) | (frequency > high)).any():
        remedy = "" if is_outside.all() else f", or keep only those with {option('band')}"
        raise InputError(
            f"{subject} covers {format_band(known)}, but the scan covers {format_band(frequency)}; "
            f"give one for all the scan's frequencies{remedy}"
        )


def interpolated(curve: Curve | float, frequency: RealArray, subject: str) -> RealArray:
    """A power ratio at frequencies in its band, linear in dB. One number holds at all of them."""
    if not isinstance(curve, tuple):
        return np.full(len(frequency), curve)
    require_band(frequency, curve[0], subject)
    return np.exp(np.interp(frequency, curve[0], np.log(curve[1])))


def _is_far(data: SphereSamples | PointSamples | FieldModel) -> bool:
    if isinstance(data, FieldModel):
        return data.provenance.sample_radius is None and data.provenance.method != POINTS_METHOD
    return isinstance(data, SphereSamples) and data.radius is None


def require_same_distance(
    scan: SphereSamples | PointSamples, reference: SphereSamples | PointSamples | FieldModel
) -> None:
    """Refuse a pair of which only one has a distance: the other's level lacks the factor 1 / r."""
    is_far = _is_far(scan), _is_far(reference)
    if is_far[0] != is_far[1]:
        raise InputError(
            f"only the {'reference' if is_far[0] else 'scan'} states its distance from the probe, "
            "so their levels cannot be compared; give both as near fields with their radii"
        )


def isotropic_power(
    reference: FieldModel, frequency: RealArray, name: str, *, is_gain: bool
) -> tuple[RealArray, RealArray]:
    """(F,) the reference's radiated power, or its peak EIRP if `is_gain`, in the range's units.

    Over its total efficiency or its realised gain, that is the incident power. The second result
    is the relative error that it may leave in a field, from the reference's scan and interpolation.
    """
    watts = _peak_power(reference, name) if is_gain else _radiated_power(reference, name)
    curve = reference.frequency, watts
    own = np.interp(frequency, reference.frequency, _own_errors(reference))
    if own.max() > UNTRUSTED:
        warn(
            AccuracyWarning,
            f"{name} has an estimated error of {format_decibels(own.max())}, so the gain may be "
            f"wrong by {20 * np.log10(1 + own.max()):.1f} dB or more; scan it more densely",
        )
    errors = np.hypot(own, _interpolation_errors(curve, frequency, name))
    return interpolated(curve, frequency, name), errors


def _own_errors(reference: FieldModel) -> RealArray:
    """(F,) the estimated error of its field, all of which may be an error of its level."""
    if reference.accuracy is not None:
        return reference.accuracy.error
    return np.full(len(reference.frequency), reference.estimated_error or reference.tolerance)


def _radiated_power(reference: FieldModel, name: str) -> RealArray:
    coverage = reference.coverage
    share = 1.0 if coverage.is_whole else coverage.fraction() * (1 + reference.medium.has_ground)
    if share < _LEAST_COVERED:
        raise InputError(
            f"{name} covers {share:.0%} of the directions, which is too few for its radiated "
            f"power; give {option('reference_gain')} in place of its efficiency"
        )
    if share < 0.995:
        warn(
            CoverageWarning,
            f"{name} covers {share:.0%} of the directions, so part of its power is extrapolated",
        )
    return reference.expansion().power


def _peak_power(reference: FieldModel, name: str) -> RealArray:
    """The power of an isotropic antenna that is as strong as the reference's peak."""
    waves = reference.expansion()
    theta, phi = equiangular_grid(np.pi / min(_STEPS_PER_DEGREE * waves.degree, 720))
    transform, is_covered = GridTransform(waves.modes, theta, phi), np.ones((len(theta), 1), bool)
    if not waves.coverage.is_whole:
        is_covered = ~waves.coverage.misses(theta[:, None], phi)
    steps = math.ceil(_BEYOND_RIM / (theta[1] - theta[0]))
    is_near = maximum_filter(is_covered, 2 * steps + 1, mode=("nearest", "wrap"))
    peaks = []
    for row in waves.coefficients:
        power = (abs(np.array(transform.synthesis(row[None]))) ** 2).sum(axis=(0, 1))
        peaks.append((power * is_covered).max())
        if (power * is_near).max() > peaks[-1] * 10 ** (_NOTABLE_DB / 10):
            raise InputError(
                f"{name} is strongest at the rim of its valid region, so its peak gain was not "
                "measured; point its beam at the middle of the scan"
            )
    return 2 * np.pi * np.array(peaks) / IMPEDANCE


def _interpolation_errors(curve: Curve, frequency: RealArray, name: str) -> RealArray:
    """(F,) the relative error of the field that comes of interpolating the reference's power.

    Each of the reference's levels is predicted from its two neighbours. A smooth curve errs a
    quarter as much in the middle of one step, but a ripple that the steps do not resolve errs just
    as much. The two cannot be told apart, so the ripple is assumed.
    """
    own, level = curve[0], 10 * np.log10(curve[1])
    is_between = abs(frequency[:, None] - own).min(axis=1) > FREQUENCY_AGREEMENT * frequency
    if not is_between.any():
        return np.zeros(len(frequency))
    if len(own) < 3:
        raise InputError(
            f"{name} has only two frequencies, which cannot show how the range's level changes "
            "between them; scan it at the same frequencies, or keep only those with "
            f"{option('band')}"
        )
    curvature = np.diff(np.diff(level) / np.diff(own)) / (own[2:] - own[:-2])
    # One curvature may be small by chance, so each step takes the RMS of the four nearest.
    nearest = sliding_window_view(np.pad(curvature, 2, constant_values=np.nan), 4)
    typical = np.sqrt(np.nanmean(nearest**2, axis=1))
    step = np.clip(np.searchsorted(own, frequency) - 1, 0, len(own) - 2)
    smooth = typical[step] * (frequency - own[step]) * (own[step + 1] - frequency)
    decibels = _RIPPLE_RATIO * smooth * is_between
    if decibels.max() > _NOTABLE_DB:
        warn(
            AccuracyWarning,
            f"{name} has a level that may be interpolated wrongly by {decibels.max():.1f} dB, at "
            f"{format_frequency(frequency[np.argmax(decibels)])}; scan it at the same frequencies",
        )
    return 10 ** (np.minimum(decibels, _WHOLLY_WRONG_DB) / 20) - 1


def with_level_errors(model: FieldModel, errors: Curve, tolerance: float | None) -> FieldModel:
    """The model with the calibration's relative `errors` over frequency in its estimate.

    Raises:
        AccuracyError: if they take the estimate above `tolerance`.
    """
    order = np.argsort(errors[0])
    added = np.interp(model.frequency, errors[0][order], errors[1][order])
    if not added.any() or model.errors is None or model.estimated_errors is None:
        return model
    waves = model.expansion()
    mean = band_mean(added, covered_power(waves.coefficients, waves.modes, model.coverage))
    total = math.hypot(model.estimated_error or model.tolerance, mean)
    if tolerance is not None and total > tolerance:
        raise AccuracyError(
            f"{format_decibels(tolerance)} is out of reach: with the error of the reference's "
            f"level, the estimated error is {format_decibels(total)}; scan the reference densely "
            f"and at the same frequencies, or leave {option('tolerance')} out",
            rounded_up(total),
        )
    raised = with_errors(
        model, model.errors, np.hypot(model.estimated_errors, added), band_mean=total
    )
    return replace(raised, estimated_error=model.estimated_error and total)


def calibrated(scan: Scan, watts: RealArray, matching: RealArray | None) -> Scan:
    """The scan for 1 W incident, of which the antenna accepts the share `matching` (F,).

    Without that, the share is the one that the scan's own powers state, if they do.
    """
    if matching is None and scan.powers is not None:
        matching = scan.powers.watts("accepted") / scan.powers.watts("incident")
    parts = {
        name: values / np.sqrt(watts).reshape(-1, *[1] * (values.ndim - 1))
        for name, values in scan.components.items()
    }
    return replace(
        scan,
        quantity=replace(scan.quantity, kind=Kind.FIELD, is_calibrated=True),
        powers=Powers(scan.frequency, np.ones(1), matching),
        notes=(),
        **parts,  # type: ignore[arg-type]
    )


def warn_if_implausible(model: FieldModel) -> None:
    """Warn of a calibrated antenna that radiates more than it is given."""
    if model.powers is None or not model.coverage.is_whole:
        return
    given = np.fmin(model.powers.watts("incident"), model.powers.watts("accepted"))
    efficiency = model.expansion().power / given
    if efficiency[worst := int(np.argmax(efficiency))] > _PLAUSIBLE_EFFICIENCY:
        warn(
            AccuracyWarning,
            f"the calibrated efficiency is {efficiency[worst]:.0%} at "
            f"{format_frequency(model.frequency[worst])}; check the reference's known value, and "
            "that both scans had the same cables, probe and source power",
        )
