"""Refusing a job that cannot fit before it starts."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from fieldfold.errors import InputError

_USABLE_SHARE = 0.8
"""The rest is left to the system and to other programs."""
_ALWAYS_FITS = 16 << 20
"""A smaller job is not checked, since reading the limits would take longer than some jobs do."""
_PROCESS, _CONTROL_GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def require_memory(size: float, job: str, remedy: str) -> None:
    """Refuse `job` if its `size` in bytes is more than most of the memory that it may have."""
    if size <= _ALWAYS_FITS:
        return
    total, holder = memory_limit()
    if size > _USABLE_SHARE * total:
        raise InputError(
            f"{job} needs {_amount(size)} of memory, and {holder} {_amount(total)}, of which a job "
            f"may take four fifths; {remedy}"
        )


def memory_limit() -> tuple[float, str]:
    """The most bytes that this process can have, and words for what sets that limit.

    It is the least of the machine's memory, the limit of a container or a scheduler's job (a
    control group), and what `ulimit` leaves. It is infinite on Windows, which raises MemoryError
    in good time.
    """
    return min([(math.inf, ""), *_physical(), *_control_groups(), *_resource_limits()])


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def _physical() -> Iterator[tuple[float, str]]:
    if sys.platform == "win32":
        return
    with suppress(OSError, ValueError):
        yield os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), "this machine has"


def _control_groups() -> Iterator[tuple[float, str]]:
    """The limits of this process's group and of those above it, in version 2 and version 1."""
    for line in _text(_PROCESS / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root = _CONTROL_GROUPS / "memory" if controllers else _CONTROL_GROUPS
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            if (limit := _text(root / folder / name).strip()).isdecimal():
                yield int(limit), "its container or job (a control group) is limited to"


def _resource_limits() -> Iterator[tuple[float, str]]:
    """What is left of each limit, since libraries and threads reserve much of it unused."""
    if sys.platform == "win32":
        return
    import resource

    pages = _text(_PROCESS / "statm").split() or ["0"] * 6
    for kind, flag, used in (
        (resource.RLIMIT_AS, "v", pages[0]),
        (resource.RLIMIT_DATA, "d", pages[5]),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            left = max(0, limit - int(used) * resource.getpagesize())
            yield left, f"the limit of this process (ulimit -{flag}) leaves"


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace")
    except OSError:
        return ""
