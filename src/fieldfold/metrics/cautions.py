"""Reasons to doubt a pattern or its figures, each with the class of its warning."""

from dataclasses import dataclass

from fieldfold.errors import AccuracyWarning, CoverageWarning, FieldfoldWarning, warn
from fieldfold.fields.units import format_decibels


@dataclass(frozen=True)
class Caution:
    """A doubt. Those of one `topic` say the same thing, perhaps with other numbers."""

    topic: str
    category: type[FieldfoldWarning]
    message: str

    def warn(self) -> None:
        """Issue it as a warning."""
        warn(self.category, self.message)


TRUNCATED = Caution(
    "truncation",
    CoverageWarning,
    "the near field covered only part of the sphere, so the far field is uncertain, "
    "most of all towards the edge of the data",
)
HIDDEN_PEAK = Caution(
    "peak",
    CoverageWarning,
    "the true peak may lie in a region that was not measured; the figures are those of the "
    "highest lobe within the data",
)

INTERPOLATED_PEAK = Caution(
    "hole",
    CoverageWarning,
    "the peak lies in a hole that was not measured, so its level and direction are interpolated",
)


def poor_data(error: float) -> Caution:
    """The caution for a large relative `error`."""
    return Caution(
        "error",
        AccuracyWarning,
        "the data is coarse or noisy, so the pattern is uncertain by about "
        f"{format_decibels(error)} of its mean level",
    )
