"""Holes among samples that are too small for a coverage to record, and that a fit fills in."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.fields.directions import list_spacing, unit_vectors
from fieldfold.fields.samples import SphereSamples

_GRID_STEPS = 1.2
"""One missing node leaves a direction one step from the nearest sample, which is still no hole."""
_LIST_SPACINGS = 1.5
"""Among random directions, one place in a thousand is this far from the nearest."""


@dataclass(frozen=True, eq=False)
class SmallHoles:
    """The holes in canonical `samples` at the frequency at `index`."""

    samples: SphereSamples
    index: int

    def hold(self, theta: float, phi: float) -> bool:
        """Whether a direction lies much further from the nearest sample than is usual."""
        samples = self.samples
        known = np.isfinite(samples.e_theta[self.index] + samples.e_phi[self.index]).ravel()
        measured = [angles[known] for angles in samples.directions()]
        if samples.is_grid:
            down, around = (np.median(np.diff(axis)) for axis in (samples.theta, samples.phi))
            usual = _GRID_STEPS * float(max(down, around * math.sin(theta)))
        else:
            usual = _LIST_SPACINGS * list_spacing(*measured)
        nearest = (unit_vectors(*measured)[0] @ unit_vectors(theta, phi)[0]).max(initial=-1)
        return bool(nearest < math.cos(min(usual, math.pi)))
