"""Learning the local modes that all elements share, and refining the elements' positions.

The ports' amplitudes are linear unknowns, so they are projected out (variable projection, Golub
and Pereyra, 1973, with Kaufman's Jacobian, 1975), and Levenberg-Marquardt steps move the modes.
Fields are in units of the error allowed, so a misfit of 1 is the whole budget.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import LinearOperator, cg

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.compression.arrays.element_fields import (
    ElementFields,
    Places,
    WeightedGrid,
    cholesky,
)
from fieldfold.compression.arrays.elements import PositionEquations
from fieldfold.compression.arrays.fitted_ports import FittedPorts
from fieldfold.compression.quantiser import cheapest_mode_basis
from fieldfold.fields.meaning import Medium
from fieldfold.model.arrays.local_modes import LocalModes, frequency_terms, orthonormalising
from fieldfold.progress import report
from fieldfold.waves.modes import Modes

_FREQUENCIES, _TERMS = 5, 3
"""The modes are quadratics in frequency, and are learnt at so many frequencies."""
_NEAR_ELEMENTS, _TEACHING_ELEMENTS = 18, 6
"""Only so many elements give the curvature, so that a step costs about the same for any size of
array. In a larger one a few of them teach the modes. They lie at its edge, since in its middle the
neighbours' amplitudes can make up for a wrong mode."""
_GRADIENT_STEPS = 15
_GOAL = 0.5
"""Modes are added until the worst port is fitted to this share of its budget."""
_FIRST_DEGREE, _MAX_DEGREE, _MAX_MODES = 3, 9, 10
_MAX_PARAMETERS = 3000
"""Each step solves a dense system of this size at most."""
_RIDGE, _RIDGE_GROWTH = 0.01, 3.0
"""The penalty on the local waves costs this share of the budget at degree 1, and so many times
more for each degree above. Without it, high degrees stand in for the neighbours' fields."""
_MAX_STEPS, _STEP_GAIN = 12, 0.93
"""Steps go on while each cuts the squared misfit to this share."""
_MODE_GAIN, _DEGREE_GAIN = 0.45, 0.7
"""More modes, or one more degree, must cut the squared misfit to this share. If neither does, the
rest is noise, or comes from something other than like elements."""
_HOPELESS = 0.3
"""If the first modes leave this share of the fields, the elements are not alike."""
_ROUNDING = 0.12
"""Rounding the modes takes about this share of the budget."""


@dataclass(frozen=True, eq=False)
class _Solution:
    """The best amplitudes (E Q, n) at one frequency, and the fields (n, 2, G) that they leave."""

    fields: ElementFields
    factor: ComplexArray
    amplitudes: ComplexArray
    array_factors: ComplexArray
    residual: ComplexArray
    penalty: float

    @property
    def misfits(self) -> RealArray:
        return np.linalg.norm(self.residual, axis=(1, 2))

    @property
    def covariance(self) -> ComplexArray:
        """(Q, Q) the sum of conj(C_q) C_p over elements and ports."""
        by_mode = self.amplitudes.reshape(len(self.fields.phases), len(self.fields.local), -1)
        return np.einsum("eqn,epn->qp", by_mode.conj(), by_mode)


@dataclass(frozen=True, eq=False)
class _State:
    """Coefficients (terms, Q, 2, modes) of the modes, and their solution at each frequency."""

    places: Places
    coefficients: ComplexArray
    solutions: list[_Solution]

    @property
    def power(self) -> float:
        """The mean squared misfit."""
        return float(np.mean([each.misfits**2 for each in self.solutions]))

    @property
    def cost(self) -> float:
        return sum(float((each.misfits**2).sum()) + each.penalty for each in self.solutions)

    @property
    def worst(self) -> float:
        return max(float(each.misfits.max()) for each in self.solutions)

    @property
    def count(self) -> int:
        return self.coefficients.shape[1]


class ModeLearner:
    """Finds the modes of elements near `positions` (E, 3), of which port p feeds `of_port[p]`."""

    def __init__(
        self,
        ports: FittedPorts,
        grid: WeightedGrid,
        positions: RealArray,
        of_port: IntArray,
        most_modes: int,
    ) -> None:
        self._ports, self._grid, self._start, self._of_port = ports, grid, positions, of_port
        self._most_modes = min(most_modes, _MAX_MODES)
        self._rows = spread_indices(len(ports.frequency), _FREQUENCIES)
        from_centre = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
        from_edge = np.linalg.norm(positions - positions[from_centre.argmax()], axis=1)
        self._near = np.sort(np.argsort(from_edge, kind="stable")[:_NEAR_ELEMENTS])
        count = _TEACHING_ELEMENTS if len(positions) > _NEAR_ELEMENTS else len(positions)
        taught = np.flatnonzero(np.isin(of_port, np.argsort(from_edge, kind="stable")[:count]))
        self._targets = [self._fields_of(row, taught) for row in self._rows]
        self._ridges = _RIDGE * ports.tolerance**2
        # A few ports of a large array understate the misfit of the others.
        self._close_enough = _GOAL / (2 if count == len(positions) else 20)
        self._near_grid = grid
        if len(self._near) < len(positions):
            reach = np.linalg.norm(
                positions[self._near] - positions[self._near].mean(axis=0), axis=1
            )
            degree = int(ports.wavenumber[-1] * reach.max()) + _MAX_DEGREE
            self._near_grid = WeightedGrid(degree, ports.coverage, ports.medium)

    def _fields_of(self, row: int, ports: IntArray) -> ComplexArray:
        waves = self._ports.at_frequency(row, ports) / self._ports.allowed[row, ports, None, None]
        return self._grid.fields(waves, self._ports.modes)

    def learn(self, *, are_placed: bool) -> tuple[LocalModes, RealArray] | None:
        """The modes and the positions; None if the elements are not alike.

        If the elements `are_placed` by the user, or by an earlier pass, they stay there.
        """
        modes, terms = Modes(_FIRST_DEGREE, _FIRST_DEGREE), min(_TERMS, len(self._rows))
        places = Places(self._grid, self._start, modes)
        count = int(np.bincount(self._of_port).max())
        first = self._new_modes(places, self._targets, terms, count, count)
        # The neighbours' fields leak into this start, and are slow to leave a large array's modes.
        starts = [self._solved(places, first * (modes.n <= n)) for n in range(1, modes.degree + 1)]
        state = self._improved(min(starts, key=lambda start: start.cost), are_placed)
        total = float(np.mean([np.linalg.norm(each, axis=(1, 2)) ** 2 for each in self._targets]))
        if state.power > _HOPELESS**2 * total:
            return None
        while state.worst > _GOAL:
            report(f"learning the elements' modes: {state.count} so far")
            for grow in self._growths(state):
                larger = self._improved(self._solved(*grow), are_placed)
                gain = _MODE_GAIN if larger.count > state.count else _DEGREE_GAIN
                if larger.power < gain * state.power:
                    state = larger
                    break
            else:
                break
        return self._rounded(state), state.places.positions

    def _growths(self, state: _State) -> list[tuple[Places, ComplexArray]]:
        """The starts with one more degree and with more modes, the more promising one first."""
        places, (terms, count) = state.places, state.coefficients.shape[:2]
        modes, residuals = places.modes, [each.residual for each in state.solutions]
        options = []
        per_mode = terms * int(self._active(modes).sum())
        room = min(self._most_modes, _MAX_PARAMETERS // per_mode) - count
        if room > 0:
            added = self._new_modes(places, residuals, terms, 1, min(room, 3))
            options.append((places, np.concatenate([state.coefficients, added], axis=1)))
        wider = Modes(modes.degree + 1, modes.degree + 1)
        if (
            modes.degree < _MAX_DEGREE
            and terms * count * self._active(wider).sum() <= _MAX_PARAMETERS
        ):
            grown = (
                Places(self._grid, places.positions, wider),
                modes.resize(state.coefficients, wider),
            )
            # A step on the new degree alone would gain at least this much, and in truth far more.
            gain = 0.0
            for solution in state.solutions:
                slopes = self._slopes(solution, wider)[..., wider.n == wider.degree].reshape(
                    count, -1
                )
                gain += np.vdot(slopes, np.linalg.solve(solution.covariance, slopes)).real
            options.insert(0 if gain > 0.1 * state.cost else 1, grown)
        return options

    def _active(self, modes: Modes) -> BoolArray:
        """(2, modes) the waves that take part. Over perfect ground they are their own images."""
        is_odd = (modes.n + modes.m) % 2 == 1
        return np.array([~is_odd, is_odd]) | (self._ports.medium is not Medium.PERFECT_GROUND)

    def _penalties(self, modes: Modes, row: int) -> RealArray:
        return self._ridges[row] * _RIDGE_GROWTH ** (modes.n - 1.0)

    def _new_modes(
        self, places: Places, fields: list[ComplexArray], terms: int, fewest: int, most: int
    ) -> ComplexArray:
        """The local waves that correlate best with `fields`, at all the near elements."""
        modes, each = places.modes, []
        for row, field in zip(self._rows, fields, strict=True):
            k = self._ports.wavenumber[row]
            scale = frequency_terms(modes, 1, self._ports.frequency, self._ports.frequency[row])
            for position in places.positions[self._near]:
                moved = field * np.exp(-1j * k * self._grid.outward @ position)
                each.append(self._grid.adjoint(moved, modes) * scale * self._active(modes))
        rows = np.concatenate(each).reshape(-1, 2 * modes.count)
        strengths, vectors = np.linalg.eigh(rows.T @ rows.conj())
        count = int(np.clip((strengths > strengths[-1] / 3).sum(), fewest, most))
        added = np.zeros((terms, count, 2, modes.count), complex)
        added[0] = vectors[:, : -count - 1 : -1].T.reshape(count, 2, -1) * self._active(modes)
        return added

    def _patterns(self, places: Places, coefficients: ComplexArray, row: int) -> ComplexArray:
        band = self._ports.frequency
        terms = frequency_terms(places.modes, len(coefficients), band, band[row])
        return np.einsum("jm,jqsm->qsm", terms, coefficients)

    def _solution(
        self, places: Places, coefficients: ComplexArray, row: int, target: ComplexArray
    ) -> _Solution:
        patterns = self._patterns(places, coefficients, row)
        fields = places.radiating(patterns, self._ports.wavenumber[row])
        ridge = np.einsum(
            "qsm,m,psm->qp", patterns.conj(), self._penalties(places.modes, row), patterns
        )
        factor = cholesky(fields.gram() + np.kron(np.eye(len(places.positions)), ridge))
        amplitudes = scipy.linalg.cho_solve(
            (factor, True), fields.adjoint(target), check_finite=False
        )
        factors = fields.array_factors(amplitudes)
        solution = _Solution(
            fields, factor, amplitudes, factors, target - fields.forward(factors), 0
        )
        return replace(solution, penalty=float((solution.covariance * ridge).sum().real))

    def _solved(self, places: Places, coefficients: ComplexArray) -> _State:
        """The state, with the modes mixed so that they are orthonormal over the band."""
        each = [self._patterns(places, coefficients, row) for row in self._rows]
        mixing = orthonormalising(np.stack(each, axis=1)) * np.sqrt(len(each))
        coefficients = np.einsum("qp,jpsm->jqsm", mixing, coefficients)
        pairs = zip(self._rows, self._targets, strict=True)
        return _State(
            places, coefficients, [self._solution(places, coefficients, *p) for p in pairs]
        )

    def _improved(self, state: _State, are_placed: bool) -> _State:
        """Steps on the modes, and on the positions where they help, until little is gained."""
        damping, may_move = 1e-3, not are_placed
        if state.worst < self._close_enough:
            return state
        for _ in range(_MAX_STEPS):
            before = state.cost
            state, damping = self._mode_step(state, damping)
            if may_move and state.worst > self._close_enough:
                moved = self._solved(self._moved_places(state), state.coefficients)
                if moved.cost < state.cost:
                    state = moved
                else:
                    may_move = False
            if state.cost > _STEP_GAIN * before or state.worst < self._close_enough:
                break
        return state

    def _slopes(self, solution: _Solution, modes: Modes) -> ComplexArray:
        """(Q, 2, modes) how the squared misfit falls with each wave of each mode."""
        correlation = np.einsum("qpr,pcr->qcr", solution.array_factors.conj(), solution.residual)
        return self._grid.adjoint(correlation, modes)

    def _mode_step(self, state: _State, damping: float) -> tuple[_State, float]:
        modes, band, active = (
            state.places.modes,
            self._ports.frequency,
            self._active(state.places.modes),
        )
        (terms, count), size = state.coefficients.shape[:2], int(active.sum())
        waves = np.eye(active.size, dtype=complex)[active.ravel()].reshape(size, 2, -1)
        waves = self._near_grid.fields(waves, modes).astype(np.complex64)
        normal = np.zeros((terms, count * size, terms, count * size), complex)
        slopes, scales = np.zeros((terms, count, size), complex), np.zeros((terms, count, size))
        for row, solution in zip(self._rows, state.solutions, strict=True):
            covariance, penalties = solution.covariance, self._penalties(modes, row)
            slope = self._slopes(solution, modes)
            slope -= np.tensordot(covariance, solution.fields.patterns * penalties, 1)
            curvature = self._curvature(solution, waves, self._ridges[row])
            curvature += np.kron(
                covariance, np.diag(np.broadcast_to(penalties, active.shape)[active])
            )
            factors = frequency_terms(modes, terms, band, band[row])
            factors = np.broadcast_to(factors[:, None], (terms, *active.shape))[:, active]
            slopes += factors[:, None] * slope[:, active]
            scales += factors[:, None] ** 2 * covariance.diagonal().real[:, None]
            spread = np.tile(factors, count)
            for i, j in zip(*np.tril_indices(terms), strict=True):
                normal[i, :, j] += curvature * np.outer(spread[i], spread[j])
        root = np.sqrt(scales.ravel() + 1e-12 * scales.max())
        normal = normal.reshape(root.size, -1) / np.outer(root, root)
        for _ in range(4):
            factor = cholesky(normal + damping * np.eye(root.size))
            step = scipy.linalg.cho_solve((factor, True), slopes.ravel() / root, check_finite=False)
            if len(self._near) < len(state.places.positions):
                step = self._exact_step(state, slopes.ravel() / root, root, factor, damping)
            coefficients = state.coefficients.copy()
            coefficients[:, :, active] += (step / root).reshape(slopes.shape)
            if (trial := self._solved(state.places, coefficients)).cost < state.cost:
                return trial, max(damping / 5, 1e-5)
            damping *= 10
        return state, damping

    def _exact_step(
        self,
        state: _State,
        slopes: ComplexArray,
        root: RealArray,
        factor: ComplexArray,
        damping: float,
    ) -> ComplexArray:
        """The step for all the elements, by conjugate gradients, in units of 1 / `root`.

        The near elements alone overstate the curvature. Its `factor` is the preconditioner.
        """
        modes, band = state.places.modes, self._ports.frequency
        active, (terms, count) = self._active(modes), state.coefficients.shape[:2]

        def curved(step: ComplexArray) -> ComplexArray:
            change, total = np.zeros((2, *state.coefficients.shape), complex)
            change[:, :, active] = (step / root).reshape(terms, count, -1)
            for row, solution in zip(self._rows, state.solutions, strict=True):
                patterns, fields = self._patterns(state.places, change, row), solution.fields
                moved = replace(fields, local=self._grid.fields(patterns, modes))
                field = moved.forward(solution.array_factors)
                made_up = scipy.linalg.cho_solve((solution.factor, True), fields.adjoint(field))
                field -= fields.forward(fields.array_factors(made_up))
                slope = self._slopes(replace(solution, residual=field), modes)
                slope += np.tensordot(
                    solution.covariance, patterns * self._penalties(modes, row), 1
                )
                total += frequency_terms(modes, terms, band, band[row])[:, None, None] * slope
            return total[:, :, active].ravel() / root + damping * step

        shape = len(root), len(root)
        inverse = LinearOperator(
            shape, partial(scipy.linalg.cho_solve, (factor, True)), dtype=complex
        )
        system = LinearOperator(shape, curved, dtype=complex)
        return cg(system, slopes, rtol=1e-3, maxiter=_GRADIENT_STEPS, M=inverse)[0]

    def _curvature(self, solution: _Solution, waves: ComplexArray, ridge: float) -> ComplexArray:
        """Kaufman's J^H J (Q W, Q W) of the near elements, for the waves' fields (W, 2, G)."""
        whole, near, count = solution.fields, self._near, len(solution.fields.local)
        places = Places(self._near_grid, whole.places.positions[near], whole.places.modes)
        fields = places.radiating(whole.patterns, whole.wavenumber)
        by_element = solution.amplitudes.reshape(len(whole.phases), count, -1)[near]
        # The far elements hold some of each mode's power, and add about as much to its curvature.
        share = (abs(by_element) ** 2).sum(axis=(0, 2)) / solution.covariance.diagonal().real
        by_element = (by_element / np.sqrt(share + 1e-12)[:, None]).astype(np.complex64)
        phases, local = fields.phases.astype(np.complex64), fields.local.astype(np.complex64)
        size, directions = len(waves), phases.shape[1]
        factors = np.tensordot(by_element, phases, (0, 0))
        products = np.einsum("qnr,pnr->qpr", factors.conj(), factors).reshape(-1, directions)
        pairs = waves.conj().transpose(2, 0, 1) @ waves.transpose(2, 1, 0)
        plain = (products @ pairs.reshape(directions, -1)).reshape(count, count, size, size)
        # What the amplitudes can make up for is taken off: (D^H A)^H (D^H D)^-1 (D^H A).
        crossed = (local.conj().transpose(2, 0, 1) @ waves.transpose(2, 1, 0)).reshape(
            directions, -1
        )
        overlaps = (phases.conj()[:, None] * phases).reshape(-1, directions) @ crossed
        overlaps = overlaps.reshape(len(near), len(near), count, size).swapaxes(1, 2)
        columns = (fields.phases[:, None, None] * fields.local).reshape(len(near) * count, -1)
        factor = cholesky(columns.conj() @ columns.T + max(ridge, 1e-5) * np.eye(len(columns)))
        inverse = scipy.linalg.solve_triangular(factor, np.eye(len(factor)), lower=True)
        white = inverse.astype(np.complex64) @ overlaps.reshape(len(factor), -1)
        taken = (white.conj().T @ white).reshape(len(near), size, len(near), size)
        rows = by_element.reshape(len(factor), -1)
        moments = (rows.conj() @ rows.T).reshape(len(near), count, len(near), count)
        plain -= np.tensordot(moments, taken, ([0, 2], [0, 2]))
        return plain.swapaxes(1, 2).reshape(count * size, -1).astype(complex)

    def _moved_places(self, state: _State) -> Places:
        """The positions after a Gauss-Newton step."""
        places, every = state.places, np.arange(len(self._of_port))
        equations, solutions = PositionEquations(self._of_port, self._ports.medium), state.solutions
        if len(self._near) < len(places.positions):
            target = self._fields_of(self._rows[-1], every)
            solutions = [self._solution(places, state.coefficients, self._rows[-1], target)]
        for each in solutions:
            equations.add(each.fields, each.amplitudes, each.residual, each.factor)
        return Places(self._grid, places.positions + equations.steps(), places.modes)

    def _rounded(self, state: _State) -> LocalModes:
        """The modes as integers, turned to the amplitudes' principal axes, the strongest first."""
        modes, ports = state.places.modes, len(self._targets[0])
        covariance = np.mean([each.covariance for each in state.solutions], axis=0) / ports
        strengths, axes = np.linalg.eigh(covariance)
        turned = np.einsum("pq,jpsm->jqsm", axes[:, ::-1].conj(), state.coefficients)
        # Rounding errs by step^2 / 6 in each complex number, and the terms count alike.
        values = turned[:, 0, self._active(modes)].size * state.count
        step = max(_ROUNDING, 0.15 * state.power**0.5) * np.sqrt(6 / values)
        turned *= np.maximum(np.sqrt(np.maximum(strengths[::-1], 0)) / step, 50)[:, None, None]
        basis = cheapest_mode_basis(turned, modes)
        turned = basis.apply(turned, modes)
        # Each mode's phase is free, and many antennas have one for which its numbers are real.
        turned *= np.exp(-0.5j * np.angle((turned**2).sum(axis=(0, 2, 3), keepdims=True)))
        pairs = np.stack([turned.real, turned.imag], axis=-1)
        return LocalModes(modes, basis, np.rint(pairs).astype(np.int64), self._ports.frequency)
