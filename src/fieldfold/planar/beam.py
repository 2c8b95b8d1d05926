"""The beam process: a Gaussian process for the field of one beam. Lengths are in wavelengths.

With x and y counted from the beam's centre, the covariance is a sum over components of

    a(p) conj(a(p')) kx(x, x') ky(y, y') kr(r, r')
    a  = A (1 + (x^2 / wx^2 + y^2 / wy^2) / beta)^-beta exp(-2 pi j (sag + tilt . (x, y)))
    kx = g(x - x') + tanh(tx) g(x + x'),  g a Gaussian of length lx;  ky likewise
    kr = a Gaussian in sqrt(r^2 + 1) - sqrt(r'^2 + 1)

where the sag is that of a wavefront with curvatures Cx and Cy. The noise has a constant part and
a part in proportion to the beam's power. Everything is learned from the marginal likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.gaussian_process import Observed

# The parameters are one vector: those that are shared, then those of each component. Levels,
# widths, beta and lengths are held as logarithms.
_CENTRE, _TILT, _NOISE, _ROUGHNESS, _SHARED = slice(0, 2), slice(2, 4), 4, 5, 6
_LEVEL, _WIDTHS, _BETA, _CURVATURE, _ASTIGMATISM = 0, slice(1, 3), 3, 4, 5
_LENGTHS, _RADIAL, _MIRRORS, _OWN = slice(6, 8), 8, slice(9, 11), 11
_SHARED_SPREAD = np.array([1, 1, 0.2, 0.2, 3, 2])
_OWN_SPREAD = np.array([1.5, 0.7, 0.7, 1, 0.15, 0.03, 0.7, 0.7, 1, 2, 2])
"""Standard deviations of the Gaussian prior about the starting point."""

_CURVATURES = np.array([0.01, 0.02, 0.035, 0.055, 0.08, 0.12, 0.18, 0.3, 0.5])
_SCREENING_SAMPLES = 90
_LEAST_NOISE = 1e-10


def _gaussian(squares: RealArray) -> RealArray:
    # The floor keeps subnormal numbers, which are slow, out of the factorisation.
    return np.exp(np.maximum(-0.5 * squares, -25))


def _mirror_terms(first: RealArray, second: RealArray) -> tuple[RealArray, RealArray]:
    return first[:, None] - second, first[:, None] + second


def _radii(offsets: RealArray) -> RealArray:
    return np.sqrt(1 + (offsets**2).sum(axis=1))


class _Axis:
    """kx or ky among samples, computed once for each distinct coordinate."""

    def __init__(self, coordinates: RealArray, length: float, mirror: float) -> None:
        distinct, self._index = np.unique(coordinates / length, return_inverse=True)
        self._apart, self._mirrored = _mirror_terms(distinct, distinct)
        self._direct, self._image = _gaussian(self._apart**2), _gaussian(self._mirrored**2)
        self._length, self._share = length, np.tanh(mirror)
        self.values = self._spread(self._direct + self._share * self._image)

    def _spread(self, table: RealArray) -> RealArray:
        return table.take(self._index, axis=-1).take(self._index, axis=-2)

    def slopes(self) -> RealArray:
        """Derivatives by the log length, the mirror parameter and the centre: (3, K, K)."""
        image = self._share * self._image * self._mirrored
        by_length = self._direct * self._apart**2 + image * self._mirrored
        by_mirror = (1 - self._share**2) * self._image
        return self._spread(np.array([by_length, by_mirror, 2 / self._length * image], np.float32))


@dataclass(frozen=True, eq=False)
class Beam:
    """A beam process, as a prior for the field."""

    parameters: RealArray

    @property
    def centre(self) -> RealArray:
        """The point about which the beam may have mirror symmetry."""
        return self.parameters[_CENTRE]

    @property
    def tilt(self) -> RealArray:
        """The direction sines of the beam's axis."""
        return self.parameters[_TILT]

    @property
    def symmetry(self) -> RealArray:
        """For x and y, from 1 where the first component is even to -1 where it is odd."""
        return np.tanh(self.components[0, _MIRRORS])

    @property
    def components(self) -> RealArray:
        """A row of parameters for each component."""
        return self.parameters[_SHARED:].reshape(-1, _OWN)

    def rescaled(self, ratio: float) -> "Beam":
        """The beam of the same size in metres at `ratio` times the frequency."""
        scaled = Beam(self.parameters.copy())
        scaled.centre[:] *= ratio
        scaled.components[:, [_CURVATURE, _ASTIGMATISM]] /= ratio
        scaled.components[:, _WIDTHS] += np.log(ratio)
        return scaled

    def envelope(self, own: RealArray, points: RealArray) -> ComplexArray:
        """a at `points`, for the component with the parameters `own`."""
        offsets, beta = points - self.centre, np.exp(own[_BETA])
        squares, curvatures = offsets**2, _curvatures(own)
        level = own[_LEVEL] - beta * np.log1p(squares @ np.exp(-2 * own[_WIDTHS]) / beta)
        sag = squares @ curvatures / (1 + np.sqrt(1 + squares @ curvatures**2))
        return np.exp(np.maximum(level, -25) - 2j * np.pi * (sag + offsets @ self.tilt))

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        """The covariance of the field between two sets of points."""
        mine, theirs = first - self.centre, second - self.centre
        rings = (_radii(mine)[:, None] - _radii(theirs)) ** 2
        total = np.zeros(rings.shape, complex)
        for own in self.components:
            shape = _gaussian(rings * np.exp(-2 * own[_RADIAL]))
            for axis, length in enumerate(np.exp(own[_LENGTHS])):
                rows, row = np.unique(mine[:, axis] / length, return_inverse=True)
                columns, column = np.unique(theirs[:, axis] / length, return_inverse=True)
                direct, image = (_gaussian(term**2) for term in _mirror_terms(rows, columns))
                table = direct + np.tanh(own[_MIRRORS][axis]) * image
                shape *= table.take(column, axis=1).take(row, axis=0)
            total += np.outer(self.envelope(own, first), self.envelope(own, second).conj()) * shape
        return total

    def variance(self, points: RealArray) -> RealArray:
        """The diagonal of `covariance`."""
        total = np.zeros(len(points))
        for own in self.components:
            images = _gaussian((2 * (points - self.centre) / np.exp(own[_LENGTHS])) ** 2)
            shape = (1 + np.tanh(own[_MIRRORS]) * images).prod(axis=1)
            total += abs(self.envelope(own, points)) ** 2 * shape
        return total

    def noise(self, points: RealArray) -> RealArray:
        """The variance of what no neighbour predicts."""
        power = sum(abs(self.envelope(own, points)) ** 2 for own in self.components)
        floor, share = np.exp(2 * self.parameters[[_NOISE, _ROUGHNESS]])
        return _LEAST_NOISE + floor + share * power

    def observe(self, points: RealArray, values: ComplexArray) -> Observed:
        """The process, given these samples."""
        return Observed(self.covariance(points, points), self.noise(points), values)


def _curvatures(own: RealArray) -> RealArray:
    return own[_CURVATURE] + np.array([1, -1]) * own[_ASTIGMATISM]


class _Component:
    """One component's covariance among the samples, and its derivatives."""

    def __init__(self, beam: Beam, own: RealArray, points: RealArray) -> None:
        self._beam, self._own, self._offsets = beam, own, points - beam.centre
        self.envelope = beam.envelope(own, points)
        self._axes = [
            _Axis(*each)
            for each in zip(self._offsets.T, np.exp(own[_LENGTHS]), own[_MIRRORS], strict=True)
        ]
        radii = _radii(self._offsets) / np.exp(own[_RADIAL])
        self._apart = radii[:, None] - radii
        self._rings = _gaussian(self._apart**2)
        self._shape = self._axes[0].values * self._axes[1].values * self._rings
        self._outer = np.outer(self.envelope, self.envelope.conj())
        self.covariance = self._outer * self._shape

    def log_slopes(self) -> ComplexArray:
        """The derivatives of log a by the shared parameters and its own: (parameters, K)."""
        own, offsets = self._own, self._offsets.T
        beta, curvatures = np.exp(own[_BETA]), _curvatures(own)[:, None]
        narrowness = np.exp(-2 * own[_WIDTHS])[:, None]
        spread = (narrowness * offsets**2).sum(axis=0)
        falloff = 1 / (1 + spread / beta)
        root = np.sqrt(1 + ((curvatures * offsets) ** 2).sum(axis=0))
        sag = (curvatures * offsets**2).sum(axis=0) / (1 + root)
        by_curvature = offsets**2 * (1 - sag * curvatures / root) / (1 + root)
        by_offset = curvatures * offsets * (2 - sag * curvatures / root) / (1 + root)
        slopes = np.zeros((_SHARED + _OWN, len(root)), complex)
        shared, mine = slopes[:_SHARED], slopes[_SHARED:]
        shared[_CENTRE] = 2 * falloff * narrowness * offsets
        shared[_CENTRE] += 2j * np.pi * (by_offset + self._beam.tilt[:, None])
        shared[_TILT] = -2j * np.pi * offsets
        mine[_LEVEL] = 1
        mine[_WIDTHS] = 2 * falloff * narrowness * offsets**2
        mine[_BETA] = falloff * spread + beta * np.log(falloff)
        mine[_CURVATURE] = -2j * np.pi * (by_curvature[0] + by_curvature[1])
        mine[_ASTIGMATISM] = -2j * np.pi * (by_curvature[0] - by_curvature[1])
        return slopes

    def slopes(
        self, precision: ComplexArray, weights: ComplexArray, roughness: float
    ) -> tuple[RealArray, ComplexArray]:
        """tr(precision dK) and dK weights, for the shared parameters and then its own."""
        logs = self.log_slopes()
        seen = precision.conj() * self._outer
        rows = np.einsum("ij,ij->i", seen, self._shape)
        traces = 2 * (logs @ rows).real
        images = logs * (self.covariance @ weights) + (logs.conj() * weights) @ self.covariance.T
        on_diagonal = 2 * logs.real
        on_diagonal[_ROUGHNESS] = 2
        on_diagonal *= roughness * abs(self.envelope) ** 2
        traces += on_diagonal @ precision.diagonal().real
        images += on_diagonal * weights

        seen_real, turned = seen.real.ravel(), self.envelope.conj() * weights
        pair = turned.view(float).reshape(-1, 2)
        for index, slope in self._shape_slopes():
            traces[index] += slope.ravel() @ seen_real
            images[index] += self.envelope * (slope @ pair).view(complex)[:, 0]
        return traces, images

    def _shape_slopes(self) -> Iterator[tuple[int, RealArray]]:
        pull = self._shape * self._apart
        yield _SHARED + _RADIAL, pull * self._apart
        outwards = self._offsets.T / (_radii(self._offsets) * np.exp(self._own[_RADIAL]))
        for axis in (0, 1):
            rest = self._axes[1 - axis].values * self._rings
            by_length, by_mirror, by_centre = self._axes[axis].slopes()
            yield _SHARED + _LENGTHS.start + axis, by_length * rest
            yield _SHARED + _MIRRORS.start + axis, by_mirror * rest
            yield axis, by_centre * rest + pull * (outwards[axis, :, None] - outwards[axis])


class Likelihood:
    """The marginal likelihood of samples under a beam."""

    def __init__(self, beam: Beam, points: RealArray, values: ComplexArray) -> None:
        self.beam = beam
        self._parts = [_Component(beam, own, points) for own in beam.components]
        signal = sum((part.covariance for part in self._parts[1:]), self._parts[0].covariance)
        self.observed = Observed(signal, beam.noise(points), values)

    def slope_and_information(self) -> tuple[RealArray, RealArray]:
        """The gradient of the evidence, and the average information that stands for its Hessian."""
        precision, weights = self.observed.precision(), self.observed.weights
        floor, roughness = np.exp(2 * self.beam.parameters[[_NOISE, _ROUGHNESS]])
        traces = np.zeros(len(self.beam.parameters))
        images = np.zeros((len(traces), len(weights)), complex)
        traces[_NOISE], images[_NOISE] = 2 * floor * precision.trace().real, 2 * floor * weights
        for number, part in enumerate(self._parts):
            index = np.r_[:_SHARED, _SHARED + _OWN * number + np.arange(_OWN)]
            trace, image = part.slopes(precision, weights, roughness)
            traces[index] += trace
            images[index] += image
        information = (images.conj() @ precision @ images.T).real
        return (images @ weights.conj()).real - traces, information


def refined(
    start: Beam, points: RealArray, values: ComplexArray, *, steps: int, anchor: Beam | None = None
) -> tuple[Beam, float]:
    """The most probable beam near `start` and its evidence, by damped Newton steps.

    The prior on the parameters is centred on `anchor`, or else on `start`.
    """
    spread = np.concatenate([_SHARED_SPREAD, *[_OWN_SPREAD] * len(start.components)])
    centre = (anchor or start).parameters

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
        if gain < 0.15 and promised < 0.15:
            break
    return best.beam, best.observed.evidence


def grown(beam: Beam) -> Beam:
    """`beam` with one more component: weaker, wider and rougher than its last."""
    own = beam.components[-1].copy()
    own[_LEVEL] = beam.components[0, _LEVEL] - 1.2 - 1.2 * len(beam.components)
    own[_WIDTHS] += 0.4
    own[_LENGTHS] -= 0.4
    own[_BETA] = 0
    own[_MIRRORS] = np.clip(own[_MIRRORS], -1, 1) * (len(beam.components) == 1)
    parameters = np.concatenate([beam.parameters, own])
    parameters[[_NOISE, _ROUGHNESS]] -= 0.7
    return Beam(parameters)


def first_guess(points: RealArray, values: ComplexArray, spacing: float) -> Beam:
    """The likeliest of a set of one-component beams; `points` come in a random order."""
    power = abs(values) ** 2
    centroid = power @ points / power.sum()
    widths = np.maximum(np.sqrt(2 * power @ (points - centroid) ** 2 / power.sum()), spacing)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    few = strong_and_random(values, _SCREENING_SAMPLES)

    def beam(centre: RealArray, tilt: RealArray, curvature: float, length: float) -> Beam:
        own = np.zeros(_OWN)
        own[_LEVEL], own[_WIDTHS], own[_BETA] = np.log(0.5), np.log(widths), 0.4
        own[_CURVATURE], own[_LENGTHS], own[_RADIAL] = curvature, np.log(length), np.log(2 * length)
        own[_MIRRORS] = 0.5
        return Beam(np.concatenate([centre, tilt, np.log([0.003, 0.05]), own]))

    def evidence(candidate: Beam) -> float:
        return candidate.observe(points[few], values[few]).evidence

    length = min(1.5, 2.5 * spacing)
    candidates = []
    for curvature in np.concatenate([[0], _CURVATURES, -_CURVATURES]):
        level = beam(centroid, np.zeros(2), curvature, length)
        flattened = values * np.exp(-1j * np.angle(level.envelope(level.components[0], points)))
        tilt = _strongest_tilt(points - centroid, flattened, widths)
        candidates += [level, beam(middle, np.zeros(2), curvature, length)]
        candidates.append(beam(centroid, tilt, curvature, length))
    best = max(candidates, key=evidence)
    tilt, curvature = best.tilt, best.components[0, _CURVATURE]
    lengths = length * np.array([0.5, 0.7, 1, 1.4, 2])
    return max((beam(best.centre, tilt, curvature, each) for each in lengths), key=evidence)


def _strongest_tilt(offsets: RealArray, values: ComplexArray, widths: RealArray) -> RealArray:
    """The direction sines of the plane wave that the samples hold most of."""
    reaches = np.minimum(np.ceil(6 * widths), 60).astype(int)
    sines = [np.linspace(-1, 1, 2 * reach + 1) for reach in reaches]
    along_x, along_y = (np.exp(2j * np.pi * np.outer(sines[n], offsets[:, n])) for n in (0, 1))
    # A regular lattice has equal grating lobes; the one nearest the axis is taken.
    preference = 1 - 0.05 * (sines[0][:, None] ** 2 + sines[1] ** 2)
    spectrum = abs((along_x * values) @ along_y.T) * preference
    row, column = np.unravel_index(np.argmax(spectrum), spectrum.shape)
    return np.array([sines[0][row], sines[1][column]])


def strong_and_random(values: ComplexArray, count: int) -> IntArray:
    """Indices of at most `count` values: half the strongest, half the first of the rest."""
    priority = np.arange(len(values))
    priority[np.argsort(-abs(values))[: count // 2]] = -1
    return np.sort(np.argsort(priority, kind="stable")[:count])
