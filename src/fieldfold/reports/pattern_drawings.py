"""How the page draws each frequency: the peak, the scales, a mesh and two principal cuts."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.coverage import Coverage, has_area, theta_runs
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.meaning import Kind, Quantity
from fieldfold.metrics.crossed_cuts import CrossPattern
from fieldfold.metrics.lobes import Peak
from fieldfold.metrics.main_beam import Cut
from fieldfold.metrics.pattern import Pattern
from fieldfold.metrics.pattern_metrics import PatternMetrics
from fieldfold.metrics.survey import grid_over

Drawing = dict[str, Any]

CREST_FACTOR = 3.0
"""The error in one direction seldom exceeds this many times its RMS value over all directions."""
_PENCIL_BEAM = math.radians(15)
"""A beam narrower than this in both planes gets a mesh that is closest at its peak."""
_MAX_RINGS, _MAX_AZIMUTHS = 90, 120
"""These trade detail for the speed of a browser that draws without WebGL."""
_ROUNDING = 1e-4
"""Of the peak. A page may round an exact field, so nothing below -80 dB is shown as certain."""


def view_of(pattern: Pattern, row: PatternMetrics, quantity: Quantity) -> Drawing | None:
    """What `explorer.js` takes beside the field; None if the pattern has no peak."""
    if (peak := row.peak) is None:
        return None
    widths = [row.values.get(f"beamwidth_{name}", math.pi) for name in ("theta", "phi")]
    extent = sum(high - low for low, high in theta_runs(pattern.coverage))
    is_pencil = pattern.has_area and max(widths) < min(_PENCIL_BEAM, extent / 12)
    polarisation, cuts = row.polarisation, _cuts(pattern, row)
    mesh = even_mesh(pattern.coverage, pattern.steps)
    if is_pencil:
        mesh = _pencil_mesh(pattern.coverage, peak, min(widths))
    elif isinstance(pattern, CrossPattern):
        cone = Cut(float(pattern.cone.theta[0]), peak.phi, None)
        cuts = [*cuts[:1], asdict(cone) | {"title": _title("phi", cone)}]
        theta, phi = np.append(mesh["theta"], cone.theta), np.append(mesh["phi"], pattern.cone.phi)
        mesh = _mesh(np.unique(theta.round(6)), np.unique(phi.round(6)), are_lines=True)
    return {
        "peak": _rounded({"theta": peak.theta, "phi": peak.phi, "power": peak.level}),
        "error": float(f"{max(row.peak_error, _ROUNDING * math.sqrt(peak.level)):.4g}"),
        "scales": _scales(row, peak, quantity),
        "polarisation": polarisation and asdict(polarisation) | {"names": polarisation.names},
        "mesh": mesh,
        "cuts": cuts,
    }


def _rounded(values: dict[str, float | None]) -> Drawing:
    """With eight digits, which keep a cut on the data and the page short."""
    return {name: value and float(f"{value:.8g}") for name, value in values.items()}


def _scales(row: PatternMetrics, peak: Peak, quantity: Quantity) -> dict[str, float]:
    """For each scale that is known, the dB to add to the level of the squared field."""
    peaks = {
        name: row.values.get(f"{name}_dbi") for name in ("directivity", "gain", "realised_gain")
    }
    if peaks["gain"] is None and peaks["realised_gain"] is None:
        peaks["gain"] = row.values.get("stated_gain_dbi")
    top = 10 * math.log10(peak.level)
    scales = {name: round(value - top, 5) for name, value in peaks.items() if value is not None}
    return scales | (
        {"field": 0.0} if quantity.is_calibrated and quantity.kind is Kind.FIELD else {}
    )


def even_mesh(coverage: Coverage, steps: tuple[float, float]) -> Drawing:
    """The mesh of a 3-D pattern whose lobes all show in these `steps` of theta and phi."""
    extent = sum(high - low for low, high in theta_runs(coverage))
    # A pattern that is surveyed in steps of 3 degrees looks smooth in steps of 5.
    wider = [math.pi / 2 / math.ceil(0.3 * math.pi / step - 1e-9) for step in steps]
    theta, phi = grid_over(
        coverage,
        max(min(wider[0], extent / 24), extent / _MAX_RINGS, 1e-6),
        max(min(wider[1], math.radians(5)), math.tau / _MAX_AZIMUTHS),
    )
    return _mesh(theta, phi, are_lines=not has_area(coverage))


def _pencil_mesh(coverage: Coverage, peak: Peak, width: float) -> Drawing:
    first, runs = 2.0 ** math.floor(math.log2(width / 5)), theta_runs(coverage)
    is_on_axis = math.sin(peak.theta) < 2 * width
    rings = _crowded(first, _MAX_RINGS if is_on_axis else _MAX_RINGS // 2)
    theta = np.unique(np.clip(peak.theta + np.append(-rings, rings), runs[0][0], runs[-1][1]))
    phi = np.radians(np.arange(0.0, 360, 5))
    if not is_on_axis:
        azimuths = _crowded(first / math.sin(peak.theta), _MAX_AZIMUTHS // 2)
        phi = peak.phi + np.append(-azimuths[:0:-1], azimuths[:-1])
    return _mesh(theta, phi, are_lines=False)


def _mesh(theta: RealArray, phi: RealArray, *, are_lines: bool) -> Drawing:
    return {"theta": theta.round(6).tolist(), "phi": phi.round(6).tolist(), "areLines": are_lines}


def _crowded(first: float, count: int) -> RealArray:
    """Angles from 0 to pi whose steps start at `first`, and widen only past the near side lobes."""
    power, even = np.linspace(0, 1, count + 1) ** 4, first * np.arange(count + 1)
    return even + (math.pi - even[-1]) * power if even[-1] < math.pi else even * math.pi / even[-1]


def _cuts(pattern: Pattern, row: PatternMetrics) -> list[Drawing]:
    """The E- and H-plane, or those of theta and phi if the data hold more of them."""
    pairs = [pair for pair in (("e", "h"), ("theta", "phi")) if pair[0] in row.cuts]
    held = [[name for name in pair if _lies_in_data(pattern, row.cuts[name])] for pair in pairs]
    return [
        _rounded(asdict(row.cuts[name]) | {"width": row.values.get(f"beamwidth_{name}")})
        | {"title": _title(name, row.cuts[name])}
        for name in max(held, key=len)
    ]


def _lies_in_data(pattern: Pattern, cut: Cut) -> bool:
    """Whether a cut runs along the data, and does not only cross it."""
    if pattern.is_whole:
        return True
    half = min(math.ceil(math.pi / min(math.radians(1), min(pattern.steps) / 3)), 72_000)
    known = ~pattern.coverage.misses(*cut.directions(np.linspace(-math.pi, math.pi, 2 * half + 1)))
    return bool((known[1:] & known[:-1]).sum() >= 4)


def _title(name: str, cut: Cut) -> str:
    if name in "eh":
        return f"{name.upper()}-plane"
    if cut.heading is None:
        return f"Cone of theta = {math.degrees(cut.theta):.1f} deg"
    quarter = cut.directions(np.array([0.0, math.pi / 2]))
    normal = np.cross(*unit_vectors(*quarter)[0])
    if abs(normal[2]) > 0.2 or (name == "phi" and abs(normal[2]) > 1e-6):
        return "At right angles to the first cut"
    return f"Plane of phi = {round(math.degrees(math.atan2(-normal[0], normal[1])), 1) % 180:g} deg"
