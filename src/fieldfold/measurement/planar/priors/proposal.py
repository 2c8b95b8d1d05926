"""What a planar prior is, and what is known of a scan before priors are proposed for it.

Lengths are in wavelengths, and the samples peak at 1. The limits and the counts of updates in this
folder trade time against error. Unless a reason is given, they were chosen by trial on the scans of
benchmarks/accuracy/planar_fill.py.
"""

from dataclasses import dataclass, field
from typing import Literal, Protocol

from fieldfold.inference.prior import Prior, Samples
from fieldfold.measurement.planar.priors.back_propagation import BackPropagation
from fieldfold.measurement.planar.priors.beam_process import Beam

_WELL_PREDICTED = 0.04
"""If one prior's held-out error is below this (-28 dB), none that would replace it is fitted."""
LEARNING_SAMPLES = 600
"""Priors are learned from at most this many samples, since the cost grows with their cube."""
SCREENING_SAMPLES = 160
"""This many samples are enough to compare the evidence of rough priors."""

Kind = Literal["beam", "aperture", "sources", "waves", "large"]
"""One beam; one beam, on a scan that is small and clean enough to show the antenna's shape;
separate sources; plane waves; or a scan with too many samples to tell."""


class PlanarPrior(Prior, Protocol):
    """A prior that can follow a scan from one frequency to the next."""

    def adapt(self, ratio: float, samples: Samples, beam: Beam) -> "PlanarPrior":
        """The prior for `samples` at `ratio` times the frequency, where the beam is `beam`."""


@dataclass(eq=False)
class ScanSurvey:
    """One component of a scan at one frequency. Each prior's `propose` reads this.

    Attributes:
        height: that of the scan over the antenna's front, if it is known.
        image: the samples, taken back towards the sources.
        distance: the best guess at how far behind the scan the sources lie.
        beam: the beam process that fits best, whether or not it fits well.
        kinds: what the field may be.
        errors: the relative held-out errors of the priors tried so far, or estimates of them.
    """

    samples: Samples
    height: float | None
    image: BackPropagation
    distance: float
    beam: Beam
    kinds: set[Kind] = field(default_factory=set)
    errors: dict[str, float] = field(default_factory=dict)

    @property
    def distances(self) -> list[float]:
        """The distances at which to look for sources."""
        return [self.distance, self.height] if self.height else [self.distance]

    def predicts_well(self, name: str) -> bool:
        """Whether the prior of that name was tried, and leaves no need for a rival."""
        return self.errors.get(name, 1) <= _WELL_PREDICTED
