"""The list of formats, and which of them a file's content or an output's extension calls for."""

from pathlib import Path

from fieldfold.errors import InputError
from fieldfold.files import PathLike
from fieldfold.formats.interface import Format
from fieldfold.formats.native import csv_file, fold, netcdf, npz
from fieldfold.formats.ports import hfss_set, mwa
from fieldfold.formats.simulators import beamfits, qdant
from fieldfold.formats.source import Source, open_source
from fieldfold.formats.tables import xlsx
from fieldfold.formats.targets import scatter_table
from fieldfold.formats.text.cursor import first_lines
from fieldfold.formats.vendors import VENDOR_FORMATS
from fieldfold.parameters import option

FORMATS = {
    entry.name: entry
    for entry in (
        fold.FORMAT,
        xlsx.FORMAT,
        npz.FORMAT,
        mwa.FORMAT,
        hfss_set.FORMAT,
        netcdf.FORMAT,
        beamfits.FORMAT,
        qdant.FORMAT,
        *VENDOR_FORMATS,
        scatter_table.FORMAT,
        csv_file.FORMAT,
    )
}
"""In the order in which a file is tested. Text that no vendor's format claims is a table."""

_HEAD_LINES, _HEAD_CHARACTERS = 200, 2000
"""How much text detection sees: enough for the long header of NSI2000, and still quick to scan."""
_UNREADABLE = {
    b"\x89HDF": ("HDF5 in no known layout", "give its arrays the names of the neutral layout"),
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Office file", "save it as .xlsx or CSV"),
    b"\x93NUMPY": ("a single NumPy array", "save the named arrays with numpy.savez"),
}


def format_named(name: str) -> str:
    """The name in FORMATS that a user means by `name`."""
    key = name.strip().lower().removeprefix(".")
    for entry in FORMATS.values():
        if key in (entry.name, entry.extension[1:], *entry.aliases):
            return entry.name
    raise InputError(f"{option('format')} must be one of {', '.join(FORMATS)}, not {name!r}")


def output_format(path: PathLike, kind: str | None = None) -> str:
    """The name of the format that the extension of `path` picks for writing.

    Raises:
        InputError: if there is none, or if it cannot hold this `kind` of data, like `ON_PLANE`.
    """
    writers = {entry.extension: entry for entry in FORMATS.values() if entry.write}
    if (entry := writers.get(Path(path).suffix.lower())) is None:
        raise InputError(
            f"{path}: its extension names no format that can be written; "
            f"use one of {', '.join(writers)}"
        )
    if kind is not None and kind not in entry.holds:
        fitting = [extension for extension, other in writers.items() if kind in other.holds]
        raise InputError(f"{path}: this format cannot hold {kind}; use {', '.join(fitting)}")
    return entry.name


def detect_format(path: PathLike) -> str:
    """The name of the format of a file, by its content."""
    with open_source(path) as source:
        return format_of(source, Path(path).name).name


def format_of(source: Source, name: str = "") -> Format:
    """The format of an open file. Its `name` counts only for text with no signature."""
    for entry in FORMATS.values():
        if entry.is_binary and entry.recognises(source):
            return entry
    for signature, (what, remedy) in _UNREADABLE.items():
        if source.head(len(signature)) == signature:
            raise InputError(f"it is {what}, which cannot be read; {remedy}")
    head = [line[:_HEAD_CHARACTERS] for line in first_lines(source, _HEAD_LINES)]
    if any("\0" in line for line in head[:5]):
        raise InputError(
            f"it is a binary file of no known format; the formats are {', '.join(FORMATS)}"
        )
    for entry in FORMATS.values():
        is_named = name.lower().removesuffix(".gz").endswith(entry.extension)
        if is_named and entry.recognises_if_named(head):
            return entry
    return next(each for each in FORMATS.values() if not each.is_binary and each.recognises(head))
