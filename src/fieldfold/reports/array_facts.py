"""Plain facts about an array's samples or model, and the rows that show them to people."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fieldfold.arrays import spread_indices
from fieldfold.fields.ports.array_samples import ArraySamples, list_ports
from fieldfold.fields.powers import ARRAY_NAMES, Powers
from fieldfold.fields.units import decibels, format_frequency
from fieldfold.metrics.array_figures import plain
from fieldfold.model.container import MAGIC
from fieldfold.model.driven_array import Array, DrivenArray

Facts = dict[str, Any]
Rows = list[tuple[str, str]]

_MAX_LINES = 7
"""Of the table, so that it fits on a screen with the other facts."""
_COLUMNS = {
    "reflection_db": ("reflection", "dB, worst", "{:.1f}"),
    "coupling_db": ("coupling", "dB, worst", "{:.1f}"),
    "envelope_correlation": ("envelope correlation", "worst", "{:.3f}"),
    "most_correlated_ports": ("between", "", "{0[0]}, {0[1]}"),
    "worst_active_reflection_db": ("active reflection", "dB, worst", "{:.1f}"),
    "worst_active_port": ("at port", "", "{}"),
    "scan_loss_db": ("scan loss", "dB", "{:.2f}"),
}


def port_facts(array: Array) -> Facts:
    """The names and positions of the ports, and whether there are S-parameters."""
    positions, ohm = array.port_position, array.reference_ohm
    return {
        "port_count": len(array),
        "port": list(array.port),
        "port_position_m": None if positions is None else positions.tolist(),
        "is_position_given": positions is not None and array.is_position_given,
        "has_s_parameters": array.network is not None,
        "reference_ohm": None if ohm is None else np.asarray(ohm).tolist(),
    }


def array_facts(array: Array, facts_of: Callable[[Any], Facts]) -> Facts:
    """The facts that `facts_of` gives for one port, made those of all. Powers get a port axis."""
    facts = facts_of(array[0]) | port_facts(array)
    if isinstance(array, ArraySamples):
        # Ports that are still on the disk are not read for this.
        ports = [array.first] if array.is_lazy else list(array)
        powers = () if array.is_lazy else array.powers
        parts = (values for port in ports for values in port.components.values())
        facts["missing_values"] = sum(int(np.isnan(values).sum()) for values in parts)
    else:
        powers, encoded, raw = array.port_powers, array.to_bytes(), 16 * array.provenance.values
        estimate, history = array.estimated_error, array.sweep_history
        facts |= {
            "format_version": encoded[len(MAGIC)],
            "bytes": len(encoded),
            "raw_bytes": raw,
            "ratio": raw / len(encoded),
            "tolerance": array.tolerance,
            "tolerance_db": decibels(array.tolerance),
            "error": array.error,
            "error_db": decibels(array.error),
            "worst_port": array.port[array.errors.max(axis=1).argmax()],
            "degree": array.degree,
            "order": array.code.modes.order,
            "rank": array.code.rank,
            "origin_m": list(array.code.origin),
            "solves": history[-1][0] if history else None,
            "estimated_error": estimate,
            "estimated_error_db": estimate and decibels(estimate),
            "errors_db": array.misfit.error_db.tolist(),
            "estimated_errors_db": array.accuracy.error_db.tolist(),
        }
    for name, key in ARRAY_NAMES.items():
        watts = np.array([(each or Powers(array.frequency)).watts(name) for each in powers])
        facts[key] = plain(watts) if (watts > 0).any() else None
    return facts


def choice_facts(driven: DrivenArray) -> Facts:
    """Which port or beam the other facts are about."""
    weights = driven.excitation.weights
    return {
        "title": driven.title,
        "port": None if driven.port is None else driven.array.port[driven.port],
        "steer_deg": driven.direction and np.degrees(driven.direction).round(9).tolist(),
        "weights_re": weights.real.tolist(),
        "weights_im": weights.imag.tolist(),
        "delays_s": driven.excitation.delays.tolist(),
    }


def port_rows(facts: Facts) -> Rows:
    """The rows about the ports; none for an antenna with one."""
    if "port_count" not in facts:
        return []
    rows = [("ports", f"{facts['port_count']:,}: {list_ports(facts['port'])}")]
    if facts["port_position_m"] is not None:
        extent = " x ".join(f"{size:.4g}" for size in np.ptp(facts["port_position_m"], axis=0))
        found = "as given" if facts["is_position_given"] else "as found from the patterns"
        rows.append(("positions", f"within {extent} m, {found}"))
    network = "none"
    if facts["has_s_parameters"]:
        ohm = dict.fromkeys(f"{end:g}" for end in np.sort(facts["reference_ohm"], None)[[0, -1]])
        network = f"for {' to '.join(ohm)} ohms"
    rows.append(("S-parameters", network))
    if "beam" in facts:
        rows.append(("shown for", facts["beam"]["title"]))
    elif "worst_port" in facts:
        rows.append(("largest error", f"at port {facts['worst_port']}"))
    return rows


def array_figure_rows(facts: Facts, *, in_full: bool) -> Rows:
    """A table of the array's or the beam's figures, at a few frequencies unless `in_full`."""
    figures = facts.get("array") or facts.get("beam") or {}
    if not (keys := [key for key in _COLUMNS if figures.get(key)]):
        return []
    count = len(figures["frequency_hz"])
    lines = spread_indices(count, count if in_full else _MAX_LINES).tolist()
    columns = []
    for key in keys:
        title, unit, style = _COLUMNS[key]
        values = (figures[key][line] for line in lines)
        cells = [title, unit, *("-" if each is None else style.format(each) for each in values)]
        columns.append([cell.rjust(max(map(len, cells))) for cell in cells])
    places = [format_frequency(figures["frequency_hz"][line], digits=6) for line in lines]
    table = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    return [("", ""), *zip(["", "", *places], table, strict=True), ("", "")]
