"""A table's field: which of its components to use, and what they are."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.meaning import Defect, Fault
from fieldfold.fields.polarisation import from_cartesian
from fieldfold.formats.assembly import SIX_COMPONENTS, Components
from fieldfold.formats.blocks import Pattern
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.account import Account
from fieldfold.formats.tables.amplitudes import ValueColumns
from fieldfold.formats.tables.pole_evidence import READINGS, UPWARD, Reading, Rings
from fieldfold.formats.tables.titles import UNNAMED
from fieldfold.formats.text.cursor import quote
from fieldfold.parameters import option

_THETA_PHI, _CARTESIAN = ("e_theta", "e_phi"), ("e_x", "e_y", "e_z")
_X_Y, _VERTICAL, _CIRCULAR = ("e_x", "e_y"), ("e_vertical", "e_horizontal"), ("e_right", "e_left")
_CO_POLAR = ("e_co", "e_cross")
_PAIRS = (_THETA_PHI, _VERTICAL, _X_Y, _CIRCULAR, _CO_POLAR)
WHOLE_FIELDS = (SIX_COMPONENTS, _THETA_PHI, _CARTESIAN, *_PAIRS[1:], ("e_total",), (UNNAMED,))
"""The sets of components that give the whole field on a sphere, the best first."""
_STATED: dict[tuple[str, ...], str] = {_THETA_PHI: "theta", _CIRCULAR: "right"}
_PLAIN_NAMES = {UNNAMED: "the only component", "e_co": "co-polar", "e_cross": "cross-polar"}


@dataclass(frozen=True)
class SphereField:
    """A pattern in a `basis`, or with the `defect` that keeps it from being a complex field."""

    pattern: Pattern
    basis: Components = Components.THETA_PHI
    defect: Defect | None = None


def no_field(account: Account, example: str) -> InputError:
    """The error for a table that has positions, but no values that are understood."""
    return InputError(
        f"its titles name no field{account.not_understood()}; map them, like "
        f"{option('columns', f'{example}_re=TITLE')}, with _im, or _mag or _db with _phase_deg"
    )


def no_phase(account: Account, fault: Fault = Fault.NO_PHASE) -> Defect:
    """The defect of levels whose phase may only have an unknown title."""
    remedy = "export that too"
    if titles := account.unknown_titles():
        example = option("columns", "e_theta_phase_deg=TITLE")
        remedy += f", or if it is under {titles}, map it, like {example}"
    return Defect(f"it has no phase; {remedy}", fault)


def sphere_components(values: ValueColumns, account: Account) -> list[str]:
    """The best set of components: a complex field, else all its power, else one polarisation."""

    def has(name: str) -> bool:
        return values.has(name) and not values.is_empty(name)

    whole = [list(names) for names in WHOLE_FIELDS if all(map(has, names))]
    singles = [[name] for pair in _PAIRS for name in pair if has(name)]
    complex_ones = [names for names in whole if len(names) > 1]
    choices = [names for names in complex_ones if all(map(values.has_phase, names))]
    choices += whole + singles + [list(pair) for pair in _PAIRS if all(map(values.has, pair))]
    if not choices:
        raise no_field(account, "e_theta")
    return choices[0]


class SphereReader:
    """Decides what the chosen components of a table on a sphere are."""

    def __init__(
        self, names: list[str], values: ValueColumns, request: Request, account: Account
    ) -> None:
        self._names, self._values, self._request, self._account = names, values, request, account
        self._has_phase = all(map(values.has_phase, names))
        self._pair: tuple[str, ...] = next((pair for pair in _PAIRS if names[0] in pair), ())
        self._is_ludwig = any(values.first(name).meaning.is_ludwig for name in names)

    def field(self, pattern: Pattern, turn: float, *, is_far: bool) -> SphereField:
        """The field in `pattern`, whose components are the chosen ones and are overwritten."""
        if len(self._names) == 1:
            return self._single(pattern)
        if len(self._names) == 2:
            return self._two(pattern, Rings(pattern, turn), is_far)
        self._describe([f"{name[0].upper()}{name[1:]}" for name in self._names])
        if len(self._names) == len(SIX_COMPONENTS):
            return SphereField(pattern, defect=None if self._has_phase else no_phase(self._account))
        return SphereField(_tangential(pattern, turn)) if self._has_phase else self._total(pattern)

    def _describe(self, words: list[str] | tuple[str, ...], *, with_phase: bool = True) -> None:
        for component, name in zip(self._names, words, strict=True):
            self._values.describe(component, name, with_phase=with_phase)

    def _stated_reading(self) -> Reading | None:
        """What the titles or the option `polarisation` say of the pair's first component."""
        if direction := _STATED.get(self._pair) or (self._is_ludwig and self._pair == _X_Y and "x"):
            reading = READINGS[direction]
        elif given := self._request.take_polarisation():
            reading = READINGS[given]
        else:
            return None
        is_circular = reading.basis is Components.CIRCULAR and self._is_ludwig
        return replace(reading, basis=Components.CIRCULAR_LUDWIG3) if is_circular else reading

    def _two(self, pattern: Pattern, rings: Rings, is_far: bool) -> SphereField:
        reading, reason = self._stated_reading(), ""
        if reading is None:
            reading, reason = self._proved_reading(rings, is_far), ", as the data shows"
        elif self._pair == _VERTICAL and reading == READINGS["theta"] and self._has_phase:
            reading = rings.proved([reading, UPWARD]) or reading
        if reading is None and (self._has_phase or self._pair == _X_Y):
            raise self._question()
        if reading is None:
            self._request.note(
                "only the sum of its two levels is used, since it does not say which components "
                f"they are; if they are theta and phi, give {option('polarisation', 'theta')}"
            )
        if reading is None or not (self._has_phase or reading.basis is Components.THETA_PHI):
            self._describe(["a part of the total"] * 2, with_phase=False)
            return self._total(pattern)
        is_linear = reading.basis in (Components.THETA_PHI, Components.LUDWIG3)
        if self._pair != _THETA_PHI and self._has_phase and is_linear and rings.contradict(reading):
            self._request.warn(
                f"as {' and '.join(reading.names)}, its samples at a pole are not one vector; "
                f"check {option('polarisation')} and the phases"
            )
        self._describe([name + reason for name in reading.names])
        if not self._has_phase:
            np.abs(pattern.values, out=pattern.values)
        pattern = replace(pattern, values=reading.apply(pattern.values))
        defect = None if self._has_phase else no_phase(self._account)
        return SphereField(pattern, reading.basis, defect)

    def _proved_reading(self, rings: Rings, is_far: bool) -> Reading | None:
        if self._pair == _VERTICAL and self._has_phase:
            return rings.proved([READINGS["theta"], UPWARD, READINGS["y"]])
        if self._pair == _VERTICAL and rings.turn_with_phi():
            return READINGS["theta"]
        is_ludwig = self._pair == _X_Y and self._has_phase and not rings.contradict(READINGS["x"])
        return READINGS["x"] if is_ludwig and rings.rule_out_cartesian(is_far=is_far) else None

    def _question(self) -> InputError:
        first, second = (quote(self._values.first(name).name) for name in self._names)
        if self._pair == _X_Y:
            return InputError(
                f"{first} and {second} may be Cartesian or Ludwig-3 components, and the data does "
                "not rule the first out; for Cartesian ones export E_z (rEZ) too, or else E_theta "
                f"and E_phi, and for Ludwig-3 give {option('polarisation', 'x')}"
            )
        return InputError(
            f"it does not say which components {first} and {second} are, and its poles "
            f"do not tell; give {option('polarisation', 'theta')} if {first} is E_theta, or "
            f"{option('polarisation', 'y')} if it is Ludwig-3 y (phi, x, right and left also serve)"
        )

    def _total(self, pattern: Pattern) -> SphereField:
        total = np.sqrt((abs(pattern.values) ** 2).sum(axis=-1))
        pair = np.moveaxis(np.array([total, 0 * total], complex), 0, -1)
        defect = no_phase(self._account, Fault.TOTAL_LEVEL_ONLY)
        return SphereField(replace(pattern, values=pair), defect=defect)

    def _single(self, pattern: Pattern) -> SphereField:
        (name,), request = self._names, self._request
        title = quote(self._values.first(name).name)
        reading = None if name == "e_total" else self._stated_reading()
        if reading is None and not self._pair:
            if name == UNNAMED:
                (request.warn if self._has_phase else request.note)(
                    f"its titles name no polarisation, so its level was taken as the total"
                    f"{' and its phase is not used' * self._has_phase}; if it is one component, "
                    f"name that, like {option('polarisation', 'theta')}"
                )
            self._describe(["total"], with_phase=False)
            return self._total(pattern)
        place = self._pair.index(name) if self._pair else 0
        words = reading.names[place] if reading else _PLAIN_NAMES.get(name, name[2:])
        is_kept = reading is not None and reading.basis is Components.THETA_PHI
        self._describe([words], with_phase=is_kept)
        pair = np.full((2, *pattern.values.shape[:-1]), complex(math.nan, math.nan))
        other = self._pair[1 - place] if self._pair else ""
        lack = f"it has only one polarisation, {title}{self._account.not_understood()}"
        if self._values.has(other):
            lack = f"its columns for {other} are empty"
        if reading and is_kept:
            pair[place ^ reading.is_swapped] = pattern.values[..., 0]
            defect = None if self._has_phase else no_phase(self._account)
            (request.warn if self._has_phase else request.note)(
                f"{lack}, so the other component counts as not measured"
            )
        else:
            pair[0] = abs(pattern.values[..., 0])
            remedy = f", or give {option('polarisation', 'theta')} if it is that" * (not reading)
            defect = Defect(
                f"{lack}, which cannot be turned into E_theta and E_phi, so only its level is "
                f"kept; add the other one{remedy}",
                Fault.ONE_COMPONENT,
            )
        return SphereField(replace(pattern, values=np.moveaxis(pair, 0, -1)), defect=defect)


def _tangential(pattern: Pattern, turn: float) -> Pattern:
    """E_theta and E_phi from Cartesian components, a ring or a frequency at a time."""
    theta, phi = (angle * (math.tau / turn) for angle in (pattern.first, pattern.second))
    pair = np.empty((2, *pattern.values.shape[:-1]), complex)
    if pattern.is_grid:
        for row, angle in enumerate(theta):
            pair[:, :, row] = from_cartesian(pattern.values[:, row], np.full_like(phi, angle), phi)
    else:
        for band, values in enumerate(pattern.values):
            pair[:, band] = from_cartesian(values, theta, phi)
    return replace(pattern, values=np.moveaxis(pair, 0, -1))


def plane_components(values: ValueColumns, request: Request, account: Account) -> dict[str, str]:
    """The components of a table on a plane, by the name that each has there: e_x or e_y."""
    if found := {name: name for name in _X_Y if values.has(name)}:
        return found
    pair = next((p for p in (_CO_POLAR, _VERTICAL, (UNNAMED, "")) if any(map(values.has, p))), None)
    if pair is None:
        raise no_field(account, "e_x")
    given, present = request.take_polarisation(), list(filter(values.has, pair))
    title = quote(values.first(present[0]).name)
    if given is None and present in ([UNNAMED], ["e_co"]):
        given = "x"
        request.note(
            f"it does not say which way {title} points, and it was taken as e_x; otherwise give "
            f"{option('polarisation', 'y')}"
        )
    if given not in ("x", "y"):
        first = _PLAIN_NAMES.get(pair[0], "vertical").removeprefix("the ").split()[0]
        raise InputError(
            f"it does not say along which axis of the scan {title} points; give "
            f"{option('polarisation', 'x')} or {option('polarisation', 'y')} for the {first} "
            "component"
        )
    axes = _X_Y if given == "x" else _X_Y[::-1]
    return dict(
        sorted((axis, name) for axis, name in zip(axes, pair, strict=True) if name in present)
    )
