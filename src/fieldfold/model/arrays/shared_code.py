"""Ports that share one basis over frequency and, where it helps, one over the ports."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.model.arrays.coupled_code import MAX_EXPONENT
from fieldfold.model.arrays.port_positions import Layout
from fieldfold.model.arrays.sparse_patterns import read_patterns, write_patterns
from fieldfold.model.frequency_factors import FrequencyFactors, as_complex, step_sizes
from fieldfold.model.integers import IntegerStream
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.model.wire import Reader, unsigned
from fieldfold.waves.modes import Modes


def reflect(rows: ComplexArray, normal: IntArray) -> None:
    """Apply to `rows` (n, ...), in place, the Householder reflection with a `normal` (n, 2)."""
    vector = as_complex(normal)[:, 0]
    along = np.tensordot(vector.conj(), rows, 1) * (
        2 / max(float(np.vdot(vector, vector).real), 0.5)
    )
    rows -= np.multiply.outer(vector, along)


def port_basis(normals: list[IntArray], count: int) -> ComplexArray:
    """The matrix (count, count) from the stored rows to the ports.

    It is a product of reflections, of which the one at place j leaves the first j rows alone. So it
    is unitary however coarsely their `normals` are rounded.
    """
    basis = np.eye(count, dtype=complex)
    for place, normal in reversed(list(enumerate(normals))):
        reflect(basis[place:], normal)
    return basis


@dataclass(frozen=True, eq=False)
class SharedCode:
    """waves(f)[p] = step[p] sum over r and j of factors(f)[r] U[p, j] patterns[r, j] / norm[r].

    Attributes:
        centres: of each port's waves, about the array's origin.
        exponents: (n,) each port's step, in quarters of an octave.
        normals: those of U, the `port_basis`.
        patterns: (R, n, 2, modes, 2) integers in `basis`, with the real and imaginary parts last.
    """

    centres: Layout
    modes: Modes
    basis: ModeBasis
    exponents: IntArray
    normals: list[IntArray]
    patterns: IntArray
    factors: FrequencyFactors

    def __len__(self) -> int:
        return len(self.centres)

    @cached_property
    def _by_port(self) -> ComplexArray:
        """(n, R, 2 modes)."""
        patterns = self.basis.apply(as_complex(self.patterns)[..., 0], self.modes)
        patterns = patterns.reshape(len(patterns), len(self), -1)
        patterns /= np.maximum(np.linalg.norm(patterns, axis=(1, 2), keepdims=True), 0.5)
        mixing = step_sizes(self.exponents)[:, None] * port_basis(self.normals, len(self))
        return np.tensordot(mixing, patterns, (1, 1))

    def waves(self, factors: ComplexArray, port: int) -> ComplexArray:
        """A port's coefficients (F, 2, modes) about its centre, from the `factors` (F, R)."""
        return (factors @ self._by_port[port]).reshape(len(factors), 2, -1)

    @cached_property
    def encoded(self) -> bytes:
        """The code's part of a section."""
        stream = IntegerStream()
        header = unsigned(self.modes.degree, self.modes.order, self.basis, len(self.normals))
        header += self.centres.encoded + self.factors.write(stream)
        stream.table(np.diff(self.exponents, prepend=0)[:, None])
        for normal in self.normals:
            stream.table(normal)
        write_patterns(stream, self.patterns.swapaxes(0, 1), self.modes)
        return header + stream.finish()

    @classmethod
    def decode(cls, data: bytes, frequency: RealArray, count: int) -> "SharedCode":
        """The inverse of `encoded`, for `count` ports."""
        reader = Reader(data)
        modes = Modes(reader.unsigned(), reader.unsigned())
        basis, reflections = (
            ModeBasis(reader.unsigned(maximum=3)),
            reader.unsigned(maximum=count - 1),
        )
        centres = Layout.read(reader, count)
        factors, stream = FrequencyFactors.read(reader, frequency)
        exponents = stream.table((count, 1))[:, 0].cumsum()
        normals = [stream.table((count - place, 2)) for place in range(reflections)]
        if abs(exponents).max() > MAX_EXPONENT:
            raise InputError("its scale is out of range")
        patterns = read_patterns(stream, count, factors.rank, modes).swapaxes(0, 1)
        stream.finish()
        return cls(centres, modes, basis, exponents, normals, patterns, factors)
