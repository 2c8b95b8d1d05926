"""A scan whose frequencies have different positions, completed so that they all have the same.

A held-out value lies at a position that other frequencies have measured, and on a ring whose other
positions were measured. So it tests the recovery at the scan's positions, and not between them.
What the gaps between them cost is found from the completed scan, as for any other full scan.
"""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import BoolArray
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.meaning import Medium
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.spherical.estimate import Estimate
from fieldfold.measurement.spherical.scan import used_positions
from fieldfold.waves.grid_transform import exact_modes
from fieldfold.waves.ground import with_images
from fieldfold.waves.synthesis import spreading, transform_at

_MIN_REPEATS = 3
"""With fewer values at each position of a list, held-out values often lie between the others."""
_BROKEN_RING = 0.75
"""A ring with less than this share of the usual number of positions lacks an arc. In the other
rings, positions are missing by chance, and their neighbours predict them."""


def has_unseen_gaps(scan: SphereSamples) -> bool:
    """Whether the field between the positions may be worse than held-out values can show."""
    if not scan.is_grid:
        return bool(scan.measured.sum() >= _MIN_REPEATS * used_positions(scan).sum())
    whole = with_images(scan) if scan.medium is Medium.PERFECT_GROUND else scan
    return exact_modes(whole.theta, whole.phi) is None or not _visited(scan).all()


def completed(scan: SphereSamples, estimate: Estimate) -> SphereSamples:
    """The scan with the field of `estimate` where only other frequencies were measured."""
    transform = transform_at(estimate.modes, Positions.of(scan))
    field = np.stack(transform.synthesis(estimate.coefficients), axis=1)
    if scan.radius is not None:
        field.T[...] *= spreading(WAVENUMBER_PER_HERTZ * scan.frequency, scan.radius).ravel()
    field[:, ~_visited(scan)] = np.nan
    # The measured values stay, since they show the noise and the waves that the estimate lacks.
    field = np.where(scan.measured, np.stack([scan.e_theta, scan.e_phi], axis=1), field)
    return replace(scan, e_theta=field[:, 0], e_phi=field[:, 1])


def _visited(scan: SphereSamples) -> BoolArray:
    """(2, ...) the positions of the completed scan, for each polarisation."""
    used, measured = used_positions(scan), scan.measured.any(axis=0)
    if not scan.is_grid:
        return np.asarray(used & measured.any(axis=-1, keepdims=True))
    counts = used.sum(axis=1, keepdims=True)
    is_whole = counts >= _BROKEN_RING * np.median(counts[counts > 0])
    return np.asarray((used | is_whole) & measured.any(axis=-1, keepdims=True))
