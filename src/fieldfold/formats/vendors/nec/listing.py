"""A NEC run, followed from card to card: which solution each printed table belongs to."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.meaning import Medium
from fieldfold.formats.limits import MAX_DATA_SETS
from fieldfold.formats.ports.nec_ports import Circuits
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.free_text import in_hertz
from fieldfold.formats.text.numbers import DECIMAL, parse_line
from fieldfold.formats.vendors.nec import field_rows
from fieldfold.formats.vendors.nec.excitation import (
    Card,
    Excitation,
    PlaneWave,
    VoltageSources,
    excitation_of,
    wave_count,
)
from fieldfold.formats.vendors.nec.field_rows import Rows, Shape

_CARD = re.compile(r"[* ]*DATA CARD N[O0][:.] *\d+ +([A-Z]{2}) (.*)")  # nec2++ prints a zero
_PRINTED = r"(\d{1,9}\.\d{1,20}(?:E[-+]\d{1,3})?)"
_FREQUENCY = re.compile(rf"FREQUENCY *[:=] *{_PRINTED} *MHZ")
_WAVELENGTH = re.compile(rf"WAVELENGTH *[:=] *{_PRINTED} *M")
_WAVE = re.compile(rf"PLANE WAVE.*?THETA[:=] *({DECIMAL}).*?PHI[:=] *({DECIMAL})")
_BUDGET = re.compile(rf"(INPUT|RADIATED) POWER *= *({DECIMAL}) *WATTS")
_TITLE = re.compile(r"-[- ]{4,}([A-Z][A-Z ]*[A-Z]) [- ]+")
_EXECUTING_CARDS = {"RP", "NE", "NH", "XQ"}
_PRINTING_CARDS = {"PT", "PQ", "PL"}
"""After any card but these, an EX card replaces the sources and does not add to them."""
_OUTPUT_CARDS = _EXECUTING_CARDS | _PRINTING_CARDS | {"FR", "EN", "CP"}
_XQ_CUTS = {1: (1, 0.0), 2: (1, 90.0), 3: (2, 0.0)}
"""The count and first phi of the cuts that an XQ card prints, with theta from 0 to 90 degrees."""
_ENVIRONMENTS = {"FREE SPACE": Medium.FREE_SPACE, "PERFECT GROUND": Medium.PERFECT_GROUND}
_UNREAD = {
    "RADIATED FIELDS NEAR GROUND": "its ground wave (RP 1) is not read",
    "NEAR MAGNETIC FIELDS": "its near magnetic field (NH) is not read",
}
_NEC2_SPEED, _NEC2PP_SPEED = 299.8e6, 1 / math.sqrt(4e-7 * math.pi * 8.854e-12)
"""The speed of light in NEC-2 and nec2c, and the one that follows from the constants of nec2++."""


@dataclass(frozen=True)
class Case:
    """One of the solutions at a frequency. Solutions of one case at all frequencies are a band.

    Attributes:
        structure: counts the different geometries of a deck with NX cards, from 0.
        repeat: counts the solutions at a frequency that differ in other cards, such as loads.
    """

    structure: int
    excitation: Excitation
    repeat: int


@dataclass
class Table:
    """One card's results on one surface, at the frequencies for which it ran.

    Attributes:
        solved_again: frequencies at which a later solution took the place of an earlier one.
        watts: the accepted and radiated power of each solution, where its budget is printed.
    """

    positions: RealArray
    values: dict[float, ComplexArray] = field(default_factory=dict)
    watts: dict[float, dict[str, float]] = field(default_factory=dict)
    had_range: bool = False
    solves: dict[float, int] = field(default_factory=dict)
    solved_again: set[float] = field(default_factory=set)


@dataclass(frozen=True)
class DataSet:
    """The tables of one case on one surface at the same frequencies: the pieces of one pattern."""

    shape: Shape
    level: float
    """The radius or z; infinite in the far field."""
    medium: Medium
    case: Case
    frequencies: tuple[float, ...] = ()
    tables: list[Table] = field(default_factory=list, compare=False)


class Listing:
    """Follows a run and keeps the tables that it prints.

    Attributes:
        cards: the last card of each name.
        sources: the EX cards that are in force.
        frequency, medium, excitation: those of the solution that is being printed.
        circuits: the sources, loads and currents of the solutions that one segment feeds.
        unread: a sentence for each kind of result that is passed over.
    """

    def __init__(self, text: Text) -> None:
        self.text = text
        self.cards: dict[str, Card] = {}
        self.sources: list[Card] = []
        self.frequency = math.nan
        self.medium = Medium.FREE_SPACE
        self.excitation: Excitation = VoltageSources()
        self.circuits = Circuits()
        self.unread: dict[str, None] = {}
        self._tables: dict[tuple[DataSet, int], Table] = {}
        self._speeds = [_NEC2_SPEED, _NEC2PP_SPEED, SPEED_OF_LIGHT]
        self._geometries: dict[int, int] = {}
        self._structure = self._changes = self._solves = 0
        self._repeats: dict[tuple[float, int, Excitation], dict[int, int]] = {}
        self._previous = [""]
        self._watts: dict[str, float] = {}
        self._printed: Counter[str] = Counter()

    def read(self) -> None:
        """Go through the whole file."""
        sections: dict[str, Callable[[], None]] = {
            "COMMENTS": self._take_comments,
            "STRUCTURE SPECIFICATION": self._take_structure,
            "ANTENNA ENVIRONMENT": self._take_environment,
            "RADIATION PATTERNS": lambda: self._take_table("RP", field_rows.far_field),
            "NEAR ELECTRIC FIELDS": lambda: self._take_table("NE", field_rows.near_field),
        }
        for line in map(str.upper, self.text):
            if line[0].isdigit():
                self.circuits.take_row(line)
            elif card := _CARD.match(line):
                self._take_card(card[1], card[2])
            elif frequency := _FREQUENCY.fullmatch(line):
                self._take_frequency(float(frequency[1]))
            elif wave := _WAVE.match(line):
                self._take_wave(float(wave[1]), float(wave[2]))
            elif budget := _BUDGET.match(line):
                self._watts["accepted" if budget[1] == "INPUT" else "radiated"] = float(budget[2])
            elif title := _TITLE.fullmatch(line):
                self.circuits.take_title(title[1])
                if title[1] in sections:
                    sections[title[1]]()
                elif title[1] in _UNREAD:
                    self.unread[_UNREAD[title[1]]] = None
            elif "(NEC2++)" in line:
                self._speeds.sort(key=lambda speed: speed != _NEC2PP_SPEED)

    @property
    def is_finished(self) -> bool:
        """Whether the run reached the end of its deck."""
        return "EN" in self.cards

    @property
    def speed_of_light(self) -> float:
        """The one that the program used, as its name and its printed wavelengths show."""
        return self._speeds[0]

    @property
    def case(self) -> Case:
        """The case of the solution that is being printed."""
        repeats = self._repeats.setdefault((self.frequency, self._structure, self.excitation), {})
        repeat = repeats.setdefault(self._changes, len(repeats))
        return Case(self._structure, self.excitation, repeat)

    def data_sets(self) -> list[DataSet]:
        """Hand over all tables, in the order in which they were first printed."""
        groups: dict[DataSet, DataSet] = {}
        for (surface, _), table in self._tables.items():
            key = replace(surface, frequencies=tuple(table.values), tables=[])
            groups.setdefault(key, key).tables.append(table)
        self._tables = {}
        return list(groups)

    def _take_comments(self) -> None:
        """Comments are free text, so only a title with its own next line ends them."""
        while self.text.peek() is not None and not self._is_card_next():
            title = _TITLE.fullmatch(self.text.line("a comment").upper())
            if title and "COORDINATES MUST BE" in (self.text.peek() or "").upper():
                self._take_structure()
                return

    def _is_card_next(self) -> bool:
        card = _CARD.match((self.text.peek() or "").strip().upper())
        return card is not None and len(parse_line(card[2]) or []) == 10

    def _take_structure(self) -> None:
        lines = []
        while (line := self.text.peek()) is not None and not _CARD.match(line.strip().upper()):
            if _FREQUENCY.fullmatch(line.strip().upper()):
                break
            lines.append(self.text.line("the structure"))
        self.circuits.take_structure(lines)
        geometry = hash(tuple(lines))
        self._structure = self._geometries.setdefault(geometry, len(self._geometries))
        self._changes += 1
        self.cards, self.sources, self.excitation = {}, [], VoltageSources()

    def _take_environment(self) -> None:
        environment = self.text.line("the environment").upper()
        self.medium = _ENVIRONMENTS.get(environment, Medium.REAL_GROUND)

    def _take_card(self, name: str, fields: str) -> None:
        card = parse_line(fields) or []
        if len(card) != 10 or not all(abs(number) < 1e30 for number in card):
            raise self.text.unexpected(f"the ten numbers of the {name} card", fields)
        self.cards[name] = card
        self.circuits.take_card(name, card)
        self._changes += name not in _OUTPUT_CARDS
        if name == "EX":
            self.sources = [*self.sources, card] if self._previous[-1] == "EX" else [card]
        elif name == "FR":
            self.frequency = math.nan
        elif name == "XQ" and card[0]:
            columns, phi = _XQ_CUTS.get(int(card[0]), _XQ_CUTS[1])
            self.cards["RP"] = [0, 91, columns, 0, 0, phi, 1, 90, 0, 0]
        elif self._has_run_through_waves:
            self.excitation = PlaneWave.of(self.cards["EX"], wave_count(self.cards["EX"]) - 1)
        if name not in _OUTPUT_CARDS:
            self.excitation = excitation_of(self.sources)
        if name not in _PRINTING_CARDS:
            self._previous = [*self._previous[-1:], name]
            self._printed.clear()

    @property
    def _counts_waves(self) -> bool:
        """A PT card for a receiving pattern leaves the waves unnamed, so they must be counted."""
        printing = self.cards.get("PT", [0] * 10)
        return isinstance(self.excitation, PlaneWave) and printing[0] > 0 and printing[2] != 0

    @property
    def _has_run_through_waves(self) -> bool:
        """Whether an XQ card has just solved for every wave, and left the currents of the last."""
        is_alone = self._previous[-1] == "XQ" and self._previous[0] not in _EXECUTING_CARDS
        return is_alone and self._counts_waves and not self._printed

    def _take_frequency(self, printed: float) -> None:
        self.frequency = self._exact_frequency(printed)
        self._solves += 1
        self._watts = {}
        self._printed.clear()
        self.excitation = excitation_of(self.sources)
        if wavelength := _WAVELENGTH.match((self.text.peek() or "").strip().upper()):
            metres = float(wavelength[1])
            self._speeds = [
                speed
                for speed in self._speeds
                if self.frequency and _rounds_to(speed / self.frequency, metres)
            ] or self._speeds

    def _exact_frequency(self, printed: float) -> float:
        """The frequency in Hz, from the FR card where it agrees, since that has more digits."""
        candidate = printed
        if (card := self.cards.get("FR")) and printed > 0:
            start, step = card[4:6]
            if card[0] != 1:
                candidate = start + (step * np.round((printed - start) / step) if step else 0)
            elif start > 0 and 0 < step != 1:
                candidate = start * step ** np.round(np.log(printed / start) / np.log(step))
            # Steps finer than the printed digits can only be told apart by counting.
            following = self.frequency / 1e6 * step if card[0] == 1 else self.frequency / 1e6 + step
            for exact in (start if math.isnan(following) else following, start, candidate):
                if _rounds_to(exact, printed):
                    return in_hertz(f"{exact:.13g}", "MHz")
        return in_hertz(printed, "MHz")

    def _take_wave(self, theta: float, phi: float) -> None:
        """The wave that the listing names, with the digits of its card."""
        if not isinstance(self.excitation, PlaneWave):
            return
        card = self.cards["EX"]
        steps = [
            int(np.clip(np.round((angle - start) / step), 0, max(count, 1) - 1)) if step else 0
            for angle, start, step, count in zip(
                (theta, phi), card[4:6], card[7:9], card[1:3], strict=True
            )
        ]
        self.excitation = PlaneWave.of(card, steps[0] + steps[1] * max(1, int(card[1])))

    def _take_table(self, name: str, read: Callable[[Text, Card, Medium], Iterator[Rows]]) -> None:
        if name not in self.cards or math.isnan(self.frequency):
            raise self.text.error(
                f"no {name} card and frequency precede this table; give nec2c's whole output"
            )
        if self._counts_waves and self._printed[name]:
            self.excitation = PlaneWave.of(self.cards["EX"], self._printed[name])
        self._printed[name] += 1
        for rows in read(self.text, self.cards[name], self.medium):
            if len(rows.positions):
                self._keep(rows)

    def _powers(self, medium: Medium) -> dict[str, float]:
        """NEC counts what a real ground absorbs as radiated, and has no power for other sources."""
        if not isinstance(self.excitation, VoltageSources):
            return {}
        return self._watts | ({"radiated": math.nan} if medium is Medium.REAL_GROUND else {})

    def _keep(self, rows: Rows) -> None:
        surface = DataSet(rows.shape, float(f"{rows.level:.12g}"), rows.medium, self.case)
        key = surface, hash(rows.positions.tobytes())
        table = self._tables.setdefault(key, Table(rows.positions))
        if table.solves.setdefault(self.frequency, self._solves) != self._solves:
            table.solved_again.add(self.frequency)
        table.values[self.frequency] = rows.values
        if isinstance(self.excitation, VoltageSources) and len(self.excitation.segments) == 1:
            self.circuits.keep((surface.case, self.frequency))
        table.watts[self.frequency] = self._powers(rows.medium)
        table.had_range |= rows.had_range
        if len(self._tables) > MAX_DATA_SETS:
            raise self.text.error(f"it holds over {MAX_DATA_SETS:,} data sets; run fewer at once")


def _rounds_to(exact: float, printed: float) -> bool:
    """Five printed digits are off by at most 5e-5; the limit allows a tenth more."""
    if not 0 < printed < math.inf:
        return False
    return abs(exact - printed) <= 5.6e-5 * 10 ** math.floor(math.log10(printed))
