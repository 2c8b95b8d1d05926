"""All the figures of the pattern at one frequency."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fieldfold.antenna.bases import BeamPolarisation, Choice, Polarisation
from fieldfold.antenna.beam import highest_cross_polar, phase_centre
from fieldfold.antenna.lobes import EQUAL, FAINTEST, Lobes, Top
from fieldfold.antenna.radiation import Pattern, WavePattern
from fieldfold.antenna.survey import Survey, integral
from fieldfold.antenna.widths import ALL_ROUND, Cut, half_power_widths, principal_cuts
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.fields.polarisation import ellipse

_HOPELESS = 0.3
_LINEAR, _CIRCULAR = 0.01, 10 ** (-3 / 20)
"""Ratios of an ellipse's axes: below the first it has no sense, above the second no E-plane."""
_OF_POLARISATION = (
    "axial_ratio_db", "cross_polar_db", "peak_cross_polar_db", "beamwidth_e", "beamwidth_h",
)  # fmt: skip


@dataclass
class Measurement:
    """Figures by their names in `Figures`, why others are missing, and what to know about them.

    Attributes:
        reasons: under the name "all" if there are no figures.
        cuts, polarisation: those in which the figures were taken.
        peak: the top of the main beam; None if there are no figures.
    """

    values: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    cuts: dict[str, Cut] = field(default_factory=dict)
    polarisation: Polarisation | BeamPolarisation | None = None
    peak: Top | None = None

    def omit(self, reason: str, *names: str) -> None:
        """Record why figures are not defined."""
        self.reasons |= dict.fromkeys(names, reason)


def measure(pattern: Pattern, choice: Choice) -> Measurement:
    """The figures of `pattern`, with the polarisation that `choice` leaves open found from it."""
    result = Measurement()
    if pattern.error > _HOPELESS:
        result.omit("the samples are too coarse or too noisy to show the pattern", "all")
        return result
    survey = Survey(pattern)
    if not survey.level.max() > 0:
        result.omit("the field is zero", "all")
        return result
    if (survey.level > 0).sum() < 3:
        result.omit("the data holds too few directions", "all")
        return result
    lobes = Lobes(survey)
    result.peak, result.cautions = lobes.peak, pattern.cautions
    _strength(lobes, result)
    _lobes(lobes, result)
    tilt = _polarisation(lobes, choice, result)
    result.cuts = principal_cuts(lobes, tilt)
    for name, width in half_power_widths(lobes, result.cuts).items():
        if isinstance(width, str):
            result.omit(width, f"beamwidth_{name}")
        else:
            result.values[f"beamwidth_{name}"] = width
    _phase_centre(lobes, result)
    _qualify(lobes, result)
    return result


def _decibels(level: float, reference: float) -> float:
    """A ratio of squared magnitudes, within 100 dB either way."""
    floor = FAINTEST * max(level, reference)
    return 10 * math.log10(max(level, floor) / max(reference, floor)) if floor else 0.0


def _strength(lobes: Lobes, result: Measurement) -> None:
    pattern, peak = lobes.pattern, lobes.peak
    result.values |= {"peak_theta": peak.theta, "peak_phi": peak.phi}
    result.values["peak_intensity"] = peak.level / (2 * IMPEDANCE)
    if not pattern.has_area:
        result.omit("cuts do not tell the power in other directions", "directivity_dbi", "power")
        return
    if isinstance(pattern, WavePattern) and pattern.coverage.is_whole:
        total = float(np.vdot(pattern.coefficients, pattern.coefficients).real)
    else:
        total = integral(pattern)
    directivity = 10 * math.log10(4 * math.pi * peak.level / total)
    if pattern.is_whole:
        result.values |= {"directivity_dbi": directivity, "power": total / (2 * IMPEDANCE)}
        return
    result.omit("the data covers only part of the sphere", "directivity_dbi", "power")
    if not lobes.is_on_edge(peak):
        result.values["partial_directivity_dbi"] = directivity


def _lobes(lobes: Lobes, result: Measurement) -> None:
    pattern, peak = lobes.pattern, lobes.peak
    side, has_twin = lobes.side_lobe()
    if has_twin:
        result.notes.append("an equal beam points the opposite way, and is no side lobe")
    if side is None:
        place = "the pattern" if pattern.is_whole else "the data"
        result.omit(f"{place} has no side lobe that stands out of its error", "side_lobe_db")
    else:
        result.values["side_lobe_db"] = min(0.0, _decibels(side.level, peak.level))
        if side.level >= peak.level * EQUAL:
            result.notes.append("several beams are equally strong; the figures are those of one")
        if lobes.is_on_edge(side):
            result.notes.append("the side lobe lies on the edge of the data, and may rise beyond")
    if pattern.over_ground and lobes.holds_pole:
        result.omit("the beam points up, and nothing is radiated downwards", "front_to_back_db")
        return
    theta = peak.theta if pattern.over_ground else math.pi - peak.theta
    back = float(pattern.level(np.array(theta), np.array(peak.phi + math.pi)))
    if math.isnan(back):
        result.omit("the data does not cover the direction opposite the peak", "front_to_back_db")
    else:
        result.values["front_to_back_db"] = max(0.0, _decibels(peak.level, back))


def _polarisation(lobes: Lobes, choice: Choice, result: Measurement) -> float | None:
    """Record the figures of polarisation. Gives the tilt of the E-plane, if there is one."""
    pattern, peak = lobes.pattern, lobes.peak
    if pattern.no_polarisation:
        result.omit(pattern.no_polarisation, *_OF_POLARISATION)
        return None
    place = np.array(peak.theta), np.array(peak.phi)
    e_theta, e_phi = at_peak = pattern.at(*place)
    roundness, tilt = ellipse(e_theta, e_phi)
    chosen: Polarisation | BeamPolarisation = choice.settle(e_theta, e_phi, peak.theta, peak.phi)
    is_slanted = chosen.basis == "theta-phi" and chosen.angle not in (0, math.pi / 2)
    if is_slanted and lobes.reach() < math.pi / 2:
        chosen = BeamPolarisation(peak.theta, peak.phi, tilt)
    result.polarisation = chosen
    co, cross = (float(abs(part) ** 2) for part in chosen.parts(at_peak, *place))
    result.values |= {
        "axial_ratio_db": _decibels(1, roundness**2),
        "sense": "linear" if abs(roundness) < _LINEAR else "right" if roundness > 0 else "left",
        "basis": chosen.basis,
        "co_polar": chosen.names[0],
        "peak_cross_polar_db": _decibels(cross, co),
        "cross_polar_db": _decibels(max(cross, highest_cross_polar(lobes, chosen)), co),
    }
    if chosen.basis == "theta-phi" and lobes.holds_pole:
        result.notes.append(
            "the beam covers a pole, where theta and phi turn, so its cross-polar level is high "
            "in that basis"
        )
    if abs(roundness) > _CIRCULAR:
        result.omit("a circular polarisation has no E- or H-plane", "beamwidth_e", "beamwidth_h")
        return None
    return tilt


def _phase_centre(lobes: Lobes, result: Measurement) -> None:
    pattern = lobes.pattern
    centre = pattern.no_phase or phase_centre(lobes)
    if isinstance(centre, str):
        result.omit(centre, "phase_centre")
        return
    if centre.doubt > 2:
        result.omit("the beam is too narrow to place it, given the data's error", "phase_centre")
        return
    if centre.doubt > 0.25:
        result.notes.append("the data's error could move the phase centre by a quarter wavelength")
    wavelength = SPEED_OF_LIGHT / pattern.frequency
    offset = centre.offset + (np.array(pattern.origin) / wavelength if any(pattern.origin) else 0)
    result.values |= {"phase_centre_wavelengths": offset, "phase_ripple": centre.ripple}
    if math.isnan(wavelength):
        result.omit(
            "the file states no frequency, so it is known only in wavelengths", "phase_centre"
        )
    else:
        result.values["phase_centre"] = offset * wavelength


def _qualify(lobes: Lobes, result: Measurement) -> None:
    """Add what limits the meaning of the figures."""
    values, reasons = result.values, result.reasons
    if ALL_ROUND in reasons.values():
        result.notes.append("there is no single beam: the peak is one direction on a ring")
    elif lobes.has_rival:
        result.notes.append("the beam has nearly equal tops; the figures are taken from one")
    if lobes.is_on_edge(lobes.peak):
        result.notes.append("the peak lies on the edge of the data; the true one may be beyond it")
    if lobes.pattern.over_ground:
        result.notes.append("nothing is radiated below the horizon, as over a ground plane")
    if not lobes.pattern.is_whole:
        result.notes.append("the peak, lobes and cross-polar level are the highest within the data")
    values["floor_db"] = floor = _decibels(lobes.noise**2, lobes.peak.level)
    levels = -values.get("front_to_back_db", 0), values.get("cross_polar_db", 0)
    if floor > -80 and min(*levels, values.get("side_lobe_db", 0)) < floor + 6:
        result.notes.append("a level lies near or below the floor that the data's error sets")
