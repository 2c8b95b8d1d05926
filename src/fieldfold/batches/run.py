"""The loop of a batch: skip what is finished, hand out the rest, keep each model as it comes."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from fieldfold.batches.folder_lock import exclusive_use
from fieldfold.batches.input_files import real_path
from fieldfold.batches.job import Job, Report
from fieldfold.batches.ledger import NAME as LEDGER
from fieldfold.batches.ledger import Entry, Ledger
from fieldfold.batches.names import model_names
from fieldfold.batches.pool import Pool
from fieldfold.batches.summary import BatchSummary, FileResult, Status
from fieldfold.errors import FieldfoldError, InputError
from fieldfold.files import check_folder, file_digest, make_folder
from fieldfold.progress import report

TABLE = "summary.csv"


def run_batch(
    job: Job, inputs: list[Path], folder: Path, open_pool: Callable[[int], Pool], overwrite: bool
) -> BatchSummary:
    """See `fieldfold.batch`. `open_pool` is reported how many files there are to do, if any."""
    make_folder(folder)
    check_folder(folder)
    with exclusive_use(folder, LEDGER):
        return _run(job, inputs, folder, open_pool, overwrite)


def _run(
    job: Job, inputs: list[Path], folder: Path, open_pool: Callable[[int], Pool], overwrite: bool
) -> BatchSummary:
    start, recipe = time.perf_counter(), job.digest()
    ledger, table = Ledger(folder), real_path(folder / TABLE)
    others = [path for path in inputs if real_path(path) != table]
    is_input = len(others) < len(inputs) or table in map(real_path, job.files())
    if is_input and (ledger.entry(TABLE) is None or not others):
        raise InputError(f"{folder / TABLE}: the summary would replace this input; rename it")
    ledger.check(TABLE, overwrite=overwrite)
    batch = _Batch(ledger, model_names(others, ledger), recipe, overwrite)
    report("looking for finished work")
    if waiting := deque(path for path in others if batch.needs_work(path)):
        try:
            with closing(open_pool(len(waiting))) as pool:
                batch.work(waiting, pool)
        except FieldfoldError as error:
            if kept := sum(result.output is not None for result in batch.results.values()):
                models = f"{kept:,} finished model{'s' * (kept > 1)}"
                error.args = (f"{error}. {folder} keeps {models} for the next run",)
            raise
    results = tuple(batch.results[path] for path in others)
    summary = BatchSummary(results, folder / TABLE, time.perf_counter() - start)
    ledger.write(TABLE, summary.to_csv(), Entry(), overwrite=overwrite)
    return summary


class _Batch:
    def __init__(self, ledger: Ledger, names: dict[Path, str], recipe: str, overwrite: bool):
        self._ledger, self._names, self._recipe, self._overwrite = ledger, names, recipe, overwrite
        self.results: dict[Path, FileResult] = {}

    def needs_work(self, path: Path) -> bool:
        """False for a file that is finished or cannot be done, which then has its result."""
        name = self._names[path]
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: this is not an ordinary file; save its data in one")
            entry = None if self._overwrite else self._ledger.entry(name)
            if entry is None:
                self._ledger.check(name, overwrite=self._overwrite)
                return True
            if entry.recipe != self._recipe or entry.content != file_digest(path):
                return True
            if entry.source != (source := self._ledger.source_of(path)):
                digest = file_digest(self._ledger.folder / name)
                self._ledger.record(name, digest, replace(entry, source=source))
        except (FieldfoldError, OSError) as error:
            self._fail(path, Report.of_failure(error))
        else:
            self._succeed(path, "skipped", entry)
        return False

    def work(self, waiting: deque[Path], pool: Pool) -> None:
        """Give every waiting file its result."""
        running: dict[Future[Report], tuple[Path, str]] = {}
        is_table_current, reported = True, -1
        while waiting or running:
            while waiting and len(running) < pool.capacity():
                path = waiting.popleft()
                try:
                    # Taken first, so that a file that changes meanwhile is done again next time.
                    content = file_digest(path)
                    running[pool.submit(path)] = path, content
                except InputError as error:
                    self._fail(path, Report.of_failure(error))
            if reported != (reported := len(self.results)):
                report(f"{reported:,} of {len(self._names):,} files")
            # Those that gave a report go first, to be kept even if the pool has failed.
            done = pool.wait(running) if running else set()
            for future in sorted((one for one in running if one in done), key=_is_broken):
                outcome = pool.result(future)
                if is_table_current and self._ledger.entry(TABLE):
                    with suppress(OSError):  # if this run is stopped, it would tell of the last
                        (self._ledger.folder / TABLE).unlink()
                is_table_current = False
                self._keep(*running.pop(future), outcome)

    def _keep(self, path: Path, content: str, outcome: Report) -> None:
        if outcome.model is None:
            return self._fail(path, outcome)
        entry = Entry(
            self._ledger.source_of(path), content, self._recipe, len(outcome.model), outcome.error,
            outcome.estimated_error, outcome.seconds, list(outcome.warnings),
        )  # fmt: skip
        try:
            self._ledger.write(self._names[path], outcome.model, entry, overwrite=self._overwrite)
        except InputError as error:
            self._fail(path, Report.of_failure(error))
        else:
            self._succeed(path, "made", entry)

    def _succeed(self, path: Path, status: Status, entry: Entry) -> None:
        self.results[path] = FileResult(
            path, status, self._ledger.folder / self._names[path], entry.nbytes, entry.error,
            entry.estimated_error, entry.seconds, tuple(entry.warnings),
        )  # fmt: skip

    def _fail(self, path: Path, outcome: Report) -> None:
        messages = outcome.warnings
        if self._ledger.entry(name := self._names[path]):
            messages += (f"{self._ledger.folder / name} is left from an earlier run",)
        self.results[path] = FileResult(
            path, "failed", seconds=outcome.seconds, warnings=messages, failure=outcome.failure,
            exit_status=outcome.exit_status,
        )  # fmt: skip


def _is_broken(future: Future[Report]) -> bool:
    return future.cancelled() or future.exception() is not None
