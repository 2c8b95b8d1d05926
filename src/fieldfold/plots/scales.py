"""From values to what is drawn: levels, phases, their colours, and handy units."""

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
from fieldfold.fields.units import FREQUENCY_UNITS, format_frequency
from fieldfold.plots.canvas import colour_bar

DYNAMIC_RANGE = 40.0
"""How many dB below the peak are shown."""
PHI, THETA = "φ (deg)", "θ (deg)"
UNMEASURED = "#e4e6e9"

_NULL = 1e-150
"""Stands for zero, so that a line runs down into a null and does not break there."""
_MOST_RANGE = 400
_ROUNDING = 1e-12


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
    """The highest of levels in dB, if any is above nothing."""
    known = [values[~np.isnan(values)] for values in levels]
    if not any(values.size for values in known):
        raise InputError("it holds no measured value to draw here")
    highest = max(values.max(initial=-math.inf) for values in known)
    if highest <= 19 * math.log10(_NULL):
        raise InputError("every value to draw here is zero, which has no level in dB")
    return float(highest)


def checked_range(dynamic_range: float) -> float:
    """`dynamic_range`, if it is a sensible number of dB."""
    if not (isinstance(dynamic_range, Real) and 0 < dynamic_range <= _MOST_RANGE):
        raise InputError(
            f"--range must be above 0 and up to {_MOST_RANGE} dB, like 60dB; not {dynamic_range!r}"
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

    def explain(self, ax: Axes, *, open_top: bool = False) -> Colorbar:
        """Put the colours beside `ax`."""
        bar = colour_bar(ax, ScalarMappable(**self.colours()), self.label, open_top=open_top)
        if self.is_phase:
            bar.set_ticks(range(-180, 181, 90))
        return bar

    def limit(self, ax: Axes) -> None:
        """Make this the vertical or radial axis, with a little room at the top."""
        ax.set_ylim(self.low, self.high + 0.05 * (self.high - self.low) * (not self.is_phase))
        if self.is_phase:
            ax.set_yticks(range(-180, 181, 90))


def length_unit(*lengths: RealArray) -> tuple[float, str]:
    """How many of a handy unit make a metre, and its name."""
    return (1e3, "mm") if max(abs(each).max() for each in lengths) < 1 else (1.0, "m")


def frequency_axis_of(frequency: RealArray) -> tuple[RealArray, str]:
    """The frequencies in a handy unit, or the patterns' numbers if there are none; and a label."""
    if np.isnan(frequency).any():
        return np.arange(1.0, len(frequency) + 1), "Pattern (number)"
    unit = format_frequency(frequency.max()).split()[1]
    return frequency / float(FREQUENCY_UNITS[unit]), f"Frequency ({unit})"
