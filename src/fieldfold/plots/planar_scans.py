"""Planar scans: maps of level and phase, and the error bars of a filled scan."""

from dataclasses import dataclass, replace
from typing import TypedDict, Unpack

import numpy as np
from matplotlib.axes import Axes

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.parameters import option
from fieldfold.plots.canvas import COLOURS, axes_for, label_axes, legend, subgrid
from fieldfold.plots.marks import cells, dots, line
from fieldfold.plots.scales import (
    DYNAMIC_RANGE,
    Scale,
    checked_range,
    length_unit,
    level,
    peak,
    phase_of,
    total,
)
from fieldfold.plots.selection import (
    Validity,
    caption,
    checked_component,
    choose_frequency,
    validity_of,
)

_SYMBOLS = {"e_x": "Ex", "e_y": "Ey", "total": "E"}
_BAR_RANGE = 30
"""In dB. Error bars vary less over a scan than its field does."""


class ScanOptions(TypedDict, total=False):
    """What every picture of a planar scan takes.

    Attributes:
        frequency, index: which frequency, in Hz or counted from 0; by default, the middle one.
        component: "x", "y" or "total"; by default, all that the picture has space for.
        relative: give levels in dB below the peak, and not in dBV/m.
        dynamic_range: how many dB below the peak to show.
    """

    frequency: float | None
    index: int | None
    component: str | None
    relative: bool
    dynamic_range: float


@dataclass(frozen=True)
class _ScanView:
    """One frequency of a scan, in the units of the picture, with the strongest component first."""

    x: RealArray
    y: RealArray
    length: str
    fields: dict[str, ComplexArray]
    bars: dict[str, RealArray]
    unit: str
    top: float
    dynamic_range: float | None
    has_phase: bool
    title: str

    @classmethod
    def of(cls, samples: PlaneSamples, options: ScanOptions) -> "_ScanView":
        if not isinstance(samples, PlaneSamples):
            raise InputError(f"this picture is of a planar scan, not of {type(samples).__name__}")
        choice = choose_frequency(samples.frequency, options.get("frequency"), options.get("index"))
        fields = {name: values[choice.index] for name, values in samples.components.items()}
        fields = {name: values for name, values in fields.items() if np.isfinite(values).any()}
        if not fields:
            raise InputError(samples.defect or "it holds no measured value to draw here")
        validity = validity_of(samples)
        if samples.defect:
            warn(InputWarning, f"{validity.shown}, since {samples.defect}")
        bars = {
            name: given[choice.index]
            for name in fields
            if (given := samples.error_bars.get(f"{name}_error")) is not None
        }
        top = peak(*map(level, fields.values()))
        fields = dict(sorted(fields.items(), key=lambda pair: -np.nanmax(level(pair[1]))))
        wanted = _component(options.get("component"), list(fields), validity)
        if wanted == "total":
            fields, bars = {"total": total(*fields.values()).astype(complex)}, {}
            top = peak(level(fields["total"]))
        elif wanted:
            fields = {wanted: fields[wanted]}
        unit = "dBV/m" if validity.scale else "dB, uncalibrated"
        if options.get("relative"):
            fields = {name: values / 10 ** (top / 20) for name, values in fields.items()}
            bars = {name: values / 10 ** (top / 20) for name, values in bars.items()}
            unit, top = "dB re peak", 0.0
        if wanted:
            top = peak(level(fields[wanted]))
        per_metre, length = length_unit(samples.x, samples.y)
        height = "" if samples.z is None else f"z = {samples.z * per_metre:.4g} {length}"
        return cls(
            per_metre * samples.x, per_metre * samples.y, length, fields, bars, unit, top,
            options.get("dynamic_range"), validity.phase and wanted != "total",
            caption(choice, height),
        )  # fmt: skip

    @property
    def main(self) -> str:
        return next(iter(self.fields))

    @property
    def is_grid(self) -> bool:
        return self.fields[self.main].ndim == 2

    @property
    def is_line(self) -> bool:
        return not (np.ptp(self.x) and np.ptp(self.y))

    def scale(self, name: str, phase: bool) -> Scale:
        if not phase:
            label = f"|{_SYMBOLS[name]}| ({self.unit})"
            if self.dynamic_range is not None:
                return Scale.of_level(label, self.top, self.dynamic_range)
            scale = Scale.of_level(label, self.top, DYNAMIC_RANGE)
            return scale.fitted(*map(level, self.fields.values()))
        if not self.has_phase:
            raise InputError(f"there is no phase to show here; leave out {option('phase')}")
        return Scale.of_phase(_SYMBOLS[name])

    def draw_map(self, ax: Axes, values: RealArray, scale: Scale) -> None:
        (cells if self.is_grid else dots)(ax, self.x, self.y, values, scale)
        label_axes(ax, f"x ({self.length})", f"y ({self.length})", self.title, grid=False)
        if not self.is_line and 0.1 < np.ptp(self.x) / np.ptp(self.y) < 10:
            ax.set_aspect("equal")
        scale.add_colour_bar(ax)

    def draw_field(self, ax: Axes, name: str, phase: bool) -> None:
        self.draw_map(
            ax, (phase_of if phase else level)(self.fields[name]), self.scale(name, phase)
        )

    def draw_bars(self, ax: Axes, name: str) -> None:
        bars = self.bars[name]
        top = float(level(bars)[bars > 0].max()) if (bars > 0).any() else self.top
        span = _BAR_RANGE if self.dynamic_range is None else checked_range(self.dynamic_range)
        label = f"95% error bar of {_SYMBOLS[name]} ({self.unit})"
        self.draw_map(ax, level(bars), Scale(label, top - span, top, "magma"))

    def draw_cuts(self, ax: Axes, name: str, phase: bool) -> None:
        """The lines along x and y through the peak, with the range that the error bars allow."""
        values, scale = self.fields[name], self.scale(name, phase)
        x, y = np.meshgrid(self.x, self.y) if self.is_grid else (self.x, self.y)
        strongest = np.nanargmax(level(values))
        ways = [(x, y, "x", "y"), (y, x, "y", "x")]
        ways = [way for way in ways if np.ptp(way[0])] or ways[:1]
        for colour, (along, across, runs, held) in zip(COLOURS, ways, strict=False):
            place = across.flat[strongest]
            there = np.flatnonzero(abs(across - place) <= 1e-6 * np.ptp(across))
            there = there[np.argsort(along.flat[there])]
            axis, field = along.flat[there], values.flat[there]
            label = f"along {runs}, at {held} = {round(place, 9) + 0.0:.4g} {self.length}"
            shown = phase_of(field) if phase else level(field)
            line(ax, axis, shown, is_phase=phase, color=colour, label=label)
            if name in self.bars and not phase:
                bar = self.bars[name].flat[there]
                low, high = level(np.maximum(abs(field) - bar, 0)), level(abs(field) + bar)
                low = np.maximum(low, scale.low - 1)
                scale = replace(scale, high=peak(high, level(values)))
                ax.fill_between(axis, low, high, color=colour, alpha=0.25, linewidth=0)
        band = "with 95% error bars" * (name in self.bars and not phase)
        scale.label_plot(ax, f"Position ({self.length})", caption(self.title, band))
        legend(ax)


def scan(samples: PlaneSamples, ax: Axes | None = None, **options: Unpack[ScanOptions]) -> Axes:
    """Plot maps of the magnitude, phase and any error bars of each component of a planar scan.

    Args:
        samples: the planar scan.
        ax: the axes whose space the panels share.
        options: see `ScanOptions`.

    Returns:
        The axes of the first panel.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.scan(ff.datasets.planar_scan(), component="x")
        >>> print(f"{ax.collections[0].get_array().max():.0f} dBV/m")
        43 dBV/m
    """
    view = _ScanView.of(samples, options)
    if view.is_line:
        columns = ["cuts", "phase cuts"][: 1 + view.has_phase]
    else:
        columns = ["level", "phase"][: 1 + view.has_phase]
        columns += ["bars", "cuts"][: 1 + view.is_grid] * bool(view.bars)
    # A component that is wholly out of range would be a blank row.
    lowest = view.scale(view.main, False).low
    names = [name for name, values in view.fields.items() if (level(values) > lowest).any()]
    panels = [(name, kind) for name in names for kind in columns]
    width = 2 if len(panels) == 4 else len(columns)
    height = len(panels) // width
    ax = axes_for(ax, size=(4.5 * width + 0.4, 3.6 * height + 0.4))
    slots = subgrid(ax, height, width)
    ax.set_subplotspec(slots[0])
    for place, (name, kind) in enumerate(panels):
        if kind == "bars" and name not in view.bars:
            continue
        panel = ax.figure.add_subplot(slots[place]) if place else ax
        if kind == "bars":
            view.draw_bars(panel, name)
        else:
            (view.draw_cuts if "cuts" in kind else view.draw_field)(panel, name, "phase" in kind)
    return ax


def scan_map(
    samples: PlaneSamples,
    ax: Axes | None = None,
    *,
    phase: bool = False,
    **options: Unpack[ScanOptions],
) -> Axes:
    """Plot a map of one component of a planar scan. The default component is the strongest.

    Args:
        samples: the planar scan.
        phase: show the phase instead of the magnitude.
        options: see `ScanOptions`.

    Returns:
        The axes.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.scan_map(ff.datasets.planar_scan())
        >>> print(f"{ax.collections[0].get_array().max():.0f} dBV/m")
        43 dBV/m
    """
    view = _ScanView.of(samples, options)
    view.scale(view.main, phase)
    view.draw_field(ax := axes_for(ax, size=(6.2, 5.0)), view.main, phase)
    return ax


def scan_cuts(
    samples: PlaneSamples,
    ax: Axes | None = None,
    *,
    phase: bool = False,
    **options: Unpack[ScanOptions],
) -> Axes:
    """Plot one component of a planar scan along x and y through its peak, with any error bars.

    Args:
        samples: the planar scan.
        phase: show the phase instead of the magnitude.
        options: see `ScanOptions`.

    Returns:
        The axes.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> ax = ff.plots.scan_cuts(ff.datasets.planar_scan())
        >>> print(f"{np.nanmax(ax.lines[0].get_ydata()):.0f} dBV/m")
        43 dBV/m
    """
    view = _ScanView.of(samples, options)
    view.draw_cuts(ax := axes_for(ax), view.main, phase)
    return ax


def error_bars(
    samples: PlaneSamples, ax: Axes | None = None, **options: Unpack[ScanOptions]
) -> Axes:
    """Plot a map of the 95% error bars of a filled scan, with any points to measure next.

    Args:
        samples: a planar scan with error bars, as `fieldfold.fill` gives.
        options: see `ScanOptions`.

    Returns:
        The axes.

    Examples:
        >>> from dataclasses import replace
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> scan = replace(ff.datasets.planar_scan(), e_x_error=np.full((1, 25, 25), 0.1))
        >>> ax = ff.plots.error_bars(scan, component="x")
        >>> print(f"{ax.collections[0].get_array().max():.0f} dBV/m")
        -20 dBV/m
    """
    view = _ScanView.of(samples, options)
    if view.main not in view.bars:
        raise InputError(
            "it has no error bars here; fill gives them for x and y, with its default method and "
            "an output in .npz or .csv"
        )
    view.draw_bars(ax := axes_for(ax, size=(6.2, 5.0)), view.main)
    if len(points := getattr(samples, "next_points", ())):
        x, y = length_unit(samples.x, samples.y)[0] * np.transpose(points)
        ax.plot(x, y, "o", color="white", markeredgecolor="black", label="measure next")
        legend(ax)
    return ax


def _component(asked: str | None, held: list[str], validity: Validity) -> str | None:
    """The key of the one component to show, or None for all."""
    if asked is None:
        return None if validity.components else "total"
    choices = [name.removeprefix("e_") for name in sorted(held) if validity.components] + ["total"]
    name = checked_component(str(asked).lower().removeprefix("e_"), choices)
    return name if name == "total" else f"e_{name}"
