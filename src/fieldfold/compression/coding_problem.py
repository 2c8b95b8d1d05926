"""The coefficients that every method starts from, and the tolerance that they allow."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.causes import cause_of_error
from fieldfold.compression.inputs import Inputs
from fieldfold.compression.origin import cheapest_origin
from fieldfold.compression.tolerance import (
    DEFAULT_TOLERANCE,
    Budget,
    budget_for,
    default_budget,
    fit_within,
    floors,
    rounded_up,
)
from fieldfold.errors import AccuracyError, InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.samples import Vector
from fieldfold.fields.units import decibels, format_decibels
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.expansion import NO_OFFSET
from fieldfold.waves.fitting.fit import Fit
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.radial import radial_factors, to_far_field
from fieldfold.waves.translation import move_sources
from fieldfold.waves.valid_region import is_enclosed

_FIT_SHARE = 0.3
"""A least-squares fit aims at this share of the tolerance, which leaves 95% of it for coding."""
_CLOSEST_TARGET = 1e-6
"""The last fit before a refusal aims at this, whatever the tolerance. So the floor that the refusal
names is found again when it is asked for."""
_POOR_ERROR, _UNUSABLE_ERROR = 0.1, 0.3
"""No model is worth writing if its error is above -20 dB at every frequency, and above -10 dB at
half of them."""
MAX_RADIAL_FACTOR = 1.3
"""Only where the sphere weights all waves about alike is the far field's error the samples' too."""
_MOVE_SHARE = 0.01
"""The share of the budget that the transform to another origin may take, which is negligible."""
_MAX_EDGE_SHARE = 0.1
"""If more of the squared budget lies in the last two degrees after a move, waves were cut off."""
_TRUNCATION_SHARE = 0.02
"""The last degrees, and the last orders, are dropped while they hold this much squared budget."""


@dataclass(frozen=True, eq=False)
class CodingProblem:
    """The inputs as coefficients of r E exp(+jkr) about `origin`, at `radius` or far away.

    Attributes:
        asked, degree: the tolerance and the degree that were given, if any.
        original_fit: the fit as the samples gave it, before `fit` lost modes or moved.
    """

    inputs: Inputs
    asked: float | None
    degree: int | None
    budget: Budget
    fit: Fit
    original_fit: Fit
    origin: Vector
    radius: float | None

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        asked: float | None,
        degree: int | None,
        origin: Vector | None,
        margin: float = 1.0,
    ) -> "CodingProblem":
        """Fit the inputs. A refusal offers a tolerance `margin` times the tightest one.

        Raises:
            AccuracyError: if the tolerance `asked` is out of reach, or the data allow no model.
        """
        if origin is not None:
            origin = _checked_origin(origin, inputs)
        report("fitting spherical waves")
        target = _FIT_SHARE * (asked or DEFAULT_TOLERANCE)
        fits = inputs.fits(target, degree, origin)
        if asked is None:
            fit = fits[0]
            if _is_unusable(fits):
                cause = cause_of_error(fit, inputs, len(fit.error) - 1, degree)
                raise AccuracyError(f"{inputs.name or 'the input'}: no model can be made: {cause}")
            budget = default_budget(fit)
        else:
            if (found := fit_within(fits, asked)) is None:
                fits = inputs.fits(min(target, _CLOSEST_TARGET), degree, origin)
                if (found := fit_within(fits, asked)) is None:
                    raise _out_of_reach(asked, fits, inputs, degree, margin)
            fit, budget = found, budget_for(found, asked)
        return cls(inputs, asked, degree, budget, fit, fit, origin or NO_OFFSET, inputs.radius)

    @property
    def allowed(self) -> RealArray:
        """The norm of the error that the coefficients may have at each frequency."""
        return self.budget.allowed(self.fit)

    @property
    def tolerance(self) -> RealArray:
        """The relative error that each frequency will have against the input."""
        return np.hypot(self.fit.residual, self.allowed / self.fit.level)


def _is_unusable(fits: list[Fit]) -> bool:
    is_poor = fits[0].error.min() > _POOR_ERROR and np.median(fits[0].error) > _UNUSABLE_ERROR
    return bool(is_poor and floors(fits[-1]).max() > _UNUSABLE_ERROR)


def _out_of_reach(
    asked: float, fits: list[Fit], inputs: Inputs, degree: int | None, margin: float
) -> AccuracyError:
    floor = floors(fits[-1])
    reachable = rounded_up(margin * floor.max())
    cause = cause_of_error(fits[-1], inputs, int(np.argmax(floor)), degree)
    offer = "No tolerance gives a useful model"
    if reachable < 1 and not _is_unusable(fits):
        level = f"{decibels(reachable):.1f}dB"
        offer = (
            f"Leave {option('tolerance')} out for the best model that the data allow. At the "
            f"samples, {format_decibels(reachable)} is reachable: {option('tolerance', level)}"
        )
    return AccuracyError(
        f"{inputs.name or 'the input'}: {format_decibels(asked)} is out of reach: {cause}. {offer}",
        reachable if reachable < 1 else None,
    )


def _checked_origin(origin: Vector, inputs: Inputs) -> Vector:
    point = np.asarray(origin, float)
    if point.shape != (3,) or not (abs(point) < 1e12).all():
        raise InputError("the origin must be three finite numbers: x, y and z in metres")
    if inputs.radius is not None:
        raise InputError(
            f"{option('origin')} is for far fields, and these samples are at a finite radius"
        )
    return float(point[0]), float(point[1]), float(point[2])


def variants(problem: CodingProblem) -> Iterator[CodingProblem]:
    """The problems to code, the cheapest first. Each is the fall-back of the one before."""
    plain = replace(problem, fit=truncated(problem.fit, problem.allowed))
    if (moved := _about_cheaper_origin(plain)) is not None:
        yield moved
    yield plain
    yield problem


def _about_cheaper_origin(problem: CodingProblem) -> CodingProblem | None:
    """The problem about another origin, if that saves bytes."""
    inputs, fit, allowed = problem.inputs, problem.fit, problem.allowed
    k, far = WAVENUMBER_PER_HERTZ * inputs.frequency, fit.coefficients
    # Outside partial data the coefficients describe nothing, so their centre means nothing.
    if any(problem.origin) or not is_enclosed(fit.coverage, inputs.medium):
        return None
    if fit.modes.degree > MAX_DEGREE / 2:
        return None
    if inputs.radius is not None:
        if abs(radial_factors(fit.modes.degree, k[:1] * inputs.radius)).max() > MAX_RADIAL_FACTOR:
            return None
        far = to_far_field(far, fit.modes, k * inputs.radius)
    better = cheapest_origin(far, fit.modes, k, allowed)
    if better is None:
        return None
    degree = fit.modes.degree + 2
    modes = Modes(degree, degree if better[:2].any() else fit.modes.order)
    accuracy = _MOVE_SHARE * float((allowed / fit.level).min())
    moved = move_sources(far, fit.modes, k, -better, modes, accuracy=accuracy)
    fit = replace(fit, modes=modes, coefficients=moved)
    if (fit.mode_power @ (modes.n > degree - 2) > _MAX_EDGE_SHARE * allowed**2).any():
        return None
    fit = truncated(fit, allowed)
    x, y, z = map(float, better)
    return replace(problem, fit=fit, origin=(x, y, z), radius=None)


def truncated(fit: Fit, allowed: RealArray) -> Fit:
    """The fit without the last degrees and orders, as far as they hold little of the budget."""
    spare = _TRUNCATION_SHARE * allowed[:, None] ** 2
    fit = replace(fit)  # a copy, so that the original does not keep `mode_power` in memory

    def needed(power: RealArray) -> int:
        return int((np.cumsum(power[:, ::-1], axis=1) > spare).any(axis=0).sum())

    degree = max(1, needed(fit.modes.sum_by_degree(fit.mode_power)))
    order = max(1, needed(fit.modes.sum_by_order(fit.mode_power))) - 1
    return fit.cut(Modes(degree, min(degree, order)))
