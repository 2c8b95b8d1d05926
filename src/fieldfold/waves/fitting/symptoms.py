"""What the samples themselves show of the error of a least-squares fit."""

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.fields.positions import Positions, solid_angles
from fieldfold.waves.fitting.fit import white_noise
from fieldfold.waves.fitting.scattered_fit import LeastSquares
from fieldfold.waves.modes import Modes
from fieldfold.waves.synthesis import transform_at

_HORIZON, _LOW = 0.02, 0.3
"""The cosines of theta between which average soil changes E_theta by half or more."""
OF_FIT, LOW_FIELD, IN_HOLES = slice(0, 4), 4, 5
"""The rows of `Symptoms.of`."""


class Symptoms:
    """Six mean squares by solid angle, for any values at the positions of a fit.

    The first four are the residual, the leave-one-out error, and the residuals at two lower
    degrees. Then come E_theta just above the horizon, which a real ground bends most, and the error
    in the holes, for which only a simulated field has values.
    """

    def __init__(self, solved: LeastSquares) -> None:
        self._solved, modes = solved, solved.fit.modes
        self.positions = Positions.of(solved.samples)
        self.weights = solid_angles(self.positions)
        covered = [
            ~each.misses(*self.positions.angles()) for each in solved.fit.coverage.polarisations
        ]
        self._holes = (~solved.sparsest & np.array(covered))[None]
        height = np.where(solved.sparsest[0], np.cos(self.positions.angles()[0]), 0)
        is_low = (height > _HORIZON) & (
            height <= max(_LOW, height[height > _HORIZON].min(initial=1))
        )
        self._low = np.array([is_low, 0 * is_low])
        # A spectrum falls over about the cube root of its degree, so such steps show its slope.
        step = max(2, round(modes.degree ** (1 / 3)))
        lower = [modes.limited(max(1, modes.degree - steps * step)) for steps in (1, 2)]
        self._lower = [(each, solved.solver_for(each)) for each in lower]
        # At the edge of the data, leaving a value out tests extrapolation, whose errors are large
        # and erratic. Each value is therefore weighted by how little it amplifies noise.
        noise = white_noise(solved.sparsest.shape[1:]) * solved.sparsest
        residual = (noise - self._field(solved.refit(noise), modes)) * solved.sparsest
        axes = (0, 1, 3) if self.positions.is_grid else (0, 1)
        gain = np.mean(abs(self._leave_one_out(noise, residual)) ** 2, axis=axes, keepdims=True)
        self._reliability = 1 / np.maximum(gain, 1)

    def of(self, values: ComplexArray, measured: BoolArray, fitted: ComplexArray) -> RealArray:
        """The mean squares (6, B) of `values` (B, 2, ...) and their `fitted` coefficients."""
        misfit, known = values - self._field(fitted, self._solved.fit.modes), values * measured
        rows = [
            (misfit, measured),
            (self._leave_one_out(known, misfit * measured), measured * self._reliability),
            *(
                (known - self._field(solver(known, measured, self._solved.ridge), modes), measured)
                for modes, solver in self._lower
            ),
            (values, measured * self._low),
            (misfit, self._holes),
        ]
        return np.array([self._mean_square(*row) for row in rows])

    def _field(self, coefficients: ComplexArray, modes: Modes) -> ComplexArray:
        return np.stack(transform_at(modes, self.positions).synthesis(coefficients), axis=1)

    def _leave_one_out(self, values: ComplexArray, residual: ComplexArray) -> ComplexArray:
        solved, ridge = self._solved, self._solved.ridge
        if len(self.positions.theta) == 1:  # without its only ring there is nothing to fit
            return residual
        if ridge < solved.solver.min_ridge:
            ridge = solved.solver.min_ridge
            fitted = solved.solver(values, solved.sparsest[None], ridge)
            residual = (values - self._field(fitted, solved.fit.modes)) * solved.sparsest
        return solved.solver.leave_one_out(residual, ridge)

    def _mean_square(self, values: ComplexArray, where: BoolArray | RealArray) -> RealArray:
        weights = (where * self.weights).reshape(len(where), -1)
        squares = abs(values.reshape(len(values), -1)) ** 2
        return (squares * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
