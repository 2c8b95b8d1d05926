"""What a sweep's method makes of the solves so far."""

from collections.abc import Callable
from dataclasses import dataclass

from fieldfold.compression.verification import Verified


@dataclass(frozen=True, eq=False)
class Assessment:
    """Where a sweep stands.

    Attributes:
        estimate: the worst relative error of interpolation that is expected in the band.
        wanted: the frequencies to solve next; none once the tolerance is met.
        build: makes the model of the present solves.
    """

    estimate: float
    wanted: list[float]
    build: Callable[[], Verified]
