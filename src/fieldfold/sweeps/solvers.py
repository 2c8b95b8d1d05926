"""The programs that a sweep can run. Each leaves its result in a folder that it is given."""

import os
import re
import shlex
import shutil
import threading
from pathlib import Path
from typing import Protocol

from fieldfold.errors import InputError, SolverError
from fieldfold.files import PathLike
from fieldfold.sweeps.nec_deck import deck_text, port_solutions, read_deck
from fieldfold.sweeps.process import last_lines, run_program

LOG = "log.txt"


class Solver(Protocol):
    """Gives the field at one frequency.

    Attributes:
        name: for people.
        identity: equal for two solvers only if they give the same fields.
        named_files: files on which the fields may also depend.
    """

    name: str
    identity: str
    named_files: list[Path]

    def solve(self, frequency: float, folder: Path, stop: threading.Event) -> Path:
        """The file, in `folder`, that holds the field at `frequency` in Hz."""


class CommandSolver:
    """Any command that takes {frequency} in Hz and writes the file {output}.

    Attributes:
        present_folder: where it runs, if not in that of this process.
    """

    def __init__(self, command: str | list[str], extension: str, timeout: float | None) -> None:
        self._words = command_words(command)
        for place in ("{frequency}", "{output}"):
            if not any(place in word for word in self._words[1:]):
                raise InputError(
                    f"the solver's command lacks {place}; write it like "
                    "'python solve.py {frequency} {output}'"
                )
        if not re.fullmatch(r"\.?\w{1,12}", extension):
            raise InputError(f"{extension!r} is not a file extension; write it like ffs")
        self._result, self._timeout = f"result.{extension.lstrip('.')}", timeout
        self.name = Path(self._words[0]).name
        self.present_folder: Path | None = None
        self.identity = repr((self._words, self._result))
        texts = {text for word in self._words for text in (word, word.partition("=")[2])}
        self.named_files = [Path(text) for text in sorted(texts) if text]

    def solve(self, frequency: float, folder: Path, stop: threading.Event) -> Path:
        """Run the command in the present folder, so that its relative paths hold."""
        result = folder.resolve() / self._result
        values = {"{frequency}": f"{frequency:.17g}", "{output}": str(result)}
        words = [re.sub(r"\{(frequency|output)\}", lambda m: values[m[0]], w) for w in self._words]
        run_program(
            words, folder / LOG, folder=self.present_folder, timeout=self._timeout, stop=stop
        )
        if not result.is_file():
            raise SolverError(
                f"{self.name} ended without writing {{output}}", last_lines(folder / LOG)
            )
        return result


def command_words(command: str | list[str]) -> list[str]:
    """The words of a command, split as a shell would but with nothing expanded."""
    if not isinstance(command, str):
        return list(map(os.fspath, command))
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if os.name == "nt":  # a backslash is part of a path there
        lexer.escape = ""
    try:
        return list(lexer)
    except ValueError as error:
        raise InputError(f"the solver's command cannot be split into words: {error}") from None


class NecSolver:
    """nec2c on the solutions of a deck, at the frequency that is asked for."""

    def __init__(self, deck: PathLike, timeout: float | None, *, ports: bool = False) -> None:
        self._solutions = port_solutions(read_deck(deck), deck) if ports else read_deck(deck)
        self._timeout = timeout
        self.name = Path(deck).name
        self.identity = deck_text(self._solutions, 0)
        self.named_files: list[Path] = []

    def solve(self, frequency: float, folder: Path, stop: threading.Event) -> Path:
        """Run nec2c inside `folder`, since it refuses long paths."""
        if (program := shutil.which("nec2c")) is None:
            raise SolverError(
                "nec2c is not installed, or not on the PATH; on Debian or Ubuntu, "
                "install it with: sudo apt-get install nec2c"
            )
        deck = deck_text(self._solutions, frequency)
        (folder / "deck.nec").write_text(deck, "ascii", errors="replace")
        result = folder / "result.out"
        words = [str(Path(program).absolute()), "-i", "deck.nec", "-o", result.name]
        try:
            run_program(words, folder / LOG, folder=folder, timeout=self._timeout, stop=stop)
        except SolverError as error:  # it reports a bad deck in its output file
            raise SolverError(error.cause, error.last_lines or last_lines(result)) from None
        return result
