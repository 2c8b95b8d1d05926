"""Currents and echo width on a contour, as .npz or as CSV in long form."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.results.contour_currents import Currents, EchoWidth
from fieldfold.fields.units import degrees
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
from fieldfold.numerics.threads import blocks


def check_table_output(path: PathLike, *, overwrite: bool) -> None:
    """Refuse, before the work, a place or a name that these results cannot take."""
    check_output(path, overwrite=overwrite)
    table_suffix(path, "currents and echo width are")


def write_currents(currents: Currents, path: PathLike, *, overwrite: bool = True) -> None:
    """Write x_m and y_m (K), angle_deg (A) and current (K, A). CSV has a row for each pair."""
    rows = {"x_m": currents.x, "y_m": currents.y}
    columns = {"angle_deg": degrees(currents.angles)}
    _write(path, overwrite, rows, columns, {"current": currents.current})


def write_echo_width(echo: EchoWidth, path: PathLike, *, overwrite: bool = True) -> None:
    """Write angle_deg and monostatic_m (A), and any observation_deg (B) and bistatic_m (B, A)."""
    columns = {"angle_deg": degrees(echo.angles), "monostatic_m": echo.monostatic}
    if len(echo.observation):
        rows = {"observation_deg": degrees(echo.observation)}
        _write(path, overwrite, rows, columns, {"bistatic_m": echo.bistatic})
    else:
        _write(path, overwrite, {}, columns, {})


def read_currents(path: PathLike) -> Currents:
    """The nodes, angles and current. What the file does not store is NaN, zero or empty."""
    with open_source(path) as source:
        arrays = read_arrays(source, "x_m", "y_m", "angle_deg", "current")
        if not is_archive(source):
            arrays = unfolded(arrays, ("x_m", "y_m"), ("angle_deg",))
        x, y, angles = (finite_axis(arrays, name) for name in ("x_m", "y_m", "angle_deg"))
        shaped(arrays, "y_m", len(x))
        current = shaped(arrays, "current", len(x), len(angles), kinds="iufc").astype(complex)
    widths, at_corner = np.full(len(x), math.nan), np.zeros(len(x), bool)
    return Currents(math.nan, x, y, widths, at_corner, np.radians(angles), current, None, "", 0)


def read_echo_width(path: PathLike) -> EchoWidth:
    """The monostatic echo width, and the bistatic if the file has it."""
    with open_source(path) as source:
        arrays = read_arrays(source, "angle_deg", "monostatic_m")
        if ("observation_deg" in arrays) != (is_bistatic := "bistatic_m" in arrays):
            raise InputError("it has only one of observation_deg and bistatic_m; write it again")
        if is_bistatic and not is_archive(source):
            arrays = unfolded(arrays, ("observation_deg",), ("angle_deg", "monostatic_m"))
        angles = finite_axis(arrays, "angle_deg")
        monostatic = shaped(arrays, "monostatic_m", len(angles)).astype(float)
        observation, bistatic = np.empty(0), np.empty((0, len(angles)))
        if is_bistatic:
            observation = finite_axis(arrays, "observation_deg")
            bistatic = shaped(arrays, "bistatic_m", len(observation), len(angles)).astype(float)
        if (monostatic < 0).any() or (bistatic < 0).any():
            raise InputError("it has an echo width below zero; give it in metres, not in dB")
    return EchoWidth(np.radians(angles), monostatic, np.radians(observation), bistatic)


def _write(
    path: PathLike,
    overwrite: bool,
    rows: dict[str, Any],
    columns: dict[str, Any],
    tables: dict[str, Any],
) -> None:
    """Write arrays that have a value for each row, for each column, and for each pair."""
    check_table_output(path, overwrite=overwrite)
    with open_output(path, overwrite=overwrite) as stream:
        if Path(path).suffix.lower() == ".npz":
            np.savez(stream, **rows, **columns, **tables)
            return
        titles = [*rows, *columns]
        for name, table in tables.items():
            titles += [f"{name}_re", f"{name}_im"] if np.iscomplexobj(table) else [name]
        write_lines(stream, ",".join(titles))
        for part in blocks(max(map(len, rows.values()), default=1), 64):
            values = np.broadcast_arrays(
                *(row[part, None] for row in rows.values()),
                *columns.values(),
                *(table[part] for table in tables.values()),
            )
            write_rows(stream, values, "%r", ",")
