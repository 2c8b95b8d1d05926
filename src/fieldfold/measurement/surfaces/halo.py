"""The halo: weak currents in the space round a surface, for sources that it does not enclose."""

import numpy as np

from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.measurement.surfaces.radiation_matrix import SourcePoints

# A wider or denser halo explains more, but takes more values and time. These were chosen by trial.
_REACHES, _POWERS = (1.3, 3.5), (0.8, 0.2)
"""Two layers, with their reach in wavelengths: for errors of shape, and for mounts and cables."""
_COUNTS = (200, 1800)
"""A layer has one point for each patch of a third of a wavelength, kept within about this range."""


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
