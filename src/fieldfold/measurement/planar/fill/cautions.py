"""Warnings that a fill is not to be trusted."""

import math
from collections import Counter

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import AccuracyWarning, InputWarning, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.measurement.planar.fill.gaussian_process_fill import Job
from fieldfold.measurement.planar.fill.layout import STEP_SLACK, even_axis, half_wavelength

TOO_SPARSE = 10 ** (-15 / 20)
"""An estimated relative error above this draws a warning."""


def warn_if_sparse(
    scan: PlaneSamples | SphereSamples,
    errors: RealArray,
    mend: str = "measure more points; --suggest says which",
) -> None:
    """Warn if any of the estimated `errors`, one per frequency, is too high."""
    if (poor := errors > TOO_SPARSE).any():
        worst = int(np.nanargmax(errors))
        where = ""
        if len(errors) > 1 and not math.isnan(hertz := scan.frequency[worst]):
            where = f" at {format_frequency(hertz)}, the worst of {poor.sum()} poor frequencies"
        size = f"wrong by {format_decibels(errors[worst])}" if errors[worst] < 1 else "wholly wrong"
        warn(
            AccuracyWarning,
            f"the scan is too sparse or too noisy for this field: the fill may be {size}{where}; "
            f"{mend}",
        )


def warn_if_aliased(scan: PlaneSamples, job: Job) -> None:
    """Samples on a coarse lattice say nothing of what lies between its lines."""
    limit = half_wavelength(scan)
    for name, own, wanted in zip("xy", job.points.T, job.targets.T, strict=True):
        if (axis := even_axis(own)) is None or (step := axis[1] - axis[0]) <= limit * (
            1 + STEP_SLACK
        ):
            continue
        offsets = (wanted - axis[0]) / step
        if abs(offsets - np.rint(offsets)).max() > 0.1:
            warn(
                AccuracyWarning,
                f"every sample lies on a lattice with a step of {step / limit / 2:.2f} wavelengths "
                f"in {name}, on which waves from different directions look alike; the fill takes "
                "those nearest the axis, and its error estimates cannot tell if that is wrong. "
                "Measure some points off the lattice",
            )
            return


def warn_if_wild(job: Job, name: str, suspects: dict[int, int]) -> None:
    """Name the point that is a suspect at the most frequencies."""
    if not suspects:
        return
    ((point, count),) = Counter(suspects.values()).most_common(1)
    hertz = job.frequency[next(index for index, own in suspects.items() if own == point)]
    x, y = job.points[point].round(9) + 0.0
    when = f"{count} frequencies" if count > 1 else format_frequency(hertz)
    warn(
        InputWarning,
        f"{name} at x = {x:.6g} m, y = {y:.6g} m is far from what its neighbours imply, at {when}; "
        "a wrong value spoils the fill around it, so measure it again or set it to NaN",
    )
