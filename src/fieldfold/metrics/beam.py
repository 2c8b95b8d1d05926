"""What takes the whole half-power beam to measure: cross-polar level and phase centre."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import direction_angles
from fieldfold.metrics.bases import BeamPolarisation, Polarisation, carried
from fieldfold.metrics.lobes import Lobes
from fieldfold.metrics.radiation import squared
from fieldfold.metrics.search import moved, zoom

_POINTS = 1500
_WIDEST = math.radians(60)
_MOST_RIPPLE = math.radians(22.5)


@dataclass(frozen=True)
class PhaseCentre:
    """A phase centre.

    Attributes:
        offset: (3,) in wavelengths, from the pattern's own origin.
        ripple: the RMS phase that is left about it, in radians.
        doubt: in wavelengths, how far the field's error could move it.
    """

    offset: RealArray
    ripple: float
    doubt: float


def highest_cross_polar(lobes: Lobes, polarisation: Polarisation | BeamPolarisation) -> float:
    """The greatest squared cross-polar magnitude in the half-power beam.

    Ludwig-3 is singular behind its axis, so there only the half space in front counts.
    """
    axis = polarisation.axis
    least = min(0, unit_vectors(lobes.peak.theta, lobes.peak.phi)[0] @ axis - 0.5) - 1e-9

    def cross(theta: RealArray, phi: RealArray) -> RealArray:
        field = lobes.pattern.at(theta, phi)
        level = abs(polarisation.parts(field, theta, phi)[1]) ** 2
        counts = lobes.in_beam(theta, phi, squared(field))
        if polarisation.basis == "ludwig3":
            counts &= unit_vectors(theta, phi)[0] @ axis >= least
        return np.where(counts, level, math.nan)

    reach = lobes.reach()
    theta, phi = _spread(lobes, reach)
    best = np.nanargmax(cross(theta, phi))
    on_cuts = not lobes.pattern.has_area
    spacing = lobes.survey.step if on_cuts else 4 * reach / math.sqrt(_POINTS)
    return zoom(cross, theta[best], phi[best], spacing, on_cuts=on_cuts)


def phase_centre(lobes: Lobes) -> PhaseCentre | str:
    """The point about which the beam's phase is flattest, or why there is none.

    It is the least-squares fit over the half-power beam, up to 60 degrees from the peak. The phase
    is that of the peak's own polarisation, carried along great circles as in Ludwig-3.
    """
    theta, phi = _spread(lobes, min(lobes.reach(), _WIDEST))
    outward, axis = unit_vectors(theta, phi)[0], unit_vectors(lobes.peak.theta, lobes.peak.phi)[0]
    kept = lobes.in_beam(theta, phi, lobes.pattern.level(theta, phi))
    kept &= outward @ axis >= math.cos(_WIDEST) - 1e-9
    theta, phi, outward = theta[kept], phi[kept], outward[kept]
    paths = math.tau * (outward - outward.mean(axis=0))
    spread = np.linalg.svd(paths, compute_uv=False) / math.sqrt(len(paths))
    if len(paths) < 8 or spread[-1] < 1e-5 * spread[0]:
        return "one cut leaves the phase centre free to move at right angles to it"
    voltage = _co_polar(lobes, theta, phi)
    # The slope of the phase needs no unwrapping, and brings the rest within half a turn.
    some = spread_indices(len(theta), 90)
    u, v = min(1e-4, lobes.survey.step / 10) * np.eye(2)[:, :, None] + 0 * theta[some]
    beside = moved(theta[some], phi[some], u, v, not lobes.pattern.has_area)
    turns = np.angle(_co_polar(lobes, *beside) * voltage[some].conj())
    strides = math.tau * (unit_vectors(*beside)[0] - outward[some])
    offset = np.linalg.lstsq(strides[np.isfinite(turns)], turns[np.isfinite(turns)])[0]
    for _ in range(3):
        left = voltage * np.exp(-1j * (paths @ offset))
        phase = np.angle(left * left.sum().conjugate())
        offset = offset + np.linalg.lstsq(paths, phase - phase.mean())[0]
    if (ripple := float(phase.std())) > _MOST_RIPPLE:
        return "the phase front of the beam is far from spherical"
    return PhaseCentre(offset, ripple, lobes.noise / math.sqrt(lobes.peak.level) / spread[-1])


def _spread(lobes: Lobes, reach: float) -> tuple[RealArray, RealArray]:
    """Directions spread evenly over the data within `reach` of the peak, the peak first."""
    peak = lobes.peak
    if not lobes.pattern.has_area:
        theta, phi = lobes.survey.directions(np.flatnonzero(lobes.beam))
        once = (np.sin(theta) > 1e-9) | (phi == phi[0])
        return np.append(peak.theta, theta[once]), np.append(peak.phi, phi[once])
    index = np.arange(_POINTS)
    away = 2 * np.arcsin(math.sin(reach / 2) * np.sqrt(index / (_POINTS - 1)))
    around = index * math.pi * (3 - math.sqrt(5))
    local = unit_vectors(away, around)[0]
    return direction_angles(local @ unit_vectors(peak.theta, peak.phi)[[1, 2, 0]])


def _co_polar(lobes: Lobes, theta: RealArray, phi: RealArray) -> ComplexArray:
    peak = lobes.peak.theta, lobes.peak.phi
    wanted = lobes.pattern.at(*map(np.array, peak)).conj()
    first, second = carried(lobes.pattern.at(theta, phi), theta, phi, peak)
    return first * wanted[0] + second * wanted[1]
