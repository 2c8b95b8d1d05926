"""File formats, one module each, behind `read` and `write`."""

from fieldfold.formats.catalogue import FORMATS, detect_format, output_format
from fieldfold.formats.native.netcdf import to_xarray
from fieldfold.formats.native.result_schemas import check_result_output
from fieldfold.formats.reading import read, read_field
from fieldfold.formats.writing import write

__all__ = [
    "FORMATS",
    "check_result_output",
    "detect_format",
    "output_format",
    "read",
    "read_field",
    "to_xarray",
    "write",
]
