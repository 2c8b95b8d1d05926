"""The report of a radar target: its cross section in any direction, and its images."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.errors import InputError
from fieldfold.fields.units import format_band
from fieldfold.metrics.comparison import Comparison
from fieldfold.metrics.labels import frequency_unit
from fieldfold.metrics.targets.target_images import (
    Cut,
    Target,
    band_of,
    cut_of,
    isar_image,
    range_profiles,
)
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.plots.target_views import entry_label, place_of
from fieldfold.reports import charts
from fieldfold.reports.charts import Chart
from fieldfold.reports.packing import PackedNumbers
from fieldfold.reports.page import page
from fieldfold.reports.target_fields import target_views
from fieldfold.reports.wording import rows_of

_RCS = "RCS (dBsm)"
_RANGE, _IMAGE_RANGE = 40.0, 30.0
"""In dB. The sidelobes of an image's Hann window lie just below the second."""
_MAX_ROWS, _MAX_COLUMNS = 201, 721
"""Of the image of angle against frequency, which has about as many pixels on a screen."""


def target_page(
    title: str,
    facts: dict[str, Any],
    rcs: dict[str, Any],
    target: Target,
    frequency: float | None,
    basis: str | None,
    against: tuple[str, Comparison] | None,
) -> str:
    """The HTML. `rcs` is at the one `frequency`; `against` is as for an antenna."""
    rows, numbers, remarks = rows_of(facts), PackedNumbers(), []
    if against is not None:
        rows.append(("compared", f"{against[1].error_db:.1f} dB at worst, against {against[0]}"))
    errors = (None, None) if against is None else (against[1].frequency, against[1].errors)
    first = math.nan if frequency is None else frequency
    data: dict[str, Any] = {"views": [None], "band": None, "cards": []}
    stops = np.array([first])
    try:
        stops, data["views"], data["band"] = target_views(target, first, numbers)
        cut = cut_of(target, band_of(target), basis=basis)
    except InputError as error:
        remarks.append(f"No cut is shown: {_cause(error)}.")
    else:
        data["choices"] = {
            "component": cut.strongest(),
            "plane": "cone" if cut.is_cone else "plane",
            "angle": round(math.degrees(cut.fixed), 6),
        }
        for heading, (draw, hint) in _CARDS.items():
            try:
                data["cards"].append(charts.card(heading, [draw(cut, numbers)], [hint]))
            except InputError as error:
                remarks.append(f"{heading} is not shown: {_cause(error)}.")
    hertz = [None if math.isnan(each) else each for each in stops.tolist()]
    start = 0 if frequency is None else int(abs(stops - first).argmin())
    data |= charts.slider(hertz, list(range(len(hertz))))
    data |= {"start": start, "tileStop": start, "tiles": _tiles(rcs), "trends": []}
    data |= {"accuracy": charts.accuracy(facts, *errors), "numbers": numbers.packed()}
    is_model = isinstance(target, ScatterModel)
    return page("Radar target report", title, rows, remarks, data, is_model=is_model)


def _cause(error: InputError) -> str:
    return str(error).removeprefix("the input: ")


def _dbsm(amplitudes: ComplexArray) -> RealArray:
    return np.asarray(10 * np.log10(np.maximum(4 * math.pi * abs(amplitudes) ** 2, 1e-30)))


def _frequencies(cut: Cut) -> tuple[Any, RealArray, str]:
    """The places of the distinct frequencies in rising order, their values, and their title."""
    hertz, index = np.unique(cut.frequency, return_index=True)
    if len(hertz) < 2 or np.isnan(hertz).any():
        raise InputError("it needs at least two stated frequencies")
    size, title = frequency_unit(hertz)
    return index, hertz / size, title


def _over_frequency(cut: Cut, numbers: PackedNumbers) -> Chart:
    index, frequency, title = _frequencies(cut)
    column = int(abs(np.angle(np.exp(1j * (cut.angles - cut.look)))).argmin())
    curves = {entry_label(name): _dbsm(each[index, column]) for name, each in cut.values.items()}
    place = place_of(cut, float(cut.angles[column]))
    return charts.lines(place, (title, frequency), _RCS, curves, _RANGE, numbers)


def _waterfall(cut: Cut, numbers: PackedNumbers) -> Chart:
    index, frequency, title = _frequencies(cut)
    rows, columns = (
        spread_indices(len(index), _MAX_ROWS),
        spread_indices(cut.angles.size, _MAX_COLUMNS),
    )
    levels = _dbsm(cut.values[name := cut.strongest()][index[rows]][:, columns])
    across = "Phi (deg)" if cut.is_cone else "Theta (deg)", np.degrees(cut.angles[columns])
    heading = f"{entry_label(name)}, {place_of(cut)}"
    return charts.image(heading, across, (title, frequency[rows]), (_RCS, levels), _RANGE, numbers)


def _range_profile(cut: Cut, numbers: PackedNumbers) -> Chart:
    angle, ranges, profiles = range_profiles(cut)
    levels = np.array([_dbsm(each) for each in profiles.values()])
    shown = ranges[(levels > levels.max() - _RANGE).any(axis=0)]
    kept = abs(ranges - shown[[0, -1]].mean()) <= 0.65 * np.ptp(shown) + ranges[1] - ranges[0]
    curves = dict(zip(map(entry_label, profiles), levels[:, kept], strict=True))
    title = f"{place_of(cut, angle)}, {format_band(cut.frequency)}"
    across = "Range beyond the origin (m)", ranges[kept]
    return charts.lines(title, across, _RCS, curves, _RANGE, numbers)


def _isar(cut: Cut, numbers: PackedNumbers) -> Chart:
    if cut.incidence is not None:
        raise InputError("it needs monostatic values")
    image = isar_image(cut, name := cut.strongest())
    across, up = ("x (m)", "y (m)") if cut.is_cone else ("Distance from the z axis (m)", "z (m)")
    aperture = f"aperture {math.degrees(image.aperture):.3g}\N{DEGREE SIGN}"
    title = f"{entry_label(name)}, from {place_of(cut, cut.look)}, {aperture}"
    levels = _RCS, _dbsm(image.amplitudes)
    chart = charts.image(title, (across, image.x), (up, image.y), levels, _IMAGE_RANGE, numbers)
    return chart | {"isSquare": True}


_CARDS: dict[str, tuple[Callable[[Cut, PackedNumbers], Chart], str]] = {
    "Cross section over frequency": (
        _over_frequency,
        "In each name, the first letter is the polarisation that is received, and the second is "
        "the one that is sent.",
    ),
    "Angle against frequency": (_waterfall, "This is the strongest polarisation."),
    "Range profile": (
        _range_profile,
        "A point scatterer peaks at its own cross section. Echoes beyond the target are ringing "
        "or multiple bounces.",
    ),
    "ISAR image": (_isar, "It is back-projected with Hann windows in frequency and in angle."),
}


def _tiles(rcs: dict[str, Any]) -> list[Chart]:
    tiles = []
    for name, entry in rcs.items():
        if name != "frequency_hz" and entry["peak_dbsm"][0] is not None:
            peak, mean = np.round([entry["peak_dbsm"][0], entry["mean_dbsm"][0]], 1) + 0.0
            tile = {"key": f"peak_{name}", "name": f"Peak, {entry_label(name)}"}
            tiles.append(tile | {"unit": f"dBsm, mean {mean:.1f}", "texts": [f"{peak:.1f}"]})
    return tiles
