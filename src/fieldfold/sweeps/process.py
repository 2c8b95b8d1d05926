"""Running an outside program, with no shell, and stopping it with all that it started."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from fieldfold.errors import SolverError
from fieldfold.parameters import option

_LAST_LINES = 12
"""Enough of a log to show a solver's error with its context."""


def last_lines(path: Path) -> list[str]:
    """The last lines of a log that are not blank; none if it cannot be read."""
    try:
        with path.open("rb") as stream:
            stream.seek(max(0, path.stat().st_size - 16_000))
            lines = stream.read().decode(errors="replace").splitlines()
    except OSError:
        return []
    return [line.strip().expandtabs()[:300] for line in lines if line.strip()][-_LAST_LINES:]


def run_program(
    words: list[str],
    log: Path,
    *,
    folder: Path | None,
    timeout: float | None,
    stop: threading.Event,
) -> None:
    """Run a program in `folder`, with both of its outputs going to `log`.

    Raises:
        SolverError: if it cannot start, fails, outlasts `timeout` seconds, or `stop` is set.
    """
    with log.open("wb") as stream:
        try:
            process = subprocess.Popen(
                words, cwd=folder, stdin=subprocess.DEVNULL, stdout=stream,
                stderr=subprocess.STDOUT, start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )  # fmt: skip
        except OSError as error:
            raise SolverError(f"{words[0]} cannot be started: {error.strerror}") from None
    deadline = time.monotonic() + (timeout or float("inf"))
    try:
        while process.poll() is None and time.monotonic() < deadline and not stop.is_set():
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
    finally:
        if is_unfinished := process.poll() is None:
            _kill(process)
    if is_unfinished:
        cause = "was stopped"
        if not stop.is_set():
            cause = f"timed out after {timeout:g} s ({option('timeout')})"
    elif process.returncode < 0:
        cause = f"was killed by signal {-process.returncode}"
    elif process.returncode:
        cause = f"failed with status {process.returncode}"
    else:
        return
    raise SolverError(f"{words[0]} {cause}", last_lines(log))


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
