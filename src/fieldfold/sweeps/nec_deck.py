"""A NEC deck as nec2c runs it, and the deck that solves the same antenna at one frequency.

What a card means depends on those before it. A group of EX, LD or network cards replaces the last
such group, and an NE card waits for the next RP or XQ if there are several frequencies. Changing
only the FR cards could therefore change the antenna. So the deck is followed as nec2c would, and
each solution that prints a field is written out again in full.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.files import PathLike, open_input
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.numbers import DECIMAL

_LINE_LENGTH = 132
"""nec2c takes the rest of a longer line for another card."""
_NEC_SPEED = 299.8
"""NEC's speed of light in metres times MHz, and so the frequency of a deck with no FR card."""
_GEOMETRY = {"GA", "GC", "GE", "GH", "GM", "GR", "GS", "GW", "GX", "SC", "SM", "SP"}
_GROUPS = {"EX": "sources", "LD": "loads", "NT": "networks", "TL": "networks"}
_SETTINGS = {"GN", "GD", "EK", "KH"}
_PRINTING = {"PT", "PQ", "PL"}
"""These three are the only cards that can stand within a group."""
_CONTROL = {*_GROUPS, *_SETTINGS, *_PRINTING, "FR", "RP", "NE", "NH", "XQ", "CP", "NX"}


@dataclass(frozen=True)
class Card:
    """A line of a deck, with its name in capitals."""

    text: str
    line: int = field(default=0, compare=False)

    @property
    def name(self) -> str:
        """Its first two letters."""
        return self.text[:2]

    @property
    def numbers(self) -> list[float]:
        """The ten numbers of a card that follows the geometry; zero where they are left out."""
        return [*map(float, re.findall(DECIMAL, self.text[2:])), *[0.0] * 10][:10]


@dataclass(frozen=True)
class Solution:
    """An antenna, what drives it, and the cards that ask for its field.

    Attributes:
        settings: the cards on the ground and on the kernel, in their order.
        requests: RP, NE and XQ cards.
    """

    geometry: tuple[Card, ...] = ()
    settings: tuple[Card, ...] = ()
    loads: tuple[Card, ...] = ()
    networks: tuple[Card, ...] = ()
    sources: tuple[Card, ...] = ()
    requests: tuple[Card, ...] = ()

    @property
    def antenna(self) -> "Solution":
        """The part that fixes the matrix, which is all but the sources and the requests."""
        return replace(self, sources=(), requests=())


def read_deck(path: PathLike, *, appended: Iterable[Card] = ()) -> list[Solution]:
    """The solutions of a deck that print an electric field, in their order.

    The `appended` cards are run after its own.
    """
    with open_input(path) as stream:
        data = stream.read()
    is_wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    lines = [line.rstrip(" \t\x1a") for line in re.split(r"\r\n|\r|\n", text)]
    indented = [n for n, line in enumerate(lines, 1) if _is_indented_card(line)]
    skipped = "nec2c skips a card that starts with a space"
    skipped += f", like that on line {indented[0]}" if indented else ""
    run = _Run()
    try:
        for card in chain(_cards(lines), appended):
            run.take(card)
        solutions = run.finish()
    except InputError as error:
        hint = f" ({skipped})" if indented else ""
        joint = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"{path}{joint}{error}{hint}") from None
    if indented:
        warn(InputWarning, f"{Path(path).name}: {skipped}, and so does the sweep")
    return solutions


def port_solutions(solutions: list[Solution], path: PathLike) -> list[Solution]:
    """A solution for each segment that the deck feeds, with 1 V there and no other source.

    A deck that already feeds one segment at a time, and changes the loads between, is kept.
    """
    sources = [card for solution in solutions for card in solution.sources]
    if other := next((card for card in sources if card.numbers[0] != 0), None):
        raise InputError(
            f"{path}, line {other.line}: a port is a voltage source of type 0, and this EX card "
            "is another kind of source"
        )
    if len({solution.antenna for solution in solutions}) > 1:
        if any(len(solution.sources) != 1 for solution in solutions):
            raise InputError(
                f"{path}: its loads, ground or geometry change between its runs, so it has no "
                "single set of ports; keep one antenna in the deck"
            )
        return solutions
    requests = tuple(dict.fromkeys(card for solution in solutions for card in solution.requests))
    feeds = dict.fromkeys("EX 0 {:.0f} {:.0f} 0 1 0".format(*card.numbers[1:3]) for card in sources)
    return [replace(solutions[0], sources=(Card(feed),), requests=requests) for feed in feeds]


def deck_text(solutions: Iterable[Solution], frequency: float) -> str:
    """A deck that runs these solutions at `frequency` in Hz. One matrix serves many sources."""
    lines: list[str] = []
    antenna = None
    for solution in solutions:
        if solution.antenna != antenna:
            lines += ["NX"] * (antenna is not None)
            antenna = solution.antenna
            lines += ["CE", *(card.text for card in antenna.geometry)]
            lines.append(f"FR 0 1 0 0 {frequency / 1e6:.15g} 0")
            lines += [card.text for card in (*antenna.settings, *antenna.loads, *antenna.networks)]
        lines += [card.text for card in (*solution.sources, *solution.requests)]
    return "\n".join([*lines, "EN", ""])


def _is_indented_card(line: str) -> bool:
    card = re.match(r" \s*([A-Za-z]{2})[\s,]+[-+.\d]", line)
    return card is not None and card[1].upper() in _GEOMETRY | _CONTROL


def _cards(lines: list[str]) -> Iterator[Card]:
    """The cards up to the end of the run, without comments."""
    for number, line in enumerate(lines, 1):
        name = line[:2].upper()
        if not line or line[0] in " #" or name in ("CM", "CE"):
            continue
        if name in ("EN", "XT"):
            return
        if name == "SY":
            raise InputError(
                f"line {number}: nec2c does not know the SY cards of 4nec2; expand the symbols "
                "first, so that every card holds plain numbers"
            )
        if name not in _GEOMETRY | _CONTROL:
            raise InputError(
                f"line {number}: {quote(line)} starts with no card that nec2c runs; correct it, "
                "or put # before a comment"
            )
        if len(line) > _LINE_LENGTH:
            raise InputError(
                f"line {number}: nec2c reads only {_LINE_LENGTH} characters of a card; shorten it"
            )
        yield Card(name + line[2:], number)


class _Run:
    """The state of nec2c as it goes through a deck."""

    def __init__(self) -> None:
        self._solutions: list[Solution] = []
        self._asked: set[Solution] = set()
        self._start_structure()

    def _start_structure(self) -> None:
        self._state = Solution()
        self._geometry: list[Card] = []
        self._previous = ""
        self._frequencies = Card(f"FR 0 1 0 0 {_NEC_SPEED}")
        self._waiting: Card | None = None

    def take(self, card: Card) -> None:
        """Follow one card."""
        name = card.name
        if name == "FR":
            self._frequencies = card
        elif (name in _GEOMETRY) == bool(self._state.geometry):
            place = "after" if name in _GEOMETRY else "before"
            raise InputError(
                f"line {card.line}: this {name} card stands {place} the GE card that ends the "
                "geometry; move it"
            )
        elif name in _GEOMETRY:
            self._geometry.append(card)
            if name == "GE":
                self._state = Solution(tuple(self._geometry))
        elif name in _GROUPS:
            self._add_to_group(card)
        elif name in _SETTINGS:
            others = (setting for setting in self._state.settings if setting != card)
            self._state = replace(self._state, settings=(*others, card))
        elif name == "NX":
            self._ask()
            self._start_structure()
        elif name in ("NE", "NH"):
            self._waiting = card
            if self._frequencies.numbers[1] <= 1:
                self._solve()
        elif name == "RP" or (name == "XQ" and card.numbers[0]):
            self._solve(card)
        elif name == "XQ":
            # Straight after a change to the antenna, XQ solves for the currents alone.
            self._solve(with_fields=self._previous in ("NE", "NH", "GD"))
        if name not in _PRINTING:
            self._previous = name

    def finish(self) -> list[Solution]:
        """The solutions, with that of an NE card which is still waiting."""
        self._ask()
        if not self._solutions:
            raise InputError(
                "an NEC deck needs a GE card, and an RP or NE card that asks for the field"
            )
        if not any(solution.sources for solution in self._solutions):
            raise InputError("nothing drives the antenna; put an EX card before the RP or NE card")
        return self._solutions

    def _add_to_group(self, card: Card) -> None:
        group = _GROUPS[card.name]
        cards = (*getattr(self._state, group), card)
        if _GROUPS.get(self._previous) != group:
            only_clears = group != "sources" and card.numbers[group == "networks"] == -1
            cards = () if only_clears else (card,)
        self._state = replace(self._state, **{group: cards})

    def _solve(self, *requests: Card, with_fields: bool = True) -> None:
        kind, count, _, _, first, step = self._frequencies.numbers[:6]
        settings = (_with_conductivity(card, first) for card in self._state.settings)
        self._state = replace(self._state, settings=tuple(settings))
        if with_fields:
            self._ask(*requests)
        steps = max(count, 1) - 1
        try:
            last = first * step**steps if kind == 1 else first + step * steps
        except OverflowError:
            last = first
        self._frequencies = Card(f"FR 0 1 0 0 {last}")

    def _ask(self, *requests: Card) -> None:
        """Record the requests, and a waiting NE card, unless they were made of this antenna."""
        if self._waiting and self._waiting.name == "NE":
            requests = (self._waiting, *requests)
        self._waiting = None
        for request in requests:
            if (solution := replace(self._state, requests=(request,))) in self._asked:
                continue
            self._asked.add(solution)
            if self._solutions and replace(self._solutions[-1], requests=()) == self._state:
                solution = replace(solution, requests=(*self._solutions.pop().requests, request))
            self._solutions.append(solution)


def _with_conductivity(card: Card, megahertz: float) -> Card:
    """A negative conductivity is an imaginary permittivity, but only at the first frequency."""
    numbers = card.numbers
    if card.name != "GN" or numbers[5] >= 0 or megahertz <= 0:
        return card
    numbers[5] *= -megahertz / (59.96 * _NEC_SPEED)
    return replace(card, text=" ".join(["GN", *(f"{number:.10g}" for number in numbers)]))
