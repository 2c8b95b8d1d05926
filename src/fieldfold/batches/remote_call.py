"""The surroundings of a call on a Dask worker: scratch space, and word that it is not wanted."""

import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_POLL_SECONDS = 0.1
"""Short, so that cancelled work stops at once. A look at the task costs next to nothing."""


@contextmanager
def remote_call(stop: Callable[[], None]) -> Iterator[Path]:
    """A scratch folder for the block. `stop` is called if its client or its worker leaves.

    Dask cannot interrupt a thread, but it marks the task of a client that has gone as cancelled.
    """
    from distributed import Reschedule, Status, get_worker

    worker, finished, stopped = get_worker(), threading.Event(), threading.Event()
    task = worker.state.tasks[worker.get_current_task()]

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            if task.state == "cancelled" or worker.status in (Status.closing, Status.closed):
                stopped.set()
                return stop()

    watcher = threading.Thread(target=watch, daemon=True)
    with tempfile.TemporaryDirectory(
        prefix="fieldfold-", dir=worker.local_directory, ignore_cleanup_errors=True
    ) as folder:
        watcher.start()
        try:
            yield Path(folder)
        finally:
            finished.set()
            watcher.join()
            if stopped.is_set():  # whatever came of it says nothing about the work
                raise Reschedule
