"""A batch's workers on this machine."""

import queue
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

from fieldfold.batches.job import Job, Report
from fieldfold.batches.worker import Worker
from fieldfold.numerics.threads import thread_count


class LocalPool:
    """A `Pool` of processes that share out the cores, each with a thread here to wait on it."""

    def __init__(self, job: Job, size: int) -> None:
        self._job, self._threads = job, ThreadPoolExecutor(size, "fieldfold-batch")
        self._workers = [Worker(max(1, thread_count() // size)) for _ in range(size)]
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def room(self) -> int:
        return 4 * len(self._workers)

    def submit(self, path: Path) -> Future[Report]:
        return self._threads.submit(self._run, path)

    def wait(self, futures: Collection[Future[Report]]) -> set[Future[Report]]:
        # On Windows, Ctrl-C does not end a wait that has no limit.
        return wait(futures, 0.5, FIRST_COMPLETED).done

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
