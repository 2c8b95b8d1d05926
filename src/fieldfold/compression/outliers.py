"""Finding the few wrong samples that spoil a fit. This only explains an error: no model changes.

The sample with the largest residual is left out and the rest are fitted again, until no residual
stands out. A beam that is too narrow for the grid also leaves its residual in a few samples. But
those lie side by side, or the field that remains without them is not resolved either.
"""

import warnings
from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import FieldfoldError, FieldfoldWarning
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.waves.fitting.estimation import estimated_fits
from fieldfold.waves.ground import is_underground
from fieldfold.waves.modes import Modes
from fieldfold.waves.synthesis import transform_at

_MOST_OUTLIERS = 5
"""Each costs a fit of one frequency, and more than these are a fault of another kind."""
_LEAST_SHARE = 0.03
"""Of the squared residual. A fit spreads up to three quarters of a wrong value's residual over
other samples, so each of `_MOST_OUTLIERS` equal ones still holds this much."""
_ABOVE_NOISE = 3.0
"""The largest of N residuals of noise holds under ln(N) / N of their sum. An outlier holds at least
this many times as much."""
_REMAINDER = 0.25
"""Without the outliers, at most this share of the squared residual may remain."""
_RESOLVED = 0.1
"""Without the outliers, the error of the fit must be below this (-20 dB)."""
_COARSE_ERROR = 0.2
"""If the sampling limits that fit, its error must also be below this share of the first residual.
In trials, arrays with a barely aliased beam kept 0.7 or more, and wrong samples under 0.1."""
_NEIGHBOURS = 2.0
"""In mean spacings of the samples. On an equiangular grid it takes in the diagonal neighbours."""
_REFIT_TARGET = 0.01
"""A further fit aims at this share of the first residual, so that a beam's flanks show in it."""


def find_outliers(
    samples: SphereSamples, modes: Modes, coefficients: ComplexArray, degree: int | None
) -> list[int]:
    """The places in `samples.directions()` of the values that cause most of the residual.

    The `samples` are canonical and have one frequency, and `coefficients` is their fit. `degree` is
    the one that was given, if any. The worst sample comes first, and the list is often empty.
    """
    squares = _squared_residuals(samples, modes, coefficients)
    if not _stands_out(squares):
        return []
    first, outward = squares.sum(), unit_vectors(*samples.directions())[0]
    reach = _NEIGHBOURS * np.sqrt(4 * np.pi / len(squares))
    field = np.array([samples.e_theta, samples.e_phi], order="C")
    residual = np.sqrt(first / np.nansum(abs(field) ** 2))
    found: list[int] = []
    while len(found) < _MOST_OUTLIERS:
        place = int(np.argmax(squares))
        if (np.linalg.norm(outward[found] - outward[place], axis=-1) < reach).any():
            break
        found.append(place)
        field.reshape(2, -1)[:, place] = np.nan
        rest = replace(samples, e_theta=field[0], e_phi=field[1])
        try:
            with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
                fit = estimated_fits(rest, degree=degree, target=_REFIT_TARGET * residual)[-1]
        except FieldfoldError:  # too little is left to fit
            break
        squares = _squared_residuals(rest, fit.modes, fit.coefficients)
        if not _stands_out(squares) or squares.sum() < _REFIT_TARGET**2 * first:
            limit = min(_RESOLVED, _COARSE_ERROR * residual) if fit.is_coarse else _RESOLVED
            return found if squares.sum() < _REMAINDER * first and fit.error[0] < limit else []
    return []


def _squared_residuals(
    samples: SphereSamples, modes: Modes, coefficients: ComplexArray
) -> RealArray:
    """At each of `samples.directions()`, over both components; 0 where there is no value."""
    fitted = np.array(transform_at(modes, Positions.of(samples)).synthesis(coefficients))
    squares = np.nansum(abs(fitted - [samples.e_theta, samples.e_phi]) ** 2, axis=0).ravel()
    if samples.medium.has_ground:
        squares[is_underground(samples.directions()[0])] = 0
    return squares


def _stands_out(squares: RealArray) -> bool:
    count = max(2, int(np.count_nonzero(squares)))
    share = max(_LEAST_SHARE, _ABOVE_NOISE * np.log(count) / count)
    return bool(squares.max() > share * squares.sum())
