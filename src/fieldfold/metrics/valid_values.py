"""Which values of a comparison lie in the valid regions of the fields that are compared."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.directions import spherical_coordinates
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.ground import is_underground

Samples = SphereSamples | PlaneSamples | PointSamples


def valid_values(samples: Samples, fields: Iterable[Any]) -> Samples | None:
    """The samples with NaN outside the valid region of any of `fields`; None if none lies there.

    Models and coefficients have such a region, and so has the far field of a planar scan.
    """
    missed = [_missed(samples, each) for each in fields if not _region(each).is_whole]
    if not np.any(missed):
        return None
    masks = np.any(missed, axis=0)
    parts: dict[str, Any] = {
        name: np.where(mask.reshape(values.shape[1:]), math.nan, values)
        for (name, values), mask in zip(samples.components.items(), masks, strict=False)
    }
    return replace(samples, **parts)


def _region(field: Any) -> Coverage:
    if isinstance(field, FieldModel | Expansion):
        return field.coverage
    angle = getattr(field, "valid_angle", math.nan)
    return Coverage() if math.isnan(angle) else Coverage(((angle, math.pi + 1),))


def _missed(samples: Samples, field: Any) -> BoolArray:
    """(components, positions) which values lie outside the region of one field."""
    region, count = _region(field), len(samples.components)

    def misses(coverage: Coverage, theta: RealArray, phi: RealArray) -> BoolArray:
        # Below a ground the field is known, for it is zero.
        return coverage.misses(theta, phi) & ~(is_underground(theta) & field.medium.has_ground)

    if isinstance(samples, SphereSamples):
        each = [region] * count
        if not samples.defect:  # a level may be the total of both polarisations
            each[:2] = region.polarisations
        return np.array([misses(coverage, *samples.directions()) for coverage in each])
    points = PointSamples.of_plane(samples) if isinstance(samples, PlaneSamples) else samples
    angles = spherical_coordinates(points.position - field.origin)[1:]
    return misses(region, *angles).reshape(count, -1)
