"""A batch's workers on a Dask cluster, which need not see this machine's disk.

Each of Dask's threads hands its file to a `Worker`. A file that crashes then costs the cluster no
worker, its warnings do not mix with another file's, and it can be stopped part of the way through.
"""

import os
import threading
from collections.abc import Collection
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from fieldfold.batches.cluster import Cluster, WorkersLostError
from fieldfold.batches.file_transfer import PackedFile
from fieldfold.batches.job import Job, Report
from fieldfold.batches.remote_call import remote_call
from fieldfold.batches.worker import Worker
from fieldfold.numerics.threads import thread_count

_IDLE_SECONDS = 5.0
"""A process is kept this long for the next file, which saves its start but holds its memory."""
_FILES_PER_THREAD = 2
"""One file is worked on while the next is sent."""

_idle: dict[Worker, threading.Timer] = {}
_idle_lock = threading.Lock()


class ClusterPool:
    """A `Pool` that sends each file to the cluster, `limit` at a time if that is given."""

    def __init__(self, job: Job, cluster: Cluster, limit: int | None) -> None:
        self._cluster, self._limit = cluster, limit
        self._job = cluster.share(job.converted(Path, PackedFile.of))

    def capacity(self) -> int:
        return self._limit or _FILES_PER_THREAD * max(1, self._cluster.threads())

    def submit(self, path: Path) -> Future[Report]:
        return self._cluster.submit(_run_remotely, self._job, PackedFile.of(path))

    def wait(self, futures: Collection[Future[Report]]) -> set[Future[Report]]:
        return self._cluster.wait(futures)

    def result(self, future: Future[Report]) -> Report:
        try:
            return self._cluster.result(future)
        except WorkersLostError as error:
            return Report.of_failure(error)

    def close(self) -> None:
        self._cluster.close()


def _run_remotely(job: Job, packed: PackedFile) -> Report:
    worker, originals = _acquire(), dict[str, str]()
    try:
        with remote_call(worker.kill) as scratch:

            def unpack(packed: PackedFile) -> Path:
                path = packed.unpack(scratch / str(len(originals)))
                originals[str(path)] = packed.path
                return path

            try:
                job, path = job.converted(PackedFile, unpack), unpack(packed)
            except OSError as error:
                return Report.of_failure(error)
            report = worker.run(job, path)
    finally:
        _release(worker)

    def with_original_paths(text: str) -> str:
        for copy, original in originals.items():
            text = text.replace(copy, original)
        return text

    failure = report.failure and with_original_paths(report.failure)
    return replace(
        report, failure=failure, warnings=tuple(map(with_original_paths, report.warnings))
    )


def _acquire() -> Worker:
    with _idle_lock:
        if _idle:
            worker, timer = _idle.popitem()
            timer.cancel()
            return worker
    # Dask has shared out the cores already, one to each of its threads.
    return Worker(thread_count() if os.environ.get("FIELDFOLD_THREADS") else 1)


def _release(worker: Worker) -> None:
    """Keep the process for the next file, if that comes soon."""

    def close_if_idle() -> None:
        with _idle_lock:
            if _idle.get(worker) is timer:
                del _idle[worker]
                worker.close()

    if worker.is_killed:
        return worker.close()
    timer = threading.Timer(_IDLE_SECONDS, close_if_idle)
    timer.daemon = True
    with _idle_lock:
        _idle[worker] = timer
    timer.start()
