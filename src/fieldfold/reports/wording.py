"""The facts of `info` as rows for people to read."""

from typing import Any

import numpy as np

from fieldfold.fields.units import format_band, format_decibels, format_frequency
from fieldfold.formats.text.cursor import quote
from fieldfold.parameters import option
from fieldfold.reports.array_facts import port_rows
from fieldfold.reports.result_facts import RESULT_KINDS, result_rows

Facts = dict[str, Any]
Rows = list[tuple[str, str]]

_INCIDENCES = 5
"""So many are listed, which fit on a line."""
_EVEN_DB, _RANGES = 6, 8
"""Errors that differ by more than this many dB over the band are listed in this many lines."""
_MAX_INTERPRETATIONS = 16
"""A table may have thousands of columns or captions, which would push the rest off the screen."""


def rows_of(facts: Facts) -> Rows:
    """A label and a value for each fact worth showing."""
    rows = [("file", f"{facts['file']} ({facts['format']})")] if "format" in facts else []
    kinds = {"sphere": _sphere, "plane": _plane, "expansion": _expansion, "model": _model}
    kinds |= {"monostatic": _target, "bistatic": _target, "scatter_model": _target_model}
    kinds["level_model"] = _level_model
    kinds["points"] = _points
    kinds |= dict.fromkeys(RESULT_KINDS, result_rows)
    rows += port_rows(facts) + kinds[facts["kind"]](facts)
    if powers := _powers(facts):
        rows.append(("stated power", powers))
    if facts.get("missing_values"):
        rows.append(("missing", f"{facts['missing_values']:,} values"))
    if "frame" in facts:
        parts = [f"{name.replace('_', ' ')} {_point(v)}" for name, v in facts["frame"].items()]
        rows.append(("frame", ", ".join(parts)))
    if facts.get("lacks"):
        rows.append(("lacks", " and ".join(facts["lacks"]) + ", so it gives only levels"))
        rows += [("", facts["defect"])] if facts.get("defect") else []
    elif facts.get("defect"):
        rows.append(("unusable", facts["defect"]))
    return rows + _interpretations(facts) + [("note", note) for note in facts["notes"]]


def _powers(facts: Facts) -> str:
    parts = []
    for name in ("incident", "accepted", "radiated"):
        watts = np.array(facts.get(f"{name}_power_w") or [], float)
        if len(known := watts[watts > 0]):
            span = " to ".join(dict.fromkeys(f"{end:.4g}" for end in (known.min(), known.max())))
            parts.append(f"{name} {span} W" + " where known" * (len(known) < len(watts)))
    return ", ".join(parts)


def _interpretations(facts: Facts) -> Rows:
    """How a table's captions and columns were taken."""
    rows = []
    for key, place, words in (("captions", "line", "text"), ("columns", "number", "title")):
        listed = facts.get(key, [])
        for each in listed[:_MAX_INTERPRETATIONS]:
            label = f"{'line' if key == 'captions' else 'column'} {each[place]}"
            rows.append((label, f"{quote(each[words])}: {each['taken_as']}"))
        if (more := len(listed) - _MAX_INTERPRETATIONS) > 0:
            rows.append(("", f"and {more:,} more {key}, which {option('json', True)} lists"))
    return rows


def _point(vector: list[float]) -> str:
    return "(" + ", ".join(f"{round(value, 4) + 0.0:g}" for value in vector) + ")"


def _frequencies(facts: Facts) -> tuple[str, str]:
    count, values = facts["frequency_count"], facts["frequency_hz"]
    if values is None:
        return "frequencies", f"{count:,}, not stated (give {option('frequency')})"
    return "frequencies", f"{count:,}: {format_band(np.array(values))}"


def _axis(axis: Facts, unit: str) -> str:
    if axis["start"] == axis["stop"]:
        return f"{axis['start']:g} {unit}"
    step = f" in steps of {axis['step']:g}" if axis["step"] else ""
    return f"{axis['start']:g} to {axis['stop']:g} {unit}{step} ({axis['count']:,} values)"


def _sphere(facts: Facts) -> Rows:
    place = "far field"
    if facts["field"] == "near":
        radius = facts["radius_m"]
        where = f"at {radius:g} m" if radius else f"of no stated radius ({option('radius')})"
        place = f"near field {where}"
    rows = [
        ("holds", f"{place}, a {facts['layout']} of {_counted(facts['positions'], 'direction')}"),
        _frequencies(facts),
        ("theta", _axis(facts["theta_deg"], "deg")),
        ("phi", _axis(facts["phi_deg"], "deg")),
        ("components", ", ".join(facts["components"])),
    ]
    if degree := facts["resolved_degree"]:
        rows.append(("resolves", f"degree {degree}, order {facts['resolved_order']}"))
    return rows


def _plane(facts: Facts) -> Rows:
    height = "" if facts["z_m"] is None else f" at z = {facts['z_m']:g} m"
    return [
        ("holds", f"planar field{height}, a {facts['layout']} of {facts['positions']:,} points"),
        _frequencies(facts),
        ("x", _axis(facts["x_m"], "m")),
        ("y", _axis(facts["y_m"], "m")),
        ("components", ", ".join(facts["components"])),
    ]


def _points(facts: Facts) -> Rows:
    subject = "a plan" if facts["is_plan"] else "a scan"
    counts = f"{facts['placements']:,} placements of the probe at {facts['positions']:,} points"
    extents = [(name, facts[f"{name}_m"]) for name in "xyz"]
    return [
        ("holds", f"{subject} of {counts}"),
        *([] if facts["is_plan"] and not facts["frequency_hz"] else [_frequencies(facts)]),
        *((name, f"{each['start']:.4g} to {each['stop']:.4g} m") for name, each in extents),
    ]


def _expansion(facts: Facts) -> Rows:
    low, high = f"{min(facts['power_w']):.6g}", f"{max(facts['power_w']):.6g}"
    return [
        ("holds", f"spherical waves to degree {facts['degree']}, order {facts['order']}"),
        _frequencies(facts),
        ("power", f"{low} W" if low == high else f"{low} to {high} W"),
    ]


def _model(facts: Facts) -> Rows:
    waves = f"degree {facts['degree']}, order {facts['order']}, rank {facts['rank']}"
    if any(facts["origin_m"]):
        waves += f", centred on {_point(facts['origin_m'])} m"
    reach = "" if facts["is_enclosed"] else " (the sources may reach further than the data show)"
    valid = f"{_directions(facts)}, at radii from {facts['minimum_radius_m']:.4g} m{reach}"
    rows = [("waves", waves), ("valid", valid)]
    if found := facts.get("source_map"):
        place = f"centred on {_point(found['centre_m'])} m"
        resolution = f"with a resolution of {found['resolution_m']:.2g} m"
        rows.append(("source map", f"equivalent sources {place}, {resolution}"))
    return _any_model(facts, rows)


def _level_model(facts: Facts) -> Rows:
    axes = [(name, _axis(facts[f"{name}_deg"], "deg")) for name in ("theta", "phi")]
    holds = f"a model of far-field levels: {', '.join(facts['components'])}"
    return [("holds", holds), *_any_model(facts, axes)]


def _target(facts: Facts) -> Rows:
    layout = f"a {facts['layout']} of {_counted(facts['positions'], 'direction')}"
    rows = [
        ("holds", f"{facts['kind']} scattering, {layout}"),
        _frequencies(facts),
        ("theta", _axis(facts["theta_deg"], "deg")),
        ("phi", _axis(facts["phi_deg"], "deg")),
        _entries(facts),
    ]
    if count := facts.get("incidences"):
        waves = list(zip(facts["incidence_theta_deg"], facts["incidence_phi_deg"], strict=True))
        listed = ", ".join(f"({theta:g}, {phi:g})" for theta, phi in waves[:_INCIDENCES])
        rows.append(("incidences", f"{count:,}: {listed}{', ...' * (count > _INCIDENCES)} deg"))
    return rows


def _target_model(facts: Facts) -> Rows:
    holds, valid = "monostatic scattering", _region(facts)
    waves = f"degree {facts['degree']}, rank {facts['rank']}"
    if facts["bistatic"]:
        count = _counted(facts["incidences"], "incidence")
        holds = f"a T-matrix, for any pair of directions, from {count}"
        waves += f", in {facts['spatial_rank']} spatial patterns"
        if (sent := _region(facts["incidence_coverage"])) != _region({"covered_fraction": 1}):
            valid += f"; for waves sent {sent}"
    return [
        ("holds", holds),
        *_any_model(facts, [_entries(facts), ("waves", waves), ("valid", valid)]),
    ]


def _entries(facts: Facts) -> tuple[str, str]:
    return "polarisations", f"{', '.join(facts['polarisations']) or 'none'} (received, then sent)"


def _region(facts: Facts) -> str:
    if (share := facts["covered_fraction"]) == 1:
        return "in every direction"
    theta, phi = (
        ", ".join(" to ".join(dict.fromkeys(f"{end:.5g}" for end in run)) for run in facts[key])
        for key in ("covered_theta_deg", "covered_phi_deg")
    )
    return f"at theta {theta} and phi {phi} deg" + f", on {share:.0%} of the sphere" * (share > 0)


def _any_model(facts: Facts, own: Rows) -> Rows:
    rows = [
        ("size", f"{facts['bytes']:,} bytes"),
        ("ratio", f"{facts['ratio']:,.0f} to 1, against {facts['raw_bytes']:,} bytes of raw input"),
        *_errors(facts),
        _frequencies(facts),
        *own,
    ]
    for gap in facts["gaps"]:
        ends = " to ".join(format_frequency(gap[end], digits=6) for end in ("low_hz", "high_hz"))
        rows.append(("uncertain", f"{ends}, up to {format_decibels(gap['error'])}"))
    made = f"{facts['written_by']}, {facts['method']} method"
    if "format" in facts:
        rows.append(("version", f"{facts['format_version']} of the .fold format"))
    return [*rows, ("made by", f"{made}, from {facts['source']}" if facts["source"] else made)]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _directions(facts: Facts) -> str:
    share = facts["covered_fraction"]
    if share == 1:
        directions = "in every direction"
    elif facts["ground"] and share > 0.499:
        directions = "above the horizon"
    elif share == 0:
        directions = "along the data's cuts"
    else:
        directions = f"in the {share:.0%} of the sphere that the data covered"
    if name := facts["unmeasured_component"]:
        directions += f", but not for {name}"
    return directions


def _errors(facts: Facts) -> Rows:
    is_recovery = facts["estimated_error_over"] == "band"
    is_beam = "beam" in facts and facts["beam"]["port"] is None
    how = "expected from the ports' errors" if is_beam else "measured against the input"
    measured = f"{format_decibels(facts['error'])} {how}, at the worst frequency"
    rows = [("misfit" if is_recovery else "error", measured)]
    if not is_recovery:
        rows.append(("tolerance", format_decibels(facts["tolerance"])))
    if facts["estimated_error"] is not None:
        where = "over the band" if is_recovery else "at the worst frequency"
        solves = f", from {facts['solves']} solves" if facts["solves"] else ""
        estimate = format_decibels(facts["estimated_error"])
        if facts.get("sample_radius_m") and facts["covered_fraction"] < 1:
            where += ", on the sphere of the samples"
        rows.append(("estimate", f"{estimate} against the true field, {where}{solves}"))
    elif facts["errors_db"]:
        rows.append(("estimate", "none, since the data leave too much of the field unmeasured"))
    return rows + _errors_by_frequency(facts)


def _errors_by_frequency(facts: Facts) -> Rows:
    """The worst errors in a few equal parts of the band, or their span if they hardly differ."""
    if not facts["errors_db"] or facts["frequency_count"] < 2:
        return []
    curves = np.array([facts["errors_db"], facts["estimated_errors_db"]])
    frequency = np.array(facts["frequency_hz"])
    if np.ptp(curves, axis=1).max() <= _EVEN_DB:
        return [("by frequency", f"every one is within {_EVEN_DB} dB of the worst")]
    rows = [("by frequency", "the worst error in each range, measured and estimated")]
    for part in np.array_split(np.arange(len(frequency)), min(len(frequency), _RANGES)):
        measured, estimated = curves[:, part].max(axis=1)
        ends = dict.fromkeys(format_frequency(frequency[end], digits=5) for end in part[[0, -1]])
        rows.append(("", f"{measured:6.1f} dB  {estimated:6.1f} dB  {' to '.join(ends)}"))
    return rows
