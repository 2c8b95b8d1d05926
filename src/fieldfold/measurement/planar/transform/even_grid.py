"""Whether a scan is fit to transform: whole, on an even grid, and fine enough."""

import math

import numpy as np

from fieldfold.errors import AccuracyWarning, InputError, OutputWarning, warn
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import require_frequency
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.measurement.planar.checks import require_usable
from fieldfold.measurement.planar.fill.layout import STEP_SLACK, Layout, half_wavelength, lattice_of
from fieldfold.parameters import option

_LEAST_SIDE = 4
"""The fewest points along a side that leave an inner part when the rim is held out."""
_THINNEST = 1e-3
"""Points that spread less than this across their line, relative to along it, are collinear."""


def regular_scan(scan: PlaneSamples, *, allow_coarse: bool) -> PlaneSamples:
    """`scan` on even, ascending axes, at the frequencies at which it is fit to transform."""
    require_usable(scan)
    require_frequency(scan.frequency, "")
    points = Layout.of(scan).points
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) >= _LEAST_SIDE and spreads[-1] <= _THINNEST * spreads[0]:
        raise InputError("its points are collinear; the transform needs a scan over an area")
    lattice = lattice_of(points)
    if len(points) < _LEAST_SIDE**2 or (lattice and min(lattice.shape) < _LEAST_SIDE):
        raise InputError(
            f"too few points: the transform needs a grid of at least {_LEAST_SIDE} x {_LEAST_SIDE}"
        )
    if lattice is None or ((places := lattice.places_of(points)) < 0).any():
        raise InputError("its positions are not an even grid; make one with fieldfold fill")
    parts = {}
    for name, values in scan.components.items():
        parts[name] = np.full((len(values), *lattice.shape), np.nan, complex)
        parts[name].reshape(len(values), -1)[:, places] = values.reshape(len(values), -1)
        if missing := int(np.isnan(parts[name]).sum()):
            raise InputError(
                f"{missing:,} of the {parts[name].size:,} values of {name} on its grid were not "
                "measured; complete it with fieldfold fill"
            )
    facts = {"z": scan.z, "source": scan.source, "notes": scan.notes, **scan.meaning, **parts}
    step = max(lattice.x[1] - lattice.x[0], lattice.y[1] - lattice.y[0])
    return _supported(
        PlaneSamples(scan.frequency, lattice.x, lattice.y, **facts), step, allow_coarse
    )


def _supported(scan: PlaneSamples, step: float, allow_coarse: bool) -> PlaneSamples:
    """The frequencies at which the step is at most half a wavelength, or all if that is allowed."""
    is_fine = 2 * step * scan.frequency / SPEED_OF_LIGHT <= 1 + STEP_SLACK
    if is_fine.all():
        return scan
    ratio = step / half_wavelength(scan)
    cause = (
        f"its step of {1e3 * step:.4g} mm is {ratio / 2:.3g} wavelengths at "
        f"{format_frequency(scan.frequency.max(), digits=4)}, above half a wavelength (as it is "
        f"from {format_frequency(SPEED_OF_LIGHT / (2 * step), digits=4)} up), so waves beyond "
        f"{math.degrees(math.asin(max(2 / ratio - 1, 0))):.0f} degrees from the axis alias"
    )
    if allow_coarse:
        warn(AccuracyWarning, cause)
        return scan
    remedy = (
        f"scan more finely, refine it with fieldfold fill, or give {option('allow_coarse', True)} "
        "if the antenna sends little that way"
    )
    if not is_fine.any():
        raise InputError(f"{cause}; {remedy}")
    warn(
        OutputWarning,
        f"{np.count_nonzero(~is_fine):,} of the scan's {len(is_fine):,} frequencies "
        f"({format_band(scan.frequency[~is_fine])}) are left out, since {cause}; to keep them, "
        f"{remedy}",
    )
    return scan.at_frequencies(np.flatnonzero(is_fine))
