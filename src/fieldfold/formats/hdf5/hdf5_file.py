"""An HDF5 file's arrays and attributes, with their sizes checked before memory is taken."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldfold.errors import InputError
from fieldfold.extras import import_extra
from fieldfold.formats.limits import check_unpacked
from fieldfold.formats.source import Source, library_errors

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def top_names(source: Source) -> set[str]:
    """The names at the top of an HDF5 file; none if it is another kind of file."""
    if source.head(len(SIGNATURE)) != SIGNATURE:
        return set()
    with open_hdf5(source) as file:
        return set(file.root)


@contextmanager
def open_hdf5(source: Source) -> Iterator["Hdf5File"]:
    """The file, for a block in which h5py's complaints about damage become an InputError."""
    h5py = import_extra("h5py", "hdf5", "reading HDF5 (netCDF-4, MATLAB 7.3 or openEMS)")
    with library_errors("HDF5 file"), h5py.File(source.stream, "r") as root:
        yield Hdf5File(root, source.size)


class Hdf5File:
    """An open file. Nothing is read from the other files to which HDF5 can point."""

    def __init__(self, root: Any, size: int) -> None:
        self.root, self._size, self._taken = root, size, 0

    def node(self, path: str) -> Any:
        """The group or dataset at `path`; None if there is none."""
        import h5py

        node = self.root
        for name in path.split("/"):
            link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
            if link is None:
                return None
            if not isinstance(link, h5py.HardLink):
                raise _elsewhere(path)
            node = node[name]
        return node

    def datasets(self) -> dict[str, Any]:
        """The datasets at the top of the file, unread."""
        nodes = {name: self.node(name) for name in self.root}
        return {name: node for name, node in nodes.items() if hasattr(node, "shape")}

    def array(self, path: str) -> NDArray[Any]:
        """The values of the dataset at `path`."""
        if not hasattr(dataset := self.node(path), "shape"):
            raise InputError(f"it lacks the dataset /{path}; export it again")
        return self.values(dataset)

    def values(self, dataset: Any) -> NDArray[Any]:
        """A dataset's values. A pair of fields becomes complex numbers, and strings become text."""
        import h5py

        if dataset.is_virtual or dataset.external:
            raise _elsewhere(dataset.name)
        self._taken += dataset.nbytes
        check_unpacked(self._taken, self._size)
        if h5py.check_string_dtype(dataset.dtype) and dataset.dtype.kind == "O":
            return np.array(dataset.asstr(errors="replace")[()], str)
        values = np.asarray(dataset[()])
        if values.dtype.names in (("real", "imag"), ("r", "i")):
            real, imaginary = (values[name] for name in values.dtype.names)
            values = real.astype(complex)
            values.imag = imaginary
        return values


def text_attribute(node: Any, name: str) -> str:
    """An attribute as text; empty if the node has none of this name."""
    (value,) = np.ravel(node.attrs.get(name, ""))[:1].tolist() or [""]
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _elsewhere(name: str) -> InputError:
    return InputError(f"its {name} is stored elsewhere; save a file that holds all of its data")
