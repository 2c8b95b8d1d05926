"""NumPy's .npz archive in the neutral layout. Nothing is pickled."""

import math
import warnings
import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.limits import check_samples
from fieldfold.formats.native import neutral
from fieldfold.formats.request import Request
from fieldfold.formats.source import Source, library_errors, open_archive


def read(source: Source, request: Request) -> SphereSamples | PlaneSamples:
    """Read the arrays that the neutral layout names."""
    with open_archive(source) as archive, library_errors(".npz file"):
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if not any(member.filename.endswith(".npy") for member in members.values()):
            raise InputError("it is a ZIP archive, but neither .npz nor .xlsx; unpack it first")
        names = [name for name in (*neutral.NAMES, neutral.GROUND) if name in members]
        arrays = {name: _array(archive, members[name]) for name in names}
    return neutral.from_arrays(arrays, request, list(members))


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    name = member.filename.removesuffix(".npy")
    # NumPy remarks on old headers, and Python on odd text in damaged ones.
    with archive.open(member) as stream, warnings.catch_warnings(action="ignore"):
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        if name == neutral.GROUND:
            if dtype.kind not in "US" or not dtype.itemsize:
                raise InputError(f"{name} holds {dtype}; save it as the text perfect or real")
        elif dtype.kind not in "iufc":
            raise InputError(f"{name} holds {dtype}, not numbers; save it as a numeric array")
        if stream.tell() + math.prod(shape) * dtype.itemsize != member.file_size:
            raise InputError(
                f"{name} claims the shape {shape}, which its {member.file_size:,} bytes do not "
                "match; the file is damaged, so save it again"
            )
        check_samples(math.prod(shape))
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)


def write(samples: SphereSamples | PlaneSamples, stream: BinaryIO) -> None:
    """Write the samples as they are, to the last bit."""
    arrays: dict[str, Any] = neutral.to_arrays(samples)
    if isinstance(samples, PlaneSamples):
        arrays |= samples.error_bars
    if samples.medium.has_ground:
        arrays[neutral.GROUND] = np.array(samples.medium.value)
    np.savez(stream, **arrays)
