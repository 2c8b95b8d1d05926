"""The marginal likelihood of samples under a beam process, and its derivatives."""

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.measurement.planar.priors.beam import (
    ASTIGMATISM,
    BETA,
    CENTRE,
    CURVATURE,
    LENGTHS,
    LEVEL,
    MIRRORS,
    NOISE,
    OWN,
    RADIAL,
    ROUGHNESS,
    SHARED,
    TILT,
    WIDTHS,
    Beam,
    add_product,
    axis_curvatures,
    gaussian,
    mirror_terms,
    soft_radii,
)
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.gaussian_process import Observed

_SHAPING = [
    SHARED + RADIAL,
    *(
        index
        for n in (0, 1)
        for index in (SHARED + LENGTHS.start + n, SHARED + MIRRORS.start + n, n)
    ),
]
"""The parameters that kx ky kr depends on, in the order of `_shape_slopes`."""


class _Axis:
    """kx or ky among samples, computed once for each distinct coordinate."""

    def __init__(self, coordinates: RealArray, length: float, mirror: float) -> None:
        distinct, self.index = np.unique(coordinates / length, return_inverse=True)
        self._apart, self._mirrored = mirror_terms(distinct, distinct)
        self._direct, self._image = gaussian(self._apart**2), gaussian(self._mirrored**2)
        self._length, self._share = length, np.tanh(mirror)
        self.table = self._direct + self._share * self._image

    def with_slopes(self) -> RealArray:
        """The table and its derivatives by the log length, the mirror parameter and the centre."""
        image = self._share * self._image * self._mirrored
        by_length = self._direct * self._apart**2 + image * self._mirrored
        by_mirror = (1 - self._share**2) * self._image
        return np.stack([self.table, by_length, by_mirror, 2 / self._length * image], axis=-1)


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
            x, y, ring = (
                along_x[x_index[i], x_index[j]],
                along_y[y_index[i], y_index[j]],
                radial[i, j],
            )
            apart, value = radii[i] - radii[j], x[0] * y[0] * ring
            shape[i, j] = shape[j, i] = value
            once = 0.5 if i == j else 1.0
            seen = once * precision[i, j].conjugate() * envelope[i] * envelope[j].conjugate()
            rows[i] += seen * value
            rows[j] += seen.conjugate() * value
            pull, but_x, but_y = value * apart, y[0] * ring, x[0] * ring
            slopes[0] = pull * apart
            slopes[1], slopes[2] = x[1] * but_x, x[2] * but_x
            slopes[3] = x[3] * but_x + pull * (outwards[i, 0] - outwards[j, 0])
            slopes[4], slopes[5] = y[1] * but_y, y[2] * but_y
            slopes[6] = y[3] * but_y + pull * (outwards[i, 1] - outwards[j, 1])
            mine, theirs = once * turned[i], once * turned[j]
            for n in range(7):
                traces[n] += 2 * seen.real * slopes[n]
                images[i, 0, n] += slopes[n] * theirs.real
                images[i, 1, n] += slopes[n] * theirs.imag
                images[j, 0, n] += slopes[n] * mine.real
                images[j, 1, n] += slopes[n] * mine.imag


class _Component:
    """One component's covariance among the samples, and its derivatives."""

    def __init__(self, beam: Beam, own: RealArray, points: RealArray) -> None:
        self._beam, self._own, self._offsets = beam, own, points - beam.centre
        self.envelope = beam.envelope(own, points)
        self._x, self._y = (
            _Axis(*each)
            for each in zip(self._offsets.T, np.exp(own[LENGTHS]), own[MIRRORS], strict=True)
        )
        self._radii = soft_radii(self._offsets) / np.exp(own[RADIAL])
        self._radial = gaussian((self._radii[:, None] - self._radii) ** 2)

    def add_to(self, total: ComplexArray) -> None:
        """Add its covariance."""
        x, y = self._x, self._y
        add_product(
            total, self.envelope, self.envelope, self._radial,
            x.table, x.index, x.index, y.table, y.index, y.index,
        )  # fmt: skip

    def log_slopes(self) -> ComplexArray:
        """The derivatives of log a by the shared parameters and its own: (parameters, K)."""
        own, offsets = self._own, self._offsets.T
        beta, curvatures = np.exp(own[BETA]), axis_curvatures(own)[:, None]
        narrowness = np.exp(-2 * own[WIDTHS])[:, None]
        spread = (narrowness * offsets**2).sum(axis=0)
        falloff = 1 / (1 + spread / beta)
        root = np.sqrt(1 + ((curvatures * offsets) ** 2).sum(axis=0))
        sag = (curvatures * offsets**2).sum(axis=0) / (1 + root)
        by_curvature = offsets**2 * (1 - sag * curvatures / root) / (1 + root)
        by_offset = curvatures * offsets * (2 - sag * curvatures / root) / (1 + root)
        slopes = np.zeros((SHARED + OWN, len(root)), complex)
        shared, mine = slopes[:SHARED], slopes[SHARED:]
        shared[CENTRE] = 2 * falloff * narrowness * offsets
        shared[CENTRE] += 2j * np.pi * (by_offset + self._beam.tilt[:, None])
        shared[TILT] = -2j * np.pi * offsets
        mine[LEVEL] = 1
        mine[WIDTHS] = 2 * falloff * narrowness * offsets**2
        mine[BETA] = falloff * spread + beta * np.log(falloff)
        mine[CURVATURE] = -2j * np.pi * (by_curvature[0] + by_curvature[1])
        mine[ASTIGMATISM] = -2j * np.pi * (by_curvature[0] - by_curvature[1])
        return slopes

    def slopes(
        self, precision: ComplexArray, weights: ComplexArray, roughness: float
    ) -> tuple[RealArray, ComplexArray]:
        """tr(precision dK) and dK weights, for the shared parameters and then its own."""
        count, envelope, turned = len(weights), self.envelope, self.envelope.conj() * weights
        outwards = self._offsets / (self._radii * np.exp(2 * self._own[RADIAL]))[:, None]
        shape, rows = np.empty((count, count)), np.zeros(count, complex)
        shape_traces, shape_images = np.zeros(len(_SHAPING)), np.zeros((count, 2, len(_SHAPING)))
        _shape_slopes(
            self._x.with_slopes(), self._x.index, self._y.with_slopes(), self._y.index,
            self._radial, self._radii, outwards, shape, envelope, precision, turned,
            rows, shape_traces, shape_images,
        )  # fmt: skip

        logs = self.log_slopes()
        columns = np.ascontiguousarray(np.vstack([turned, logs.conj() * turned]).T)
        spread = envelope * (shape @ columns.view(float)).view(complex).T
        traces, images = 2 * (logs @ rows).real, logs * spread[0] + spread[1:]
        on_diagonal = 2 * logs.real
        on_diagonal[ROUGHNESS] = 2
        on_diagonal *= roughness * abs(envelope) ** 2
        traces += on_diagonal @ precision.diagonal().real
        images += on_diagonal * weights
        traces[_SHAPING] += shape_traces
        images[_SHAPING] += envelope * (shape_images[:, 0] + 1j * shape_images[:, 1]).T
        return traces, images


class Likelihood:
    """The marginal likelihood of samples under a beam."""

    def __init__(self, beam: Beam, points: RealArray, values: ComplexArray) -> None:
        self.beam = beam
        self._parts = [_Component(beam, own, points) for own in beam.components]
        signal = np.zeros((len(values),) * 2, complex)
        for part in self._parts:
            part.add_to(signal)
        self.observed = Observed(signal, beam.noise(points), values)

    def slope_and_information(self) -> tuple[RealArray, RealArray]:
        """The gradient of the evidence, and the average information that stands for its Hessian."""
        precision, weights = np.ascontiguousarray(self.observed.precision()), self.observed.weights
        floor, roughness = np.exp(2 * self.beam.parameters[[NOISE, ROUGHNESS]])
        traces = np.zeros(len(self.beam.parameters))
        images = np.zeros((len(traces), len(weights)), complex)
        traces[NOISE], images[NOISE] = 2 * floor * precision.trace().real, 2 * floor * weights
        for number, part in enumerate(self._parts):
            index = np.r_[:SHARED, SHARED + OWN * number + np.arange(OWN)]
            trace, image = part.slopes(precision, weights, roughness)
            traces[index] += trace
            images[index] += image
        information = (images.conj() @ precision @ images.T).real
        return (images @ weights.conj()).real - traces, information
