"""A T-matrix from the fields of a few incidences, and its error at all others.

With real functions y of direction, S(r, r') = y(r)^T T y(r'). The solves give C = T W, where the
columns of W are y at the incidences. That fixes T only on the span of W. Reciprocity says that T's
rows lie in the same space as its columns, which C samples. The currents that scatter lie at real
places, so that space also has a real basis X, once `parity_phases` are taken out. The real and
imaginary parts of C thus give two of its vectors for each solve. Then

    T = C G,     G = pinv(X^T W) X^T,

with a ridge for noise. This is the mean of a Gaussian process whose covariance is X X^T. It does
not make T symmetric, which a solver's T is only roughly.

The error comes from leaving incidences out. One that is left out lies in a wider hole than a
typical direction does, so its error is scaled by how well the functions themselves are predicted.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, IntArray, RealArray, spread_indices

_MAX_LEFT_OUT = 12
"""Each incidence that is left out costs a QR factorisation, and this many give a stable mean."""
_RIDGE_SHARE = 0.5
"""Of the noise. Trials on wire targets gave the least error near this value."""
_PLAIN_SHARE = 1e-6
"""Plain least squares has this weight, so that T fits any solves, reciprocal or not."""
_DIAGONAL_SHARE = 0.5
"""The monostatic errors that were left out are few, so they count only with this share of their
power. They lead on smooth bodies, whose error gathers in the direction of the radar."""
_MAX_ERROR = 1.0
"""A T-matrix of zeros would have this error."""


@dataclass(frozen=True, eq=False)
class TMatrix:
    """T = columns @ rows at one frequency.

    Attributes:
        monostatic_power: the mean power of a monostatic matrix.
        bistatic_error, monostatic_error: the expected relative errors for other incidences.
    """

    columns: ComplexArray
    rows: ComplexArray
    monostatic_power: float
    bistatic_error: float
    monostatic_error: float

    @property
    def error(self) -> float:
        """The larger of the two errors."""
        return max(self.bistatic_error, self.monostatic_error)


@dataclass(frozen=True, eq=False)
class Incidences:
    """The functions of a basis, at the incidences and where T is to be tested.

    Attributes:
        solved: (I, sent, size), at the incidences, for each polarisation that was sent.
        probes: (K, sent, size), at directions spread over the region that those cover.
        receivers: (K, received, size), at the same directions.
        phases, groups: the basis's `parity_phases` and `groups`.
        are_flat: whether the incidences lie in one plane, while the probes do not. A part of the
            target that is odd about that plane is then excited by none, and no test can show it.
    """

    solved: RealArray
    probes: RealArray
    receivers: RealArray
    phases: ComplexArray
    groups: IntArray
    are_flat: bool


def t_matrix(fields: ComplexArray, incidences: Incidences, noise: float) -> TMatrix:
    """The T-matrix of the coefficients (I, sent, size), whose relative error is `noise`."""
    count, sent, size = fields.shape
    columns, waves = fields.reshape(-1, size).T, incidences.solved.reshape(-1, size).T
    real = columns / incidences.phases[:, None]
    space = np.vstack([real.real.T, real.imag.T]) * incidences.phases
    plain = _PLAIN_SHARE * np.linalg.norm(columns) / np.linalg.norm(waves) * waves.T
    space = np.vstack([space, plain])
    overlap = space @ waves
    ridge = _RIDGE_SHARE * noise * np.linalg.norm(overlap) / np.sqrt(count * sent)
    rows = _ridge_solution(overlap, space, ridge)

    probes = incidences.probes.reshape(-1, size).T
    weights = rows @ probes
    fields_at_probes = (columns @ weights).T.reshape(incidences.probes.shape)
    echoes = np.einsum("kri,ksi->krs", incidences.receivers, fields_at_probes)
    echo_power = float(np.sum(abs(echoes) ** 2)) / len(echoes)
    if count == 1:
        return TMatrix(columns, rows, echo_power, _MAX_ERROR, _MAX_ERROR)

    groups, power = incidences.groups, (abs(columns) ** 2).sum(axis=1)
    spectrum = (np.bincount(groups, power) / np.maximum(np.bincount(groups), 1))[groups]
    missed, on_diagonal, unpredicted = [], [], []
    for index in spread_indices(count, _MAX_LEFT_OUT):
        kept = np.arange(count * sent) // sent != index
        known = overlap[np.tile(kept, 3)]
        guess = _ridge_solution(known[:, kept], known[:, ~kept], ridge)
        difference = columns[:, ~kept] - columns[:, kept] @ guess
        missed.append(np.sum(abs(difference) ** 2))
        on_diagonal.append(np.sum(abs(waves[:, ~kept].T @ difference) ** 2))
        unpredicted.append(np.sum(spectrum @ abs(waves[:, ~kept] - waves[:, kept] @ guess) ** 2))
    elsewhere = np.sum(spectrum @ abs(probes - waves @ weights) ** 2) / len(echoes)
    scale = elsewhere / (np.mean(unpredicted) + 1e-300)
    error_power = scale * np.mean(missed)
    if incidences.are_flat:
        whole = np.sum(spectrum @ probes**2) / len(echoes)
        error_power = max(error_power, min(elsewhere / whole, 1) * power.sum() / count)
    echo_error = max(error_power, _DIAGONAL_SHARE * scale * np.mean(on_diagonal))
    # Where the error is large, the echo that was found is weaker than the true one.
    monostatic = np.sqrt(echo_error / (echo_power + echo_error + 1e-300))
    bistatic = min(np.sqrt(error_power * count / power.sum()), _MAX_ERROR)
    return TMatrix(columns, rows, echo_power, float(bistatic), float(monostatic))


def _ridge_solution(matrix: ComplexArray, right: ComplexArray, ridge: float) -> ComplexArray:
    """The x that minimises |matrix x - right|^2 + ridge^2 |x|^2, without squaring the matrix."""
    stacked = np.vstack([matrix, ridge * np.eye(matrix.shape[1])])
    orthonormal, triangle = scipy.linalg.qr(stacked, mode="economic", check_finite=False)
    projected = orthonormal[: len(matrix)].conj().T @ right
    return scipy.linalg.solve_triangular(triangle, projected, check_finite=False)


def errors_of(matrices: list[TMatrix]) -> RealArray:
    """The `error` of each."""
    return np.array([matrix.error for matrix in matrices])
