"""Named arrays over named axes: how they are declared, and their one .npz and one CSV form.

An .npz archive holds each array in its own shape, and nothing is pickled. A CSV table is in long
form: it has a column for each array and a row for each combination of the axes' indices.
"""

import math
import warnings
from collections import ChainMap, UserDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fieldfold.errors import InputError
from fieldfold.formats.limits import check_samples
from fieldfold.formats.source import Source, library_errors, open_archive
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.numbers import write_lines, write_rows

Arrays = Mapping[str, NDArray[Any]]

VERSION = 1
"""Of the schemas that store a version."""
_ACCEPTED_KINDS = {float: "iuf", complex: "iufc", bool: "biu"}
"""For each type of array, NumPy's letters for the types that a file may hold instead."""


class Array(NamedTuple):
    """The declaration of one array. Its unit is the end of its name, as in `x_m`.

    Attributes:
        axes: a letter for each axis, like "FK". V is a Cartesian vector's axis, of length 3.
        partner: the name of another optional array, without which this one means nothing.
    """

    axes: str
    dtype: type = float
    optional: bool = False
    partner: str = ""


Layout = dict[str, Array]
"""Arrays by name, in the order of a table's columns."""


@dataclass(frozen=True)
class Schema:
    """How one type of result is stored.

    Attributes:
        subject: what messages call it.
        recognises: whether a file with this set of array names holds such a result.
        to_arrays: from the result to its arrays by name. An array that is None is left out.
        from_arrays: from the checked arrays and the file's name to the result.
        style: how a table prints a number. The default keeps every digit.
        version: the name of the array that holds `VERSION`, if there is one.
    """

    kind: type
    subject: str
    layout: Layout
    recognises: Callable[[set[str]], bool]
    to_arrays: Callable[[Any], dict[str, Any]]
    from_arrays: Callable[[Arrays, str], Any]
    suffixes: tuple[str, ...] = (".npz", ".csv")
    style: str = "%r"
    version: str = ""

    def read(self, arrays: Arrays, name: str, *, is_table: bool = False) -> Any:
        """The result in the arrays of an archive, or in the columns of a table."""
        if self.version and not np.array_equal(arrays[self.version], VERSION):
            raise InputError("a later release of fieldfold wrote it; upgrade, or make it again")
        if is_table:
            _require_names(arrays, self.layout, "write it again")
            arrays = _from_long_form(arrays, self.layout)
        checked = check_arrays(arrays, self.layout, "write it again")
        for key, values in checked.items():
            if values.ndim == 1 and not np.isfinite(values).all():
                raise InputError(f"{key} holds a value that is not a finite number; correct it")
        return self.from_arrays(ChainMap(checked, arrays), name)  # type: ignore[arg-type]


def check_arrays(arrays: Arrays, layout: Layout, remedy: str) -> dict[str, NDArray[Any]]:
    """The arrays that `layout` declares, in their declared types, if their shapes agree.

    `remedy` ends the message about a missing array.
    """
    _require_names(arrays, layout, remedy)
    checked: dict[str, NDArray[Any]] = {}
    lengths = {"V": 3}
    for name in filter(arrays.__contains__, layout):
        values, (axes, dtype, *_) = arrays[name], layout[name]
        if values.dtype.kind not in _ACCEPTED_KINDS[dtype]:
            raise InputError(f"{name} holds {values.dtype}; save it as {dtype.__name__} numbers")
        if values.size == 1 and len(axes) < 2:
            values = values.reshape([1] * len(axes))
        lengths = dict(zip(axes, values.shape, strict=False)) | lengths
        shape = tuple(max(lengths.get(axis, 1), 1) for axis in axes)
        if values.shape != shape:
            raise InputError(
                f"{name} has shape {values.shape}, but the layout and the other arrays call for "
                f"{shape}; reshape or transpose it"
            )
        checked[name] = values.astype(dtype, copy=False)
    return checked


def _require_names(arrays: Arrays, layout: Layout, remedy: str) -> None:
    if missing := [name for name in layout if not (name in arrays or layout[name].optional)]:
        held = ", ".join(map(quote, list(arrays)[:20])) or "nothing"
        raise InputError(f"it lacks {', '.join(missing)} and holds {held}; {remedy}")
    for name, array in layout.items():
        if array.partner and (name in arrays) != (array.partner in arrays):
            raise InputError(f"it has only one of {array.partner} and {name}; {remedy}")


class Archive(UserDict[str, Any]):
    """The arrays of an .npz file. Each is read when it is asked for, and its header is checked."""

    def __init__(self, source: Source) -> None:
        self.zip = open_archive(source)
        members = self.zip.infolist()
        if not any(member.filename.endswith(".npy") for member in members):
            raise InputError("it is a ZIP archive, but neither .npz nor .xlsx; unpack it first")
        super().__init__({member.filename.removesuffix(".npy"): member for member in members})

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        # NumPy remarks on old headers, and Python on odd text in damaged ones.
        with (
            library_errors(".npz file"),
            self.zip.open(self.data[name]) as stream,
            warnings.catch_warnings(action="ignore"),
        ):
            yield stream

    def header(self, name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
        """An array's shape, whether it is in Fortran's order, and its type."""
        member = self.data[name]
        with self._open(name) as stream:
            is_old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
            shape, is_fortran_order, dtype = read_header(stream)
            if dtype.kind not in "biufcUS" or not dtype.itemsize:
                raise InputError(f"{name} holds {dtype}, not numbers; save it as a numeric array")
            if stream.tell() + math.prod(shape) * dtype.itemsize != member.file_size:
                raise InputError(
                    f"{name} claims the shape {shape}, which its {member.file_size:,} bytes do not "
                    "match; the file is damaged, so save it again"
                )
        return shape, is_fortran_order, dtype

    def __getitem__(self, name: str) -> NDArray[Any]:
        check_samples(math.prod(self.header(name)[0]))
        with self._open(name) as stream:
            return npy.read_array(stream, allow_pickle=False)


def write_npz(stream: BinaryIO, arrays: dict[str, Any]) -> None:
    """Write the arrays that are not None, to the last bit."""
    np.savez(stream, **{name: values for name, values in arrays.items() if values is not None})


def write_csv(stream: BinaryIO, arrays: dict[str, Any], layout: Layout, style: str = "%r") -> None:
    """Write the declared arrays that are not None in long form. The last axis runs fastest."""
    names = [name for name in layout if arrays.get(name) is not None]
    all_axes = max((layout[name].axes for name in names), key=len)
    titles, columns = [], []
    for name in names:
        titles += [f"{name}_re", f"{name}_im"] if np.iscomplexobj(arrays[name]) else [name]
        lacking = [n for n, axis in enumerate(all_axes) if axis not in layout[name].axes]
        columns.append(np.expand_dims(arrays[name], lacking))
    write_lines(stream, ",".join(titles))
    write_rows(stream, np.broadcast_arrays(*columns), style, ",")


def join_complex_parts(arrays: Arrays) -> dict[str, NDArray[Any]]:
    """The arrays, with each pair `name_re` and `name_im` joined into one complex array."""
    joined = dict(arrays)
    for name in [key.removesuffix("_re") for key in arrays if key.endswith("_re")]:
        if f"{name}_im" in joined and f"{name}_re" in joined:
            joined[name] = joined.pop(f"{name}_re").astype(complex)
            joined[name].imag = joined.pop(f"{name}_im")
    return joined


def _from_long_form(columns: Arrays, layout: Layout) -> Arrays:
    """A table's columns in the shapes of their arrays, which span one axis or two."""
    axes = {name: layout[name].axes for name in layout if name in columns}
    if len(all_axes := max(axes.values(), key=len)) == 1:
        return columns
    slow, fast = ([name for name in axes if axes[name] == axis] for axis in all_axes)
    keys, first = np.column_stack([columns[name] for name in slow]), columns[fast[0]]
    run = int(np.argmax((keys != keys[0]).any(axis=1))) or len(keys)
    # The first key may be given several times, and then its run holds several rounds.
    for width in (size for size in range(run, 0, -1) if run % size == 0 == len(keys) % size):
        by_row, by_column = keys.reshape(-1, width, len(slow)), first.reshape(-1, width)
        if (by_row == by_row[:, :1]).all() and (by_column == by_column[0]).all():
            tables = {name: columns[name].reshape(-1, width) for name in axes}
            tables |= {name: tables[name][:, 0] for name in slow}
            return tables | {name: tables[name][0] for name in fast}
    raise InputError(
        f"its rows do not give every {fast[0]} for each {' and '.join(slow)}, in one order; "
        "it may be cut short or sorted, so write it again"
    )
