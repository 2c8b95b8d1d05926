"""Samples from a table in long form, a row per frequency and position, whatever held the table."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.polarisation import from_cartesian
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.formats import neutral
from fieldfold.formats.assembly import (
    SIX_COMPONENTS,
    VOLTS_PER_ROOT_WATT,
    Basis,
    plane_samples,
    sphere_samples,
)
from fieldfold.formats.blocks import Blocks, Pattern, Pile
from fieldfold.formats.free_text import (
    HERTZ_PER_UNIT,
    only_known,
    scaled,
    stated_frequency,
    stated_radius,
)
from fieldfold.formats.request import Request
from fieldfold.formats.text import shown
from fieldfold.formats.titles import COORDINATES, Meaning, meaning_of, unit_in

MOST_TITLE_ROWS = 200
"""How many rows are searched for the titles."""

_EXAMPLE = "--columns theta_deg=TITLE"
_LEAST_BARE_HERTZ = 1e6
_COMPONENT_SETS = (
    (SIX_COMPONENTS, Basis.THETA_PHI),
    (("e_theta", "e_phi"), Basis.THETA_PHI),
    (("e_x", "e_y", "e_z"), Basis.THETA_PHI),
    (("e_horizontal", "e_vertical"), Basis.LUDWIG3),
    (("e_x", "e_y"), Basis.LUDWIG3),
    (("e_right", "e_left"), Basis.CIRCULAR),
)


@dataclass(frozen=True)
class Column:
    """A column that is understood, at `index` among the table's cells."""

    index: int
    title: str
    meaning: Meaning


@dataclass(frozen=True)
class Heading:
    """A table's understood columns, the titles of the others, and the text above them."""

    columns: list[Column]
    unknown: list[str]
    above: Sequence[str]

    @property
    def indices(self) -> list[int]:
        """Which cells of a row are wanted."""
        return [column.index for column in self.columns]


def _plain(title: str) -> str:
    return " ".join(title.lower().split())


def heading_of(cells: Sequence[str], request: Request, above: Sequence[str]) -> Heading | None:
    """The heading, if `cells` are titles that name two coordinates and all that was mapped."""
    meanings = [meaning_of(cell) for cell in cells]
    for name, title in request.columns.items():
        matches = [n for n, cell in enumerate(cells) if _plain(cell) == _plain(title)]
        if not matches and title.isdecimal() and len(title) < 9 and 0 < int(title) <= len(cells):
            matches = [int(title) - 1]
        if len(matches) != 1:
            return None
        meaning = None if name.lower().startswith("ignore") else _mapped(name, cells[matches[0]])
        # A mapped column displaces one that has the same meaning by its own title.
        meanings = [None if _same(other, meaning) else other for other in meanings]
        meanings[matches[0]] = meaning
    quantities = {meaning.quantity for meaning in meanings if meaning}
    if not (quantities >= {"theta", "phi"} or quantities >= {"x", "y"}):
        return None
    columns = [Column(n, cells[n], meaning) for n, meaning in enumerate(meanings) if meaning]
    unknown = [cell for cell, meaning in zip(cells, meanings, strict=True) if cell and not meaning]
    return Heading(columns, unknown, above)


def _same(one: Meaning | None, other: Meaning | None) -> bool:
    return bool(one and other and (one.quantity, one.part) == (other.quantity, other.part))


def _mapped(name: str, title: str) -> Meaning:
    """The meaning of `name`, with the unit of the column's own title where it states none."""
    if (meaning := meaning_of(name)) is None:
        raise InputError(
            f"--columns names {name!r}, which is no quantity; use names like frequency_ghz, "
            "theta_deg, phi_rad, radius_m, x_mm, e_theta_re, e_phi_db or e_phi_phase_deg"
        )
    return meaning_of(f"{name} [{unit_in(title)}]") or meaning


def no_heading(request: Request, likeliest: Sequence[str]) -> InputError:
    """The error for a table without a usable row of titles; `likeliest` may be that row."""
    seen = f" (the likeliest row has {', '.join(map(shown, likeliest[:12]))})" if likeliest else ""
    if request.columns:
        wanted = ", ".join(map(repr, request.columns.values()))
        return InputError(
            f"no row holds each of {wanted} once, along with theta and phi or x and y{seen}; "
            "mend --columns"
        )
    return InputError(
        f"no row of titles names theta and phi, or x and y{seen}; if it is a table, map its "
        f"columns by title or number, like {_EXAMPLE}; otherwise give --format"
    )


def samples_of(
    heading: Heading, batches: Iterable[RealArray], request: Request
) -> SphereSamples | PlaneSamples:
    """Samples from batches of rows that hold the heading's understood columns."""
    pile = Pile()
    for rows in batches:
        pile.add(rows)
    table = _Table(heading, pile.real(-1, len(heading.columns)), request)
    if not len(table.rows):
        raise InputError("it has no rows of numbers under its titles; add them")
    if heading.unknown:
        request.note(f"columns that are not used: {', '.join(map(shown, heading.unknown[:12]))}")
    for column, values in zip(heading.columns, table.rows.T, strict=True):
        if column.meaning.part and np.isnan(values).all():
            table.defect = f"its column {shown(column.title)} is empty; fill it in or remove it"
    return table.on_sphere() if table.has("theta") and table.has("phi") else table.on_plane()


@dataclass
class _Table:
    heading: Heading
    rows: RealArray
    request: Request
    defect: str | None = None

    def has(self, quantity: str) -> bool:
        return any(column.meaning.quantity == quantity for column in self.heading.columns)

    def find(self, quantity: str, part: str = "") -> tuple[Column, RealArray] | None:
        found = [
            (column, self.rows[:, n])
            for n, column in enumerate(self.heading.columns)
            if (column.meaning.quantity, column.meaning.part) == (quantity, part)
        ]
        # A field is preferred to the gain that is listed beside it.
        found = [pair for pair in found if not pair[0].meaning.is_gain] or found
        if len(found) > 1:
            name = "_".join(filter(None, (quantity, part)))
            choices = " and ".join(
                f"{column.index + 1} {shown(column.title)}" for column, _ in found
            )
            raise InputError(
                f"its columns {choices} all give {name}; choose one, like "
                f"--columns {name}={found[0][0].index + 1}"
            )
        return found[0] if found else None

    def coordinate(self, quantity: str) -> tuple[Column, RealArray]:
        found = self.find(quantity)
        assert found is not None
        return found

    def ambiguous(self, column: Column, *units: str) -> InputError:
        name = "_".join(filter(None, (column.meaning.quantity, column.meaning.part)))
        choices = " or ".join(f"--columns {name}_{unit}={column.index + 1}" for unit in units)
        return InputError(
            f"the column {shown(column.title)} states no unit, and its values do not tell; "
            f"put the unit in the title or give {choices}"
        )

    def turn(self, column: Column, values: RealArray) -> float:
        """A full circle in the unit of an angle's column."""
        if column.meaning.unit:
            return 360.0 if column.meaning.unit == "deg" else math.tau
        # Angles or phases without a unit share one, so any that exceeds a turn in radians tells.
        is_phase = column.meaning.part == "phase"
        peers = [
            n
            for n, other in enumerate(self.heading.columns)
            if not other.meaning.unit
            and (
                other.meaning.part == "phase"
                if is_phase
                else other.meaning.quantity in COORDINATES[1:3]
            )
        ]
        largest = np.nan_to_num(abs(self.rows[:, peers])).max()
        if largest > 6.3 or not np.nan_to_num(values).any():
            return 360.0
        raise self.ambiguous(column, "deg", "rad")

    def metres(self, quantity: str) -> RealArray:
        column, values = self.coordinate(quantity)
        given = self.request.length_unit
        if given and column.meaning.unit not in ("", given):
            raise InputError(f"the column {shown(column.title)} contradicts --length-unit {given}")
        if not (unit := column.meaning.unit or given):
            raise InputError(
                f"the column {shown(column.title)} states no unit; put it in the title or give "
                "--length-unit, like --length-unit mm"
            )
        return values * float(LENGTH_UNITS[unit])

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
        real, imaginary = self.find(name, "re"), self.find(name, "im")
        if real and imaginary:
            values = np.empty(len(self.rows), complex)
            values.real, values.imag = (part * own.meaning.volts for own, part in (real, imaginary))
            return values
        levels = [found for part in ("mag", "db") if (found := self.find(name, part))]
        if not levels:
            raise InputError(
                f"{name} needs a real and an imaginary part, or a magnitude and a phase; "
                f"map the missing column, like --columns {name}_{'im' if real else 're'}=TITLE"
                f"{self.not_understood()}"
            )
        column, level = min(levels, key=lambda found: found[0].meaning.is_gain)
        if column.meaning.part == "db":
            level = 10 ** (level / 20)
        elif (level < 0).any():
            raise InputError(
                f"the magnitudes in {shown(column.title)} are negative; if they are in dB, put "
                f"that in the title or give --columns {name}_db={column.index + 1}"
            )
        elif column.meaning.is_gain:
            level = np.sqrt(level)
        if column.meaning.is_gain:
            self.request.note("it gives gains, which were scaled to an input power of 4 pi W")
        level = level * (VOLTS_PER_ROOT_WATT if column.meaning.is_gain else column.meaning.volts)
        if (phase := self.find(name, "phase")) is None:
            self.defect = (
                f"it has no phase for {name}; export that too, or if it is there, map it, like "
                f"--columns {name}_phase_deg=TITLE"
            )
            return level.astype(complex)
        return level * np.exp(1j * math.tau / self.turn(*phase) * phase[1])

    def pattern(
        self, first: RealArray, second: RealArray, values: ComplexArray, half_turn: float | None
    ) -> Pattern:
        positions, blocks = np.column_stack([first, second]), Blocks()
        found = self.find("frequency")
        if found is None or np.isnan(found[1]).all():
            blocks.add(positions, values)
            blocks.close(only_known(map(stated_frequency, self.heading.above)))
            return blocks.pattern(self.request, half_turn=half_turn)
        column, stated = found
        if not (np.isfinite(stated) & (stated > 0)).all():
            raise InputError(f"a cell of {shown(column.title)} is empty or not above zero; mend it")
        if not column.meaning.unit and stated.min() < _LEAST_BARE_HERTZ:
            raise self.ambiguous(column, "hz", "mhz", "ghz")
        order = np.argsort(stated, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(stated[order])) + 1):
            blocks.add(positions[rows], values[rows])
            blocks.close(scaled(stated[rows[0]], HERTZ_PER_UNIT[column.meaning.unit or "hz"]))
        return blocks.pattern(self.request, half_turn=half_turn)

    def not_understood(self) -> str:
        titles = ", ".join(map(shown, self.heading.unknown[:12]))
        return f" (titles not understood: {titles})" if titles else ""

    def no_field(self, example: str) -> InputError:
        return InputError(
            f"its titles name no field{self.not_understood()}; map them, like "
            f"--columns {example}_re=TITLE, with _im, or _mag or _db with _phase_deg"
        )

    def on_plane(self) -> PlaneSamples:
        z = self.keep_level("z")
        if not (names := [name for name in ("e_x", "e_y") if self.has(name)]):
            raise self.no_field("e_x")
        bars = {f"{name}_error": found[1] for name in names if (found := self.find(name, "error"))}
        values = np.column_stack([*map(self.component, names), *bars.values()])
        names += bars
        pattern = self.pattern(self.metres("y"), self.metres("x"), values, None)
        return plane_samples(self.request, pattern, names, z=z, defect=self.defect)

    def radius(self) -> float | None:
        if (radius := self.keep_level("radius")) is not None:
            return radius
        regions = {column.meaning.region for column in self.heading.columns}
        if "far" in regions and "near" not in regions:
            return None
        radius = only_known(map(stated_radius, self.heading.above))
        is_near = "near" in regions or not math.isnan(radius)
        return radius if is_near else self.request.radius

    def on_sphere(self) -> SphereSamples:
        radius = self.radius()
        (theta, phi), turns = zip(
            *((found[1], self.turn(*found)) for found in map(self.coordinate, ("theta", "phi"))),
            strict=True,
        )
        turn, phi = turns[0], phi * (turns[0] / turns[1])
        if all(column.meaning.quantity in COORDINATES for column in self.heading.columns):
            if self.heading.unknown or self.has("frequency"):
                raise self.no_field("e_theta")
            return neutral.plan(self.request, theta * (360 / turn), phi * (360 / turn), radius)
        names, basis = self.basis()
        values = np.column_stack(
            [self.component(name) if self.has(name) else theta * math.nan for name in names]
        )
        if "e_z" in names:
            angles = (angle * (math.tau / turn) for angle in (theta, phi))
            values = np.column_stack(from_cartesian(values, *angles))
        pattern = self.pattern(theta, phi, values, turn / 2)
        return sphere_samples(
            self.request, pattern, basis=basis, radius=radius, turn=turn, defect=self.defect
        )

    def basis(self) -> tuple[Sequence[str], Basis]:
        complete = [choice for choice in _COMPONENT_SETS if all(map(self.has, choice[0]))]
        with_phase = [
            (names, basis)
            for names, basis in complete
            if all(self.find(name, "phase") or self.find(name, "im") for name in names)
        ]
        for names, basis in with_phase or complete:
            if basis is Basis.CIRCULAR and any(
                column.meaning.is_ludwig and column.meaning.quantity in names
                for column in self.heading.columns
            ):
                basis = Basis.CIRCULAR_LUDWIG3
            return names, basis
        for names, _ in _COMPONENT_SETS:
            if len(names) == 2 and any(map(self.has, names)):
                lacking = next(name for name in names if not self.has(name))
                self.defect = (
                    f"it lacks the component {lacking}; add its columns, or if they are there, "
                    f"map them, like --columns {lacking}_re=TITLE"
                )
                return names, Basis.THETA_PHI
        raise self.no_field("e_theta")
