"""Rational functions in barycentric form: r(x) = sum w y / (x - z) over sum w / (x - z)."""

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, RealArray


def cardinal_functions(nodes: RealArray, weights: ComplexArray, x: RealArray) -> ComplexArray:
    """The matrix (points, nodes) that takes the values at the nodes to those at `x`."""
    offsets = x[:, None] - nodes
    on_node = offsets == 0
    offsets[on_node], rows = 1, on_node.any(axis=1)
    terms: ComplexArray = np.asarray(weights / offsets)
    terms[rows] = on_node[rows]
    total = terms.sum(axis=1, keepdims=True)
    return terms / np.where(total == 0, 1e-300, total)


def poles(nodes: RealArray, weights: ComplexArray) -> ComplexArray:
    """The finite zeros of the denominator, as eigenvalues of an arrowhead pencil."""
    arrow = np.diag(np.append(0, nodes)).astype(complex)
    arrow[0, 1:], arrow[1:, 0] = weights / np.linalg.norm(weights), 1
    top, bottom = scipy.linalg.eigvals(
        arrow, np.diag(np.append(0.0, np.ones(len(nodes)))), homogeneous_eigvals=True
    )
    finite = abs(bottom) > 1e-12 * abs(top)
    return top[finite] / bottom[finite]


def residues(
    nodes: RealArray, weights: ComplexArray, values: ComplexArray, at: ComplexArray
) -> ComplexArray:
    """The residue of each column of `values` at the simple poles `at`: (poles, columns)."""
    offsets = at[:, None] - nodes
    cauchy = 1 / np.where(offsets == 0, 1e-100, offsets)
    return (cauchy * weights) @ values / -((cauchy**2) @ weights)[:, None]


def floater_hormann_weights(nodes: RealArray, blend: int) -> ComplexArray:
    """Weights with no real poles, which blend local polynomials of degree `blend`.

    Reference: Floater and Hormann, Numerische Mathematik 107 (2007).
    """
    weights = np.zeros(len(nodes))
    for first in range(len(nodes) - blend):
        window = nodes[first : first + blend + 1]
        products = (window[:, None] - window + np.eye(blend + 1)).prod(axis=1)
        weights[first : first + blend + 1] += (-1) ** first / products
    return (weights / abs(weights).max()).astype(complex)
