"""The page's figures: their text at each frequency, their curves over frequency, and images."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.units import decibels
from fieldfold.metrics.bounds import Bound
from fieldfold.metrics.labels import (
    BEAM,
    ESTIMATED,
    MEASURED,
    REFERENCE,
    WAVE,
    Facts,
    Label,
    frequency_unit,
    place,
    shown,
)
from fieldfold.reports.packing import PackedNumbers

Chart = dict[str, Any]
Axis = tuple[str, RealArray]
"""A title with its unit, and values."""


@dataclass(frozen=True)
class _Trend:
    """A chart's title, its figures, and the least span of its axis, which hides rounding noise."""

    title: str
    keys: tuple[str, ...]
    min_span: float = 0.5


_TRENDS = (
    _Trend("Directivity (dBi)", ("directivity_dbi", "partial_directivity_dbi", "stated_gain_dbi")),
    _Trend("Gain (dBi)", ("gain_dbi", "realised_gain_dbi")),
    _Trend("Efficiency (%)", ("efficiency", "total_efficiency"), 2),
    _Trend(
        "Half-power width (deg)", tuple(f"beamwidth_{n}_deg" for n in ("e", "h", "theta", "phi"))
    ),
    _Trend("Relative to the peak (dB)", ("side_lobe_db", "cross_polar_db")),
    _Trend("Front to back (dB)", ("front_to_back_db",)),
    _Trend("Axial ratio (dB)", ("axial_ratio_db",)),
    _Trend("Peak direction (deg)", ("peak_theta_deg", "peak_phi_deg")),
    _Trend("Radiated power (W)", ("power_w",), 0),
    _Trend("Phase centre (mm)", ("phase_centre_m",)),
    _Trend("Phase centre (wavelengths)", ("phase_centre_wavelengths",), 0.01),
)
_CURVE_STEP, _IMAGE_STEP = 0.01, 0.1
"""In dB. Levels are rounded to the digits that the page shows under the pointer."""
_HIDDEN_DB = 20
"""Levels so far below the bottom of a chart can still be read under the pointer."""
_LIMIT_DB = 300
"""An error of zero is drawn this far down."""
_MAX_POINTS = 2000
"""More than a chart has pixels. A longer curve of errors shows the worst of each run."""


def tiles(figures: Facts) -> list[Chart]:
    """Each figure that is defined at some frequency, with its text at every one."""
    count = len(figures["frequency_hz"])
    every = [
        {"key": label.key, "name": label.name, "unit": label.unit}
        | {"texts": [label.text(figures, index) for index in range(count)]}
        for label in shown(BEAM + WAVE, figures)
    ]
    return [tile for tile in every if any(tile["texts"])]


def slider(frequency: list[float | None], index: list[int]) -> Chart:
    """The slider's stops in Hz and in words, and the axis of the charts over frequency.

    The axis has a title, the stops' values, and how many Hz one of its units is.
    """
    hertz = np.array(frequency, float)
    size, title = frequency_unit(hertz)
    scale = {"title": title, "values": (hertz / size).tolist(), "hertz": size}
    if math.isnan(size):
        scale = {"title": "Pattern", "values": [each + 1 for each in index], "hertz": None}
    return {"hertz": frequency, "places": list(map(place, frequency, index)), "scale": scale}


def card(heading: str, figures: list[Chart], hints: list[str]) -> Chart:
    """A section of the page with `lines` or `image` charts, and sentences under them."""
    return {"heading": heading, "figures": figures, "hint": " ".join(hints)}


def lines(
    title: str,
    across: Axis,
    level_title: str,
    curves: dict[str, RealArray],
    span: float,
    numbers: PackedNumbers,
) -> Chart:
    """Named curves of levels in dB, of which the top `span` dB show."""
    levels = np.array(list(curves.values()))
    chart = {"title": title, "x": _axis(across), "names": list(curves)}
    return chart | _levels((level_title, levels), span, _CURVE_STEP, numbers)


def image(
    title: str, across: Axis, up: Axis, levels: Axis, span: float, numbers: PackedNumbers
) -> Chart:
    """Levels (up, across) in dB as colours, of which the top `span` dB show."""
    chart = {"title": title, "x": _axis(across), "y": _axis(up)}
    return chart | _levels(levels, span, _IMAGE_STEP, numbers)


def _axis(axis: Axis) -> Chart:
    return {"title": axis[0], "values": [float(f"{value:.7g}") for value in axis[1]]}


def _levels(levels: Axis, span: float, step: float, numbers: PackedNumbers) -> Chart:
    title, values = levels
    if not np.isfinite(values).any():
        raise InputError("it holds no value there")
    top = float(np.nanmax(values))
    lowest = step * round((top - span - _HIDDEN_DB) / step)
    block = numbers.add(np.maximum(values, lowest).reshape(1, -1), step, is_smooth=True)
    return {
        "scale": {"title": title, "limits": [top - span, top], "lowest": lowest},
        "levels": block,
    }


def trends(figures: Facts) -> list[Chart]:
    """A chart for each group of figures of which any has a value, and not only bounds."""
    labels = {
        label.key: label for label in shown(BEAM + WAVE, figures) if _has_value(label, figures)
    }
    charts = []
    for trend in _TRENDS:
        held = [labels[key] for key in trend.keys if key in labels]
        if curves := [curve for label in held for curve in _curves(label, figures)]:
            charts.append({"title": trend.title, "curves": curves, "least": trend.min_span})
    return charts


def uncharted(figures: Facts) -> list[str]:
    """A remark on each figure that has no curve because it is only ever a bound."""
    remarks = []
    for label in shown(BEAM + WAVE, figures):
        bounds, values = label.bounds(figures), figures[label.key]
        if len(bounds) < 2 or _has_value(label, figures) or not any(bounds):
            continue
        remark = f"there is no {label.name} curve, since only bounds are known"
        if len(set(bounds)) == 1:
            weakest = values.index((min if bounds[0] is Bound.LOWER else max)(values))
            remark += f": it is {label.text(figures, weakest)} {label.unit} at every frequency"
        remarks.append(remark)
    return remarks


def accuracy(facts: Facts, frequency: RealArray | None, errors: RealArray | None) -> Chart | None:
    """A model's own errors, tolerance and gaps, and the `errors` against a reference.

    `frequency` is that of `errors`, in Hz.
    """
    curves = []
    if frequency is not None and errors is not None:
        order = frequency.argsort(kind="stable")
        hertz = [None if math.isnan(f) else f for f in frequency[order].tolist()]
        curves.append(_error_curve(REFERENCE, hertz, map(decibels, errors[order])))
    for key, name in (("errors_db", MEASURED), ("estimated_errors_db", ESTIMATED)):
        if facts.get(key) is not None:
            curves.append(_error_curve(name, facts["frequency_hz"], facts[key]))
    gaps = [
        [gap["low_hz"], gap["high_hz"], decibels(gap["error"])] for gap in facts.get("gaps", ())
    ]
    if not (curves or gaps):
        return None
    return {"curves": curves, "gaps": gaps, "tolerance": facts.get("tolerance_db")}


def _error_curve(name: str, hertz: list[float | None], levels: Iterable[float | None]) -> Chart:
    if len(hertz) > _MAX_POINTS:
        every = np.array(list(levels), float)
        runs = np.array_split(np.arange(len(hertz)), _MAX_POINTS)
        worst = [int(run[np.argmax(np.nan_to_num(every[run], nan=-math.inf))]) for run in runs]
        hertz, levels = [hertz[each] for each in worst], every[worst].tolist()
    clipped = np.clip(np.array(list(levels), float), -_LIMIT_DB, _LIMIT_DB).tolist()
    y = [None if math.isnan(level) else round(level, 2) for level in clipped]
    return {"name": name, "hertz": hertz, "y": y}


def _has_value(label: Label, figures: Facts) -> bool:
    pairs = zip(figures[label.key], label.bounds(figures), strict=True)
    return any(value is not None and bound is None for value, bound in pairs)


def _curves(label: Label, figures: Facts) -> list[Chart]:
    values = figures[label.key]
    if label.key.startswith("phase_centre"):
        scale = 1000 if label.unit == "mm" else 1
        return [
            {"name": name, "y": [point and _short(scale * point[axis]) for point in values]}
            for axis, name in enumerate("xyz")
        ]
    if label.key == "peak_phi_deg":
        texts = (label.text(figures, index) for index in range(len(values)))
        values = [text and float(text) for text in texts]
    scaled = [value and _short(label.scale * value) for value in values]
    curve: Chart = {"name": label.name, "y": scaled}
    if any(bounds := label.bounds(figures)):
        curve["bounds"] = bounds
    return [curve]


def _short(value: float) -> float:
    return float(f"{value:.5g}")
