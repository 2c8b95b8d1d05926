"""Fitting the multiple scattering between like elements: T and c of C = (1 - T G)^-1 c."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.model.arrays.coupled_code import Elements, scattering_system, symmetric

_MAX_STEPS, _MAX_HALVINGS = 15, 4
"""Most fits take one or two Gauss-Newton steps, but one at a resonance of the array takes many."""
_LAST_GAIN = 0.02
"""A step that promises less than this share of the squared misfit is the last."""
_RIDGE = 0.01
"""The penalty on T, whose entries are below about 1 for a passive element. It fixes the entries
that the data do not, and so keeps T smooth over frequency."""


@dataclass(frozen=True, eq=False)
class Scattering:
    """The fit at one frequency.

    Attributes:
        values: the upper triangle of T, and then c, row by row.
        normal: the curvature of the ports' mean squared error, in units of the one allowed.
        misfit: the root of that mean.
    """

    values: ComplexArray
    normal: ComplexArray
    misfit: float


@dataclass(frozen=True, eq=False)
class _Trial:
    """Some values, the LU factors of their 1 - T G, and the amplitudes that they predict."""

    values: ComplexArray
    factors: tuple[ComplexArray, IntArray]
    predicted: ComplexArray
    cost: float


class ScatteringFit:
    """Finds the T and c whose fields are closest to those of some `ports`, at one frequency.

    Args:
        reactions: G (E Q, E Q).
        factor: the lower Cholesky factor of the modes' overlaps, by which errors are weighed.
        amplitudes: (E Q, n) those of the ports.
        allowed: (n,) the error that each of them may have.
    """

    def __init__(
        self,
        elements: Elements,
        ports: IntArray,
        reactions: ComplexArray,
        factor: ComplexArray,
        amplitudes: ComplexArray,
        allowed: RealArray,
    ) -> None:
        self._elements, self._reactions, self._amplitudes = elements, reactions, amplitudes
        self._whitening, self._weights = factor.conj().T, 1 / (allowed * np.sqrt(len(ports)))
        self._count = count = len(reactions) // len(elements)
        self._entries, feeds = count * (count + 1) // 2, elements.feed_count * count
        units = np.eye(feeds, dtype=complex).reshape(feeds, -1, count)
        self._fed = np.stack([elements.fed(each)[:, ports] for each in units], axis=1)
        self._ridge = np.append(np.full(self._entries, _RIDGE), np.zeros(feeds))

    def solve(self, guess: ComplexArray | None = None) -> Scattering:
        """The fit, from the better of `guess` and the solution of C = c + T G C as it stands."""
        zero = np.zeros(len(self._ridge), complex)
        starts = [self._step(self._sources(self._amplitudes), self._amplitudes, zero)[0]]
        starts += [] if guess is None else [guess]
        trial = min(map(self._trial, starts), key=lambda trial: trial.cost)
        for _ in range(_MAX_STEPS):
            slopes = self._sources(trial.predicted)
            solved = scipy.linalg.lu_solve(trial.factors, slopes.reshape(len(slopes), -1))
            misfit = self._amplitudes - trial.predicted
            change, normal = self._step(solved.reshape(slopes.shape), misfit, trial.values)
            gain = np.vdot(change, normal @ change).real
            for halving in range(_MAX_HALVINGS):
                if (better := self._trial(trial.values + change / 2**halving)).cost < trial.cost:
                    trial = better
                    break
            if better is not trial or gain < _LAST_GAIN * max(trial.cost, 1):
                break
        return Scattering(trial.values, normal, float(np.sqrt(trial.cost)))

    def predicted(self, values: ComplexArray) -> ComplexArray:
        """The amplitudes (E Q, N) of all the ports."""
        fed = self._elements.fed(values[self._entries :].reshape(-1, self._count))
        return scipy.linalg.lu_solve(self._trial(values).factors, fed)

    def _trial(self, values: ComplexArray) -> _Trial:
        system = scattering_system(symmetric(values[: self._entries], self._count), self._reactions)
        factors = scipy.linalg.lu_factor(system, check_finite=False)
        predicted = scipy.linalg.lu_solve(factors, values[self._entries :] @ self._fed)
        error = np.linalg.norm(self._whitening @ (predicted - self._amplitudes) * self._weights)
        return _Trial(values, factors, predicted, float(error**2 + self._ridge @ abs(values) ** 2))

    def _sources(self, amplitudes: ComplexArray) -> ComplexArray:
        """(E Q, values, n): the slope of c + T G C with each value, for a fixed C."""
        each_entry = symmetric(np.eye(self._entries, dtype=complex), self._count).swapaxes(0, 1)
        received = (self._reactions @ amplitudes).reshape(len(self._elements), self._count, -1)
        scattered = each_entry.reshape(-1, self._count) @ received
        return np.hstack([scattered.reshape(len(amplitudes), self._entries, -1), self._fed])

    def _step(
        self, slopes: ComplexArray, misfit: ComplexArray, values: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """The change of `values` that best explains a `misfit` in C, and its normal matrix."""
        both = np.hstack([slopes, misfit[:, None]]) * self._weights
        rows = (self._whitening @ both.reshape(len(both), -1)).reshape(both.shape)
        rows = rows.swapaxes(0, 1).reshape(both.shape[1], -1)
        products = rows[:-1].conj() @ rows.T
        normal, slope = (
            products[:, :-1] + np.diag(self._ridge),
            products[:, -1] - self._ridge * values,
        )
        scale = np.sqrt(normal.diagonal().real) + 1e-150
        scaled = normal / np.outer(scale, scale) + 1e-12 * np.eye(len(scale))
        return np.linalg.solve(scaled, slope / scale) / scale, normal
