"""What an ideal probe reads from spherical waves, at the placements of a planar or other scan."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields.directions import spherical_coordinates
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.memory import require_memory
from fieldfold.waves.probes.placement import Waves

Scan = PlaneSamples | PointSamples


def scan_like(waves: Waves, like: Scan, frequency: ArrayLike | None = None) -> Scan:
    """The scan that `waves` would give, by default at the frequencies of `like` if it has any.

    Raises:
        InputError: if a position lies inside the sources' minimum sphere.
    """
    if isinstance(like, PlaneSamples) and like.z is None:
        raise InputError(
            f"{like.source or 'the planar scan'}: it states no z; add that to the file"
        )
    placements = PointSamples.of_plane(like) if isinstance(like, PlaneSamples) else like
    if frequency is None and not (placements.is_plan and np.isnan(like.frequency).all()):
        frequency = like.frequency
    chosen = waves.expansion(frequency)
    points, place = np.unique(placements.position, axis=0, return_inverse=True)
    require_memory(
        256.0 * len(place) * len(chosen.frequency),
        f"a field at {len(points):,} points and {len(chosen.frequency):,} frequencies",
        "ask for fewer at a time",
    )
    field = chosen.fields_at(points)[0][:, place.ravel()]
    angles = spherical_coordinates(points - chosen.origin)[1:]
    if missed := int(chosen.coverage.misses(*angles).sum()):
        warn(
            CoverageWarning,
            f"{missed:,} of {len(points):,} positions lie in directions that were never covered by "
            "data; the field there is an extrapolation and may be wholly wrong",
        )
    signal = (field * placements.polarisation).sum(axis=-1)
    if isinstance(like, PointSamples):
        return PointSamples(
            chosen.frequency, like.position, like.polarisation, signal, like.axis, **chosen.meaning
        )
    shape = len(signal), *next(iter(like.components.values())).shape[1:]
    parts = [part.reshape(shape) for part in np.hsplit(signal, len(like.components))]
    named: dict[str, Any] = dict(zip(like.components, parts, strict=True))
    return PlaneSamples(chosen.frequency, like.x, like.y, z=like.z, **named | chosen.meaning)
