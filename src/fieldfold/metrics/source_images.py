"""A model's source map as three images, with the sentences that say how far to trust them."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Kind
from fieldfold.fields.units import format_decibels
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.valid_region import is_enclosed

_VIEWS = ((0, 1), (0, 2), (1, 2))
_PIXELS = 161
_SPOT = 0.5
"""In resolutions: the half-power width of a cell's spot. Resolved sources then stand apart."""
_MARGIN = 0.8
"""In resolutions. The spot of a lone source falls by 30 dB within this distance."""
_MAX_SPHERE = 3.0
"""A minimum sphere that is wider than so many times the sources' extent is shown only in part."""
_POOR_FIT = 0.1
"""Sources that give the field to worse than -20 dB may lie anywhere."""


@dataclass(frozen=True, eq=False)
class SourceImage:
    """The sources' strength, summed along one coordinate axis.

    Attributes:
        axes: the names of the horizontal and the vertical axis, like "xz".
        across, up: (N,) the pixels' centres along them, in metres.
        level_db: (N, N) by rows of `up`. The brightest pixel of the three images has 0 dB.
    """

    axes: str
    across: RealArray
    up: RealArray
    level_db: RealArray


def source_images(model: FieldModel) -> list[SourceImage]:
    """The views along z, y and x, on one scale. Each cell is drawn as a Gaussian spot.

    Raises:
        InputError: if the model has no source map.
    """
    if (found := getattr(model, "source_map", None)) is None:
        raise InputError(
            "it holds no source map. Only recover makes one, from a scan at any points or from a "
            "sparse spherical scan for which it learns where the sources are"
        )
    position, margin = found.position, _MARGIN * found.resolution
    low, high = position.min(axis=0) - margin, position.max(axis=0) + margin
    if 2 * (radius := model.minimum_radius) <= _MAX_SPHERE * (high - low).max():
        low, high = np.minimum(low, -1.05 * radius), np.maximum(high, 1.05 * radius)
    pixels = (low + high)[:, None] / 2 + (high - low).max() * np.linspace(-0.5, 0.5, _PIXELS)
    width = max(_SPOT * found.resolution, 2 * (pixels[0, 1] - pixels[0, 0]))
    spots = np.exp2(-((2 * (pixels[:, None] - position.T[..., None]) / width) ** 2))
    powers = np.array([(spots[up].T * found.strength) @ spots[across] for across, up in _VIEWS])
    levels = 10 * np.log10(np.maximum(powers / powers.max(), 1e-30))
    return [
        SourceImage("xyz"[across] + "xyz"[up], pixels[across], pixels[up], level)
        for (across, up), level in zip(_VIEWS, levels, strict=True)
    ]


def source_remarks(model: FieldModel) -> list[str]:
    """What the images of a model with a source map show, and what they do not."""
    assert model.source_map is not None
    remarks = [
        "These are equivalent sources, which radiate the measured field. They are not the true "
        "currents.",
        f"The resolution is about {model.source_map.resolution:.2g} m, and closer sources merge.",
        f"The dashed circle is the minimum sphere, of radius {model.minimum_radius:.3g} m.",
    ]
    if model.medium.has_ground:
        remarks.append("Sources below z = 0 are images in the ground.")
    elif not is_enclosed(model.coverage, model.medium):
        remarks.append("The scan did not surround the antenna, so depths are far less certain.")
    if model.quantity.kind is Kind.PROBE_SIGNAL or not model.quantity.is_calibrated:
        remarks.append("The size of the probe may widen the sources.")
    if (error := model.estimated_error or math.nan) > _POOR_FIT:
        remarks.append(f"The model's error is {format_decibels(error)}, so the map may be wrong.")
    return remarks
