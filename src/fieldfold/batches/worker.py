"""A process that makes models, which may crash or be killed with no harm to its parent.

It is a new interpreter that imports only fieldfold. Unlike those of `multiprocessing`, it neither
forks a process with threads nor runs the caller's script again, so that needs no main guard.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

from fieldfold.batches import serve
from fieldfold.batches.job import Job, Report
from fieldfold.errors import FieldfoldError
from fieldfold.parameters import option

_THREAD_LIMITS = ("FIELDFOLD_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_EXIT_SECONDS = 5
"""A process whose pipe has closed is ending, so this limit is reached only if it hangs."""
_LOG_TAIL_BYTES = 300
"""Enough for the last line of a traceback, and short enough for a one-line message."""


class Worker:
    """Starts on first use, and again after a crash. Only `kill` may come from another thread."""

    def __init__(self, threads: int) -> None:
        self._threads, self._lock, self._cleanup = threads, threading.Lock(), ExitStack()
        self._process: subprocess.Popen[bytes] | None = None
        self.is_killed = False

    def run(self, job: Job, path: Path) -> Report:
        """The report on one file. After a crash it gets a second try: it may not be the cause.

        Raises:
            FieldfoldError: if no process can be started.
        """
        call = pickle.dumps((Job.run, (job, path)))
        for _ in range(2):
            has_started = self._process is not None
            process = self._process or self._start()
            assert process.stdin and process.stdout
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                has_started = has_started or any(
                    line.endswith(serve.GREETING) for line in process.stdout
                )
                pickle.dump(call, process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            cause = self._cause_of_death(process)
            self.close()
        if not has_started:
            raise FieldfoldError(f"a worker process cannot start: {sys.executable} {cause}")
        return Report(failure=f"it crashed two workers in turn; the last {cause}", exit_status=1)

    def kill(self) -> None:
        """End the process and the call that it is in, and start no other."""
        with self._lock:
            self.is_killed = True
            if self._process is not None:
                self._process.kill()

    def close(self) -> None:
        """End the process, and wait until it is gone."""
        with self._lock, suppress(OSError), self._cleanup:
            if self._process is not None:
                self._process.kill()
                self._process.wait()
            self._process = None

    def _start(self) -> subprocess.Popen[bytes]:
        if not sys.executable or getattr(sys, "frozen", False):
            raise FieldfoldError(
                "a batch starts Python processes, and this program has no interpreter to start; "
                "give it a scheduler, or call compress or recover for each file"
            )
        settings = dict.fromkeys(_THREAD_LIMITS, str(self._threads))
        settings["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
        with self._lock:
            if self.is_killed:
                raise FieldfoldError("the batch was stopped")
            try:
                self._log = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                # In a group of its own, it is out of the reach of Ctrl-C, which is the parent's.
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", serve.__name__], env=os.environ | settings,
                    stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log,
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )  # fmt: skip
            except OSError as error:
                raise FieldfoldError(f"a worker process cannot start: {error}") from None
            self._process = self._cleanup.enter_context(process)
        return process

    def _cause_of_death(self, process: subprocess.Popen[bytes]) -> str:
        try:
            status = process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return "stopped answering"
        if status < 0:
            is_killed = -status == getattr(signal, "SIGKILL", None)
            hint = f", as happens when memory runs out; try fewer {option('jobs')}" * is_killed
            return f"was killed by signal {-status}{hint}"
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - _LOG_TAIL_BYTES))
        last_line = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"ended with status {status}", *last_line])
