"""The entries of a matrix or a vector, mixed into the channels that are expanded one by one."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.targets.scatter_samples import mixed


class Channels:
    """A rotation of the entries that were `measured`: four of a matrix, or two of a vector.

    A whole matrix becomes its trace, its skew part, tt - pp and tp + pt. The first two do not
    change when the radar turns about its line of sight. The second is zero if the target is
    reciprocal, so it costs few bytes, and it is never forced to zero.
    """

    def __init__(self, measured: tuple[bool, ...]) -> None:
        self.measured = measured
        self.weights: RealArray = np.eye(len(measured))[list(measured)]
        if measured == (True,) * 4:
            rows = [[1, 0, 0, 1], [0, 1, -1, 0], [1, 0, 0, -1], [0, 1, 1, 0]]
            self.weights = np.array(rows) / np.sqrt(2)

    def __len__(self) -> int:
        return len(self.weights)

    def from_entries(self, entries: ComplexArray) -> ComplexArray:
        """From (B, entries, ...) to (B, channels, ...)."""
        return mixed(self.weights, entries, 1)

    def to_entries(self, channels: ComplexArray) -> ComplexArray:
        """The inverse of `from_entries`, with NaN in the entries that were not measured."""
        flat = self.weights.T @ channels.reshape(len(channels), len(self), -1)
        flat[:, ~np.array(self.measured)] = complex(np.nan, np.nan)
        return flat.reshape(len(channels), -1, *channels.shape[2:])
