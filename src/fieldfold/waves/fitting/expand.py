"""From samples to spherical wave coefficients."""

import numpy as np

from fieldfold.arrays import ComplexArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.canonical import canonical
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.dropouts import without_dropouts
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.fit import Fit, significant_modes
from fieldfold.waves.fitting.grid_fit import exact_fit
from fieldfold.waves.fitting.scattered_fit import ScatteredFit
from fieldfold.waves.grid_transform import GridTransform, exact_modes
from fieldfold.waves.ground import fitted_over_ground, with_evident_ground
from fieldfold.waves.modes import Modes, checked_degree
from fieldfold.waves.radial import to_far_field
from fieldfold.waves.synthesis import spreading

_DEFAULT_TARGET = 1e-5
"""A least-squares fit that chooses its degree stops at this error."""
_WARNING_ERROR = 0.03
"""Above -30 dB, side lobes and cross-polar levels are no longer worth reading."""


def expand(samples: SphereSamples, *, degree: int | None = None) -> Expansion:
    """The spherical wave coefficients of `samples`.

    Equiangular and Gauss-Legendre grids over the whole sphere are analysed exactly. Partial
    spheres, point lists and grids with NaN are fitted by regularised least squares.

    Args:
        degree: the highest n. By default, the last that stands out of the data's noise.

    Raises:
        InputError: if the samples do not resolve `degree`.
    """
    if not isinstance(samples, SphereSamples):
        raise InputError(f"expand takes samples on a sphere, not {type(samples).__name__}")
    samples.require_sound()
    if samples.radius is not None:
        samples.require_complete()
    samples = canonical(without_dropouts(with_evident_ground(samples)))
    held = exact_modes(samples.theta, samples.phi) if samples.is_grid else None
    if held is not None and degree is not None and not samples.medium.has_ground:
        # Nothing has to be decided here, so the residual is not worth a second transform.
        modes = within_grid(held, degree)
        with np.errstate(invalid="ignore"):
            transform = GridTransform(modes, samples.theta, samples.phi)
            coefficients = transform.analysis(samples.e_theta, samples.e_phi)
        if np.isfinite(coefficients[..., modes.span(0)]).all():
            return expansion_of(samples, modes, coefficients, None)
    fit = fit_samples(samples, degree=degree, target=_DEFAULT_TARGET if degree is None else 0)
    if degree is None and held == fit.modes:
        fit = fit.cut(significant_modes(fit, samples.e_theta[0].size))
    if (
        fit.is_coarse
        and (error := max(fit.residual.max(), fit.off_sample_error.max())) > _WARNING_ERROR
    ):
        warn(
            AccuracyWarning,
            "the samples look too coarse for this field: its error may be "
            f"{format_decibels(error)}",
        )
    return expansion_of(samples, fit.modes, fit.coefficients, fit)


def fit_samples(samples: SphereSamples, *, degree: int | None = None, target: float = 0.0) -> Fit:
    """Fit canonical samples: exactly where their grid allows, else to a relative `target`."""

    def fits(samples: SphereSamples) -> list[Fit]:
        if (held := exact_grid_modes(samples)) is None:
            return [ScatteredFit(samples, target).solved(degree).fit]
        modes = held if degree is None else within_grid(held, degree)
        return [exact_fit(samples, held).cut(modes)]

    return fitted_over_ground(samples, fits)[0]


def exact_grid_modes(samples: SphereSamples) -> Modes | None:
    """The modes that a quadrature gives of `samples`; None if they need least squares."""
    with np.errstate(invalid="ignore", over="ignore"):
        is_complete = np.isfinite(samples.e_theta.sum() + samples.e_phi.sum())
    if not is_complete and (np.isinf(samples.e_theta).any() or np.isinf(samples.e_phi).any()):
        raise InputError(
            f"{samples.source or 'the input'}: it holds infinite values; mark a value that was "
            "not measured with NaN"
        )
    return exact_modes(samples.theta, samples.phi) if samples.is_grid and is_complete else None


def within_grid(held: Modes, degree: int) -> Modes:
    """The modes up to `degree`, which a grid that holds the modes `held` must resolve."""
    if checked_degree(degree) > held.degree:
        raise InputError(
            f"this grid resolves degree {held.degree} at most, not {degree}; "
            "lower the degree or sample more finely"
        )
    return held.limited(int(degree))


def expansion_of(
    samples: SphereSamples, modes: Modes, coefficients: ComplexArray, fit: Fit | None
) -> Expansion:
    """The waves of `samples`, from the coefficients of their field at their own radius."""
    if samples.radius is not None:
        k = WAVENUMBER_PER_HERTZ * samples.frequency
        coefficients = to_far_field(coefficients, modes, k * samples.radius)
        coefficients *= 1 / spreading(k, samples.radius)
    known = {}
    if fit is not None:
        error = np.maximum(np.maximum(fit.residual, fit.off_sample_error), 1e-15)
        known = {"error": error, "coverage": fit.coverage}
    return Expansion(
        samples.frequency, coefficients, modes, sample_radius=samples.radius, frame=samples.frame,
        source=samples.source, **samples.meaning,
        **known,  # type: ignore[arg-type]
    )  # fmt: skip
