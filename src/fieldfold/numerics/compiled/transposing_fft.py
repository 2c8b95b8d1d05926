"""Many short FFTs, from the columns of one matrix to the rows of another, or back.

The FFT in NumPy's and SciPy's wheels is built for the oldest processors, and would take most of a
spherical transform's time. This one is Cooley and Tukey's, by decimation in time with the radices
2 to 5. Four transforms run side by side in a vector.
"""

import math
from functools import lru_cache

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray
from fieldfold.numerics.compiled import lean_kernel
from fieldfold.numerics.compiled.vectors import (
    LANES,
    aligned_empty,
    complex_product,
    gather,
    load,
    prefetch,
    scatter,
    store,
    times_j,
)

_TOGETHER = LANES // 2
_SIN_120 = math.sqrt(3) / 2
_COS_72, _SIN_72 = math.cos(0.4 * math.pi), math.sin(0.4 * math.pi)
_COS_144, _SIN_144 = math.cos(0.8 * math.pi), math.sin(0.8 * math.pi)


@lru_cache
def is_supported(length: int) -> bool:
    """Whether `length` has no prime factor above 5."""
    return math.prod(_radices(length)) == length


def inverse_to_rows(columns: ComplexArray, first: int, rows: ComplexArray) -> None:
    """rows[i, p] = sum over m of columns[m, first + i] exp(2 pi j m p / length)."""
    _run(columns, first, rows, is_inverse=True)


def forward_to_columns(rows: ComplexArray, columns: ComplexArray, first: int) -> None:
    """The adjoint of `inverse_to_rows`. It leaves the other columns alone."""
    _run(columns, first, np.require(rows, complex, ["C", "W"]), is_inverse=False)


def _run(columns: ComplexArray, first: int, rows: ComplexArray, *, is_inverse: bool) -> None:
    (count, length), width = rows.shape, columns.shape[1]
    if len(columns) != length or not 0 <= first <= width - count or not is_supported(length):
        raise ValueError(f"rows {rows.shape} do not suit columns {columns.shape} from {first}")
    order, butterflies, roots = _plan(length)
    as_columns, as_rows = (columns, first, 1, width), (rows, 0, length, 1)
    work = aligned_empty(LANES * length)
    if is_inverse:
        _transform(*as_columns, *as_rows, order, count, butterflies, roots, work)
    else:  # the forward transform is the inverse one of the input in reverse
        _transform(*as_rows, *as_columns, -order % length, count, butterflies, roots, work)


def _radices(length: int) -> list[int]:
    radices = []
    for radix in (5, 4, 3, 2):
        while length % radix == 0:
            radices.append(radix)
            length //= radix
    return radices


@lru_cache(maxsize=16)
def _plan(length: int) -> tuple[IntArray, IntArray, ComplexArray]:
    """The input in digit-reversed order; the butterflies; the roots of unity.

    A butterfly is a row: its radix, the place of its first vector, the distance to the next, and
    the root whose powers multiply them.
    """
    radices, span = _radices(length), 1
    order = np.arange(length).reshape(radices).T.ravel()
    stages = [np.zeros((0, 4), np.int64)]
    for radix in radices:
        block, offset = np.divmod(np.arange(length // radix), span)
        place, root = block * span * radix + offset, offset * (length // (span * radix))
        stages.append(
            np.column_stack(np.broadcast_arrays(radix, LANES * place, LANES * span, root))
        )
        span *= radix
    return order, np.concatenate(stages), np.exp(2j * np.pi * np.fft.fftfreq(length))


@lean_kernel
def _transform(
    source: ComplexArray, source_start: int, source_across: int, source_along: int,
    target: ComplexArray, target_start: int, target_across: int, target_along: int,
    order: IntArray, count: int, butterflies: IntArray, roots: ComplexArray, work: np.ndarray,
) -> None:  # fmt: skip
    """Element k of transform i lies at start + i across + k along, in the source and the target."""
    # The last four transforms may overlap those before. Fewer than four go one at a time.
    spread = count >= _TOGETHER
    lanes = 1 + (_TOGETHER - 1) * spread
    for group in range(0, count, lanes):
        first = min(group, count - lanes)
        start, step = source_start + first * source_across, spread * source_across
        for k in range(len(order)):
            place = start + order[k] * source_along
            store(work, LANES * k, gather(source, place, step, 2 * step))
            prefetch(source, place + _TOGETHER * step)
        for k in range(len(butterflies)):
            radix, i = butterflies[k, 0], butterflies[k, 1]
            span, root = butterflies[k, 2], butterflies[k, 3]
            a, b = load(work, i), complex_product(load(work, i + span), gather(roots, root, 0, 0))
            if radix == 2:
                store(work, i, a + b)
                store(work, i + span, a - b)
                continue
            c = complex_product(load(work, i + 2 * span), gather(roots, 2 * root, 0, 0))
            if radix == 3:
                store(work, i, a + (b + c))
                even, odd = a - (b + c) * 0.5, times_j(b - c) * _SIN_120
            else:
                d = complex_product(load(work, i + 3 * span), gather(roots, 3 * root, 0, 0))
                if radix == 4:
                    store(work, i, (a + c) + (b + d))
                    store(work, i + 2 * span, (a + c) - (b + d))
                    even, odd = a - c, times_j(b - d)
                else:
                    e = complex_product(load(work, i + 4 * span), gather(roots, 4 * root, 0, 0))
                    b, c, d, e = b + e, c + d, times_j(c - d), times_j(b - e)
                    store(work, i, a + b + c)
                    even, odd = a + b * _COS_144 + c * _COS_72, e * _SIN_144 - d * _SIN_72
                    store(work, i + 2 * span, even + odd)
                    store(work, i + 3 * span, even - odd)
                    even, odd = a + b * _COS_72 + c * _COS_144, e * _SIN_72 + d * _SIN_144
            store(work, i + span, even + odd)
            store(work, i + (radix - 1) * span, even - odd)
        start, step = target_start + first * target_across, spread * target_across
        for k in range(len(order)):
            scatter(target, start + k * target_along, step, 2 * step, load(work, LANES * k))
