"""The far-field listing of NSI2000: a long header, then principal and cross polarisation."""

import math
import re

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.assembly import VOLTS_PER_ROOT_WATT, sphere_samples
from fieldfold.formats.blocks import Pattern, gather_rows, pattern_of
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.free_text import in_hertz
from fieldfold.formats.text.numbers import DECIMAL, from_polar
from fieldfold.formats.vendors.gimbals import about_x, about_y, to_theta_phi

_BEAM = re.compile(rf"^\d+ ({DECIMAL}) ([kmg]?hz)\b", re.MULTILINE)
_REMEDY = "list it again with the coordinate system Th-Phi and the polarization L2 Eth-Eph"
_SETUP = re.compile(r"coordinate system: ([^;\n]*); polarization: ([^,\n]*)")
_GIMBALS = {"az/el": about_y, "el/az": about_x}
"""Azimuth over elevation has its poles on the y axis, and elevation over azimuth on the x axis."""


def _opens_block(line: str) -> bool:
    return "data starts on next line" in line.lower()


def recognises(head: list[str]) -> bool:
    """The program's name with its version, or the line above the data."""
    joined = "\n".join(["", *head])
    return "\nNSI2000 V" in joined or _opens_block(joined)


def read(text: Text, request: Request) -> SphereSamples:
    """Read one beam, scaled to its stated directivity. Azimuths and elevations become a list."""
    lines = text.header(_opens_block, "the line 'Data starts on next line:'")
    header = "\n".join(" ".join(line[:300].lower().split()) for line in lines)
    system, basis = setup.groups() if (setup := _SETUP.search(header)) else ("", "")
    is_gimbal = system in _GIMBALS and basis == f"l2 {system}"
    if not (is_gimbal or ("polarization: l2 eth-eph" in header and system not in _GIMBALS)):
        raise InputError(
            "only a far field whose components follow its own angles can be read, in Th-Phi, Az/El "
            f"or El/Az; {_REMEDY}"
        )
    angles = ("azimuth", "elevation") if is_gimbal else ("theta", "phi")
    if "eprincipal: linear" not in header or _stated(header, "tau =") != 0:
        raise InputError(f"its polarisation is circular or tilted; {_REMEDY}, linear at Tau = 0")
    principal = _read_block(text, request, lines[-1], angles, "p-pol")
    title = text.header(_opens_block, "the cross polarisation, which must be listed too,")[-1]
    cross = _read_block(text, request, title, angles, "x-pol")
    if any(map(_opens_block, text)):
        raise text.error("a third block follows; list one beam in each file")
    counts = [int(count) for count in re.findall(r"#pts = (\d{1,9})", header)[:2]]
    if not (
        principal.is_grid
        and not (np.isnan(principal.values).any() or np.isnan(cross.values).any())
        and principal.values.shape == cross.values.shape == (1, *counts, 1)
        and np.array_equal(principal.first, cross.first)
        and np.array_equal(principal.second, cross.second)
    ):
        raise InputError("its two blocks do not both fill the grid of its header; list it again")
    values = np.concatenate([principal.values, cross.values], axis=-1) * _scale(header, request)
    beams = _BEAM.findall(header)
    frequency = in_hertz(*beams[0]) if len(beams) == 1 else math.nan
    pattern = Pattern(np.array([frequency]), principal.first, principal.second, values)
    request.state(Caveat.NO_CONVENTION)
    if is_gimbal:
        pattern = pattern.as_list()
        axes = _GIMBALS[system](np.radians(pattern.first), np.radians(pattern.second))
        return sphere_samples(request, to_theta_phi(pattern, axes))
    theta = pattern.first
    # Directions are true ones, except that theta = 0 sides with the negative angles.
    pole, beside = abs(theta) < 1e-9, np.argmin(np.where(theta > 1e-9, theta, math.inf))
    if theta.min() < 0 or np.sum(values[:, pole].conj() * values[:, [beside]]).real < 0:
        values[:, pole] *= -1
    scanned = _stated(header.partition("measured data:")[2], "stop =")
    if "nf spherical theta-phi" in header and abs(theta).max() > scanned:
        request.warn(f"it lists angles beyond the {scanned:g} degrees that were scanned")
    return sphere_samples(request, pattern, past_pole="true-direction")


def _stated(header: str, label: str) -> float:
    match = re.search(rf"\b{re.escape(label)} ?({DECIMAL})", header)
    return float(match[1]) if match else math.nan


def _read_block(
    text: Text, request: Request, title: str, angles: tuple[str, str], polarisation: str
) -> Pattern:
    titles = [*(f"{angle}(deg)" for angle in angles), "amp", "phase", polarisation]
    if title.lower().replace(" (", "(").split()[:5] != titles:
        raise text.unexpected(f"the titles {' '.join(map(str.capitalize, titles))}", title)
    rows = gather_rows(text.rows_until_text(4), 4)
    values = from_polar(10 ** (rows[:, 2:3] / 20), rows[:, 3:])
    return pattern_of(request, [(math.nan, rows[:, :2], values)])


def _scale(header: str, request: Request) -> float:
    directivity = _stated(header, "directivity =")
    if "normalization: peak" in header and abs(directivity) < 200:
        request.note(f"the gain at its peak is taken to be the stated {directivity:g} dBi")
        request.state(Caveat.GAINS)
        return VOLTS_PER_ROOT_WATT * 10 ** (directivity / 20)
    request.note("its levels are relative: the file gives no directivity at its peak")
    request.state(Caveat.UNCALIBRATED)
    return 1.0


FORMATS = [Format("nsi", read, recognises)]
