"""Compressive sensing after Kong et al., doi:10.1109/ACCESS.2020.3007958, and its equations."""

from functools import partial

import numpy as np
import scipy.fft

from fieldfold.arrays import IntArray, RealArray
from fieldfold.memory import require_memory
from fieldfold.numerics.matching_pursuit import matching_pursuit
from fieldfold.numerics.threads import blocks
from fieldfold.progress import report
from fieldfold.scatter2d.awe import along_contour
from fieldfold.scatter2d.equation import Equation, Matrix
from fieldfold.scatter2d.local import LocalSolution, held_out_residual, refined

_TOLERANCE = 1e-4


def solve_cs(
    equation: Equation, nodes: IntArray, angles: RealArray, rows: int, mixtures: int, seed: int
) -> LocalSolution:
    """The current at `nodes`, from `rows` random rows and `mixtures` random sums of the waves."""
    size, mixtures = len(equation), min(mixtures, len(angles))
    require_memory(
        8.0 * (rows * (2 * size + 2 * rows) + 4 * size * len(angles)),
        f"--method cs with {rows:,} rows of {size:,} unknowns",
        "lower --rows, or leave out --method",
    )
    used, mixing = draw(size, rows, len(angles), mixtures, seed)
    report("recovering the harmonics along the contour")
    mixed = recover_harmonics(equation, used, equation.incident(angles, used) @ mixing)
    report("recovering the harmonics in angle")
    unknowns = unmix(mixed, mixing)
    at_nodes = partial(refined, equation, unknowns, angles=angles)
    return LocalSolution(
        along_contour(equation, nodes, angles, at_nodes),
        held_out_residual(equation, unknowns, used, angles),
    )


def draw(size: int, rows: int, angles: int, mixtures: int, seed: int) -> tuple[IntArray, RealArray]:
    """The M field nodes, and the Gaussian matrix (n, m) that mixes the angles."""
    random = np.random.default_rng(seed)
    used = np.sort(random.choice(size, rows, replace=False))
    return used, random.standard_normal((angles, mixtures))


def recover_harmonics(equation: Equation, used: IntArray, mixed_waves: Matrix) -> Matrix:
    """Stage 1, (6) to (10): S (N, m), the Fourier coefficients of the mixtures' currents.

    Every mixture holds the same harmonics, so the pursuit chooses them for all at once.
    """
    matrix = equation.large_block(used, equation.indices, np.complex64)
    dictionary = scipy.fft.ifft(matrix, norm="ortho", overwrite_x=True)
    return matching_pursuit(
        dictionary, mixed_waves[None], most_atoms=len(used), tolerance=_TOLERANCE
    )[0]


def unmix(mixed: Matrix, mixing: RealArray) -> Matrix:
    """Stage 2, (11) to (13): the unknowns (N, n), with each row of S sparse in angle."""
    angles, mixtures = mixing.shape
    dictionary = scipy.fft.ifft(mixing.T, norm="ortho")
    spectrum = np.zeros((len(mixed), angles), np.complex64)
    present = np.flatnonzero(mixed.any(axis=1))
    # Beyond half as many atoms as measurements, the sparsest solution is not unique.
    most_atoms = mixtures if mixtures == angles else max(1, mixtures // 2)
    for part in blocks(len(present), 2**20 // (angles + mixtures**2)):
        spectrum[present[part]] = matching_pursuit(
            dictionary, mixed[present[part], :, None], most_atoms=most_atoms, tolerance=_TOLERANCE
        )[..., 0]
    return scipy.fft.ifft2(spectrum, norm="ortho", overwrite_x=True)
