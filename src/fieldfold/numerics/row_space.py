"""A basis for the rows of a matrix, found at a cost linear in both of its sides."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.threads import blocks

_ROUNDING = 1e-14
"""A row of norm 1 with less than this outside a set of rows is a combination of them."""
_PROBES = 3
"""All of these random vectors miss nine tenths of an error once in a million times."""


@dataclass(frozen=True, eq=False)
class RowSpace:
    """matrix = coordinates @ basis + a rest, whose rows have the norms `leftover`."""

    coordinates: ComplexArray
    basis: ComplexArray
    leftover: RealArray


def row_norms(matrix: ComplexArray) -> RealArray:
    """The L2 norm of each row."""
    pairs = np.ascontiguousarray(matrix).view(float)
    return np.sqrt(np.einsum("ij,ij->i", pairs, pairs))


def row_coordinates(matrix: ComplexArray, floor: float = 0.0) -> ComplexArray:
    """The rows in their principal components, less those of a singular value below `floor`."""
    triangle = scipy.linalg.qr(matrix.T, mode="r", check_finite=False)[0][: len(matrix)]
    left, singular, _ = scipy.linalg.svd(triangle.T, full_matrices=False, lapack_driver="gesvd")
    return (left * singular)[:, : max(1, int((singular > max(floor, 1e-14 * singular[0])).sum()))]


def row_space(
    matrix: ComplexArray, *, atol: float, noise_atol: float, max_rank: int | None = None
) -> RowSpace:
    """Grow an orthonormal basis until no row has more than `atol` outside it.

    If what is left looks like noise, which has no short basis, up to `noise_atol` is left instead.
    The search is given up once it has `max_rank` vectors or more.
    `matrix` is overwritten with the rest. Each block of the basis comes from a seeded random
    mixture of the rows (Martinsson and Voronin, 2016).
    """
    rows, columns = matrix.shape
    random = np.random.default_rng(0)
    basis, coordinates = np.zeros((0, columns), complex), []
    while len(basis) < min(rows, columns, max_rank or rows):
        size = min(max(12, len(basis) // 2), min(rows, columns) - len(basis))
        block = random.standard_normal((size, rows)) @ matrix
        for _ in range(2 if len(basis) else 1):
            block -= block @ basis.conj().T @ basis
            block = scipy.linalg.qr(block.T, mode="economic", check_finite=False)[0].T
        found = matrix @ block.conj().T
        for part in blocks(rows, 2**18 // columns + 1):
            matrix[part] -= found[part] @ block
        basis = np.vstack([basis, block])
        coordinates.append(found)
        leftover = row_norms(matrix)
        # The strongest direction in white noise has this much power (Marchenko and Pastur).
        edge = np.mean(leftover**2) * (1 + np.sqrt(rows / columns)) ** 2
        is_noise = scipy.linalg.svdvals(found)[-1] ** 2 < 3 * edge
        if leftover.max() <= (noise_atol if is_noise else atol):
            break
    return RowSpace(np.hstack(coordinates), basis, leftover)


def low_rank_factors(
    matrix: ComplexArray, *, rtol: float
) -> tuple[ComplexArray | None, ComplexArray]:
    """`mixing` and a few `rows` whose product gives each row of `matrix` to within `rtol`.

    If that takes as many rows as `matrix` has, they are None and `matrix`.
    """
    max_rank = len(matrix) - 1
    if max_rank < 1:
        return None, matrix
    sizes = row_norms(matrix)[:, None]
    unit_rows = matrix / np.where(sizes > 0, sizes, 1)
    space = row_space(unit_rows, atol=rtol / 2, noise_atol=rtol / 2, max_rank=max_rank)
    left, singular, right = scipy.linalg.svd(
        space.coordinates, full_matrices=False, lapack_driver="gesvd"
    )
    mixing = left * singular
    # Column r holds each row's squared error if r patterns are kept.
    tails = np.pad(np.cumsum(abs(mixing[:, ::-1]) ** 2, axis=1)[:, ::-1], ((0, 0), (0, 1)))
    is_enough = (tails + space.leftover[:, None] ** 2).max(axis=0) <= rtol**2
    rank = max(1, int(np.argmax(is_enough)))
    if not is_enough.any() or rank > max_rank:
        return None, matrix
    return mixing[:, :rank] * sizes, right[:rank] @ space.basis


def spanning_rows(matrix: ComplexArray, max_rank: int) -> tuple[ComplexArray, IntArray] | None:
    """`mixing` and `index`, such that mixing @ matrix[index] is `matrix` to rounding error.

    This is an interpolative decomposition, from the pivoted QR of a sketch that adds up columns
    with random weights. It reads the matrix twice. None if more than `max_rank` rows are needed.
    """
    rows, columns = matrix.shape
    if not 1 <= max_rank < rows:
        return None
    width = min(columns, 2 * max_rank + 24)
    # A few rows and columns that are independent settle the matter at once.
    sample = matrix[:: rows // (max_rank + 1), :: columns // width][: max_rank + 1]
    if not np.isfinite(sample).all():
        return None
    pivots = abs(scipy.linalg.lapack.zgetrf(sample.T)[0].diagonal())
    if len(pivots) > max_rank and pivots.min() > 1000 * _ROUNDING * pivots.max():
        return None
    random, whole = np.random.default_rng(0), columns // width * width
    with np.errstate(all="ignore"):
        weights = random.uniform(-1, 1, (whole // width, width)).repeat(2, axis=1)
        parts = np.ascontiguousarray(matrix, complex).view(float)[:, : 2 * whole]
        sketch = np.einsum("rkc,kc->rc", parts.reshape(rows, -1, 2 * width), weights).view(complex)
        sketch[:, : columns - whole] += matrix[:, whole:]
        sizes = np.maximum(row_norms(sketch), np.finfo(float).tiny)[:, None]
        probes = matrix @ random.uniform(-1, 1, (columns, 2 * _PROBES)).view(complex)
    if not (np.isfinite(sizes).all() and np.isfinite(probes).all()):
        return None
    triangle, order = scipy.linalg.qr((sketch / sizes).T, mode="r", pivoting=True)
    rank = int((abs(triangle.diagonal()) > _ROUNDING).sum())
    if not 1 <= rank <= max_rank:
        return None
    index = order[:rank]
    mixing = scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
    mixing = mixing.T[np.argsort(order)] * sizes / sizes[index].T
    # Columns that the sketch added together could hide a row, which dense probes then show.
    is_exact = abs(mixing @ probes[index] - probes) <= 10 * _ROUNDING * sizes
    return (mixing, index) if is_exact.all() else None
