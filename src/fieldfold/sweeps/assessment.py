"""What a sweep's method makes of the solves so far."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Assessment:
    """Where a sweep stands.

    Attributes:
        estimate: the worst relative error of interpolation that is expected in the band.
        wanted: the frequencies to solve next; none once the tolerance is met.
        build: makes the model of the present solves: `Verified`, or an array's `ArrayModel`.
    """

    estimate: float
    wanted: list[float]
    build: Callable[[], Any]
