"""The halo: weak currents in the space round a surface, for sources that it does not enclose."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import RealArray
from fieldfold.inference.posterior import GaussianPosterior
from fieldfold.inference.sparse_bayesian import update_variances
from fieldfold.measurement.surfaces.channels import Channel
from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.measurement.surfaces.radiation_matrix import SourcePoints

# A wider or denser halo explains more, but takes more values and time. These were chosen by trial.
_REACHES, _POWERS = (1.3, 3.5), (0.8, 0.2)
"""Two layers, with their reach in wavelengths: for errors of shape, and for mounts and cables."""
_COUNTS = (200, 1800)
"""A layer has one point for each patch of a third of a wavelength, kept within about this range."""
_DRAWS = 32
"""Random vectors for each estimate of a mean power, whose error is then about 1 / sqrt(32)."""
_NEIGHBOURS = 10
"""The update of a point's variance is pooled over this many nearest points."""


def random_halo(
    patches: Patches, wavelength: float, radius: float | None, seed: int
) -> SourcePoints:
    """Random points and axes, as strong in all as the surface's, and well inside `radius`."""
    random, cells = np.random.default_rng(seed), 9 * patches.area.sum() / wavelength**2
    count = 2 * int(max(np.clip(cells, *_COUNTS), cells / 3))
    reach, power = (np.repeat(values, count // 2) for values in (_REACHES, _POWERS))
    anchors = random.choice(patches.points, count, p=patches.area / patches.area.sum())
    directions, normals = random.standard_normal((2, count, 3))
    for vectors in (directions, normals):
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    points = anchors + directions * (wavelength * reach * np.cbrt(random.random(count)))[:, None]
    if radius is not None:
        limit = (2 * np.linalg.norm(patches.points, axis=1).max() + radius) / 3
        points *= np.minimum(1, limit / np.linalg.norm(points, axis=1))[:, None]
    return SourcePoints.across(points, normals, power / power.sum())


def reweight(
    emitters: SourcePoints,
    split: int,
    channels: Sequence[Channel],
    fits: Sequence[GaussianPosterior],
) -> SourcePoints:
    """Learn where the currents are strong, by one of MacKay's updates of each point's variance.

    A variance grows by the power that the fit found there, over the power that it would find in
    values drawn from its own prior. The points before `split` and those after are pooled apart.
    """
    random, found, expected = np.random.default_rng(0), *np.zeros((2, len(emitters)))
    for channel, fit in zip(channels, fits, strict=True):
        scale = np.vdot(channel.values, fit.weights).real / len(fit.weights)
        drawn = fit.random_weights(np.exp(2j * np.pi * random.random((len(fit.weights), _DRAWS))))
        currents = channel.adjoint(emitters, np.vstack([fit.weights, np.sqrt(scale) * drawn.T]))
        squares = (abs(currents) ** 2).reshape(1 + _DRAWS, len(emitters), -1).sum(axis=2)
        found, expected = found + squares[0], expected + squares[1:].mean(axis=0)

    def gains(part: slice) -> RealArray:
        points, unit = emitters.points[part], expected[part].mean()
        near = KDTree(points).query(points, range(1, min(_NEIGHBOURS, len(points)) + 1))[1]
        return update_variances(found[part] / unit, expected[part] / unit, lambda a: a[near].sum(1))

    gain = np.concatenate([gains(slice(split)), gains(slice(split, None))])
    return SourcePoints(emitters.points, emitters.axes * np.sqrt(gain)[:, None, None])
