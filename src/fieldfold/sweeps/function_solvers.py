"""Solvers that are not programs: a Python function, and a person."""

import os
import shutil
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fieldfold.errors import InputError, SolverError
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.fields.units import format_frequency
from fieldfold.formats.ports import hfss_set
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion


def _copy_result(path: Path, folder: Path) -> Path:
    for listed in hfss_set.files_listed_in(path):
        shutil.copyfile(listed, folder / listed.name)
    return Path(shutil.copyfile(path, folder / f"result{path.suffix}"))


class FunctionSolver:
    """A function of the frequency in Hz that gives samples, an expansion or a file's path.

    `write` stores samples or an expansion in the format that a path's extension names.
    """

    def __init__(self, function: Callable[[float], Any], label: str, write: Callable[..., None]):
        self._function, self._write = function, write
        self.name = label or getattr(function, "__name__", "a function")
        self.identity = f"function {label}"
        self.named_files: list[Path] = []

    def solve(self, frequency: float, folder: Path, stop: threading.Event) -> Path:
        """Call the function. Its own exceptions pass through."""
        field = self._function(frequency)
        if isinstance(field, str | os.PathLike):
            if not Path(field).is_file():
                raise SolverError(f"{self.name} gave the path {field}, which is not a file")
            return _copy_result(Path(field), folder)
        if isinstance(field, Mapping):
            field = ArraySamples(field)  # type: ignore[arg-type]
        if not isinstance(field, SphereSamples | ArraySamples | ScatterSamples | Expansion):
            raise SolverError(
                f"{self.name} must give SphereSamples, ArraySamples, BistaticSamples, an "
                f"Expansion or a file's path, not {type(field).__name__}"
            )
        result = folder / ("result.sph" if isinstance(field, Expansion) else "result.npz")
        self._write(field, result)
        return result


class PersonSolver:
    """Says on standard error which frequency to run, and reads the result's path from the input.

    `check` refuses a file that is not the field at that frequency; the question is then repeated.
    """

    def __init__(self, label: str, check: Callable[[Path, float], object]) -> None:
        self._check = check
        self.name = label or "solves by hand"
        self.identity = f"person {label}"
        self.named_files: list[Path] = []

    def solve(self, frequency: float, folder: Path, stop: threading.Event) -> Path:
        """Ask until a file fits. An empty answer ends the sweep, which can be resumed."""
        report("")
        wanted = f"{format_frequency(frequency, digits=12)} ({frequency:.17g} Hz)"
        while True:
            question = f"Solve at {wanted}, then give the result's path, or nothing to go on later:"
            print(question, file=sys.stderr, flush=True)
            answer = sys.stdin.readline().strip()
            if not answer:
                raise SolverError(f"the sweep is waiting for the field at {wanted}")
            # Dragging a file into a terminal puts its path in quotes.
            is_quoted = answer[0] == answer[-1] and answer[0] in "'\""
            path = Path(os.path.expanduser(answer[1:-1] if is_quoted else answer))  # noqa: PTH111
            try:
                self._check(path, frequency)
            except InputError as error:
                print(f"That will not do: {str(error)!r}", file=sys.stderr)
            else:
                return _copy_result(path, folder)
