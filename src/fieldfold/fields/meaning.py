"""What a field's values stand for. Code decides by these types, and never by a sentence."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, Self

from fieldfold.arrays import RealArray
from fieldfold.display import Displayed
from fieldfold.errors import InputError
from fieldfold.fields.interpretation import Interpretation
from fieldfold.fields.powers import Powers


class Kind(Enum):
    """The physical quantity behind the numbers."""

    FIELD = "field"
    """In volts, or in V/m at a radius."""
    GAIN = "gain"
    """The field that a file's gains stand for, with 4 pi W put in."""
    PROBE_SIGNAL = "probe signal"
    SCATTERING_AMPLITUDE = "scattering amplitude"


@dataclass(frozen=True)
class Quantity:
    """What the values are, and how much of them means something.

    Attributes:
        is_calibrated: whether the levels are absolute. Those of probe signals never are.
        has_phase: whether each component has its own phase.
        has_time_convention: whether the file stated that its time factor is exp(+jwt).
    """

    kind: Kind = Kind.FIELD
    is_calibrated: bool = True
    has_phase: bool = True
    has_time_convention: bool = True

    def __post_init__(self) -> None:
        if self.kind is Kind.PROBE_SIGNAL:
            object.__setattr__(self, "is_calibrated", False)

    @property
    def is_gain(self) -> bool:
        """Whether the values are the field that a file's gains stand for."""
        return self.kind is Kind.GAIN

    def probe_corrected(self) -> "Quantity":
        """Give the quantity that probe signals become after probe correction.

        Returns:
            An uncalibrated field, if this is a probe signal. Any other quantity is returned
            unchanged.

        Examples:
            >>> import fieldfold as ff
            >>> corrected = ff.Quantity(ff.Kind.PROBE_SIGNAL).probe_corrected()
            >>> corrected.kind.value, corrected.is_calibrated
            ('field', False)
        """
        return replace(self, kind=Kind.FIELD) if self.kind is Kind.PROBE_SIGNAL else self

    @classmethod
    def of_parts(cls, parts: Iterable["Quantity"]) -> "Quantity":
        """Combine the quantities of several data sets that are joined into one.

        Args:
            parts: the quantity of each data set.

        Returns:
            A `Quantity` with only the properties that all the parts have.

        Examples:
            >>> import fieldfold as ff
            >>> ff.Quantity.of_parts([ff.Quantity(), ff.Quantity(has_phase=False)]).has_phase
            False
        """
        each = list(parts)
        kinds = {part.kind for part in each}
        mixed = Kind.PROBE_SIGNAL if Kind.PROBE_SIGNAL in kinds else Kind.FIELD
        return cls(
            each[0].kind if len(kinds) == 1 else mixed,
            all(part.is_calibrated for part in each),
            all(part.has_phase for part in each),
            all(part.has_time_convention for part in each),
        )


class Medium(Enum):
    """What surrounds the antenna. A ground fills z < 0, where the field is zero."""

    FREE_SPACE = "free space"
    PERFECT_GROUND = "perfect"
    REAL_GROUND = "real"

    @property
    def has_ground(self) -> bool:
        """Whether only the upper half space exists."""
        return self is not Medium.FREE_SPACE


class Caveat(Enum):
    """The facts that files keep of a quantity and a medium: a bit for each, and its sentence."""

    UNCALIBRATED = 1, "its levels are not calibrated"
    PROBE_SIGNALS = 2, "the values are probe signals, with no calibration of level or phase"
    GAINS = 4, "it gives gains, which were scaled to an input power of 4 pi W"
    OVER_GROUND = 8, "it is over ground: only the upper half space exists"
    NO_CONVENTION = (
        16,
        "the original does not state its time convention; exp(-iwt) needs the conjugate option",
    )
    PERFECT_GROUND = 32, "the ground is a perfect conductor"

    def __init__(self, bit: int, sentence: str) -> None:
        self.bit, self.sentence = bit, sentence


def meaning_of(caveats: Iterable[Caveat]) -> dict[str, Any]:
    """The `quantity` and `medium` that `caveats` describe, as arguments for a constructor."""
    given = set(caveats)
    kind = Kind.GAIN if Caveat.GAINS in given else Kind.FIELD
    quantity = Quantity(
        Kind.PROBE_SIGNAL if Caveat.PROBE_SIGNALS in given else kind,
        is_calibrated=Caveat.UNCALIBRATED not in given,
        has_time_convention=Caveat.NO_CONVENTION not in given,
    )
    medium = Medium.FREE_SPACE
    if Caveat.OVER_GROUND in given:
        medium = Medium.PERFECT_GROUND if Caveat.PERFECT_GROUND in given else Medium.REAL_GROUND
    return {"quantity": quantity, "medium": medium}


def caveats_in(bits: int) -> list[Caveat]:
    """The caveats of a number that a file stores. Bits that are not known here are passed over."""
    return [caveat for caveat in Caveat if bits & caveat.bit]


_NOT_GIVEN: Any = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Meaning(Displayed):
    """What samples, coefficients and models all say about their values.

    Attributes:
        quantity, medium: by default, a calibrated field in free space.
        powers: what fed the antenna, from which its gain follows; None if that is not known.
        notes: remarks for people, which `info` shows. Those on the quantity and the medium are
            derived from them.
    """

    quantity: Quantity = field(default=_NOT_GIVEN, repr=False)
    medium: Medium = field(default=_NOT_GIVEN, repr=False)
    powers: Powers | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # Programs written for release 0.1.0 hand the caveats on as `notes=other.notes`.
        handed_on = meaning_of(caveat for caveat in Caveat if caveat.sentence in self.notes)
        for name, value in handed_on.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)
        object.__setattr__(self, "medium", Medium(self.medium))
        derived = {caveat.sentence for caveat in Caveat}
        remarks = [note for note in self.notes if note not in derived]
        object.__setattr__(self, "notes", (*remarks, *(each.sentence for each in self.caveats)))

    def match_powers(self, frequency: RealArray) -> None:
        """While the object is being made, keep only the powers at its own frequencies."""
        if not isinstance(self.powers, Powers | None):
            raise InputError(f"powers must be a Powers or None, not {type(self.powers).__name__}")
        object.__setattr__(self, "powers", self.powers and self.powers.matched_to(frequency))

    @property
    def meaning(self) -> dict[str, Any]:
        """The `quantity`, `medium` and `powers`, as arguments for what is made from the values."""
        return {"quantity": self.quantity, "medium": self.medium, "powers": self.powers}

    @property
    def caveats(self) -> list[Caveat]:
        """How these values differ from a calibrated field in free space."""
        quantity, is_signal = self.quantity, self.quantity.kind is Kind.PROBE_SIGNAL
        applies = {
            Caveat.UNCALIBRATED: not (quantity.is_calibrated or is_signal),
            Caveat.PROBE_SIGNALS: is_signal,
            Caveat.GAINS: quantity.kind is Kind.GAIN,
            Caveat.OVER_GROUND: self.medium.has_ground,
            Caveat.NO_CONVENTION: not quantity.has_time_convention,
            Caveat.PERFECT_GROUND: self.medium is Medium.PERFECT_GROUND,
        }
        return [caveat for caveat in Caveat if applies[caveat]]

    @property
    def caveat_bits(self) -> int:
        """The caveats as files store them."""
        return sum(caveat.bit for caveat in self.caveats)


class Fault(Enum):
    """Why samples are no complex field in absolute units."""

    NO_PHASE = auto()
    """Each stored component has its own level."""
    TOTAL_LEVEL_ONLY = auto()
    """There is no phase, and only the sum of the components' powers means something."""
    CROSS_SECTION = auto()
    ONE_COMPONENT = auto()
    """E_theta holds the level of one polarisation that is neither theta nor phi; E_phi is NaN."""
    UNKNOWN_SCALE = auto()
    POSITIONS_ONLY = auto()
    OTHER = auto()

    @property
    def lacks_phase(self) -> bool:
        """Whether the levels are sound, and only the phase is missing."""
        return self in (
            Fault.NO_PHASE, Fault.TOTAL_LEVEL_ONLY, Fault.ONE_COMPONENT, Fault.CROSS_SECTION
        )  # fmt: skip


class Defect(str):
    """A sentence that describes a `fault` and its remedy."""

    fault: Fault

    def __new__(cls, sentence: str, fault: Fault = Fault.OTHER) -> Self:
        defect = super().__new__(cls, sentence)
        defect.fault = fault
        return defect


@dataclass(frozen=True, eq=False, kw_only=True)
class SampleMeaning(Meaning):
    """The meaning of samples, which unlike coefficients may fall short of a complex field.

    Attributes:
        defect: why the values can be described but not used, with the remedy. `fault` is its type.
        interpretations: for a table, how each caption and column was taken.
    """

    defect: str | None = None
    interpretations: tuple[Interpretation, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fault is not None and self.fault.lacks_phase:
            kind = Kind.SCATTERING_AMPLITUDE if self.fault is Fault.CROSS_SECTION else None
            quantity = replace(self.quantity, kind=kind or self.quantity.kind, has_phase=False)
            object.__setattr__(self, "quantity", quantity)
        elif not (self.defect or self.quantity.has_phase):
            defect = Defect("it has no phase; export that too", Fault.NO_PHASE)
            object.__setattr__(self, "defect", defect)

    @property
    def fault(self) -> Fault | None:
        """What is wrong with the values; None if they are a complex field."""
        return getattr(self.defect, "fault", Fault.OTHER) if self.defect else None
