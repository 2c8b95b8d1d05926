"""The named arrays of a result that is not a field, from .npz or from CSV in long form."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.samples import real_axis
from fieldfold.formats.source import Source, library_errors, open_archive
from fieldfold.formats.text.cursor import Text, first_lines, shown
from fieldfold.formats.text.numbers import parse_number, parse_plain_rows

Arrays = dict[str, NDArray[Any]]

_LONGEST_TITLE_LINE = 4000


def is_archive(source: Source) -> bool:
    """Whether the arrays have their own shapes, as in .npz, and are not a table's columns."""
    return source.head(4) == b"PK\x03\x04"


def array_names(source: Source) -> set[str]:
    """The names of the arrays or columns, without the _re and _im of a complex one."""
    if is_archive(source):
        with open_archive(source) as archive:
            return {name.removesuffix(".npy") for name in archive.namelist()}
    if b"\0\0\0\0" in source.head(256):
        return set()
    lines = first_lines(source, 1)
    return {re.sub("_(re|im)$", "", title) for line in lines for title in _titles(line)[0]}


def read_arrays(source: Source, *needed: str) -> Arrays:
    """All arrays of numbers, among which the `needed` must be. A table's are its columns."""
    arrays = _of_archive(source) if is_archive(source) else _of_table(source)
    if missing := [name for name in needed if name not in arrays]:
        raise InputError(
            f"it lacks {', '.join(missing)} and holds "
            f"{', '.join(map(shown, list(arrays)[:20])) or 'no numbers'}; write it again"
        )
    return arrays


def finite_axis(arrays: Arrays, name: str) -> RealArray:
    """The array `name`, if it is a list of finite real numbers."""
    values = real_axis(arrays[name], name)
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds a value that is not a finite number; mend it")
    return values


def shaped(arrays: Arrays, name: str, *shape: int, kinds: str = "iuf") -> NDArray[Any]:
    """The array `name`, if it has this shape and one of NumPy's `kinds` of number."""
    if (values := arrays[name]).shape != shape:
        raise InputError(f"{name} has shape {values.shape}, but the other arrays call for {shape}")
    if values.dtype.kind not in kinds:
        raise InputError(f"{name} cannot hold {values.dtype}; write it again")
    return values


def unfolded(arrays: Arrays, rows: tuple[str, ...], columns: tuple[str, ...]) -> Arrays:
    """A long table as arrays by row, by column and (the rest) by both. Columns run fastest."""
    keys = np.column_stack([finite_axis(arrays, name) for name in rows])
    first = finite_axis(arrays, columns[0])
    changes = np.flatnonzero((keys != keys[0]).any(axis=1))
    run = int(changes[0]) if len(changes) else len(keys)
    # The first row may be given several times over, and then its run holds several rounds.
    for width in (size for size in range(run, 0, -1) if run % size == 0 == len(keys) % size):
        by_row, by_column = keys.reshape(-1, width, len(rows)), first.reshape(-1, width)
        if (by_row == by_row[:, :1]).all() and (by_column == by_column[0]).all():
            tables = {name: values.reshape(-1, width) for name, values in arrays.items()}
            tables |= {name: tables[name][:, 0] for name in rows}
            return tables | {name: tables[name][0] for name in columns}
    raise InputError(
        f"its rows do not give every {columns[0]} for each {' and '.join(rows)}, in one order; "
        "it may be cut short or sorted, so write it again"
    )


def _of_archive(source: Source) -> Arrays:
    arrays = {}
    # NumPy remarks on old headers, and Python on odd text in damaged ones.
    with (
        open_archive(source) as archive,
        library_errors(".npz file"),
        warnings.catch_warnings(action="ignore"),
    ):
        for name in archive.namelist():
            with archive.open(name) as stream:
                arrays[name.removesuffix(".npy")] = npy.read_array(stream, allow_pickle=False)
    return {name: values for name, values in arrays.items() if values.dtype.kind in "biufc"}


def _titles(line: str) -> tuple[list[str], str | None]:
    line = line[:_LONGEST_TITLE_LINE]
    separator = next((mark for mark in "\t;," if mark in line), None)
    return [cell.strip().strip('"') for cell in line.split(separator)], separator


def _of_table(source: Source) -> Arrays:
    source.head(0)
    text = Text(source)
    titles, separator = _titles(text.line("the titles"))
    if len(set(titles)) < len(titles):
        raise text.error("two columns have one title; remove or rename one")
    if not (batches := list(_batches(text, titles, separator))):
        raise InputError("it has no rows of numbers under its titles; write it again")
    arrays: Arrays = dict(zip(titles, np.concatenate(batches).T, strict=True))
    for name in [title.removesuffix("_re") for title in titles if title.endswith("_re")]:
        if f"{name}_im" in arrays and f"{name}_re" in arrays:
            values = arrays.pop(f"{name}_re").astype(complex)
            values.imag = arrays.pop(f"{name}_im")
            arrays[name] = values
    return arrays


def _batches(text: Text, titles: list[str], separator: str | None) -> Iterator[RealArray]:
    while lines := text.batch():
        if (rows := parse_plain_rows(lines, len(titles), separator)) is None:
            numbered = enumerate(lines, text.number - len(lines) + 1)
            rows = np.array(
                [_row(number, line, titles, separator) for number, line in numbered if line.strip()]
            )
        yield rows


def _row(number: int, line: str, titles: list[str], separator: str | None) -> list[float]:
    cells = [cell.strip().strip('"') for cell in line.split(separator)]
    if len(cells) != len(titles):
        raise InputError(
            f"line {number}: it has {len(cells)} cells under {len(titles)} titles; complete the row"
        )
    values = []
    for title, cell in zip(titles, cells, strict=True):
        if (value := parse_number(cell.replace(",", "."))) is None:
            raise InputError(
                f"line {number}: {shown(cell)} under {shown(title)} is not a number; mend the cell"
            )
        values.append(value)
    return values
