"""All the figures of the pattern at one frequency."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.fields.coverage import theta_runs
from fieldfold.fields.polarisation import ellipse
from fieldfold.metrics.bases import BeamPolarisation, Polarisation, PolarisationChoice
from fieldfold.metrics.bounds import Bound, Level, axial_ratio, ratio, upper_bound
from fieldfold.metrics.hidden_peak import PeakRisk, is_in_small_hole, peak_risk
from fieldfold.metrics.lobes import EQUAL_RATIO, FAINTEST_RATIO, Lobes, Peak
from fieldfold.metrics.main_beam import (
    Cut,
    NoWidth,
    half_power_widths,
    highest_cross_polar,
    phase_centre,
    principal_cuts,
)
from fieldfold.metrics.pattern import (
    HIDDEN_PEAK,
    INTERPOLATED_PEAK,
    Caution,
    Pattern,
    WavePattern,
    missing_component_reason,
)
from fieldfold.metrics.survey import Survey, integrated_level

_MAX_ERROR = 0.3
"""With a relative error above this, about -10 dB, not even the half-power beam can be trusted."""
_LINEAR, _CIRCULAR = 0.01, 10 ** (-3 / 20)
"""Ratios of an ellipse's axes: below the first it has no sense, above the second no E-plane."""
_NEARLY_LINEAR_DB = 20
"""A wave whose sense the error hides is called linear if its axial ratio is surely above this."""
_NEAR_THE_ERROR = 2.0
"""A field below this multiple of the peak error is given as a value, but may be 6 dB out."""
_IN_THE_ERROR = "the data's error is too large to tell"
_OF_POLARISATION = (
    "axial_ratio_db", "cross_polar_db", "peak_cross_polar_db", "beamwidth_e", "beamwidth_h",
)  # fmt: skip
_MAX_CENTRE_UNCERTAINTY = 2
"""In wavelengths. A phase centre that is less certain than this is of no use for placing a feed."""


@dataclass
class PatternMetrics:
    """Figures by their names in `Figures`, why others are missing, and what to know about them.

    Attributes:
        bounds: for the `values` that are only bounds, which kind each is.
        reasons: under the name "all" if there are no figures.
        cuts, polarisation: those in which the figures were taken.
        peak: the top of the main beam; None if there are no figures.
        error, peak_error: as in `Pattern` and in `Lobes`.
    """

    values: dict[str, Any] = field(default_factory=dict)
    bounds: dict[str, Bound] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    cuts: dict[str, Cut] = field(default_factory=dict)
    polarisation: Polarisation | BeamPolarisation | None = None
    peak: Peak | None = None
    error: float = 0.0
    peak_error: float = 0.0

    def omit(self, reason: str, *names: str) -> None:
        """Record why figures are not defined."""
        self.reasons |= dict.fromkeys(names, reason)

    def record(self, name: str, level: Level | None, *, sign: int = 0) -> None:
        """Record a value or a bound in dB, of a figure that may have a fixed `sign`."""
        if level is None or (level.bound and level.decibels * sign < 0):
            self.omit(_IN_THE_ERROR, name)
            return
        self.values[name] = 0.0 if level.decibels * sign < 0 else float(level.decibels)
        if level.bound:
            self.bounds[name] = level.bound


def measure(pattern: Pattern, choice: PolarisationChoice) -> PatternMetrics:
    """The figures of `pattern`, with the polarisation that `choice` leaves open found from it."""
    result = PatternMetrics(error=pattern.error)
    if isinstance(survey := _survey_or_reason(pattern), str):
        result.omit(survey, "all")
        return result
    lobes = Lobes(survey)
    result.peak, result.peak_error = lobes.peak, lobes.peak_error
    result.cautions = pattern.cautions
    side_lobe = _side_lobe(lobes, result)
    _front_to_back(lobes, result)
    tilt = _polarisation(lobes, choice, result)
    result.cuts = principal_cuts(lobes, tilt)
    widths = half_power_widths(lobes, result.cuts)
    for name, width in widths.items():
        if isinstance(width, NoWidth):
            result.omit(width.value, f"beamwidth_{name}")
        else:
            result.values[f"beamwidth_{name}"] = width
    narrowest = min((w for w in widths.values() if not isinstance(w, NoWidth)), default=math.inf)
    risk = peak_risk(lobes, side_lobe, narrowest)
    _peak_and_power(lobes, risk, result)
    _phase_centre(lobes, result)
    _add_notes(lobes, risk, NoWidth.ALL_ROUND in widths.values(), result)
    return result


def _survey_or_reason(pattern: Pattern) -> Survey | str:
    """The survey of a pattern, or why the pattern has no figures."""
    if not theta_runs(pattern.coverage):
        return missing_component_reason(pattern.coverage.unmeasured_component)
    if pattern.error > _MAX_ERROR:
        return "the samples are too coarse or too noisy to show the pattern"
    survey = Survey(pattern)
    if (nonzero := (survey.level > 0).sum()) < 3:
        return "the data holds too few directions" if nonzero else "the field is zero"
    return survey


def _peak_and_power(lobes: Lobes, risk: PeakRisk, result: PatternMetrics) -> None:
    pattern, peak = lobes.pattern, lobes.peak
    result.values |= {"peak_theta": peak.theta, "peak_phi": peak.phi}
    result.values["peak_intensity"] = peak.level / (2 * IMPEDANCE)
    if not pattern.has_area:
        result.omit("cuts do not tell the power in other directions", "directivity_dbi", "power")
        return
    if isinstance(pattern, WavePattern) and pattern.coverage.is_whole:
        total = float(np.vdot(pattern.coefficients, pattern.coefficients).real)
    else:
        total = integrated_level(pattern)
    directivity = 10 * math.log10(4 * math.pi * peak.level / total)
    if pattern.is_whole and not pattern.is_one_polarisation:
        result.values |= {"directivity_dbi": directivity, "power": total / (2 * IMPEDANCE)}
        return
    if pattern.is_one_polarisation:
        result.omit("the power in the other polarisation is not known", "directivity_dbi", "power")
    else:
        result.omit("the data covers only part of the sphere", "directivity_dbi", "power")
    # With a higher peak elsewhere, this would be no upper bound.
    if not (lobes.is_on_edge(peak) or risk is PeakRisk.HIDDEN_PEAK):
        result.values["partial_directivity_dbi"] = directivity


def _side_lobe(lobes: Lobes, result: PatternMetrics) -> float:
    """Record the side lobe. Gives its squared magnitude, or 0 if none stands out."""
    peak, error = lobes.peak, lobes.peak_error
    side, has_twin = lobes.side_lobe()
    if has_twin:
        result.notes.append("an equal beam points the opposite way, and is no side lobe")
    if side is None or side.level <= error**2:
        highest = max(lobes.highest_ripple(), side.level if side else 0)
        # A higher ripple is noise on the flank of the beam, and says nothing about side lobes.
        is_low = FAINTEST_RATIO * peak.level < highest <= (_NEAR_THE_ERROR * error) ** 2
        if is_low:
            result.record(
                "side_lobe_db", upper_bound(highest**0.5, peak.level**0.5, error), sign=-1
            )
        else:
            place = "the pattern" if lobes.pattern.is_whole else "the data"
            result.omit(f"{place} has no side lobe that stands out of its error", "side_lobe_db")
        return 0.0
    result.record("side_lobe_db", ratio(side.level**0.5, peak.level**0.5, error), sign=-1)
    if side.level >= peak.level * EQUAL_RATIO:
        result.notes.append("several beams are equally strong; the figures are those of one")
    if lobes.is_on_edge(side):
        result.notes.append("the side lobe lies on the edge of the data, and may rise beyond")
    return side.level


def _front_to_back(lobes: Lobes, result: PatternMetrics) -> None:
    pattern, peak = lobes.pattern, lobes.peak
    if pattern.over_ground and lobes.holds_pole:
        result.omit("the beam points up, and nothing is radiated downwards", "front_to_back_db")
        return
    theta = peak.theta if pattern.over_ground else math.pi - peak.theta
    back = float(pattern.level(np.array(theta), np.array(peak.phi + math.pi)))
    if math.isnan(back):
        result.omit("the data does not cover the direction opposite the peak", "front_to_back_db")
    else:
        level = ratio(peak.level**0.5, back**0.5, lobes.peak_error)
        result.record("front_to_back_db", level, sign=1)


def _polarisation(lobes: Lobes, choice: PolarisationChoice, result: PatternMetrics) -> float | None:
    """Record the figures of polarisation. Gives the tilt of the E-plane, if there is one."""
    pattern, peak = lobes.pattern, lobes.peak
    if pattern.no_polarisation:
        result.omit(pattern.no_polarisation, *_OF_POLARISATION)
        return None
    place = np.array(peak.theta), np.array(peak.phi)
    e_theta, e_phi = at_peak = pattern.at(*place)
    axis_ratio, tilt = ellipse(e_theta, e_phi)
    chosen: Polarisation | BeamPolarisation = choice.resolve(e_theta, e_phi, peak.theta, peak.phi)
    is_slanted = chosen.basis == "theta-phi" and chosen.angle not in (0, math.pi / 2)
    if is_slanted and lobes.reach() < math.pi / 2:
        chosen = BeamPolarisation(peak.theta, peak.phi, tilt)
    result.polarisation = chosen
    result.values |= {"basis": chosen.basis, "co_polar": chosen.names[0]}
    _ellipse(lobes, axis_ratio, result)
    co, cross = (float(abs(part)) for part in chosen.parts(at_peak, *place))
    in_beam = max(cross, math.sqrt(highest_cross_polar(lobes, chosen)))
    result.record("peak_cross_polar_db", ratio(cross, co, lobes.peak_error))
    result.record("cross_polar_db", ratio(in_beam, co, lobes.peak_error))
    if chosen.basis == "theta-phi" and lobes.holds_pole:
        result.notes.append(
            "the beam covers a pole, where theta and phi turn, so its cross-polar level is high "
            "in that basis"
        )
    if abs(axis_ratio) > _CIRCULAR:
        result.omit("a circular polarisation has no E- or H-plane", "beamwidth_e", "beamwidth_h")
        return None
    return tilt


def _ellipse(lobes: Lobes, axis_ratio: float, result: PatternMetrics) -> None:
    """Record the axial ratio and the sense, from the signed ratio of the ellipse's axes."""
    major = math.sqrt(lobes.peak.level / (1 + axis_ratio**2))
    minor = major * abs(axis_ratio)
    result.record("axial_ratio_db", axial_ratio(major, minor, lobes.peak_error), sign=1)
    if minor > lobes.peak_error:
        hand = "right" if axis_ratio > 0 else "left"
        result.values["sense"] = "linear" if abs(axis_ratio) < _LINEAR else hand
    elif result.values.get("axial_ratio_db", 0) >= _NEARLY_LINEAR_DB:
        result.values["sense"] = "linear"
    else:
        result.omit(_IN_THE_ERROR, "sense")


def _phase_centre(lobes: Lobes, result: PatternMetrics) -> None:
    pattern = lobes.pattern
    centre = pattern.no_phase or phase_centre(lobes)
    if isinstance(centre, str):
        result.omit(centre, "phase_centre")
        return
    if centre.uncertainty > _MAX_CENTRE_UNCERTAINTY:
        result.omit("the beam is too narrow to place it, given the data's error", "phase_centre")
        return
    if centre.uncertainty > 0.25:
        result.notes.append("the data's error could move the phase centre by a quarter wavelength")
    wavelength = SPEED_OF_LIGHT / pattern.frequency
    offset = centre.offset + (np.array(pattern.origin) / wavelength if any(pattern.origin) else 0)
    result.values |= {"phase_centre_wavelengths": offset, "phase_ripple": centre.ripple}
    # An error of this size turns the phase by as many radians.
    if centre.ripple <= (turn := lobes.peak_error / math.sqrt(lobes.peak.level)):
        result.values["phase_ripple"] += turn
        result.bounds["phase_ripple"] = Bound.UPPER
    if math.isnan(wavelength):
        result.omit(
            "the file states no frequency, so it is known only in wavelengths", "phase_centre"
        )
    else:
        result.values["phase_centre"] = offset * wavelength


def _add_notes(lobes: Lobes, risk: PeakRisk, is_ring: bool, result: PatternMetrics) -> None:
    """Add what limits the meaning of the figures."""
    fitted = lobes.pattern.fitted_samples
    if fitted is not None and fitted.defect:
        result.notes.append("some levels are missing; the figures interpolate across small gaps")
    if is_ring:
        result.notes.append("there is no single beam: the peak is one direction on a ring")
    elif lobes.has_equal_peak:
        result.notes.append("several peaks are nearly equal; the figures are taken from one")
    if risk is PeakRisk.HIDDEN_PEAK:
        result.cautions.append(HIDDEN_PEAK)
    elif fitted is not None and is_in_small_hole(fitted, lobes.peak.theta, lobes.peak.phi):
        result.cautions.append(INTERPOLATED_PEAK)
    if lobes.is_on_edge(lobes.peak):
        result.notes.append("the peak lies on the edge of the data; the true one may be beyond it")
    elif risk is PeakRisk.STRONG_EDGE:
        result.notes.append("the field is strong at the edge of the data, and may peak beyond it")
    if lobes.pattern.is_one_polarisation:
        result.notes.append("the figures are those of the one polarisation that was measured")
    if lobes.pattern.over_ground:
        result.notes.append("nothing is radiated below the horizon, as over a ground plane")
    if not lobes.pattern.is_whole:
        result.notes.append("the peak, lobes and cross-polar level are the highest within the data")
    values, peak = result.values, lobes.peak.level
    values["floor_db"] = 10 * math.log10(max(lobes.rms_error**2 / peak, FAINTEST_RATIO))
    signs = {"front_to_back_db": -1, "axial_ratio_db": -1, "cross_polar_db": 1, "side_lobe_db": 1}
    if any(
        10 ** (sign * values[name] / 10) * peak < (_NEAR_THE_ERROR * lobes.peak_error) ** 2
        for name, sign in signs.items()
        if name in values and name not in result.bounds
    ):
        result.notes.append("a level lies near the floor that the data's error sets")
