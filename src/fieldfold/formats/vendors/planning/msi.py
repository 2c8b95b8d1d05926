"""MSI Planet's .msi: the peak gain, and the loss from it along a horizontal and a vertical cut.

Here z is up and x is the antenna's forward direction. The azimuth runs clockwise as seen from
above, so it is minus phi. The vertical angle runs from the forward horizon downwards, so it is
theta less 90 degrees, on the great circle through phi = 0. The horizontal cut of a tilted beam
lies on the cone through the top of the vertical one.
"""

import math
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.canonical import distinct
from fieldfold.fields.meaning import Caveat, Defect, Fault
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.assembly import VOLTS_PER_ROOT_WATT, sphere_samples
from fieldfold.formats.blocks import Pattern, first_occurrences, gather_rows
from fieldfold.formats.interface import ON_SPHERE, Format, Request
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.formats.text.free_text import in_hertz
from fieldfold.formats.text.numbers import write_lines, write_rows
from fieldfold.formats.vendors.even_grids import is_even
from fieldfold.formats.vendors.planning.one_gain import root_gain
from fieldfold.parameters import option

_CUT = re.compile(r"(horizontal|vertical)\s+(\d{1,6})", re.IGNORECASE)
_NUMBER = r"([-+]?\d{1,12}(?:\.\d{0,17})?)"
_DIPOLE_DBI = 2.15
"""The gain of a half-wave dipole, to which dBd refers."""
_MAX_TILT = 45
"""In degrees. The horizontal cut of a beam that points higher or lower lies on the horizon."""
_MISMATCH_DB = 1.0
"""Cuts that differ by more where they cross, or that miss the peak by more, draw a warning."""
_MAX_LOSS_DB = 99.99
"""The loss that is written for a null."""
_WIDEST_GAP = 30
"""In degrees. A cut is not interpolated across a longer gap."""


def recognises(head: list[str]) -> bool:
    """The title of a cut, with its number of rows."""
    return any(map(_CUT.fullmatch, head[:60]))


def read(text: Text, request: Request) -> SphereSamples:
    """Read both cuts, as a point list of total gain."""
    keys, cuts = {}, {}
    for line in text:
        if cut := _CUT.fullmatch(line):
            if cut[1].lower() in cuts:
                raise text.error("a second pattern follows; give each its own file")
            cuts[cut[1].lower()] = _read_cut(text, text.count(int(cut[2]), "the number of rows"))
        elif cuts and not line[0].isalpha():
            raise text.unexpected("the title of a cut, like VERTICAL 360", line)
        else:
            key, *words = line.lower().replace(",", ".").split()
            keys[key] = " ".join(words)
    if missing := [name.upper() for name in ("horizontal", "vertical") if name not in cuts]:
        raise InputError(f"it has no {missing[0]} cut; copy or export it again")
    (azimuth, around), (angle, along) = cuts["horizontal"], cuts["vertical"]
    tilt = _tilt_of_horizontal_cut(cuts["horizontal"], cuts["vertical"], request)
    theta = (90 + angle) % 360
    vertical = np.column_stack([np.minimum(theta, 360 - theta), 180.0 * (theta > 180)])
    horizontal = np.column_stack([np.full(len(azimuth), 90 + tilt), -azimuth % 360])
    positions = np.concatenate([vertical, horizontal])
    kept = first_occurrences(positions)
    gains = _peak_gain(keys, request) - np.concatenate([along, around])[kept]
    values = np.zeros((1, len(kept), 2), complex)
    values[..., 0] = VOLTS_PER_ROOT_WATT * 10 ** (gains / 20)
    request.note("azimuth 0 is +x, with z up; the azimuth runs clockwise, and so is minus phi")
    defect = Defect(
        "it holds the total gain on two cuts, with no phase; export the whole complex pattern",
        Fault.TOTAL_LEVEL_ONLY,
    )
    pattern = Pattern(
        np.array([_frequency(keys, request)]), positions[kept, 0], positions[kept, 1], values
    )
    return sphere_samples(request, pattern, defect=defect)


def _read_cut(text: Text, count: int) -> RealArray:
    """(2, K): angles in [0, 360), and losses. Some writers give the losses as negative gains."""
    angle, loss = gather_rows(text.rows(count, 2), 2).T
    if not (np.isfinite(loss).all() and (abs(angle) <= 720).all()):
        raise text.error("an angle or a loss in the cut that ends here is not finite; correct it")
    return np.array([angle % 360, -loss if loss.max() <= 0 else loss])


def _tilt_of_horizontal_cut(horizontal: RealArray, vertical: RealArray, request: Request) -> float:
    """Degrees below the horizon: zero or the beam's tilt, whichever makes the cuts meet."""
    tilts = np.array([0.0, _tilt(*vertical)])
    ahead = np.interp(0, horizontal[0], horizontal[1], period=360)
    misses = abs(np.interp(tilts, vertical[0], vertical[1], period=360) - ahead)
    if misses.min() > _MISMATCH_DB:
        request.warn(f"its two cuts differ by {misses.min():.1f} dB where they cross")
    if tilt := float(tilts[misses.argmin()]):
        request.note(f"its horizontal cut meets the vertical one at theta = {90 + tilt:g} degrees")
    return tilt


def _tilt(angle: RealArray, loss: RealArray) -> float:
    """The middle of the top of the vertical cut's forward half; zero if that is no tilted beam."""
    angle = (angle + 180) % 360 - 180
    ahead = np.flatnonzero(abs(angle) <= 90)
    top = np.sort(angle[ahead[loss[ahead] <= loss[ahead].min(initial=math.inf) + 1e-9]])
    tilt = float(top[len(top) // 2]) if len(top) else 0.0
    return tilt if abs(tilt) <= _MAX_TILT else 0.0


def _peak_gain(keys: dict[str, str], request: Request) -> float:
    if not keys.get("gain"):
        request.state(Caveat.UNCALIBRATED)
        return 0.0
    match = re.fullmatch(rf"(?:\((db[di])\) ?)?{_NUMBER} ?\(?(db[di])?\)?", keys["gain"])
    if match is None:
        raise InputError(f"its GAIN is {quote(keys['gain'])}; write it like 15.2 dBi or 13.05 dBd")
    if (unit := match[1] or match[3]) is None:
        request.note("its GAIN has no unit, which in this format means dBd")
    request.state(Caveat.GAINS)
    return float(match[2]) + _DIPOLE_DBI * (unit != "dbi")


def _frequency(keys: dict[str, str], request: Request) -> float:
    if match := re.fullmatch(rf"{_NUMBER} ?([kmg]?hz)?", keys.get("frequency", "")):
        return in_hertz(match[1], match[2] or "MHz") or math.nan
    if keys.get("frequency") and request.frequency is None:
        request.note(f"its FREQUENCY is not one number; give {option('frequency')}")
    return math.nan


def write(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write the best gain that the powers fix, at every degree of the two cuts."""
    theta, phi, size = _total_sizes(root_gain(samples))
    if not (peak := size.max(initial=0)) > 0:
        raise InputError("the field is zero, so it has no gain")
    degrees, on_pole = np.arange(360.0), np.sin(np.radians(theta)) < 1e-6
    on_circle = on_pole | (abs(np.sin(np.radians(phi))) < 1e-6)
    angle = np.where(np.cos(np.radians(phi)) > 0, theta - 90, 270 - theta)[on_circle]
    in_view = (degrees % 360 >= 180) | (degrees == 0) | (not samples.medium.has_ground)
    vertical = np.zeros(360)
    vertical[in_view] = _round_cut(angle, size[on_circle], degrees[in_view], "the xz-plane")
    along = _losses(vertical / peak)
    rings = distinct(theta[~on_pole], 1e-5)[0]
    wanted = 90 + _tilt(degrees, along)
    on_cone = abs(theta - rings[abs(rings - wanted).argmin()] if len(rings) else theta + 1) < 1e-4
    horizontal = _round_cut(-phi[on_cone], size[on_cone], degrees, f"theta = {wanted:g} degrees")
    around = _losses(horizontal / peak)
    if (miss := max(along.min(), around.min())) > _MISMATCH_DB:
        warn(
            OutputWarning,
            f"a cut of this format misses the peak by {miss:.1f} dB; planning tools expect the "
            "beam near +x, with z up, so turn the model first",
        )
    name = re.sub(r"[^!-~]+", " ", Path(samples.source).stem).strip() or "antenna"
    write_lines(
        stream,
        f"NAME {name}",
        *(f"FREQUENCY {hertz / 1e6:.12g}" for hertz in samples.frequency if not math.isnan(hertz)),
        f"GAIN {20 * math.log10(peak):.3f} dBi",
    )
    for title, losses in (("HORIZONTAL", around), ("VERTICAL", along)):
        write_lines(stream, f"{title} 360")
        write_rows(stream, [degrees, losses], ["%.0f", "%.3f"])


def _losses(ratios: RealArray) -> RealArray:
    return abs(20 * np.log10(ratios.clip(10 ** (-_MAX_LOSS_DB / 20), 1))).round(3)


def _total_sizes(samples: SphereSamples) -> tuple[RealArray, RealArray, RealArray]:
    """Theta and phi in degrees and the size of the field, at the samples or at every degree."""
    field = np.array([samples.e_theta[0], samples.e_phi[0]])
    if (is_absent := np.isnan(field).reshape(2, -1).all(axis=1)).sum() == 1:
        warn(OutputWarning, "only one polarisation is known, so the gain is that of this one")
        field = abs(field[~is_absent])
    theta, phi = np.degrees(samples.directions())
    if len(field) == 2 and _is_coarse_sphere(samples) and np.isfinite(field).all():
        field = _at_every_degree(field, samples.phi[0])
        theta, phi = np.mgrid[:181.0, :360.0]
    size = np.linalg.norm(field, axis=0).ravel()
    known = np.isfinite(size)
    return theta.ravel()[known], phi.ravel()[known], size[known]


def _is_coarse_sphere(samples: SphereSamples) -> bool:
    """Whether it is a complex field on an even grid over the sphere, with steps above a degree."""
    theta, phi = samples.theta_deg, samples.phi_deg
    if samples.defect or not samples.is_grid or (len(theta) > 180 and len(phi) >= 360):
        return False
    is_closed = len(phi) >= 360 / _WIDEST_GAP and is_even(np.append(phi, phi[0] + 360))
    return is_closed and is_even(theta) and bool(abs(np.ptp(theta) - 180) < 1e-6)


def _at_every_degree(field: ComplexArray, first_phi: float) -> ComplexArray:
    """(2, 181, 360) by Fourier series, with theta continued through the poles to a full circle."""

    def series(values: ComplexArray, angles: RealArray) -> ComplexArray:
        orders = np.fft.fftfreq(count := values.shape[-1], 1 / count)
        waves = np.exp(1j * np.outer(orders, angles))
        if count % 2 == 0:
            waves[count // 2] = waves[count // 2].real
        return np.asarray(np.fft.fft(values) @ waves / count)

    radians = np.radians(np.arange(360.0))
    rings = series(field, radians - first_phi)
    circles = np.concatenate([rings, -np.roll(rings[:, -2:0:-1], 180, axis=2)], axis=1)
    return series(circles.swapaxes(1, 2), radians[:181]).swapaxes(1, 2)


def _round_cut(angle: RealArray, size: RealArray, wanted: RealArray, where: str) -> RealArray:
    """The size at the `wanted` degrees of a circle, by an interpolant that never overshoots."""
    from scipy.interpolate import PchipInterpolator

    angle, first = np.unique(angle.round(6) % 360, return_index=True)
    turns = np.concatenate([angle - 360, angle, angle + 360])
    before, after = np.searchsorted(turns, wanted, "right") - 1, np.searchsorted(turns, wanted)
    if len(angle) < 2 or (turns[after] - turns[before]).max() > _WIDEST_GAP + 1e-6:
        raise InputError(
            f"this format needs the whole cut in {where}, in steps of at most {_WIDEST_GAP} "
            "degrees; write .npz or .csv instead"
        )
    return np.asarray(PchipInterpolator(turns, np.tile(size[first], 3))(wanted))


FORMAT = Format("msi", read, recognises, write, (ON_SPHERE,), keeps=("levels",), aliases=("pln",))
