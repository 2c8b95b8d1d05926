"""The methods of Fuchs, Le Coq and Migliore (IEEE Trans. Antennas Propag. 65(7), 2017).

They complete a matrix of values on a lattice: by a thin plate spline, by the least nuclear norm
(their equation 3), or by the least nuclear norm plus a weighted distance from the spline (their 8).
Alpha is not free of scale, so each matrix is first divided by its largest measured magnitude.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.errors import AccuracyWarning, warn
from fieldfold.numerics.sparse.completion import Completion, complete
from fieldfold.numerics.spline import thin_plate_spline

WEIGHTINGS = ("amplitude", "inverse")
ALPHA_RULES = ("cv", "lcurve")

_EXPONENTS = {"amplitude": (-1.0, 2.5), "inverse": (-3.0, 0.5)}
"""Alpha is sought between these powers of ten: from nearly no pull to the spline itself."""
_FOLDS = 5
"""The usual choice: each fit keeps 80% of the samples."""
_CV_ALPHAS, _CV_TOLERANCE, _LCURVE_ALPHAS, _LCURVE_TOLERANCE = 8, 1e-3, 15, 1e-4
"""How many alphas each rule tries, and how exactly. The L-curve needs no folds, so it has more."""
_NOISE_MARGIN = 1.1
"""The misfit may be this times the expected norm of the noise, so that the true field fits."""
_LEAST_AMPLITUDE = 1e-6
"""This keeps the inverse weights finite at a null."""


@dataclass(frozen=True, eq=False)
class MatrixPositions:
    """Where a matrix's entries are.

    Attributes:
        points: (M, N, D) Cartesian positions; the spline takes straight distances between them.
        axes: (C, M, N, 3) the direction of each component, where it turns from point to point.
    """

    points: RealArray
    axes: RealArray | None = None

    def spline(self, values: ComplexArray, known: BoolArray, part: int) -> ComplexArray:
        """Component `part` of `values` (C, M, N), with the spline where it is not `known`."""
        result, wanted = values[part].copy(), ~known[part]
        if not wanted.any():
            return result
        whole = known.all(axis=0)
        if self.axes is None or 2 * whole.sum() < known[part].sum():
            given = values[part][known[part], None]
            found = thin_plate_spline(self.points[known[part]], given, self.points[wanted])[:, 0]
        else:
            # Cartesian components are smooth through a pole, where the others are not.
            given = (values[:, whole, None] * self.axes[:, whole]).sum(axis=0)
            vectors = thin_plate_spline(self.points[whole], given, self.points[wanted])
            found = (vectors * self.axes[part][wanted]).sum(axis=1)
        result[wanted] = found
        return result


@dataclass(frozen=True)
class CompletionSettings:
    """The method and its options; `noise` is the RMS noise over the peak magnitude."""

    method: str
    weighting: str = "amplitude"
    alpha: float | str = "cv"
    noise: float = 0.0


class Completed(NamedTuple):
    """A matrix, the alpha that made it, and the norm of its errors in cross-validation."""

    values: ComplexArray
    alpha: float = np.nan
    held_out: float = np.nan


class _Problem:
    """Equation 8, or 3 for an alpha of zero, on normalised data."""

    def __init__(self, guess: ComplexArray, known: BoolArray, settings: CompletionSettings) -> None:
        self.guess, self.known = guess, known
        self.radius = _NOISE_MARGIN * settings.noise * float(np.sqrt(known.sum()))
        amplitude = np.maximum(abs(guess), _LEAST_AMPLITUDE)
        self.weights = amplitude if settings.weighting == "amplitude" else 1 / amplitude

    def solve(self, alpha: float) -> ComplexArray:
        weights = alpha * self.weights if alpha else None
        found = complete(self.guess, self.known, self.radius, weights)
        if not found.converged:
            warn(
                AccuracyWarning,
                "the nuclear norm solver stopped short of its tolerance, so the fill is not exact",
            )
        return found.matrix

    def path(self, alphas: RealArray, tolerance: float) -> ComplexArray:
        """Rough solutions for ascending `alphas`, each started from its neighbour."""
        found: Completion | None = None
        matrices = []
        for alpha in alphas[::-1]:
            found = complete(
                self.guess, self.known, self.radius, alpha * self.weights,
                tolerance=tolerance, maxiter=200, start=found,
            )  # fmt: skip
            matrices.append(found.matrix)
        return np.array(matrices[::-1])


def complete_component(
    lattice: MatrixPositions,
    values: ComplexArray,
    part: int,
    settings: CompletionSettings,
    seed: int,
) -> Completed:
    """Component `part` of `values` (C, M, N), which hold NaN where they were not measured."""
    known = ~np.isnan(values)
    peak = float(abs(values[part][known[part]]).max())
    if peak == 0:
        return Completed(np.zeros(values.shape[1:], complex), held_out=0.0)
    values = np.where(known, values / peak, 0)
    if settings.method == "nuclear":
        return Completed(peak * _Problem(values[part], known[part], settings).solve(0))
    guess = lattice.spline(values, known, part)
    if settings.method == "spline":
        return Completed(peak * guess)
    problem, held_out = _Problem(guess, known[part], settings), np.nan
    if settings.alpha == "cv":
        alpha, held_out = _cross_validate(lattice, values, known, part, settings, seed)
    elif settings.alpha == "lcurve":
        alpha = _corner(problem, np.logspace(*_EXPONENTS[settings.weighting], _LCURVE_ALPHAS))
    else:
        alpha = float(settings.alpha)
    return Completed(peak * problem.solve(alpha), alpha, peak * held_out)


def _cross_validate(
    lattice: MatrixPositions,
    values: ComplexArray,
    known: BoolArray,
    part: int,
    settings: CompletionSettings,
    seed: int,
) -> tuple[float, float]:
    """The alpha that best predicts samples that were held out, and the norm of their errors."""
    alphas = np.logspace(*_EXPONENTS[settings.weighting], _CV_ALPHAS)
    folds = np.full(known.shape[1:], -1)
    folds[known[part]] = np.random.default_rng(seed).permutation(known[part].sum()) % _FOLDS
    squares = np.zeros(len(alphas))
    for fold in range(_FOLDS):
        out = folds == fold
        seen = known & ~out
        problem = _Problem(lattice.spline(values, seen, part), seen[part], settings)
        path = problem.path(alphas, _CV_TOLERANCE)
        squares += (abs(path - values[part])[:, out] ** 2).sum(axis=1)
    return float(alphas[np.argmin(squares)]), float(np.sqrt(squares.min()))


def _corner(problem: _Problem, alphas: RealArray) -> float:
    """The alpha at which the curve of one term against the other is farthest from its chord."""
    path = problem.path(alphas, _LCURVE_TOLERANCE)
    distances = np.linalg.norm(
        (problem.weights * (path - problem.guess))[:, ~problem.known], axis=1
    )
    terms = np.column_stack([np.linalg.norm(path, "nuc", axis=(1, 2)), distances])
    return float(alphas[np.argmin((terms / (np.ptp(terms, axis=0) + 1e-300)).sum(axis=1))])


def spline_at(
    lattice: MatrixPositions, values: ComplexArray, targets: MatrixPositions
) -> ComplexArray:
    """The spline through `values` (C, F, K), which may hold NaN, at any points: (C, F, T)."""
    points, wanted = (each.points.reshape(-1, each.points.shape[-1]) for each in (lattice, targets))
    result = np.empty((*values.shape[:2], len(wanted)), complex)
    for index in np.ndindex(values.shape[:2]):
        known = ~np.isnan(values[index])
        result[index] = thin_plate_spline(points[known], values[index][known, None], wanted)[:, 0]
    return result
