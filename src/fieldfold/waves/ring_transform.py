"""The step between spherical wave coefficients and each order's dependence on theta.

With P the normalised associated Legendre function and s = sqrt(n (n + 1)), a mode's theta
dependence is A = m P / (s sin theta) and B = (dP / dtheta) / s:

    E_theta = sum over n of  jA TE + B TM,      E_phi = sum over n of  -B TE + jA TM.

A and B are short combinations of p = P / sin(theta) at degrees n - 1, n and n + 1. So one table
of p serves both components and both signs of m, is finite at the poles, and splits by parity
about the equator. Each order is then two real matrix products. Their unit is a vector of four
complex numbers: both components at m, and both at -m. A table is made when its order comes up and
serves all the frequencies, so memory does not grow with the cube of the degree.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.compiled import lean_kernel, subroutine
from fieldfold.numerics.compiled.vectors import (
    LANES,
    aligned_empty,
    complex_product,
    element,
    gather,
    load,
    scatter,
    store,
    swap_pairs,
    zero,
)
from fieldfold.numerics.threads import for_each, thread_count
from fieldfold.waves.modes import MAX_DEGREE, Modes

_NORMS = np.sqrt(np.cumprod([1 / (4 * np.pi), *(1 + 0.5 / np.arange(1, MAX_DEGREE + 1))]))
"""P(m, m) on the equator, for m from 0."""
_NEGLIGIBLE = 1e-290
"""Functions that start this small stay negligible, and would slow the products down."""
_VANISHING = 1e-20
"""Near a pole, functions that stay this far below their peak are left out."""
_LOWEST_POLAR_ORDER = 40
"""Up to this order too few of them vanish to pay for finding them."""
_MOST_KEPT = 2**18
"""The first rows of recent grids are kept, if they hold no more numbers than this."""
_PAIR = 2 * LANES
"""In the kernels' lists of vectors, the two parities take turns."""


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
        self.modes, self.scalar, self._rings = modes, scalar, len(theta)
        self._nodes = (len(theta) + 1) // 2 if is_mirrored(theta) else len(theta)
        prepare = _prepare if modes.order * self._nodes > _MOST_KEPT else _prepare_once
        self._cosine, self._first_rows, self._skipped = prepare(
            modes.degree, modes.order, np.asarray(theta[: self._nodes], float).tobytes(), scalar
        )
        orders = np.arange(modes.order + 1)
        # What multiplies A and B in each lane, with the Condon-Shortley sign for m > 0.
        ahead = np.exp(1j * orders * phi_start)
        phase = np.column_stack([ahead * (-1.0) ** orders, ahead.conj()]).repeat(2, axis=1)
        self._phases = phase[:, None] * np.array([[1j, 1j, -1j, -1j], [1, -1, 1, -1]])

    def synthesis(self, coefficients: ComplexArray, spectrum: ComplexArray) -> None:
        """Fill the rows of `spectrum` that belong to an order; leave the others alone."""
        self._run(
            _synthesise, np.require(coefficients, complex, ["C", "W"]), spectrum, self._phases
        )

    def adjoint(
        self,
        spectrum: ComplexArray,
        coefficients: ComplexArray,
        quadrature: RealArray | None = None,
        scale: float = 1.0,
    ) -> None:
        """Fill `coefficients`, times `scale`. With a `ring_quadrature` this is the analysis."""
        weights, matrices = np.full(self._nodes, scale), np.zeros(0)
        if quadrature is not None and quadrature.ndim == 1:
            weights *= quadrature
        elif quadrature is not None:
            matrices = quadrature.reshape(4 * self._nodes**2)
        self._run(_project, coefficients, spectrum, self._phases.conj(), weights, matrices)

    def _run(
        self,
        transform: Callable[..., None],
        coefficients: ComplexArray,
        spectrum: ComplexArray,
        *factors: np.ndarray,
    ) -> None:
        modes, batch = self.modes, len(coefficients)
        if (
            coefficients.shape[1:] != (2, modes.count)
            or spectrum.shape[1:] != (2, batch, self._rings)
            or len(spectrum) <= 2 * modes.order
        ):  # the kernels check no index
            raise ValueError(f"{coefficients.shape} and {spectrum.shape} do not suit {modes}")
        step = thread_count() if modes.count * self._nodes > 50_000 else 1

        def run(first: int) -> None:
            # Three lists of vectors, each long enough for all rows or both parities of all nodes.
            # The table follows them.
            length = LANES * (max(modes.degree, 2 * self._nodes) + 10)
            work = aligned_empty(3 * length + (modes.degree + 2) * len(self._cosine))
            transform(
                coefficients, spectrum, *factors, np.arange(first, modes.order + 1, step),
                modes.starts, self._nodes, self._skipped, self.scalar, self._cosine,
                self._first_rows, work[3 * length :], np.empty(4 * modes.degree),
                work[:length], work[length : 2 * length], work[2 * length : 3 * length],
            )  # fmt: skip

        if step > 1:
            for_each(run, range(step))
        else:
            run(0)


def angular_functions(
    degree: int, m: int, theta: RealArray
) -> tuple[RealArray, RealArray, RealArray]:
    """A, B and P of order `m` for n = max(1, |m|)..degree, each (degrees, angles)."""
    count, order = degree + 1 - max(1, abs(m)), abs(int(m))
    cosine, sine = _cosine_and_sine(theta)

    def tabulate(scalar: bool) -> tuple[RealArray, RealArray]:
        first_row = _first_rows(order, order, cosine, sine, scalar) * (-1.0) ** max(m, 0)
        table, weights = aligned_empty((count + 2) * len(cosine)), np.empty(4 * count)
        _tabulate(order, count, scalar, cosine, first_row, 0, 0, table, weights)
        return table.reshape(count + 2, -1)[:, : len(theta)], weights.reshape(-1, 4).T[:, :, None]

    p, (azimuthal, below, _, above) = tabulate(False)
    if m == 0:
        return np.zeros((count, len(theta))), p[1:-1], tabulate(True)[0][1:-1]
    slope = below * p[:-2] + above * p[2:]
    return np.sign(m) * azimuthal * p[1:-1], slope, p[1:-1] * sine[: len(theta)]


def _prepare(
    degree: int, order: int, nodes: bytes, scalar: bool
) -> tuple[RealArray, RealArray, IntArray]:
    """cos(theta), `_first_rows` and `_polar_nodes`, for the bytes of the nodes' theta."""
    theta = np.frombuffer(nodes)
    cosine, sine = _cosine_and_sine(theta)
    return cosine, _first_rows(0, order, cosine, sine, scalar), _polar_nodes(degree, order, theta)


_prepare_once = lru_cache(maxsize=4)(_prepare)


def _cosine_and_sine(theta: RealArray) -> tuple[RealArray, RealArray]:
    """Both are padded with zeros to whole vectors."""
    cosine, sine = np.zeros((2, -(-len(theta) // LANES) * LANES))
    cosine[: len(theta)], sine[: len(theta)] = np.cos(theta), np.sin(theta)
    return cosine, sine


def _first_rows(
    lowest: int, highest: int, cosine: RealArray, sine: RealArray, scalar: bool
) -> RealArray:
    """For the orders `lowest` to `highest`, each table's function at its lowest degree."""
    rows = np.empty((highest + 1 - lowest, len(sine)))
    if lowest == 0:
        rows[0] = math.sqrt(3) * _NORMS[0] * cosine if scalar else -_NORMS[1] * sine
    if highest > 0:
        # P(m, m) is a norm times sin(theta)^m.
        first = max(lowest, 1)
        powers = rows[first - lowest :]
        powers[0], powers[1:] = sine ** (first - (not scalar)), sine
        if highest > first:
            np.cumprod(powers, axis=0, out=powers)
        powers *= _NORMS[first : highest + 1, None]
        powers[abs(powers) < _NEGLIGIBLE] = 0
    return rows


def _polar_nodes(degree: int, order: int, theta: RealArray) -> IntArray:
    """For each order, at how many of the first nodes its functions vanish, in whole vectors.

    Where z = n sin(theta) / m is below 1 they decay at least as the Bessel function J_m(m z) does,
    which Kapteyn's inequality bounds. The division by sin(theta) takes one power away.
    """
    if order < _LOWEST_POLAR_ORDER:
        return np.zeros(order + 1, np.int64)
    m = np.arange(order + 1)[:, None].clip(1)
    sine = np.maximum.accumulate(abs(np.sin(theta)))[LANES - 1 : -1 : LANES]
    z = np.clip((degree + 1.5) * sine / m, _NEGLIGIBLE, 1)
    root = np.sqrt(1 - z * z)
    return LANES * ((m - 1) * (np.log(z / (1 + root)) + root) < math.log(_VANISHING)).sum(axis=1)


@lean_kernel
def _tabulate(
    m: int, count: int, scalar: bool, cosine: RealArray, first_rows: RealArray, which: int,
    skip: int, table: RealArray, weights: RealArray,
) -> None:  # fmt: skip
    """The table's rows for `count` degrees from max(1, m), and for one degree more on each side.

    It starts from row `which` of `first_rows`, and leaves out the first `skip` nodes.
    It holds P of order m for a scalar; otherwise p, or B itself (which is -P of order 1) at m = 0.
    The rows follow from cos(theta) P(n) = e(n + 1) P(n + 1) + e(n) P(n - 1). Each degree has four
    `weights`: A's on its own row, and B's on the rows below, at and above it.
    """
    lowest, width = m + (m == 0), len(cosine)
    order = m if scalar else lowest
    before = zero() + (order == 0) / math.sqrt(4 * math.pi)
    for i in range(skip, width, LANES):
        store(table, i, before)
        store(table, width + i, load(first_rows, which * width + i))
    step, is_coupled = (order == 0) / math.sqrt(3.0), (m > 0) & (not scalar)
    for row in range(count):
        n = lowest + row + 0.0
        next_step = math.sqrt(((n + 1) * (n + 1) - order * order) / ((2 * n + 1) * (2 * n + 3)))
        scale, forward = is_coupled / math.sqrt(n * (n + 1)), 1 / next_step
        weights[4 * row], weights[4 * row + 1] = m * scale, -(n + 1) * step * scale
        weights[4 * row + 2], weights[4 * row + 3] = 1.0 - is_coupled, n * next_step * scale
        for i in range(skip, width, LANES):
            place = row * width + i
            following = load(cosine, i) * forward * load(table, place + width)
            store(table, place + 2 * width, following - load(table, place) * (step * forward))
        step = next_step


@subroutine
def _multiply(
    matrix: RealArray, start: int, down: int, across: int, rows: int, columns: int,
    source: RealArray, first_read: int, target: RealArray, first_written: int,
) -> None:  # fmt: skip
    """A matrix times every second vector. Its entry (i, k) is at start + i down + k across.

    Four rows at a time keep the processor's multipliers busy; up to three are written beyond.
    """
    last = start + (rows - 1) * down
    for row in range(0, rows, 4):
        i = start + row * down
        j, k, l = min(i + down, last), min(i + 2 * down, last), min(i + 3 * down, last)  # noqa: E741
        a = b = c = d = zero()
        for column in range(columns):
            vector, offset = load(source, column * _PAIR + first_read), column * across
            a += vector * element(matrix, i + offset)
            b += vector * element(matrix, j + offset)
            c += vector * element(matrix, k + offset)
            d += vector * element(matrix, l + offset)
        place = row * _PAIR + first_written
        store(target, place, a)
        store(target, place + _PAIR, b)
        store(target, place + 2 * _PAIR, c)
        store(target, place + 3 * _PAIR, d)


@lean_kernel
def _synthesise(
    coefficients: ComplexArray, spectrum: ComplexArray, phases: ComplexArray, orders: IntArray,
    starts: IntArray, nodes: int, skipped: IntArray, scalar: bool, cosine: RealArray,
    first_rows: RealArray, table: RealArray, weights: RealArray, by_row: RealArray,
    by_node: RealArray, _: RealArray,
) -> None:  # fmt: skip
    length, _parts, batch, rings = spectrum.shape
    top, size, width, plane = len(phases) - 1, coefficients.shape[2], len(cosine), batch * rings
    for m in orders:
        first, skip = starts[top + m], skipped[m]
        count, to_negative = starts[top + m + 1] - first, starts[top - m] - first
        _tabulate(m, count, scalar, cosine, first_rows, m, skip, table, weights)
        phase_a, phase_b = load(phases, 8 * m), load(phases, 8 * m + 4)
        # The first row of the scalar table of order 0 is cos(theta), which is odd.
        flip = 1.0 - 2.0 * (scalar & (m == 0))
        to_negative_row = (m > 0) * (length - 2 * m) * 2 * plane
        for i in range(2 * skip):
            store(by_node, i * LANES, zero())
        for f in range(batch):
            current = following = zero()
            for row in range(count):
                waves = gather(coefficients, 2 * f * size + first + row, size, to_negative)
                a, b = complex_product(waves, phase_a), complex_product(swap_pairs(waves), phase_b)
                store(by_row, row * LANES, current + b * element(weights, 4 * row + 1))
                current = following + a * element(weights, 4 * row)
                current += b * element(weights, 4 * row + 2)
                following = b * element(weights, 4 * row + 3)
            store(by_row, count * LANES, current)
            store(by_row, (count + 1) * LANES, following)
            for parity in range(2):
                rows, own = (count + 3 - parity) >> 1, parity * LANES
                _multiply(
                    table, parity * width + skip, 1, 2 * width, nodes - skip, rows,
                    by_row, own, by_node, own + skip * _PAIR,
                )  # fmt: skip
            north = 2 * m * plane + f * rings
            for i in range(nodes):
                odd, even = load(by_node, i * _PAIR), load(by_node, i * _PAIR + LANES)
                if rings - i > nodes:
                    south = north + rings - 1 - i
                    scatter(spectrum, south, plane, to_negative_row, (even - odd) * flip)
                scatter(spectrum, north + i, plane, to_negative_row, even + odd)


@lean_kernel
def _project(
    coefficients: ComplexArray, spectrum: ComplexArray, phases: ComplexArray,
    ring_weights: RealArray, quadrature: RealArray, orders: IntArray, starts: IntArray, nodes: int,
    skipped: IntArray, scalar: bool, cosine: RealArray, first_rows: RealArray, table: RealArray,
    weights: RealArray, by_row: RealArray, by_node: RealArray, weighted: RealArray,
) -> None:  # fmt: skip
    length, _parts, batch, rings = spectrum.shape
    top, size, width, plane = len(phases) - 1, coefficients.shape[2], len(cosine), batch * rings
    for m in orders:
        first, skip = starts[top + m], skipped[m]
        count, to_negative = starts[top + m + 1] - first, starts[top - m] - first
        _tabulate(m, count, scalar, cosine, first_rows, m, skip, table, weights)
        phase_a, phase_b = load(phases, 8 * m), load(phases, 8 * m + 4)
        flip = 1.0 - 2.0 * (scalar & (m == 0))
        to_negative_row = (m > 0) * (length - 2 * m) * 2 * plane
        for f in range(batch):
            north = 2 * m * plane + f * rings
            for i in range(nodes):
                upper, lower = gather(spectrum, north + i, plane, to_negative_row), zero()
                if rings - i > nodes:
                    lower = gather(spectrum, north + rings - 1 - i, plane, to_negative_row) * flip
                store(by_node, i * _PAIR, (upper - lower) * element(ring_weights, i))
                store(by_node, i * _PAIR + LANES, (upper + lower) * element(ring_weights, i))
            for parity in range(2):
                rows, own, source = (count + 3 - parity) >> 1, parity * LANES, by_node
                if len(quadrature):
                    start, source = ((2 * (m & 1) + 1 - parity) * nodes + skip) * nodes, weighted
                    _multiply(
                        quadrature, start, nodes, 1, nodes - skip, nodes,
                        by_node, own, weighted, own + skip * _PAIR,
                    )  # fmt: skip
                _multiply(
                    table, parity * width + skip, 2 * width, 1, rows, nodes - skip,
                    source, own + skip * _PAIR, by_row, own,
                )  # fmt: skip
            for row in range(count):
                here = load(by_row, (row + 1) * LANES)
                b = load(by_row, row * LANES) * element(weights, 4 * row + 1)
                b += here * element(weights, 4 * row + 2)
                b += load(by_row, (row + 2) * LANES) * element(weights, 4 * row + 3)
                waves = complex_product(here * element(weights, 4 * row), phase_a)
                waves += swap_pairs(complex_product(b, phase_b))
                scatter(coefficients, 2 * f * size + first + row, size, to_negative, waves)
