"""The printed output of nec2c: radiation patterns, and near electric fields from NE cards."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.meaning import Medium
from fieldfold.fields.polarisation import from_cartesian
from fieldfold.formats.assembly import plane_samples, sphere_samples
from fieldfold.formats.blocks import first_occurrences, pattern_of
from fieldfold.formats.interface import Format, Request, Samples
from fieldfold.formats.limits import MAX_DATA_SETS
from fieldfold.formats.rounding import stepped_angles
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.free_text import in_hertz
from fieldfold.formats.text.numbers import DECIMAL, from_polar, parse_line
from fieldfold.parameters import option

_CARD = re.compile(r"[* ]*DATA CARD NO[:.] *\d+ +([A-Z]{2}) (.*)")
_FREQUENCY = re.compile(r"FREQUENCY *[:=] *(\d{1,9}\.\d{1,20}(?:E[-+]\d{1,3})?) *MHZ")
_TITLE = re.compile(r"-[- ]{4,}([A-Z][A-Z ]*[A-Z]) [- ]+")
_RANGE_FACTOR = re.compile(rf"EXP\(-JKR\)/R[:=] *({DECIMAL}) +AT PHASE:? *({DECIMAL})")
_OUTPUT_CARDS = {"RP", "NE", "NH", "FR", "XQ", "EN", "PT", "PQ", "PL", "CP"}
_SENSES = ("LINEAR", "RIGHT", "LEFT")
_HORIZON = 90.01
"""In degrees, with the rounding of a table's two decimals."""
_ENVIRONMENTS = {"FREE SPACE": Medium.FREE_SPACE, "PERFECT GROUND": Medium.PERFECT_GROUND}
_FIRST_CLIFF_MODE = 2
"""From this mode of an RP card on, the far field is reflected by a cliff or a wire screen."""


@dataclass(frozen=True)
class _Surface:
    """Where a field is, and for which of the solutions at a frequency."""

    kind: str
    level: float
    """The radius or z; infinite in the far field."""
    case: int
    medium: Medium


@dataclass
class _Table:
    """One card's results at the frequencies for which it ran."""

    positions: RealArray
    values: dict[float, ComplexArray] = field(default_factory=dict)


def recognises(head: list[str]) -> bool:
    """The banner."""
    return any("NUMERICAL ELECTROMAGNETICS CODE" in line.upper() for line in head[:20])


def read(text: Text, request: Request) -> Samples:
    """Read the far field, or the near field that the radius or the part names."""
    listing = _Listing(text, request)
    listing.read()
    # Cards for one surface and the same frequencies are pieces of one pattern.
    groups: dict[tuple[_Surface, tuple[float, ...]], list[_Table]] = {}
    for (surface, _), table in listing.tables.items():
        groups.setdefault((surface, tuple(table.values)), []).append(table)
    if not groups:
        raise InputError(
            "it holds no radiation pattern and no near electric field; "
            "add an RP or NE card to the deck and run it again"
        )
    keys = list(groups)
    names = [listing.describe(*key, groups[key]) for key in keys]
    wanted = [key for key in keys if request.asks_for_radius(key[0].level)]
    if request.radius is None:
        wanted = [key for key in keys if key[0].kind == "far"]
    is_settled = request.part is None and len(wanted) == 1
    chosen = keys.index(wanted[0]) if is_settled else request.choose(names)
    if len(keys) > 1:
        others = [f"{n + 1}: {name}" for n, name in enumerate(names[:9]) if n != chosen]
        request.note(f"{option('part')} reads its other data sets ({'; '.join(others)})")
    surface, blocks = keys[chosen][0], _joined(groups[keys[chosen]])
    request.state_medium(surface.medium)
    listing.tables.clear()
    groups.clear()
    if surface.kind == "plane":
        return plane_samples(request, pattern_of(request, blocks, half_turn=None), z=surface.level)
    radius = None if surface.kind == "far" else surface.level
    return sphere_samples(request, pattern_of(request, blocks), radius=radius)


def _joined(tables: list[_Table]) -> Iterator[tuple[float, RealArray, ComplexArray]]:
    """The rows of all tables at each frequency. The tables are emptied, to free their memory."""
    positions = np.concatenate([table.positions for table in tables])
    kept = first_occurrences(positions) if len(tables) > 1 else slice(None)
    for frequency in list(tables[0].values):
        values = np.concatenate([table.values.pop(frequency) for table in tables])
        yield frequency, positions[kept], values[kept]


class _Listing:
    """Follows a run from card to card and keeps the tables that it prints."""

    def __init__(self, text: Text, request: Request) -> None:
        self.text, self.request = text, request
        self.tables: dict[tuple[_Surface, int], _Table] = {}
        self.cards: dict[str, list[float]] = {}
        self.frequency = math.nan
        self.medium = Medium.FREE_SPACE
        self.changes = 0
        self.wave = ""
        self.cases: dict[float, dict[tuple[int, str], int]] = {}
        self.waves: dict[int, str] = {}

    def read(self) -> None:
        """Go through the whole file."""
        for line in map(str.upper, self.text):
            if card := _CARD.match(line):
                self._take_card(card[1], card[2])
            elif frequency := _FREQUENCY.fullmatch(line):
                self.frequency = self._exact_frequency(float(frequency[1]))
            elif line.startswith("PLANE WAVE") and "EX" in self.cards:
                direction = line.split(", ETA")[0].lower().replace(" - ", " from ")
                self.wave = " ".join(direction.split())
                self.request.note("the field is the scattered part, for a plane wave of 1 V/m")
            elif title := _TITLE.fullmatch(line):
                self._take_section(title[1])
        if self.tables and "EN" not in self.cards:
            self.request.warn("the run did not reach its EN card, so frequencies may be missing")

    def describe(
        self, surface: _Surface, frequencies: tuple[float, ...], tables: list[_Table]
    ) -> str:
        """A data set's name in a list of choices."""
        where = {"far": "far field", "sphere": "near field at radius", "plane": "near field at z"}
        words = [where[surface.kind] + ("" if surface.kind == "far" else f" {surface.level:g} m")]
        if len(self.waves) > 1:
            words.append(self.waves[surface.case] or f"solution {surface.case + 1}")
        points = sum(len(table.positions) for table in tables)
        return ", ".join([*words, f"{len(frequencies)} x {points} samples"])

    def _take_card(self, name: str, fields: str) -> None:
        numbers = parse_line(fields) or []
        if len(numbers) != 10 or not all(abs(number) < 1e30 for number in numbers):
            raise self.text.unexpected(f"the ten numbers of the {name} card", fields)
        self.cards[name] = numbers
        self.changes += name not in _OUTPUT_CARDS
        if name == "EX":
            self.wave = ""
        elif name == "FR":
            self.frequency = math.nan

    def _take_section(self, title: str) -> None:
        if title == "STRUCTURE SPECIFICATION":
            self.changes += 1
        elif title == "ANTENNA ENVIRONMENT":
            environment = self.text.line("the environment").upper()
            self.medium = _ENVIRONMENTS.get(environment, Medium.REAL_GROUND)
        elif title == "RADIATION PATTERNS":
            self._take_far_field()
        elif title == "NEAR ELECTRIC FIELDS":
            self._take_near_field()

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
            # Five printed digits are off by at most 5e-5; the limit allows a tenth more.
            for exact in (start if math.isnan(following) else following, start, candidate):
                if abs(exact - printed) <= 5.6e-5 * 10 ** math.floor(math.log10(printed)):
                    return in_hertz(f"{exact:.13g}", "MHz")
        return in_hertz(printed, "MHz")

    def _card(self, name: str) -> list[float]:
        if name not in self.cards or math.isnan(self.frequency):
            raise self.text.error(
                f"no {name} card and frequency precede this table; give nec2c's whole output"
            )
        return self.cards[name]

    def _counts(self, values: list[float]) -> list[int]:
        return [max(1, self.text.count(value, "a card's count", least=0)) for value in values]

    def _require_rows(self, found: int, expected: int) -> None:
        if found != expected:
            raise self.text.error(
                f"the table that ends here has {found:,} rows where its card calls for "
                f"{expected:,}; the output is cut short or damaged, so run nec2c again"
            )

    def _take_far_field(self) -> None:
        card = self._card("RP")
        rings, columns = self._counts(card[1:3])
        if card[3] % 10 == 2:
            return  # only the average gain is printed
        header = self.text.header(lambda line: "VOLTS" in line.upper(), "the table's units")
        self.text.require_size(rings, 1)
        theta = stepped_angles(card[4], card[6], rings)
        theta = theta[theta <= _HORIZON] if self.medium.has_ground else theta
        self.text.require_size(len(theta) * columns, 11)
        if not len(theta):
            return
        factor = 1 + 0j
        if match := _RANGE_FACTOR.search(" ".join(header).upper()):
            factor = complex(from_polar(np.array(float(match[1])), np.array(float(match[2]))))
            factor = factor / abs(factor) / card[8] if factor and card[8] else factor
            self.request.note("the factor exp(-jkr)/r of the RP card's range was taken out")
        positions = np.stack(np.meshgrid(theta, stepped_angles(card[5], card[7], columns)), -1)
        positions = positions.reshape(-1, 2)
        values = np.empty((len(positions), 2), complex)
        found = 0
        for rows in self.text.rows_until_text(11, drop=_SENSES):
            span, found = slice(found, found + len(rows)), found + len(rows)
            if found <= len(positions):
                self._require_positions(rows[:, :2], positions[span], 0.0051)
                values[span] = from_polar(rows[:, 7::2], rows[:, 8::2]) / factor
        self._require_rows(found, len(positions))
        medium = self.medium
        if medium.has_ground:
            above = np.cos(np.radians(positions[:, 0])) >= math.cos(math.radians(_HORIZON))
            positions, values = positions[above], values[above]
            medium = Medium.REAL_GROUND if card[0] >= _FIRST_CLIFF_MODE else medium
        self._keep("far", math.inf, medium, positions, values)

    def _require_positions(self, printed: RealArray, expected: RealArray, rounding: float) -> None:
        if not (abs(printed - expected) <= rounding + 1e-4 * abs(expected).max()).all():
            raise self.text.error(
                "the positions in the rows up to here are not those of their card; "
                "the output is damaged, so run nec2c again"
            )

    def _take_near_field(self) -> None:
        card = self._card("NE")
        counts = self._counts(card[1:4])
        self.text.header(lambda line: "VOLTS" in line.upper(), "the table's units")
        self.text.require_size(math.prod(counts), 9)
        rows = np.concatenate([np.empty((0, 9)), *self.text.rows_until_text(9)])
        self._require_rows(len(rows), math.prod(counts))
        rows = rows.reshape(*counts[::-1], 9)
        for kind, level, positions, values in self._surfaces(card, counts, rows):
            self._keep(kind, level, self.medium, positions.reshape(-1, 2), values.reshape(-1, 2))

    def _surfaces(
        self, card: list[float], counts: list[int], rows: RealArray
    ) -> Iterator[tuple[str, float, RealArray, ComplexArray]]:
        """The rows print positions to 0.1 mm only, so they are taken from the card."""
        fields = from_polar(rows[..., 3::2], rows[..., 4::2])
        axes = [card[4 + n] + card[7 + n] * np.arange(counts[n]) for n in range(3)]
        if card[0] == 0:
            z, y, x = np.meshgrid(*axes[::-1], indexing="ij")
            self._require_positions(rows[..., :3], np.stack([x, y, z], -1), 1e-4)
            for n, level in enumerate(axes[2]):
                yield "plane", level, np.stack([y[n], x[n]], -1), fields[n, ..., :2]
            return
        phi, theta = np.meshgrid(
            *(stepped_angles(card[4 + n], card[7 + n], counts[n]) for n in (1, 2))
        )
        angles = np.radians(theta), np.radians(phi)
        for n, radius in enumerate(axes[0]):
            self._require_positions(rows[:, :, n, :3], radius * unit_vectors(*angles)[0], 1e-4)
            values = np.stack(from_cartesian(fields[:, :, n], *angles), -1)
            above = (np.cos(angles[0]) > -1e-9) | (not self.medium.has_ground)
            yield "sphere", radius, np.stack([theta, phi], -1)[above], values[above]

    def _keep(
        self, kind: str, level: float, medium: Medium, positions: RealArray, values: ComplexArray
    ) -> None:
        if not len(positions):
            return
        cases = self.cases.setdefault(self.frequency, {})
        case = cases.setdefault((self.changes, self.wave), len(cases))
        self.waves.setdefault(case, self.wave)
        key = _Surface(kind, float(f"{level:.12g}"), case, medium), hash(positions.tobytes())
        self.tables.setdefault(key, _Table(positions)).values[self.frequency] = values
        if len(self.tables) > MAX_DATA_SETS:
            raise self.text.error(f"it holds over {MAX_DATA_SETS:,} data sets; run fewer at once")


FORMATS = [Format("nec", read, recognises, aliases=("out",))]
