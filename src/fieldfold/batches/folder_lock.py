"""One batch at a time in a folder of outputs."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fieldfold.errors import InputError, OutputError

_IS_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)


@contextmanager
def exclusive_use(folder: Path, name: str) -> Iterator[None]:
    """Hold the system's lock on the file `name` in `folder`, which is made if it is not there.

    A file that stays empty is removed again.
    The lock ends with its process, however that ends, so none is ever left behind. On a file
    system that has no locks the batch goes on without one.
    """
    path = folder / name
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise OutputError(f"{folder}: cannot write in it: {error.strerror}") from None
    with os.fdopen(descriptor, "rb") as held:
        # A file with no name any more was removed by a batch that held it a moment ago.
        if not (_take_lock(descriptor) and os.fstat(descriptor).st_nlink):
            raise InputError(
                f"{folder}: another batch is at work in this folder; wait until it ends, or give "
                "another folder"
            )
        try:
            yield
        finally:
            if sys.platform == "win32":  # it deletes no open file, and so none that another holds
                held.close()
            with suppress(OSError):
                if not path.stat().st_size:
                    path.unlink()


def _take_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            # A lock there also bars reading, so it is put far beyond the file's end.
            os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _IS_HELD
    return True
