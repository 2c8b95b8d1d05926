"""The program of a worker process: it answers pickled calls until its input ends."""

import os
import pickle
import queue
import threading

GREETING = b"fieldfold worker\n"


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

    threading.Thread(target=listen, daemon=True).start()
    answers.write(GREETING)
    while True:
        answers.flush()
        function, arguments = pickle.loads(calls.get())
        pickle.dump(function(*arguments), answers)


if __name__ == "__main__":
    serve()
