"""Refusing a job that cannot fit before it starts."""

import os

from fieldfold.errors import InputError

_USABLE_SHARE = 0.8
"""The rest is left to the system and to other programs."""


def require_memory(size: float, job: str, remedy: str) -> None:
    """Refuse `job` if its `size` in bytes is more than most of the machine's memory."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):  # Windows raises MemoryError in good time
        return
    if size > _USABLE_SHARE * total:
        raise InputError(
            f"{job} needs {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{total / 1e9:.1f} GB, of which a job may take four fifths; {remedy}"
        )
