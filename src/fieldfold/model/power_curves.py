"""A model's powers over frequency: in few bytes, and between the frequencies of its data."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.powers import ARRAY_NAMES, Powers
from fieldfold.model.integers import IntegerStream
from fieldfold.model.wire import Reader, block, double, unsigned
from fieldfold.numerics.local_cubic import leave_one_out, local_cubic

_UNKNOWN, _CONSTANT, _CURVE, _RATIO = range(4)
_TOLERANCE_SHARE = 0.1
"""A power is kept to this share of the field's tolerance: 0.004 dB at -40 dB."""
_MIN_BITS, _MAX_BITS = 10, 24
"""A step in the natural logarithm of a power is 2^-bits. The coarsest one is 0.004 dB, and
the finest keeps every difference within the range coder's reach."""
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
        unsigned(kind)
        + runs
        + _encode_levels(
            frequency[known], np.log(values[known]) * 2**bits, _MAX_LOGARITHM * 2**bits
        )
        for kind, values in ((_CURVE, watts), (_RATIO, watts / previous))
    ]
    return min(choices, key=len)


def _encode_levels(x: RealArray, levels: RealArray, limit: float) -> bytes:
    """`levels` to within one step, each as its difference from the cubic through coarser ones."""
    decoded, differences = np.zeros(len(x)), []
    for known, new in _bisection(len(x)):
        predicted = _predicted(x, decoded, known, new, limit)
        missed = levels[new] - predicted
        differences.append(np.where(abs(missed) > 1, np.rint(missed), 0))
        decoded[new] = predicted + differences[-1]
    kept = np.trim_zeros(np.concatenate(differences).astype(np.int64), "b")
    if not len(kept):
        return unsigned(0)
    stream = IntegerStream()
    stream.table(kept[:, None])
    return unsigned(len(kept)) + block(stream.finish())


def _decode_levels(reader: Reader, x: RealArray, limit: float) -> RealArray:
    differences, decoded, used = np.zeros(len(x)), np.zeros(len(x)), 0
    if count := reader.unsigned(maximum=len(x)):
        stream = IntegerStream(reader.block())
        differences[:count] = stream.table((count, 1))[:, 0]
        stream.finish()
    for known, new in _bisection(len(x)):
        decoded[new] = (
            _predicted(x, decoded, known, new, limit) + differences[used : used + len(new)]
        )
        used += len(new)
    return decoded


def _bisection(count: int) -> Iterator[tuple[IntArray, IntArray]]:
    """In rounds, the places that are known and the new ones: first, last, and then the middles."""
    known, new = np.zeros(0, np.int64), np.zeros(1, np.int64)
    while len(new):
        yield known, new
        known = np.union1d(known, new)
        new = np.setdiff1d((known[1:] + known[:-1]) // 2 if len(known) > 1 else count - 1, known)


def _predicted(
    x: RealArray, decoded: RealArray, known: IntArray, new: IntArray, limit: float
) -> RealArray:
    if not len(known):
        return np.zeros(len(new))
    with np.errstate(all="ignore"):
        return np.clip(np.nan_to_num(local_cubic(x[known], decoded[known], x[new])), -limit, limit)


def _decode_curve(
    reader: Reader, frequency: RealArray, previous: RealArray, bits: int
) -> RealArray:
    count, watts = len(frequency), np.full(len(frequency), math.nan)
    if (kind := reader.unsigned(maximum=_RATIO)) == _UNKNOWN:
        return watts
    runs = [reader.unsigned(maximum=count) for _ in range(reader.unsigned(maximum=count))]
    known = np.searchsorted(np.cumsum(runs), np.arange(count), side="right") % 2 == 0
    if kind == _CONSTANT:
        watts[known] = constant = reader.double()
        if constant <= 0:
            raise InputError("its powers are out of range")
        return watts
    if not known.any():
        raise InputError("its powers are out of range")
    logarithm = _decode_levels(reader, frequency[known], _MAX_LOGARITHM * 2**bits) / 2**bits
    logarithm += (kind == _RATIO) * np.log(previous[known])
    if not (abs(logarithm) < _MAX_LOGARITHM).all():
        raise InputError("its powers are out of range")
    watts[known] = np.exp(logarithm)
    return watts
