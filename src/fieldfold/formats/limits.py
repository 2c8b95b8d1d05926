"""How large an input may be. Each limit is checked before the memory is taken."""

from fieldfold.errors import InputError

MOST_SAMPLES = 1_000_000_000
"""Frequencies times positions (or modes) in one file: 32 GB as two complex components."""

MOST_LINE_CHARACTERS = 16 << 20
MOST_HEADER_LINES = 10_000
MOST_UNPACKED_BYTES = 64 << 30

MOST_PACKING_RATIO = 200
"""Fields shrink 2 to 20 times; only a file made to fill the memory shrinks this much."""

FREELY_UNPACKED_BYTES = 128 << 20
"""Up to this size a packed file may have any ratio."""


def check_samples(count: int) -> None:
    """Refuse more samples than the limit."""
    if count > MOST_SAMPLES:
        raise InputError(
            f"it calls for {count:,} samples, above the limit of {MOST_SAMPLES:,}; "
            "split it by frequency"
        )


def check_unpacked(unpacked: int, packed: int) -> None:
    """Refuse compressed content that is out of proportion to the file that holds it."""
    allowed = min(MOST_UNPACKED_BYTES, max(FREELY_UNPACKED_BYTES, MOST_PACKING_RATIO * packed))
    if unpacked > allowed:
        raise InputError(
            f"its {packed:,} bytes unpack to more than the limit of {allowed:,}; "
            "if it is sound, save it without compression"
        )
