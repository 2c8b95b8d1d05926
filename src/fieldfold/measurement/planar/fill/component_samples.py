"""The samples of one component at one frequency, as the default method sees them."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray

FOLDS = 3


@dataclass(frozen=True, eq=False)
class Samples:
    """Measured values, at points in wavelengths, in a random order, each in a random `fold`."""

    points: RealArray
    values: ComplexArray
    fold: IntArray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: IntArray | slice) -> "Samples":
        return Samples(self.points[index], self.values[index], self.fold[index])

    @property
    def spacing(self) -> float:
        """The side of the area that one sample stands for."""
        return float(np.sqrt(np.prod(np.ptp(self.points, axis=0)) / len(self)))

    def few(self, count: int) -> "Samples":
        """At most `count` of them: half the strongest, half the first of the rest."""
        priority = np.arange(len(self))
        priority[np.argsort(-abs(self.values))[: count // 2]] = -1
        return self[np.sort(np.argsort(priority, kind="stable")[:count])]

    def relative(self, errors: ComplexArray) -> float:
        """The norm of `errors` at the samples, over that of the values."""
        return float(np.linalg.norm(errors) / np.linalg.norm(self.values))
