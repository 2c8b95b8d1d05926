"""Scans that nothing sound can be made of."""

import math
from collections.abc import Iterable

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_frequency

LEAST_POINTS = 10
"""With fewer, a cross-validation fold would hold only one or two samples."""
_THINNEST = 0.01
"""Points whose spread across their line is less than this times that along it are collinear."""


def require_usable(scan: PlaneSamples | SphereSamples) -> None:
    """Refuse a scan with no phase, or with infinite values."""
    if scan.defect:
        raise InputError(scan.defect)
    if any(np.isinf(values).any() for values in scan.components.values()):
        raise InputError("it holds infinite values; mark a value that was not measured with NaN")
    given = np.concatenate([values[~np.isnan(values)] for values in scan.components.values()])
    # Magnitudes, and levels in dB below the peak, are real and of one sign.
    has_both_signs = given.real.min(initial=0) < 0 < given.real.max(initial=0)
    if given.imag.any() or has_both_signs or not given.any():
        return
    if not isinstance(scan, PlaneSamples) or scan.z != 0:
        raise InputError(
            "its values are all real and of one sign, so they are amplitudes with no phase; export "
            "the phase too (only an ideal aperture has none, and then its z must be 0)"
        )
    warn(InputWarning, "the values have no phase, which is right only for an ideal aperture")


def require_spread(
    scan: PlaneSamples | SphereSamples, points: RealArray, names: Iterable[str]
) -> None:
    """Refuse components that were measured at too few `points`, or along one line."""
    for name in names:
        masks = ~np.isnan(scan.components[name]).reshape(len(scan.frequency), -1)
        for index, (mask, hertz) in enumerate(zip(masks, scan.frequency, strict=True)):
            if index and np.array_equal(mask, masks[index - 1]):
                continue
            shared = math.isnan(hertz) or (masks == mask).all()
            what = name if shared else f"{name} at {format_frequency(hertz)}"
            places = np.unique(points[mask].round(12), axis=0)
            if (count := len(places)) < LEAST_POINTS:
                raise InputError(
                    f"too few points: {what} was measured at {count}, and a fill needs at least "
                    f"{LEAST_POINTS}; measure more" + ", or leave it out" * (not count)
                )
            spreads = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
            if spreads[1] < _THINNEST * spreads[0]:
                raise InputError(
                    f"the {count:,} points of {what} are collinear, and one line says nothing "
                    "of the field beside it; measure points off that line"
                )
