"""The list of formats, and which of them a file's content or an output's extension calls for."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike
from fieldfold.formats.native import netcdf, npz
from fieldfold.formats.request import Request
from fieldfold.formats.source import Source, open_archive, open_source
from fieldfold.formats.tables import delimited, xlsx
from fieldfold.formats.text.cursor import first_lines
from fieldfold.formats.vendors import (
    cst_text,
    cut,
    feko,
    ffd,
    ffs,
    fld,
    grd,
    lens_scan,
    mat,
    nec,
    nsi,
    satimo,
    sph,
)

if TYPE_CHECKING:
    from fieldfold.waves.expansion import Expansion

_HEAD_LINES = 200
_HEAD_CHARACTERS = 2000
_FOREIGN = {
    b"\x89HDF": ("HDF5 or netCDF-4", "save it as .npz or as netCDF-3"),
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Office file", "save it as .xlsx or CSV"),
    b"\x93NUMPY": ("a single NumPy array", "save the named arrays with numpy.savez"),
}
ON_SPHERE, ON_PLANE = "samples on a sphere", "samples on a plane"
COEFFICIENTS = "spherical wave coefficients"
_SPHERE = (ON_SPHERE,)
_SAMPLES = (ON_SPHERE, ON_PLANE)


@dataclass(frozen=True)
class Format:
    """A file format.

    Attributes:
        title: what people call it.
        read: its reader; None for the model file, which has its own.
        recognises: whether a text file's first lines, stripped and not blank, are of this format.
        write: its writer, if it has one.
        extensions: the output names that choose the writer.
        holds: the kinds of data that the writer takes.
        keeps: what the file has room for beyond tangential E: a frame, e_r, H or error_bars.
    """

    title: str
    read: Callable[[Source, Request], "SphereSamples | PlaneSamples | Expansion"] | None
    recognises: Callable[[list[str]], bool] | None = None
    write: Callable[[Any, BinaryIO], None] | None = None
    extensions: tuple[str, ...] = ()
    holds: tuple[str, ...] = ()
    keeps: tuple[str, ...] = ()


# Text formats are tried in this order: those with a signature before those known by their shape.
FORMATS = {
    "fold": Format("fieldfold model", None, extensions=(".fold",)),
    "npz": Format(
        "NumPy archive", npz.read, None, npz.write, (".npz",), _SAMPLES,
        ("frame", "e_r", "H", "error_bars"),
    ),
    "netcdf": Format(
        "netCDF", netcdf.read, None, netcdf.write, (".nc",), _SAMPLES, ("frame", "e_r", "H")
    ),
    "xlsx": Format("Excel workbook", xlsx.read),
    "mat": Format("MATLAB point list", mat.read),
    "trx": Format("Satimo measurement", satimo.read_trx, satimo.recognises_trx),
    "satimo-text": Format("Satimo text export", satimo.read_text, satimo.recognises_text),
    "cst-text": Format("CST far-field text", cst_text.read, cst_text.recognises),
    "nsi": Format("NSI2000 far-field listing", nsi.read, nsi.recognises),
    "fld": Format("HFSS field on a plane", fld.read, fld.recognises),
    "lens-scan": Format("robot arm's planar scan", lens_scan.read, lens_scan.recognises),
    "grd": Format("TICRA grid", grd.read, grd.recognises, grd.write, (".grd",), _SAMPLES, ("e_r",)),
    "nec": Format("nec2c output", nec.read, nec.recognises),
    "ffs": Format(
        "CST far-field source", ffs.read, ffs.recognises, ffs.write, (".ffs",), _SPHERE, ("frame",)
    ),
    "ffe": Format(
        "FEKO far field", feko.read, feko.recognises_far, feko.write_far, (".ffe",), _SPHERE,
        ("frame",),
    ),
    "efe": Format(
        "FEKO near field", feko.read, feko.recognises_near, feko.write_near, (".efe",), _SPHERE,
        ("frame", "e_r"),
    ),
    "ffd": Format("HFSS far-field data", ffd.read, ffd.recognises, ffd.write, (".ffd",), _SPHERE),
    "sph": Format(
        COEFFICIENTS, sph.read, sph.recognises, sph.write, (".sph",), (COEFFICIENTS,)
    ),
    "cut": Format("TICRA cuts", cut.read, cut.recognises, cut.write, (".cut",), _SPHERE, ("e_r",)),
    "spherical-cut": Format("TICRA cuts on a sphere", cut.read_spherical),
    "planar-cut": Format("TICRA cuts on a plane", cut.read_planar),
    "csv": Format(
        "table in text", delimited.read, None, delimited.write, (".csv",), _SAMPLES,
        ("e_r", "H", "error_bars"),
    ),
}  # fmt: skip
_OTHER_NAMES = {"swef": "sph", "out": "nec", "nc": "netcdf", "tsv": "csv", "table": "csv"}


def format_named(name: str) -> str:
    """The name in FORMATS that a user means by `name`."""
    key = name.strip().lower().removeprefix(".")
    key = _OTHER_NAMES.get(key, key)
    if key not in FORMATS:
        raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {name!r}")
    return key


def output_format(path: PathLike) -> str:
    """The name of the format that the extension of `path` picks for writing."""
    by_extension = {ending: name for name, entry in FORMATS.items() for ending in entry.extensions}
    if (name := by_extension.get(Path(path).suffix.lower())) is None:
        raise InputError(
            f"{path}: its extension names no format that can be written; "
            f"use one of {', '.join(by_extension)}"
        )
    return name


def detect_format(path: PathLike) -> str:
    """The name of the format of a file, by its content. Text of no vendor's is taken for `csv`."""
    with open_source(path) as source:
        return format_of(source)


def format_of(source: Source) -> str:
    """The name of the format of an open file."""
    start = source.head(128)
    if start.startswith(b"\x89FOLD"):
        return "fold"
    if start.startswith(b"PK\x03\x04"):
        with open_archive(source) as archive:
            return "xlsx" if "xl/workbook.xml" in archive.namelist() else "npz"
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        return "netcdf"
    if start.startswith(b"MATLAB ") and b"MAT-file" in start:
        return "mat"
    for magic, (what, mend) in _FOREIGN.items():
        if start.startswith(magic):
            raise InputError(f"it is {what}, which cannot be read; {mend}")
    head = [line[:_HEAD_CHARACTERS] for line in first_lines(source, _HEAD_LINES)]
    if any("\0" in line for line in head[:5]):
        raise InputError(
            f"it is a binary file of no known format; the formats are {', '.join(FORMATS)}"
        )
    found = (name for name, entry in FORMATS.items() if entry.recognises and entry.recognises(head))
    return next(found, "csv")
