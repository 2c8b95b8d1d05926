"""Figures in words, for `info` and the report alike. They come from `Figures.as_dict`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.units import FREQUENCY_UNITS, format_frequency
from fieldfold.metrics.bounds import Bound

Facts = dict[str, Any]
# The names of a model's errors in a legend.
MEASURED = "measured against the input"
ESTIMATED = "estimated against the true field"
REFERENCE = "against the reference"

_WHOLE_DECIBELS = 10
"""A bound of at least this many dB is shown without decimals."""


@dataclass(frozen=True)
class Label:
    """How one figure is shown: its key, its name, a column's title, its unit and its decimals."""

    key: str
    name: str
    title: str
    unit: str = ""
    decimals: int | None = 1

    def text(self, figures: Facts, index: int) -> str | None:
        """The figure at one frequency, without its unit; None if it is not defined."""
        value = figures[self.key][index]
        if value is None or isinstance(value, str):
            return value
        if self.key == "phase_centre_m":
            return ", ".join(self._number(1000 * part) for part in value)
        if isinstance(value, list):
            return ", ".join(map(self._number, value))
        if self.key == "peak_phi_deg":  # on the axis, phi is only noise
            value = round(value, 1) % 360 * (0 < round(figures["peak_theta_deg"][index], 1) < 180)
        if bound := self.bounds(figures)[index]:
            return _bound_text(value, bound)
        return self._number(value * self.scale)

    @property
    def scale(self) -> float:
        """The factor from a figure to the number that is shown."""
        return 100.0 if self.unit == "%" else 1.0

    def bounds(self, figures: Facts) -> list[Bound | None]:
        """At each frequency, which kind of bound the figure is; None where it is a value."""
        column = figures["bounds"].get(self.key, [None] * len(figures[self.key]))
        return [None if kind is None else Bound(kind) for kind in column]

    def _number(self, value: float) -> str:
        if self.decimals is None:
            return f"{value:.4g}"
        return f"{round(value, self.decimals) + 0.0:.{self.decimals}f}"


def _bound_text(value: float, bound: Bound) -> str:
    """Like "> 40", rounded outwards so that it stays true."""
    scale = 1 if abs(value) >= _WHOLE_DECIBELS else 10
    if bound is Bound.LOWER:
        return f"> {math.floor(value * scale) / scale:g}"
    return f"< {math.ceil(value * scale) / scale:g}"


BEAM = (
    Label("directivity_dbi", "directivity", "directivity", "dBi", 2),
    Label("partial_directivity_dbi", "directivity at most", "at most", "dBi", 2),
    Label("stated_gain_dbi", "stated gain", "gain", "dBi", 2),
    Label("gain_dbi", "gain", "gain", "dBi", 2),
    Label("realised_gain_dbi", "realised gain", "realised", "dBi", 2),
    Label("peak_theta_deg", "peak theta", "theta", "deg"),
    Label("peak_phi_deg", "peak phi", "phi", "deg"),
    Label("beamwidth_e_deg", "E-plane width", "E width", "deg", 2),
    Label("beamwidth_h_deg", "H-plane width", "H width", "deg", 2),
    Label("beamwidth_theta_deg", "theta width", "theta width", "deg", 2),
    Label("beamwidth_phi_deg", "phi width", "phi width", "deg", 2),
    Label("side_lobe_db", "side lobe", "side lobe", "dB"),
    Label("front_to_back_db", "front to back", "F/B", "dB"),
)
WAVE = (
    Label("axial_ratio_db", "axial ratio", "axial ratio", "dB"),
    Label("sense", "sense", "sense"),
    Label("co_polar", "co-polar", "co-polar"),
    Label("cross_polar_db", "cross-polar", "cross-polar", "dB"),
    Label("efficiency", "efficiency", "efficiency", "%"),
    Label("total_efficiency", "total efficiency", "total eff.", "%"),
    Label("power_w", "radiated power", "power", "W", None),
    Label("phase_centre_m", "phase centre", "phase centre", "mm"),
    Label("phase_centre_wavelengths", "phase centre", "phase centre", "wavelengths", 3),
)
_ONLY_IF_KNOWN = (
    "partial_directivity_dbi", "stated_gain_dbi", "gain_dbi", "realised_gain_dbi", "efficiency",
    "total_efficiency",
)  # fmt: skip


def shown(labels: tuple[Label, ...], figures: Facts) -> list[Label]:
    """The labels worth a place: not those that only stand in for figures that are there."""

    def count(key: str) -> int:
        return sum(value is not None for value in figures[key])

    hidden = {key for key in _ONLY_IF_KNOWN if not count(key)}
    if count("gain_dbi") or count("realised_gain_dbi"):
        hidden.add("stated_gain_dbi")
    planes = {"beamwidth_e_deg", "beamwidth_h_deg"}
    axes = {"beamwidth_theta_deg", "beamwidth_phi_deg"}
    in_planes, in_axes = (sum(map(count, keys)) for keys in (planes, axes))
    hidden |= planes if in_axes > in_planes else axes
    in_wavelengths = count("phase_centre_wavelengths") and not count("phase_centre_m")
    hidden.add("phase_centre_m" if in_wavelengths else "phase_centre_wavelengths")
    return [label for label in labels if label.key not in hidden]


def missing(figures: Facts) -> list[str]:
    """One sentence for each reason that a figure which would be shown is not defined."""
    names = {"all": "figures"} | {label.key: label.name for label in shown(BEAM + WAVE, figures)}
    by_reason: dict[str, list[str]] = {}
    for key, reason in figures["reasons"].items():
        if key in names:
            by_reason.setdefault(reason, []).append(names[key])
    return [f"{' or '.join(names)}: {reason}" for reason, names in by_reason.items()]


def bound_remarks(figures: Facts) -> list[str]:
    """The sentence that explains the bounds, if a figure that is shown has any."""
    if not any(any(label.bounds(figures)) for label in shown(BEAM + WAVE, figures)):
        return []
    return ["a figure with < or > is a bound: the data is not accurate enough to give its value"]


def place(hertz: float | None, index: int) -> str:
    """A pattern's frequency, or its number if the file states none."""
    return f"pattern {index + 1}" if hertz is None else format_frequency(hertz, digits=6)


def frequency_unit(frequency: RealArray) -> tuple[float, str]:
    """The Hz in a convenient unit and an axis title; NaN if the patterns can only be numbered."""
    if np.isnan(frequency).any():
        return math.nan, "Pattern (number)"
    unit = format_frequency(frequency.max()).split()[1]
    return float(FREQUENCY_UNITS[unit]), f"Frequency ({unit})"
