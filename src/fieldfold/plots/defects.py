"""What can still be drawn of samples that a reader could not make into a complex field."""

from dataclasses import dataclass, replace

from fieldfold.fields import caveats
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
_BY_WORDS = {
    "whose scale depends": Trust(False, True, True, "the levels are not calibrated"),
    "lacks the component": Trust(True, True, False, "only the level of one component is shown"),
    "radar cross section": _LEVELS,
    "no phase for e_theta": _LEVELS,
    "no phase for e_phi": _LEVELS,
}


def trust_in(data: SphereSamples | PlaneSamples | Expansion) -> Trust:
    """From what the reader stated. Of a defect that is not known here, the least is shown."""
    if not (defect := getattr(data, "defect", None)):
        trust = _SOUND
    elif isinstance(data, PlaneSamples) and "no phase for e_" in defect:
        trust = _LEVELS
    else:
        trust = next((each for words, each in _BY_WORDS.items() if words in defect), _TOTAL)
    return replace(trust, scale=trust.scale and caveats.is_calibrated(data.notes))
