"""A model's powers over frequency: in few bytes, and between the frequencies of its data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.powers import ARRAY_NAMES, Powers
from fieldfold.model.wire import Reader, double, unsigned
from fieldfold.numerics.local_cubic import leave_one_out, local_cubic

_UNKNOWN, _CONSTANT, _CURVE, _RATIO = range(4)
_TOLERANCE_SHARE = 0.1
"""A power is kept to this share of the field's tolerance: 0.004 dB at -40 dB."""
_MIN_BITS, _MAX_BITS = 10, 30
"""A step in the natural logarithm of a power is 2^-bits. The coarsest one is 0.004 dB."""
_MAX_LOGARITHM = 700
"""The exponential of more than this is beyond double precision."""
_SCALES = (np.log, np.exp), (np.positive, np.positive), (np.reciprocal, np.reciprocal)
"""Functions of a power that may be smooth, each with its inverse. Through a simple resonance, the
reciprocal of the accepted power is a parabola."""
_MAX_SWING = 10.0
"""A peak that falls between two frequencies may be this many times the largest sample."""


@dataclass(frozen=True, eq=False)
class StoredPowers(Powers):
    """Powers as a file gives them back. Their bytes are kept, so saving again rounds no further."""

    encoded: bytes = field(default=b"", init=False, repr=False)


def encode_powers(powers: Powers | None, tolerance: float) -> bytes:
    """Powers at ascending frequencies, to a small share of a relative `tolerance`."""
    if powers is None:
        return b""
    if isinstance(powers, StoredPowers) and powers.encoded:
        return powers.encoded
    bits = int(np.clip(math.ceil(-math.log2(_TOLERANCE_SHARE * tolerance)), _MIN_BITS, _MAX_BITS))
    data, previous = unsigned(bits), np.ones(len(powers.frequency))
    for name in ARRAY_NAMES:
        curve = _encode_curve(powers.frequency, powers.watts(name), previous, bits)
        decoded = _decode_curve(Reader(curve), powers.frequency, previous, bits)
        data, previous = data + curve, np.where(np.isnan(decoded), previous, decoded)
    return data


def decode_powers(data: bytes, frequency: RealArray) -> StoredPowers:
    """The inverse of `encode_powers`."""
    reader, previous, curves = Reader(data), np.ones(len(frequency)), {}
    bits = reader.unsigned(maximum=_MAX_BITS)
    for name in ARRAY_NAMES:
        curves[name] = _decode_curve(reader, frequency, previous, bits)
        previous = np.where(np.isnan(curves[name]), previous, curves[name])
    powers = StoredPowers(frequency, **curves)
    object.__setattr__(powers, "encoded", data)
    return powers


def powers_between(
    powers: Powers | None, frequency: RealArray, field_power: Callable[[RealArray], RealArray]
) -> Powers | None:
    """The powers at any frequencies in their band.

    At a resonance the accepted power changes as fast as the field does, while their ratio, the
    efficiency, changes slowly. So each power is interpolated as it is, as a ratio to the field's
    own power, or as a ratio to the power before it: whichever predicts left-out values best.

    Args:
        field_power: gives the power that the model radiates at any frequencies. It is called only
            for a power that varies, between the frequencies of the data.
    """
    if powers is None:
        return None
    nodes = powers.frequency
    if np.array_equal(frequency, nodes):
        return powers
    x = np.clip(frequency, nodes[0], nodes[-1])
    above = np.searchsorted(nodes, x)
    below = np.where(nodes[above] == x, above, above - 1)
    if (above == below).all():
        return Powers(frequency, **powers.at_frequencies(above).known)
    references = [(np.ones(len(nodes)), np.ones(len(x)))]
    if any(np.nanmin(watts) < np.nanmax(watts) for watts in powers.known.values()):
        references.append((field_power(nodes), field_power(x)))
    found = {}
    for name, watts in powers.known.items():
        values = _interpolated(nodes, watts, x, references)
        found[name] = np.where(np.isnan(watts[below] + watts[above]), math.nan, values)
        references.append((watts, found[name]))
    return Powers(frequency, **found)


def _interpolated(
    nodes: RealArray, watts: RealArray, x: RealArray, references: list[tuple[RealArray, RealArray]]
) -> RealArray:
    if np.nanmin(watts) == np.nanmax(watts):
        return np.full(len(x), np.nanmax(watts))
    known = ~np.isnan(watts)
    nodes, watts = nodes[known], watts[known]
    choices = []
    with np.errstate(all="ignore"):
        for (at_nodes, at_x), (forward, inverse) in product(references, _SCALES):
            ratio = watts / at_nodes[known]
            left_out = inverse(leave_one_out(nodes, forward(ratio)))
            if np.isfinite(error := abs(np.log(left_out / ratio)).sum()) and not (at_x <= 0).any():
                choices.append((error, ratio, at_x, forward, inverse))
        fallback = math.inf, watts, np.ones(len(x)), np.log, np.exp
        _, ratio, at_x, forward, inverse = min([fallback, *choices], key=lambda each: each[0])
        # A cubic through uneven nodes can swing widely, so it is held near the range of its data.
        limits = np.sort(forward(np.array([ratio.min() / _MAX_SWING, ratio.max() * _MAX_SWING])))
        return np.asarray(at_x * inverse(np.clip(local_cubic(nodes, forward(ratio), x), *limits)))


def _encode_curve(frequency: RealArray, watts: RealArray, previous: RealArray, bits: int) -> bytes:
    known = ~np.isnan(watts)
    if not known.any():
        return unsigned(_UNKNOWN)
    edges = np.flatnonzero(np.diff(known, prepend=True))
    runs = unsigned(len(edges), *np.diff(edges, prepend=0))
    if np.ptp(watts[known]) == 0:
        return unsigned(_CONSTANT) + runs + double(watts[known][0])
    choices = [
        unsigned(kind) + runs + _encode_knots(frequency[known], np.log(values[known]) * 2**bits)
        for kind, values in ((_CURVE, watts), (_RATIO, watts / previous))
    ]
    return min(choices, key=len)


def _encode_knots(x: RealArray, levels: RealArray) -> bytes:
    """Enough rounded `levels` that their interpolant is within one step of all the others."""
    rounded, knots = np.rint(levels), np.zeros(1, np.int64)
    while (wrong := abs(local_cubic(x[knots], rounded[knots], x) - levels) > 1).any():
        knots = _refined(knots, np.flatnonzero(wrong), len(x))
    changes = np.diff(rounded[knots].astype(np.int64), prepend=0)
    steps = np.diff(knots).tolist() if len(knots) < len(x) else []
    return unsigned(len(knots), *steps, *(2 * abs(changes) - (changes < 0)))


def _refined(knots: IntArray, wrong: IntArray, count: int) -> IntArray:
    """The knots, with the middle of each interval that holds a `wrong` place."""
    if knots[-1] != count - 1:
        return np.append(knots, count - 1)
    above = np.searchsorted(knots, wrong)
    return np.union1d(knots, (knots[above - 1] + knots[above]) // 2)


def _decode_curve(
    reader: Reader, frequency: RealArray, previous: RealArray, bits: int
) -> RealArray:
    count, watts = len(frequency), np.full(len(frequency), math.nan)
    if (kind := reader.unsigned(maximum=_RATIO)) == _UNKNOWN:
        return watts
    runs = [reader.unsigned(maximum=count) for _ in range(reader.unsigned(maximum=count))]
    known = np.searchsorted(np.cumsum(runs), np.arange(count), side="right") % 2 == 0
    if kind == _CONSTANT:
        watts[known] = reader.double()
        return watts
    x = frequency[known]
    total = reader.unsigned(minimum=1, maximum=len(x))
    knots = np.arange(total)
    if total < len(x):
        steps = [reader.unsigned(minimum=1, maximum=count) for _ in range(total - 1)]
        knots = np.cumsum([0, *steps])
    folded = np.array([reader.unsigned(maximum=_MAX_LOGARITHM << bits + 2) for _ in range(total)])
    if knots[-1] >= len(x):
        raise InputError("its powers are out of range")
    levels = np.cumsum(np.where(folded % 2, -(folded + 1) // 2, folded // 2)) / 2**bits
    with np.errstate(all="ignore"):
        logarithm = local_cubic(x[knots], levels, x) + (kind == _RATIO) * np.log(previous[known])
    if not (abs(logarithm) < _MAX_LOGARITHM).all():
        raise InputError("its powers are out of range")
    watts[known] = np.exp(logarithm)
    return watts
