"""Ridge regression whose prior is learnt as it goes.

The coefficients over the band are V X, with V a basis of R functions of frequency, so a product
costs R transforms however many frequencies there are. Each round solves for X by conjugate
gradients, turns X and V to X's singular vectors, and learns the prior and the noise again. The
posterior variances come from a mean-field estimate, in which all that is still uncertain counts as
more noise.
"""

from collections.abc import Callable

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.measurement.spherical.exact_posterior import (
    ExactPosterior,
    design_matrix,
    is_affordable,
)
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.measurement.spherical.modal_prior import learnt_variances
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.numerics.compiled import kernel
from fieldfold.waves.ring_transform import angular_functions

Solver = Callable[[ComplexArray, ComplexArray], ComplexArray]

_COOLING = 0.4
"""The noise that is assumed starts high, and falls by at most this factor in a round."""


class Learner:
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
        if self._is_shared:
            power = abs(self._projected(scan.values)) ** 2 / len(basis)
        else:
            power = np.full(
                (basis.shape[1], 1, 1), np.linalg.norm(scan.values) ** 2 / basis.shape[1]
            )
        total = power.sum(axis=(1, 2), keepdims=True) + 1e-30 * power.sum()
        self.variances: RealArray = (
            total / (2 * self._precision.sum()) * np.ones(self.unknowns.shape)
        )
        self.noise: RealArray = 0.1 * self._spread(self.variances)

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
        """Takes values and a first guess to the posterior mean under the present prior.

        It makes `steps` steps, unless asked to solve `exactly` and that is affordable.
        """
        if not (exactly and self._is_shared and is_affordable(self.scan, len(self.unknowns))):
            return lambda values, start: self._iterated(values, start, steps)
        if self._matrix is None:
            self._matrix = design_matrix(self.scan, self.mode_basis)
        count, measured = len(self.basis), self.scan.measured[0]
        exact = ExactPosterior(self._matrix, self.variances, self.noise.ravel() / count)
        return lambda values, start: exact.mean(self._projected(values)[:, measured] / count)

    def _iterated(self, values: ComplexArray, start: ComplexArray, steps: int) -> ComplexArray:
        gram, damping = self._gram(), self.noise / self.variances

        def back(fields: ComplexArray) -> ComplexArray:
            rows = self.scan.adjoint(np.ascontiguousarray(fields).reshape(len(fields), 2, -1))
            return self.mode_basis.apply(rows, self.modes)

        def inner(a: ComplexArray, b: ComplexArray) -> RealArray:
            products = np.einsum("rsk,rsk->r", a.view(float), b.view(float))[:, None, None]
            return products.sum(axis=self._axes, keepdims=True) + 1e-300

        solution, scale = start.copy(), 1 / (self._precision + damping)
        residual = back(self._projected(values).reshape(len(start), -1) - gram(self.fields(start)))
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
        """Solve and update the prior, `rounds` times. Early ones are rough, and pair the modes."""
        for _ in range(rounds):
            self.unknowns = self.solver(steps, exactly=not is_early)(
                self.scan.values, self.unknowns
            )
            uncertainty = self.uncertainty()
            determined = 1 - uncertainty / self.variances
            self._update_noise(determined)
            if not self._is_shared:
                left, singular, right = np.linalg.svd(
                    self.unknowns.reshape(len(uncertainty), -1), full_matrices=False
                )
                if len(singular) == len(left):
                    self.basis = self.basis @ left
                    self.unknowns = (singular[:, None] * right).reshape(uncertainty.shape)
                    uncertainty, determined = (
                        np.tensordot(abs(left.T) ** 2, a, 1) for a in (uncertainty, determined)
                    )
            if is_early and self._is_shared:
                self._choose_mode_basis(uncertainty)
            power = self.unknowns.real**2 + self.unknowns.imag**2
            self.variances = learnt_variances(power, uncertainty, determined, self.modes)

    def widen(self, basis: ComplexArray) -> None:
        """Go on in a larger basis of frequency."""
        change = basis.conj().T @ self.basis / len(basis)
        rows = change @ self.unknowns.reshape(len(self.unknowns), -1)
        # Principal components, completed to the whole of the new basis.
        left = np.linalg.svd(np.linalg.qr(rows.T).R.T)[0]
        change = left.conj().T @ change
        # The new components may hold as much as the old ones left unexplained.
        shape = self.variances.sum(axis=0) ** 0.5
        extra = self.noise * shape / self._spread(shape[None]) / len(change)
        self.variances = np.tensordot(abs(change) ** 2, self.variances, 1) + 3 * extra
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
        return lambda variance: np.linalg.solve(grams + ridge / variance, right)[..., 0].astype(
            complex
        )

    def _projected(self, values: ComplexArray) -> ComplexArray:
        return np.tensordot(self.basis.conj().T, values, 1)

    def _gram(self) -> Callable[[ComplexArray], ComplexArray]:
        """V^H (mask o (V Z)) for fields Z (R, 2 K)."""
        basis, mask = self.basis, self._mask
        if self._is_shared:
            weights = mask[0] * float(len(basis))
            return lambda fields: fields * weights
        places, rows = map(np.ascontiguousarray, np.nonzero(mask.T))
        basis = np.ascontiguousarray(basis)
        return lambda fields: _masked_gram(basis, fields.T.copy(), rows, places).T

    def _spread(self, variances: RealArray) -> RealArray:
        """The variance that such coefficients give a value, on the scale of `noise`."""
        return (variances * self._precision).sum(axis=self._axes, keepdims=True) / self._count

    def uncertainty(self) -> RealArray:
        """The posterior variance of each unknown."""
        uncertainty = self.variances
        for _ in range(20):
            seen = (self.noise + self._spread(uncertainty)) / self._precision
            uncertainty = self.variances * seen / (self.variances + seen)
        return uncertainty

    def _update_noise(self, determined: RealArray) -> None:
        residual = (self.values(self.unknowns) - self.scan.values) * self.scan.measured
        if self._is_shared:
            residual = self._projected(residual) / np.sqrt(len(self.basis))
        squares = (abs(residual) ** 2).sum(axis=self._axes, keepdims=True)
        free = np.maximum(
            self._count - determined.sum(axis=self._axes, keepdims=True), 0.1 * self._count
        )
        floor = np.maximum(self._least_noise, 1e-14 * self._spread(self.variances).max())
        self.noise = np.maximum(
            np.clip(squares / free, _COOLING * self.noise, 4 * self.noise), floor
        )

    def _choose_mode_basis(self, uncertainty: RealArray) -> None:
        """Take the pairing of modes in which the estimate is sparsest."""
        plain = self.mode_basis.apply(self.unknowns, self.modes)
        floor = 0.1 * uncertainty.mean(axis=(1, 2), keepdims=True)
        self.mode_basis = min(
            map(ModeBasis, range(4)),
            key=lambda basis: np.log(abs(basis.apply(plain, self.modes)) ** 2 + floor).sum(),
        )
        self._matrix = None
        self.unknowns = np.ascontiguousarray(self.mode_basis.apply(plain, self.modes))


@kernel
def _masked_gram(
    basis: ComplexArray, fields: ComplexArray, rows: IntArray, places: IntArray
) -> ComplexArray:
    """For fields (2 K, R), a pass over the measured values, whose indices are given."""
    result = np.zeros_like(fields)
    for i in range(len(rows)):
        row, place, value = rows[i], places[i], 0j
        for r in range(basis.shape[1]):
            value += basis[row, r] * fields[place, r]
        for r in range(basis.shape[1]):
            result[place, r] += basis[row, r].conjugate() * value
    return result
