"""Finished solves on disk, as the solver wrote them, so that a sweep can resume."""

import hashlib
import json
import secrets
import shutil
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fieldfold.errors import OutputError
from fieldfold.files import PathLike, file_digest, make_folder, rename
from fieldfold.sweeps.solvers import Solver

_RECORD = "solve.json"


@dataclass(frozen=True)
class Solve:
    """The result of asking for `frequency`."""

    frequency: float
    result: Path


class SolveStore:
    """A folder for each solver's identity, and in it a numbered folder for each finished solve.

    A solve gets its number by a rename, so it is there whole or not at all. None is ever deleted.
    It also records the files that its command named and left unchanged, such as a script or a
    project, and is stale once one of them differs.
    """

    def __init__(self, root: PathLike, solver: Solver) -> None:
        self._solver, self._lock = solver, threading.Lock()
        key = hashlib.sha256(solver.identity.encode(errors="backslashreplace")).hexdigest()[:16]
        self._folder = Path(root, key)

    def finished(self) -> list[Solve]:
        """The solves that still hold, oldest first."""
        present, solves = self._fingerprints(), []
        for folder in sorted(self._folder.glob("[0-9]*")):
            with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
                record = json.loads((folder / _RECORD).read_bytes())
                if record["files"].items() <= present.items():
                    result = folder / Path(record["result"]).name
                    solves.append(Solve(float(record["frequency_hz"]), result))
        return solves

    def solve(self, frequency: float, stop: threading.Event) -> Solve:
        """Run the solver, and keep what it wrote."""
        folder = self._folder / f"unfinished-{secrets.token_hex(4)}"
        before = self._fingerprints()
        try:
            make_folder(folder)
            result = self._solver.solve(frequency, folder, stop)
            # A file that changed meanwhile is one that the solver writes, such as its own log.
            files = dict(before.items() & self._fingerprints().items())
            record = {"frequency_hz": frequency, "result": result.name, "files": files}
            (folder / _RECORD).write_text(json.dumps(record, indent=2), "ascii")
            with self._lock:
                taken = [path.name[:6] for path in self._folder.glob("[0-9]*")]
                number = 1 + max((int(name) for name in taken if name.isdecimal()), default=0)
                kept = rename(folder, self._folder / f"{number:06}-{frequency:.0f}Hz")
        except KeyboardInterrupt:
            stop.set()
            raise
        except OSError as error:
            if isinstance(error, OutputError) or error.errno is None:
                raise
            raise OutputError(f"{folder}: cannot keep the solve: {error.strerror}") from None
        finally:
            with suppress(OSError):  # a failed solve's log stays, but nothing of a stopped one
                if stop.is_set() or not any(folder.iterdir()):
                    shutil.rmtree(folder)
        return Solve(frequency, kept / result.name)

    def _fingerprints(self) -> dict[str, str]:
        found = {}
        for path in self._solver.named_files:
            with suppress(OSError, ValueError):
                if path.is_file():
                    found[str(path)] = file_digest(path)
        return found
