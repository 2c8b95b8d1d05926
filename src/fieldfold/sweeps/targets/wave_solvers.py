"""Solvers for some plane waves: each is an ordinary `Solver` with its incidences filled in."""

import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.files import PathLike
from fieldfold.sweeps.function_solvers import PersonSolver
from fieldfold.sweeps.nec_deck import Card, Solution, deck_text, read_deck
from fieldfold.sweeps.solvers import CommandSolver, NecSolver, command_words

_ANY_WAVE = Card("EX 1 1 1 0 0 0 0"), Card("RP 0 1 1 1000 0 0 0 0")
"""Run after a deck's own cards, so that it needs no source or request of its own."""
_NO_CURRENTS = Card("PT -1 0 0 0")


def incidence_text(incidences: RealArray) -> str:
    """Pairs of theta and phi in degrees, like 90,0;45,180."""
    return ";".join(f"{theta:g},{phi:g}" for theta, phi in incidences)


class NecTarget:
    """The structure of a deck, with its loads and ground. Its sources and requests are not used."""

    def __init__(self, deck: PathLike) -> None:
        solutions = read_deck(deck, appended=_ANY_WAVE)
        if len({solution.antenna for solution in solutions}) > 1:
            raise InputError(
                f"{deck}: it changes its structure, loads or ground between its runs; a target's "
                "deck must have one of each"
            )
        self.name, self._structure = Path(deck).name, solutions[0].antenna
        grounds = [card for card in self._structure.settings if card.name == "GN"]
        self.has_ground = bool(grounds) and grounds[-1].numbers[0] >= 0

    def solutions(self, incidences: RealArray, steps: int) -> list[Solution]:
        """Both polarisations of each wave, on a grid of so many `steps` from pole to pole."""
        rings, step = steps // (1 + self.has_ground) + 1, f"{180 / steps:.9g}"
        requests = _NO_CURRENTS, Card(f"RP 0 {rings} {2 * steps} 1000 0 0 {step} {step}")
        waves = (
            f"EX 1 1 1 0 {theta:g} {phi:g} {eta}" for theta, phi in incidences for eta in (0, 90)
        )
        return [
            replace(self._structure, sources=(Card(wave),), requests=requests) for wave in waves
        ]


class NecWaveSolver(NecSolver):
    """nec2c on a target, for some waves. One matrix serves them all."""

    def __init__(self, name: str, solutions: list[Solution], timeout: float | None) -> None:
        self._solutions, self._timeout = solutions, timeout
        self.name, self.identity, self.named_files = name, deck_text(solutions, 0), []


class WaveCommand:
    """A command that takes all of a run's {incidences}, or the {theta} and {phi} of one."""

    def __init__(self, command: str | list[str], extension: str, timeout: float | None) -> None:
        self._words, self._extension, self._timeout = command_words(command), extension, timeout
        has = {
            name: any(f"{{{name}}}" in word for word in self._words[1:])
            for name in ("incidences", "theta", "phi")
        }
        if not (has["incidences"] or (has["theta"] and has["phi"])):
            raise InputError(
                "a target's command needs {incidences}, or {theta} and {phi}; write it like "
                "'python solve.py {frequency} {incidences} {output}'"
            )
        self.takes_one_wave = has["theta"] or has["phi"]

    def solver(self, incidences: RealArray) -> CommandSolver:
        """The command for these waves."""
        theta, phi = incidences[0]
        values = {
            "incidences": incidence_text(incidences),
            "theta": f"{theta:g}",
            "phi": f"{phi:g}",
        }
        words = self._words
        for name, value in values.items():
            words = [word.replace(f"{{{name}}}", value) for word in words]
        return CommandSolver(words, self._extension, self._timeout)


class WavePerson(PersonSolver):
    """Asks a person for some waves at each frequency."""

    def __init__(
        self, incidences: RealArray, label: str, check: Callable[[Path, float], object]
    ) -> None:
        super().__init__(label, check)
        self._incidences = incidence_text(incidences)

    def solve(self, frequency: float, folder: Path, stop: threading.Event) -> Path:
        """Name the waves, and then ask as for an antenna."""
        waves = f"Send both polarisations from each theta,phi in degrees: {self._incidences}"
        print(waves, file=sys.stderr)
        return super().solve(frequency, folder, stop)
