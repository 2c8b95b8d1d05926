"""Where to measure: the twin of `fieldfold plan`."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.errors import InputError
from fieldfold.fields.samples import SphereSamples, frequency_axis
from fieldfold.files import PathLike, check_output
from fieldfold.formats.plan_table import write_plan
from fieldfold.recovery.plan import Plan, make_plan
from fieldfold.tasks.sources import Source, name_of, opened


def plan(
    degree: int | None = None,
    *,
    like: Source | None = None,
    count: int | None = None,
    density: float | None = None,
    frequency: ArrayLike | None = None,
    theta_range: tuple[float, float] = (0.0, math.pi),
    seed: int = 0,
    output: PathLike | None = None,
    overwrite: bool = True,
    **reading: Any,
) -> Plan:
    """The positions of a spherical scan, ordered for short travel.

    With neither `count` nor `density`, the full Gauss-Legendre grid.

    Args:
        degree: the antenna's, about k a + 10; by default, what `like` resolves.
        like: samples or a file, from whose positions the plan chooses.
        count: this many positions, spread evenly.
        density: at each frequency, measure only this share of the classical scan's positions.
        frequency: in Hz; by default, those of `like`.
        theta_range: the positioner's limits, in radians.
        reading: the options of `read`, for `like`.
    """
    if output is not None:
        check_output(output, overwrite=overwrite)
    offered = None if like is None else opened(like, **reading)
    if like is not None and not isinstance(offered, SphereSamples):
        raise InputError(f"{name_of(like)}: --like needs a file of positions on a sphere")
    assert offered is None or isinstance(offered, SphereSamples)
    if frequency is None and offered is not None and not np.isnan(offered.frequency).any():
        frequency = offered.frequency
    result = make_plan(
        degree, like=offered, count=count, density=density, theta_range=theta_range, seed=seed,
        frequency=None if frequency is None else frequency_axis(frequency),
    )  # fmt: skip
    if output is not None:
        write_plan(result, output, overwrite=overwrite)
    return result
