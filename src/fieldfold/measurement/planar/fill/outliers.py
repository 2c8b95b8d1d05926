"""A sample that its neighbours contradict, as a slipped probe or a range change leaves."""

import numpy as np

from fieldfold.measurement.planar.fill.prediction import Estimate

_WILD = 20.0
"""Over the 90% quantile of the squared standardised errors. Sound scans stay below about 10."""
_LEAST_ERROR, _LEAST_SHARE = 0.02, 0.05
"""To matter, its error is at least this part of the peak, and this part of the held-out power."""


def wild_sample(estimate: Estimate) -> int | None:
    """The index of the sample that is far beyond its held-out variance, if any; the peak is 1."""
    squares = abs(estimate.held_out_error) ** 2
    scores = squares / estimate.held_out_variance
    worst = int(np.argmax(scores))
    matters = squares[worst] > max(_LEAST_ERROR**2, _LEAST_SHARE * squares.sum())
    return worst if matters and scores[worst] > _WILD * np.quantile(scores, 0.9) else None
