"""One component at one frequency, patch by patch. Lengths are in wavelengths.

A small scan is one patch. A large one is cut into overlapping patches, which use the models
learned from the whole scan; a patch that those predict poorly learns its own.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.numerics.tiles import Tile, tiles
from fieldfold.planar.estimate import Estimate, Model, Samples, combined, estimate_of
from fieldfold.planar.learning import MOST_DENSE, learn
from fieldfold.progress import report

_CORE, _SIZE = 260, 440
_GOOD_ENOUGH = 1e-5
"""A patch whose held-out power is below this part of the scan's mean power is left alone."""
_MOST_FUTILE = 2


@dataclass(frozen=True, eq=False)
class Patch:
    """A tile, the models that serve it, and their estimate. The models are for values / `scale`."""

    tile: Tile
    models: dict[str, Model]
    scale: float
    estimate: Estimate

    @property
    def held_out_power(self) -> float:
        """The mean squared held-out error of the patch's own samples."""
        return float(np.mean(abs(self.estimate.held_out_error[self.tile.core]) ** 2))


def _patch(
    tile: Tile, models: dict[str, Model], scale: float, samples: Samples, targets: RealArray
) -> Patch:
    own = _scaled(samples[tile.samples], scale)
    found = combined([estimate_of(each, own, targets[tile.targets]) for each in models.values()])
    estimate = Estimate(
        scale * found.mean, scale**2 * found.variance,
        scale * found.held_out_error, scale**2 * found.held_out_variance,
    )  # fmt: skip
    return Patch(tile, models, scale, estimate)


def _scaled(samples: Samples, scale: float) -> Samples:
    return replace(samples, values=samples.values / scale)


def patches(
    samples: Samples, targets: RealArray, models: dict[str, Model], height: float | None, stage: str
) -> list[Patch]:
    """Estimates that cover `targets`, from the whole scan's `models` or from better local ones."""
    size = _SIZE if len(samples) > MOST_DENSE else MOST_DENSE
    found, layout = [], tiles(samples.points, targets, core=_CORE, size=size)
    if len(layout) == 1:
        return [_patch(layout[0], models, 1.0, samples, targets)]
    for number, tile in enumerate(layout):
        report(f"{stage}, patch {number + 1} of {len(layout)}")
        found.append(_patch(tile, models, 1.0, samples, targets))
    powers = np.array([patch.held_out_power for patch in found])
    enough = max(
        _GOOD_ENOUGH * np.mean(abs(samples.values) ** 2), 0.003 * powers.sum() / len(found)
    )
    futile = 0
    for number in np.argsort(-powers):
        if powers[number] <= enough or futile == _MOST_FUTILE:
            break
        report(f"{stage}, learning patch {number + 1} on its own")
        tile = layout[number]
        if (scale := float(abs(samples.values[tile.samples]).max())) == 0:
            continue
        own = learn(_scaled(samples[tile.samples], scale), height, quick=True)
        local = _patch(tile, own, scale, samples, targets)
        futile = 0 if local.held_out_power < 0.7 * powers[number] else futile + 1
        found[number] = min(found[number], local, key=lambda patch: patch.held_out_power)
    return found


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
