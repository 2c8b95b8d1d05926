"""What a sweep's method makes of the solves so far."""

from collections.abc import Callable
from dataclasses import dataclass

from fieldfold.model.field_model import FieldModel


@dataclass(frozen=True, eq=False)
class Verdict:
    """Where a sweep stands.

    Attributes:
        estimate: the worst relative error of interpolation that is expected in the band.
        wanted: the frequencies to solve next; none once the tolerance is met.
        build: makes the unverified model of the present solves. Call it once.
    """

    estimate: float
    wanted: list[float]
    build: Callable[[], FieldModel]
