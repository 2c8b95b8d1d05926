"""A pattern's peak over frequency."""

import math
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fieldfold.arrays import spread_indices
from fieldfold.errors import InputError
from fieldfold.metrics.far_field import Radiator
from fieldfold.model.field_model import FieldModel
from fieldfold.plots.canvas import COLOURS, axes_for, dress
from fieldfold.plots.marks import line
from fieldfold.plots.scales import frequency_axis_of
from fieldfold.plots.view import PatternOptions, View

_MOST_FREQUENCIES = 201
_WORK = 300_000
"""Frequencies times the square of the degree, or of what a grid resolves."""


def peak_over_band(
    source: Radiator, ax: Axes | None = None, **options: Unpack[PatternOptions]
) -> Axes:
    """The peak of the total field at each frequency, with a dot at the one that `options` pick."""
    view = View.of(source, options)
    draw_band(ax := axes_for(ax), source, view)
    return ax


def draw_band(ax: Axes, source: Radiator, view: View) -> None:
    """`peak_over_band`, with a dot at the frequency of `view`."""
    own = source.frequency
    degree = getattr(source, "degree", None) or math.isqrt(view.samples.e_theta.size // 2) + 1
    most = int(np.clip(_WORK // degree**2, 7, _MOST_FREQUENCIES))
    picks: list[PatternOptions]
    if isinstance(source, FieldModel) and len(own) > 1 and not source.gaps:
        frequency = np.linspace(*source.band, min(most, 61))
        picks = [{"frequency": hertz, "index": None} for hertz in frequency.tolist()]
    else:
        places = np.argsort(own, kind="stable")[spread_indices(len(own), most)]
        frequency, picks = own[places], [{"frequency": None, "index": n} for n in places.tolist()]
    absolute = view.options | {"relative": False}
    chosen = View(view.data, view.choice, view.radius, view.trust, absolute)
    levels = np.array([_peak(source, absolute | pick, chosen) for pick in picks])
    here = chosen.summit[2] + chosen.unit[2]
    quantity, unit, _ = chosen.unit
    if view.options.get("relative"):
        top = max(here, np.nan_to_num(levels, nan=-math.inf).max())
        levels, here, unit = levels - top, here - top, "dB re peak"
    x, label = frequency_axis_of(np.append(frequency, view.choice.frequency))
    if np.isnan(own).any():
        x = np.append(places, view.choice.index) + 1.0
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    line(ax, x[:-1], levels, color=COLOURS[0], markersize=2.5)
    ax.plot(x[-1], here, "o", color=COLOURS[1], markeredgecolor="white", markersize=7)
    title = "Peak over frequency"
    if view.unmeasured_component and view.trust.any_basis:
        title += f", without {view.unmeasured_component}"
    dress(ax, label, f"{quantity} ({unit})", title)
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, (low + high) / 2 - 0.5), max(high, (low + high) / 2 + 0.5))


def _peak(source: Radiator, options: PatternOptions, like: View) -> float:
    """In the unit of `like`; NaN at a frequency that has no such level."""
    try:
        view = View.of(source, options, quiet=True)
        return view.summit[2] + view.unit[2] if view.unit[1] == like.unit[1] else math.nan
    except InputError:
        return math.nan
