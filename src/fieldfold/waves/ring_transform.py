"""The step between spherical wave coefficients and each order's dependence on theta.

With P the normalised associated Legendre function and s = sqrt(n (n + 1)), a mode's theta
dependence is A = m P / (s sin theta) and B = (dP / dtheta) / s:

    E_theta = sum over n of  jA TE + B TM,      E_phi = sum over n of  -B TE + jA TM.

A and B are short combinations of p = P / sin(theta) at degrees n - 1, n and n + 1. So one table
of p serves both components and both signs of m, is finite at the poles, and splits by parity
about the equator. Each order is then two real matrix products over all the frequencies. A table
is made when its order comes up, so memory does not grow with the cube of the degree.
"""

import math

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.threads import for_each, thread_count
from fieldfold.waves.modes import Modes

_NO_QUADRATURE = np.zeros((2, 2, 0, 0))


def is_mirrored(theta: RealArray) -> bool:
    """Whether each ring has its mirror image about the equator at the opposite index."""
    return bool(abs(theta + theta[::-1] - np.pi).max() < 1e-13)


class RingTransform:
    """Coefficients (F, 2, modes) to and from a spectrum (L, 2, F, rings).

    Row m mod L of the spectrum holds the factor of exp(j m phi) in the two components.

    Args:
        phi_start: the azimuth that the spectrum's phi = 0 stands for.
        scalar: expand two scalar fields instead, sum of TM Y and sum of -TE Y.
    """

    def __init__(
        self, modes: Modes, theta: RealArray, *, phi_start: float = 0.0, scalar: bool = False
    ) -> None:
        self.modes, self.scalar = modes, scalar
        self._mirrored = is_mirrored(theta)
        nodes = theta[: (len(theta) + 1) // 2] if self._mirrored else theta
        self._cosine, self._sine = np.cos(nodes), np.sin(nodes)
        orders = np.arange(-modes.order, modes.order + 1)
        self._phase = np.exp(1j * orders * phi_start).astype(complex)
        self._phase[modes.order + 1 :: 2] *= -1  # the Condon-Shortley sign

    def synthesis(self, coefficients: ComplexArray, spectrum: ComplexArray) -> None:
        """Fill the rows of `spectrum` that belong to an order; leave the others alone."""
        coefficients = np.ascontiguousarray(coefficients)
        for_each(
            lambda orders: _synthesise(
                coefficients, spectrum, orders, self.modes.starts, self.modes.degree,
                self._phase, self._cosine, self._sine, self._mirrored, self.scalar,
            ),
            self._shares(),
        )  # fmt: skip

    def adjoint(
        self,
        spectrum: ComplexArray,
        coefficients: ComplexArray,
        quadrature: RealArray = _NO_QUADRATURE,
    ) -> None:
        """Fill `coefficients`. With the matrices of `ring_quadrature` this is the analysis."""
        for_each(
            lambda orders: _project(
                spectrum, coefficients, orders, self.modes.starts, self.modes.degree,
                self._phase, self._cosine, self._sine, self._mirrored, self.scalar, quadrature,
            ),
            self._shares(),
        )  # fmt: skip

    def _shares(self) -> list[IntArray]:
        step = thread_count() if self.modes.count * len(self._sine) > 50_000 else 1
        return [np.arange(first, self.modes.order + 1, step) for first in range(step)]


def angular_functions(
    degree: int, m: int, theta: RealArray
) -> tuple[RealArray, RealArray, RealArray]:
    """A, B and P of order `m` for n = max(1, |m|)..degree, each (degrees, angles)."""
    cosine, sine = np.cos(theta), np.sin(theta)
    count = degree + 1 - max(1, abs(m))
    tables = []
    for scalar in (False, True):
        even, odd = _table(degree, abs(m), cosine, sine, scalar)
        table = np.zeros((count + 2, len(theta)))
        table[1::2], table[2::2] = even, odd
        tables.append(table * (-1.0) ** max(m, 0))
    p = tables[0]
    azimuthal, below, same, above = _coupling(degree, abs(m), False)[:, :, None]
    slope = below * p[:-2] + same * p[1:-1] + above * p[2:]
    return np.sign(m) * azimuthal * p[1:-1], slope, tables[1][1:-1]


@kernel
def _step(n: int, m: int) -> float:
    """e(n) in cos(theta) P(n) = e(n + 1) P(n + 1) + e(n) P(n - 1)."""
    return math.sqrt((n * n - m * m) / (4.0 * n * n - 1.0))


@kernel
def _table(
    degree: int, m: int, cosine: RealArray, sine: RealArray, scalar: bool
) -> tuple[RealArray, RealArray]:
    """Alternate rows of the table for n = max(1, m)..degree + 1: the first, and the rest.

    It holds P of order m for a scalar; otherwise p, or B itself (which is -P of order 1) at m = 0.
    """
    rows, nodes = degree + 2 - max(1, m), len(sine)
    even, odd = np.empty(((rows + 1) // 2, nodes)), np.empty((rows // 2, nodes))
    order = m if scalar else max(1, m)
    norm = 1 / (4 * math.pi)
    for n in range(1, order + 1):
        norm *= (2 * n + 1) / (2 * n)
    norm = math.sqrt(norm) if scalar or m else -math.sqrt(norm)
    power = order if scalar or m == 0 else order - 1
    previous, current = np.empty(nodes), even[0]
    for i in range(nodes):
        # Numbers that start this small stay negligible, and would slow the products down.
        value = norm * sine[i] ** power
        previous[i], current[i] = 0.0, value if abs(value) > 1e-290 else 0.0
        if order == 0:
            previous[i], current[i] = norm, math.sqrt(3.0) * norm * cosine[i]
    step = _step(max(1, m), order)
    for row in range(1, rows):
        following = odd[row // 2] if row & 1 else even[row // 2]
        next_step = _step(max(1, m) + row, order)
        forward, back = 1 / next_step, step / next_step
        for i in range(nodes):
            following[i] = forward * cosine[i] * current[i] - back * previous[i]
        previous, current, step = current, following, next_step
    return even, odd


@kernel
def _coupling(degree: int, m: int, scalar: bool) -> RealArray:
    """Per degree, A's weight on its own table row, and B's on the rows below, at and above it."""
    lowest = max(1, m)
    weights = np.zeros((4, degree + 1 - lowest))
    for n in range(lowest, degree + 1):
        if scalar or m == 0:
            weights[2, n - lowest] = 1.0
        else:
            scale = 1 / math.sqrt(n * (n + 1.0))
            weights[0, n - lowest] = m * scale
            weights[1, n - lowest] = -(n + 1) * _step(n, m) * scale
            weights[3, n - lowest] = n * _step(n + 1, m) * scale
    return weights


@kernel
def _synthesise(
    coefficients: ComplexArray, spectrum: ComplexArray, orders: IntArray, starts: IntArray,
    degree: int, phase: ComplexArray, cosine: RealArray, sine: RealArray, mirrored: bool,
    scalar: bool,
) -> None:  # fmt: skip
    batch, nodes, rings = len(coefficients), len(sine), spectrum.shape[3]
    top = len(phase) // 2
    for m in orders:
        even, odd = _table(degree, m, cosine, sine, scalar)
        weights = _coupling(degree, m, scalar)
        count, signs = weights.shape[1], 2 if m else 1
        # A row for each sign of m, component, frequency, and real or imaginary part.
        on_even = np.empty((4 * signs * batch, len(even)))
        on_odd = np.empty((4 * signs * batch, len(odd)))
        mixed = np.empty(count + 2, np.complex128)
        for line in range(2 * signs * batch):
            sign, part, f = 1 - 2 * (line // (2 * batch)), line // batch % 2, line % batch
            first, turn = starts[top + sign * m], phase[top + sign * m]
            by_a, by_b = coefficients[f, part, first:], coefficients[f, 1 - part, first:]
            turn_a, turn_b = 1j * sign * turn, (1 - 2 * part) * turn
            mixed[0] = mixed[1] = 0
            for i in range(count):
                a, b = turn_a * by_a[i], turn_b * by_b[i]
                mixed[i] += _scaled(b, weights[1, i])
                mixed[i + 1] += _scaled(a, weights[0, i]) + _scaled(b, weights[2, i])
                mixed[i + 2] = _scaled(b, weights[3, i])
            _split(mixed[1::2], on_even, line)
            _split(mixed[2::2], on_odd, line)
        same, opposite = np.dot(on_even, even), np.dot(on_odd, odd)
        # The first row of the scalar table of order 0 is cos(theta), which is odd.
        flip = -1.0 if scalar and m == 0 else 1.0
        for line in range(2 * signs * batch):
            sign, part, f = 1 - 2 * (line // (2 * batch)), line // batch % 2, line % batch
            out = spectrum[sign * m, part, f]
            for i in range(nodes):
                a = complex(same[2 * line, i], same[2 * line + 1, i])
                b = complex(opposite[2 * line, i], opposite[2 * line + 1, i])
                if mirrored:
                    out[rings - 1 - i] = _scaled(a - b, flip)
                out[i] = a + b


@kernel
def _project(
    spectrum: ComplexArray, coefficients: ComplexArray, orders: IntArray, starts: IntArray,
    degree: int, phase: ComplexArray, cosine: RealArray, sine: RealArray, mirrored: bool,
    scalar: bool, quadrature: RealArray,
) -> None:  # fmt: skip
    batch, nodes, rings = len(coefficients), len(sine), spectrum.shape[3]
    top = len(phase) // 2
    for m in orders:
        even, odd = _table(degree, m, cosine, sine, scalar)
        weights = _coupling(degree, m, scalar)
        count, signs = weights.shape[1], 2 if m else 1
        same, opposite = np.empty((4 * signs * batch, nodes)), np.empty((4 * signs * batch, nodes))
        flip = -1.0 if scalar and m == 0 else 1.0
        for line in range(2 * signs * batch):
            sign, part, f = 1 - 2 * (line // (2 * batch)), line // batch % 2, line % batch
            values = spectrum[sign * m, part, f]
            for i in range(nodes):
                a = values[i]
                b = _scaled(values[rings - 1 - i], flip) if mirrored and 2 * i + 1 < rings else 0j
                same[2 * line, i], same[2 * line + 1, i] = a.real + b.real, a.imag + b.imag
                opposite[2 * line, i], opposite[2 * line + 1, i] = a.real - b.real, a.imag - b.imag
        if quadrature.size:
            # Weight whichever factor has fewer rows.
            if len(even) < len(same):
                even, odd = np.dot(even, quadrature[m & 1, 0]), np.dot(odd, quadrature[m & 1, 1])
            else:
                same = np.dot(same, quadrature[m & 1, 0].T)
                opposite = np.dot(opposite, quadrature[m & 1, 1].T)
        on_even, on_odd = np.dot(same, even.T), np.dot(opposite, odd.T)
        mixed = np.zeros((2, count + 2), np.complex128)
        for pair in range(signs * batch):
            sign, f = 1 - 2 * (pair // batch), pair % batch
            first, turn = starts[top + sign * m], phase[top + sign * m].conjugate()
            for part in range(2):
                line = (1 - sign + part) * batch + f
                _join(on_even, line, mixed[part, 1::2])
                _join(on_odd, line, mixed[part, 2::2])
            for part in range(2):
                by_a, by_b, out = mixed[part], mixed[1 - part], coefficients[f, part, first:]
                turn_a, turn_b = -1j * sign * turn, (2 * part - 1) * turn
                for i in range(count):
                    b = _scaled(by_b[i], weights[1, i]) + _scaled(by_b[i + 1], weights[2, i])
                    b += _scaled(by_b[i + 2], weights[3, i])
                    out[i] = turn_a * _scaled(by_a[i + 1], weights[0, i]) + turn_b * b


@kernel
def _scaled(value: complex, factor: float) -> complex:
    """A product that, unlike Numba's own, does not first make the real factor complex."""
    return complex(value.real * factor, value.imag * factor)


@kernel
def _split(values: ComplexArray, rows: RealArray, line: int) -> None:
    for i in range(len(values)):
        rows[2 * line, i], rows[2 * line + 1, i] = values[i].real, values[i].imag


@kernel
def _join(rows: RealArray, line: int, values: ComplexArray) -> None:
    for i in range(len(values)):
        values[i] = complex(rows[2 * line, i], rows[2 * line + 1, i])
