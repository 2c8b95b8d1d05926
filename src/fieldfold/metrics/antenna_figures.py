"""An antenna's figures over frequency."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.display import Displayed
from fieldfold.fields.meaning import Kind, Quantity
from fieldfold.metrics.bounds import Bound
from fieldfold.metrics.pattern import Caution
from fieldfold.metrics.pattern_metrics import PatternMetrics
from fieldfold.parameters import option

_KEYS = {
    "frequency": "frequency_hz",
    "power": "power_w",
    "accepted_power": "accepted_power_w",
    "incident_power": "incident_power_w",
    "peak_intensity": "peak_intensity_w_per_sr",
    "phase_centre": "phase_centre_m",
}
_ANGLES = ("peak_theta", "peak_phi", "beamwidth_", "phase_ripple")
_WORDS = ("sense", "basis", "co_polar")
_REMARKS = ("bounds", "reasons", "notes")
_UNKNOWN: Any = None
"""The default of the figures that release 0.1.0 did not have. It becomes NaN."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Figures(Displayed):
    """Antenna metrics, which `figures` returns. Each has one entry for each frequency, (F,).

    A figure that is not defined is NaN, and `reasons` says why. A level that lies within the data's
    error, or beyond 100 dB, is a bound, and `bounds` says so. Angles are in radians. The peak,
    widths and lobes are those of the total field.

    Attributes:
        frequency: in Hz; NaN if the file states none.
        directivity_dbi: the peak directivity.
        partial_directivity_dbi: for part of a sphere, the directivity if nothing were radiated
            elsewhere. For a beam inside the data it is an upper bound.
        stated_gain_dbi: the peak, for a file whose own unit is gain or directivity.
        gain_dbi, realised_gain_dbi: the peak gain, relative to the accepted and the incident power.
        efficiency, total_efficiency: the radiated power over the accepted and the incident one.
        power, accepted_power, incident_power: in watts. The first is the radiated one.
        peak_intensity: in watts per steradian.
        peak_theta, peak_phi: the direction of the peak.
        beamwidth_e, beamwidth_h: the half-power beamwidths (HPBW) in the E-plane and the H-plane.
        beamwidth_theta, beamwidth_phi: the same along theta and along phi; for a beam along z,
            in the xz- and the yz-plane.
        side_lobe_db: the side lobe level, which is the highest other lobe relative to the peak.
        front_to_back_db: the front-to-back ratio, of the peak to the opposite direction.
        axial_ratio_db, sense: at the peak. The sense is "right" or "left" (IEEE), or "linear".
        basis, co_polar: the basis of the cross-polar levels, and its co-polar component.
        cross_polar_db: the highest in the half-power beam, relative to the co-polar at the peak.
        peak_cross_polar_db: the same in the direction of the peak.
        phase_centre, phase_centre_wavelengths: (F, 3), in metres and in wavelengths.
        phase_ripple: the RMS phase over the beam about that centre.
        floor_db: the data's own RMS error, as far as it is known, relative to the peak.
        bounds: for each figure that is a bound somewhere, an entry for each frequency: "lower" if
            the true figure is above the number, "upper" if it is below, and None for a value.
        reasons: for each figure that is NaN somewhere, why; under "all" where every one is.
        notes: what limits the meaning of the figures that are given.
    """

    frequency: RealArray
    directivity_dbi: RealArray
    partial_directivity_dbi: RealArray
    stated_gain_dbi: RealArray
    gain_dbi: RealArray = _UNKNOWN
    realised_gain_dbi: RealArray = _UNKNOWN
    efficiency: RealArray = _UNKNOWN
    total_efficiency: RealArray = _UNKNOWN
    power: RealArray
    accepted_power: RealArray = _UNKNOWN
    incident_power: RealArray = _UNKNOWN
    peak_intensity: RealArray
    peak_theta: RealArray
    peak_phi: RealArray
    beamwidth_e: RealArray
    beamwidth_h: RealArray
    beamwidth_theta: RealArray
    beamwidth_phi: RealArray
    side_lobe_db: RealArray
    front_to_back_db: RealArray
    axial_ratio_db: RealArray
    sense: tuple[str | None, ...]
    basis: tuple[str | None, ...]
    co_polar: tuple[str | None, ...]
    cross_polar_db: RealArray
    peak_cross_polar_db: RealArray
    phase_centre: RealArray
    phase_centre_wavelengths: RealArray
    phase_ripple: RealArray
    floor_db: RealArray
    bounds: dict[str, tuple[Bound | None, ...]] = field(default_factory=dict)
    reasons: dict[str, str]
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        for entry in fields(self):
            if getattr(self, entry.name) is _UNKNOWN:
                object.__setattr__(self, entry.name, np.full(len(self.frequency), math.nan))

    @classmethod
    def of(cls, frequency: RealArray, rows: Sequence[PatternMetrics]) -> "Figures":
        """The figures from the metrics at each frequency."""
        parts: dict[str, Any] = {}
        for name in (entry.name for entry in fields(cls) if entry.name not in _REMARKS):
            blank = np.full(3, math.nan) if name.startswith("phase_centre") else math.nan
            column = [row.values.get(name, None if name in _WORDS else blank) for row in rows]
            parts[name] = tuple(column) if name in _WORDS else np.array(column, float)
        names = dict.fromkeys(name for row in rows for name in row.reasons)
        reasons = {
            name: "; or ".join(_distinct(row.reasons.get(name, "") for row in rows))
            for name in names
        }
        notes = [
            note + _share(sum(note in row.notes for row in rows), len(rows))
            for note in _distinct(note for row in rows for note in row.notes)
        ]
        parts["frequency"] = frequency
        bounded = dict.fromkeys(name for row in rows for name in row.bounds)
        bounds = {name: tuple(row.bounds.get(name) for row in rows) for name in bounded}
        cautions = [caution.message for caution in cautions_of(rows)]
        return cls(**parts, bounds=bounds, reasons=reasons, notes=(*cautions, *notes))

    def as_dict(self) -> dict[str, Any]:
        """Convert the metrics to plain values, as `fieldfold info --json` prints them.

        Returns:
            A dictionary with a list over frequency for each metric. The keys end in their units,
            angles are in degrees, and NaN becomes None. It also has `bounds`, `reasons` and
            `notes`.

        Examples:
            >>> import fieldfold as ff
            >>> facts = ff.figures(ff.datasets.dipole("1GHz")).as_dict()
            >>> round(facts["beamwidth_e_deg"][0])
            90
        """
        facts: dict[str, Any] = {}
        for name in (entry.name for entry in fields(self) if entry.name not in _REMARKS):
            values = getattr(self, name)
            if name not in _WORDS:
                values = np.degrees(values) if name.startswith(_ANGLES) else values
                values = [None if np.isnan(value).any() else value.tolist() for value in values]
            facts[key_of(name)] = list(values)
        facts["bounds"] = {
            key_of(name): [bound and bound.value for bound in column]
            for name, column in self.bounds.items()
        }
        facts["reasons"] = {key_of(name): reason for name, reason in self.reasons.items()}
        return facts | {"notes": list(self.notes)}


def key_of(name: str) -> str:
    """The key in `Figures.as_dict` of an attribute."""
    return f"{name}_deg" if name.startswith(_ANGLES) else _KEYS.get(name, name)


def cautions_of(rows: Sequence[PatternMetrics]) -> list[Caution]:
    """One caution on each topic, in the words of the frequency with the worst data."""
    by_topic: dict[str, list[Caution]] = {}
    for row in sorted(rows, key=lambda row: -row.error):
        for caution in row.cautions:
            by_topic.setdefault(caution.topic, []).append(caution)
    return [
        replace(alike[0], message=alike[0].message + _share(len(alike), len(rows)))
        for alike in by_topic.values()
    ]


def correct_for_quantity(row: PatternMetrics, quantity: Quantity) -> None:
    """Correct the metrics for what the data's values stand for."""
    if "peak_intensity" not in row.values:
        return
    if quantity.kind is Kind.GAIN:
        row.values["stated_gain_dbi"] = 10 * math.log10(row.values["peak_intensity"])
        if "power" in row.values:
            row.notes.append("the file holds gains, so the power is that for 4 pi W put in")
    if not quantity.is_calibrated:
        row.values.pop("power", None)
        del row.values["peak_intensity"]
        row.omit("the file's levels are not calibrated", "power", "peak_intensity")
    if quantity.kind is Kind.PROBE_SIGNAL:
        row.notes.append(
            f"the probe was taken to be ideal; recover {option('probe')} corrects for a real one"
        )
    if not quantity.has_time_convention:
        row.notes.append("the sense and the phase centre hold only if the file has exp(+jwt)")


def _distinct(texts: Iterable[str]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if text]


def _share(count: int, total: int) -> str:
    return "" if count == total else f" (at {count} of {total} frequencies)"
