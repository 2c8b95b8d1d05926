"""The least-squares problems for the amplitudes of the elements' modes, at every frequency."""

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.compression.arrays.element_fields import (
    ElementFields,
    Places,
    WeightedGrid,
    cholesky,
)
from fieldfold.compression.arrays.fitted_ports import FittedPorts
from fieldfold.compression.arrays.scratch import Scratch
from fieldfold.model.arrays.coupled_code import Elements
from fieldfold.model.arrays.local_modes import LocalModes
from fieldfold.numerics.row_space import row_norms


class ElementAmplitudes:
    """The normal equations of D C = E for all ports. Once made, they are kept in `scratch`.

    Attributes:
        size: E Q, the number of amplitudes that a port has.
    """

    def __init__(
        self,
        ports: FittedPorts,
        grid: WeightedGrid,
        elements: Elements,
        local: LocalModes,
        scratch: Scratch,
    ) -> None:
        self.ports, self.elements, self.local, self._scratch = ports, elements, local, scratch
        self.places = Places(grid, elements.layout.metres, local.modes)
        self.size, self._power = len(elements) * len(local), np.empty_like(ports.allowed)
        self._slots: dict[int, int] = {}

    def fields(self, row: int) -> tuple[ElementFields, ComplexArray]:
        """D, and the ports' weighted fields E (N, 2, G)."""
        ports = self.ports
        fields = self.places.radiating(self.local.at(ports.frequency[row]), ports.wavenumber[row])
        return fields, self.places.grid.fields(ports.at_frequency(row), ports.modes)

    def _slot(self, row: int) -> int:
        if row not in self._slots:
            fields, target = self.fields(row)
            self._power[row] = row_norms(target.reshape(len(target), -1)) ** 2
            self._slots[row] = self._scratch.append(fields.gram())
            self._scratch.append(fields.adjoint(target))
        return self._slots[row]

    def gram(self, row: int) -> ComplexArray:
        """D^H D."""
        return self._scratch.read(self._slot(row))

    def projected(self, row: int) -> ComplexArray:
        """D^H E, (E Q, N)."""
        return self._scratch.read(self._slot(row) + 1)

    def plain(self, row: int, ports: IntArray) -> tuple[ComplexArray, ComplexArray]:
        """The Cholesky factor of D^H D, and the amplitudes of some ports, with hardly any ridge."""
        factor = cholesky(self.gram(row) + self.ports.tolerance[row] ** 2 * np.eye(self.size))
        return factor, _solved(factor, self.projected(row)[:, ports])

    def errors(self, row: int, amplitudes: ComplexArray) -> RealArray:
        """The norm (N,) of what `amplitudes` (E Q, N) leave of each port's field."""
        change = column_products(amplitudes, self.gram(row) @ amplitudes - 2 * self.projected(row))
        return np.sqrt(np.maximum(self._power[row] + change, 0))

    def rest(
        self, row: int, predicted: ComplexArray, ridge: RealArray
    ) -> tuple[ComplexArray, RealArray, RealArray]:
        """The amplitudes (E Q, N) that a prediction lacks, with a `ridge` (E Q,) on them.

        Also gives the norm (N,) of each port's error with them, and without them.
        """
        gram, projected = self.gram(row), self.projected(row)
        missing = projected - gram @ predicted
        rest = _solved(cholesky(gram + np.diag(ridge)), missing)
        without = self._power[row] - column_products(predicted, projected + missing)
        with_rest = without - column_products(rest, missing + ridge[:, None] * rest)
        return rest, np.sqrt(np.maximum(with_rest, 0)), np.sqrt(np.maximum(without, 0))


def column_products(left: ComplexArray, right: ComplexArray) -> RealArray:
    """The real part of each column's inner product."""
    return np.einsum("ip,ip->p", left.conj(), right).real


def _solved(factor: ComplexArray, columns: ComplexArray) -> ComplexArray:
    return scipy.linalg.cho_solve((factor, True), columns, check_finite=False)
