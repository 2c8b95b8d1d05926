"""Compact sources: fewer waves than samples, fitted to all the samples at once.

With many samples it is cheaper to solve for the waves' amplitudes than to work with the samples'
covariance, and the cost is then linear in the samples. Lengths are in wavelengths.
"""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.priors.focused_sources import LEAST_NOISE, Sources
from fieldfold.numerics.gaussian_process import Observed, column_powers, gram
from fieldfold.numerics.threads import blocks

_SAMPLES_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class CompactSources:
    """The posterior of the amplitudes of the waves of `sources`.

    Attributes:
        spreads: the prior standard deviation of each amplitude.
        system: the posterior precision of the amplitudes over `spreads`, solved for their mean.
        evidence: the log marginal likelihood, without its constant.
    """

    sources: Sources
    spreads: RealArray
    noise: float
    system: Observed
    evidence: float

    @classmethod
    def fitted(
        cls, sources: Sources, points: RealArray, values: ComplexArray, updates: int
    ) -> "CompactSources":
        """The fit after so many of MacKay's updates of the variances and the noise."""
        size = sum(np.count_nonzero(family.members) for family in sources.families)
        normal, projection = np.zeros((size, size), complex), np.zeros(size, complex)
        for part in blocks(len(values), _SAMPLES_AT_ONCE):
            adjoint = sources.waves(points[part]).conj().T
            normal += gram(adjoint)
            projection += adjoint @ values[part]
        energy = float(np.vdot(values, values).real)
        variances = np.full(size, energy / (normal.trace().real + 1e-300))
        noise = 0.01 * energy / len(values)
        for update in range(updates + 1):
            spreads = np.sqrt(variances)
            right = spreads * projection / noise
            system = Observed(normal * np.outer(spreads / noise, spreads), 1.0, right)
            if update == updates:
                break
            # In these units the prior is white, and the posterior variances are at most 1.
            determined = np.maximum(1 - 1 / system.left_out_variance, 1e-12)
            found = abs(system.weights) ** 2
            misfit = energy - noise * (np.vdot(right, system.weights).real + found.sum())
            noise = max(float(misfit / max(len(values) - determined.sum(), 1)), LEAST_NOISE)
            variances = sources.shared_ratio(variances * found, determined)
        explained = np.vdot(right, system.weights).real
        evidence = explained - energy / noise - system.log_determinant - len(values) * np.log(noise)
        return cls(sources, spreads, noise, system, float(evidence))

    def _at(self, points: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """The mean field, and a factor (waves, points) of its covariance."""
        waves = self.sources.waves(points) * self.spreads
        return waves @ self.system.weights, self.system.whitened(waves.conj().T)

    def mean(self, points: RealArray) -> ComplexArray:
        """The mean field."""
        amplitudes, parts = (
            self.spreads * self.system.weights,
            blocks(len(points), _SAMPLES_AT_ONCE),
        )
        return np.concatenate([self.sources.waves(points[part]) @ amplitudes for part in parts])

    def predict(self, points: RealArray) -> tuple[ComplexArray, RealArray]:
        """The mean and variance of new measurements."""
        mean, variance = np.empty(len(points), complex), np.full(len(points), self.noise)
        for part in blocks(len(points), _SAMPLES_AT_ONCE):
            mean[part], factor = self._at(points[part])
            variance[part] += column_powers(factor)
        return mean, variance

    def held_out(self, points: RealArray, values: ComplexArray) -> tuple[ComplexArray, RealArray]:
        """The error and variance of samples that were fitted, had each been left out."""
        mean, variance = self.predict(points)
        rest = np.maximum(2 - variance / self.noise, 1e-6)
        return (values - mean) / rest, self.noise / rest

    def covariance(self, points: RealArray) -> ComplexArray:
        """That of new measurements."""
        factor = self._at(points)[1]
        return factor.conj().T @ factor + np.diag(np.full(len(points), self.noise, complex))
