"""The variables of a MATLAB 7.3 file, which is HDF5 with the order of the axes reversed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldfold.formats.hdf5.hdf5_file import Hdf5File, open_hdf5, text_attribute
from fieldfold.formats.source import Source


def variables(source: Source) -> dict[str, NDArray[Any] | str | None]:
    """Every variable by name; None for one that is not numbers, a string or a cell of strings."""
    with open_hdf5(source) as file:
        names = [name for name in file.root if not name.startswith("#")]
        return {name: _value(file, file.node(name)) for name in names}


def _value(file: Hdf5File, node: Any, *, is_in_cell: bool = False) -> NDArray[Any] | str | None:
    kind = text_attribute(node, "MATLAB_class")
    # A structure is a group, an object is a reference, and an empty array stores only its shape.
    is_other = "MATLAB_object_decode" in node.attrs or "MATLAB_empty" in node.attrs
    if is_other or not hasattr(node, "shape") or (is_in_cell and kind != "char"):
        return None
    values = file.values(node).T
    if kind == "char":
        rows = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in values]
        return rows[0] if len(rows) == 1 else np.array([row.rstrip() for row in rows])
    if kind == "cell":
        cells = [_value(file, file.root[each], is_in_cell=True) for each in values.ravel("F")]
        return np.array(cells, str) if all(isinstance(each, str) for each in cells) else None
    return values.astype(np.result_type(values, float)) if values.dtype.kind in "iufc" else None
