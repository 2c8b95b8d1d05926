"""The ports of a NEC run that drives one segment after another.

A port is a segment with a voltage source. Its termination is the series resistance that an LD card
puts on that segment alone while the port is idle. Any reactance there belongs to the antenna, and
so do the loads of a segment to which a network is connected, since those lie behind the network.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.ports.array_samples import ArraySamples, list_ports
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.interface import Request
from fieldfold.formats.ports.terminations import embedded_patterns
from fieldfold.parameters import option

Card = tuple[float, ...]
_SERIES, _PARALLEL, _FIXED, _NO_LOADS = 0, 1, 4, -1
"""Values of an LD card's first number."""
_FEEDS, _NETWORKS, _CURRENTS = (
    "ANTENNA INPUT PARAMETERS",
    "STRUCTURE EXCITATION DATA AT NETWORK CONNECTION POINTS",
    "CURRENTS AND LOCATION",
)
_CIRCUIT_CARDS = {"LD": "LD", "NT": "NT", "TL": "NT", "GN": "GN", "GD": "GD", "EK": "EK"}
"""The cards that change the antenna. A run of cards of one group replaces the group's last run."""


@dataclass
class Solution:
    """The cards that were in force for one solve, and the rows of its tables of currents.

    The rows are kept as text, and parsed only if the run turns out to have ports.
    """

    cards: dict[str, tuple[Card, ...]]
    segments: list[str]
    rows: dict[str, list[str]] = field(default_factory=dict)

    def terminals(self, title: str) -> dict[int, tuple[complex, complex]]:
        """The voltage and current of each segment in a table of sources or of networks."""
        found = {}
        for row in self.rows.get(title, ()):
            with suppress(ValueError, IndexError):
                cells = _numbers(row.replace("*", " "))
                found[int(cells[1])] = complex(*cells[2:4]), complex(*cells[4:6])
        return found

    def currents(self, segments: Iterable[int]) -> ComplexArray:
        """The currents of some segments; NaN where a PT card has left them out."""
        found = dict.fromkeys(segments, complex(math.nan))
        for row in self.rows.get(_CURRENTS, ()):
            with suppress(ValueError):
                if (segment := int(row.split(None, 1)[0])) in found:
                    found[segment] = complex(*_numbers(row)[-4:-2])
        return np.array(list(found.values()))


def _numbers(row: str) -> list[float]:
    """Fixed columns leave no space in front of a minus sign."""
    return [float(word) for word in row.replace("-", " -").replace("E -", "E-").split()]


class Circuits:
    """What a listing says about the sources, loads and currents of each of its solutions.

    Attributes:
        solutions: by the listing's key for a solution, which holds its frequency.
    """

    def __init__(self) -> None:
        self.solutions: dict[Any, Solution] = {}
        self._cards: dict[str, tuple[Card, ...]] = {}
        self._segments: list[str] = []
        self._rows: dict[str, list[str]] = {}
        self._table: list[str] | None = None
        self._last_group = ""

    def take_structure(self, lines: list[str]) -> None:
        """Start again with the lines that describe a structure."""
        start = next((n for n, line in enumerate(lines) if "SEGMENTATION DATA" in line), len(lines))
        self._segments = [line for line in lines[start:] if line[0].isdigit()]
        self._cards, self._rows = {}, {}

    def take_card(self, name: str, card: list[float]) -> None:
        """Note a card."""
        if group := _CIRCUIT_CARDS.get(name, ""):
            earlier = self._cards.get(group, ()) if group == self._last_group else ()
            cards = (*earlier, tuple(card))
            is_cancelled = card[0] == _NO_LOADS if group == "LD" else group == "NT" and card[1] < 0
            self._cards = self._cards | {group: () if is_cancelled else cards}
        self._last_group, self._table = group, None

    def take_title(self, title: str) -> None:
        """Note the start of a section."""
        self._table = None
        if title in (_FEEDS, _NETWORKS, _CURRENTS):
            if title != _CURRENTS and _FEEDS in self._rows:
                self._rows = {}
            self._table = self._rows[title] = []

    def take_row(self, line: str) -> None:
        """Note a line that starts with a digit."""
        if self._table is not None:
            self._table.append(line)

    def keep(self, key: Any) -> None:
        """Keep the last solution, whose field has been printed."""
        self.solutions[key] = Solution(self._cards, self._segments, dict(self._rows))


class _Structure:
    """The segments' tags and centres."""

    def __init__(self, rows: list[str]) -> None:
        self.tags, self.centres = list[int](), list[list[float]]()
        with suppress(ValueError):
            for cells in map(_numbers, rows):
                if len(cells) != 12 or cells[0] != len(self.tags) + 1:
                    break  # the table of patches follows
                self.tags.append(int(cells[-1]))
                self.centres.append(cells[1:4])

    def segment(self, tag: float, number: float) -> int:
        """The absolute number, from 1, of a segment as a card names it; 0 if there is none."""
        if tag == 0:
            return int(number)
        tagged = [place for place, each in enumerate(self.tags, 1) if each == tag]
        return tagged[int(number) - 1] if 0 < number <= len(tagged) else 0


def _load(card: Card, frequency: float) -> tuple[float, complex]:
    """The resistance of a load that can be a termination, and its whole impedance."""
    resistance, second, third = card[4:7]
    if card[0] == _FIXED:
        return resistance, complex(resistance, second)
    s = 2j * math.pi * frequency
    if card[0] == _SERIES:
        return resistance, resistance + s * second + (1 / (s * third) if third else 0)
    admittance = (1 / resistance if resistance else 0) + (1 / (s * second) if second else 0)
    admittance += s * third
    return 0.0 if second or third else resistance, 1 / admittance if admittance else 0


class _Ports:
    """The fed segments of a run, and the loads on them."""

    def __init__(self, solutions: list[Solution]) -> None:
        self.structure = _Structure(solutions[0].segments)
        self.segments = [next(iter(each.terminals(_FEEDS)), 0) for each in solutions]
        if not all(0 < segment <= len(self.structure.tags) for segment in self.segments):
            raise InputError(
                "it lacks the tables of segments and of input parameters, from which its ports "
                f"are read; give the whole output, or pick one solution with {option('part')}"
            )
        self._networked = {
            self.structure.segment(*end)
            for card in solutions[0].cards.get("NT", ())
            for end in (card[0:2], card[2:4])
        }
        self._places: dict[Card, int | None] = {}

    def place_of(self, load: Card) -> int | None:
        """The port that an LD card terminates; None if it is a part of the antenna."""
        if load not in self._places:
            kind, tag, first, last = load[:4]
            if first == 0 and self.structure.tags.count(int(tag)) == 1:
                first = 1
            is_lumped = kind in (_SERIES, _PARALLEL, _FIXED) and last in (0, first)
            segment = self.structure.segment(tag, first) if is_lumped else 0
            is_port = segment in self.segments and segment not in self._networked
            self._places[load] = self.segments.index(segment) if is_port else None
        return self._places[load]

    def antenna(self, solution: Solution) -> dict[str, list[Card]]:
        """The cards of a solution but for the ports' loads."""
        kept = {
            group: sorted(card for card in cards if group != "LD" or self.place_of(card) is None)
            for group, cards in solution.cards.items()
        }
        return {group: cards for group, cards in kept.items() if cards}

    def state(self, solution: Solution, frequency: float) -> ComplexArray:
        """(4, N): each port's source voltage, current, load resistance and load impedance."""
        state = np.zeros((4, len(self.segments)), complex)
        state[1] = solution.currents(self.segments)
        networks, feeds = solution.terminals(_NETWORKS), solution.terminals(_FEEDS)
        for place, segment in enumerate(self.segments):
            if segment in feeds:
                state[:2, place] = feeds[segment]
            elif segment in self._networked:  # without its source, such a port is open
                state[:2, place] = networks.get(segment, [math.nan])[0], 0
        for load in solution.cards.get("LD", ()):
            if (port := self.place_of(load)) is not None:
                state[2:, port] += _load(load, frequency)
        return state


def ports_of(
    solutions: list[list[Solution]], samples_of: Callable[[int], Any], request: Request
) -> ArraySamples:
    """The array, from each port's solutions at its frequencies and a function for its field."""
    ports = _Ports([each[0] for each in solutions])
    if len(set(ports.segments)) < len(solutions) or any(
        ports.antenna(each[0]) != ports.antenna(solutions[0][0]) for each in solutions
    ):
        raise InputError(
            "its solutions are not the ports of one antenna, since they feed a segment twice or "
            f"differ in their ground, networks or loads; pick one with {option('part')}"
        )
    if len({len(each) for each in solutions}) > 1:
        raise InputError(
            "its ports are solved at different frequencies; repeat the FR card after each EX "
            f"card, since NEC runs through the band only once for each, or give {option('part')}"
        )
    fields: list[SphereSamples] = list(ArraySamples([*map(samples_of, range(len(solutions)))]))
    states = [[*map(ports.state, each, fields[0].frequency)] for each in solutions]
    source, current, resistance, impedance = np.transpose(states, (2, 1, 3, 0))
    ohm, idle = _terminations(resistance.real, impedance, request)
    change = idle[:, :, None] - impedance
    sources = source + np.where(abs(change) > 1e-9, change * current, 0)
    if np.isnan(sources).any():
        raise InputError(
            "it does not print the currents and voltages of its idle ports, from which their "
            "terminations are corrected; take the PT card out of the deck"
        )
    volts = abs(np.einsum("fnn->fn", source))
    is_as_solved = np.allclose(sources, volts[:, None] * np.eye(len(ohm)), atol=1e-9 * volts.min())
    _describe(ports, ohm, request, is_as_solved, has_currents=not np.isnan(current).any())
    fields = [replace(samples, notes=tuple(request.notes)) for samples in fields]
    array = embedded_patterns(fields, sources, current, ohm, volts)
    return replace(
        array, port_position=np.array(ports.structure.centres)[np.add(ports.segments, -1)]
    )


def _terminations(
    resistance: RealArray, impedance: ComplexArray, request: Request
) -> tuple[RealArray, ComplexArray]:
    """Each port's reference resistance (N), and its whole load with that resistance (F, N)."""
    count = resistance.shape[1]
    port = np.arange(count)
    other = (port + 1) % count
    stated, load = resistance[0, port, other], impedance[:, port, other]
    is_idle = ~np.eye(count, dtype=bool)
    if request.termination is None and (is_idle & (impedance != load[:, :, None])).any():
        raise InputError(
            "the loads of its idle ports change from one solution to the next; give the "
            f"resistance for all of them, like {option('termination', 50)}"
        )
    ohm = stated if request.termination is None else np.full(count, float(request.termination))
    request.termination = None
    return ohm, load - stated + ohm


def _describe(
    ports: _Ports, ohm: RealArray, request: Request, is_as_solved: bool, *, has_currents: bool
) -> None:
    request.note(f"its ports are the segments {list_ports([*map(str, ports.segments)])}")
    if (ohm > 0).all():
        resistance = f"{ohm[0]:g} ohms" if np.ptp(ohm) == 0 else "its port's resistance"
        request.note(f"each pattern is for a source behind {resistance}, with all ports terminated")
        if not has_currents:
            request.warn("it has no S-parameters, since a PT card leaves out the ports' currents")
    else:
        request.warn(
            f"{np.count_nonzero(ohm <= 0)} of its ports have no series resistance, so they are "
            "short circuits while they are idle, weights are voltages, and there are no "
            f"S-parameters; give {option('termination', 50)} for ports that are terminated"
        )
    if not is_as_solved:
        request.note("the patterns were computed from its solutions, for sources of zero phase")
