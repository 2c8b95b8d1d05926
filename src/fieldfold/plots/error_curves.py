"""How good a model is: its error over frequency, and how a sweep converged."""

import math
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.units import decibels, format_decibels, parse_tolerance
from fieldfold.metrics.labels import ESTIMATED, MEASURED, REFERENCE, frequency_unit
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.parameters import option
from fieldfold.plots.canvas import COLOURS, INK, axes_for, integer_ticks, label_axes, legend
from fieldfold.plots.marks import line
from fieldfold.plots.scales import level

_LOWEST_ERROR = 1e-16
"""An error below the rounding of double precision is drawn at this level."""
_GAP_COLOUR = COLOURS[4]


class Errors(Protocol):
    """What `fieldfold.compare` gives."""

    @property
    def frequency(self) -> RealArray: ...

    @property
    def errors(self) -> RealArray: ...


def error(
    comparison: Errors, ax: Axes | None = None, *, tolerance: float | str | None = None
) -> Axes:
    """Plot the relative L2 error over frequency.

    Args:
        comparison: a result of `fieldfold.compare`.
        tolerance: a level to mark, as a ratio of amplitudes or a text like "-40dB".

    Returns:
        The axes.

    Examples:
        >>> from dataclasses import replace
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> exact = ff.datasets.dipole()
        >>> ax = ff.plots.error(ff.compare(replace(exact, e_theta=1.1 * exact.e_theta), exact))
        >>> print(f"{np.nanmax(ax.lines[0].get_ydata()):.0f} dB")
        -20 dB
    """
    title = _title(comparison)
    ax = axes_for(ax)
    _draw_errors(ax, {"error": (comparison.frequency, comparison.errors)}, title)
    _finish(ax, tolerance)
    return ax


def model_error(
    model: FieldModel | ArrayModel | ScatterModel | LevelModel,
    ax: Axes | None = None,
    *,
    comparison: Errors | None = None,
    tolerance: float | str | None = None,
) -> Axes:
    """Plot a model's measured and estimated errors over frequency, with its gaps and tolerance.

    Args:
        model: any model.
        comparison: a result of `fieldfold.compare`, to draw beside them.
        tolerance: the level to mark. The default is the model's own tolerance.

    Returns:
        The axes.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> ax = ff.plots.model_error(ff.compress(ff.datasets.aperture(), "-40dB"))
        >>> bool(np.nanmax(ax.lines[0].get_ydata()) <= -39)
        True
    """
    accuracies = {MEASURED: model.misfit, ESTIMATED: model.accuracy}
    stated = {name: each for name, each in accuracies.items() if each is not None}
    curves = {name: (each.frequency, each.error) for name, each in stated.items()}
    if comparison is not None:
        title = _title(comparison)
        curves = {REFERENCE: (comparison.frequency, comparison.errors)} | curves
    elif stated:
        worst = (f"{format_decibels(one.worst)} {one.evidence.value}" for one in stated.values())
        title = f"Worst error: {', '.join(worst)}"
    else:
        raise InputError(
            "this model does not hold its error at each frequency; give "
            f"{option('reference')}, or compress the data again"
        )
    ax = axes_for(ax)
    hertz_per_unit = _draw_errors(ax, curves, title)
    for number, gap in enumerate(model.gaps if math.isfinite(hertz_per_unit) else ()):
        ends = gap.low / hertz_per_unit, gap.high / hertz_per_unit
        label = "_" * (number > 0) + "may reach, between the data's frequencies"
        ax.axvspan(*ends, color=_GAP_COLOUR, alpha=0.15, linewidth=0)
        ax.plot(ends, [decibels(gap.error)] * 2, color=_GAP_COLOUR, label=label)
    _finish(ax, model.tolerance if tolerance is None else tolerance)
    return ax


def _title(comparison: Errors) -> str:
    errors = np.asarray(comparison.errors)
    if not np.isfinite(errors).any():
        raise InputError("the reference is zero at every frequency, so no error is relative to it")
    return f"Worst error: {format_decibels(errors.max())}" if errors.any() else "No difference"


def _draw_errors(ax: Axes, curves: dict[str, tuple[RealArray, RealArray]], title: str) -> float:
    """Draw named errors over their frequencies. Gives the Hz in one unit of the axis, or NaN."""
    hertz_per_unit, label = frequency_unit(np.concatenate([hertz for hertz, _ in curves.values()]))
    is_numbered = math.isnan(hertz_per_unit)
    for colour, (name, (hertz, errors)) in zip(COLOURS, curves.items(), strict=False):
        x = np.arange(1.0, len(hertz) + 1) if is_numbered else hertz / hertz_per_unit
        order = np.argsort(x)
        line(
            ax, x[order], level(np.maximum(errors, _LOWEST_ERROR))[order], color=colour, label=name
        )
    label_axes(ax, label, "Relative L2 error (dB)", title)
    if is_numbered:
        integer_ticks(ax.xaxis)
    return hertz_per_unit


def _finish(ax: Axes, tolerance: float | str | None) -> None:
    if tolerance is not None:
        _mark_tolerance(ax, parse_tolerance(tolerance))
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, high - 6), high + 1)


def convergence(model: FieldModel | ArrayModel | ScatterModel, ax: Axes | None = None) -> Axes:
    """Plot the error that a sweep estimated after each solve, and its tolerance.

    Args:
        model: a model that `fieldfold.sweep` made.

    Returns:
        The axes.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.convergence(ff.sweep(ff.datasets.aperture, "9GHz:11GHz", "-40dB"))
        >>> bool(ax.lines[0].get_ydata()[-1] <= -40)
        True
    """
    if not (isinstance(model, FieldModel | ArrayModel | ScatterModel) and model.sweep_history):
        raise InputError("it is not a model made by sweep, so it holds no record of convergence")
    ax = axes_for(ax)
    solves, estimates = np.array(model.sweep_history, float).T
    line(ax, solves, estimates, color=COLOURS[0], marker="o", markersize=5, label="estimate")
    title = f"{len(model.frequency)} solves"
    if model.estimated_error is not None:
        title += f"; the stored model's error is about {format_decibels(model.estimated_error)}"
    label_axes(ax, "Solves (count)", "Estimated worst error (dB)", title)
    integer_ticks(ax.xaxis)
    ax.set_xlim(solves.min() - 0.5, solves.max() + 0.5)
    _mark_tolerance(ax, model.tolerance)
    return ax


def _mark_tolerance(ax: Axes, tolerance: float) -> None:
    label = f"tolerance, {format_decibels(tolerance)}"
    ax.axhline(decibels(tolerance), color=INK, linestyle="--", linewidth=1, label=label)
    legend(ax)
