"""The search for the beam process that suits some samples. Lengths are in wavelengths."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.fill.component_samples import Samples
from fieldfold.measurement.planar.priors.beam import (
    BETA,
    CURVATURE,
    LENGTHS,
    LEVEL,
    MIRRORS,
    NOISE,
    OWN,
    RADIAL,
    ROUGHNESS,
    WIDTHS,
    Beam,
)
from fieldfold.measurement.planar.priors.beam_likelihood import Likelihood
from fieldfold.numerics.gaussian_process import Observed

_SHARED_SPREAD = np.array([1, 1, 0.2, 0.2, 3, 2])
_OWN_SPREAD = np.array([1.5, 0.7, 0.7, 1, 0.15, 0.03, 0.7, 0.7, 1, 2, 2])
"""Standard deviations of the Gaussian prior about the starting point."""

_CURVATURES = np.array([0.01, 0.02, 0.035, 0.055, 0.08, 0.12, 0.18, 0.3, 0.5])
_CURVATURES = np.concatenate([[0], _CURVATURES, -_CURVATURES])
_SCREENING_SAMPLES = 90
_FITTED_SAMPLES = 200, 600
"""Half the samples are fitted, within these limits."""
_STEPS = 12
_WORTH_A_COMPONENT = 8.0
"""Eleven more parameters gain about this much evidence by fitting noise alone."""


def _fitted(samples: Samples) -> Samples:
    return samples.few(int(np.clip(len(samples) // 2, *_FITTED_SAMPLES)))


def refined(
    start: Beam, samples: Samples, *, steps: int = _STEPS, enough: float = 0.3
) -> tuple[Beam, float]:
    """The most probable beam near `start` and its evidence, by damped Newton steps.

    They end when one gains less than `enough`. The prior on the parameters is centred on `start`.
    """
    few = _fitted(samples)
    points, values = few.points, few.values
    spread = np.concatenate([_SHARED_SPREAD, *[_OWN_SPREAD] * len(start.components)])
    centre = start.parameters

    def score(fit: Likelihood) -> float:
        return fit.observed.evidence - 0.5 * (((fit.beam.parameters - centre) / spread) ** 2).sum()

    best, damping, slope = Likelihood(start, points, values), 3.0, None
    for _ in range(steps):
        if slope is None:
            slope, information = best.slope_and_information()
            slope = slope * spread - (best.beam.parameters - centre) / spread
            information *= np.outer(spread, spread)
        step = np.linalg.solve(information + (1 + damping) * np.eye(len(slope)), slope)
        step /= max(1.0, float(abs(step).max()))
        trial = Likelihood(Beam(best.beam.parameters + step * spread), points, values)
        gain, promised = score(trial) - score(best), 0.5 * step @ slope
        damping = damping / 3 if gain > 0.5 * promised else 4 * damping + 3
        if gain > 0:
            best, slope = trial, None
        if gain < enough and promised < enough:
            break
    return best.beam, best.observed.evidence


def grown(beam: Beam, samples: Samples, *, enough: float = 0.3) -> Beam:
    """`beam` refined with one more component, if the samples call for one."""
    few = _fitted(samples)
    larger, evidence = refined(_with_component(beam), samples, enough=enough)
    gain = evidence - beam.observe(few.points, few.values).evidence
    return larger if gain > _WORTH_A_COMPONENT else beam


def _with_component(beam: Beam) -> Beam:
    """`beam` with one more component: weaker, wider and rougher than its last."""
    own = beam.components[-1].copy()
    own[LEVEL] = beam.components[0, LEVEL] - 1.2 - 1.2 * len(beam.components)
    own[WIDTHS] += 0.4
    own[LENGTHS] -= 0.4
    own[BETA] = 0
    own[MIRRORS] = np.clip(own[MIRRORS], -1, 1) * (len(beam.components) == 1)
    parameters = np.concatenate([beam.parameters, own])
    parameters[[NOISE, ROUGHNESS]] -= 0.7
    return Beam(parameters)


def first_guess(samples: Samples) -> Beam:
    """The likeliest of a set of one-component beams."""
    points, values, spacing = samples.points, samples.values, samples.spacing
    # White noise would pull the centroid to the middle and widen the beam.
    quiet = np.quantile(abs(values), 0.2)
    power = np.maximum(abs(values) ** 2 - min(4 * quiet, 0.5 * abs(values).max()) ** 2, 0)
    centroid = power @ points / power.sum()
    widths = np.maximum(np.sqrt(2 * power @ (points - centroid) ** 2 / power.sum()), spacing)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    few, noise = samples.few(_SCREENING_SAMPLES), float(np.clip(0.5 * quiet, 0.003, 0.05))

    def beam(centre: RealArray, tilt: RealArray, curvature: float, length: float) -> Beam:
        own = np.zeros(OWN)
        own[LEVEL], own[WIDTHS], own[BETA] = np.log(0.5), np.log(widths), 0.4
        own[CURVATURE], own[LENGTHS], own[RADIAL] = curvature, np.log(length), np.log(2 * length)
        own[MIRRORS] = 0.5
        return Beam(np.concatenate([centre, tilt, np.log([noise, 0.05]), own]))

    def evidence(candidate: Beam) -> float:
        return candidate.observe(few.points, few.values).evidence

    length = min(1.5, 2.5 * spacing)
    level = np.zeros(2)
    plain = [
        beam(centre, level, 0.0, length).observe(few.points, few.values)
        for centre in (centroid, middle)
    ]

    def flattened(candidate: Beam, own: Samples) -> ComplexArray:
        envelope = candidate.envelope(candidate.components[0], own.points)
        return own.values * envelope.conj() / abs(envelope)

    def scored(candidate: Beam, observed: Observed) -> tuple[float, Beam]:
        # A wavefront only turns the phases, so one factorisation serves every curvature and tilt.
        whitened = observed.whitened(flattened(candidate, few)[:, None])
        return -float(np.vdot(whitened, whitened).real) - observed.log_determinant, candidate

    candidates, spectrum = [], _Spectrum(points - centroid, widths)
    for curvature in _CURVATURES:
        untilted = beam(centroid, level, curvature, length)
        tilt = spectrum.strongest_tilt(flattened(untilted, samples))
        candidates += [
            scored(untilted, plain[0]),
            scored(beam(middle, level, curvature, length), plain[1]),
            scored(beam(centroid, tilt, curvature, length), plain[0]),
        ]
    best = max(candidates, key=lambda pair: pair[0])[1]
    tilt, curvature = best.tilt, best.components[0, CURVATURE]
    lengths = length * np.array([0.5, 0.7, 1, 1.4, 2])
    return max((beam(best.centre, tilt, curvature, each) for each in lengths), key=evidence)


def core_curvature(beam: Beam, samples: Samples) -> float:
    """That of the wavefront where the field is strong.

    The skirts hold most samples and so decide `beam`, but they diverge even where a lens makes
    the core converge.
    """
    power = abs(samples.values) ** 2
    count = np.clip(np.count_nonzero(power > power.max() / 16), 15, 80)
    core = samples[np.argsort(-power)[:count]]
    own = np.zeros(OWN)
    own[WIDTHS] = np.log(3 * power @ (samples.points - beam.centre) ** 2 / power.sum() + 0.1) / 2
    own[LEVEL], own[RADIAL], own[LENGTHS] = np.log([0.5, 1.5, 3])
    own[BETA] = own[MIRRORS] = 1.5

    def evidence(curvature: float) -> float:
        own[CURVATURE] = curvature
        trial = Beam(np.concatenate([beam.centre, beam.tilt, np.log([0.03, 0.05]), own]))
        return trial.observe(core.points, core.values).evidence

    return float(max(_CURVATURES, key=evidence))


class _Spectrum:
    """The plane waves in values at `offsets`, as finely as a beam of these widths resolves them."""

    def __init__(self, offsets: RealArray, widths: RealArray) -> None:
        reaches = np.minimum(np.ceil(6 * widths), 60).astype(int)
        self._u, self._v = (np.linspace(-1, 1, 2 * reach + 1) for reach in reaches)
        self._along_x = np.exp(2j * np.pi * np.outer(self._u, offsets[:, 0]))
        self._along_y = np.exp(2j * np.pi * np.outer(offsets[:, 1], self._v))
        # A regular lattice has equal grating lobes; the one nearest the axis is taken.
        self._preference = 1 - 0.05 * (self._u[:, None] ** 2 + self._v**2)

    def strongest_tilt(self, values: ComplexArray) -> RealArray:
        """The direction sines of the plane wave that the values hold most of."""
        spectrum = abs((self._along_x * values) @ self._along_y) * self._preference
        row, column = np.unravel_index(np.argmax(spectrum), spectrum.shape)
        return np.array([self._u[row], self._v[column]])
