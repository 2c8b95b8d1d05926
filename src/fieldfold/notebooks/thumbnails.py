"""The small plot that a notebook shows for each type of object. Patterns are at mid-band."""

from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fieldfold import plots
from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.accuracy import Accuracy
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.results.source_map import RANGE_DB, SourceMap
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.antenna_figures import Figures
from fieldfold.metrics.comparison import Comparison
from fieldfold.metrics.labels import BEAM, frequency_unit, shown
from fieldfold.metrics.targets.target_images import Target
from fieldfold.model.driven_array import Array
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.plots.canvas import COLOURS, axes_for, figure_of, label_axes, legend, side_by_side
from fieldfold.plots.kinds import kind_for
from fieldfold.plots.view import View
from fieldfold.waves.expansion import Expansion

_ONE_PANEL, _TWO_PANELS = (6.0, 3.2), (9.6, 3.4)
_MAX_DOTS = 40
"""More dots than this would merge into the line."""
_MAX_SIDE = 400
"""A panel has about this many pixels along a side, so a finer grid is thinned to it."""
_MAX_DEGREE, _MAX_POINTS, _MAX_CELLS = 250, 50_000, 2_000_000
"""Beyond these sizes a plot takes several seconds, which nobody expects of showing an object."""


def thumbnail(subject: object) -> Figure | None:
    """The plot of `subject`, or None for a type that has none.

    Raises:
        InputError: if this object cannot be drawn, or not quickly.
    """
    ax = _draw(subject)
    return None if ax is None else figure_of(ax)


@singledispatch
def _draw(subject: Any) -> Axes | None:
    """What `plot` draws by default."""
    try:
        _, kind = kind_for(subject, None, {})
    except InputError:
        return None
    for name in ("theta", "position", "points", "current"):
        _refuse_large(np.size(getattr(subject, name, ())), _MAX_POINTS)
    return kind.draw(subject, None)


def _refuse_large(size: int, limit: int) -> None:
    if size > limit:
        raise InputError("it is too large to draw quickly; fieldfold.plot draws it")


def _steps(*lengths: int) -> list[slice]:
    return [slice(None, None, -(-length // _MAX_SIDE)) for length in lengths]


@_draw.register
def _pattern(field: SphereSamples | Expansion | FieldModel | LevelModel) -> Axes:
    field = _reduced(field)
    view = View.of(field, {})
    if not view.has_area:
        is_one_direction = view.samples.e_theta.size == 1
        draw: Any = plots.peak_over_band if is_one_direction else plots.cuts
        return draw(field, axes_for(None, size=_ONE_PANEL))
    if not view.has_pattern:
        # A cut through scattered or missing samples needs a fit, which can take minutes.
        return plots.pattern_map(field, axes_for(None, size=_ONE_PANEL))
    ax = plots.cuts(field, axes_for(None, size=_TWO_PANELS))
    return plots.pattern_map(field, side_by_side(ax))


def _reduced(field: Any) -> Any:
    """The pattern, with no more samples than a thumbnail can show."""
    if not isinstance(field, SphereSamples):
        _refuse_large(getattr(field, "degree", 0), _MAX_DEGREE)
        return field
    if not field.is_grid:
        _refuse_large(len(field.theta), _MAX_POINTS)
    if field.e_theta[0].size <= _MAX_SIDE**2:
        return field
    rows, columns = _steps(len(field.theta), len(field.phi))
    parts: dict[str, Any] = {k: v[:, rows, columns] for k, v in field.components.items()}
    return replace(field, theta=field.theta[rows], phi=field.phi[columns], **parts)


@_draw.register
def _array(array: Array) -> Axes:
    first = _reduced(array[0])
    if array.port_position is None or not View.of(first, {}).has_pattern:
        ax = _pattern(first)
    else:
        layout = plots.array_layout(array, axes_for(None, size=_TWO_PANELS))
        ax = plots.cuts(first, side_by_side(layout))
    ax.set_title(f"First port, {ax.get_title()}".rstrip(", "), fontsize="medium")
    return ax


@_draw.register
def _target(target: Target) -> Axes:
    _refuse_large(getattr(target, "degree", 0), _MAX_DEGREE)
    return plots.rcs_over_angle(target, axes_for(None, size=_ONE_PANEL))


@_draw.register
def _planar_scan(scan: PlaneSamples) -> Axes:
    size = next(iter(scan.components.values()))[0].size
    _refuse_large(size, _MAX_CELLS if scan.is_grid else _MAX_POINTS)
    ax = plots.scan_map(scan, axes_for(None, size=_TWO_PANELS))
    if scan.quantity.has_phase:
        plots.scan_map(scan, side_by_side(ax), phase=True)
    return ax


@_draw.register
def _comparison(result: Comparison) -> Axes:
    return plots.error(result, axes_for(None, size=_ONE_PANEL))


def _over_frequency(ax: Axes, hertz: RealArray, curves: dict[str, Any], label: str) -> Axes:
    unit, axis_title = frequency_unit(hertz)
    x = np.arange(len(hertz)) if np.isnan(unit) else hertz / unit
    style = ".-" if len(x) <= _MAX_DOTS else "-"
    for index, (title, values) in enumerate(curves.items()):
        ax.plot(x, np.array(values, float), style, label=title, color=COLOURS[index])
    label_axes(ax, axis_title, label)
    # Without this, a constant curve would fill the panel with its rounding errors.
    low, high = ax.get_ylim()
    margin = max(0.0, 1 - (high - low)) / 2
    ax.set_ylim(low - margin, high + margin)
    legend(ax)
    return ax


@_draw.register
def _figures(figures: Figures) -> Axes:
    facts, ax = figures.as_dict(), axes_for(None, size=_TWO_PANELS)
    labels = [each for each in shown(BEAM, facts) if any(v is not None for v in facts[each.key])]
    levels = {each.name: facts[each.key] for each in labels if each.unit == "dBi"}
    widths = {each.name: facts[each.key] for each in labels if each.key.startswith("beamwidth")}
    if not (levels or widths):
        raise InputError("neither a directivity nor a beamwidth is defined")
    if widths:
        other = side_by_side(ax) if levels else ax
        _over_frequency(other, figures.frequency, widths, "Half-power beamwidth (deg)")
    return _over_frequency(ax, figures.frequency, levels, "Peak (dBi)") if levels else ax


@_draw.register
def _accuracy(accuracy: Accuracy) -> Axes:
    ax, curves = axes_for(None, size=_ONE_PANEL), {accuracy.evidence.value: accuracy.error_db}
    return _over_frequency(ax, accuracy.frequency, curves, "Relative L2 error (dB)")


@_draw.register
def _s_parameters(network: SParameters) -> Axes:
    ports = np.arange(network.port_count)
    column = np.maximum(abs(network.s[:, ports[: len(COLOURS)], 0]), 1e-12)
    curves = {f"S{port + 1}1": 20 * np.log10(values) for port, values in enumerate(column.T)}
    ax = axes_for(None, size=_ONE_PANEL)
    return _over_frequency(ax, network.frequency, curves, "Magnitude (dB)")


@_draw.register
def _basis(basis: Basis) -> Axes:
    ax = axes_for(None, size=_ONE_PANEL)
    ax.plot(np.arange(basis.order) + 1, 20 * np.log10(basis.singular_values), color=COLOURS[0])
    label_axes(ax, "Mode", "Singular value (dB re largest)")
    return ax


@_draw.register
def _source_map(found: SourceMap) -> Axes:
    order, ax = np.argsort(found.level_db), axes_for(None, size=_TWO_PANELS)
    x, y, z = found.position[order].T
    for panel, up, name in ((ax, y, "y"), (side_by_side(ax), z, "z")):
        marks = panel.scatter(x, up, c=found.level_db[order], marker="s", vmin=-RANGE_DB, vmax=0)
        panel.set_aspect("equal", adjustable="datalim")
        label_axes(panel, "x (m)", f"{name} (m)")
    ax.figure.colorbar(marks, ax=panel, label="Strength (dB re peak)")
    return ax
