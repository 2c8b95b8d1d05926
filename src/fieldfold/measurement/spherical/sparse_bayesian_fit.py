"""Sparse Bayesian learning of the spherical wave coefficients over a band.

The coefficients over the band are V X, with V a basis of R functions of frequency, so a product
costs R transforms however many frequencies there are. Each round solves for X by conjugate
gradients, turns X and V to X's singular vectors, and learns the prior and the noise again. The
posterior variances come from a mean-field estimate, in which all that is still uncertain counts as
more noise. `fieldfold.inference.sparse_bayesian` has the update and its sources.
"""

from collections.abc import Callable

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.spherical.exact_posterior import (
    design_matrix,
    exact_solver,
    is_affordable,
)
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.measurement.spherical.modal_prior import next_variances
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.numerics.operators import sampled_product
from fieldfold.waves.ring_transform import angular_functions

Solver = Callable[[ComplexArray, ComplexArray], ComplexArray]

# These values trade the number of rounds against stability. They were chosen by trial.
_FIRST_NOISE = 0.1
"""The noise variance starts at this fraction of the values' power: high, so as not to overfit."""
_NOISE_CHANGE = (0.4, 4.0)
"""The least and the greatest factor by which the noise variance may change in one round."""
_LEAST_FREEDOM = 0.1
"""At least this fraction of the values count as degrees of freedom of the residual."""
_MEAN_FIELD_STEPS = 20
"""Fixed-point steps for the posterior variances. They need no transform, and so cost little."""
_NEW_VARIANCE = 3
"""Components that `widen` adds start with this many times the power of the noise."""
_RESOLVED = 0.1
"""In comparing sparsity, a power below this fraction of the posterior variance counts as zero."""


class SparseBayesianFit:
    """The state of one fit. `use` may swap in more of the same scan's values at any time.

    Attributes:
        basis, unknowns: V (F, R) and X (R, 2, modes), the latter in `mode_basis`.
        variances: the prior, like X.
        noise: the variance of a value; one for each component if the positions are shared, since
            the components are then separate problems.
    """

    def __init__(self, scan: Measurements, basis: ComplexArray, least_noise: float = 0.0) -> None:
        self.modes, self.basis, self.mode_basis = scan.transform.modes, basis, ModeBasis.PLAIN
        self._least_noise, self._is_shared = least_noise, scan.is_shared
        self._axes = (1, 2) if self._is_shared else (0, 1, 2)
        self.use(scan)
        self.unknowns: ComplexArray = np.zeros((basis.shape[1], 2, self.modes.count), complex)
        power = np.full((basis.shape[1], 1, 1), np.linalg.norm(scan.values) ** 2 / basis.shape[1])
        if self._is_shared:
            power = abs(self._project(scan.values)) ** 2 / len(basis)
        total = power.sum(axis=(1, 2), keepdims=True) + 1e-30 * power.sum()
        self.variances = np.full(self.unknowns.shape, total / (2 * self._precision.sum()))
        self.noise: RealArray = _FIRST_NOISE * self._value_variance(self.variances)

    def use(self, scan: Measurements) -> None:
        """Fit these values from now on."""
        self.scan, self._mask = scan, scan.measured.reshape(len(scan.frequency), -1)
        self._matrix: ComplexArray | None = None
        counts = scan.measured.sum(axis=(0, 1))
        self._count = counts.sum() / (len(self.basis) if self._is_shared else 1)
        theta = np.broadcast_arrays(*scan.positions.angles())[0].ravel()
        rings, ring = np.unique(theta.round(3), return_inverse=True)
        squares = []
        for m in range(self.modes.order + 1):
            a, b, _ = angular_functions(self.modes.degree, m, rings)
            squares.append((a * a + b * b) @ np.bincount(ring, counts) / 2)
        # The diagonal of the normal equations.
        self._precision = np.concatenate(squares[:0:-1] + squares) + 1e-12 * counts.sum()

    def coefficients(self) -> ComplexArray:
        """(F, 2, modes)."""
        return np.tensordot(self.basis, self.mode_basis.apply(self.unknowns, self.modes), 1)

    def fields(self, unknowns: ComplexArray) -> ComplexArray:
        """The components' values at all positions: (R, 2 K)."""
        plain = self.mode_basis.apply(unknowns, self.modes)
        return self.scan.forward(plain).reshape(len(unknowns), -1)

    def values(self, unknowns: ComplexArray) -> ComplexArray:
        """The values at all frequencies and positions: (F, 2, K)."""
        return (self.basis @ self.fields(unknowns)).reshape(self.scan.values.shape)

    def solver(self, steps: int, *, exactly: bool) -> Solver:
        """A function from values and a first guess to the posterior mean under the present prior.

        It makes `steps` steps, unless asked to solve `exactly` and that is affordable.
        """
        if not (exactly and self._is_shared and is_affordable(self.scan, len(self.unknowns))):
            return lambda values, start: self._iterate(values, start, steps)
        if self._matrix is None:
            self._matrix = design_matrix(self.scan, self.mode_basis)
        count, measured = len(self.basis), self.scan.measured[0]
        exact = exact_solver(self._matrix, self.variances, self.noise.ravel() / count)
        return lambda values, start: exact(self._project(values)[:, measured] / count)

    def _iterate(self, values: ComplexArray, start: ComplexArray, steps: int) -> ComplexArray:
        """Conjugate gradients on the normal equations, with their diagonal as preconditioner."""
        gram, damping = self._gram(), self.noise / self.variances

        def back(fields: ComplexArray) -> ComplexArray:
            rows = self.scan.adjoint(fields.reshape(len(fields), 2, -1))
            return self.mode_basis.apply(rows, self.modes)

        def inner(a: ComplexArray, b: ComplexArray) -> RealArray:
            products = np.einsum("rsk,rsk->r", a.view(float), b.view(float))[:, None, None]
            return products.sum(axis=self._axes, keepdims=True) + 1e-300

        solution, scale = start.copy(), 1 / (self._precision + damping)
        residual = back(self._project(values).reshape(len(start), -1) - gram(self.fields(start)))
        residual -= damping * start
        direction = scale * residual
        slope = inner(residual, direction)
        for _ in range(steps):
            image = back(gram(self.fields(direction))) + damping * direction
            length = slope / inner(direction, image)
            solution += length * direction
            residual -= length * image
            previous, slope = slope, inner(residual, scale * residual)
            direction = scale * residual + slope / previous * direction
        return solution

    def learn(self, rounds: int, steps: int, *, is_early: bool = False) -> None:
        """Solve and update the prior, `rounds` times. Early rounds also choose `mode_basis`."""
        for _ in range(rounds):
            solve = self.solver(steps, exactly=not is_early)
            self.unknowns = solve(self.scan.values, self.unknowns)
            variance = self.posterior_variance()
            determined = 1 - variance / self.variances
            self._update_noise(determined)
            rows = self.unknowns.reshape(len(variance), -1)
            if not self._is_shared and len(rows) <= rows.shape[1]:
                left, singular, right = np.linalg.svd(rows, full_matrices=False)
                self.basis = self.basis @ left
                self.unknowns = (singular[:, None] * right).reshape(variance.shape)
                mixture = abs(left.T) ** 2
                variance, determined = (np.tensordot(mixture, a, 1) for a in (variance, determined))
            if is_early and self._is_shared:
                self._choose_mode_basis(variance)
            power = self.unknowns.real**2 + self.unknowns.imag**2
            self.variances = next_variances(power, variance, determined, self.modes)

    def widen(self, basis: ComplexArray) -> None:
        """Continue in a larger basis of frequency functions."""
        change = basis.conj().T @ self.basis / len(basis)
        rows = change @ self.unknowns.reshape(len(self.unknowns), -1)
        # Principal components, completed to the whole of the new basis.
        left = np.linalg.svd(np.linalg.qr(rows.T).R.T)[0]
        change = left.conj().T @ change
        # The new components may hold as much as the old ones left unexplained.
        shape = self.variances.sum(axis=0) ** 0.5
        extra = self.noise * shape / self._value_variance(shape[None]) / len(change)
        self.variances = np.tensordot(abs(change) ** 2, self.variances, 1) + _NEW_VARIANCE * extra
        self.basis, self.unknowns = basis @ left, np.tensordot(change, self.unknowns, 1)

    def drift(self) -> Callable[[float], ComplexArray]:
        """The change in V that fits each frequency's own residual, given a variance for it.

        It takes up what is not smooth in frequency, such as a step where a receiver changes band.
        """
        fields = self.fields(self.unknowns)
        residual = (self.scan.values.reshape(self._mask.shape) - self.basis @ fields) * self._mask
        grams = np.array([fields[:, row].conj() @ fields[:, row].T for row in self._mask])
        right = (residual @ fields.conj().T)[..., None]
        ridge = np.eye(len(fields)) * self.noise.mean()
        return lambda variance: np.asarray(np.linalg.solve(grams + ridge / variance, right))[..., 0]

    def _project(self, values: ComplexArray) -> ComplexArray:
        return np.tensordot(self.basis.conj().T, values, 1)

    def _gram(self) -> Callable[[ComplexArray], ComplexArray]:
        """V^H (mask o (V Z)) for fields Z (R, 2 K)."""
        basis, mask = self.basis, self._mask
        if self._is_shared:
            weights = mask[0] * float(len(basis))
            return lambda fields: fields * weights
        places, rows = map(np.ascontiguousarray, np.nonzero(mask.T))
        sampling = sampled_product(basis, rows, places, mask.shape[1:])
        return lambda fields: sampling.adjoint(sampling.forward(fields))

    def _value_variance(self, variances: RealArray) -> RealArray:
        """The variance that such coefficients give a value, on the scale of `noise`."""
        return (variances * self._precision).sum(axis=self._axes, keepdims=True) / self._count

    def posterior_variance(self) -> RealArray:
        """The posterior variance of each unknown."""
        variance = self.variances
        for _ in range(_MEAN_FIELD_STEPS):
            effective_noise = (self.noise + self._value_variance(variance)) / self._precision
            variance = self.variances * effective_noise / (self.variances + effective_noise)
        return variance

    def _update_noise(self, determined: RealArray) -> None:
        residual = (self.values(self.unknowns) - self.scan.values) * self.scan.measured
        if self._is_shared:
            residual = self._project(residual) / np.sqrt(len(self.basis))
        squares = (abs(residual) ** 2).sum(axis=self._axes, keepdims=True)
        freedom = self._count - determined.sum(axis=self._axes, keepdims=True)
        noise = squares / np.maximum(freedom, _LEAST_FREEDOM * self._count)
        floor = np.maximum(self._least_noise, 1e-14 * self._value_variance(self.variances).max())
        lowest, highest = np.multiply.outer(_NOISE_CHANGE, self.noise)
        self.noise = np.maximum(np.clip(noise, lowest, highest), floor)

    def _choose_mode_basis(self, variance: RealArray) -> None:
        """Take the pairing of modes in which the estimate is sparsest."""
        plain = self.mode_basis.apply(self.unknowns, self.modes)
        floor = _RESOLVED * variance.mean(axis=(1, 2), keepdims=True)
        self.mode_basis = min(
            map(ModeBasis, range(4)),
            key=lambda basis: np.log(abs(basis.apply(plain, self.modes)) ** 2 + floor).sum(),
        )
        self._matrix = None
        self.unknowns = np.ascontiguousarray(self.mode_basis.apply(plain, self.modes))
