"""From values to what is drawn: levels, phases, their colours, and convenient units."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Normalize
from numpy.typing import NDArray

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.parameters import option
from fieldfold.plots.canvas import INK, figure_of, label_axes

DYNAMIC_RANGE = 40.0
"""How many dB below the peak are shown."""
PHI, THETA = "φ (deg)", "θ (deg)"
UNMEASURED = "#e4e6e9"

_NULL = 1e-150
"""Stands for zero, so that a line runs down into a null and does not break there."""
_MAX_RANGE = 400
"""In dB. Double precision spans 313 dB, so a larger range is a mistake."""
_ROUNDING = 1e-12
"""A value this far below the largest is zero but for rounding, and has no phase."""


def level(values: NDArray[Any]) -> RealArray:
    """Amplitudes in dB. NaN stays, and infinity becomes NaN."""
    size = abs(values)
    return 20 * np.log10(np.where(np.isinf(size), math.nan, np.maximum(size, _NULL)))


def total(*components: ComplexArray) -> RealArray:
    """The size of a vector. A component that was measured nowhere is left out."""
    held = [part for part in components if not np.isnan(part).all()] or components
    return np.hypot.reduce(np.abs(held))


def phase_of(values: ComplexArray) -> RealArray:
    """In degrees; NaN where the value is zero but for rounding."""
    size = abs(values)
    largest = size[np.isfinite(size)].max(initial=0)
    return np.where(size > _ROUNDING * largest, np.degrees(np.angle(values)), math.nan)


def peak(*levels: RealArray) -> float:
    """The highest of levels in dB, unless all of them stand for zero."""
    known = [values[~np.isnan(values)] for values in levels]
    if not any(values.size for values in known):
        raise InputError("it holds no measured value to draw here")
    highest = max(values.max(initial=-math.inf) for values in known)
    if highest <= 19 * math.log10(_NULL):
        raise InputError("every value to draw here is zero, which has no level in dB")
    return float(highest)


def checked_range(dynamic_range: float) -> float:
    """`dynamic_range`, if it is a sensible number of dB."""
    if not (isinstance(dynamic_range, Real) and 0 < dynamic_range <= _MAX_RANGE):
        name = option("dynamic_range")
        raise InputError(
            f"{name} must be above 0 and up to {_MAX_RANGE} dB, like 60dB; not {dynamic_range!r}"
        )
    return float(dynamic_range)


@dataclass(frozen=True)
class Scale:
    """The span of a quantity that is shown, and its name with the unit."""

    label: str
    low: float
    high: float
    palette: str = "viridis"

    @classmethod
    def of_level(cls, label: str, top: float, dynamic_range: float) -> "Scale":
        """The `dynamic_range` dB below `top`."""
        return cls(label, top - checked_range(dynamic_range), top)

    @classmethod
    def of_phase(cls, name: str) -> "Scale":
        """One turn, in colours that meet at its ends."""
        return cls(f"Phase of {name} (deg)", -180.0, 180.0, "twilight_shifted")

    @property
    def is_phase(self) -> bool:
        """Whether the two ends are one value."""
        return self.palette.startswith("twilight")

    def fitted(self, *values: RealArray) -> "Scale":
        """This scale without the levels below all `values`, but at least 3 dB long."""
        lowest = min(each[~np.isnan(each)].min(initial=self.high - 3) for each in values)
        return self if self.is_phase else replace(self, low=max(self.low, float(lowest)))

    def colours(self) -> dict[str, Any]:
        """The arguments that make an artist use this scale."""
        palette = colormaps[self.palette].with_extremes(bad=UNMEASURED)
        return {"cmap": palette, "norm": Normalize(self.low, self.high)}

    def add_colour_bar(self, ax: Axes, *, open_top: bool = False) -> Colorbar:
        """Put the colours beside `ax`. An `open_top` says that some values lie above them."""
        style: dict[str, Any] = {"label": self.label, "extend": "max" if open_top else "neither"}
        if figure_of(ax).get_layout_engine() is None:
            style |= {"ax": ax, "pad": 0.15 if ax.name == "3d" else 0.04}
        else:
            # As an inset it keeps the height of axes whose aspect is fixed.
            place = (1.12, 0.15, 0.035, 0.7) if ax.name == "3d" else (1.025, 0.0, 0.035, 1.0)
            style["cax"] = ax.inset_axes(place)
        bar = ax.figure.colorbar(ScalarMappable(**self.colours()), **style)
        bar.ax.tick_params(labelsize="small", color=INK)
        bar.outline.set_linewidth(0.5)
        if self.is_phase:
            bar.set_ticks(range(-180, 181, 90))
        return bar

    def label_plot(self, ax: Axes, x_label: str, title: str) -> None:
        """Label plain axes, with this as the vertical one."""
        label_axes(ax, x_label, self.label, title)
        self.set_limits(ax)

    def set_limits(self, ax: Axes) -> None:
        """Make this the vertical or radial axis, with a little space at the top."""
        ax.set_ylim(self.low, self.high + 0.05 * (self.high - self.low) * (not self.is_phase))
        if self.is_phase:
            ax.set_yticks(range(-180, 181, 90))


def length_unit(*lengths: RealArray) -> tuple[float, str]:
    """How many of a convenient unit make a metre, and its name."""
    return (1e3, "mm") if max(abs(each).max() for each in lengths) < 1 else (1.0, "m")
