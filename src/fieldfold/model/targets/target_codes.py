"""The two codes of a `ScatterModel`: a monostatic expansion, and a T-matrix.

Both give the entries of the scattering matrix as (F, 4, directions...), row by row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.positions import Positions
from fieldfold.fields.targets.sample_order import listed_directions
from fieldfold.model.container import Sections
from fieldfold.model.integers import IntegerStream
from fieldfold.model.targets.basis_section import Basis, as_bits, from_bits, read_basis, write_basis
from fieldfold.model.tensor_code import TensorCode
from fieldfold.model.wire import unsigned
from fieldfold.numerics.threads import blocks

_BLOCK_VALUES = 2**23
"""Long lists of directions are taken in parts, so that no table holds more values than this."""


def _entries(
    basis: Basis, coefficients: ComplexArray, factors: ComplexArray | None, positions: Positions
) -> ComplexArray:
    entries = basis.synthesis(coefficients, positions)
    return entries if factors is None else np.tensordot(factors, entries, 1)


@dataclass(frozen=True, eq=False)
class MonostaticCode:
    """S(r) = sum over i of c[i] b[i](r), where `tensor` gives c in the order of `basis.table`."""

    basis: Basis
    tensor: TensorCode

    @property
    def measured(self) -> tuple[bool, ...]:
        """Which of the four entries it holds."""
        return self.basis.channels.measured

    def monostatic(self, frequency: RealArray, positions: Positions) -> ComplexArray:
        """The entries for a radar in each of the directions."""
        return self.prepared(frequency)(positions)

    def prepared(self, frequency: RealArray) -> Callable[[Positions], ComplexArray]:
        """`monostatic` at these frequencies, as a function that can be pickled."""
        factors, tables = self.tensor.factors(frequency), self.tensor.unit_patterns
        is_mixed_first = len(frequency) <= len(tables)
        if is_mixed_first:
            tables = np.tensordot(factors, tables, 1)
        coefficients = tables.reshape(len(tables), -1)[:, np.argsort(self.basis.table.ravel())]
        return partial(_entries, self.basis, coefficients, None if is_mixed_first else factors)

    @cached_property
    def sections(self) -> dict[str, bytes]:
        """Its sections of a `.fold` file."""
        return {"B": write_basis(self.basis), "M": self.tensor.encoded}

    @classmethod
    def decode(cls, sections: Sections, frequency: RealArray) -> "MonostaticCode":
        """The inverse of `sections`, given the data's frequencies."""
        basis = read_basis(sections["B"], 4)
        return cls(basis, TensorCode.decode(sections["M"].rest(), frequency, basis.table_shape))


def spatial_patterns(basis: Basis, integers: IntArray) -> ComplexArray:
    """Orthonormal coefficients (R, size) from real rows (R, size) in the order of `basis.table`.

    Each is the part of its row that is orthogonal to those before it, times the basis's
    `parity_phases`.
    """
    orthonormal, triangle = np.linalg.qr(integers.T.astype(float))
    rows = (orthonormal * np.where(np.diag(triangle) < 0, -1, 1)).T
    return rows[:, np.argsort(basis.table.ravel())] * basis.parity_phases


def fold_triangles(matrices: ComplexArray) -> ComplexArray:
    """Square matrices with the symmetric part above the diagonal, and the skew part below it.

    The change keeps the norm, and is its own inverse.
    """
    row, column = np.indices(matrices.shape[-2:])
    folded = np.where(row > column, -matrices, matrices) + matrices.swapaxes(-1, -2)
    return folded * np.where(row == column, 0.5, 0.5**0.5)


@dataclass(frozen=True, eq=False)
class BistaticCode:
    """S(r, r') = y(r)^T T y(r'), where y holds R vector patterns that serve both sides.

    Attributes:
        integers: (R, size), see `spatial_patterns`.
        tensor: gives T, as `fold_triangles` leaves it.
        measured: which of the four entries it holds.
    """

    basis: Basis
    integers: IntArray
    tensor: TensorCode
    measured: tuple[bool, ...]

    @cached_property
    def patterns(self) -> ComplexArray:
        """The coefficients (R, size) of y."""
        return spatial_patterns(self.basis, self.integers)

    def t_matrices(self, frequency: RealArray) -> ComplexArray:
        """T at each frequency: (F, R, R)."""
        return fold_triangles(self.tensor(frequency))

    def vectors(self, positions: Positions) -> ComplexArray:
        """y as (R, 2, K)."""
        return self.basis.synthesis(self.patterns, positions).reshape(len(self.patterns), 2, -1)

    def paired(
        self, matrices: ComplexArray, received: ComplexArray, sent: ComplexArray
    ) -> ComplexArray:
        """The entries (F, 4, K) of `t_matrices`, for K pairs of directions given by their y."""
        entries = np.empty((len(matrices), 2, 2, sent.shape[2]), complex)
        for matrix, out in zip(matrices, entries, strict=True):
            np.einsum("rak,rbk->abk", received, np.tensordot(matrix, sent, 1), out=out)
        return self._masked(entries.reshape(len(matrices), 4, -1), axis=1)

    def monostatic(self, frequency: RealArray, positions: Positions) -> ComplexArray:
        """The entries for a radar in each of the directions."""
        matrices, parts = self.t_matrices(frequency), []
        everything = Positions(*listed_directions(positions), False, None)
        pieces = blocks(positions.count, _BLOCK_VALUES // len(self.patterns))
        for piece in pieces:
            vectors = self.vectors(everything.subset(piece) if len(pieces) > 1 else positions)
            parts.append(self.paired(matrices, vectors, vectors))
        shape = np.broadcast(*positions.angles()).shape
        return np.concatenate(parts, axis=2).reshape(len(frequency), 4, *shape)

    def bistatic(
        self, frequency: RealArray, incidences: Positions, positions: Positions
    ) -> ComplexArray:
        """The entries (F, incidences, 4, directions...)."""
        sent = self.vectors(incidences).transpose(2, 1, 0)
        weights = sent @ self.t_matrices(frequency).swapaxes(1, 2)[:, None]
        weights, shape = weights.reshape(-1, len(self.patterns)), (len(frequency), len(sent))
        if len(weights) <= len(self.patterns):
            fields = self.basis.synthesis(weights @ self.patterns, positions)
        else:
            fields = np.tensordot(weights, self.basis.synthesis(self.patterns, positions), 1)
        entries = fields.reshape(*shape, 2, *fields.shape[1:]).swapaxes(2, 3)
        return self._masked(entries.reshape(*shape, 4, *fields.shape[2:]), axis=2)

    def _masked(self, entries: ComplexArray, axis: int) -> ComplexArray:
        np.moveaxis(entries, axis, 0)[~np.array(self.measured)] = complex(np.nan, np.nan)
        return entries

    @cached_property
    def sections(self) -> dict[str, bytes]:
        """Its sections of a `.fold` file. Two rows of `integers` are coded as one complex row."""
        stream, count = IntegerStream(), len(self.integers)
        rows = np.pad(self.integers, ((0, count % 2), (0, 0)))
        stream.series(np.moveaxis(rows.reshape(-1, 2, *self.basis.table_shape), 1, -1))
        patterns = unsigned(as_bits(self.measured), count) + stream.finish()
        return {"B": write_basis(self.basis), "Y": patterns, "T": self.tensor.encoded}

    @classmethod
    def decode(cls, sections: Sections, frequency: RealArray) -> "BistaticCode":
        """The inverse of `sections`, given the data's frequencies."""
        basis = read_basis(sections["B"], 2)
        reader = sections["Y"]
        measured = from_bits(reader.unsigned(minimum=1, maximum=15), 4)
        count = reader.unsigned(minimum=1, maximum=basis.shape[0] * basis.shape[1])
        stream = IntegerStream(reader.rest())
        pairs = stream.series(((count + 1) // 2, *basis.table_shape, 2))
        stream.finish()
        integers = np.moveaxis(pairs, -1, 1).reshape(2 * len(pairs), -1)[:count]
        if not integers.any(axis=1).all():
            raise InputError("one of its spatial patterns is empty")
        tensor = TensorCode.decode(sections["T"].rest(), frequency, (count, count))
        return cls(basis, integers, tensor, measured)


TargetCode = MonostaticCode | BistaticCode
