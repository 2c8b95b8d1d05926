"""From a scan to a learnt prior: the choice of a start, and what to try if it fails.

The cloud of `location` is rough, most of all close to a large antenna. So it is asked what is wrong
with a scan only once the sources have failed to predict the values.
"""

import math
from collections.abc import Sequence

import numpy as np

from fieldfold.arrays import BoolArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.measurement.points import scan_checks
from fieldfold.measurement.points.coupling import Receiver
from fieldfold.measurement.points.learning import LatticePrior, Learner
from fieldfold.measurement.points.source_regions import Lattice
from fieldfold.measurement.points.starts import (
    Start,
    find_antenna,
    first_lattices,
    interior,
    side_of,
)
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.probes.probe import Probe

_HELD_SHARE, _MAX_HELD = 0.15, 300
"""So many of the positions are kept from the learning, to test it. The final fit has them all."""
_SURFACE_PITCH, _SURFACE_POINTS = 0.4, 250
"""In wavelengths. A small surface gets a finer pitch and so many points, which costs little."""
_TRUSTED_GAIN = 2.0
"""A cloud that predicts the values by less than this (9 dB) is not the only start that is tried."""
_POOR_PREDICTION = 0.1
"""If held-out values are predicted to worse than -20 dB, the scan is searched for a fault."""


def learn_sources(
    scan: PointSamples,
    surfaces: Sequence[Surface],
    probe: Probe | None,
    cell: float | None,
    seed: int,
) -> Learner:
    """The finished learning. Its scan lacks any positions that lay inside the antenna."""
    report("finding the antenna")
    wavelength = SPEED_OF_LIGHT / float(scan.frequency[-1])
    side = side_of(scan, wavelength)
    location = find_antenna(scan, side)
    tried: list[tuple[float, Learner]] = []

    def succeeds(scan: PointSamples, starts: Sequence[Start]) -> bool:
        if starts:
            learner = _learnt(scan, starts, probe, seed)
            tried.append((learner.prediction_errors[0], learner))
        return any(error < _POOR_PREDICTION for error, _ in tried)

    if surfaces:
        area = sum(surface.area for surface in surfaces)
        pitch = cell or min(_SURFACE_PITCH * wavelength, math.sqrt(area / _SURFACE_POINTS))
        scan_checks.check_surfaces(scan, surfaces, pitch)
        is_sound = succeeds(scan, [(Lattice.on_surfaces(surfaces, pitch), None)])
    else:
        is_sound = succeeds(scan, first_lattices(scan, location, side, wavelength))
        if side is None and (not is_sound or location.gain < _TRUSTED_GAIN):
            is_sound = succeeds(scan, first_lattices(scan, interior(scan), None, wavelength))
    if not is_sound:
        scan_checks.check_conventions(scan, location, side)
        outside = scan if surfaces or side else scan_checks.outside_antenna(scan, location)
        if outside is not scan:
            tried.clear()
            succeeds(
                outside, first_lattices(outside, find_antenna(outside, None), None, wavelength)
            )
    if not tried:
        raise InputError(
            "its values fit no antenna of a size that can be recovered; check the positions and "
            f"the frequencies, measure more densely, or give {option('surface')}"
        )
    scan_checks.warn_of_width(scan)
    return max((learner for _, learner in tried), key=lambda learner: learner.evidence)


def _learnt(scan: PointSamples, starts: Sequence[Start], probe: Probe | None, seed: int) -> Learner:
    """The start of highest evidence, learnt to the end."""
    only = scan_checks.only_polarisation(scan)
    receiver, held, learners = Receiver(scan, probe), _held_out(scan, seed), []
    for lattice, is_allowed in starts:
        prior = LatticePrior(receiver, lattice if only is None else lattice.along(only))
        learners.append(learner := Learner(prior, held, is_allowed, seed))
        if len(lattice.steps) == 2:
            learner.start_from_image()
        for _ in range(len(starts)):
            learner.run_round()
    best = max(learners, key=lambda each: each.evidence)
    best.finish()
    return best


def _held_out(scan: PointSamples, seed: int) -> BoolArray:
    """(K,) the values of a random share of the positions."""
    places, place = np.unique(scan.position, axis=0, return_inverse=True)
    count = min(max(round(_HELD_SHARE * len(places)), 1), _MAX_HELD)
    return np.isin(place, np.random.default_rng(seed).permutation(len(places))[:count])
