"""The error of a least-squares fit between its samples, found by fitting simulated fields.

No one symptom gives that error. The residual understates it, since a fit with few values to spare
passes through them whatever the field does in between. Leave-one-out cross-validation overstates
it, since it doubles the gaps. So random fields from sources of several sizes, and white noise, go
through the same solver (a parametric bootstrap). Their true errors are known, and those whose
symptoms resemble the data's give the estimate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import spherical_jn

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import FEW_CUTS
from fieldfold.fields.meaning import Medium
from fieldfold.fields.positions import Positions
from fieldfold.numerics.threads import blocks
from fieldfold.waves.covered_power import BATCH_VALUES, covered_power, quadratures
from fieldfold.waves.fitting.fit import MOSTLY_ALIASED, Fit, white_noise
from fieldfold.waves.fitting.grid_error import ALIASING_FACTOR, spectral_tail
from fieldfold.waves.fitting.grid_fit import MIN_AZIMUTHS
from fieldfold.waves.fitting.noise_filter import signal_power
from fieldfold.waves.fitting.scattered_fit import LeastSquares
from fieldfold.waves.fitting.symptoms import IN_HOLES, LOW_FIELD, OF_FIT, Symptoms
from fieldfold.waves.grid_transform import is_full_circle
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.synthesis import transform_at

_SIZES = np.array([-4, -3, -2, -1, 0, 1.5, 4])
"""k a of the trial sources, less the fit's degree N, in units of the cube root of N. That is the
width over which a spectrum falls, so they run from well within the fit to far beyond it."""
_STRENGTHS = 10 ** np.arange(-10, 1, 0.1)
"""The shares of the field's power that they may have: an antenna's outer parts are often weak."""
_SCATTER_DB = np.array([1.5, 2.0, 3.0, 5.0])
"""How closely each symptom should match. Lower degrees say less about the waves that are missed."""
_GROUND_IMPEDANCE = 0.25
"""That of average soil, with a relative permittivity of 15, over that of free space."""
_SEA_IMPEDANCE = 0.003
"""That of sea water at about 1 MHz, which few grounds go below."""
_LOWEST_RINGS = 6
"""Enough for their divided difference to cancel an antenna's own smooth pattern."""
_VALUES_IN_TRIAL, _MAX_DRAWS = 8000, 8
"""Enough random fields of each size to know their errors to about 1 dB."""
_UPWARD_BIAS = 0.7
"""In standard deviations of the matching errors in dB. More makes a low estimate rarer, and the
typical one too high. The mean of their powers would follow the one worst candidate."""
_RESIDUAL_FLOOR = 1e-4
"""A residual this far below that of a lower degree is set by the ridge or by rounding."""
_FEW_TO_SPARE, _MOST_NOISE = 0.5, 1e-3
"""A fit that leaves less than this share of the values free hides most of their noise. Noise that
cannot be told from the field is taken to be at most -30 dB, which is that of a poor range."""
_FEW_RESIDUALS = 4
"""The residual of so many free values is under half of its mean power one time in seven."""
_GROUND_MARGIN = 2
"""In power. Soils differ from the average one; more is safer for those, and too high for it."""


@dataclass(frozen=True, eq=False)
class ScatteredErrors:
    """Squared errors (F,), as shares of the field's power by solid angle.

    Attributes:
        noise: that of a value.
        noise_gain: the fit's squared error for a `noise` of 1.
        from_signal: the error that aliasing, truncation and holes cause.
        in_holes: the whole error where values are missing within the coverage.
    """

    noise: RealArray
    noise_gain: float
    from_signal: RealArray
    in_holes: RealArray

    @property
    def from_noise(self) -> RealArray:
        """The error that the noise causes."""
        return self.noise * self.noise_gain


def scattered_errors(solved: LeastSquares) -> ScatteredErrors:
    """The errors of `solved.fit`."""
    fit, symptoms = solved.fit, Symptoms(solved)
    power, measured = fit.area_level**2 / (8 * np.pi), solved.samples.measured
    batches = blocks(len(power), BATCH_VALUES // symptoms.positions.count)
    observed = np.hstack(
        [
            symptoms.of(solved.values(each), measured[each], fit.coefficients[each])
            for each in batches
        ]
    )
    observed /= power
    of_noise = _noise_trial(solved, symptoms)
    noise = solved.noise_share * observed[0] / of_noise[0] * (fit.area_residual < MOSTLY_ALIASED)

    degree = fit.modes.degree
    sizes = np.unique(np.maximum(degree + _SIZES * degree ** (1 / 3), 0.05 * degree))
    by_order = _order_profile(fit)
    trials = np.log([_source_trial(solved, symptoms, size, by_order) for size in sizes])
    steps = np.linspace(0, len(sizes) - 1, 4 * len(sizes))
    trials = np.exp([np.interp(steps, np.arange(len(sizes)), column) for column in trials.T])
    candidates = (trials[..., None] * _STRENGTHS).reshape(len(trials), -1)
    in_holes, from_signal = np.transpose(
        [
            _matching_errors(
                at_frequency[OF_FIT],
                candidates[OF_FIT] + level * of_noise[OF_FIT, None],
                candidates[IN_HOLES:],
            )
            for at_frequency, level in zip(observed.T, noise, strict=True)
        ]
    )
    if solved.samples.medium is Medium.REAL_GROUND:
        # Even the smallest antenna has the ground's error, in step with its field low down.
        smallest = trials[:, :1]
        strength = _GROUND_MARGIN * observed[LOW_FIELD] / max(smallest[LOW_FIELD, 0], 0.01)
        if smallest[0, 0] > 0.01 * smallest[-1, 0]:  # then the residual would show more of it
            strength = np.minimum(strength, observed[0] / smallest[0])
        in_holes, from_signal = np.maximum([in_holes, from_signal], strength * smallest[IN_HOLES:])
    from_signal = np.maximum(from_signal, observed[0] - noise * of_noise[0])
    if solved.free_share < _FEW_TO_SPARE and not solved.noise_share.any():
        # No higher degree had values to spare, so all that a lower one leaves may be noise.
        chance = 1 + _FEW_RESIDUALS / (solved.free_share * solved.sparsest.sum())
        unseen = np.minimum(chance * observed[0] / of_noise[0], observed[2] / of_noise[2])
        from_signal = np.maximum(from_signal, np.minimum(unseen, _MOST_NOISE) * of_noise[-1])
    from_signal += _aliased_in_phi(solved, symptoms.weights, noise * power) / power
    return ScatteredErrors(noise, of_noise[-1], from_signal, in_holes + noise * of_noise[IN_HOLES])


def _matching_errors(observed: RealArray, symptoms: RealArray, errors: RealArray) -> RealArray:
    """The candidates' `errors`, averaged in dB by how well their `symptoms` match."""
    floor = _RESIDUAL_FLOOR * observed[2] + 1e-300
    mismatch = 10 * np.log10((symptoms + floor) / (observed[:, None] + floor))
    # Student's distribution, so that one symptom that no candidate shows does not decide.
    weights = np.prod(1 + (mismatch / _SCATTER_DB[:, None]) ** 2 / 3, axis=0) ** -2.0
    levels, weights = np.log(errors), weights / weights.sum()
    mean = levels @ weights
    return np.exp(mean + _UPWARD_BIAS * np.sqrt((levels - mean[:, None]) ** 2 @ weights))


def _order_profile(fit: Fit) -> RealArray:
    """The power of each |m| in the fit's upper degrees, over what an even spread would give it.

    A symmetric antenna has few orders, and their aliasing has other symptoms than the rest's.
    """
    modes = fit.modes
    power = (abs(fit.coefficients) ** 2).sum(axis=1).T @ fit.area_level**-2.0
    power *= 2 * modes.n > modes.degree
    even = (np.bincount(modes.n, power) / np.maximum(np.bincount(modes.n), 1))[modes.n]
    return np.bincount(abs(modes.m), power) / (np.bincount(abs(modes.m), even) + 1e-300) + 1e-6


def _noise_trial(solved: LeastSquares, symptoms: Symptoms) -> RealArray:
    noise = white_noise(solved.sparsest.shape[1:]) * solved.sparsest
    found = solved.refit(noise)
    error = covered_power(found, solved.fit.modes, solved.fit.coverage)
    return _means(solved, symptoms, noise, found, error)


def _source_trial(
    solved: LeastSquares, symptoms: Symptoms, size: float, by_order: RealArray
) -> RealArray:
    """For random sources that fill a ball of k a = `size`, with `_order_profile`."""
    fitted, positions = solved.fit.modes, symptoms.positions
    degree = min(max(int(size + 4 * size ** (1 / 3)), fitted.degree + 2), MAX_DEGREE)
    # Aliasing in phi leaves no trace between whole rings or along cuts, and is counted apart.
    phi = positions.phi
    has_rings = positions.is_grid and (is_full_circle(phi) or len(phi) <= FEW_CUTS)
    modes = Modes(degree, min(degree, max(1, (len(phi) - 1) // 2) if has_rings else degree))
    bessel = spherical_jn(np.arange(degree + 2), size)
    variance = np.maximum(bessel[1:-1] ** 2 - bessel[:-2] * bessel[2:], 0)[modes.n - 1]
    variance *= np.interp(abs(modes.m), np.arange(len(by_order)), by_order)
    draws = int(np.clip(_VALUES_IN_TRIAL // positions.count, 1, _MAX_DRAWS))
    truth = white_noise((modes.count,), rows=draws) * np.sqrt(4 * np.pi * variance / variance.sum())

    impedance = _ground_impedance(solved)

    def true_field(at: Positions) -> ComplexArray:
        field = np.array(transform_at(modes, at).synthesis(truth))
        if solved.samples.medium is Medium.REAL_GROUND:
            # One plus Fresnel's coefficient falls to zero at the horizon, faster than any wave.
            cosine = abs(np.cos(at.angles()[0]))
            field[0] *= (1 + impedance) * cosine / (cosine + impedance)
        return field

    values = true_field(positions).swapaxes(0, 1)
    found, error = solved.refit(values * solved.sparsest), np.zeros(draws)
    for grid in quadratures(solved.fit.coverage, modes):
        nodes = Positions(grid.theta, grid.phi, True, None)
        error += grid.power(transform_at(fitted, nodes).synthesis(found) - true_field(nodes))
    return _means(solved, symptoms, values, found, error)


def _ground_impedance(solved: LeastSquares) -> float:
    """That of average soil; or less, as of the sea, if the lowest rings show it.

    Fresnel's coefficient has a pole where cos(theta) is minus the impedance. So E_theta times
    cos(theta) + impedance is smooth, and its highest divided difference over those rings vanishes.
    """
    samples = solved.samples
    if not (samples.is_grid and samples.medium is Medium.REAL_GROUND):
        return _GROUND_IMPEDANCE
    rings = np.flatnonzero(solved.sparsest[0].all(axis=1))[-_LOWEST_RINGS:]
    if len(rings) < _LOWEST_RINGS:
        return _GROUND_IMPEDANCE
    theta, field = samples.theta[rings], np.nan_to_num(samples.e_theta[:, rings])
    weights = 1 / np.prod(theta[:, None] - theta + np.eye(len(theta)), axis=1)
    plain, scaled = weights @ field, (weights * np.cos(theta)) @ field
    impedance = abs(np.vdot(plain, scaled)) / (np.vdot(plain, plain).real + 1e-300)
    return float(np.clip(impedance, _SEA_IMPEDANCE, _GROUND_IMPEDANCE))


def _means(
    solved: LeastSquares,
    symptoms: Symptoms,
    values: ComplexArray,
    found: ComplexArray,
    error: RealArray,
) -> RealArray:
    """The symptoms of simulated `values` of mean square 1, and then their mean square `error`."""
    components = 1 if solved.fit.coverage.unmeasured_component else 2
    rows = [*symptoms.of(values, solved.sparsest[None], found), error / (4 * np.pi * components)]
    return np.mean(rows, axis=1) + 1e-100


def _aliased_in_phi(solved: LeastSquares, weights: RealArray, noise: RealArray) -> RealArray:
    """The mean square error from orders beyond those of a grid's azimuths, by their decay."""
    samples, count = solved.samples, len(solved.samples.phi)
    if not (samples.is_grid and is_full_circle(samples.phi) and count >= MIN_AZIMUTHS):
        return np.zeros(len(noise))
    rings = solved.sparsest.all(axis=-1) * weights.sum(axis=1)
    rings /= max(rings.sum(), 1e-300)
    orders = abs(np.fft.fftfreq(count, 1 / count)).round().astype(int)
    counts, power = np.bincount(orders), np.zeros((len(noise), count // 2 + 1))
    for index in range(len(noise)):
        spectrum = abs(np.fft.fft(solved.values(slice(index, index + 1))[0], norm="forward")) ** 2
        power[index] = np.bincount(orders, np.tensordot(rings, spectrum, 2))
    values = counts / max((rings**2).sum(), 1e-300)
    signal = signal_power(power, noise[:, None] * counts / count, values)
    return ALIASING_FACTOR * spectral_tail(signal[:, : (count + 1) // 2])[0]
