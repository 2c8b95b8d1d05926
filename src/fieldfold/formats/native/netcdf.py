"""The neutral layout for xarray, and as netCDF with real and imaginary parts apart."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from fieldfold.errors import InputError
from fieldfold.extras import import_extra
from fieldfold.fields.levels import SUFFIX
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.hdf5.hdf5_file import SIGNATURE, top_names
from fieldfold.formats.hdf5.netcdf4 import netcdf4_file
from fieldfold.formats.interface import SAMPLES, Format, Request, Samples
from fieldfold.formats.native import neutral
from fieldfold.formats.native.schema import join_complex_parts
from fieldfold.formats.ports import neutral_ports
from fieldfold.formats.ports.neutral_ports import PORT
from fieldfold.formats.source import Source, library_errors

if TYPE_CHECKING:
    import xarray

_MAX_VARIABLE_BYTES = 2**31 - 4
"""SciPy stores the size of a variable as a signed 32-bit number."""
_DIMENSIONS = dict(
    zip(
        "FKTPYXV",
        ("frequency_hz", "point", "theta_deg", "phi_deg", "y_m", "x_m", "xyz"),
        strict=True,
    )
)
_UNITS = {"hz": "Hz", "deg": "degree", "m": "m"}
_CDF5 = b"CDF\x05"
_DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647} | dict.fromkeys(("f4", "f8"), 15 * 2.0**119)
"""What netCDF leaves where nothing was written, in a variable that has no _FillValue."""
_Variable = tuple[tuple[str, ...], NDArray[Any], dict[str, str]]


def _variables(samples: Samples) -> dict[str, _Variable]:
    """Each array of the neutral layout with its dimensions and attributes."""
    per_metre = "" if isinstance(samples, SphereSamples) and samples.radius is None else "/m"
    variables, layout = {}, neutral.layout_of(samples)
    for name, values in (neutral.to_arrays(samples) | neutral.annotations(samples)).items():
        unit = _UNITS.get(name.rpartition("_")[2], "1")
        if name.removesuffix(SUFFIX) in (*samples.components, "e_total", "e_co"):
            unit = ("V" if name.startswith("e") else "A") + per_metre
        if values is not None:
            dimensions = tuple(_DIMENSIONS[axis] for axis in layout[name].axes)
            variables[name] = dimensions, np.asarray(values), {"units": unit}
    return variables


def _attributes(samples: Samples) -> dict[str, str]:
    is_far = isinstance(samples, SphereSamples) and samples.radius is None
    quantity = "r E exp(+jkr)" if is_far else "E"
    convention = f"{quantity}, peak amplitude, time factor exp(+jwt); NaN is not measured"
    ground = samples.medium.value if samples.medium.has_ground else ""
    attributes = {"convention": convention, "source": samples.source, neutral.GROUND: ground}
    return {name: text for name, text in attributes.items() if text}


def to_xarray(samples: Samples) -> "xarray.Dataset":
    """The samples as a dataset of complex components, with the names of the neutral layout."""
    library = import_extra("xarray", "xarray")
    if not isinstance(samples, Samples):
        raise InputError("only samples become a dataset; evaluate the model or coefficients first")
    coordinates = _variables(samples)
    fields = {name: coordinates.pop(name) for name in neutral.field_arrays(samples)}
    dataset: xarray.Dataset = library.Dataset(fields, coordinates, _attributes(samples))
    return dataset


class _KeptOpen:
    """A stream that survives SciPy's closing it."""

    def __init__(self, stream: BinaryIO) -> None:
        self.write, self.seek, self.tell = stream.write, stream.seek, stream.tell
        self.closed = False

    def close(self) -> None:
        self.closed = True


def write(samples: Samples, stream: BinaryIO) -> None:
    """Write classic netCDF with 64-bit offsets, which every netCDF library reads."""
    from scipy.io import netcdf_file

    variables = _variables(samples)
    if max(values.real.nbytes for _, values, _ in variables.values()) > _MAX_VARIABLE_BYTES:
        raise InputError("a component exceeds netCDF's 2 GB for one variable; write .npz instead")
    fields = neutral.field_arrays(samples)
    coordinates = " ".join(name for name in variables if name not in fields)
    with netcdf_file(_KeptOpen(stream), "w", version=2) as file:
        for key, text in _attributes(samples).items():
            setattr(file, key, text.encode("utf-8", "replace"))
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, length)
            parts = {name: values}
            if name in samples.components:
                parts = {f"{name}_re": values.real, f"{name}_im": values.imag}
            if name in fields:
                attributes["coordinates"] = coordinates
            for title, part in parts.items():
                variable = file.createVariable(title, "d", dimensions)
                variable.data[...] = part
                for key, text in attributes.items():
                    setattr(variable, key, text)


def read(source: Source, request: Request) -> Samples | ArraySamples:
    """Read classic netCDF, netCDF-4 or plain HDF5 in the layout that `write` gives."""
    if source.head(4) == _CDF5:
        raise InputError(
            "it is netCDF's 64-bit data format, CDF-5, which cannot be read; save it again with "
            "xarray's to_netcdf(format='NETCDF3_64BIT'), or convert it with nccopy -k 64-bit-offset"
        )
    with _opened(source) as file:
        for name, variable in file.variables.items():
            if name.removesuffix("_re").removesuffix("_im") in neutral.SPHERE | neutral.PLANE:
                _check_variable(name, variable)
        arrays = join_complex_parts({name: _values(each) for name, each in file.variables.items()})
        if hasattr(file, neutral.GROUND):
            arrays[neutral.GROUND] = np.array(getattr(file, neutral.GROUND))
    has_ports = PORT in arrays and arrays[PORT].ndim == 1
    return (neutral_ports if has_ports else neutral).from_arrays(arrays, request)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    if source.head(len(SIGNATURE)) == SIGNATURE:
        with library_errors("netCDF-4 file"):
            yield netcdf4_file(source)
        return
    from scipy.io import netcdf_file

    # From memory, a size that the header merely claims cannot be allocated.
    content = io.BytesIO(source.head(source.size))
    with library_errors("classic netCDF file"), netcdf_file(content, mmap=False) as file:
        yield file


def _values(variable: Any) -> NDArray[Any]:
    """A variable's data, with NaN where netCDF's conventions say that a value is missing."""
    data = variable.data
    if data.dtype.kind not in "if":
        return data
    default = _DEFAULT_FILLS.get(data.dtype.str[1:], np.nan)
    marks = [getattr(variable, "_FillValue", default), getattr(variable, "missing_value", [])]
    # A mark in double precision may stand for data in single precision.
    own_type = data.dtype if data.dtype.kind == "f" else float
    is_missing = np.isin(data, np.hstack(marks).astype(own_type))
    low, high = getattr(variable, "valid_range", (-np.inf, np.inf))
    is_missing |= data < getattr(variable, "valid_min", low)
    is_missing |= data > getattr(variable, "valid_max", high)
    return np.where(is_missing, np.nan, data) if is_missing.any() else data


def _check_variable(name: str, variable: Any) -> None:
    if hasattr(variable, "scale_factor") or hasattr(variable, "add_offset"):
        raise InputError(f"{name} is packed with a scale factor; save it as plain floats")
    order, given = (PORT, *_DIMENSIONS.values()), variable.dimensions
    if list(given) != [each for each in order if each in given]:
        raise InputError(f"{name} has the dimensions {given}; put them in the order of {order}")


def recognises(source: Source) -> bool:
    """A signature, or HDF5 with an axis of the layout. CDF-5 counts, so that `read` names it."""
    is_classic = source.head(4) in (b"CDF\x01", b"CDF\x02", _CDF5)
    return is_classic or bool(top_names(source) & {"theta_deg", "x_m"})


_KEEPS = ("frame", "e_r", "H", "levels")
FORMAT = Format("netcdf", read, recognises, write, SAMPLES, _KEEPS, is_binary=True, suffix=".nc")
