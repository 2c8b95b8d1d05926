"""A planar scan to another plane, at every frequency."""

from dataclasses import replace

import numpy as np

from fieldfold.errors import CoverageWarning, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.units import format_frequency
from fieldfold.measurement.planar.transform.single_frequency import (
    BRIGHT_EDGE,
    Setup,
    Slice,
    notes_of,
    quantity_of,
    warn_of_edge,
)
from fieldfold.numerics.threads import for_each
from fieldfold.progress import report

_GLARING_EDGE = 10 ** (-15 / 20)
"""A level at the edge that is too high even to continue."""


def to_plane(scan: PlaneSamples, setup: Setup, z: float) -> PlaneSamples:
    """The field on the same grid in the plane `z`."""
    fields = np.empty((2, len(scan.frequency), len(scan.y), len(scan.x)), complex)
    edges = np.empty(len(scan.frequency))

    def move(index: int) -> None:
        report(f"propagating {format_frequency(scan.frequency[index], digits=5)}")
        own = Slice(scan, index, setup)
        fields[:, index], edges[index] = own.plane(z), own.edge_level

    for_each(move, range(len(edges)))
    warn_of_edge(edges.max(), BRIGHT_EDGE if setup.plain or not setup.distance else _GLARING_EDGE)
    notes = notes_of(scan, setup)
    if z < setup.z:
        notes += ("taken towards the antenna without evanescent waves, so finer detail is lost",)
    if setup.distance is not None and z < setup.z - setup.distance - 1e-9:
        warn(
            CoverageWarning,
            f"z = {z:g} m is behind the antenna, so the result is an image and not the field there",
        )
    e_x, e_y = (
        None if given is None else own
        for given, own in zip((scan.e_x, scan.e_y), fields, strict=True)
    )
    return replace(scan, e_x=e_x, e_y=e_y, z=z, notes=notes, quantity=quantity_of(scan, setup))
