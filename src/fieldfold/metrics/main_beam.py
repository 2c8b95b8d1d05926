"""The main beam: its principal cuts, half-power widths, cross-polar level and phase centre."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.fields.coverage import EDGE, phi_runs
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import direction_angles
from fieldfold.metrics.bases import SNAP_ANGLE, BeamPolarisation, Polarisation, ludwig3_about
from fieldfold.metrics.lobes import EQUAL_RATIO, Lobes
from fieldfold.metrics.maxima import offset_directions, zoom
from fieldfold.metrics.pattern import squared_magnitude

_BEAM_POINTS = 1500
"""The directions that sample the beam: about 40 across it. More would only cost time."""
_PHASE_CONE = math.radians(60)
"""The phase centre of a broad beam is fitted only this far from the peak."""
_MAX_RIPPLE = math.radians(22.5)
"""A sixteenth of a turn, the phase error that the usual far-field criterion allows."""
_SLOPE_POINTS = 90
"""The slope of the phase only starts the fit, so a few of the directions suffice for it."""


class NoWidth(Enum):
    """Why a cut has no half-power width."""

    ALL_ROUND = "the pattern stays above half power all the way round"
    CUT_SHORT = "the data does not follow that plane down to half power on both sides"


@dataclass(frozen=True)
class Cut:
    """The great circle from (theta, phi) at `heading`, or with none, the cone of that theta.

    The heading is in radians from theta_hat towards phi_hat.
    """

    theta: float
    phi: float
    heading: float | None

    def directions(self, angles: RealArray) -> tuple[RealArray, RealArray]:
        """Theta and phi at `angles` along it; on a cone, those are steps in phi."""
        if self.heading is None:
            return np.full(np.shape(angles), self.theta), self.phi + angles
        outward, theta_hat, phi_hat = unit_vectors(self.theta, self.phi)
        tangent = math.cos(self.heading) * theta_hat + math.sin(self.heading) * phi_hat
        turns = np.asarray(angles)[..., None]
        return direction_angles(np.cos(turns) * outward + np.sin(turns) * tangent)


def principal_cuts(lobes: Lobes, tilt: float | None) -> dict[str, Cut]:
    """The cuts "theta" and "phi", and given the `tilt` of E from theta_hat, "e" and "h"."""
    pattern, theta, phi = lobes.pattern, lobes.peak.theta, lobes.peak.phi
    # Seen from outside, headings and azimuths turn the same way at +z and opposite ways at -z.
    pole, turn, row = (0.0, 1, 0) if theta <= math.pi / 2 else (math.pi, -1, -1)
    holds_pole = abs(lobes.survey.theta[row] - pole) < EDGE and lobes.beam[row, 0]
    on_axis = holds_pole and lobes.survey.level[row, 0] >= lobes.peak.level * EQUAL_RATIO
    first, planes = (-turn * phi if on_axis else 0.0), np.array([0, math.pi / 2])
    if on_axis and not pattern.has_area:
        # The cuts meet at the pole, and only there.
        theta, azimuths = pole, np.array([start for start, _ in phi_runs(pattern.coverage)])
        planes = turn * (azimuths - phi)
        first = float(planes[np.argmin(abs(np.sin(azimuths)))])
    cuts = {
        "theta": Cut(theta, phi, first),
        "phi": Cut(theta, phi, first + math.pi / 2 if holds_pole else None),
    }
    for name, heading in () if tilt is None else (("e", tilt), ("h", tilt + math.pi / 2)):
        apart = abs(np.sin(planes - heading))
        if not pattern.has_area and apart.min() < SNAP_ANGLE:
            heading = float(planes[apart.argmin()])
        cuts[name] = Cut(theta, phi, heading)
    return cuts


def half_power_widths(lobes: Lobes, cuts: dict[str, Cut]) -> dict[str, float | NoWidth]:
    """For each cut, the angle between the half-power points nearest the peak, or why none."""
    half, sides = lobes.peak.level / 2, np.array([[1.0], [-1.0]])

    def levels(angles: RealArray) -> RealArray:
        places = [
            cut.directions(sides * along) for cut, along in zip(cuts.values(), angles, strict=True)
        ]
        return lobes.pattern.level(*np.stack(places, axis=1))

    reach = lobes.reach()
    on_cone = any(cut.heading is None for cut in cuts.values())
    span = math.tau
    if reach < 1 and not (on_cone and math.sin(reach) > 0.9 * math.sin(lobes.peak.theta)):
        span = 1.1 * math.asin(math.sin(reach) / math.sin(lobes.peak.theta) if on_cone else reach)
    count = 2 + math.ceil(span / lobes.survey.step)
    angles = np.tile(np.linspace(0, span, count), (len(cuts), 2, 1))
    # Each pass brackets the crossing 20 times more closely, and a straight line does the rest.
    for attempt in range(3):
        found = levels(angles)
        ended = ~(found >= half)
        if attempt == 0:
            never = ~np.asarray(np.all(ended.any(axis=2), axis=1))
        after = np.maximum(ended.argmax(axis=2), 1)[..., None]
        low, high, above, below = (
            np.take_along_axis(values, index, 2)
            for values in (angles, found)
            for index in (after - 1, after)
        )
        angles = low + (high - low) * np.linspace(0, 1, 21)
    drop = np.maximum(above - below, 1e-300 + 1e-15 * half)
    widths = (low + (high - low) * (above - half) / drop).sum(axis=(1, 2)).tolist()
    return {
        name: NoWidth.ALL_ROUND if is_round else NoWidth.CUT_SHORT if math.isnan(width) else width
        for name, is_round, width in zip(cuts, never, widths, strict=True)
    }


@dataclass(frozen=True)
class PhaseCentre:
    """A phase centre.

    Attributes:
        offset: (3,) in wavelengths, from the pattern's own origin.
        ripple: the RMS phase that is left about it, in radians.
        uncertainty: in wavelengths, how far the field's error could move it.
    """

    offset: RealArray
    ripple: float
    uncertainty: float


def highest_cross_polar(lobes: Lobes, polarisation: Polarisation | BeamPolarisation) -> float:
    """The greatest squared cross-polar magnitude in the half-power beam.

    Ludwig-3 is singular behind its axis, so there only the half space in front counts.
    """
    axis = polarisation.axis
    min_cosine = min(0, unit_vectors(lobes.peak.theta, lobes.peak.phi)[0] @ axis - 0.5) - 1e-9

    def cross(theta: RealArray, phi: RealArray) -> RealArray:
        field = lobes.pattern.at(theta, phi)
        level = abs(polarisation.parts(field, theta, phi)[1]) ** 2
        counts = lobes.in_beam(theta, phi, squared_magnitude(field))
        if polarisation.basis == "ludwig3":
            counts &= unit_vectors(theta, phi)[0] @ axis >= min_cosine
        return np.where(counts, level, math.nan)

    reach = lobes.reach()
    theta, phi = _beam_directions(lobes, reach)
    best = np.nanargmax(cross(theta, phi))
    on_cuts = not lobes.pattern.has_area
    spacing = lobes.survey.step if on_cuts else 4 * reach / math.sqrt(_BEAM_POINTS)
    return zoom(cross, theta[best], phi[best], spacing, on_cuts=on_cuts)


def phase_centre(lobes: Lobes) -> PhaseCentre | str:
    """The point about which the beam's phase is flattest, or why there is none.

    It is the least-squares fit over the half-power beam, up to 60 degrees from the peak. The phase
    is that of the peak's own polarisation, carried along great circles as in Ludwig-3.
    """
    theta, phi = _beam_directions(lobes, min(lobes.reach(), _PHASE_CONE))
    outward, axis = unit_vectors(theta, phi)[0], unit_vectors(lobes.peak.theta, lobes.peak.phi)[0]
    kept = lobes.in_beam(theta, phi, lobes.pattern.level(theta, phi))
    kept &= outward @ axis >= math.cos(_PHASE_CONE) - 1e-9
    theta, phi, outward = theta[kept], phi[kept], outward[kept]
    paths = math.tau * (outward - outward.mean(axis=0))
    spread = np.linalg.svd(paths, compute_uv=False) / math.sqrt(len(paths))
    if len(paths) < 8 or spread[-1] < 1e-5 * spread[0]:
        return "one cut leaves the phase centre free to move at right angles to it"
    voltage = _co_polar(lobes, theta, phi)
    # The slope of the phase needs no unwrapping, and brings the rest within half a turn.
    some = spread_indices(len(theta), _SLOPE_POINTS)
    u, v = min(1e-4, lobes.survey.step / 10) * np.eye(2)[:, :, None] + 0 * theta[some]
    beside = offset_directions(theta[some], phi[some], u, v, not lobes.pattern.has_area)
    turns = np.angle(_co_polar(lobes, *beside) * voltage[some].conj())
    strides = math.tau * (unit_vectors(*beside)[0] - outward[some])
    offset = np.linalg.lstsq(strides[np.isfinite(turns)], turns[np.isfinite(turns)])[0]
    for _ in range(3):
        left = voltage * np.exp(-1j * (paths @ offset))
        phase = np.angle(left * left.sum().conjugate())
        offset = offset + np.linalg.lstsq(paths, phase - phase.mean())[0]
    if (ripple := float(phase.std())) > _MAX_RIPPLE:
        return "the phase front of the beam is far from spherical"
    return PhaseCentre(offset, ripple, lobes.rms_error / math.sqrt(lobes.peak.level) / spread[-1])


def _beam_directions(lobes: Lobes, reach: float) -> tuple[RealArray, RealArray]:
    """Directions spread evenly over the data within `reach` of the peak, the peak first."""
    peak = lobes.peak
    if not lobes.pattern.has_area:
        theta, phi = lobes.survey.directions(np.flatnonzero(lobes.beam))
        once = (np.sin(theta) > 1e-9) | (phi == phi[0])
        return np.append(peak.theta, theta[once]), np.append(peak.phi, phi[once])
    index = np.arange(_BEAM_POINTS)
    away = 2 * np.arcsin(math.sin(reach / 2) * np.sqrt(index / (_BEAM_POINTS - 1)))
    around = index * math.pi * (3 - math.sqrt(5))
    local = unit_vectors(away, around)[0]
    return direction_angles(local @ unit_vectors(peak.theta, peak.phi)[[1, 2, 0]])


def _co_polar(lobes: Lobes, theta: RealArray, phi: RealArray) -> ComplexArray:
    peak = lobes.peak.theta, lobes.peak.phi
    wanted = lobes.pattern.at(*map(np.array, peak)).conj()
    first, second = ludwig3_about(lobes.pattern.at(theta, phi), theta, phi, peak)
    return first * wanted[0] + second * wanted[1]
