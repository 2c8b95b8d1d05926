"""From a code to a model whose errors have been measured from its own bytes."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import RealArray, spread_indices
from fieldfold.compression.coding_problem import CodingProblem
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, rounded_up
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import has_area
from fieldfold.model.contents import Code
from fieldfold.model.error_curve import stored_errors
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.valid_region import is_enclosed

_WORST_TOLERANCE = 0.99
"""A file's tolerance must be below 1."""
_RADIUS_FREQUENCIES = 4
"""The sources' radius is searched at a few frequencies only, to save time."""


@dataclass(frozen=True, eq=False)
class Verified:
    """A model of a problem as its bytes decode, with its relative errors (F,) against the input."""

    model: FieldModel
    problem: CodingProblem
    by_samples: RealArray
    by_solid_angle: RealArray

    @property
    def excess(self) -> tuple[float, float]:
        """By how much the errors exceed the budget: over the samples, and then by solid angle."""
        budget = self.problem.budget
        ratios = self.by_samples / budget.by_samples, self.by_solid_angle / budget.by_solid_angle
        return max(float(ratios[0].max()), 1), max(float(ratios[1].max()), 1)


def unverified_model(problem: CodingProblem, code: Code, method: str) -> FieldModel:
    """A model good for measuring against the inputs; `verified` sets its errors and radius."""
    inputs, tolerance = problem.inputs, problem.asked or DEFAULT_TOLERANCE
    return FieldModel(
        code, tolerance, tolerance, inputs.radius or 1.0, inputs.provenance(method),
        problem.origin, problem.radius, problem.fit.coverage, frame=inputs.parts[0].frame,
        quantity=inputs.quantity, medium=inputs.medium, powers=inputs.powers,
    )  # fmt: skip


def coding_errors(model: FieldModel, problem: CodingProblem) -> RealArray:
    """The relative error (F,) of the code against the fit, by solid angle over its coverage."""
    fit = problem.fit
    difference = model.code.coefficients(model.frequency)
    difference -= fit.coefficients
    return np.sqrt(covered_power(difference, fit.modes, fit.coverage)) / fit.area_level


def verified(model: FieldModel, problem: CodingProblem) -> Verified:
    """Decode the model from its bytes, measure its errors and estimate that against the truth."""
    fit = problem.fit
    model = FieldModel.from_bytes(model.to_bytes())
    by_samples, by_solid_angle = problem.inputs.errors(model)
    # The samples also show what a move of the origin has cost, which the code does not.
    coding = np.maximum(
        coding_errors(model, problem) ** 2, by_solid_angle**2 - fit.area_residual**2
    )
    model = with_errors(model, by_samples, np.sqrt(fit.error**2 + coding))
    model = replace(model, tolerance=stated_tolerance(problem.asked, model.error))
    model = replace(model, minimum_radius=minimum_radius(model))
    return Verified(model, problem, by_samples, by_solid_angle)


def stated_tolerance(asked: float | None, error: float) -> float:
    """The tolerance that was asked for, or else the default one or the data's own floor."""
    if asked is None and error > DEFAULT_TOLERANCE:
        return min(rounded_up(error), _WORST_TOLERANCE)
    return asked or DEFAULT_TOLERANCE


def with_errors(
    model: FieldModel, misfits: RealArray, estimates: RealArray, *, band_mean: float | None = None
) -> FieldModel:
    """The model with its errors (F,) against the input and the truth, as its file will hold them.

    Its `estimated_error` is the worst estimate, or the `band_mean` of a recovery. It has none if a
    polarisation or all but some cuts were not measured.
    """
    estimates = stored_errors(np.maximum(estimates, 1e-16).astype(np.float32).astype(float))
    is_estimated = all(map(has_area, model.coverage.polarisations))
    return replace(
        model,
        error=float(misfits.max()),
        errors=stored_errors(misfits),
        estimated_errors=estimates,
        estimated_error=(band_mean or float(estimates.max())) if is_estimated else None,
        is_estimate_band_mean=band_mean is not None,
    )


def minimum_radius(model: FieldModel) -> float:
    """The sources' radius as the top octave shows it; lower frequencies blur it."""
    low, high = model.band
    picks = model.frequency[model.frequency >= max(low, high / 2)]
    picks = picks[spread_indices(len(picks), _RADIUS_FREQUENCIES)]
    expansion = replace(model.expansion(picks), source_radius=None)
    radius = expansion.minimum_radius
    if not is_enclosed(model.coverage, model.medium):
        # Part of a pattern can be matched by far smaller sources, with large currents that cancel,
        # so the spectrum's decay proves nothing. The degree that the fit needed is a better guide.
        radius = max(radius, model.degree / (WAVENUMBER_PER_HERTZ * high))
    return min(radius, model.provenance.sample_radius or np.inf)
