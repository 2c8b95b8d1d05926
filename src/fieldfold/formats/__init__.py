"""File formats, one module each, behind `read` and `write`."""

from fieldfold.formats.catalogue import FORMATS, detect_format, output_format
from fieldfold.formats.native.netcdf import to_xarray
from fieldfold.formats.reading import read
from fieldfold.formats.writing import write

__all__ = ["FORMATS", "detect_format", "output_format", "read", "to_xarray", "write"]
