"""Sums over frequency with signs of +1 and -1, by the method of the Four Russians.

Many values share one channel. The 16 signed sums of each four frequencies are tabulated once for a
channel, and a value then takes one addition for each four frequencies.
"""

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import ComplexArray, IntArray
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.operators import Operator

_GROUP = 4
"""Frequencies in a table. A channel has some tens of values, too few to repay a larger one."""


def signed_sums(signs: NDArray[np.int8], channels: IntArray, shape: tuple[int, ...]) -> Operator:
    """From fields (F, *shape) to M sums, each with its `signs` (M, F) at its flat channel."""
    count, size = signs.shape[1], int(np.prod(shape))
    order = np.argsort(channels, kind="stable")
    starts = np.searchsorted(channels[order], np.arange(size + 1))
    bits = np.pad(signs[order] < 0, ((0, 0), (0, -count % _GROUP))).view(np.uint8)
    codes = np.bitwise_or.reduce([bits[:, bit::_GROUP] << bit for bit in range(_GROUP)])

    def forward(fields: ComplexArray) -> ComplexArray:
        values = np.empty(len(order), complex)
        _sum(
            np.ascontiguousarray(fields, complex).reshape(count, size), codes, order, starts, values
        )
        return values

    def adjoint(values: ComplexArray) -> ComplexArray:
        fields = np.empty((count, size), complex)
        _spread(fields, codes, order, starts, np.ascontiguousarray(values, complex))
        return fields.reshape(count, *shape)

    return Operator(forward, adjoint)


@kernel
def _sum(
    fields: ComplexArray, codes: NDArray[np.uint8], order: IntArray, starts: IntArray,
    values: ComplexArray,
) -> None:  # fmt: skip
    """Bit b of a code is set where frequency b of its group has the sign -1."""
    tables = np.zeros((codes.shape[1], 2**_GROUP), np.complex128)
    for channel in range(fields.shape[1]):
        for group in range(len(tables)):
            tables[group, 0] = 0
            for bit in range(_GROUP):
                row = _GROUP * group + bit
                term = fields[row, channel] if row < len(fields) else 0j
                for code in range(1 << bit):
                    tables[group, code + (1 << bit)] = tables[group, code] - term
                    tables[group, code] += term
        for index in range(starts[channel], starts[channel + 1]):
            total = 0j
            for group in range(len(tables)):
                total += tables[group, codes[index, group]]
            values[order[index]] = total


@kernel
def _spread(
    fields: ComplexArray, codes: NDArray[np.uint8], order: IntArray, starts: IntArray,
    values: ComplexArray,
) -> None:  # fmt: skip
    """The adjoint of `_sum`: its steps in reverse."""
    tables = np.empty((codes.shape[1], 2**_GROUP), np.complex128)
    for channel in range(fields.shape[1]):
        tables[:] = 0
        for index in range(starts[channel], starts[channel + 1]):
            value = values[order[index]]
            for group in range(len(tables)):
                tables[group, codes[index, group]] += value
        for group in range(len(tables)):
            for bit in range(_GROUP - 1, -1, -1):
                term = 0j
                for code in range(1 << bit):
                    term += tables[group, code] - tables[group, code + (1 << bit)]
                    tables[group, code] += tables[group, code + (1 << bit)]
                if _GROUP * group + bit < len(fields):
                    fields[_GROUP * group + bit, channel] = term
