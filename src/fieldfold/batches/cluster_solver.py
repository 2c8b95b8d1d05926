"""A sweep's solver, run on a Dask cluster whose workers need not see this machine's disk."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fieldfold.batches.cluster import Cluster, WorkersLostError
from fieldfold.batches.file_transfer import PackedFile
from fieldfold.batches.remote_call import remote_call
from fieldfold.errors import SolverError
from fieldfold.parameters import naming_flags, uses_flags
from fieldfold.sweeps.solvers import CommandSolver, Solver


@dataclass(frozen=True)
class _Solved:
    """All that a solve left in its folder, and which of that is the result, or why none is."""

    files: list[PackedFile]
    outcome: str | SolverError


class ClusterSolver:
    """Sends `solver` with the files that it names by relative paths, and fetches what it writes.

    Its identity is the solver's, so solves are reused wherever they ran.
    """

    def __init__(self, solver: Solver, cluster: Cluster) -> None:
        self._solver, self._cluster, self._lock = solver, cluster, threading.Lock()
        self.name, self.identity = solver.name, solver.identity
        self.named_files = solver.named_files
        self._sent: tuple[list[PackedFile], object] | None = None

    def solve(self, frequency: float, folder: Path, stop: threading.Event) -> Path:
        """Wait for the solve. One that is stopped ends on its worker when the cluster closes."""
        future = self._cluster.submit(_solve_remotely, self._shared(), frequency, uses_flags())
        while not self._cluster.wait([future]):
            if stop.is_set():
                raise SolverError(f"{self.name} was stopped")
        try:
            solved = self._cluster.result(future)
        except WorkersLostError as error:
            raise SolverError(str(error)) from None
        for packed in solved.files:
            packed.unpack(folder)
        if isinstance(solved.outcome, SolverError):
            raise solved.outcome
        return folder / Path(solved.outcome).name

    def _shared(self) -> object:
        """The files are sent again if they change, since the store records them as they are now."""
        with self._lock:
            files = []
            for path in self.named_files:
                with suppress(OSError):  # most words are not files
                    if not path.anchor and path.is_file():
                        files.append(PackedFile.of(path))
            if self._sent is None or self._sent[0] != files:
                self._sent = files, self._cluster.share((self._solver, files))
            return self._sent[1]


def _solve_remotely(
    shared: tuple[Solver, list[PackedFile]], frequency: float, flags: bool
) -> _Solved:
    (solver, files), stop = shared, threading.Event()
    with remote_call(stop.set) as scratch, naming_flags(flags):
        # Deep enough for every path that climbs with .. to stay inside.
        depth = max((Path(packed.path).parts.count("..") for packed in files), default=0)
        present, folder = scratch.joinpath(*["files"] * (depth + 1)), scratch / "solve"
        present.mkdir(parents=True)
        folder.mkdir()
        for packed in files:
            packed.unpack(present / Path(packed.path).parent)
        if isinstance(solver, CommandSolver):
            solver.present_folder = present
        outcome: str | SolverError
        try:
            outcome = solver.solve(frequency, folder, stop).name
        except SolverError as error:
            outcome = error
        return _Solved(
            [PackedFile.of(path) for path in folder.iterdir() if path.is_file()], outcome
        )
