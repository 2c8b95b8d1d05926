"""Equivalent currents, as .npz or as CSV with a row for each frequency and point."""

from typing import Any

import numpy as np

from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.fields.samples import frequency_axis
from fieldfold.files import PathLike, check_output, open_output, table_suffix
from fieldfold.formats.native.result_table import (
    finite_axis,
    is_archive,
    read_arrays,
    shaped,
    unfolded,
)
from fieldfold.formats.source import open_source
from fieldfold.formats.text.numbers import write_lines, write_rows

_PLACES = ("x_m", "y_m", "z_m")
_NORMALS = ("normal_x", "normal_y", "normal_z")
_POINTS = (*_PLACES, *_NORMALS, "area_m2", "part")
_CURRENTS = ("j_x", "j_y", "j_z", "m_x", "m_y", "m_z")


def check_currents_output(path: PathLike, *, overwrite: bool) -> None:
    """Refuse, before the work, a place or a name that currents cannot take."""
    check_output(path, overwrite=overwrite)
    table_suffix(path, "currents are")


def write_surface_currents(
    currents: SurfaceCurrents, path: PathLike, *, overwrite: bool = True
) -> None:
    """Write frequency_hz (F), the points' arrays (K), and j_x to m_z (F, K)."""
    columns = [*currents.points.T, *currents.normals.T, currents.area, currents.part]
    points: dict[str, Any] = dict(zip(_POINTS, columns, strict=True))
    parts = np.moveaxis(np.concatenate([currents.j, currents.m], axis=-1), -1, 0)
    with open_output(path, overwrite=overwrite) as stream:
        if table_suffix(path, "currents are") == ".npz":
            arrays = points | dict(zip(_CURRENTS, parts, strict=True))
            np.savez(stream, frequency_hz=currents.frequency, **arrays)
            return
        titles = [f"{name}_{part}" for name in _CURRENTS for part in ("re", "im")]
        write_lines(stream, ",".join(["frequency_hz", *_POINTS, *titles]))
        for index, hertz in enumerate(currents.frequency):
            row = np.broadcast_arrays(hertz, *points.values(), *parts[:, index])
            write_rows(stream, row, "%.15g", ",")


def read_surface_currents(path: PathLike) -> SurfaceCurrents:
    """What `write_surface_currents` wrote."""
    with open_source(path) as source:
        arrays = read_arrays(source, "frequency_hz", *_POINTS, *_CURRENTS)
        if not is_archive(source):
            arrays = unfolded(arrays, ("frequency_hz",), _POINTS)
        frequency = frequency_axis(finite_axis(arrays, "frequency_hz"))
        count = len(finite_axis(arrays, "x_m"))
        for name in _POINTS:
            shaped(arrays, name, count)
        table = np.column_stack([finite_axis(arrays, name) for name in _POINTS])
        parts = [shaped(arrays, name, len(frequency), count, kinds="iufc") for name in _CURRENTS]
    both = np.stack(parts, axis=-1).astype(complex)
    return SurfaceCurrents(
        frequency, table[:, :3], table[:, 3:6], table[:, 6], table[:, 7].astype(np.int64),
        both[..., :3], both[..., 3:],
    )  # fmt: skip
