"""A pattern's peak over frequency."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes

from fieldfold.arrays import spread_indices
from fieldfold.errors import InputError
from fieldfold.metrics.labels import frequency_unit
from fieldfold.metrics.radiator import Radiator
from fieldfold.model.field_model import FieldModel
from fieldfold.plots.canvas import COLOURS, axes_for, integer_ticks, label_axes, legend
from fieldfold.plots.marks import line
from fieldfold.plots.view import PatternOptions, View

_MIN_FREQUENCIES, _MODEL_FREQUENCIES, _MAX_FREQUENCIES = 7, 61, 201
"""The fewest points that show a trend; those of a smooth curve from a model; and the most."""
_WORK = 300_000
"""Frequencies times the squared degree. This limit trades detail for the time to draw."""


def peak_over_band(
    source: Radiator, ax: Axes | None = None, **options: Unpack[PatternOptions]
) -> Axes:
    """Plot the peak directivity, gain and realised gain over frequency, as far as they are known.

    Args:
        source: samples on a sphere, an expansion or a model.
        options: see `PatternOptions`. A dot marks the frequency that they select.

    Returns:
        The axes.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> ax = ff.plots.peak_over_band(ff.datasets.dipole())
        >>> print(f"{np.nanmax(ax.lines[0].get_ydata()):.2f} dBi")
        1.76 dBi
    """
    view = View.of(source, options)
    draw_band(ax := axes_for(ax), source, view)
    return ax


def draw_band(ax: Axes, source: Radiator, view: View) -> None:
    """`peak_over_band`, with a dot at the frequency of `view`."""
    held = source.frequency
    degree = getattr(source, "degree", None) or math.isqrt(view.samples.e_theta.size // 2) + 1
    count = int(np.clip(_WORK // degree**2, _MIN_FREQUENCIES, _MAX_FREQUENCIES))
    picks: list[PatternOptions]
    if isinstance(source, FieldModel) and len(held) > 1 and not source.gaps:
        frequency = np.linspace(*source.band, min(count, _MODEL_FREQUENCIES))
        picks = [{"frequency": hertz, "index": None} for hertz in frequency.tolist()]
    else:
        places = np.argsort(held, kind="stable")[spread_indices(len(held), count)]
        frequency, picks = held[places], [{"frequency": None, "index": n} for n in places.tolist()]
    absolute = view.options | {"relative": False}
    chosen = replace(view, options=absolute)
    peaks = [_peaks(source, absolute | pick) for pick in picks]
    levels = np.array([peak.get(chosen.unit[:2], math.nan) for peak in peaks])
    here = chosen.maximum[2] + chosen.unit.offset
    quantity, unit, _ = chosen.unit
    if view.options.get("relative"):
        top = max(here, np.nan_to_num(levels, nan=-math.inf).max())
        levels, here, unit = levels - top, here - top, "dB re peak"
    hertz_per_unit, label = frequency_unit(held)
    x = np.append(frequency, view.choice.frequency) / hertz_per_unit
    if np.isnan(held).any():
        x = np.append(places, view.choice.index) + 1.0
        integer_ticks(ax.xaxis)
    line(ax, x[:-1], levels, color=COLOURS[0], markersize=2.5, label=quantity)
    if others := [
        each for each in chosen.gain_units if unit == "dBi" and each.quantity != quantity
    ]:
        for other, colour, style in zip(others, COLOURS[2:], ("--", ":"), strict=False):
            gains = np.array([peak.get(other[:2], math.nan) for peak in peaks])
            line(
                ax,
                x[:-1],
                gains,
                color=colour,
                markersize=2.5,
                linestyle=style,
                label=other.quantity,
            )
        quantity = "Peak"
        legend(ax)
    ax.plot(x[-1], here, "o", color=COLOURS[1], markeredgecolor="white", markersize=7)
    title = "Peak over frequency"
    if view.unmeasured_component and view.validity.any_basis:
        title += f", without {view.unmeasured_component}"
    label_axes(ax, label, f"{quantity} ({unit})", title)
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, (low + high) / 2 - 0.5), max(high, (low + high) / 2 + 0.5))


def _peaks(source: Radiator, options: PatternOptions) -> dict[tuple[str, str], float]:
    """The peak at one frequency, under the quantity and symbol of each unit that it has there."""
    try:
        view = View.of(source, options, quiet=True)
        return {unit[:2]: view.maximum[2] + unit.offset for unit in (view.unit, *view.gain_units)}
    except InputError:
        return {}
