"""Regularised least squares for samples that no quadrature fits.

Each solver maps values (B, 2, ...) to coefficients (B, 2, modes). Its `ridge` is Tikhonov's
parameter, relative to the root mean square singular value of a well-spread set of samples.

The direct solvers work in helicity components, where the problem falls in two halves:
E_theta - j E_phi has the functions B + A and coefficients TM + j TE, and E_theta + j E_phi has
B - A and TM - j TE.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
import scipy.linalg
import scipy.sparse

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.fields.positions import Positions
from fieldfold.inference.posterior import CholeskyFactor, column_powers, gram
from fieldfold.numerics.ridge import conjugate_gradients
from fieldfold.numerics.threads import blocks, for_each
from fieldfold.waves.grid_transform import is_full_circle
from fieldfold.waves.modes import Modes
from fieldfold.waves.ring_transform import angular_functions
from fieldfold.waves.synthesis import transform_at

_MAX_DENSE_MODES, _MAX_DENSE_WORK = 1100, 4e10
"""These bound the time of the dense solver. The work is the positions times the modes squared."""
_LEAST_DAMPING = 2e-13
"""Of the normal equations' diagonal. Less is lost in their rounding."""
_MIN_FREE_SHARE = 1e-14
"""Below this, one less a leverage is lost in rounding."""


class LeastSquaresSolver(Protocol):
    """Coefficients for values that are zero where they were not measured."""

    is_direct: bool
    min_ridge: float
    """With a smaller ridge, the leverages of `leave_one_out` are lost in rounding."""

    def __call__(self, values: ComplexArray, measured: BoolArray, ridge: float) -> ComplexArray: ...

    def leave_one_out(self, residual: ComplexArray, ridge: float) -> ComplexArray:
        """From the residual, the error at each ring or position if the fit is made without it."""


def solver_for(
    modes: Modes, positions: Positions, measured: BoolArray | None
) -> LeastSquaresSolver:
    """The quickest solver. `measured` (2, ...) marks the values, if all the rows share them."""
    if measured is None:
        return IterativeSolver(modes, positions)
    is_paired = np.array_equal(measured[0], measured[1])
    if has_whole_rings(positions, measured) and 2 * modes.order < len(positions.phi):
        if is_paired:
            return RingSolver(modes, positions, measured[0, :, 0])
        return UnpairedRingSolver(modes, positions, measured[..., 0])
    work = measured[0].sum() * modes.count**2
    if is_paired and modes.count <= _MAX_DENSE_MODES and work <= _MAX_DENSE_WORK:
        return DenseSolver(modes, positions, measured[0])
    return IterativeSolver(modes, positions)


def has_whole_rings(positions: Positions, measured: BoolArray) -> bool:
    """Whether every ring of a grid is either a full, evenly spaced circle or empty."""
    if not positions.is_grid or not is_full_circle(positions.phi):
        return False
    return bool((measured == measured[..., :1]).all())


def _free_shares(right: RealArray, singular: RealArray, damping: float) -> RealArray:
    """One less the leverage of each row, from the right singular vectors of its transpose."""
    unreached = 1 - (right**2).sum(axis=0) if len(right) < right.shape[1] else 0
    return np.maximum(damping / (singular**2 + damping) @ right**2 + unreached, _MIN_FREE_SHARE)


def _helicities(values: ComplexArray) -> ComplexArray:
    return np.array([values[:, 0] - 1j * values[:, 1], values[:, 0] + 1j * values[:, 1]])


def _te_and_tm(plus: ComplexArray, minus: ComplexArray) -> ComplexArray:
    return np.stack([(plus - minus) / 2j, (plus + minus) / 2], axis=1)


class _SolverByOrder:
    """Whole rings at any theta: an FFT in phi, then one small SVD for each order."""

    is_direct, min_ridge = True, 1e-6

    def __init__(self, modes: Modes, positions: Positions, rings: BoolArray) -> None:
        self._modes, self._rings, self._phi_start = modes, rings, positions.phi[0]
        self._factors: dict[int, tuple[RealArray, RealArray, RealArray]] = {}

        def factor(m: int) -> None:
            if rings.ndim == 1:
                a, b, _ = angular_functions(modes.degree, m, positions.theta[rings])
                matrix = a + b
            else:
                a, b, _ = angular_functions(modes.degree, m, positions.theta)
                matrix = np.block([[a, b], [b, a]])[:, rings.ravel()]
            self._factors[m] = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")

        for_each(factor, range(-modes.order, modes.order + 1))

    def _damping(self, ridge: float) -> float:
        return float(ridge**2 * self._rings.sum() / (4 * np.pi * self._rings.ndim))

    def _filter(self, singular: RealArray, m: int, ridge: float) -> ComplexArray:
        """Tikhonov's inverse of the singular values, with the phase of the first azimuth."""
        return singular / (singular**2 + self._damping(ridge)) * np.exp(-1j * m * self._phi_start)


class RingSolver(_SolverByOrder):
    """Both components on the same `rings` (T,), in helicity components."""

    def __call__(self, values: ComplexArray, measured: BoolArray, ridge: float) -> ComplexArray:
        spectra = np.fft.fft(_helicities(values[:, :, self._rings]), norm="forward")
        halves = np.empty((2, len(values), self._modes.count), complex)
        for m in range(-self._modes.order, self._modes.order + 1):
            # B - A of order m is (-1)^m times B + A of order -m.
            for half, order, sign in ((0, m, 1), (1, -m, (-1.0) ** m)):
                left, singular, right = self._factors[order]
                weights = self._filter(singular, m, ridge)
                projected = spectra[half, ..., m] @ right.T * (sign * weights)
                halves[half, :, self._modes.span(m)] = projected @ left.T
        return _te_and_tm(halves[0], halves[1])

    def leave_one_out(self, residual: ComplexArray, ridge: float) -> ComplexArray:
        spectra = np.fft.fft(_helicities(residual[:, :, self._rings]))
        for m, (_, singular, right) in self._factors.items():
            free = _free_shares(right, singular, self._damping(ridge))
            spectra[0, ..., m] /= free
            spectra[1, ..., -m] /= free
        plus, minus = np.fft.ifft(spectra)
        errors = np.zeros_like(residual)
        errors[:, :, self._rings] = np.stack([plus + minus, 1j * (plus - minus)], axis=1) / 2
        return errors


class UnpairedRingSolver(_SolverByOrder):
    """Whole `rings` (2, T) that differ between the two components, as when only one was measured.

    For each order, (E_theta, -j E_phi) is the real matrix [[A, B], [B, A]] times (j TE, TM).
    """

    def __call__(self, values: ComplexArray, measured: BoolArray, ridge: float) -> ComplexArray:
        rows = (values * np.array([1, -1j])[:, None, None])[:, self._rings]
        spectra = np.fft.fft(rows, norm="forward")
        coefficients = np.empty((len(values), 2, self._modes.count), complex)
        for m, (left, singular, right) in self._factors.items():
            found = spectra[..., m] @ right.T * self._filter(singular, m, ridge) @ left.T
            coefficients[..., self._modes.span(m)] = found.reshape(len(values), 2, -1)
        return coefficients * np.array([[-1j], [1]])

    def leave_one_out(self, residual: ComplexArray, ridge: float) -> ComplexArray:
        spectra = np.fft.fft(residual[:, self._rings])
        for m, (_, singular, right) in self._factors.items():
            spectra[..., m] /= _free_shares(right, singular, self._damping(ridge))
        errors = np.zeros_like(residual)
        errors[:, self._rings] = np.fft.ifft(spectra)
        return errors


class DenseSolver:
    """Any directions and few modes: Cholesky factors of the normal equations."""

    is_direct, min_ridge = True, 1e-4

    def __init__(self, modes: Modes, positions: Positions, measured: BoolArray) -> None:
        self._modes, self._transform = modes, transform_at(modes, positions)
        self._measured = measured
        self._angles = [angle[measured] for angle in np.broadcast_arrays(*positions.angles())]
        self._density = measured.sum() / (4 * np.pi)
        self._inflation: dict[float, Any] = {}
        self._gram = np.zeros((modes.count, modes.count), complex)
        for rows in self._design():
            self._gram += gram(rows.conj().T)
        self._last: tuple[float, CholeskyFactor] | None = None

    def __call__(self, values: ComplexArray, measured: BoolArray, ridge: float) -> ComplexArray:
        projected = self._transform.adjoint(values[:, 0], values[:, 1])

        def solve(right_side: ComplexArray) -> ComplexArray:
            return self._factorised(ridge).solve(right_side.T).T

        # The second half's matrix is the first's conjugate, with m and -m exchanged.
        mirror, sign = self._modes.index(self._modes.n, -self._modes.m), (-1.0) ** self._modes.m
        te, tm = projected[:, 0], projected[:, 1]
        minus = solve((sign * (tm - 1j * te))[:, mirror].conj()).conj()[:, mirror] * sign
        return _te_and_tm(solve(tm + 1j * te), minus)

    def leave_one_out(self, residual: ComplexArray, ridge: float) -> ComplexArray:
        if ridge not in self._inflation:
            self._inflation[ridge] = self._inflation_at(ridge)
        plus, minus = _helicities(residual)[..., self._measured]
        inflation, errors = self._inflation[ridge], np.zeros_like(residual)
        plus, minus = (inflation @ plus.T).T, (inflation.conj() @ minus.T).T
        errors[..., self._measured] = np.stack([plus + minus, 1j * (plus - minus)], axis=1) / 2
        return errors

    def _inflation_at(self, ridge: float) -> Any:
        """The inverse of one less the leverage: of each ring of a grid, or position of a list."""
        whiten = self._factorised(ridge).whiten
        if self._measured.ndim == 1:
            leverage = np.concatenate(
                [column_powers(whiten(rows.conj().T)) for rows in self._design()]
            )
            return scipy.sparse.diags_array(1 / np.maximum(1 - leverage, _MIN_FREE_SHARE))
        ends = np.cumsum(np.append(0, self._measured.sum(axis=1)))
        inverses = []
        for rows in self._design([slice(*pair) for pair in pairwise(np.unique(ends))]):
            leverage, vectors = np.linalg.eigh((images := whiten(rows.conj().T)).conj().T @ images)
            inverses.append(vectors / np.maximum(1 - leverage, _MIN_FREE_SHARE) @ vectors.conj().T)
        return scipy.sparse.block_diag(inverses, format="csr")

    def _factorised(self, ridge: float) -> CholeskyFactor:
        """The normal equations square the condition number, which sets the least useful ridge."""
        if self._last is None or self._last[0] != ridge:
            least = _LEAST_DAMPING * self._gram.diagonal().real.max()
            damping = max(ridge**2 * self._density, least)
            self._last = ridge, CholeskyFactor(self._gram, damping)
        return self._last[1]

    def _design(self, parts: list[slice] | None = None) -> Iterator[ComplexArray]:
        """The first half's matrix, a block of positions at a time."""
        (theta, phi), modes = self._angles, self._modes
        for part in parts or blocks(len(theta), 2000):
            columns = []
            for m in range(-modes.order, modes.order + 1):
                a, b, _ = angular_functions(modes.degree, m, theta[part])
                columns.append((a + b) * np.exp(1j * m * phi[part]))
            yield np.concatenate(columns).T


class IterativeSolver:
    """Any directions and degree, and gaps that differ between frequencies."""

    is_direct, min_ridge = False, 0.0

    def __init__(self, modes: Modes, positions: Positions) -> None:
        self._transform = transform_at(modes, positions)

    def __call__(self, values: ComplexArray, measured: BoolArray, ridge: float) -> ComplexArray:
        density = measured.sum() / (8 * np.pi * len(measured))
        return conjugate_gradients(
            lambda rows: np.stack(self._transform.synthesis(rows), axis=1) * measured,
            lambda rows: self._transform.adjoint(rows[:, 0], rows[:, 1]),
            values,
            damping=ridge * float(np.sqrt(density)),
            rtol=ridge,
        )

    def leave_one_out(self, residual: ComplexArray, ridge: float) -> ComplexArray:
        """The leverages are not known here, so the residual has to stand in."""
        return residual
