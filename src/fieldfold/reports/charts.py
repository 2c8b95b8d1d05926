"""The page's figures: their text at each frequency, and their curves over frequency."""

import math
from typing import Any

from fieldfold.antenna.labels import BEAM, LIMIT, WAVE, Facts, Label, shown
from fieldfold.arrays import RealArray
from fieldfold.fields.units import FREQUENCY_UNITS, decibels, format_frequency

Chart = dict[str, Any]

_CHARTS = {
    "Directivity (dBi)": ("directivity_dbi", "partial_directivity_dbi", "stated_gain_dbi"),
    "Half-power width (deg)": tuple(f"beamwidth_{n}_deg" for n in ("e", "h", "theta", "phi")),
    "Relative to the peak (dB)": ("side_lobe_db", "cross_polar_db"),
    "Front to back (dB)": ("front_to_back_db",),
    "Axial ratio (dB)": ("axial_ratio_db",),
    "Peak direction (deg)": ("peak_theta_deg", "peak_phi_deg"),
    "Radiated power (W)": ("power_w",),
    "Phase centre (mm)": ("phase_centre_m",),
    "Phase centre (wavelengths)": ("phase_centre_wavelengths",),
}


def tiles(figures: Facts) -> list[Chart]:
    """Each figure that is defined at some frequency, with its text at every one."""
    count = len(figures["frequency_hz"])
    every = [
        {"key": label.key, "name": label.name, "unit": label.unit}
        | {"texts": [label.text(figures, index) for index in range(count)]}
        for label in shown(BEAM + WAVE, figures)
    ]
    return [tile for tile in every if any(tile["texts"])]


def frequency_scale(frequency: list[float | None], index: list[int]) -> Chart:
    """The horizontal axis: its title, its values, and how many Hz one of its units is."""
    if None in frequency:
        return {"title": "Pattern", "values": [each + 1 for each in index], "hertz": None}
    known = [hertz for hertz in frequency if hertz is not None]
    unit = format_frequency(max(known)).split()[1]
    size = float(FREQUENCY_UNITS[unit])
    return {"title": f"Frequency ({unit})", "values": [f / size for f in known], "hertz": size}


def trends(figures: Facts) -> list[Chart]:
    """A chart for each group of figures of which any is defined."""
    labels = {label.key: label for label in shown(BEAM + WAVE, figures)}
    charts = []
    for title, keys in _CHARTS.items():
        curves = [curve for key in keys if key in labels for curve in _curves(labels[key], figures)]
        # A level that is always off the scale, like a linear wave's axial ratio, is no curve.
        idle = {None, -LIMIT, LIMIT} if title.endswith("(dB)") else {None}
        if curves := [curve for curve in curves if set(curve["y"]) - idle]:
            # A figure that hardly changes is drawn flat, and not as its rounding noise.
            least = {"Radiated power (W)": 0, "Phase centre (wavelengths)": 0.01}.get(title, 0.5)
            charts.append({"title": title, "curves": curves, "least": least})
    return charts


def accuracy(facts: Facts, frequency: RealArray | None, errors: RealArray | None) -> Chart | None:
    """The `errors` against a reference at `frequency` in Hz, and a model's tolerance and gaps."""
    gaps = [
        [gap["low_hz"], gap["high_hz"], decibels(gap["error"])] for gap in facts.get("gaps", ())
    ]
    if errors is None and not gaps:
        return None
    chart: Chart = {"gaps": gaps, "tolerance": facts.get("tolerance_db"), "hertz": [], "error": []}
    if frequency is not None and errors is not None:
        order = frequency.argsort(kind="stable")
        chart["hertz"] = [None if math.isnan(f) else f for f in frequency[order].tolist()]
        chart["error"] = [round(max(-300, min(decibels(e), 300)), 2) for e in errors[order]]
    return chart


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
    return [{"name": label.name, "y": [value and _short(value) for value in values]}]


def _short(value: float) -> float:
    return float(f"{value:.5g}")
