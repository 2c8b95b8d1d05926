"""How good a model is: its error over frequency, and how a sweep converged."""

from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.units import decibels, format_decibels, parse_tolerance
from fieldfold.model.field_model import FieldModel
from fieldfold.plots.canvas import COLOURS, INK, axes_for, dress, legend
from fieldfold.plots.marks import line
from fieldfold.plots.scales import frequency_axis_of, level

_EXACT = 1e-16
"""An error below this is drawn here."""


class Errors(Protocol):
    """What `fieldfold.compare` gives."""

    @property
    def frequency(self) -> RealArray: ...

    @property
    def errors(self) -> RealArray: ...


def error(
    comparison: Errors, ax: Axes | None = None, *, tolerance: float | str | None = None
) -> Axes:
    """The relative L2 error at each frequency, from `fieldfold.compare`, and a `tolerance`."""
    limit = None if tolerance is None else parse_tolerance(tolerance)
    errors = np.asarray(comparison.errors)
    if not np.isfinite(errors).any():
        raise InputError("the reference is zero at every frequency, so no error is relative to it")
    ax = axes_for(ax)
    x, label = frequency_axis_of(comparison.frequency)
    order = np.argsort(x)
    line(ax, x[order], level(np.maximum(errors, _EXACT))[order], color=COLOURS[0], label="error")
    title = f"Worst error: {format_decibels(errors.max())}" if errors.any() else "No difference"
    dress(ax, label, "Relative L2 error (dB)", title)
    if label.startswith("Pattern"):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if limit is not None:
        _mark_tolerance(ax, limit)
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, high - 6), high + 1)
    return ax


def convergence(model: FieldModel, ax: Axes | None = None) -> Axes:
    """The error that a sweep estimated as its solves came in, and its tolerance."""
    if not (isinstance(model, FieldModel) and model.sweep_history):
        raise InputError("it is not a model made by sweep, so it holds no record of convergence")
    ax = axes_for(ax)
    solves, estimates = np.array(model.sweep_history, float).T
    line(ax, solves, estimates, color=COLOURS[0], marker="o", markersize=5, label="estimate")
    title = f"{len(model.frequency)} solves"
    if model.estimated_error is not None:
        title += f"; the stored model's error is about {format_decibels(model.estimated_error)}"
    dress(ax, "Solves (count)", "Estimated worst error (dB)", title)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlim(solves.min() - 0.5, solves.max() + 0.5)
    _mark_tolerance(ax, model.tolerance)
    return ax


def _mark_tolerance(ax: Axes, tolerance: float) -> None:
    label = f"tolerance, {format_decibels(tolerance)}"
    ax.axhline(decibels(tolerance), color=INK, linestyle="--", linewidth=1, label=label)
    legend(ax)
