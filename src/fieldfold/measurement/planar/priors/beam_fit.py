"""Fitting a beam process by its evidence, the marginal likelihood. Lengths are in wavelengths.

The steps are Levenberg-Marquardt's, with the average information in place of the Hessian. The
starting values and limits were chosen by trial on the scans of benchmarks/accuracy/planar_fill.py.

Reference: Gilmour, Thompson and Cullis, Average information REML, Biometrics 51 (1995).
"""

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.inference.posterior import GaussianPosterior
from fieldfold.inference.prior import Samples
from fieldfold.measurement.planar.priors.beam_process import (
    ASTIGMATISM,
    BETA,
    CENTRE,
    CURVATURE,
    LENGTHS,
    LEVEL,
    MIRRORS,
    NOISE,
    PER_COMPONENT,
    RADIAL,
    ROUGHNESS,
    SHARED,
    TILT,
    WIDTHS,
    Beam,
    axis_curvatures,
    gaussian,
    soft_radii,
)
from fieldfold.numerics.compiled import kernel

_SHARED_SPREAD = np.array([1, 1, 0.2, 0.2, 3, 2])
_COMPONENT_SPREAD = np.array([1.5, 0.7, 0.7, 1, 0.15, 0.03, 0.7, 0.7, 1, 2, 2])
"""Standard deviations of the parameters' Gaussian prior about their starting point."""
_CURVATURES = np.array([0.01, 0.02, 0.035, 0.055, 0.08, 0.12, 0.18, 0.3, 0.5])
"""The first guess tries these with either sign, and 0: sources from 100 to 2 wavelengths away."""
_LENGTH_FACTORS = np.array([0.5, 0.7, 1, 1.4, 2])
"""It then tries these multiples of its correlation length."""
_SCREENING_SAMPLES, _FITTED_SAMPLES = 90, (200, 600)
"""The first guess uses so many samples. The fit uses half of all, within these limits."""
_OUTLINE_SAMPLES, _JOINT_STEPS = 300, 8
"""On a large scan the components are found from so many samples, at an eighth of the cost of each
step. So many steps with all the fitted samples follow."""
_CORE_POWER, _CORE_SAMPLES = 1 / 16, (15, 80)
"""A beam's core is the samples within 12 dB of the peak, with these limits on their number."""
_STEPS, _ADAPTING_STEPS = 12, 3
"""The most steps from a guess, and from the beam of the neighbouring frequency."""
_ROUGH_GAINS, _FINAL_GAIN = (1.5, 1.0), 0.3
"""A fit ends when a step gains less evidence than this: with one component, two, and at last."""
_WORTH_A_COMPONENT = 8.0
"""Eleven more parameters gain about this much evidence by fitting noise alone."""
_WEAKER, _WIDER, _LESS_NOISE = 1.2, 0.4, 0.7
"""As logarithms, how a new component starts beside the last, and how much noise it may explain."""


def rough_beam(samples: Samples) -> Beam:
    """A beam of one or two components, fitted well enough to compare it with other priors."""
    return _two_components(_first_guess(samples), _fitted(samples))


def complete(beam: Beam, samples: Samples) -> Beam:
    """A rough beam, with a third component if the second helped and the third does too."""
    return _third_component(beam, _fitted(samples))


def beam_of_large_scan(samples: Samples) -> Beam:
    """A complete beam. Its components are found from fewer samples, and then fitted together."""
    guess, few = _first_guess(samples), samples.subset(_OUTLINE_SAMPLES)
    beam = _third_component(_two_components(guess, few, plain=guess), few, plain=guess)
    return _refine(beam, _fitted(samples), _ROUGH_GAINS[1], _JOINT_STEPS)[0]


def adapt(beam: Beam, ratio: float, samples: Samples) -> Beam:
    """`beam`, fitted to `samples` at `ratio` times its frequency."""
    return _refine(beam.rescale(ratio), _fitted(samples), _FINAL_GAIN, _ADAPTING_STEPS)[0]


def _two_components(guess: Beam, few: Samples, plain: Beam | None = None) -> Beam:
    beam = _refine(guess, few, _ROUGH_GAINS[0])[0]
    return _add_component(beam, few, _ROUGH_GAINS[1], plain)


def _third_component(beam: Beam, few: Samples, plain: Beam | None = None) -> Beam:
    return _add_component(beam, few, _FINAL_GAIN, plain) if len(beam.components) > 1 else beam


def _fitted(samples: Samples) -> Samples:
    return samples.subset(int(np.clip(len(samples) // 2, *_FITTED_SAMPLES)))


def _refine(
    start: Beam, samples: Samples, least_gain: float, steps: int = _STEPS
) -> tuple[Beam, float]:
    """The most probable beam near `start`, and its evidence."""
    spread = np.concatenate([_SHARED_SPREAD, *[_COMPONENT_SPREAD] * len(start.components)])
    # The offset from the start is in units of the spread, in which its prior is white.
    beam, posterior, offset = start, start.condition(samples), np.zeros(len(spread))
    damping, slope = 3.0, None
    for _ in range(steps):
        if slope is None:
            slope, information = evidence_slope(beam, samples.points, posterior)
            slope, information = slope * spread - offset, information * np.outer(spread, spread)
        step = np.linalg.solve(information + (1 + damping) * np.eye(len(slope)), slope)
        step /= max(1.0, float(abs(step).max()))
        trial = Beam(beam.parameters + step * spread)
        fit, promised = trial.condition(samples), 0.5 * step @ slope
        gain = fit.evidence - posterior.evidence - step @ (offset + step / 2)
        damping = damping / 3 if gain > 0.5 * promised else 4 * damping + 3
        if gain > 0:
            beam, posterior, offset, slope = trial, fit, offset + step, None
        if gain < least_gain and promised < least_gain:
            break
    return beam, posterior.evidence


def _add_component(beam: Beam, samples: Samples, least_gain: float, plain: Beam | None) -> Beam:
    """`beam` with a weaker, wider and rougher component more, if the samples call for one.

    It starts with the correlation lengths of the last component, or with those of `plain` if they
    are likelier. A component that starts as rings tends to stay so, and the fit then takes what is
    not round, such as the shadow of a strut, for noise.
    """
    part = beam.components[-1].copy()
    part[LEVEL], part[BETA] = beam.components[0, LEVEL] - _WEAKER * (1 + len(beam.components)), 0
    part[WIDTHS] += _WIDER
    part[LENGTHS] -= _WIDER
    part[MIRRORS] = np.clip(part[MIRRORS], -1, 1) * (len(beam.components) == 1)
    parameters = np.concatenate([beam.parameters, part])
    parameters[[NOISE, ROUGHNESS]] -= _LESS_NOISE
    start = Beam(parameters)
    if plain is not None:
        other = Beam(parameters.copy())
        for lengths in (LENGTHS, RADIAL):
            other.components[-1, lengths] = plain.components[0, lengths]
        start = max(start, other, key=lambda candidate: candidate.condition(samples).evidence)
    larger, evidence = _refine(start, samples, least_gain)
    gain = evidence - beam.condition(samples).evidence
    return larger if gain > _WORTH_A_COMPONENT else beam


def _first_guess(samples: Samples) -> Beam:
    """The likeliest of a set of beams with one component."""
    points, values, few = samples.points, samples.values, samples.subset(_SCREENING_SAMPLES)
    spacing = float(np.sqrt(np.ptp(points, axis=0).prod() / len(samples)))
    # White noise would pull the centroid to the middle and widen the beam. The weakest fifth of
    # the samples shows its level.
    quiet = np.quantile(abs(values), 0.2)
    power = np.maximum(abs(values) ** 2 - min(4 * quiet, 0.5 * abs(values).max()) ** 2, 0)
    centroid, middle = power @ points / power.sum(), (points.min(axis=0) + points.max(axis=0)) / 2
    widths = np.maximum(np.sqrt(2 * power @ (points - centroid) ** 2 / power.sum()), spacing)
    noise, length, untilted = (
        float(np.clip(quiet / 2, 0.003, 0.05)),
        min(1.5, 2.5 * spacing),
        np.zeros(2),
    )

    def beam(centre: RealArray, tilt: RealArray, curvature: float, length: float = length) -> Beam:
        # Half of the peak, a little mirror symmetry, and a roughness of 5%.
        part = np.zeros(PER_COMPONENT)
        part[LEVEL], part[WIDTHS], part[BETA], part[MIRRORS] = np.log(0.5), np.log(widths), 0.4, 0.5
        part[CURVATURE], part[LENGTHS], part[RADIAL] = curvature, *np.log([length, 2 * length])
        return Beam(np.concatenate([centre, tilt, np.log([noise, 0.05]), part]))

    def flatten(candidate: Beam, samples: Samples) -> ComplexArray:
        envelope = candidate.envelope(candidate.components[0], samples.points)
        return samples.values * envelope.conj() / abs(envelope)

    def evidence(candidate: Beam, flat: GaussianPosterior) -> float:
        # A wavefront only turns the phases, so one factorisation serves every curvature and tilt.
        turned = flatten(candidate, few)
        return -float(np.vdot(turned, flat.solve(turned)).real) - flat.log_determinant

    # The tilt is that of the strongest plane wave, on a grid as fine as the beam resolves. A
    # regular lattice has equal grating lobes, so the one nearest the axis is slightly preferred.
    u, v = (np.linspace(-1, 1, 2 * int(min(np.ceil(6 * width), 60)) + 1) for width in widths)
    along_x = np.exp(2j * np.pi * np.outer(u, points[:, 0]))
    along_y = np.exp(2j * np.pi * np.outer(points[:, 1], v))
    at_centroid, at_middle = (beam(c, untilted, 0).condition(few) for c in (centroid, middle))
    candidates = []
    for curvature in (0, *_CURVATURES, *-_CURVATURES):
        centred = beam(centroid, untilted, curvature)
        spectrum = abs((along_x * flatten(centred, samples)) @ along_y)
        row, column = divmod(np.argmax(spectrum * (1 - 0.05 * (u[:, None] ** 2 + v**2))), len(v))
        tilted = beam(centroid, np.array([u[row], v[column]]), curvature)
        aligned = beam(middle, untilted, curvature)
        candidates += [(centred, at_centroid), (aligned, at_middle), (tilted, at_centroid)]
    best = max(candidates, key=lambda pair: evidence(*pair))[0]
    shape = best.centre, best.tilt, best.components[0, CURVATURE]
    beams = [beam(*shape, each) for each in length * _LENGTH_FACTORS]
    return max(beams, key=lambda candidate: candidate.condition(few).evidence)


def core_curvature(beam: Beam, samples: Samples) -> float:
    """The curvature of the wavefront where the field is strong.

    The skirts hold most samples and so decide `beam`, but they diverge even where a lens makes
    the core converge.
    """
    power = abs(samples.values) ** 2
    count = np.clip(np.count_nonzero(power > _CORE_POWER * power.max()), *_CORE_SAMPLES)
    core = samples[np.argsort(-power)[:count]]
    # A smooth and nearly symmetric beam, as wide as the samples' power.
    part = np.zeros(PER_COMPONENT)
    part[WIDTHS] = np.log(3 * power @ (samples.points - beam.centre) ** 2 / power.sum() + 0.1) / 2
    part[LEVEL], part[RADIAL], part[LENGTHS] = np.log([0.5, 1.5, 3])
    part[BETA] = part[MIRRORS] = 1.5

    def evidence(curvature: float) -> float:
        part[CURVATURE] = curvature
        trial = Beam(np.concatenate([beam.centre, beam.tilt, np.log([0.03, 0.05]), part]))
        return trial.condition(core).evidence

    return float(max((0, *_CURVATURES, *-_CURVATURES), key=evidence))


def evidence_slope(
    beam: Beam, points: RealArray, posterior: GaussianPosterior
) -> tuple[RealArray, RealArray]:
    """The gradient of the evidence by the beam's parameters, and the average information.

    With C the covariance and w the weights, they are w^H dC w - trace(C^-1 dC) and
    (dC w)^H C^-1 (dC w).
    """
    precision, weights = np.ascontiguousarray(posterior.precision()), posterior.weights
    traces = np.zeros(len(beam.parameters))
    images = np.zeros((len(traces), len(weights)), complex)
    traces[NOISE], images[NOISE] = 2 * beam.floor * precision.trace().real, 2 * beam.floor * weights
    for number, part in enumerate(beam.components):
        index = np.r_[:SHARED, SHARED + PER_COMPONENT * number + np.arange(PER_COMPONENT)]
        trace, image = _component_slopes(beam, part, points, precision, weights)
        traces[index] += trace
        images[index] += image
    return (images @ weights.conj()).real - traces, (images.conj() @ precision @ images.T).real


def _component_slopes(
    beam: Beam, part: RealArray, points: RealArray, precision: ComplexArray, weights: ComplexArray
) -> tuple[RealArray, ComplexArray]:
    """trace(C^-1 dC) and dC w of one component, by the shared parameters and then its row."""
    count, offsets, envelope = len(weights), points - beam.centre, beam.envelope(part, points)
    turned, radii = envelope.conj() * weights, soft_radii(offsets) / np.exp(part[RADIAL])
    outwards = offsets / (radii * np.exp(2 * part[RADIAL]))[:, None]
    # The parameters that kx ky kr depends on, in the order of `_shape_slopes`.
    x, y = ([SHARED + LENGTHS.start + n, SHARED + MIRRORS.start + n, n] for n in (0, 1))
    shaping = [SHARED + RADIAL, *x, *y]
    shape, rows = np.empty((count, count)), np.zeros(count, complex)
    shape_traces, shape_images = np.zeros(len(shaping)), np.zeros((count, 2, len(shaping)))
    _shape_slopes(
        *_axis_slopes(part, 0, offsets), *_axis_slopes(part, 1, offsets),
        gaussian((radii[:, None] - radii) ** 2), radii, outwards, shape, envelope, precision,
        turned, rows, shape_traces, shape_images,
    )  # fmt: skip

    logs = _log_slopes(beam, part, offsets.T)
    columns = np.ascontiguousarray(np.vstack([turned, logs.conj() * turned]).T)
    spread = envelope * (shape @ columns.view(float)).view(complex).T
    on_diagonal = 2 * logs.real
    on_diagonal[ROUGHNESS] = 2
    on_diagonal *= np.exp(2 * beam.parameters[ROUGHNESS]) * abs(envelope) ** 2
    traces = 2 * (logs @ rows).real + on_diagonal @ precision.diagonal().real
    images = logs * spread[0] + spread[1:] + on_diagonal * weights
    traces[shaping] += shape_traces
    images[shaping] += envelope * (shape_images[:, 0] + 1j * shape_images[:, 1]).T
    return traces, images


def _axis_slopes(part: RealArray, axis: int, offsets: RealArray) -> tuple[RealArray, IntArray]:
    """A table of kx or ky among the distinct coordinates, and each sample's index in it.

    Its last axis holds the value, and the derivatives by the log length, the mirror parameter and
    the centre.
    """
    length, share = np.exp(part[LENGTHS][axis]), np.tanh(part[MIRRORS][axis])
    distinct, index = np.unique(offsets[:, axis] / length, return_inverse=True)
    apart, mirrored = distinct[:, None] - distinct, distinct[:, None] + distinct
    direct, image = gaussian(apart**2), gaussian(mirrored**2)
    by_length = direct * apart**2 + share * image * mirrored**2
    slopes = by_length, (1 - share**2) * image, 2 / length * share * image * mirrored
    return np.stack([direct + share * image, *slopes], axis=-1), index


def _log_slopes(beam: Beam, part: RealArray, offsets: RealArray) -> ComplexArray:
    """The derivatives (parameters, K) of log a at `offsets` (2, K), shared parameters first."""
    beta, curvatures = np.exp(part[BETA]), axis_curvatures(part)[:, None]
    narrowness = np.exp(-2 * part[WIDTHS])[:, None]
    spread = (narrowness * offsets**2).sum(axis=0)
    falloff = 1 / (1 + spread / beta)
    root = np.sqrt(1 + ((curvatures * offsets) ** 2).sum(axis=0))
    sag = (curvatures * offsets**2).sum(axis=0) / (1 + root)
    by_curvature = offsets**2 * (1 - sag * curvatures / root) / (1 + root)
    by_offset = curvatures * offsets * (2 - sag * curvatures / root) / (1 + root)
    slopes = np.zeros((SHARED + PER_COMPONENT, len(root)), complex)
    shared, single = slopes[:SHARED], slopes[SHARED:]
    shared[CENTRE] = 2 * falloff * narrowness * offsets
    shared[CENTRE] += 2j * np.pi * (by_offset + beam.tilt[:, None])
    shared[TILT] = -2j * np.pi * offsets
    single[LEVEL] = 1
    single[WIDTHS] = 2 * falloff * narrowness * offsets**2
    single[BETA] = falloff * spread + beta * np.log(falloff)
    single[CURVATURE] = -2j * np.pi * (by_curvature[0] + by_curvature[1])
    single[ASTIGMATISM] = -2j * np.pi * (by_curvature[0] - by_curvature[1])
    return slopes


@kernel
def _shape_slopes(
    along_x: RealArray, x_index: IntArray, along_y: RealArray, y_index: IntArray,
    radial: RealArray, radii: RealArray, outwards: RealArray, shape: RealArray,
    envelope: ComplexArray, precision: ComplexArray, turned: ComplexArray,
    rows: ComplexArray, traces: RealArray, images: RealArray,
) -> None:  # fmt: skip
    """Sums over the pairs of samples, for each derivative dS of S = kx ky kr, which is symmetric.

    With M = conj(precision) a a^H, element by element, it writes S into `shape`, the row sums of
    M S into `rows`, the sum of M dS into `traces`, and dS `turned` into `images` (K, 2, 7).
    """
    slopes = np.empty(7)
    for i in range(len(radii)):
        for j in range(i + 1):
            x, y = along_x[x_index[i], x_index[j]], along_y[y_index[i], y_index[j]]
            apart, value = radii[i] - radii[j], x[0] * y[0] * radial[i, j]
            shape[i, j] = shape[j, i] = value
            once = 0.5 if i == j else 1.0
            seen = once * precision[i, j].conjugate() * envelope[i] * envelope[j].conjugate()
            rows[i] += seen * value
            rows[j] += seen.conjugate() * value
            pull, but_x, but_y = value * apart, y[0] * radial[i, j], x[0] * radial[i, j]
            slopes[0] = pull * apart
            slopes[1], slopes[2] = x[1] * but_x, x[2] * but_x
            slopes[3] = x[3] * but_x + pull * (outwards[i, 0] - outwards[j, 0])
            slopes[4], slopes[5] = y[1] * but_y, y[2] * but_y
            slopes[6] = y[3] * but_y + pull * (outwards[i, 1] - outwards[j, 1])
            turned_i, turned_j = once * turned[i], once * turned[j]
            for n in range(7):
                traces[n] += 2 * seen.real * slopes[n]
                images[i, 0, n] += slopes[n] * turned_j.real
                images[i, 1, n] += slopes[n] * turned_j.imag
                images[j, 0, n] += slopes[n] * turned_i.real
                images[j, 1, n] += slopes[n] * turned_i.imag
