"""Quantities from a table's columns, with their units settled and their parts joined."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat, Defect, Fault
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.formats.assembly import (
    VOLTS_PER_ROOT_WATT,
)
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.heading import Column, Heading
from fieldfold.formats.tables.titles import COORDINATES
from fieldfold.formats.text.cursor import shown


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

    def has(self, quantity: str) -> bool:
        """Whether a column gives `quantity`, or a part of it."""
        return any(column.meaning.quantity == quantity for column in self.heading.columns)

    def is_empty(self, quantity: str) -> bool:
        """Whether `quantity` has columns, but no number in any of them."""
        own = [column.meaning.quantity == quantity for column in self.heading.columns]
        return any(own) and bool(np.isnan(self.rows[:, own]).all())

    def find(self, quantity: str, part: str = "") -> tuple[Column, RealArray] | None:
        """The one column that gives this part of `quantity`, and its values."""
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
        """As `find`, for a column that is known to be there."""
        found = self.find(quantity)
        assert found is not None
        return found

    def ambiguous(self, column: Column, *units: str) -> InputError:
        """The error for a column that may be in any of `units`."""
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
        """A column of lengths."""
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
        """A field component, from its real and imaginary parts or its level and phase."""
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
            self.request.state(Caveat.GAINS)
        level = level * (VOLTS_PER_ROOT_WATT if column.meaning.is_gain else column.meaning.volts)
        if (phase := self.find(name, "phase")) is None:
            self.defect = Defect(
                f"it has no phase for {name}; export that too, or if it is there, map it, like "
                f"--columns {name}_phase_deg=TITLE",
                Fault.NO_PHASE,
            )
            return level.astype(complex)
        return level * np.exp(1j * math.tau / self.turn(*phase) * phase[1])

    def not_understood(self) -> str:
        """The unknown titles, as the end of a message."""
        titles = ", ".join(map(shown, self.heading.unknown[:12]))
        return f" (titles not understood: {titles})" if titles else ""
