"""The least-squares problems for the amplitudes of the elements' modes, at every frequency."""

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.compression.arrays.element_fields import Places, WeightedGrid, cholesky
from fieldfold.compression.arrays.fitted_ports import FittedPorts
from fieldfold.compression.arrays.scratch import Scratch
from fieldfold.model.arrays.coupled_code import Elements
from fieldfold.model.arrays.local_modes import LocalModes
from fieldfold.numerics.row_space import row_norms
from fieldfold.progress import report


class ElementAmplitudes:
    """The normal equations of D C = E for all ports. They are kept in `scratch`.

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
        for row, hertz in enumerate(ports.frequency):
            report(f"finding the modes' amplitudes at frequency {row + 1} of {len(self._power)}")
            fields = self.places.radiating(local.at(hertz), ports.wavenumber[row])
            target = grid.fields(ports.at_frequency(row), ports.modes)
            self._power[row] = row_norms(target.reshape(len(ports), -1)) ** 2
            scratch.append(fields.gram())
            scratch.append(fields.adjoint(target))

    def gram(self, row: int) -> ComplexArray:
        """D^H D."""
        return self._scratch.read(2 * row)

    def projected(self, row: int) -> ComplexArray:
        """D^H E, (E Q, N)."""
        return self._scratch.read(2 * row + 1)

    def plain(self, row: int, ports: IntArray) -> tuple[ComplexArray, ComplexArray]:
        """The Cholesky factor of D^H D, and the amplitudes of some ports, with hardly any ridge."""
        factor = cholesky(self.gram(row) + self.ports.tolerance[row] ** 2 * np.eye(self.size))
        return factor, _solved(factor, self.projected(row)[:, ports])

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
