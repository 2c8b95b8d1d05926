"""What a batch needs of the place where its files are worked on, and that place on this machine."""

import queue
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Protocol

from fieldfold.batches.job import Job, Report
from fieldfold.batches.worker import Worker
from fieldfold.numerics.threads import thread_count

_FILES_PER_WORKER = 4
"""Queued ahead, so that no worker waits while the parent hashes inputs and writes models."""
_WAIT_SECONDS = 0.5
"""On Windows, Ctrl-C does not end a wait that has no limit."""


class Pool(Protocol):
    """Runs one job on many files. A failure of the pool itself is a FieldfoldError."""

    def capacity(self) -> int:
        """How many files to have under way: enough to keep it busy, and few, to spare memory."""

    def submit(self, path: Path) -> Future[Report]:
        """Queue a file."""

    def wait(self, futures: Collection[Future[Report]]) -> set[Future[Report]]:
        """Those that are done, once one is or a short while has passed."""

    def result(self, future: Future[Report]) -> Report:
        """The report on a file that is done."""

    def close(self) -> None:
        """Stop whatever is still under way."""


class LocalPool:
    """A `Pool` of processes that share out the cores, each with a thread here to wait on it."""

    def __init__(self, job: Job, size: int) -> None:
        self._job, self._threads = job, ThreadPoolExecutor(size, "fieldfold-batch")
        self._workers = [Worker(max(1, thread_count() // size)) for _ in range(size)]
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def capacity(self) -> int:
        return _FILES_PER_WORKER * len(self._workers)

    def submit(self, path: Path) -> Future[Report]:
        return self._threads.submit(self._run, path)

    def wait(self, futures: Collection[Future[Report]]) -> set[Future[Report]]:
        return wait(futures, _WAIT_SECONDS, FIRST_COMPLETED).done

    def result(self, future: Future[Report]) -> Report:
        return future.result()

    def close(self) -> None:
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def _run(self, path: Path) -> Report:
        worker = self._idle.get()
        try:
            return worker.run(self._job, path)
        finally:
            self._idle.put(worker)
