"""The connection to a Dask cluster, for batches and sweeps alike."""

import logging
import math
import re
import sys
import threading
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from fieldfold.errors import FieldfoldError, InputError
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.version import __version__

Result = TypeVar("Result")

CONNECT_SECONDS = 5.0
"""A wrong address should fail quickly, and a live scheduler answers much sooner."""
NO_WORKER_SECONDS = 60.0
"""Time for workers to start or restart before the batch gives up."""
_BUSY_FACTOR = 6
"""A scheduler that has answered once may take this many times longer when it is busy."""
_POLL_SECONDS = 0.2
"""Short, so that Ctrl-C and progress feel immediate."""
_RECOUNT_SECONDS = 2.0
"""Counting the workers is a call to the scheduler, so the count is reused for this long."""


class WorkersLostError(FieldfoldError):
    """Dask gave up on one call, since several workers died while they held it."""


class Cluster:
    """Runs calls on the workers of a scheduler, which repeats those of a worker that dies.

    The scheduler itself needs no fieldfold. Any thread may make calls.
    """

    def __init__(self, address: str) -> None:
        """Check the address and the extra. The first call connects."""
        pattern = r"((tcp|tls|wss?)://)?([\w.-]+|\[[\w:.%]+\]):(?P<port>[0-9]{1,5})"
        match = re.fullmatch(pattern, address) if isinstance(address, str) else None
        if match is None or not 0 < int(match["port"]) < 65536:
            raise InputError(
                f"{option('scheduler')}: write it like tcp://head-node:8786, not {address!r}"
            )
        try:
            import cloudpickle  # type: ignore[import-untyped]
            import distributed
        except ImportError:
            raise InputError(
                f"{option('scheduler')} needs Dask; run pip install 'fieldfold[cluster]'"
            ) from None
        self.address, self._dask, self._dumps = address, distributed, cloudpickle.dumps
        self._lock, self._cleanup = threading.RLock(), ExitStack()
        self._client: Any = None
        self._failure: FieldfoldError | None = None
        self._checked: set[str] = set()
        self._threads, self._counted, self._last_had_workers = 0, -math.inf, math.inf

    def threads(self) -> int:
        """How many calls the workers can run at a time, as of a moment ago."""
        with self._connected() as client:
            if (now := time.monotonic()) - self._counted >= _RECOUNT_SECONDS:
                workers = client.nthreads()
                if workers.keys() - self._checked:
                    self._check_python(client)
                    self._checked |= workers.keys()
                self._threads, self._counted = sum(workers.values()), now
                self._last_had_workers = now if self._threads else min(now, self._last_had_workers)
                if now - self._last_had_workers >= NO_WORKER_SECONDS:
                    raise FieldfoldError(
                        f"the scheduler at {self.address} has had no workers for "
                        f"{NO_WORKER_SECONDS:g} s; start some with: dask worker {self.address}"
                    )
            return self._threads

    def share(self, value: object) -> object:
        """A stand-in for the first argument of many calls, which each worker fetches once."""
        self.threads()  # this checks the workers
        with self._connected() as client:
            return client.submit(bytes, self._pickle(value), pure=False)

    def submit(
        self, function: Callable[..., Result], shared: object, *arguments: object
    ) -> Future[Result]:
        """Queue `function(value, *arguments)`, for the value that `shared` stands for."""
        call = self._pickle((function, arguments))
        with self._connected() as client:
            names = {
                "source": _ENTRY_POINT,
                "arguments": [_UNFIT, _PYTHON, __version__, shared, call],
            }
            return client.get_executor(pure=False).submit(eval, _CALL_ENTRY_POINT, names)

    def wait(self, futures: Collection[Future[Result]]) -> set[Future[Result]]:
        """Those that are done, once one is or a short while has passed. Use `result` on them."""
        done = wait(futures, _POLL_SECONDS, FIRST_COMPLETED).done
        if not done and not self.threads():
            report(f"waiting for workers to join {self.address}")
        return done

    def result(self, future: Future[Result]) -> Result:
        """The value of a finished call. The function's own exceptions pass through."""
        if future.cancelled():
            raise self._lost()
        if isinstance(error := future.exception(), self._dask.KilledWorker):
            raise WorkersLostError("several of the cluster's workers died while they held it")
        if isinstance(error, ImportError) and str(error).startswith(_UNFIT):
            raise FieldfoldError(str(error))
        return future.result()

    def close(self) -> None:
        """Disconnect, which cancels the calls that are under way. The cluster goes on."""
        self._failure = self._failure or self._lost()
        with suppress(OSError):
            self._cleanup.close()

    def _check_python(self, client: Any) -> None:
        """Refuse workers on another version of Python, which cannot run our pickled code."""
        for address, versions in client.get_versions()["workers"].items():
            found = ".".join(versions["host"]["python"].split(".")[:2])
            if found != _PYTHON:
                raise FieldfoldError(
                    f"the worker at {address} runs Python {found}, and this program runs Python "
                    f"{_PYTHON}; start every worker with Python {_PYTHON}"
                )

    def _pickle(self, value: object) -> bytes:
        try:
            return self._dumps(value)
        except Exception as error:
            raise InputError(f"the work cannot be sent to a cluster: {error}") from None

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        with self._lock:
            if self._client is None and self._failure is None:
                self._connect()
            if self._failure is not None:
                raise self._failure
            try:
                with warnings.catch_warnings():
                    # Files go as arguments, which outlive a worker. Scattered data does not.
                    warnings.filterwarnings("ignore", "Sending large graph")
                    if self._client.status != "running":
                        raise ConnectionError
                    yield self._client
            except FieldfoldError:
                raise
            except Exception as error:
                if isinstance(error, OSError) or self._client.status != "running":
                    raise self._lost() from None
                raise

    def _connect(self) -> None:
        report(f"connecting to {self.address}")
        # Dask logs a traceback for each failure that is reported here in one line.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            self._cleanup.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            if (kind := self._what_answers()) != "Scheduler":
                raise ValueError(f"what answers is a {kind}")
            self._client = self._dask.Client(
                self.address, timeout=_BUSY_FACTOR * CONNECT_SECONDS, set_as_default=False,
                name="fieldfold",
            )  # fmt: skip
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            if isinstance(error, OSError | MemoryError):
                cause = f"none answers in {CONNECT_SECONDS:g} s"
            self._failure = FieldfoldError(
                f"cannot reach a Dask scheduler at {self.address}: {cause}; "
                "check the address, and that `dask scheduler` runs there"
            )
        else:
            self._cleanup.callback(self._client.close, CONNECT_SECONDS)

    def _what_answers(self) -> str:
        """A client would wait for ever on a port that is open and silent, whatever its timeout."""
        import asyncio

        async def ask() -> str:
            security = self._dask.Security().get_connection_args("client")
            async with self._dask.rpc(self.address, connection_args=security) as peer:
                return (await asyncio.wait_for(peer.identity(), CONNECT_SECONDS))["type"]

        thread = ThreadPoolExecutor(1)  # this one may have an event loop, as a notebook's does
        try:
            return thread.submit(asyncio.run, ask()).result(CONNECT_SECONDS + 5)
        finally:
            thread.shutdown(wait=False)

    def _lost(self) -> FieldfoldError:
        return FieldfoldError(f"the connection to the scheduler at {self.address} was lost")


_UNFIT = "a worker of the cluster"
_PYTHON = "{}.{}".format(*sys.version_info)

_ENTRY_POINT = """
def enter(unfit, python, release, shared, call):
    import pickle, sys

    if (found := "{}.{}".format(*sys.version_info)) != python:
        raise ImportError(f"{unfit} runs Python {found}; start every worker with Python {python}")
    try:
        from fieldfold.version import __version__ as installed
    except ImportError:
        installed = ""
    if installed != release:
        found = f"fieldfold {installed}" if installed else "no fieldfold"
        raise ImportError(f"{unfit} has {found}; install fieldfold {release} on every worker")
    try:
        value, (function, arguments) = pickle.loads(shared), pickle.loads(call)
    except ImportError as error:
        raise ImportError(f"{unfit} cannot load the work: {error}; install it there") from None
    return function(value, *arguments)
"""
"""What a worker runs first. It travels as text, so that it runs where fieldfold is not installed,
and on a worker that joins late with another Python, which compiled code would crash."""
_CALL_ENTRY_POINT = "exec(source, globals()) or enter(*arguments)"
