"""The local methods of Kong et al.: compressive sensing, and the discretised boundary equation.

Each uses only some rows of the matrix. Each gives the current (K, A) in A/m, and the relative
residual on the other rows, which is NaN if there are none. Equations are numbered as in M. Kong et
al., "Fast Analysis of Local Current Distribution for Electromagnetic Scattering Problems of
Electrically Large Objects", IEEE Access, 2020, doi:10.1109/ACCESS.2020.3007958.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.fft
from scipy.linalg import blas, cho_factor, cho_solve

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import AccuracyWarning, warn
from fieldfold.fields.results.induced_currents import Currents
from fieldfold.memory import require_memory
from fieldfold.numerics.sparse.matching_pursuit import matching_pursuit
from fieldfold.numerics.threads import blocks
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.scatter2d.equation import ELECTRIC, MAGNETIC, Equation, Matrix, Mix
from fieldfold.scatter2d.settings import Settings
from fieldfold.scatter2d.solve import CurrentRequest

_ROW_SHARE, _MIXTURES = 0.2, 20
"""The default share of the rows, and number of random sums of the waves."""
_WARNING_ERROR = 0.01
"""A larger error against the default method gives a warning."""
_PURSUIT_TOLERANCE = 1e-4
"""The relative residual at which a pursuit stops, which is below the mesh's error."""
_MIDDLE = 0.1
"""A patch serves the nodes in this share of its length."""
_HELD_OUT_ROWS = 200
"""The residual is sampled on about this many rows, since all of them would cost a dense product."""
_STENCIL = np.arange(-2, 3)
_SHORTEST = 12
"""A stretch of fewer nodes is quicker node by node."""
_PADE_TOLERANCE = 1e-3
"""An approximant must match its stretch's ends this closely: a tenth of `_WARNING_ERROR`."""
_SPIKE = 1.5
"""A smooth current does not rise this many times above its known values within a stretch."""


def solve_locally(
    equation: Equation, request: CurrentRequest, settings: Settings, whole: Currents
) -> Currents:
    """Run dbe or cs, and measure it against the solution of the `whole` equation."""
    rows = max(1, int((settings.rows or _ROW_SHARE) * len(equation)))
    if settings.method == "dbe":
        current, unused_residual = solve_dbe(equation, request.nodes, request.angles, rows)
    else:
        mixtures = settings.mixtures or _MIXTURES
        current, unused_residual = solve_cs(
            equation, request.nodes, request.angles, rows, mixtures, settings.seed
        )
    # The residual alone does not show the error: it is large for dbe even when that is right.
    # What counts is its effect on the nodes.
    error = float(np.linalg.norm(current - whole.current) / np.linalg.norm(whole.current))
    residual = None if math.isnan(unused_residual) else unused_residual
    if not error <= _WARNING_ERROR:
        unused = f", and its residual on unused rows is {residual:.0%}" if residual else ""
        warn(
            AccuracyWarning,
            f"the answer of {option('method', settings.method)} is poor: its error is "
            f"{error:.1%}{unused}; leave out {option('method')}, or try more {option('rows')}",
        )
    return replace(
        whole, current=current, method=settings.method, residual=residual, error=error,
        iterations=None,
    )  # fmt: skip


def _require_memory(size_in_bytes: float, method: str, rows: int, unknowns: int) -> None:
    require_memory(
        size_in_bytes,
        f"{option('method', method)} with {rows:,} rows of {unknowns:,} unknowns",
        f"lower {option('rows')}, or leave out {option('method')}",
    )


def solve_cs(
    equation: Equation, nodes: IntArray, angles: RealArray, rows: int, mixtures: int, seed: int
) -> tuple[ComplexArray, float]:
    """The current at `nodes`, from `rows` random rows and `mixtures` random sums of the waves."""
    size, mixtures = len(equation), min(mixtures, len(angles))
    _require_memory(8.0 * (rows * (2 * size + 2 * rows) + 4 * size * len(angles)), "cs", rows, size)
    used, mixing = draw(size, rows, len(angles), mixtures, seed)
    report("recovering the harmonics along the contour")
    mixed = recover_harmonics(equation, used, equation.incident(angles, used) @ mixing)
    report("recovering the harmonics in angle")
    unknowns = unmix(mixed, mixing)
    at_nodes = partial(refined, equation, unknowns, angles=angles)
    current = along_contour(equation, nodes, angles, at_nodes)
    return current, held_out_residual(equation, unknowns, used, angles)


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
        dictionary, mixed_waves[None], max_atoms=len(used), tolerance=_PURSUIT_TOLERANCE
    )[0]


def unmix(mixed: Matrix, mixing: RealArray) -> Matrix:
    """Stage 2, (11) to (13): the unknowns (N, n), with each row of S sparse in angle."""
    angles, mixtures = mixing.shape
    dictionary = scipy.fft.ifft(mixing.T, norm="ortho")
    spectrum = np.zeros((len(mixed), angles), np.complex64)
    present = np.flatnonzero(mixed.any(axis=1))
    # Beyond half as many atoms as measurements, the sparsest solution is not unique.
    max_atoms = mixtures if mixtures == angles else max(1, mixtures // 2)
    for part in blocks(len(present), 2**20 // (angles + mixtures**2)):
        spectrum[present[part]] = matching_pursuit(
            dictionary,
            mixed[present[part], :, None],
            max_atoms=max_atoms,
            tolerance=_PURSUIT_TOLERANCE,
        )[..., 0]
    return scipy.fft.ifft2(spectrum, norm="ortho", overwrite_x=True)


def solve_dbe(
    equation: Equation, nodes: IntArray, angles: RealArray, rows: int
) -> tuple[ComplexArray, float]:
    """The current at `nodes`, from patches of `rows` rows, each with one solve for all angles.

    This is the discretised boundary equation: M rows round a node, and their minimum-norm solution.
    That is not the true current, but it cancels the electric field on the patch, so its magnetic
    field just outside the patch's middle is nearly the true one.
    """
    size = len(equation)
    _require_memory(16.0 * (rows * (size + rows) + 3 * size * len(angles)), "dbe", rows, size)
    current, residuals = np.empty((len(nodes), len(angles)), complex), []
    left = np.argsort(nodes)
    while len(left):
        report(f"solving on a patch, with {len(left):,} nodes to go")
        served = left[nodes[left] <= nodes[left[0]] + (_MIDDLE * rows if rows < size else size)]
        left = left[len(served) :]
        middle = (nodes[served[0]] + nodes[served[-1]]) // 2
        patch = (middle - rows // 2 + np.arange(rows)) % size
        unknowns = _minimum_norm(
            equation.large_block(patch, equation.indices, mix=ELECTRIC),
            equation.incident(angles, patch, mix=ELECTRIC),
        )
        at_nodes = partial(refined, equation, unknowns, angles=angles)
        current[served] = along_contour(equation, nodes[served], angles, at_nodes)
        residuals.append(held_out_residual(equation, unknowns, patch, angles, ELECTRIC))
    return current, max(residuals)


def _minimum_norm(matrix: Matrix, rhs: Matrix) -> Matrix:
    """The generalised inverse of a wide matrix times `rhs`, by way of Z Z^H."""
    conjugate_gram = blas.zherk(1.0, matrix.T, trans=2)
    # The electric equation is singular at the interior resonances.
    conjugate_gram[np.diag_indices(len(matrix))] *= 1 + 1e-12
    factors = cho_factor(conjugate_gram, overwrite_a=True, check_finite=False)
    return (matrix.T @ cho_solve(factors, rhs.conj(), check_finite=False)).conj()


def refined(
    equation: Equation, unknowns: Matrix, nodes: IntArray, angles: RealArray
) -> ComplexArray:
    """The current n x H just outside `nodes`, where H is the incident field plus that of
    approximate `unknowns` (N, A). These are equations (14) to (16) of Kong et al.
    """
    # The magnetic equation's residual is the field just inside, and the current is the jump.
    inside = equation.incident(angles, nodes, mix=MAGNETIC)
    inside -= equation.block(nodes, equation.indices, unknowns.dtype, MAGNETIC) @ unknowns
    return equation.current(unknowns[nodes] + inside, nodes)


def held_out_residual(
    equation: Equation, unknowns: Matrix, used: IntArray, angles: RealArray, mix: Mix | None = None
) -> float:
    """|Z u - V| / |V| on rows spread evenly over those not `used`."""
    unused = np.setdiff1d(equation.indices, used)
    if not len(unused):
        return np.nan
    rows = unused[:: -(-len(unused) // _HELD_OUT_ROWS)]
    incident = equation.incident(angles, rows, mix=mix)
    misfit = equation.large_block(rows, equation.indices, unknowns.dtype, mix) @ unknowns - incident
    return float(np.linalg.norm(misfit) / np.linalg.norm(incident))


def along_contour(
    equation: Equation,
    nodes: IntArray,
    angles: RealArray,
    at_nodes: Callable[[IntArray], ComplexArray],
) -> ComplexArray:
    """What `at_nodes` would give for `nodes`, calling it for as few of them as will do.

    This is asymptotic waveform evaluation. With the incident wave's phase taken out, the current's
    Taylor series in the node's number comes from differences over five nodes, and its [2/2] Pade
    approximant extends it along the stretch.

    A stretch whose approximant misses the values at its ends is halved. None spans a corner.
    """
    ascending, places = np.unique(nodes, return_inverse=True)
    breaks = (np.diff(ascending) > 1) | np.isin(ascending[1:], equation.mesh.corner_cells)

    def stretch(run: IntArray) -> ComplexArray:
        if len(run) < _SHORTEST:
            return at_nodes(run)
        middle = len(run) // 2
        known = np.concatenate([middle + _STENCIL, [0, len(run) - 1]])
        values, carrier = at_nodes(run[known]), equation.incident(angles, run, mix=ELECTRIC)
        moments = np.linalg.solve(
            np.vander(_STENCIL, increasing=True), (values / carrier[known])[:5]
        )
        swept = pade(moments, np.arange(-middle, len(run) - middle).astype(float)) * carrier
        # A spurious pole between the ends would show as a spike.
        is_bounded = abs(swept / carrier).max() <= _SPIKE * abs(values / carrier[known]).max()
        misfit = np.linalg.norm(swept[known] - values)
        if is_bounded and misfit <= _PADE_TOLERANCE * np.linalg.norm(values):
            return swept
        return np.concatenate([stretch(run[:middle]), stretch(run[middle:])])

    runs = np.split(ascending, np.flatnonzero(breaks) + 1)
    return np.concatenate([stretch(run) for run in runs])[places]


def pade(moments: ComplexArray, x: RealArray) -> ComplexArray:
    """At `x`, the [2/2] approximants of power series whose first terms are `moments` (5, A)."""
    m0, m1, m2, m3, m4 = moments
    system = np.array([[m2, m1], [m3, m2]]).transpose(2, 0, 1)
    b1, b2 = -(np.linalg.pinv(system, rcond=1e-8) @ np.array([m3, m4]).T[..., None])[..., 0].T
    x = x[:, None]
    return (m0 + x * (m1 + b1 * m0 + x * (m2 + b1 * m1 + b2 * m0))) / (1 + x * (b1 + x * b2))
