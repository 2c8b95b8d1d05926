"""CST's far-field export as text: two angles, the total level, and as a rule two components."""

import re

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat, Defect, Fault
from fieldfold.fields.powers import TICRA_POWER
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.assembly import VOLTS_PER_ROOT_WATT, Components, sphere_samples
from fieldfold.formats.blocks import Blocks
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import from_polar
from fieldfold.formats.vendors.cst.file_names import named_frequency
from fieldfold.formats.vendors.gimbals import about_x, about_y, to_theta_phi
from fieldfold.parameters import option

_TITLE = re.compile(r"([^\[\]]{1,30})\[([^\[\]]{0,20})\]")
_MAGNITUDE = re.compile(r"abs\((.+)\)")
_BASES: dict[tuple[str, ...], Components] = {
    ("theta", "phi"): Components.THETA_PHI,
    ("horiz", "verti"): Components.LUDWIG3,
    ("right", "left"): Components.CIRCULAR,
}
_GIMBALS = {
    ("azim.", "elev."): (("azimu", "eleva"), about_y),
    ("alpha", "epsi."): (("alpha", "epsil"), about_x),
}
_SLANTED = ("copol", "cross")
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6}
_GAINS = {"dir.": "radiated", "gain": "accepted", "grlz": "incident"}
"""The power to which each kind of gain refers."""


def _titles(line: str) -> list[tuple[str, str]]:
    return _TITLE.findall(re.sub(r'[\s,;"]', "", line[:1000].lower()))


def _is_titles(line: str) -> bool:
    """CST's usual eight titles, or any others after two angles in its own spelling of degrees."""
    names, units = [*zip(*_titles(line), strict=True)] or ((), ())
    if len(names) < 3 or not _MAGNITUDE.fullmatch(names[2]):
        return False
    return units[:2] == ("deg.", "deg.") or (
        len(names) == 8
        and all(_MAGNITUDE.fullmatch(names[n]) for n in (3, 5))
        and all(names[n].startswith("phase(") for n in (4, 6))
    )


def recognises(head: list[str]) -> bool:
    """The row of titles."""
    return any(map(_is_titles, head[:5]))


def read(text: Text, request: Request) -> SphereSamples:
    """Read the one pattern, whose frequency only the file's name can state."""
    titles = _titles(text.header(_is_titles, "the row of titles")[-1])
    names = [name for name, _ in titles]
    in_degrees = [unit for name, unit in titles if name in names[:2] or name.startswith("phase(")]
    if not {*in_degrees} <= {"deg.", "deg"}:
        raise text.error("its angles and phases must be in degrees; export it again")
    system = next((pair for pair in (("theta", "phi"), *_GIMBALS) if {*pair} == {*names[:2]}), None)
    quantity, *components = (match[1] for match in map(_MAGNITUDE.fullmatch, names) if match)
    is_slanted = {*components} == {*_SLANTED} and system not in _GIMBALS
    axis = request.take_polarisation() if is_slanted else None
    pair, defect = _components(text, system, components, names, axis)
    assert system is not None
    magnitudes = [names.index(f"abs({name})") for name in pair or [quantity]]
    phases = [] if defect else [names.index(f"phase({name})") for name in pair]
    scale, exponent = _level(text, request, quantity, titles[magnitudes[0]][1])
    if not (text.peek() or "x").strip('-,;" \t'):
        text.line("the rule under the titles")
    blocks, where = Blocks(), [names.index(name) for name in system]
    for rows in text.rows_to_end(len(titles)):
        level = rows[:, magnitudes] ** exponent if exponent else 10 ** (rows[:, magnitudes] / 20)
        if defect and defect.fault is Fault.TOTAL_LEVEL_ONLY:
            level = np.linalg.norm(level, axis=1, keepdims=True) * [1, 0]
        blocks.add(
            rows[:, where], from_polar(scale * level, rows[:, phases] if phases else 0 * level)
        )
    blocks.close(named_frequency(request))
    pattern = blocks.pattern(request)
    if system not in _GIMBALS:
        basis = Components.THETA_PHI
        if not defect and (pair in _BASES or axis in ("x", "y")):
            basis = _BASES.get(pair, Components.LUDWIG3)
        return sphere_samples(request, pattern, basis=basis, defect=defect)
    pattern = pattern.as_list()
    if pair == ("right", "left"):
        pattern.to_linear(is_conjugated_later=request.conjugate)
    axes = _GIMBALS[system][1](np.radians(pattern.first), np.radians(pattern.second))
    return sphere_samples(request, to_theta_phi(pattern, axes), defect=defect)


def _components(
    text: Text,
    system: tuple[str, str] | None,
    components: list[str],
    names: list[str],
    co_polar_axis: str | None,
) -> tuple[tuple[str, ...], Defect | None]:
    """The two components in the order of their basis, if there are any, and what they lack."""
    known = [_GIMBALS[system][0], ("right", "left")] if system in _GIMBALS else list(_BASES)
    is_slanted = {*components} == {*_SLANTED}
    pair = next((pair for pair in known if {*pair} == {*components}), _SLANTED * is_slanted)
    if system is None or (components and not pair):
        raise text.error(
            f"the components {' and '.join(components)} over {' and '.join(names[:2])} do not fix "
            "a field; export it again with the spherical coordinate system"
        )
    remedy = "export E_theta and E_phi with their phases"
    if not pair:
        return (), Defect(f"it holds only the total level; {remedy}", Fault.TOTAL_LEVEL_ONLY)
    if any(f"phase({name})" not in names for name in pair):
        fault = Fault.NO_PHASE if pair == ("theta", "phi") else Fault.TOTAL_LEVEL_ONLY
        return pair, Defect(f"it has no phase; {remedy}", fault)
    if not is_slanted:
        return pair, None
    if co_polar_axis in ("right", "left"):
        raise InputError(f"Copol is linear, so {option('polarisation')} must be x, y, theta or phi")
    if co_polar_axis:
        return (pair if co_polar_axis in ("x", "theta") else pair[::-1]), None
    if system not in _GIMBALS:
        remedy = f"give it, like {option('polarisation', 'y')}"
    cause = "it does not state the axis of Copol, so only the total level is known"
    return pair, Defect(f"{cause}; {remedy}", Fault.TOTAL_LEVEL_ONLY)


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
