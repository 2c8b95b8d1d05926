"""Why data allows no lower error, in words that name the remedy."""

import numpy as np

from fieldfold.compression.inputs import Inputs
from fieldfold.compression.outliers import find_outliers
from fieldfold.compression.tolerance import TIGHTEST_TOLERANCE
from fieldfold.fields.meaning import Kind
from fieldfold.fields.sample_angles import azimuths_in_degrees
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.parameters import option
from fieldfold.waves.fitting.fit import Fit
from fieldfold.waves.ground import is_underground

_DEAD_RING_POWER = 1e-3
"""In power. A field's own null is seldom this deep all along a ring, and at every frequency."""


def cause_of_error(fit: Fit, inputs: Inputs, worst: int, degree: int | None) -> str:
    """What limits `fit` at the frequency of index `worst`. `degree` is the one that was given."""
    residual, error = fit.residual[worst], max(fit.off_sample_error[worst], fit.error[worst])
    if max(residual, error) < TIGHTEST_TOLERANCE:
        return "that is beyond the precision of a .fold file"
    waves = f"at {format_frequency(inputs.frequency[worst])}, waves up to degree {fit.modes.degree}"
    if fit.modes.order < fit.modes.degree:
        waves += f" and order {fit.modes.order}"
    found = f"{waves} leave {format_decibels(residual)} of the field"
    is_hidden = error > 2 * max(residual, fit.area_residual[worst])
    if is_hidden:
        found = f"{waves} may be off by {format_decibels(min(error, 1))} between the samples"
    for part in inputs.parts:
        if isinstance(part, SphereSamples) and (
            symptom := azimuths_in_degrees(part.phi, is_grid=part.is_grid)
        ):
            return f"{symptom} ({found})"
    samples = inputs.canonical_samples()
    if (ring := next(filter(None, map(dead_ring, samples)), None)) is not None:
        return (
            f"the ring at theta = {ring:g} degrees is silent, as if its probe were dead ({found}); "
            "mark its values with NaN"
        )
    if outliers := _outliers(fit, inputs, worst, degree):
        return f"{outliers} ({found}); mark such a value with NaN, or measure it again"
    if degree is not None and fit.is_truncated:
        return f"{found}; raise {option('degree')} or leave it out"
    if is_hidden and fit.error_in_holes[worst] > 2 * error:
        return f"values are missing{where_missing(samples)} ({found}); measure them again"
    # Aliasing grows with frequency, so it cannot be the cause where the top of the band is clean.
    if not is_hidden and (not fit.is_coarse or fit.residual[-1] < residual / 2):
        return f"{found}, which looks like noise or rounding in the data"
    if inputs.quantity.kind is Kind.PROBE_SIGNAL:
        return (
            f"the highest degrees are not empty ({found}), from errors of the range such as drift "
            "and reflections, or because the sampling is too coarse"
        )
    if inputs.medium.has_ground:
        return (
            f"over ground the field changes too fast for these samples ({found}); sample theta "
            "more finely, most of all near the horizon"
        )
    return (
        f"the sampling is too coarse and the field is aliased ({found}); sample more finely, or "
        f"give {option('origin')} for the far field of an antenna that sits away from the origin"
    )


def _outliers(fit: Fit, inputs: Inputs, index: int, degree: int | None) -> str | None:
    """The words for a few wrong samples, if they cause the residual at the frequency of `index`."""
    if (fitted := inputs.as_fitted(fit, index)) is None:
        return None
    samples, coefficients = fitted
    if not (places := find_outliers(samples, fit.modes, coefficients, degree)):
        return None
    theta, phi = (np.degrees(angles[places[0]]) for angles in samples.directions())
    where = (
        f"at {format_frequency(samples.frequency[0])}, theta = {theta:g} and phi = {phi:g} degrees"
    )
    if len(places) == 1:
        return f"one sample, {where}, is an outlier that causes most of the residual"
    return f"{len(places)} samples are outliers that cause most of the residual, the worst {where}"


def dead_ring(samples: SphereSamples) -> float | None:
    """The theta, in degrees, of a ring or half ring that is far weaker than both its neighbours."""
    if not samples.is_grid or len(samples.theta) < 3 or len(samples.phi) < 4:
        return None
    power = np.nan_to_num(abs(samples.e_theta) ** 2 + abs(samples.e_phi) ** 2, nan=np.inf)
    for half in np.array_split(power, 2, axis=2):
        rings = half.mean(axis=2)
        beside = np.minimum(rings[:, :-2], rings[:, 2:])
        is_dead = ((rings[:, 1:-1] < _DEAD_RING_POWER * beside) & np.isfinite(beside)).all(axis=0)
        # A field that is odd about the equator has an exact null there.
        is_dead &= is_underground(samples.theta[1:-1]) | is_underground(np.pi - samples.theta[1:-1])
        if is_dead.any():
            return float(samples.theta_deg[1 + np.argmax(is_dead)])
    return None


def where_missing(samples: list[SphereSamples]) -> str:
    """Like " at theta = 45 degrees", for values that are missing from a few rings of a grid."""
    rings = {
        float(theta)
        for part in samples
        if part.is_grid
        for theta in part.theta_deg[~part.measured.all(axis=(0, 1, 3))]
    }
    listed = ", ".join(f"{theta:g}" for theta in sorted(rings))
    return f" at theta = {listed} degrees" if 0 < len(rings) <= 4 else ""
