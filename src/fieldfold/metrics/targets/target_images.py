"""A target along one cut: its cross section over angle, its range profile and its ISAR image.

A point at p returns S exp(2jk r_hat . p), so the matched filter is a sum over frequency and angle
with the opposite phase. Hann windows that sum to 1 weight it, so a point keeps its cross section.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import EDGE, phi_runs, theta_runs
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.targets.sample_order import (
    canonical_scattering,
    coverage_of,
    requested_incidences,
    within_half_turn,
)
from fieldfold.fields.targets.scatter_samples import (
    POLARISATION_NAMES,
    BistaticSamples,
    ScatterSamples,
)
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.parameters import option

Target = ScatterSamples | ScatterModel

_FEWEST_FREQUENCIES, _FEWEST_ANGLES = 4, 3
_MODEL_FREQUENCIES = 101
"""A model is drawn at no fewer, since a sweep's own are too few and uneven."""
_SAMPLES_PER_CELL = 8
"""Of a range profile, for each cell of resolution. Linear interpolation is then within 0.2 dB."""
_PIXELS = 200
_VISIBLE = 0.1
"""An image is cut to the places whose amplitude is at least this share of the peak's."""
_WIDEST_APERTURE = math.pi / 2
"""Over a wider one, few parts of a target still scatter like points."""


@dataclass(frozen=True, eq=False)
class Cut:
    """The scattering along a circle of constant theta, or in a plane of constant phi.

    Attributes:
        angles: (A,) ascending, in radians: phi on a cone, and theta in a plane.
        values: (F, A) for each entry that was measured, by its name.
        look: the angle along the cut from which a profile or an image is made.
        incidence: theta and phi of a bistatic wave.
    """

    frequency: RealArray
    is_cone: bool
    fixed: float
    angles: RealArray
    values: dict[str, ComplexArray]
    look: float
    incidence: tuple[float, float] | None
    has_phase: bool

    def strongest(self) -> str:
        """The name of the entry with the most power."""
        return max(self.values, key=lambda name: np.nansum(abs(self.values[name]) ** 2))

    def directions(self, angles: RealArray) -> RealArray:
        """Unit vectors (A, 3) towards the radar."""
        return unit_vectors(*((self.fixed, angles) if self.is_cone else (angles, self.fixed)))[0]


def band_of(target: Target) -> RealArray:
    """The frequencies at which a whole band is shown."""
    if isinstance(target, ScatterSamples) or len(target.frequency) == 1 or target.gaps:
        return target.frequency
    return np.linspace(*target.band, max(_MODEL_FREQUENCIES, len(target.frequency)))


def cut_of(
    target: Target,
    frequency: RealArray,
    *,
    theta: float | None = None,
    phi: float | None = None,
    incidence: Any = None,
    basis: str | None = None,
) -> Cut:
    """The cone at `theta`, or else the plane at `phi`; by default, the cone nearest the equator.

    With both, the cut is the cone, unless the data have no other azimuths. Samples must hold
    `frequency`, and give their nearest cut.
    """
    is_model = isinstance(target, ScatterModel)
    coverage = target.coverage if isinstance(target, ScatterModel) else coverage_of(target)
    rings, columns = theta_runs(coverage), phi_runs(coverage)
    has_rings, has_arcs = (
        any(high - low > EDGE for low, high in runs) for runs in (rings, columns)
    )
    is_cone = (theta is not None or phi is None) and (has_arcs or not has_rings)
    if theta is None:
        theta = min((np.clip(np.pi / 2, *run) for run in rings), key=lambda at: abs(at - np.pi / 2))
    if phi is None:
        phi = (
            0.0
            if not coverage.phi_gaps
            else sum(max(columns, key=lambda run: run[1] - run[0])) / 2
            if is_cone
            else columns[0][0]
        )
    fixed, look = map(float, (theta, phi) if is_cone else (phi, theta))
    samples: ScatterSamples
    if isinstance(target, ScatterModel):
        step = min(np.radians(0.5), np.pi / (4 * target.degree * (1 + target.is_bistatic) + 1))
        runs = columns if is_cone else rings
        along = np.concatenate(
            [np.linspace(*run, math.ceil(np.ptp(run) / step) + 1) for run in runs]
        )
        directions = (np.array([fixed]), along) if is_cone else (along, np.array([fixed]))
        samples = target.evaluate(
            frequency, *directions, grid=True, incidence=incidence, basis=basis
        )
    else:
        samples = _nearest_cut(target, frequency, is_cone, fixed, incidence)
        samples = samples.in_basis(basis or samples.basis)
        along = samples.phi if is_cone else samples.theta
        if is_cone and coverage.phi_gaps:
            along = (along - columns[0][0] + EDGE) % math.tau + columns[0][0] - EDGE
    order, entries = np.argsort(along), samples.entries[:, 0].reshape(len(frequency), 4, -1)
    wave = None
    if isinstance(samples, BistaticSamples):
        wave = float(samples.incidence_theta[0]), float(samples.incidence_phi[0])
    names = POLARISATION_NAMES[samples.basis]
    values = {name: entries[:, names.index(name)][:, order] for name in samples.polarisations}
    if not values:
        raise InputError("it holds no value along this cut; choose one that the data cover")
    fixed = fixed if is_model else float((samples.theta if is_cone else samples.phi)[0])
    return Cut(frequency, is_cone, fixed, along[order], values, look, wave, not samples.defect)


def _nearest_cut(
    samples: ScatterSamples, frequency: RealArray, is_cone: bool, fixed: float, incidence: Any
) -> ScatterSamples:
    if not np.array_equal(frequency, samples.frequency, equal_nan=True):
        samples = samples.at_frequencies(abs(frequency[:, None] - samples.frequency).argmin(axis=1))
    samples = canonical_scattering(samples, regrid=True)
    if not samples.is_grid:
        raise InputError("its directions lie on no cuts; compress it, and draw the model")
    if isinstance(samples, BistaticSamples):
        index = 0
        if incidence is not None:
            wanted = requested_incidences(incidence)
            points = unit_vectors(samples.incidence_theta, samples.incidence_phi)[0]
            cosines = points @ unit_vectors(wanted.theta[0], wanted.phi[0])[0]
            _warn_if_far(math.acos(min(cosines[index := int(cosines.argmax())], 1)), "incidence")
        samples = samples.at_incidences(np.array([index]))
    elif incidence is not None:
        raise InputError(f"its samples are monostatic; leave out {option('incidence')}")
    name = "theta" if is_cone else "phi"
    apart = abs(within_half_turn(getattr(samples, name) - fixed))
    _warn_if_far(float(apart.min()), name)
    place = [int(apart.argmin())]
    values = np.take(samples.scattering, place, axis=-2 if is_cone else -1)
    return replace(samples, scattering=values, **{name: getattr(samples, name)[place]})


def _warn_if_far(distance: float, name: str) -> None:
    if distance > np.radians(0.02) and (name != "theta" or distance > np.radians(0.5)):
        away = f"{math.degrees(distance):.3g} degrees away"
        warn(OutputWarning, f"the nearest {name} that the samples hold is shown, {away}")


def _window(x: RealArray) -> RealArray:
    """A Hann window over ascending `x`, times the spacing, with a sum of 1."""
    spacing = np.gradient(x)
    low, high = x[0] - spacing[0], x[-1] + spacing[-1]
    weights = spacing * np.sin(np.pi * (x - low) / (high - low)) ** 2
    return weights / weights.sum()


def _profiles(cut: Cut, values: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """Ranges (R,) in metres beyond the origin, and the profiles (R, A) of `values` (F, A)."""
    if not cut.has_phase:
        raise InputError("it has no phase, which a range profile or an image needs")
    frequency, first = np.unique(cut.frequency, return_index=True)
    if len(frequency) < _FEWEST_FREQUENCIES:
        raise InputError(
            f"a range profile or an image needs at least {_FEWEST_FREQUENCIES} frequencies"
        )
    wavenumber = 2 * WAVENUMBER_PER_HERTZ * frequency
    reach = np.pi / np.median(np.diff(wavenumber))
    ranges = np.linspace(-reach, reach, _SAMPLES_PER_CELL * min(len(frequency), 2000) + 1)
    # The carrier is left out, so that the profiles are smooth enough to interpolate.
    kernel = np.exp(1j * np.outer(ranges, wavenumber - wavenumber.mean())) * _window(wavenumber)
    return ranges, np.asarray(kernel @ np.nan_to_num(values[first]), complex)


def range_profiles(cut: Cut) -> tuple[float, RealArray, dict[str, ComplexArray]]:
    """The angle along the cut, the ranges in metres, and each entry's amplitudes there.

    A range is counted from the origin, away from the radar. If bistatic, it is half the extra path.
    """
    column = int(abs(within_half_turn(cut.angles - cut.look)).argmin())
    ranges, profiles = _profiles(cut, np.array([each[:, column] for each in cut.values.values()]).T)
    return float(cut.angles[column]), ranges, dict(zip(cut.values, profiles.T, strict=True))


@dataclass(frozen=True, eq=False)
class Image:
    """Amplitudes (Y, X) in metres, over x and y for a cone, or over the radius and z for a plane.

    Attributes:
        aperture: the angle in radians that the samples span.
        towards: the unit vector to the radar, in the image's axes.
    """

    x: RealArray
    y: RealArray
    amplitudes: ComplexArray
    aperture: float
    towards: RealArray


def isar_image(cut: Cut, name: str, aperture: float | None = None) -> Image:
    """The image of one entry by back-projection. By default it resolves both axes alike."""
    if cut.incidence is not None:
        raise InputError(f"an ISAR image is of monostatic values; leave out {option('incidence')}")
    if aperture is not None and not 0 < aperture <= math.tau + EDGE:
        raise InputError(f"{option('span')} must be above 0 and at most 360 degrees")
    offsets, first = np.unique(within_half_turn(cut.angles - cut.look).round(9), return_index=True)
    step = float(np.median(np.diff(offsets))) if len(offsets) > 1 else math.inf
    if aperture is None:
        aperture = np.ptp(cut.frequency) / cut.frequency.mean()
        aperture = min(max(aperture, 2 * _FEWEST_ANGLES * step), _WIDEST_APERTURE)
    if (inside := abs(offsets) <= aperture / 2 + EDGE).sum() < _FEWEST_ANGLES:
        raise InputError(f"an image needs at least {_FEWEST_ANGLES} angles within its aperture")
    offsets, columns = offsets[inside], first[inside]
    ranges, profiles = _profiles(cut, cut.values[name][:, columns])
    profiles *= _window(offsets)
    axes = np.array(
        [[1, 0, 0], [0, 1, 0]]
        if cut.is_cone
        else [unit_vectors(np.pi / 2, cut.fixed)[0], [0, 0, 1]]
    )
    looks = cut.directions(cut.look + offsets) @ axes.T
    carrier = 2 * WAVENUMBER_PER_HERTZ * np.unique(cut.frequency).mean()

    def projected(reach: float) -> tuple[RealArray, ComplexArray]:
        axis, image = np.linspace(-reach, reach, _PIXELS + 1), np.zeros((_PIXELS + 1,) * 2, complex)
        for (x, y), profile in zip(looks, profiles.T, strict=True):
            distance = -(x * axis + y * axis[:, None])
            image += np.interp(distance, ranges, profile, 0, 0) * np.exp(1j * carrier * distance)
        return axis, image

    # Beyond these the image repeats, in range and across it.
    reach = min(ranges[-1], np.pi / (2 * WAVENUMBER_PER_HERTZ * cut.frequency.max() * step))
    axis, image = projected(reach)
    visible = abs(image) >= _VISIBLE * abs(image).max()
    extent = abs(axis[visible.any(axis=0) | visible.any(axis=1)]).max() + axis[1] - axis[0]
    axis, image = projected(min(reach, 1.2 * extent))
    towards = cut.directions(np.array([cut.look]))[0] @ axes.T
    return Image(axis, axis, image, float(np.ptp(offsets)), towards)
