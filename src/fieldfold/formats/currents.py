"""Currents and echo width on a contour, as .npz or as CSV in long form."""

from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.fields.units import degrees
from fieldfold.files import PathLike, check_output, open_output, table_suffix
from fieldfold.formats.numbers import write_lines, write_rows
from fieldfold.numerics.threads import blocks
from fieldfold.scatter2d.result import Currents, EchoWidth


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
