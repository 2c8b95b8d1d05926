"""CST's far-field export as text: two angles, then the magnitude and phase of two components."""

import re

import numpy as np

from fieldfold.fields.meaning import Caveat
from fieldfold.fields.powers import TICRA_POWER
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.assembly import VOLTS_PER_ROOT_WATT, Components, sphere_samples
from fieldfold.formats.blocks import Blocks
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import from_polar
from fieldfold.formats.vendors.gimbals import about_x, about_y, to_theta_phi

_TITLE = re.compile(r"([^\[\]]{1,30})\[([^\[\]]{0,20})\]")
_MAGNITUDE = re.compile(r"abs\((.+)\)")
_BASES = {
    ("theta", "phi"): Components.THETA_PHI,
    ("horiz", "verti"): Components.LUDWIG3,
    ("right", "left"): Components.CIRCULAR,
}
_GIMBALS = {
    ("azim.", "elev."): (("azimu", "eleva"), about_y),
    ("alpha", "epsi."): (("alpha", "epsil"), about_x),
}
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6}
_GAINS = {"dir.": "radiated", "gain": "accepted", "grlz": "incident"}
"""The power to which each kind of gain refers."""


def _titles(line: str) -> list[tuple[str, str]]:
    return _TITLE.findall(re.sub(r'[\s,;"]', "", line[:1000].lower()))


def _is_titles(line: str) -> bool:
    titles = _titles(line)
    return (
        len(titles) == 8
        and all(_MAGNITUDE.fullmatch(titles[n][0]) for n in (2, 3, 5))
        and all(titles[n][0].startswith("phase(") for n in (4, 6))
    )


def recognises(head: list[str]) -> bool:
    """The eight titles."""
    return any(map(_is_titles, head[:5]))


def read(text: Text, request: Request) -> SphereSamples:
    """Read the one pattern, whose frequency the file does not state."""
    titles = _titles(text.header(_is_titles, "the row of eight titles")[-1])
    if any(titles[n][1] not in ("deg.", "deg") for n in (0, 1, 4, 6)):
        raise text.error("its angles and phases must be in degrees; export it again")
    scale, exponent = _level(text, request, titles[2][0][4:-1], titles[3][1])
    angles, components = [name for name, _ in titles[:2]], [titles[n][0][4:-1] for n in (3, 5)]
    system = next((pair for pair in (("theta", "phi"), *_GIMBALS) if {*pair} == {*angles}), None)
    known = [_GIMBALS[system][0], ("right", "left")] if system in _GIMBALS else list(_BASES)
    pair = next((pair for pair in known if {*pair} == {*components}), None)
    if system is None or pair is None:
        raise text.error(
            f"the components {' and '.join(components)} over {' and '.join(angles)} do not fix a "
            "field; export it again with the spherical coordinate system"
        )
    if not (text.peek() or "x").strip('-,;" \t'):
        text.line("the rule under the titles")
    blocks = Blocks()
    where = [angles.index(name) for name in system]
    magnitudes = np.array([3 + 2 * components.index(name) for name in pair])
    for rows in text.rows_to_end(8):
        level = rows[:, magnitudes] ** exponent if exponent else 10 ** (rows[:, magnitudes] / 20)
        blocks.add(rows[:, where], from_polar(scale * level, rows[:, magnitudes + 1]))
    blocks.close()
    pattern = blocks.pattern(request)
    if system not in _GIMBALS:
        return sphere_samples(request, pattern, basis=_BASES[pair])
    pattern = pattern.as_list()
    if pair == ("right", "left"):
        pattern.to_linear(is_conjugated_later=request.conjugate)
    axes = _GIMBALS[system][1](np.radians(pattern.first), np.radians(pattern.second))
    return sphere_samples(request, to_theta_phi(pattern, axes))


def _level(text: Text, request: Request, quantity: str, unit: str) -> tuple[float, float]:
    """Volts per unit, and the power of a magnitude that is an amplitude (0 for decibels)."""
    linear = unit.removeprefix("db").strip("()")
    if quantity in _GAINS and linear in ("", "i"):
        request.state(Caveat.GAINS)
        request.state_powers(**{_GAINS[quantity]: TICRA_POWER})
        return VOLTS_PER_ROOT_WATT, 0.0 if unit.startswith("db") else 0.5
    if quantity not in ("e", "v") or linear.removesuffix("/m") not in _VOLTS:
        raise text.error(
            f"it gives {quantity!r} in {unit!r}, which does not fix the electric field; "
            "export the E-pattern, the directivity or the gain"
        )
    if linear.endswith("/m"):
        request.warn(
            "it gives E at a reference distance that it does not state, taken here as 1 m, and "
            "its phase may include that path; export the E-pattern for absolute values"
        )
        request.state(Caveat.UNCALIBRATED)
    return _VOLTS[linear.removesuffix("/m")], 0.0 if unit.startswith("db") else 1.0


FORMATS = [Format("cst-text", read, recognises)]
