"""The radius of a model's minimum sphere, as far as its field shows it."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import spread_indices
from fieldfold.model.field_model import FieldModel


def minimum_radius(model: FieldModel) -> float:
    """The sources' radius as the top octave shows it; lower frequencies blur it."""
    low, high = model.band
    picks = model.frequency[model.frequency >= max(low, high / 2)]
    picks = picks[spread_indices(len(picks), 4)]
    expansion = replace(model.expansion(picks), source_radius=None)
    return min(expansion.minimum_radius, model.provenance.sample_radius or np.inf)
