"""The neutral layout for xarray, and as netCDF with real and imaginary parts apart."""

import io
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.native import neutral
from fieldfold.formats.request import Request
from fieldfold.formats.source import Source, library_errors

if TYPE_CHECKING:
    import xarray

_MOST_VARIABLE_BYTES = 2**31 - 4
_Variable = tuple[tuple[str, ...], NDArray[Any], dict[str, str]]


def _variables(samples: SphereSamples | PlaneSamples) -> dict[str, _Variable]:
    """Each array of the neutral layout with its dimensions and attributes."""
    if samples.defect:
        raise InputError(f"{samples.source or 'the input'}: {samples.defect}")
    is_plane = isinstance(samples, PlaneSamples)
    axes = ("y_m", "x_m") if is_plane else ("theta_deg", "phi_deg")
    per_metre = "" if isinstance(samples, SphereSamples) and samples.radius is None else "/m"
    variables = {}
    for name, values in neutral.to_arrays(samples).items():
        unit = {"hz": "Hz", "deg": "degree", "m": "m"}.get(name.rpartition("_")[2], "1")
        dimensions: tuple[str, ...] = (name,) * values.ndim
        if name in samples.components:
            dimensions = ("frequency_hz", *(axes if samples.is_grid else ("point",)))
            unit = ("V" if name.startswith("e") else "A") + per_metre
        elif name in axes and not samples.is_grid:
            dimensions = ("point",)
        elif name in neutral.FRAME_NAMES:
            dimensions = ("xyz",)
        variables[name] = dimensions, values, {"units": unit}
    return variables


def _attributes(samples: SphereSamples | PlaneSamples) -> dict[str, str]:
    is_far = isinstance(samples, SphereSamples) and samples.radius is None
    quantity = "r E exp(+jkr)" if is_far else "E"
    convention = f"{quantity}, peak amplitude, time factor exp(+jwt); NaN is not measured"
    ground = samples.medium.value if samples.medium.has_ground else ""
    attributes = {"convention": convention, "source": samples.source, neutral.GROUND: ground}
    return {name: text for name, text in attributes.items() if text}


def to_xarray(samples: SphereSamples | PlaneSamples) -> "xarray.Dataset":
    """The samples as a dataset of complex components, with the names of the neutral layout."""
    try:
        import xarray
    except ImportError:
        raise InputError("this needs xarray; run pip install 'fieldfold[xarray]'") from None
    if not isinstance(samples, SphereSamples | PlaneSamples):
        raise InputError("only samples become a dataset; evaluate the model or coefficients first")
    coordinates = _variables(samples)
    fields = {name: coordinates.pop(name) for name in samples.components}
    return xarray.Dataset(fields, coordinates, _attributes(samples))


class _KeptOpen:
    """A stream that survives SciPy's closing it."""

    def __init__(self, stream: BinaryIO) -> None:
        self.write, self.seek, self.tell = stream.write, stream.seek, stream.tell
        self.closed = False

    def close(self) -> None:
        self.closed = True


def write(samples: SphereSamples | PlaneSamples, stream: BinaryIO) -> None:
    """Write classic netCDF with 64-bit offsets, which every netCDF library reads."""
    from scipy.io import netcdf_file

    variables = _variables(samples)
    if max(values.real.nbytes for _, values, _ in variables.values()) > _MOST_VARIABLE_BYTES:
        raise InputError("a component exceeds netCDF's 2 GB for one variable; write .npz instead")
    coordinates = " ".join(name for name in variables if name not in samples.components)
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
                attributes["coordinates"] = coordinates
            for title, part in parts.items():
                variable = file.createVariable(title, "d", dimensions)
                variable.data[...] = part
                for key, text in attributes.items():
                    setattr(variable, key, text)


def read(source: Source, request: Request) -> SphereSamples | PlaneSamples:
    """Read classic netCDF in the layout that `write` gives."""
    from scipy.io import netcdf_file

    # From memory, a size that the header merely claims cannot be allocated.
    content = io.BytesIO(source.head(source.size))
    arrays: neutral.Arrays = {}
    with library_errors("classic netCDF file"), netcdf_file(content, mmap=False) as file:
        stored = file.variables
        for name in neutral.NAMES:
            parts = [stored[key] for key in (name, f"{name}_re", f"{name}_im") if key in stored]
            if any(hasattr(part, "scale_factor") or hasattr(part, "add_offset") for part in parts):
                raise InputError(f"{name} is packed with a scale factor; save it as plain floats")
            if name in stored:
                arrays[name] = np.array(parts[0].data, float)
            elif len(parts) == 2:
                _require_order(name, parts[0].dimensions)
                arrays[name] = np.array(parts[0].data, complex)
                arrays[name].imag = parts[1].data
        if hasattr(file, neutral.GROUND):
            arrays[neutral.GROUND] = np.array(getattr(file, neutral.GROUND))
        present = list(stored)
    return neutral.from_arrays(arrays, request, present)


def _require_order(name: str, dimensions: tuple[str, ...]) -> None:
    order = ("frequency_hz", "point", "theta_deg", "phi_deg", "y_m", "x_m")
    if list(dimensions) != [dimension for dimension in order if dimension in dimensions]:
        raise InputError(
            f"{name} has the dimensions {dimensions}; put them in the order of {order}"
        )
