"""The directions that a coverage holds, as runs of theta and of phi."""

import math

import numpy as np

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.fields.coverage import Coverage

Runs = list[tuple[float, float]]

EDGE = 1e-5
"""Angles this close to a run, in radians, are in it: a coverage is kept in single precision."""


def theta_runs(coverage: Coverage) -> Runs:
    """The closed intervals of theta that hold data; that of a conical cut has no length."""
    ends = [0.0, *np.ravel(coverage.theta_gaps), math.pi]
    runs = zip(ends[::2], ends[1::2], strict=True)
    return [(_rounded(low), _rounded(high)) for low, high in runs if low <= high + EDGE]


def phi_runs(coverage: Coverage) -> Runs:
    """The same for phi, where the last may run past a full turn."""
    if not coverage.phi_gaps:
        return [(0.0, math.tau)]
    starts = [high for _, high in coverage.phi_gaps]
    stops = [low for low, _ in coverage.phi_gaps]
    runs = zip([starts[-1] - math.tau, *starts[:-1]], stops, strict=True)
    return [(_rounded(low), _rounded(high)) for low, high in runs]


def has_area(coverage: Coverage) -> bool:
    """Whether the data covered a solid angle, and not only cuts."""
    return all(
        any(high - low > EDGE for low, high in runs)
        for runs in (theta_runs(coverage), phi_runs(coverage))
    )


def is_upper_half(coverage: Coverage) -> bool:
    """Whether the data covered all that lies above the horizon, and no more."""
    return theta_runs(coverage) == [(0, math.pi / 2)] and not (coverage.phi_gaps or coverage.holes)


def ordinary(theta: RealArray, phi: RealArray) -> tuple[RealArray, RealArray, BoolArray]:
    """Theta in [0, pi] with its phi, and which directions were given past a pole."""
    signed = theta - math.tau * np.round(theta / math.tau)
    past = signed < 0
    return abs(signed), (phi + math.pi * past) % math.tau, past


def _rounded(angle: float) -> float:
    """A single-precision angle as the round number of degrees that it stands for, if any."""
    nearest = math.radians(round(math.degrees(angle), 3))
    return nearest if abs(nearest - angle) < 1e-6 else float(angle)
