"""An array: where its ports are, how they couple, and a beam beside the weights that form it."""

import math
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.samples import require_frequency
from fieldfold.fields.units import format_frequency
from fieldfold.metrics.array_figures import beam_figures, envelope_correlation, layout_plane, s_at
from fieldfold.metrics.bases import PolarisationChoice
from fieldfold.metrics.over_frequency import measure_patterns
from fieldfold.metrics.radiator import at_frequencies
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.driven_array import Array, DrivenArray
from fieldfold.parameters import option
from fieldfold.plots.canvas import (
    COLOURS,
    INK,
    axes_for,
    label_axes,
    literal,
    set_title,
    side_by_side,
    subgrid,
)
from fieldfold.plots.pattern_cuts import cuts
from fieldfold.plots.pattern_maps import pattern_map
from fieldfold.plots.selection import choose_frequency
from fieldfold.plots.view import PatternOptions

_MAX_NAMES, _MAX_TICKS = 64, 16
"""More names than these would cover one another, in a layout and along a matrix."""
_MARGIN = 0.1
"""Of the layout's size, to leave room for the names."""
_LEAST_SIZE = 0.15
"""Of a marker's area, so that a port with a small weight can still be seen."""


def array_layout(
    source: Array | DrivenArray,
    ax: Axes | None = None,
    *,
    frequency: float | None = None,
    index: int | None = None,
) -> Axes:
    """Plot the positions of an array's ports, in the plane in which they spread most.

    Ports at the same place are drawn as rings. For a beam, a port's colour shows the phase of its
    weight, and its area shows the magnitude.

    Args:
        source: an array's samples or model, or a beam of it.
        frequency, index: the frequency in Hz, or its index from 0. The default is the middle one.

    Returns:
        The axes.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.array_layout(ff.datasets.dipole_array())
        >>> ax.collections[0].get_offsets()[:, 0].data.round(3)  # x in metres
        array([-0.225, -0.075,  0.075,  0.225])
    """
    array = source if isinstance(source, Array) else source.array
    if array.port_position is None:
        raise InputError("its ports have no positions; compress it, which finds them")
    hertz = _frequency(array, frequency, index)
    ax = axes_for(ax, size=(6.6, 5.6))
    names, points, rank = layout_plane(array)
    size = np.clip(5000 / len(array), 25, 260) * (1 + 1.5 * rank.max()) / (1 + 1.5 * rank) ** 1.5
    x, y = points.T
    order = np.argsort(rank, kind="stable")
    style: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.7, "zorder": 2}
    title = f"{len(array)} ports" + ", at their phase centres" * (not array.is_position_given)
    if isinstance(source, Array):
        colours = np.array(COLOURS)[rank % len(COLOURS)]
        ax.scatter(x[order], y[order], size[order], colours[order], **style)
    else:
        weights = source.excitation.at(np.array([hertz]))[0]
        idle, driven = order[weights[order] == 0], order[weights[order] != 0]
        size[driven] *= np.maximum(abs(weights[driven]) / abs(weights).max(), _LEAST_SIZE)
        ax.scatter(x[idle], y[idle], size[idle], "none", edgecolors=COLOURS[-1], linewidths=0.6)
        phase = np.angle(weights[driven], deg=True)
        style |= {"cmap": "twilight_shifted", "vmin": -180, "vmax": 180, "edgecolors": INK}
        marks = ax.scatter(x[driven], y[driven], size[driven], phase, **style)
        bar = ax.figure.colorbar(marks, ax=ax, ticks=range(-180, 181, 90), shrink=0.85)
        bar.set_label("Phase of the weight (deg)")
        title = f"Weights at {format_frequency(hertz, digits=6)}"
    if len(array) <= _MAX_NAMES and isinstance(source, Array):
        for name, point, place in zip(array.port, points, rank, strict=True):
            offset = (0, math.sqrt(size.max()) / 2 + 2 + 9 * place)
            text = ax.annotate("", point, offset, textcoords="offset points", ha="center")
            literal(text, name, 16).set(fontsize="x-small", color=COLOURS[place % len(COLOURS)])
    label_axes(ax, f"{names[0]} (m)", f"{names[1]} (m)", title)
    room = _MARGIN * (np.ptp(points, axis=0).max() or 1)
    ax.update_datalim([points.min(axis=0) - room, points.max(axis=0) + room])
    ax.set_aspect("equal", adjustable="datalim")
    return ax


def coupling(
    array: Array,
    ax: Axes | None = None,
    *,
    frequency: float | None = None,
    index: int | None = None,
) -> Axes:
    """Plot the envelope correlation between each pair of ports, and any S-parameters.

    Args:
        array: an array's samples or model.
        frequency, index: the frequency in Hz, or its index from 0. The default is the middle one.

    Returns:
        The axes of the first panel.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.coupling(ff.datasets.dipole_array())
        >>> print(f"The highest correlation is {ax.images[0].get_array().max():.3f}")
        The highest correlation is 0.003
    """
    hertz = _frequency(array, frequency, index)
    place = format_frequency(hertz, digits=6)
    correlation, has_s = envelope_correlation(array, np.array([hertz])), array.network is not None
    if correlation is None and not has_s:
        raise InputError("it has no S-parameters, and its patterns are too sparse to correlate")
    has_both = has_s and correlation is not None
    ax = axes_for(ax, size=(11.0, 4.8) if has_both else (6.2, 5.0))
    if has_s:
        level = 20 * np.log10(np.maximum(abs(s_at(array, np.array([hertz]))[0]), 1e-12))
        other = side_by_side(ax) if has_both else ax
        _matrix(other, array, level, f"S-parameters at {place}", "Magnitude (dB)", -50, 0)
    if correlation is not None:
        np.fill_diagonal(mutual := correlation[0], math.nan)
        top = max(float(np.nan_to_num(mutual).max()), 0.01)
        _matrix(ax, array, mutual, f"Envelope correlation at {place}", "Coefficient", 0, top)
    return ax


def _matrix(
    ax: Axes, array: Array, values: RealArray, title: str, unit: str, low: float, high: float
) -> None:
    image = ax.imshow(values, vmin=low, vmax=high, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, shrink=0.85).set_label(unit)
    label_axes(ax, "Port", "Port", title, grid=False)
    ticks = range(0, len(array), math.ceil(len(array) / _MAX_TICKS))
    names = [literal(ax.title, array.port[tick], 14).get_text() for tick in ticks]
    ax.set_xticks(ticks, names, rotation=90, parse_math=False)
    ax.set_yticks(ticks, names, parse_math=False)
    set_title(ax, title)


def array_beam(
    driven: DrivenArray, ax: Axes | None = None, **options: Unpack[PatternOptions]
) -> Axes:
    """Plot a beam's weights, its map, and its cut through the steering direction.

    Args:
        driven: the array with its excitation. `fieldfold.plot` makes this from `steer` or
            `weights`.
        options: see `PatternOptions`.

    Returns:
        The axes of the first panel.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> array = ff.datasets.array_model()
        >>> ax = ff.plot(array, "beam", steer="30,0", show=False)
        >>> np.sort(ax.collections[-1].get_array().data).round()  # the phases, in degrees
        array([-45.,  45.])
    """
    array = driven.array
    hertz = _frequency(array, options.get("frequency"), options.pop("index", None))
    options["frequency"] = hertz
    if driven.direction is None:
        waves = at_frequencies(driven.field, hertz)
        rows = [row for _, row in measure_patterns(waves, PolarisationChoice.of(None, None))]
        if (peak := rows[0].peak) is None:
            raise InputError(f"this beam has no peak to cut through; draw {option('kind', 'map')}")
        theta, phi = peak.theta, peak.phi
    else:
        theta, phi = driven.direction
    ax = axes_for(ax, size=(11.0, 8.4))
    cells = subgrid(ax, 2, 2, height_ratios=(1.25, 1))
    ax.set_subplotspec(cells[0, 0])
    array_layout(driven, ax, frequency=hertz)
    chart = ax.figure.add_subplot(cells[0, 1])
    is_above = abs(theta) <= math.pi / 2
    above: PatternOptions = {"theta_max": math.pi / 2, **options} if is_above else options
    pattern_map(driven.field, chart, polar=is_above, **above)
    across, along = math.degrees(theta), math.degrees(phi)
    spot = across * np.array([math.cos(phi), math.sin(phi)])
    if not is_above:
        spot = np.array([(along + 180 * (theta < 0)) % 360, abs(across)])
    chart.plot(*spot, "+", color="red", markersize=12, scalex=False, scaley=False)
    options = above if array.medium.has_ground else options
    cut = cuts(driven.field, ax.figure.add_subplot(cells[1, :]), phi=phi % math.tau, **options)
    cut.axvline(across, color=INK, linewidth=0.8, linestyle=":")
    figures = beam_figures(driven, np.array([hertz]))
    words = [cut.get_title()]
    for key, name in (
        ("scan_loss_db", "scan loss"),
        ("worst_active_reflection_db", "worst active reflection"),
    ):
        if figures[key] and figures[key][0] is not None:
            words.append(f"{name} {figures[key][0]:.1f} dB")
    set_title(cut, "; ".join(filter(None, words)))
    return ax


def _frequency(array: Array, frequency: float | None, index: int | None) -> float:
    require_frequency(array.frequency, "")
    is_model = isinstance(array, ArrayModel)
    return choose_frequency(array.frequency, frequency, index, interpolates=is_model).frequency
