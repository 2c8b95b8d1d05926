"""NumPy's .npz archive: samples in the neutral layout, a cross section, or another result."""

from typing import Any, BinaryIO

from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.formats.interface import (
    AT_POINTS,
    PORTS,
    SAMPLES,
    SCATTERING,
    Format,
    Request,
    Samples,
)
from fieldfold.formats.native import neutral, point_layout
from fieldfold.formats.native.cross_sections import LEVEL_NAMES, as_far_field
from fieldfold.formats.native.gain_files import as_gains, gain_levels
from fieldfold.formats.native.result_schemas import schema_in
from fieldfold.formats.native.schema import Archive, Array, check_arrays, write_npz
from fieldfold.formats.ports import neutral_ports
from fieldfold.formats.source import Source
from fieldfold.formats.targets import neutral_scattering


def read(source: Source, request: Request) -> Any:
    """Read whatever the names of its arrays show that it holds."""
    arrays = Archive(source)
    if schema := schema_in(set(arrays), ".npz"):
        return schema.read(arrays, request.name)
    if neutral_scattering.holds_scattering(arrays):
        return neutral_scattering.read_npz(arrays, request)
    if neutral_ports.has_ports(arrays):
        return neutral_ports.read_npz(arrays, request)
    if point_layout.POSITION in arrays:
        return point_layout.from_arrays(arrays, request)
    if gains := gain_levels(arrays):
        return as_gains(_roots(arrays, gains[1], request), gains[0])
    if LEVEL_NAMES["e_theta"] in arrays:
        return as_far_field(_roots(arrays, LEVEL_NAMES, request))
    return neutral.from_arrays(arrays, request)


def _roots(arrays: Archive, names: dict[str, str], request: Request) -> Samples:
    """Samples whose components are the amplitudes of the levels in dB that have these `names`."""
    axes = "FTP"[: arrays[next(iter(names.values()))].ndim]
    levels = check_arrays(arrays, dict.fromkeys(names.values(), Array(axes)), "write it again")
    roots = {name: 10 ** (levels[key] / 20) for name, key in names.items()}
    return neutral.from_arrays({**arrays, **roots}, request)


def write(
    samples: Samples | ArraySamples | ScatterSamples | PointSamples, stream: BinaryIO
) -> None:
    """Write the samples as they are, to the last bit."""
    if isinstance(samples, ArraySamples):
        neutral_ports.write_npz(samples, stream, arrays_of)
    elif isinstance(samples, ScatterSamples):
        neutral_scattering.write_archive(samples, stream)
    elif isinstance(samples, PointSamples):
        write_npz(stream, point_layout.to_arrays(samples))
    else:
        write_npz(stream, arrays_of(samples))


def arrays_of(samples: Samples) -> dict[str, Any]:
    """Every array of the samples, by name. Absent ones are None."""
    arrays = neutral.to_arrays(samples) | neutral.annotations(samples) | neutral.error_bars(samples)
    ground = samples.medium.value if samples.medium.has_ground else None
    return arrays | {neutral.GROUND: ground}


_KEEPS = ("frame", "e_r", "H", "error_bars", "levels")
FORMAT = Format(
    "npz",
    read,
    lambda source: source.is_zip,
    write,
    (*SAMPLES, AT_POINTS, PORTS, SCATTERING),
    _KEEPS,
    is_binary=True,
)
