"""Linear operators known only by their products."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray


@dataclass(frozen=True)
class Operator:
    """A linear map and its adjoint. `outer @ inner` applies `inner` first."""

    forward: Callable[[ComplexArray], ComplexArray]
    adjoint: Callable[[ComplexArray], ComplexArray]

    def __matmul__(self, inner: "Operator") -> "Operator":
        return Operator(
            lambda unknowns: self.forward(inner.forward(unknowns)),
            lambda values: inner.adjoint(self.adjoint(values)),
        )


def squared_norm(array: ComplexArray) -> float:
    """The sum of the squared magnitudes."""
    return float(np.vdot(array, array).real)


def mixing(matrix: ComplexArray) -> Operator:
    """Multiplication by `matrix` along the first axis."""
    conjugate = matrix.conj().T
    return Operator(
        lambda rows: np.tensordot(matrix, rows, 1), lambda rows: np.tensordot(conjugate, rows, 1)
    )
