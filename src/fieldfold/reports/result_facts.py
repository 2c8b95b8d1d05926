"""What `info` says of a result that is not a field: a plan, currents, an echo width or a basis."""

from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.results.induced_currents import Currents, EchoWidth
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.fields.units import format_band
from fieldfold.formats.native.result_schemas import Result

Facts = dict[str, Any]

RESULT_KINDS = {
    "plan": "a plan of positions on a sphere",
    "currents": "currents on a contour",
    "echo_width": "an echo width",
    "surface_currents": "currents on a surface",
    "basis": "the modes of a surface",
}
"""What each `kind` holds, in words."""
_ROWS = {
    "positions": ("positions", "{:,}"),
    "values": ("values", "{:,}"),
    "degree": ("degree", "{}"),
    "order": ("modes", "{:,}"),
    "travel_deg": ("travel", "{:,.0f} degrees"),
    "nodes": ("nodes", "{:,}"),
    "points": ("points", "{:,}"),
    "area_m2": ("area", "{:.4g} square metres"),
    "angles": ("incident waves", "{:,}"),
    "observations": ("bistatic angles", "{:,}"),
    "peak_current_a_per_m": ("peak current", "{:.4g} A/m"),
    "peak_magnetic_current_v_per_m": ("peak magnetic current", "{:.4g} V/m"),
    "peak_monostatic_m": ("monostatic peak", "{:.4g} m"),
}


def result_facts(result: Result) -> Facts:
    """The `kind` of the result, its sizes and its frequencies. The keys carry their units."""
    facts: Facts
    if isinstance(result, Plan):
        facts = {"kind": "plan", **result.summary()}
    elif isinstance(result, Currents):
        facts = {"kind": "currents", "nodes": len(result.x), "angles": len(result.angles)}
        facts["peak_current_a_per_m"] = _peak(np.abs(result.current))
    elif isinstance(result, EchoWidth):
        facts = {"kind": "echo_width", "angles": len(result.angles)}
        facts["observations"] = len(result.observation)
        facts["peak_monostatic_m"] = _peak(result.monostatic)
    elif isinstance(result, SurfaceCurrents):
        facts = {"kind": "surface_currents", "points": len(result.points)}
        facts["area_m2"] = float(result.area.sum())
        facts["peak_current_a_per_m"] = _peak(np.linalg.norm(result.j, axis=-1))
        facts["peak_magnetic_current_v_per_m"] = _peak(np.linalg.norm(result.m, axis=-1))
    else:
        facts = {"kind": "basis", "positions": len(result.theta), "order": result.order}
        facts["radius_m"] = result.radius
    frequency = np.atleast_1d(np.array(getattr(result, "frequency", None), float))
    facts["frequency_count"] = len(frequency)
    facts["frequency_hz"] = None if np.isnan(frequency).all() else frequency.tolist()
    return facts | {"notes": []}


def result_rows(facts: Facts) -> list[tuple[str, str]]:
    """The `result_facts` as rows for people to read."""
    rows = [("holds", RESULT_KINDS[facts["kind"]])]
    if hertz := facts["frequency_hz"]:
        rows.append(("frequencies", f"{len(hertz):,}: {format_band(np.array(hertz))}"))
    return rows + [
        (label, style.format(facts[key])) for key, (label, style) in _ROWS.items() if facts.get(key)
    ]


def _peak(magnitudes: RealArray) -> float:
    return float(magnitudes.max(initial=0))
