"""Ctrl-C and other requests to stop: a tidy end, no traceback, and the status 128 + signal.

A request becomes a KeyboardInterrupt, which undoes unfinished work on its way out. That alone is
not enough: a finaliser or a callback of the compiler swallows the exception, an import turns it
into another, and a long kernel holds it back. So a thread repeats the request, and at last exits.
"""

import _thread
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

_REPEAT_SECONDS = 0.1
_REPEATS = 30
"""So unfinished work has three seconds to be undone, before the process is ended outright."""
_SHOW_CURSOR = b"\x1b[?25h"


def run_stoppable(work: Callable[[], object]) -> None:
    """Run `work` as the whole job of this process, which a request to stop ends."""
    known = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
    numbers = [number for number in known if number and signal.getsignal(number) != signal.SIG_IGN]
    requests: list[int] = []
    is_over = False

    def interrupt(number: int, frame: object) -> None:
        requests.append(number)
        if is_over:
            _leave(requests[0])
        sys.excepthook = sys.unraisablehook = threading.excepthook = _say_nothing
        if not _is_unwinding():
            raise KeyboardInterrupt

    try:
        for number in numbers:
            signal.signal(number, interrupt)
        _watch(numbers)
        work()
    finally:
        is_over = True
        if requests:
            _leave(requests[0])


def _say_nothing(*details: object) -> None:
    """An exception that follows a request to stop comes of the request."""


def _is_unwinding() -> bool:
    """Whether an earlier request is being cleaned up after, which another must not cut short."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _watch(numbers: list[signal.Signals]) -> None:
    """Start the thread, which hears of a signal even while the main one is in compiled code."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach(), warn_on_full_buffer=False)

    def repeat_request() -> None:
        while (number := receiver.recv(1)[0]) not in numbers:
            pass
        for _ in range(_REPEATS):
            time.sleep(_REPEAT_SECONDS)
            _thread.interrupt_main(signal.Signals(number))
        _leave(number)

    threading.Thread(target=repeat_request, daemon=True).start()


def _leave(number: int) -> NoReturn:
    try:
        # The interrupt may have left an import's lock held, so nothing is imported now.
        if files := sys.modules.get("fieldfold.files"):
            files.discard_partial_outputs()
        with suppress(OSError):
            if os.name == "posix" and os.isatty(2):  # the progress line hides it
                os.write(2, _SHOW_CURSOR)
    finally:
        os._exit(128 + number)
