"""Orthogonal matching pursuit, for many problems that share a dictionary.

Reference: Pati, Rezaiifar and Krishnaprasad, Asilomar Conference (1993).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular


def matching_pursuit(
    dictionary: NDArray[Any], targets: NDArray[Any], *, max_atoms: int, tolerance: float
) -> NDArray[Any]:
    """Sparse x (B, N, C) with dictionary (M, N) @ x[b] close to targets[b] (M, C).

    The C columns of a problem share their atoms. A problem ends with `max_atoms` atoms, or when
    its residual falls to `tolerance` times its target's norm. The work is in the dictionary's
    precision.
    """
    dtype, (length, size) = dictionary.dtype, dictionary.shape
    count, max_atoms = len(targets), min(max_atoms, length, size)
    norms = np.maximum(np.linalg.norm(dictionary, axis=0), np.finfo(dtype).tiny)
    residual = targets.astype(dtype)
    goals = tolerance * np.linalg.norm(residual, axis=(1, 2))
    # The conjugate of each unit atom's overlap with each column of the residual: (B, C, N).
    overlaps = residual.conj().mT @ dictionary / norms
    basis = np.zeros((count, max_atoms, length), dtype)
    triangle = np.zeros((count, max_atoms, max_atoms), dtype)
    amplitudes = np.zeros((count, max_atoms, targets.shape[2]), dtype)
    chosen, used = np.zeros((count, max_atoms), int), np.zeros(count, int)
    for step in range(max_atoms):
        is_open = (used == step) & (np.linalg.norm(residual, axis=(1, 2)) > goals)
        if not is_open.any():
            break
        scores = (overlaps.real**2 + overlaps.imag**2).sum(axis=1)
        np.put_along_axis(scores, chosen[:, :step], -1, axis=1)
        chosen[:, step] = atoms = scores.argmax(axis=1)
        vectors = dictionary[:, atoms].T[:, None].copy()
        for _ in range(2):  # Gram-Schmidt needs a second pass to stay orthogonal
            parts = (basis[:, :step] @ vectors.conj().mT).conj()
            vectors -= parts.mT @ basis[:, :step]
            triangle[:, :step, step] += parts[..., 0]
        triangle[:, step, step] = heights = np.linalg.norm(vectors, axis=(1, 2))
        is_open &= heights > 100 * np.finfo(dtype).eps * norms[atoms]
        used += is_open
        vectors *= (is_open / np.where(is_open, heights, 1))[:, None, None]
        basis[:, step] = vectors[:, 0]
        amplitudes[:, step : step + 1] = amplitude = vectors.conj() @ residual
        residual -= vectors.mT * amplitude
        overlaps -= amplitude.conj().mT * (vectors[:, 0].conj() @ dictionary / norms)[:, None]
    solution = np.zeros((count, size, targets.shape[2]), dtype)
    for problem in np.flatnonzero(used):
        atoms = slice(used[problem])
        solution[problem, chosen[problem, atoms]] = solve_triangular(
            triangle[problem, atoms, atoms], amplitudes[problem, atoms], check_finite=False
        )
    return solution
