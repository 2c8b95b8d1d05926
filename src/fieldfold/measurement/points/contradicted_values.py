"""Single values that the rest of a scan contradicts: a receiver's dropout, or a mistyped position.

Gaussian noise would spread such a value over the whole pattern, and the estimate would not show it.
"""

import numpy as np

from fieldfold.arrays import BoolArray
from fieldfold.errors import InputWarning, warn
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.units import format_frequency
from fieldfold.inference.linear_fit import LinearFit

_LEAST_SURPRISE = 16.0
"""A leave-one-out error's square over its variance. Gaussian noise passes this once in 10^7."""
_LEAST_SHARE = 0.05
"""Of all the surprise. The noise of measured scans has long tails, which hold less than this."""
_GROSS_ERROR = 0.3
"""Of the value or its prediction: 3 dB or 17 degrees. In a measured beam, a smaller error may well
stand far above the noise, and such values are still needed."""
_SUSPECTS = 40
"""So many of the largest residuals are tested."""
MAX_OUTLIERS = 10
"""At one frequency. More are a fault of the scan as a whole, and count as its noise."""


def find_outlier(fit: LinearFit) -> int | None:
    """The row of the value that the others contradict most, if they clearly do."""
    suspects = np.argsort(-abs(fit.residual))[:_SUSPECTS]
    held_out = fit.held_out(suspects)
    surprise = abs(held_out.error) ** 2 / held_out.variance
    values = fit.values[suspects]
    size = np.maximum(abs(values), abs(values - held_out.error))
    surprise[abs(held_out.error) < _GROSS_ERROR * size] = 0
    if surprise.max() < max(_LEAST_SURPRISE, _LEAST_SHARE * len(fit.values)):
        return None
    return int(suspects[np.argmax(surprise)])


def warn_of_outliers(scan: PointSamples, is_outlier: BoolArray) -> None:
    """Say which of the values (F, K) were left out."""
    if is_outlier.any():
        index, row = np.argwhere(is_outlier)[0]
        x, y, z = scan.position[row]
        warn(
            InputWarning,
            f"{scan.source or 'the scan'}: values that the others contradict are left out: "
            f"{is_outlier.sum():,}, like that at ({x:.4g}, {y:.4g}, {z:.4g}) m and "
            f"{format_frequency(scan.frequency[index])}; check their levels and positions",
        )
