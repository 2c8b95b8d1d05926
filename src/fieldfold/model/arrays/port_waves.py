"""The coefficients of an array's ports and beams, in bounded memory and without repeated work."""

from collections.abc import Iterator

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.memory import require_memory
from fieldfold.model.arrays.array_code import ArrayCode
from fieldfold.numerics.threads import blocks

_MAX_VALUES = 2**24
"""So many coefficients, which take 256 MB, are computed or kept at a time."""
_PORTS_PER_BEAM = 8
"""Computing one beam by itself takes about as long as computing this many ports together."""


class PortWaves:
    """Evaluates a code. Once beams have cost as much as all ports would, it keeps all ports."""

    def __init__(self, code: ArrayCode) -> None:
        self._code, self._beams = code, 0
        self._kept: ComplexArray | None = None

    def _size(self, frequency: RealArray) -> int:
        return 2 * self._code.modes.count * len(frequency)

    def _of_ports(self, frequency: RealArray, ports: slice) -> ComplexArray:
        rows = np.eye(ports.stop - ports.start, self._code.port_count, ports.start, complex)
        return self._code.combined(frequency, np.broadcast_to(rows, (len(frequency), *rows.shape)))

    def of_all_ports(self, frequency: RealArray) -> ComplexArray:
        """(F, N, 2, modes)."""
        count = self._code.port_count
        require_memory(
            48.0 * count * self._size(frequency),
            f"all {count} ports at {len(frequency):,} frequencies",
            "ask for fewer at a time",
        )
        return self._of_ports(frequency, slice(0, count))

    def of_each_port(self, frequency: RealArray) -> Iterator[ComplexArray]:
        """(F, 2, modes) for one port after another."""
        for ports in blocks(self._code.port_count, _MAX_VALUES // self._size(frequency)):
            yield from self._of_ports(frequency, ports).swapaxes(0, 1)

    def of_beam(self, weights: ComplexArray) -> ComplexArray:
        """(F, 2, modes) at the data's frequencies, for weights (F, N)."""
        frequency, count = self._code.frequency, self._code.port_count
        is_due = self._beams * _PORTS_PER_BEAM >= count
        if self._kept is None and is_due and count * self._size(frequency) <= _MAX_VALUES:
            self._kept = self.of_all_ports(frequency).reshape(len(frequency), count, -1)
        self._beams += 1
        if self._kept is None:
            return self._code.combined(frequency, weights[:, None])[:, 0]
        return (weights[:, None] @ self._kept).reshape(len(frequency), 2, -1)
