"""From a code to a model whose error has been measured from its own bytes."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import spread_indices
from fieldfold.compression.draft import Draft
from fieldfold.compression.frequency_fit import bulk_delay
from fieldfold.compression.inputs import Inputs
from fieldfold.compression.tolerance import rounded_up
from fieldfold.errors import AccuracyError, FrequencyGapWarning, InputWarning, warn
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.units import format_decibels
from fieldfold.model.contents import Code, describe_gaps
from fieldfold.model.field_model import FieldModel


def unverified_model(draft: Draft, code: Code, method: str) -> FieldModel:
    """A model good for measuring against the inputs; `verified` sets its error and radius."""
    inputs = draft.inputs
    return FieldModel(
        code, draft.tolerance, draft.tolerance, inputs.radius or 1.0, inputs.provenance(method),
        draft.origin, draft.radius, draft.fit.coverage, frame=inputs.parts[0].frame,
        quantity=inputs.quantity, medium=inputs.medium,
    )  # fmt: skip


def verified(model: FieldModel, inputs: Inputs) -> FieldModel:
    """The model as its bytes decode, with the error that it then has.

    Raises:
        AccuracyError: if that is above its tolerance.
    """
    model = replace(model, minimum_radius=_minimum_radius(model, inputs.radius))
    model = FieldModel.from_bytes(model.to_bytes())
    model = replace(model, error=float(inputs.errors(model).max()))
    if not model.error <= (tolerance := model.tolerance):
        reachable = rounded_up(1.1 * model.error)
        raise AccuracyError(
            f"{inputs.name or 'the input'}: {format_decibels(tolerance)} is out of reach: the best "
            f"model found has an error of {format_decibels(model.error)}, as the samples disagree "
            f"with one another. {format_decibels(reachable)} should be reachable",
            reachable,
        )
    _warn_of_doubts(model, inputs.radius)
    return model


def _minimum_radius(model: FieldModel, sample_radius: float | None) -> float:
    """The sources' radius as the top octave shows it; lower frequencies blur it."""
    low, high = model.band
    picks = model.frequency[model.frequency >= max(low, high / 2)]
    picks = picks[spread_indices(len(picks), 4)]
    expansion = replace(model.expansion(picks), source_radius=None)
    return min(expansion.minimum_radius, sample_radius or np.inf)


def _delay(model: FieldModel) -> float:
    """The delay that the data shows where its frequencies lie closest."""
    if len(model.frequency) < 2:
        return 0.0
    closest = np.argsort(np.diff(model.frequency), kind="stable")[:16]
    frequency = model.frequency[np.union1d(closest, closest + 1)]
    return bulk_delay(frequency, model.code.coefficients(frequency).reshape(len(frequency), -1))


def _warn_of_doubts(model: FieldModel, radius: float | None) -> None:
    if model.gaps:
        warn(FrequencyGapWarning, describe_gaps(model.gaps))
    # With exp(-jkr) taken out, conjugated data seems to arrive 2 r / c early. No source inside
    # the sphere can be as early as r / c.
    if (
        radius is not None
        and model.estimated_error is None
        and _delay(model) < -1.2 * radius / SPEED_OF_LIGHT
    ):
        warn(
            InputWarning,
            "the phase of this near field advances with frequency, so it looks conjugated: if it "
            "uses exp(-iwt), give --conjugate. A long cable under a coarse sweep looks the same",
        )
