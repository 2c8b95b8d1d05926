"""The few patterns that every element of an array radiates, each about its own centre."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.model.arrays.sparse_patterns import read_patterns, write_patterns
from fieldfold.model.frequency_factors import as_complex
from fieldfold.model.integers import IntegerStream
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.model.wire import Reader, block, unsigned
from fieldfold.waves.modes import Modes

MAX_DEGREE, MAX_COUNT, MAX_TERMS = 12, 16, 6
"""The limits of a file on the waves' degree, the number of modes and the polynomials' terms."""
_LEAST_NORM = 1e-6
"""Keeps the modes finite where they depend on one another, as those of a damaged file may."""


def frequency_terms(modes: Modes, terms: int, band: RealArray, hertz: float) -> RealArray:
    """(terms, modes): Legendre polynomials over the band, times (f / highest f)^(n - 1).

    The waves of a small source grow so with frequency, which leaves little to the polynomials.
    """
    x = (2 * hertz - band[0] - band[-1]) / ((band[-1] - band[0]) or 1)
    polynomials = np.polynomial.legendre.legvander(x, terms - 1)[0]
    return polynomials[:, None] * (hertz / band[-1]) ** (modes.n - 1)


def orthonormalising(patterns: ComplexArray) -> ComplexArray:
    """The lower triangle (Q, Q) that makes patterns (Q, ...) orthonormal (Gram-Schmidt)."""
    rows = patterns.reshape(len(patterns), -1)
    gram = rows @ rows.conj().T
    gram += np.diag(_LEAST_NORM**2 * gram.diagonal() + 1e-300)
    return np.linalg.inv(np.linalg.cholesky(gram)).astype(complex)


@dataclass(frozen=True, eq=False)
class LocalModes:
    """Q patterns as polynomials in frequency, which are made orthonormal at each frequency.

    Attributes:
        integers: (terms, Q, 2, modes, 2) in `basis`, with the real and imaginary parts last.
        band: the data's frequencies.
    """

    modes: Modes
    basis: ModeBasis
    integers: IntArray
    band: RealArray

    def __len__(self) -> int:
        return self.integers.shape[1]

    @cached_property
    def _coefficients(self) -> ComplexArray:
        return self.basis.apply(as_complex(self.integers)[..., 0], self.modes)

    def at(self, hertz: float) -> ComplexArray:
        """(Q, 2, modes)."""
        terms = frequency_terms(self.modes, len(self.integers), self.band, hertz)
        patterns = np.einsum("jm,jqsm->qsm", terms, self._coefficients)
        return np.tensordot(orthonormalising(patterns), patterns, 1)

    @cached_property
    def encoded(self) -> bytes:
        """The modes' part of a section."""
        stream = IntegerStream()
        write_patterns(stream, self.integers.swapaxes(0, 1), self.modes)
        header = unsigned(self.modes.degree, self.basis, len(self), len(self.integers))
        return header + block(stream.finish())

    @classmethod
    def read(cls, reader: Reader, band: RealArray) -> "LocalModes":
        """The inverse of `encoded`."""
        degree, basis = reader.unsigned(maximum=MAX_DEGREE), ModeBasis(reader.unsigned(maximum=3))
        count, terms = (reader.unsigned(minimum=1, maximum=most) for most in (MAX_COUNT, MAX_TERMS))
        modes, stream = Modes(degree, degree), IntegerStream(reader.block())
        integers = read_patterns(stream, count, terms, modes)
        stream.finish()
        return cls(modes, basis, integers.swapaxes(0, 1), band)
