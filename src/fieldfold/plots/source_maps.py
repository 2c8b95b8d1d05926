"""Where a recovery found an antenna's sources, seen along each coordinate axis."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Circle

from fieldfold.metrics.source_images import source_images, source_remarks
from fieldfold.model.field_model import FieldModel
from fieldfold.plots.canvas import INK, axes_for, label_axes, subgrid
from fieldfold.plots.marks import cells
from fieldfold.plots.scales import Scale

_LETTERS_PER_LINE = 150


def source_map(model: FieldModel, ax: Axes | None = None, *, dynamic_range: float = 20.0) -> Axes:
    """The equivalent sources that `recover` found, in three projections, with the minimum sphere.

    Args:
        dynamic_range: how many dB below the strongest source to show.

    Returns:
        The axes of the first projection.

    Raises:
        InputError: if the model has no `source_map`.

    Examples:
        `recover` adds the map to its model. Here it is made by hand.

        >>> from dataclasses import replace
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> found = ff.SourceMap.of_dipoles([[0.05, 0, 0]], [1], frequency=2e9)
        >>> ax = ff.plots.source_map(replace(ff.compress(ff.datasets.dipole()), source_map=found))
        >>> image = ax.collections[0]
        >>> row, column = np.unravel_index(image.get_array().argmax(), image.get_array().shape)
        >>> print(f"x = {image.get_coordinates()[row, column : column + 2, 0].mean():.2f} m")
        x = 0.05 m
    """
    images, scale = source_images(model), Scale.of_level("Strength (dB re peak)", 0, dynamic_range)
    ax = axes_for(ax, size=(12, 4.7))
    slots = subgrid(ax, 1, len(images))
    ax.set_subplotspec(slots[0])
    panels = [ax, *(ax.figure.add_subplot(slots[place]) for place in range(1, len(images)))]
    for panel, image in zip(panels, images, strict=True):
        cells(panel, image.across, image.up, image.level_db, scale)
        (hidden,) = set("xyz") - set(image.axes)
        across, up = (f"{name} (m)" for name in image.axes)
        label_axes(panel, across, up, f"Summed along {hidden}", grid=False)
        panel.set(aspect="equal", xlim=image.across[[0, -1]], ylim=image.up[[0, -1]])
        sphere = Circle((0, 0), model.minimum_radius, fill=False, color="white", linestyle="--")
        panel.add_patch(sphere).set_in_layout(False)
    scale.add_colour_bar(panels[-1])
    words = textwrap.fill(" ".join(source_remarks(model)), _LETTERS_PER_LINE)
    style: dict[str, Any] = {"fontsize": "small", "color": INK}
    if ax.figure.get_axes() == panels:
        ax.figure.supxlabel(words, **style)
    else:
        panels[1].annotate(
            words, (0.5, -0.5), xycoords=panels[1].xaxis.label, ha="center", va="top", **style
        )
    return ax
