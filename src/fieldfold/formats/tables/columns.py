"""Quantities from a table's columns, with their units settled and their parts joined."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat, Defect, Fault
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.formats.assembly import VOLTS_PER_ROOT_WATT
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.heading import Column, Heading
from fieldfold.formats.text.cursor import quote
from fieldfold.parameters import option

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
