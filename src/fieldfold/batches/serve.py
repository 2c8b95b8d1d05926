"""The program of a worker process: it answers pickled calls until its input ends."""

import gc
import os
import pickle
import queue
import threading

GREETING = b"fieldfold worker\n"
_IMPORT_GC_THRESHOLD = 100_000
"""Allocations between garbage collections. It makes them rare during imports, yet not absent."""


def serve() -> None:
    """Take calls from standard input, and answer on standard output."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a library prints must not mix with the answers
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        """The input ends when the parent does, however it dies, and so does this process."""
        try:
            while True:
                calls.put(pickle.load(requests))
        finally:
            os._exit(0)

    def answer() -> None:
        function, arguments = pickle.loads(calls.get())
        pickle.dump(function(*arguments), answers)
        answers.flush()

    threading.Thread(target=listen, daemon=True).start()
    answers.write(GREETING)
    answers.flush()
    # The first call imports the libraries, whose many objects are no garbage and slow to search.
    usual = gc.get_threshold()
    gc.set_threshold(_IMPORT_GC_THRESHOLD)
    answer()
    gc.set_threshold(*usual)
    gc.collect(0)
    gc.freeze()
    while True:
        answer()


if __name__ == "__main__":
    serve()
