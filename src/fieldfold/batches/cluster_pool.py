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
from fieldfold.batches.job import Job, Report
from fieldfold.batches.parcels import Parcel
from fieldfold.batches.remote_call import remote_call
from fieldfold.batches.worker import Worker
from fieldfold.numerics.threads import thread_count

_IDLE_SECONDS = 5.0

_idle: dict[Worker, threading.Timer] = {}
_idle_lock = threading.Lock()


class ClusterPool:
    """A `Pool` that sends each file to the cluster, `most` at a time if that is given."""

    def __init__(self, job: Job, cluster: Cluster, most: int | None) -> None:
        self._cluster, self._most = cluster, most
        self._job = cluster.share(job.converted(Path, Parcel.of))

    def room(self) -> int:
        return self._most or 2 * max(1, self._cluster.threads())

    def submit(self, path: Path) -> Future[Report]:
        return self._cluster.submit(_run_remotely, self._job, Parcel.of(path))

    def wait(self, futures: Collection[Future[Report]]) -> set[Future[Report]]:
        return self._cluster.wait(futures)

    def result(self, future: Future[Report]) -> Report:
        try:
            return self._cluster.result(future)
        except WorkersLostError as error:
            return Report.of_failure(error)

    def close(self) -> None:
        self._cluster.close()


def _run_remotely(job: Job, parcel: Parcel) -> Report:
    worker, originals = _hired(), dict[str, str]()
    try:
        with remote_call(worker.kill) as scratch:

            def unpacked(parcel: Parcel) -> Path:
                path = parcel.unpack(scratch / str(len(originals)))
                originals[str(path)] = parcel.path
                return path

            try:
                job, path = job.converted(Parcel, unpacked), unpacked(parcel)
            except OSError as error:
                return Report.of_failure(error)
            report = worker.run(job, path)
    finally:
        _release(worker)

    def reworded(text: str) -> str:
        for copy, original in originals.items():
            text = text.replace(copy, original)
        return text

    failure = report.failure and reworded(report.failure)
    return replace(report, failure=failure, warnings=tuple(map(reworded, report.warnings)))


def _hired() -> Worker:
    with _idle_lock:
        if _idle:
            worker, timer = _idle.popitem()
            timer.cancel()
            return worker
    # Dask has shared out the cores already, one to each of its threads.
    return Worker(thread_count() if os.environ.get("FIELDFOLD_THREADS") else 1)


def _release(worker: Worker) -> None:
    """Keep the process for the next file, if that comes soon."""

    def dismiss() -> None:
        with _idle_lock:
            if _idle.get(worker) is timer:
                del _idle[worker]
                worker.close()

    if worker.is_killed:
        return worker.close()
    timer = threading.Timer(_IDLE_SECONDS, dismiss)
    timer.daemon = True
    with _idle_lock:
        _idle[worker] = timer
    timer.start()
