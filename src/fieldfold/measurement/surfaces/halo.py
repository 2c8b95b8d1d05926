"""Weak currents in the space round a surface, for what the surface leaves out."""

import numpy as np

from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.measurement.surfaces.radiation_matrix import Emitters

_REACHES = (1.3, 3.5)
"""In wavelengths from the surface: for errors in its shape, and for mounts and cables."""
_SHARES = (0.8, 0.2)
_COUNTS = (200, 1800)


def halo(patches: Patches, wavelength: float, radius: float | None, seed: int) -> Emitters:
    """Random points and axes, as strong in all as the surface's, and well inside `radius`."""
    random, cells = np.random.default_rng(seed), 9 * patches.area.sum() / wavelength**2
    count = 2 * int(max(np.clip(cells, *_COUNTS), cells / 3))
    reach, share = (np.repeat(values, count // 2) for values in (_REACHES, _SHARES))
    homes = random.choice(patches.points, count, p=patches.area / patches.area.sum())
    directions, normals = random.standard_normal((2, count, 3))
    for vectors in (directions, normals):
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    points = homes + directions * (wavelength * reach * np.cbrt(random.random(count)))[:, None]
    if radius is not None:
        limit = (2 * np.linalg.norm(patches.points, axis=1).max() + radius) / 3
        points *= np.minimum(1, limit / np.linalg.norm(points, axis=1))[:, None]
    return Emitters.across(points, normals, share / share.sum())
