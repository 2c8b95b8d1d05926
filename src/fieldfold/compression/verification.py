"""From a code to a model whose errors have been measured from its own bytes."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.draft import Draft
from fieldfold.compression.source_radius import minimum_radius
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, rounded_up
from fieldfold.fields.region import has_area
from fieldfold.model.contents import Code
from fieldfold.model.error_curve import stored_errors
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.covered_power import covered_power

_WORST_TOLERANCE = 0.99
"""A file's tolerance must be below 1."""


@dataclass(frozen=True, eq=False)
class Verified:
    """A model of a draft as its bytes decode, with its relative errors (F,) against the input."""

    model: FieldModel
    draft: Draft
    by_samples: RealArray
    by_solid_angle: RealArray

    @property
    def excess(self) -> tuple[float, float]:
        """By how much the errors exceed the budget: over the samples, and then by solid angle."""
        budget = self.draft.budget
        ratios = self.by_samples / budget.by_samples, self.by_solid_angle / budget.by_solid_angle
        return max(float(ratios[0].max()), 1), max(float(ratios[1].max()), 1)


def unverified_model(draft: Draft, code: Code, method: str) -> FieldModel:
    """A model good for measuring against the inputs; `verified` sets its errors and radius."""
    inputs, tolerance = draft.inputs, draft.asked or DEFAULT_TOLERANCE
    return FieldModel(
        code, tolerance, tolerance, inputs.radius or 1.0, inputs.provenance(method),
        draft.origin, draft.radius, draft.fit.coverage, frame=inputs.parts[0].frame,
        quantity=inputs.quantity, medium=inputs.medium,
    )  # fmt: skip


def coding_errors(model: FieldModel, draft: Draft) -> RealArray:
    """The relative error (F,) of the code against the fit, by solid angle over its coverage."""
    fit = draft.fit
    difference = model.code.coefficients(model.frequency)
    difference -= fit.coefficients
    return np.sqrt(covered_power(difference, fit.modes, fit.coverage)) / fit.area_level


def verified(model: FieldModel, draft: Draft) -> Verified:
    """Decode the model from its bytes, measure its errors and estimate that against the truth."""
    fit = draft.fit
    model = FieldModel.from_bytes(model.to_bytes())
    by_samples, by_solid_angle = draft.inputs.errors(model)
    # The samples also show what a move of the origin has cost, which the code does not.
    coding = np.maximum(coding_errors(model, draft) ** 2, by_solid_angle**2 - fit.area_residual**2)
    model = with_errors(model, by_samples, np.sqrt(fit.error**2 + coding))
    if draft.asked is None and model.error > DEFAULT_TOLERANCE:
        model = replace(model, tolerance=min(rounded_up(model.error), _WORST_TOLERANCE))
    model = replace(model, minimum_radius=minimum_radius(model))
    return Verified(model, draft, by_samples, by_solid_angle)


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
