"""One component at one frequency, patch by patch. Lengths are in wavelengths.

A small scan is one patch. A large one is cut into overlapping patches, which use the models
learned from the whole scan. A patch that those predict poorly adds plane waves of its own. No
patch costs more than a fixed amount, so the time is linear in the samples.
"""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.measurement.planar.fill.component_samples import Samples
from fieldfold.measurement.planar.fill.prediction import Estimate, Model, combined, estimate_of
from fieldfold.measurement.planar.fill.prior_selection import MOST_DENSE
from fieldfold.measurement.planar.priors.plane_waves import PlaneWaves
from fieldfold.numerics.threads import for_each
from fieldfold.numerics.tiles import Tile, tiles
from fieldfold.progress import report

_CORE, _SIZE = 260, 440
_GOOD_ENOUGH = 1e-6
"""A patch whose held-out power is below this part of the scan's mean power is left alone."""
_UPDATES = 6


@dataclass(frozen=True, eq=False)
class Patch:
    """A tile, the models that serve it, and their estimate."""

    tile: Tile
    models: dict[str, Model]
    estimate: Estimate


def patches(
    samples: Samples, targets: RealArray, models: dict[str, Model], stage: str
) -> list[Patch]:
    """Estimates that cover `targets`, from the whole scan's `models` and perhaps local ones."""
    size = _SIZE if len(samples) > MOST_DENSE else MOST_DENSE
    layout = tiles(samples.points, targets, core=_CORE, size=size)
    enough = _GOOD_ENOUGH * np.mean(abs(samples.values) ** 2)
    found: dict[int, Patch] = {}

    def estimate(number: int) -> None:
        if len(layout) > 1:
            report(f"{stage}, patch {number + 1} of {len(layout)}")
        tile, used = layout[number], dict(models)
        own, wanted = samples[tile.samples], targets[tile.targets]
        estimates = [estimate_of(each, own, wanted) for each in models.values()]
        missed = combined(estimates).held_out_error[tile.core]
        if len(layout) > 1 and np.mean(abs(missed) ** 2) > enough:
            used["local plane waves"] = local = PlaneWaves.even(own).learned(own, _UPDATES)
            estimates.append(estimate_of(local, own, wanted))
        found[number] = Patch(tile, used, combined(estimates))

    for_each(estimate, range(len(layout)))
    return [found[number] for number in range(len(layout))]


def assembled(found: list[Patch], samples: Samples, target_count: int) -> Estimate:
    """The estimate for the whole scan."""
    whole = Estimate(
        np.empty(target_count, complex), np.empty(target_count),
        np.empty(len(samples), complex), np.empty(len(samples)),
    )  # fmt: skip
    for patch in found:
        tile, own = patch.tile, patch.estimate
        whole.mean[tile.targets], whole.variance[tile.targets] = own.mean, own.variance
        whole.held_out_error[tile.samples[tile.core]] = own.held_out_error[tile.core]
        whole.held_out_variance[tile.samples[tile.core]] = own.held_out_variance[tile.core]
    return whole
