"""Which priors suit a scan at one frequency. Lengths are in wavelengths, and the peak is 1.

The beam process is fitted first. If it predicts the samples poorly, its evidence (the marginal
likelihood) is compared with that of point sources and of plane waves. Each entry of `PRIORS` then
reads the outcome, and proposes a prior or None. The limits here were chosen by trial on the scans
of benchmarks/accuracy/planar_fill.py.
"""

from collections.abc import Callable
from dataclasses import dataclass

from fieldfold.inference.prior import Prior, Samples
from fieldfold.measurement.planar.priors import beam_fit
from fieldfold.measurement.planar.priors.back_propagation import BackPropagation
from fieldfold.measurement.planar.priors.beam_process import Beam
from fieldfold.measurement.planar.priors.compact_sources import CompactSources
from fieldfold.measurement.planar.priors.emitters import Emitters
from fieldfold.measurement.planar.priors.focused_sources import FocusedSources
from fieldfold.measurement.planar.priors.plane_waves import PlaneWaves
from fieldfold.measurement.planar.priors.proposal import (
    SCREENING_SAMPLES,
    Kind,
    PlanarPrior,
    ScanSurvey,
)
from fieldfold.measurement.planar.priors.round_aperture import Rings
from fieldfold.measurement.planar.priors.separable import Separable

PRIORS: dict[str, Callable[[ScanSurvey], PlanarPrior | None]] = {
    "compact sources": CompactSources.propose,
    "rings": Rings.propose,
    "emitters": Emitters.propose,
    "separable": Separable.propose,
    "focused sources": FocusedSources.propose,
    "plane waves": PlaneWaves.propose,
}
"""The priors besides the beam. They are tried in this order, and see the errors of earlier ones."""

MOST_DENSE = 1100
"""Up to this many samples, their whole covariance is factorised. Larger scans are tiled."""
_DECISIVE, _OVERWHELMING = 0.5, 3.5
"""Leads in log evidence per sample. A decisive lead rules the other kind of field out. An
overwhelming one of the beam over one plane of sources saves trying several planes."""
_CONTEST_UPDATES = 4
"""A rival has thousands of variances. With many more updates, it would win on any field."""
_MOSTLY_NOISE = 0.6
"""If white noise is this fraction of the held-out power, a freer prior would only fit the noise."""
_WIDEST_APERTURE = 60.0
"""The cost of an aperture's priors grows with the scan's width, so they are tried up to this."""


@dataclass(frozen=True, eq=False)
class Selection:
    """The beam, whether it is among the priors in use, and the other priors by name."""

    beam: Beam
    uses_beam: bool
    others: dict[str, PlanarPrior]

    @property
    def priors(self) -> dict[str, Prior]:
        """All the priors in use, by name."""
        return {"beam": self.beam, **self.others} if self.uses_beam else {**self.others}

    def adapt(self, ratio: float, samples: Samples) -> "Selection":
        """The same priors, brought up to date with `samples` at `ratio` times the frequency."""
        beam = beam_fit.adapt(self.beam, ratio, samples) if self.uses_beam else self.beam
        others = {name: prior.adapt(ratio, samples, beam) for name, prior in self.others.items()}
        return Selection(beam, self.uses_beam, others)


def select_priors(samples: Samples, height: float | None) -> Selection:
    """Learn the priors that suit `samples`. `height` is a hint at the distance of the sources."""
    image = BackPropagation(samples.points, samples.values)
    is_large = len(samples) > MOST_DENSE
    beam = beam_fit.beam_of_large_scan(samples) if is_large else beam_fit.rough_beam(samples)
    survey = ScanSurvey(samples, height, image, image.sharpest_distance(), beam)
    survey.kinds = {"beam", "large"} if is_large else _classify(survey)
    others = {name: prior for name, propose in PRIORS.items() if (prior := propose(survey))}
    return Selection(survey.beam, "beam" in survey.kinds or not others, others)


def _classify(survey: ScanSurvey) -> set[Kind]:
    """The kinds of field that the samples leave possible. A beam among them is also completed."""
    samples = survey.samples
    kinds: set[Kind] = {"beam"}
    error = survey.errors["beam"] = survey.beam.held_out_error(samples)
    if not survey.predicts_well("beam"):
        lead, rival = _best_rival(survey)
        if lead <= -_DECISIVE:
            return {rival}
        if survey.beam.floor > _MOSTLY_NOISE * error**2 * samples.power:
            return kinds
        if lead < _DECISIVE:
            kinds.add(rival)
    survey.beam = beam_fit.complete(survey.beam, samples)
    survey.errors["beam"] = survey.beam.held_out_error(samples)
    return kinds | {"aperture"} if survey.image.width <= _WIDEST_APERTURE else kinds


def _best_rival(survey: ScanSurvey) -> tuple[float, Kind]:
    """The beam's lead in log evidence per sample over the likelier rival, and that rival's kind."""
    few = survey.samples.subset(SCREENING_SAMPLES)
    beam_evidence = survey.beam.condition(few).evidence

    def lead(rival: PlaneWaves | FocusedSources, updates: int = _CONTEST_UPDATES) -> float:
        return (beam_evidence - rival.update(few, updates).condition(few).evidence) / len(few)

    waves = lead(PlaneWaves.uniform(survey.samples))
    rough, distance = min(
        (lead(FocusedSources.on_plane(survey.image, distance, few), _CONTEST_UPDATES - 1), distance)
        for distance in survey.distances
    )
    if rough > _OVERWHELMING:
        return waves, "waves"
    if (sources := lead(FocusedSources.in_volume(survey.image, distance, few))) < _DECISIVE:
        survey.distance = distance
    return (sources, "sources") if sources <= waves else (waves, "waves")
