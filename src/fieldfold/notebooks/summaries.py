"""The few rows that describe each type of object. Where `info` has rows, they are taken from it."""

import math
from functools import singledispatch
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.batches.summary import BatchSummary
from fieldfold.fields.accuracy import Accuracy
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.powers import Powers
from fieldfold.fields.results.source_map import SourceMap
from fieldfold.fields.units import format_band, format_decibels, format_frequency
from fieldfold.formats.native.result_schemas import Result
from fieldfold.measurement.planar.fill.filled_scan import FilledScan
from fieldfold.measurement.planar.transform.propagation import FarField
from fieldfold.metrics.antenna_figures import Figures
from fieldfold.metrics.array_figures import ArrayComparison
from fieldfold.metrics.comparison import Comparison
from fieldfold.metrics.labels import BEAM, WAVE, place, shown
from fieldfold.model.targets.scatter_sampler import ScatterSampler
from fieldfold.reports.facts import facts_of
from fieldfold.reports.result_facts import result_facts
from fieldfold.reports.wording import rows_of
from fieldfold.waves.dipoles import Dipoles
from fieldfold.waves.sampler import Sampler

Rows = list[tuple[str, str]]

_DETAILS = {
    "", "by frequency", "components", "largest error", "made by", "positions", "ratio", "resolves",
    "source map", "stated power", "tolerance", "waves",
}  # fmt: skip
"""The rows of `info` about a field that a summary leaves out."""
_MAIN_METRICS = {
    "directivity_dbi", "partial_directivity_dbi", "stated_gain_dbi", "realised_gain_dbi",
    "beamwidth_e_deg", "beamwidth_h_deg", "beamwidth_theta_deg", "beamwidth_phi_deg",
    "side_lobe_db", "front_to_back_db",
}  # fmt: skip


@singledispatch
def summary_rows(subject: Any) -> Rows:
    """A label and a value for each fact that a user looks for first."""
    if isinstance(subject, Result):
        return rows_of(result_facts(subject))
    return _field_rows(subject)


def _field_rows(field: Any) -> Rows:
    return [row for row in rows_of(facts_of(field)) if row[0] not in _DETAILS]


def _frequencies(hertz: RealArray) -> tuple[str, str]:
    band = "not stated" if np.isnan(hertz).all() else format_band(hertz)
    return "frequencies", f"{len(hertz):,}: {band}"


def _worst(errors: RealArray, hertz: RealArray) -> str:
    where = float(hertz[np.argmax(errors)])
    at = f" at {format_frequency(where, digits=6)}" if where > 0 else ""
    return format_decibels(float(errors.max())) + at


@summary_rows.register
def _filled_scan(scan: FilledScan) -> Rows:
    errors = {"held-out error": scan.held_out_error, "expected error": scan.expected_error}
    return _field_rows(scan) + [
        (label, _worst(values, scan.frequency))
        for label, values in errors.items()
        if not np.isnan(values).any()
    ]


@summary_rows.register
def _far_field(field: FarField) -> Rows:
    angle, error = math.degrees(field.valid_angle), field.truncation_error
    rows = [("valid angle", "not known" if math.isnan(angle) else f"{angle:.1f} deg")]
    if not math.isnan(error):
        rows.append(("edge error", f"about {format_decibels(error)} inside that angle"))
    return _field_rows(field) + rows


@summary_rows.register
def _figures(figures: Figures) -> Rows:
    facts, middle = figures.as_dict(), len(figures.frequency) // 2
    rows = [_frequencies(figures.frequency)]
    if len(figures.frequency) > 1:
        rows.append(("shown at", place(facts["frequency_hz"][middle], middle)))
    for label in shown(BEAM + WAVE, facts):
        if label.key in _MAIN_METRICS and (text := label.text(facts, middle)) is not None:
            rows.append((label.name, f"{text} {label.unit}"))
    if "all" in figures.reasons:
        rows.append(("not defined", figures.reasons["all"]))
    return rows + [("note", note) for note in figures.notes]


@summary_rows.register
def _comparison(result: Comparison) -> Rows:
    rows = [("worst error", _worst(result.errors, result.frequency))]
    if result.valid is not None:
        rows.append(("valid region", _worst(result.valid.errors, result.valid.frequency)))
    if isinstance(result, ArrayComparison):
        rows.append(("worst port", result.as_dict()["worst_port"]))
    return [*rows, _frequencies(result.frequency), ("values", f"{result.values:,}")]


@summary_rows.register
def _accuracy(accuracy: Accuracy) -> Rows:
    return [
        ("worst error", _worst(accuracy.error, accuracy.frequency)),
        ("evidence", accuracy.evidence.value),
        ("weighted by", accuracy.norm.value),
        _frequencies(accuracy.frequency),
        *_coverage(accuracy.region),
    ]


@summary_rows.register
def _coverage(coverage: Coverage) -> Rows:
    names = ("E_theta covers", "E_phi covers") if coverage.by_polarisation else ("covers",)
    return [
        (name, "the whole sphere" if each.is_whole else f"{each.fraction():.1%} of the sphere")
        for name, each in zip(names, coverage.polarisations, strict=False)
    ]


@summary_rows.register
def _powers(powers: Powers) -> Rows:
    rows = [_frequencies(powers.frequency)]
    for name, watts in powers.known.items():
        ends = dict.fromkeys(f"{end:.4g}" for end in (np.nanmin(watts), np.nanmax(watts)))
        rows.append((name, " to ".join(ends) + " W"))
    return rows


@summary_rows.register
def _s_parameters(network: SParameters) -> Rows:
    reflection = abs(np.diagonal(network.s, axis1=1, axis2=2)).max(axis=1)
    ohm = dict.fromkeys(f"{end:g}" for end in np.sort(network.reference_ohm, None)[[0, -1]])
    return [
        ("ports", f"{network.port_count:,}, for {' to '.join(ohm)} ohms"),
        _frequencies(network.frequency),
        ("worst reflection", _worst(reflection, network.frequency)),
    ]


@summary_rows.register
def _source_map(found: SourceMap) -> Rows:
    centre = ", ".join(f"{value + 0.0:g}" for value in found.centre.round(4))
    return [
        ("holds", "a map of equivalent sources"),
        ("cells", f"{len(found.index):,}"),
        ("centre", f"({centre}) m"),
        ("resolution", f"{found.resolution:.2g} m"),
    ]


@summary_rows.register
def _sampler(sampler: Sampler | ScatterSampler) -> Rows:
    return [_frequencies(sampler.frequency), ("tolerance", format_decibels(sampler.tolerance))]


@summary_rows.register
def _dipoles(dipoles: Dipoles) -> Rows:
    positions = np.atleast_2d(np.asarray(dipoles.positions, float))
    extent = " x ".join(f"{size:.4g}" for size in np.ptp(positions, axis=0))
    return [("sources", f"{len(positions):,}, within {extent} m")]


@summary_rows.register
def _batch(summary: BatchSummary) -> Rows:
    failures = [("failed", str(file.failure)) for file in summary.failed]
    return [("files", str(summary)), ("table", str(summary.table)), *failures]
