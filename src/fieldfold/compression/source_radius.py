"""The radius of a model's minimum sphere, as far as its field shows it."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import spread_indices
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.valid_region import is_enclosed


def minimum_radius(model: FieldModel) -> float:
    """The sources' radius as the top octave shows it; lower frequencies blur it."""
    low, high = model.band
    picks = model.frequency[model.frequency >= max(low, high / 2)]
    picks = picks[spread_indices(len(picks), 4)]
    expansion = replace(model.expansion(picks), source_radius=None)
    radius = expansion.minimum_radius
    if not is_enclosed(model.coverage, model.medium):
        # Part of a pattern can be matched by far smaller sources, with large currents that cancel,
        # so the spectrum's decay proves nothing. The degree that the fit needed is a better guide.
        radius = max(radius, model.degree / (WAVENUMBER_PER_HERTZ * high))
    return min(radius, model.provenance.sample_radius or np.inf)
