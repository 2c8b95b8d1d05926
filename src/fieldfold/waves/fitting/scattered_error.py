"""The error of a least-squares fit between its samples, found by fitting made-up fields.

The residual understates that error: a fit with few values to spare passes through them whatever the
field does in between. Leave-one-out cross-validation overstates it, since it doubles the gaps. So
random fields from sources of several sizes, and white noise, are put through the same solver. They
show how the leave-one-out error relates to the true one for these very directions (a parametric
bootstrap).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import spherical_jn

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.fields.coverage import FEW_CUTS
from fieldfold.fields.positions import Positions
from fieldfold.fields.solid_angle import solid_angles
from fieldfold.numerics.threads import blocks
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.fitting.fit import MOSTLY_ALIASED, white_noise
from fieldfold.waves.fitting.grid_fit import FEWEST_AZIMUTHS
from fieldfold.waves.fitting.noise_filter import signal_power
from fieldfold.waves.fitting.scattered_fit import LeastSquares
from fieldfold.waves.grid_transform import is_full_circle
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.reach import extrapolated_tail
from fieldfold.waves.synthesis import transform_at

_SIZES = np.array([-3, -2, -1, 0, 1.5, 4])
"""k a of the made-up sources, less the fit's degree N, in units of the cube root of N. That is the
width over which a spectrum falls, so they run from well within the fit to far beyond it."""
_VALUES_IN_TRIAL, _MOST_DRAWS = 8000, 8
"""Enough random fields of each size to know the errors' ratio to about 1 dB."""


@dataclass(frozen=True, eq=False)
class ScatteredErrors:
    """Squared errors (F,), as shares of the field's power by solid angle.

    Attributes:
        noise: that of a value.
        from_noise: the part of the fit's error that the noise causes.
        from_signal: the part that aliasing, truncation and holes cause.
        in_holes: the whole error where values are missing within the coverage.
        taken: the share of white noise that the fit takes up at the samples, counted alike.
        noise_gain: `from_noise` over `noise`.
    """

    noise: RealArray
    from_noise: RealArray
    from_signal: RealArray
    in_holes: RealArray
    taken: float
    noise_gain: float


def scattered_errors(solved: LeastSquares) -> ScatteredErrors:
    """The errors of `solved.fit`."""
    fit, trials = solved.fit, _Trials(solved)
    power = fit.area_level**2 / (8 * np.pi)
    values, measured = solved.values, solved.samples.measured
    observed = np.hstack(
        [
            trials.misfits(values(batch), measured[batch], fit.coefficients[batch])
            for batch in blocks(len(power), 2**19 // trials.positions.count)
        ]
    )
    residual, left_out = observed[:2] / power

    of_noise = trials.of_noise()
    noise = solved.noise_share * residual / of_noise[0] * (fit.area_residual < MOSTLY_ALIASED)
    signal = np.maximum(left_out - noise * of_noise[1], 0)
    of_fields = np.array([trials.of_sources(size) for size in trials.sizes]).T
    order = np.argsort(of_fields[1])

    def in_proportion(row: int) -> RealArray:
        ratios = np.log(of_fields[row] / of_fields[1] + 1e-300)[order]
        return signal * np.exp(
            np.interp(np.log(signal + 1e-300), np.log(of_fields[1, order]), ratios)
        )

    from_signal = np.maximum(in_proportion(3), residual - noise * of_noise[0])
    from_signal += _aliased_in_phi(solved, trials.weights, noise * power) / power
    in_holes = in_proportion(2) + noise * of_noise[2]
    return ScatteredErrors(
        noise, noise * of_noise[3], from_signal, in_holes, 1 - solved.free_share, of_noise[3]
    )


class _Trials:
    """Fits of made-up fields, whose values have a mean square of 1.

    Each gives four mean squares by solid angle: the residual, the leave-one-out error, the error in
    the holes and the error over the whole coverage.
    """

    def __init__(self, solved: LeastSquares) -> None:
        self._solved, self._fit = solved, solved.fit
        self.positions = Positions.of(solved.samples)
        self.weights = solid_angles(self.positions)
        self._transform = transform_at(self._fit.modes, self.positions)
        self._measured = solved.sparsest[None]
        covered = [
            ~own.misses(*self.positions.angles()) for own in self._fit.coverage.polarisations
        ]
        self._holes = ~self._measured & np.array(covered)
        # Aliasing in phi leaves no trace between whole rings or along cuts, and is counted apart.
        phi = self.positions.phi
        has_rings = self.positions.is_grid and (is_full_circle(phi) or len(phi) <= FEW_CUTS)
        self._highest_order = max(1, (len(phi) - 1) // 2) if has_rings else MAX_DEGREE
        self._draws = int(np.clip(_VALUES_IN_TRIAL // self.positions.count, 1, _MOST_DRAWS))
        degree = self._fit.modes.degree
        self.sizes = np.unique(np.maximum(degree + _SIZES * degree ** (1 / 3), 0.1 * degree))

    def misfits(
        self, values: ComplexArray, measured: BoolArray, coefficients: ComplexArray
    ) -> RealArray:
        """The first three mean squares (3, B), for `values` that are given in the holes too."""
        misfit = values - np.stack(self._transform.synthesis(coefficients), axis=1)
        left_out = self._solved.solver.left_out(misfit * measured, self._solved.ridge)
        pairs = (misfit, measured), (left_out, measured), (misfit, self._holes)
        return np.array([self._mean_square(*pair) for pair in pairs])

    def of_noise(self) -> RealArray:
        """For white noise, of which the true field is zero."""
        noise = white_noise(self._measured.shape[2:]) * self._measured
        found = self._solve(noise)
        error = covered_power(found, self._fit.modes, self._fit.coverage)
        return self._means(noise, found, error)

    def of_sources(self, size: float) -> RealArray:
        """For random sources that fill a ball of k a = `size`."""
        fitted = self._fit.modes
        degree = min(max(int(size + 4 * size ** (1 / 3)), fitted.degree + 2), MAX_DEGREE)
        modes = Modes(degree, min(degree, self._highest_order))
        n = np.arange(degree + 2)
        bessel = spherical_jn(n, size)
        variance = np.maximum(bessel[1:-1] ** 2 - bessel[:-2] * bessel[2:], 0)[modes.n - 1]
        truth = white_noise((modes.count,), rows=self._draws)
        truth *= np.sqrt(variance * 4 * np.pi / variance.sum())
        values = np.stack(transform_at(modes, self.positions).synthesis(truth), axis=1)
        found = self._solve(values * self._measured)
        error = covered_power(fitted.resize(found, modes) - truth, modes, self._fit.coverage)
        return self._means(values, found, error)

    def _solve(self, values: ComplexArray) -> ComplexArray:
        measured = np.broadcast_to(self._measured, values.shape)
        return self._solved.solver(values, measured, self._solved.ridge)

    def _means(self, values: ComplexArray, found: ComplexArray, error: RealArray) -> RealArray:
        components = 1 if self._fit.coverage.unmeasured_component else 2
        rows = [*self.misfits(values, self._measured, found), error / (4 * np.pi * components)]
        return np.mean(rows, axis=1) + 1e-300

    def _mean_square(self, values: ComplexArray, where: BoolArray) -> RealArray:
        weights = (where * self.weights).reshape(len(where), -1)
        squares = abs(values.reshape(len(values), -1)) ** 2
        return (squares * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)


def _aliased_in_phi(solved: LeastSquares, weights: RealArray, noise: RealArray) -> RealArray:
    """The mean square error from orders beyond those of a grid's azimuths, by their decay."""
    samples, count = solved.samples, len(solved.samples.phi)
    if not (samples.is_grid and is_full_circle(samples.phi) and count >= FEWEST_AZIMUTHS):
        return np.zeros(len(noise))
    is_whole = solved.sparsest.all(axis=-1)
    rings = is_whole * weights.sum(axis=1) / max((is_whole * weights.sum(axis=1)).sum(), 1e-300)
    orders = abs(np.fft.fftfreq(count, 1 / count)).round().astype(int)
    counts, power = np.bincount(orders), np.zeros((len(noise), count // 2 + 1))
    for index in range(len(noise)):
        spectrum = abs(np.fft.fft(solved.values(slice(index, index + 1))[0], norm="forward")) ** 2
        power[index] = np.bincount(orders, np.tensordot(rings, spectrum, 2))
    values = counts / max((rings**2).sum(), 1e-300)
    signal = signal_power(power, noise[:, None] * counts / count, values)
    return 2 * extrapolated_tail(signal[:, : (count + 1) // 2])
