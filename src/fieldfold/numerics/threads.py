"""One thread pool for kernels that release the GIL."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from fieldfold.errors import InputError

Item = TypeVar("Item")

WORTH_SHARING = 2**15
"""Work on fewer values than this is done sooner than it is handed to another thread."""

_local = threading.local()
_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


def thread_count() -> int:
    """Threads to use here: $FIELDFOLD_THREADS or all the cores, and 1 inside `for_each`."""
    if getattr(_local, "busy", False):
        return 1
    if setting := os.environ.get("FIELDFOLD_THREADS"):
        if not setting.isdecimal() or not 1 <= int(setting) <= 1024:
            raise InputError(f"FIELDFOLD_THREADS must be from 1 to 1024, not {setting!r}")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(process: int, size: int) -> ThreadPoolExecutor:
    """Keyed by the process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(size, "fieldfold")


@cache
def _blas() -> Any:
    import scipy.linalg.cython_blas  # noqa: F401  (Numba's BLAS must be loaded for us to find it)

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: its own threads fight ours, and slow small matrices down."""
    with _blas_lock:
        _blas_limits.append(None if _blas_limits else _blas().limit(limits=1))
    try:
        yield
    finally:
        with _blas_lock:
            if (outermost := _blas_limits.pop()) is not None:
                outermost.restore_original_limits()


def for_each(work: Callable[[Item], object], items: Iterable[Item]) -> None:
    """Call `work` on every item, on several threads. A call made inside `work` runs serially."""
    pending = list(items)[::-1]
    threads = min(thread_count(), len(pending))

    def drain() -> None:
        was_busy = getattr(_local, "busy", False)
        _local.busy = was_busy or threads > 1
        try:
            while True:
                try:
                    item = pending.pop()
                except IndexError:
                    return
                work(item)
        finally:
            pending.clear()
            _local.busy = was_busy

    with serial_blas():
        pool = _pool(os.getpid(), thread_count())
        others = [pool.submit(drain) for _ in range(threads - 1)]
        try:
            drain()
        finally:
            wait([other for other in others if not other.cancel()])
    for other in others:
        if not other.cancelled():
            other.result()


def blocks(count: int, size: int) -> list[slice]:
    """`range(count)` in the fewest slices of at most `size`, as even as they can be."""
    parts = -(-count // max(1, size))
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def shared_blocks(count: int, size: int, *, values: int = WORTH_SHARING) -> list[slice]:
    """Like `blocks`, but enough to keep every thread busy, unless the job's `values` are few."""
    threads = thread_count() if values >= WORTH_SHARING else 1
    return blocks(count, min(size, -(-count // threads)))


def pattern_blocks(count: int, directions: int) -> list[slice]:
    """`count` patterns in blocks that fit the cache, and that are shared if they are worth it."""
    return shared_blocks(count, 2**17 // directions, values=count * directions)
