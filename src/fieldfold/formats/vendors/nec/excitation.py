"""What drives a NEC model: voltage sources, a plane wave or a small current element."""

from dataclasses import dataclass

Card = list[float]
"""The four whole numbers and the six real ones of a card, as the listing repeats them."""

VOLTAGE_TYPES, CURRENT_TYPE = (0, 5), 4
"""Values of an EX card's first number. The others, 1 to 3, are plane waves."""
_SENSES = {1: "linear", 2: "right-hand", 3: "left-hand"}


@dataclass(frozen=True)
class VoltageSources:
    """The sources of one group of EX cards, each as the tag and the segment that its card names."""

    segments: tuple[tuple[int, int], ...] = ()

    remark = ""

    def describe(self) -> str:
        """Its name in a list of data sets."""
        names = [f"tag {tag} segment {segment}" for tag, segment in self.segments[:3]]
        return f"fed at {' and '.join(names)}{' and more' * (len(self.segments) > 3)}"


@dataclass(frozen=True)
class PlaneWave:
    """A wave of 1 V/m that comes from (theta, phi), with its field turned by eta from theta-hat.

    The angles are in degrees. `sense` is 1 for linear, 2 for right-hand and 3 for left-hand.
    """

    theta: float
    phi: float
    eta: float
    sense: int
    axial_ratio: float

    remark = "the field is the scattered part, for a plane wave of 1 V/m"

    @classmethod
    def of(cls, card: Card, number: int) -> "PlaneWave":
        """The wave with this number, from 0, of those that an EX card steps through."""
        along_phi, along_theta = divmod(number, max(1, int(card[1])))
        theta, phi = card[4] + along_theta * card[7], card[5] + along_phi * card[8]
        return cls(round(theta, 9), round(phi, 9), card[6], int(card[0]), card[9])

    def describe(self) -> str:
        """Its name in a list of data sets."""
        return (
            f"{_SENSES[self.sense]} plane wave from theta: {self.theta:g} deg, "
            f"phi: {self.phi:g} deg, eta: {self.eta:g} deg"
        )


@dataclass(frozen=True)
class CurrentElement:
    """A Hertzian dipole beside the structure: its position in metres and its two angles."""

    position: tuple[float, ...]
    angles: tuple[float, ...]

    remark = "the field is the scattered part only: NEC leaves out that of the current source"

    def describe(self) -> str:
        """Its name in a list of data sets."""
        return f"current source at ({', '.join(f'{value:g}' for value in self.position)}) m"


Excitation = VoltageSources | PlaneWave | CurrentElement


def excitation_of(group: list[Card]) -> Excitation:
    """What a group of EX cards sets up. Its last card decides the type."""
    if not group or (last := group[-1])[0] in VOLTAGE_TYPES:
        segments: list[tuple[int, int]] = []
        for card in group:
            is_voltage = card[0] in VOLTAGE_TYPES
            segments = [*segments, (int(card[1]), int(card[2]))] if is_voltage else []
        return VoltageSources(tuple(segments))
    if last[0] in _SENSES:
        return PlaneWave.of(last, 0)
    return CurrentElement(tuple(last[4:7]), tuple(last[7:9]))


def wave_count(card: Card) -> int:
    """How many plane waves an EX card steps through."""
    return max(1, int(card[1])) * max(1, int(card[2]))
