"""The notes that change what a field's values mean, and so go into all that is made from it."""

from collections.abc import Iterable, Sequence

UNCALIBRATED = "its levels are not calibrated"
PROBE_SIGNALS = "the values are probe signals, with no calibration of level or phase"
GAINS = "it gives gains, which were scaled to an input power of 4 pi W"
OVER_GROUND = "the antenna is over ground: only the upper half space exists"
NO_CONVENTION = "the original does not state its time convention; for exp(-iwt), give --conjugate"

_BY_BIT = (UNCALIBRATED, PROBE_SIGNALS, GAINS, OVER_GROUND, NO_CONVENTION)
"""Files store these places, so a new caveat goes at the end."""
_CLAIMS = (GAINS, OVER_GROUND)

Notes = tuple[str, ...]


def among(notes: Sequence[str]) -> Notes:
    """The caveats among `notes`."""
    return tuple(caveat for caveat in _BY_BIT if caveat in notes)


def of_parts(parts: Iterable[Sequence[str]]) -> Notes:
    """The caveats of a whole, from its parts' notes: any part's doubts, and the claims of all."""
    each = list(parts)
    return tuple(
        caveat
        for caveat in _BY_BIT
        if (all if caveat in _CLAIMS else any)(caveat in notes for notes in each)
    )


def probe_corrected(notes: Sequence[str]) -> Notes:
    """The notes once the probe's pattern is taken out, which leaves the level unknown."""
    return tuple(UNCALIBRATED if note == PROBE_SIGNALS else note for note in notes)


def is_calibrated(notes: Sequence[str]) -> bool:
    """Whether the values are volts."""
    return UNCALIBRATED not in notes and PROBE_SIGNALS not in notes


def to_bits(notes: Sequence[str]) -> int:
    """The caveats among `notes`, as files store them."""
    return sum(1 << bit for bit, caveat in enumerate(_BY_BIT) if caveat in notes)


def from_bits(bits: int) -> Notes:
    """The inverse of `to_bits`. Bits that are not known here are passed over."""
    return tuple(caveat for bit, caveat in enumerate(_BY_BIT) if bits >> bit & 1)
