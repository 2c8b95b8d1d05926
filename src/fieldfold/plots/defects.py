"""What can still be drawn of samples that a reader could not make into a complex field."""

from dataclasses import dataclass, replace

from fieldfold.fields.meaning import Fault
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.waves.expansion import Expansion


@dataclass(frozen=True)
class Trust:
    """Which properties of samples are as they seem. The total level's shape always is.

    Attributes:
        scale: the levels are absolute.
        components: each stored component has its own level.
        phase: each stored component has its own phase.
        shown: the start of a warning.
    """

    scale: bool
    components: bool
    phase: bool
    shown: str = ""

    @property
    def any_basis(self) -> bool:
        """Whether the components can be turned into others."""
        return self.components and self.phase


_SOUND = Trust(True, True, True)
_LEVELS = Trust(True, True, False, "only levels are shown")
_TOTAL = Trust(True, False, False, "only the total level is shown")
_BY_FAULT = {
    None: _SOUND,
    Fault.UNKNOWN_SCALE: Trust(False, True, True, "the levels are not calibrated"),
    Fault.ONE_COMPONENT: Trust(True, True, False, "only the level of one component is shown"),
    Fault.CROSS_SECTION: _LEVELS,
    Fault.NO_PHASE: _LEVELS,
}


def trust_in(data: SphereSamples | PlaneSamples | Expansion) -> Trust:
    """From what the reader stated. Of a fault that is not known here, the least is shown."""
    trust = _BY_FAULT.get(None if isinstance(data, Expansion) else data.fault, _TOTAL)
    return replace(trust, scale=trust.scale and data.quantity.is_calibrated)
