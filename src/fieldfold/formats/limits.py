"""How large an input may be. Each limit is checked before the memory is taken."""

from fieldfold.errors import InputError
from fieldfold.memory import require_memory

MAX_SAMPLES = 1_000_000_000
"""Frequencies times positions (or modes) in one file: 32 GB as two complex components."""

MAX_LINE_CHARACTERS = 16 << 20
MAX_HEADER_LINES = 10_000
MAX_DATA_SETS = 10_000
"""These three lie far above any real export, and only stop the reading of a damaged file."""

MAX_WAVES = 300_000
"""Incident waves in one file: both polarisations over a whole sphere, in steps below 1 degree."""

MAX_UNPACKED_BYTES = 64 << 30
"""About twice the size of the largest number of samples."""

MAX_PACKING_RATIO = 200
"""Fields shrink 2 to 20 times; only a file made to fill the memory shrinks this much."""

FREELY_UNPACKED_BYTES = 128 << 20
"""Up to this size a packed file may have any ratio."""


def check_samples(count: int, bytes_each: int = 32) -> None:
    """Refuse more samples than the limit, or than fit in the memory."""
    if count > MAX_SAMPLES:
        raise InputError(
            f"it calls for {count:,} samples, above the limit of {MAX_SAMPLES:,}; "
            "split it by frequency"
        )
    require_memory(bytes_each * count, f"reading {count:,} samples", "split it by frequency")


def check_unpacked(unpacked: int, packed: int) -> None:
    """Refuse compressed content that is out of proportion to the file that holds it."""
    allowed = min(MAX_UNPACKED_BYTES, max(FREELY_UNPACKED_BYTES, MAX_PACKING_RATIO * packed))
    if unpacked > allowed:
        raise InputError(
            f"its {packed:,} bytes unpack to more than the limit of {allowed:,}; "
            "if it is undamaged, save it without compression"
        )
