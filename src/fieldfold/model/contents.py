"""What a model consists of, and so what a `.fold` file holds."""

from dataclasses import dataclass, field

from fieldfold.arrays import RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.meaning import Meaning
from fieldfold.fields.results.source_map import SourceMap
from fieldfold.fields.samples import Frame, Vector
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.model.arrays.beam_code import BeamCode
from fieldfold.model.low_rank import LowRankCode
from fieldfold.model.thresholded import ThresholdedCode
from fieldfold.version import __version__
from fieldfold.waves.expansion import NO_OFFSET

Code = LowRankCode | ThresholdedCode | BeamCode


@dataclass(frozen=True)
class Provenance:
    """Where a model came from.

    Attributes:
        source: the names of the input files.
        values: how many complex numbers the input held.
        sample_radius: the input's radius in metres; None for a far field.
        version: the release of fieldfold that made the model.
    """

    method: str
    source: str = ""
    values: int = 0
    sample_radius: float | None = None
    version: str = __version__


@dataclass(frozen=True)
class FrequencyGap:
    """A range of frequencies, in Hz, where the relative error off the samples may reach `error`."""

    low: float
    high: float
    error: float

    def __str__(self) -> str:
        return " to ".join(format_frequency(end, digits=6) for end in (self.low, self.high))


def merged_gaps(gaps: list[FrequencyGap]) -> tuple[FrequencyGap, ...]:
    """The gaps in ascending order, with those that overlap joined."""
    merged: list[FrequencyGap] = []
    for low, high, error in sorted((gap.low, gap.high, gap.error) for gap in gaps):
        if merged and low < merged[-1].high:
            last = merged.pop()
            low, high, error = last.low, max(high, last.high), max(error, last.error)
        merged.append(FrequencyGap(float(low), float(high), float(error)))
    return tuple(merged)


def describe_gaps(gaps: list[FrequencyGap] | tuple[FrequencyGap, ...]) -> str:
    """The warning for frequencies that the data does not pin down."""
    places = ", ".join(map(str, gaps[:3])) + f" and {len(gaps) - 3} more" * (len(gaps) > 3)
    return (
        f"the data's frequencies do not pin the field down from {places}: between them the error "
        f"may reach {format_decibels(max(gap.error for gap in gaps))}; add frequencies there"
    )


@dataclass(frozen=True, eq=False)
class Contents(Meaning):
    """The attributes of a `FieldModel`, which describes them."""

    code: Code = field(repr=False)
    tolerance: float
    error: float
    minimum_radius: float
    provenance: Provenance
    origin: Vector = NO_OFFSET
    reference_radius: float | None = None
    coverage: Coverage = field(default=Coverage(), repr=False)
    gaps: tuple[FrequencyGap, ...] = ()
    frame: Frame = field(default=Frame(), repr=False)
    estimated_error: float | None = None
    sweep_history: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    errors: RealArray | None = field(default=None, kw_only=True, repr=False)
    estimated_errors: RealArray | None = field(default=None, kw_only=True, repr=False)
    is_estimate_band_mean: bool = field(default=False, kw_only=True, repr=False)
    source_map: SourceMap | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.match_powers(self.code.frequency)
