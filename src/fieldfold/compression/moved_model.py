"""The model of an antenna after it is turned or shifted."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fieldfold.compression.compress import compress
from fieldfold.errors import AccuracyError, FieldfoldWarning, FrequencyGapWarning, warn
from fieldfold.fields.units import format_decibels
from fieldfold.model.contents import describe_gaps
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.expansion import Expansion

_MAX_HALVINGS = 5
"""Of the frequency step. Each may double the frequencies, so this bounds the work at 32 times."""
MIDPOINT_MARGIN = 1.5
"""The coder spends the whole tolerance at the fitted frequencies, so midpoints need some slack."""


def moved_model(model: FieldModel, moved: Callable[[Expansion], Expansion]) -> FieldModel:
    """A model of the moved antenna that follows the old one between its frequencies too."""
    waves = moved(model.expansion())
    with warnings.catch_warnings():
        # The gaps that matter are the old model's: the new one is measured against it there.
        warnings.simplefilter("ignore", FieldfoldWarning)
        for _ in range(_MAX_HALVINGS + 1):
            recoded, frequency = compress(waves, model.tolerance), waves.frequency
            between = (frequency[1:] + frequency[:-1]) / 2
            if not len(between):
                break
            errors = recoded.expansion(between).errors_against(moved(model.expansion(between)))
            if errors.max() <= MIDPOINT_MARGIN * model.tolerance:
                break
            added = between[errors > model.tolerance]
            waves = moved(model.expansion(np.union1d(frequency, added)))
        else:
            raise AccuracyError(
                f"between its frequencies the moved model is off by {format_decibels(errors.max())}"
                "; write .sph or samples instead"
            )
    if model.gaps:
        warn(FrequencyGapWarning, describe_gaps(model.gaps))
    return replace(
        recoded,
        gaps=model.gaps,
        minimum_radius=max(recoded.minimum_radius, waves.minimum_radius),
        provenance=replace(recoded.provenance, source=model.provenance.source),
    )
