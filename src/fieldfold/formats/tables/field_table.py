"""Samples from a table in long form, a row per frequency and position, whatever held the table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat, Defect, Fault
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.polarisation import from_cartesian
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.formats.assembly import (
    SIX_COMPONENTS,
    VOLTS_PER_ROOT_WATT,
    Components,
    plane_samples,
    sphere_samples,
)
from fieldfold.formats.blocks import Pattern, pattern_of
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.native import neutral
from fieldfold.formats.tables.heading import Column, Heading
from fieldfold.formats.tables.titles import COORDINATES
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.free_text import in_hertz, only_known, stated_frequency, stated_radius
from fieldfold.parameters import option

_MIN_BARE_HERTZ = 1e6
"""A smaller frequency without a unit is as likely to be in MHz or GHz as in Hz."""
_COMPONENT_SETS = (
    (SIX_COMPONENTS, Components.THETA_PHI),
    (("e_theta", "e_phi"), Components.THETA_PHI),
    (("e_x", "e_y", "e_z"), Components.THETA_PHI),
    (("e_horizontal", "e_vertical"), Components.LUDWIG3),
    (("e_x", "e_y"), Components.LUDWIG3),
    (("e_right", "e_left"), Components.CIRCULAR),
)
_ROUNDED_TURN = 6.3
"""2 pi, rounded up. An angle above this cannot be in radians."""


@dataclass
class Columns:
    """The rows of a table's understood columns.

    Attributes:
        defect: why the table gives no usable field, once that is found.
    """

    heading: Heading
    rows: RealArray
    request: Request
    defect: str | None = None

    def giving(self, quantity: str) -> list[Column]:
        """The columns that give `quantity`, or a part of it."""
        return [column for column in self.heading.columns if column.meaning.quantity == quantity]

    def has(self, quantity: str) -> bool:
        """Whether there is such a column."""
        return bool(self.giving(quantity))

    def values(self, column: Column) -> RealArray:
        """The numbers in a column."""
        return self.rows[:, self.heading.columns.index(column)]

    def is_empty(self, quantity: str) -> bool:
        """Whether `quantity` has columns, but no number in any of them."""
        return {np.isnan(self.values(column)).all() for column in self.giving(quantity)} == {True}

    def find(self, quantity: str, part: str = "") -> Column | None:
        """The one column that gives this part of `quantity`."""
        found = [column for column in self.giving(quantity) if column.meaning.part == part]
        # A field is preferred to the gain that is listed beside it.
        found = [column for column in found if not column.meaning.is_gain] or found
        if len(found) > 1:
            listed = " and ".join(f"{column.index + 1} {quote(column.title)}" for column in found)
            name, example = found[0].meaning.name, found[0].mapping()
            raise InputError(f"its columns {listed} all give {name}; choose one, like {example}")
        return found[0] if found else None

    def coordinate(self, quantity: str) -> Column:
        """As `find`, for a column that is known to be there."""
        return self.find(quantity) or self.giving(quantity)[0]

    def turn(self, column: Column) -> float:
        """A full circle in the unit of an angle's column."""
        if column.meaning.unit:
            return 360.0 if column.meaning.unit == "deg" else math.tau
        # Angles or phases without a unit share one, so any that exceeds a turn in radians tells.
        peers = self.giving("theta") + self.giving("phi")
        if column.meaning.part == "phase":
            peers = [other for other in self.heading.columns if other.meaning.part == "phase"]
        bare = [self.values(other) for other in peers if not other.meaning.unit]
        if (np.abs(bare) > _ROUNDED_TURN).any() or not np.nan_to_num(self.values(column)).any():
            return 360.0
        raise column.unknown_unit("deg", "rad")

    def metres(self, quantity: str) -> RealArray:
        """A column of lengths."""
        column, given = self.coordinate(quantity), self.request.length_unit
        if given and column.meaning.unit not in ("", given):
            raise InputError(
                f"the column {quote(column.title)} contradicts {option('length_unit', given)}"
            )
        if not (unit := column.meaning.unit or given):
            raise InputError(
                f"the column {quote(column.title)} states no unit; put it in the title or give "
                f"the unit, like {option('length_unit', 'mm')}"
            )
        return self.values(column) * float(LENGTH_UNITS[unit])

    def keep_level(self, quantity: str) -> float | None:
        """The radius or z. Where there are several, only the rows of the chosen one stay."""
        if not self.has(quantity):
            return None
        values = self.metres(quantity)
        if np.isnan(values).all():
            return math.nan
        if np.isnan(values).any():
            raise InputError(f"some rows lack their {quantity}; fill it in")
        levels = np.unique(values)
        if levels[0] == levels[-1] or np.ptp(levels) <= 1e-6 * abs(levels).max() < math.inf:
            return float(levels[len(levels) // 2])
        asked = [n for n, level in enumerate(levels) if self.request.asks_for_radius(level)]
        names = [f"{quantity} {level:g} m" for level in levels]
        level = levels[asked[0] if asked and not self.request.part else self.request.choose(names)]
        self.rows = self.rows[values == level]
        return float(level)

    def component(self, name: str) -> ComplexArray:
        """A field component, from its real and imaginary parts or its level and phase."""
        real, imaginary = self.find(name, "re"), self.find(name, "im")
        if real and imaginary:
            values = np.empty(len(self.rows), complex)
            values.real, values.imag = (self.values(c) * c.meaning.volts for c in (real, imaginary))
            return values
        levels = [found for part in ("mag", "db") if (found := self.find(name, part))]
        if not levels:
            example = option("columns", f"{name}_{'im' if real else 're'}=TITLE")
            raise InputError(
                f"{name} needs a real and an imaginary part, or a magnitude and a phase; "
                f"map the missing column, like {example}{self.not_understood()}"
            )
        level = self.values(column := min(levels, key=lambda found: found.meaning.is_gain))
        if column.meaning.part == "db":
            level = 10 ** (level / 20)
        elif (level < 0).any():
            raise InputError(
                f"the magnitudes in {quote(column.title)} are negative; if they are in dB, put "
                f"that in the title or give {option('columns', f'{name}_db={column.index + 1}')}"
            )
        elif column.meaning.is_gain:
            level = np.sqrt(level)
        if column.meaning.is_gain:
            self.request.state(Caveat.GAINS)
        level = level * (VOLTS_PER_ROOT_WATT if column.meaning.is_gain else column.meaning.volts)
        if (phase := self.find(name, "phase")) is None:
            self.defect = Defect(
                f"it has no phase for {name}; export that too, or if it is there, map it, like "
                f"{option('columns', f'{name}_phase_deg=TITLE')}",
                Fault.NO_PHASE,
            )
            return level.astype(complex)
        return level * np.exp(1j * math.tau / self.turn(phase) * self.values(phase))

    def not_understood(self) -> str:
        """The unknown titles, as the end of a message."""
        titles = ", ".join(map(quote, self.heading.unknown[:12]))
        return f" (titles not understood: {titles})" if titles else ""


def samples_of(heading: Heading, rows: RealArray, request: Request) -> Samples:
    """Samples from rows that hold the heading's understood columns."""
    table = Columns(heading, rows, request)
    if heading.unknown:
        request.note(f"columns that are not used: {', '.join(map(quote, heading.unknown[:12]))}")
    for column, values in zip(heading.columns, table.rows.T, strict=True):
        is_empty = column.meaning.part and np.isnan(values).all()
        if is_empty and not table.is_empty(column.meaning.quantity):
            table.defect = f"its column {quote(column.title)} is empty; fill it in or remove it"
    return _on_sphere(table) if table.has("theta") and table.has("phi") else _on_plane(table)


def _check_empty_components(table: Columns, names: Sequence[str], *, are_mixed: bool) -> None:
    """An empty component was not measured, which spoils the others only if they `are_mixed`."""
    if not (empty := [name for name in names if table.is_empty(name)]):
        return
    cause = f"its columns for {' and '.join(empty)} are empty"
    if not any(table.has(name) and name not in empty for name in names[:2]):
        table.defect = f"{cause}; fill them in"
    elif are_mixed:
        table.defect = Defect(
            f"{cause}, and E_theta and E_phi need every component; fill them in",
            Fault.ONE_COMPONENT,
        )
    else:
        table.request.warn(f"{cause}, and were read as not measured")


def _pattern(
    table: Columns,
    first: RealArray,
    second: RealArray,
    values: ComplexArray,
    half_turn: float | None,
) -> Pattern:
    positions = np.column_stack([first, second])
    if (column := table.find("frequency")) is None or table.is_empty("frequency"):
        hertz = only_known(map(stated_frequency, table.heading.above))
        return pattern_of(table.request, [(hertz, positions, values)], half_turn=half_turn)
    stated = table.values(column)
    if not (np.isfinite(stated) & (stated > 0)).all():
        raise InputError(f"a cell of {quote(column.title)} is empty or not above zero; correct it")
    if not column.meaning.unit and stated.min() < _MIN_BARE_HERTZ:
        raise column.unknown_unit("hz", "mhz", "ghz")
    order = np.argsort(stated, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(stated[order])) + 1)
    unit = column.meaning.unit or "hz"
    blocks = ((in_hertz(stated[rows[0]], unit), positions[rows], values[rows]) for rows in groups)
    return pattern_of(table.request, blocks, half_turn=half_turn)


def _no_field(table: Columns, example: str) -> InputError:
    return InputError(
        f"its titles name no field{table.not_understood()}; map them, like "
        f"{option('columns', f'{example}_re=TITLE')}, with _im, or _mag or _db with _phase_deg"
    )


def _on_plane(table: Columns) -> PlaneSamples:
    z = table.keep_level("z")
    if not (names := [name for name in ("e_x", "e_y") if table.has(name)]):
        raise _no_field(table, "e_x")
    _check_empty_components(table, names, are_mixed=False)
    bars = {
        bar.meaning.name: table.values(bar) for name in names if (bar := table.find(name, "error"))
    }
    values = np.column_stack([*map(table.component, names), *bars.values()])
    names += bars
    pattern = _pattern(table, table.metres("y"), table.metres("x"), values, None)
    return plane_samples(table.request, pattern, names, z=z, defect=table.defect)


def _radius(table: Columns) -> float | None:
    if (radius := table.keep_level("radius")) is not None:
        return radius
    regions = {column.meaning.region for column in table.heading.columns}
    if "far" in regions and "near" not in regions:
        return None
    radius = only_known(map(stated_radius, table.heading.above))
    is_near = "near" in regions or not math.isnan(radius)
    return radius if is_near else table.request.radius


def _on_sphere(table: Columns) -> SphereSamples:
    radius = _radius(table)
    angle_columns = table.coordinate("theta"), table.coordinate("phi")
    turn = table.turn(angle_columns[0])
    theta, phi = (table.values(each) * (turn / table.turn(each)) for each in angle_columns)
    if all(column.meaning.quantity in COORDINATES for column in table.heading.columns):
        if table.heading.unknown or table.has("frequency"):
            raise _no_field(table, "e_theta")
        return neutral.plan(table.request, theta * (360 / turn), phi * (360 / turn), radius)
    names, basis = _basis(table)
    _check_empty_components(table, names, are_mixed="e_theta" not in names)
    absent = np.full(len(theta), complex(math.nan))
    values = np.column_stack([table.component(c) if table.has(c) else absent for c in names])
    if "e_z" in names:
        angles = (angle * (math.tau / turn) for angle in (theta, phi))
        values = np.column_stack(from_cartesian(values, *angles))
    pattern = _pattern(table, theta, phi, values, turn / 2)
    return sphere_samples(
        table.request, pattern, basis=basis, radius=radius, turn=turn, defect=table.defect
    )


def _basis(table: Columns) -> tuple[Sequence[str], Components]:
    complete = [choice for choice in _COMPONENT_SETS if all(map(table.has, choice[0]))]
    with_phase = [
        (names, basis)
        for names, basis in complete
        if all(table.find(name, "phase") or table.find(name, "im") for name in names)
    ]
    for names, basis in with_phase or complete:
        is_ludwig = any(column.meaning.is_ludwig for name in names for column in table.giving(name))
        return (
            names,
            Components.CIRCULAR_LUDWIG3 if basis is Components.CIRCULAR and is_ludwig else basis,
        )
    for names, _ in _COMPONENT_SETS:
        if len(names) == 2 and any(map(table.has, names)):
            lacking = next(name for name in names if not table.has(name))
            table.defect = Defect(
                f"it lacks the component {lacking}; add its columns, or if they are there, "
                f"map them, like {option('columns', f'{lacking}_re=TITLE')}",
                Fault.ONE_COMPONENT,
            )
            return names, Components.THETA_PHI
    raise _no_field(table, "e_theta")
