"""The three steps of the far part of a multipole product, for R vectors, in single precision.

Each works on a range of groups or directions, with real matrix products, which BLAS does without
first copying the matrix. Of the 2H directions, q + H is opposite to q.

    patterns: (G, size, H) as pairs of floats; a node's scale times exp(j d . r).
    waves: (2H, G, R); amplitudes of plane waves at each group's centre.
    of_node: (T, N), and of_direction: (T, 2H). A node's response to a direction, beyond its
        pattern, is the sum of the T products of these.
"""

import numpy as np

from fieldfold.numerics.compiled import kernel
from fieldfold.scatter2d.equation import Matrix


@kernel
def send(
    vectors: Matrix, patterns: Matrix, of_node: Matrix, of_direction: Matrix, waves: Matrix,
    first: int, last: int,
) -> None:  # fmt: skip
    """Set `waves` to the far field of each group's part of `vectors`."""
    (count, length), terms = vectors.shape, len(of_node)
    size, half = patterns.shape[1], len(waves) // 2
    parts = np.empty((2 * count * terms, size), np.float32)
    sums = np.empty((2 * count * terms, 2 * half), np.float32)
    for group in range(first, last):
        start = group * size
        parts[:] = 0
        for r in range(count):
            for t in range(terms):
                row, values, factors = 2 * (r * terms + t), vectors[r, start:], of_node[t, start:]
                for i in range(min(size, length - start)):
                    parts[row, i] = factors[i] * values[i].real
                    parts[row + 1, i] = factors[i] * values[i].imag
        np.dot(parts, patterns[group], sums)
        for q in range(half):
            for r in range(count):
                a = b = c = d = np.float32(0)
                for t in range(terms):
                    row = 2 * (r * terms + t)
                    along, against = of_direction[t, q], of_direction[t, q + half]
                    a += along * (sums[row, 2 * q] - sums[row + 1, 2 * q + 1])
                    b += along * (sums[row + 1, 2 * q] + sums[row, 2 * q + 1])
                    c += against * (sums[row, 2 * q] + sums[row + 1, 2 * q + 1])
                    d += against * (sums[row + 1, 2 * q] - sums[row, 2 * q + 1])
                waves[q, group, r], waves[q + half, group, r] = complex(a, b), complex(c, d)


@kernel
def translate(translations: Matrix, waves: Matrix, first: int, last: int) -> None:
    """Replace the waves that leave each group by those that arrive at it.

    `translations` is (H, G, G) as pairs of floats. What leaves along -d arrives from d.
    """
    half, groups, count = len(translations), waves.shape[1], waves.shape[2]
    rows = np.empty((2 * count, groups), np.float32)
    row_products = np.empty((2 * count, 2 * groups), np.float32)
    columns = np.empty((2 * groups, 2 * count), np.float32)
    column_products = np.empty((groups, 2 * count), np.float32)
    for q in range(first, last):
        along, against = waves[q], waves[q + half]
        for g in range(groups):
            for r in range(count):
                rows[2 * r, g], rows[2 * r + 1, g] = along[g, r].real, along[g, r].imag
                a, b = against[g, r].real, against[g, r].imag
                columns[2 * g, 2 * r], columns[2 * g, 2 * r + 1] = a, b
                columns[2 * g + 1, 2 * r], columns[2 * g + 1, 2 * r + 1] = -b, a
        np.dot(rows, translations[q], row_products)
        np.dot(translations[q], columns, column_products)
        for g in range(groups):
            for r in range(count):
                along[g, r] = complex(column_products[g, 2 * r], column_products[g, 2 * r + 1])
                against[g, r] = complex(
                    row_products[2 * r, 2 * g] - row_products[2 * r + 1, 2 * g + 1],
                    row_products[2 * r, 2 * g + 1] + row_products[2 * r + 1, 2 * g],
                )


@kernel
def receive(
    out: Matrix, patterns: Matrix, of_node: Matrix, of_direction: Matrix, waves: Matrix,
    first: int, last: int,
) -> None:  # fmt: skip
    """Add the nodes' response to `waves` to `out`. This is the transpose of `send`."""
    (count, length), terms = out.shape, len(of_node)
    size, half = patterns.shape[1], len(waves) // 2
    parts = np.empty((2 * half, 2 * count * terms), np.float32)
    sums = np.empty((size, 2 * count * terms), np.float32)
    for group in range(first, last):
        for q in range(half):
            for r in range(count):
                along, against = waves[q, group, r], waves[q + half, group, r]
                for t in range(terms):
                    column = 2 * (r * terms + t)
                    a, b = of_direction[t, q] * along.real, of_direction[t, q] * along.imag
                    c = of_direction[t, q + half] * against.real
                    d = of_direction[t, q + half] * against.imag
                    parts[2 * q, column], parts[2 * q, column + 1] = a + c, b + d
                    parts[2 * q + 1, column], parts[2 * q + 1, column + 1] = d - b, a - c
        np.dot(patterns[group], parts, sums)
        for i in range(min(size, length - group * size)):
            node = group * size + i
            for r in range(count):
                a, b = out[r, node].real, out[r, node].imag
                for t in range(terms):
                    column = 2 * (r * terms + t)
                    a += of_node[t, node] * sums[i, column]
                    b += of_node[t, node] * sums[i, column + 1]
                out[r, node] = complex(a, b)
