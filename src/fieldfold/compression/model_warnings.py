"""The warnings that come with a new model."""

import numpy as np

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.compression.causes import cause_of_error, where_missing
from fieldfold.compression.coding_problem import CodingProblem
from fieldfold.compression.frequency_fit import bulk_delay
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE
from fieldfold.compression.verification import Verified
from fieldfold.errors import (
    AccuracyWarning,
    CoverageWarning,
    FrequencyGapWarning,
    InputWarning,
    warn,
)
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.coverage import has_area, theta_runs
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_band, format_decibels
from fieldfold.model.contents import describe_gaps
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.waves.grid_transform import is_full_circle

_WARNING_RATIO = 2.0
"""An expected error this many times the tolerance is worth a warning."""
_FEW_AZIMUTHS = 16
"""With more, an array's number of elements seldom happens to be a multiple of theirs."""
_DELAY_STEPS = 16
"""The delay is read from this many of the shortest steps in frequency, which wrap round least."""
_EARLIEST_ARRIVAL = 1.2
"""In units of r / c. With exp(-jkr) taken out, conjugated data seems to arrive early by 2. No
source inside the sphere can be as early as 1."""


def warn_of_limitations(result: Verified, *, is_sweep: bool = False) -> None:
    """Warn of all that makes a model worse than its user would expect."""
    model, problem = result.model, result.problem
    _warn_of_error(model, problem, result.by_solid_angle)
    warn_of_sampling(model, problem.inputs.canonical_samples(), problem.fit.error_in_holes)
    if not is_sweep:  # whose frequencies lie too far apart to show a delay
        warn_of_advance(model)


def _warn_of_error(model: FieldModel, problem: CodingProblem, by_solid_angle: RealArray) -> None:
    """Warn where the error is above the tolerance that was asked for, or the default one."""
    assert model.misfit is not None and model.accuracy is not None
    wanted, frequency = problem.asked or DEFAULT_TOLERANCE, model.frequency
    misfit, expected = model.misfit.error, model.accuracy.error

    def cause(errors: RealArray) -> str:
        return cause_of_error(
            problem.original_fit, problem.inputs, int(np.argmax(errors)), problem.degree
        )

    if model.tolerance > wanted:
        is_above = misfit > wanted
        warn(
            AccuracyWarning,
            f"{_where(frequency, is_above)}the tolerance is the data's own floor, "
            f"{_span(misfit[is_above])}, not the default {format_decibels(wanted)}: "
            f"{cause(misfit)}. Against the true field the error is estimated at "
            f"{_span(expected[is_above])}",
        )
    elif by_solid_angle.max() > wanted:
        warn(
            AccuracyWarning,
            f"{format_decibels(wanted)} holds over the samples, but by solid angle the error is "
            f"{format_decibels(by_solid_angle.max())}: {cause(by_solid_angle)}",
        )
    is_hidden = (expected > _WARNING_RATIO * np.maximum(wanted, by_solid_angle)) & (
        misfit <= wanted
    )
    if is_hidden.any():
        warn(
            AccuracyWarning,
            f"{_where(frequency, is_hidden)}the error against the true field is estimated at "
            f"{_span(expected[is_hidden])}, far above that at the samples: "
            f"{cause(expected * is_hidden)}",
        )


def warn_of_sampling(model: FieldModel, parts: list[SphereSamples], in_holes: RealArray) -> None:
    """Warn of the directions, the polarisation and the frequencies that the samples lack."""
    assert model.accuracy is not None
    coverage, estimate = model.coverage, format_decibels(model.accuracy.worst)
    azimuths = min((len(part.phi) for part in parts if part.is_grid), default=0)
    may_mirror = not all(len(part.phi) > 2 and is_full_circle(part.phi) for part in parts)
    if name := coverage.unmeasured_component:
        warn(
            CoverageWarning,
            f"{name} was not measured, so the model's {name} means nothing, and the whole field's "
            f"error cannot be estimated; that of the other component is about {estimate}",
        )
    elif not all(map(has_area, coverage.polarisations)):
        warn(
            CoverageWarning,
            "the data are cuts, so the error between them cannot be estimated; along them it is "
            f"about {estimate}. Add cuts" + f", or give {option('symmetry')}" * may_mirror,
        )
    elif 0 < azimuths <= _FEW_AZIMUTHS and _may_hide_orders(model, azimuths):
        warn(
            CoverageWarning,
            f"an antenna of this size could have orders that {azimuths} azimuths cannot show, as "
            "a ring or square of elements does. The estimated error assumes that it has none, as "
            "a round horn has; if in doubt, sample phi more finely",
        )
    elif any(len(theta_runs(each)) > 1 for each in coverage.polarisations):
        warn(
            CoverageWarning,
            f"the data leave a gap in theta{where_missing(parts)}, where the model is an "
            "extrapolation that its estimated error does not count",
        )
    if (
        in_holes > _WARNING_RATIO * np.maximum(model.accuracy.error, DEFAULT_TOLERANCE / 2)
    ).any() or (in_holes.max() > _WARNING_RATIO * model.tolerance):
        warn(
            CoverageWarning,
            f"values are missing{where_missing(parts)}, and there the error may reach "
            f"{format_decibels(min(in_holes.max(), 1))}; measure them again",
        )
    if model.gaps:
        warn(FrequencyGapWarning, describe_gaps(model.gaps))


def _may_hide_orders(model: FieldModel, azimuths: int) -> bool:
    """Whether the degrees reach the orders that so many `azimuths` mistake for 0 or 1."""
    waves = model.expansion(model.frequency[-1]).recentred()
    power = waves.modes.power_by_degree(waves.coefficients)[0]
    return bool(
        power[azimuths - 2 :].sum() > max(model.tolerance, DEFAULT_TOLERANCE) ** 2 * power.sum()
    )


def warn_of_advance(model: FieldModel) -> None:
    """Warn of a phase that advances with frequency faster than any source could make it."""
    if len(model.frequency) < 2:
        return
    closest = np.argsort(np.diff(model.frequency), kind="stable")[:_DELAY_STEPS]
    frequency = model.frequency[np.union1d(closest, closest + 1)]
    rows = model.code.coefficients(frequency).reshape(len(frequency), -1)
    advance, radius = -bulk_delay(frequency, rows), model.provenance.sample_radius
    # Whole turns of phase from one frequency to the next cannot be seen.
    period = 1 / np.diff(frequency).min()
    cable = f"a cable of {(period - advance) * 1e9:.3g} ns (or any {period * 1e9:.3g} ns more)"
    if radius is not None and advance > _EARLIEST_ARRIVAL * radius / SPEED_OF_LIGHT:
        warn(
            InputWarning,
            "the phase of this near field advances with frequency, so it looks conjugated: if it "
            f"uses exp(-iwt), give {option('conjugate', True)}. Under this sweep {cable} looks the "
            f"same: take it out with {option('delay')}",
        )
    elif advance > 2 * model.minimum_radius / SPEED_OF_LIGHT + 1 / np.ptp(model.frequency):
        warn(
            InputWarning,
            f"the field seems to arrive {advance * 1e9:.3g} ns before it was sent. Under this "
            f"sweep {cable} looks so, and then the phase between the frequencies is wrong: take "
            f"it out with {option('delay')}. If the data use exp(-iwt), give "
            f"{option('conjugate', True)} instead",
        )


def _where(frequency: RealArray, applies: BoolArray) -> str:
    if applies.all():
        return ""
    return f"at {applies.sum()} of {len(applies)} frequencies ({format_band(frequency[applies])}) "


def _span(errors: RealArray) -> str:
    low, high = format_decibels(errors.min()), format_decibels(errors.max())
    return low if low == high else f"{low} to {high}"
