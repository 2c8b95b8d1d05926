"""The neutral layout with a port axis, read and written one port at a time."""

import math
import mmap
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from copy import deepcopy
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fieldfold.errors import InputError, naming
from fieldfold.fields.ports.array_samples import ArraySamples, PortReader, port_names
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.powers import ARRAY_NAMES
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.assembly import SIX_COMPONENTS
from fieldfold.formats.interface import Request
from fieldfold.formats.limits import check_samples
from fieldfold.formats.native import neutral
from fieldfold.formats.native.schema import Archive, Array, Arrays, check_arrays
from fieldfold.formats.source import library_errors

PORT = "port"
PER_PORT = (*SIX_COMPONENTS, *ARRAY_NAMES.values())
"""The arrays of one port that gain a first axis. The ports share all the others."""
_OF_ARRAY = {
    "port_position_m": Array("NV", optional=True),
    "s_frequency_hz": Array("S", optional=True),
    "s": Array("SNN", complex, optional=True),
}
MOST_BYTES_IN_MEMORY = 128 << 20
"""The ports of a larger file are read when they are needed. Below this, reading twice costs more
than the memory is worth."""


def has_ports(archive: Archive) -> bool:
    """Whether the field of an archive has a port axis."""

    def shape_of(name: str) -> tuple[int, ...]:
        return archive.header(name)[0] if name in archive else ()

    if len(shape := shape_of("e_theta")) != 3 or PORT not in archive:
        return len(shape) == 4
    # A list of directions for each port has as many axes as the grid of one port.
    ports, frequencies, theta, phi = (
        math.prod(shape_of(name)) for name in (PORT, "frequency_hz", "theta_deg", "phi_deg")
    )
    return shape == (ports, frequencies, theta) and theta == phi


def read_npz(archive: Archive, request: Request) -> ArraySamples:
    """The ports of an archive. Those of a large one stay on the disk until they are needed."""
    fields = [name for name in SIX_COMPONENTS if name in archive]
    is_large = sum(archive.data[name].file_size for name in fields) > MOST_BYTES_IN_MEMORY
    large = {name: StoredPorts(archive, name) for name in fields if is_large}
    return from_arrays(archive, request, large)


def from_arrays(
    stored: Arrays, request: Request, large: Mapping[str, "StoredPorts"] | None = None
) -> ArraySamples:
    """The ports in all the arrays of a file. Those in `large` stay on the disk."""
    large = large or {}
    if PORT not in stored:
        raise InputError("e_theta has four axes; if the first is the port, add port with the names")
    names = _names(stored[PORT])
    per_port: dict[str, Any] = {
        name: large[name] if name in large else stored[name] for name in PER_PORT if name in stored
    }
    for name, values in per_port.items():
        is_field = name in SIX_COMPONENTS
        if not is_field and values.shape != (len(names),):
            values = per_port[name] = _for_all_ports(values, len(names), stored)
        if values.shape[:1] != (len(names),) or len(values.shape) < (3 if is_field else 2):
            raise InputError(
                f"{name} has shape {values.shape}, but port has {len(names)} names; give it the "
                "axes port and frequency first"
            )
    own = (PORT, "reference_ohm", *_OF_ARRAY)
    declared = (*neutral.SPHERE, neutral.GROUND)
    shared = {
        name: stored[name] if name in declared else np.empty(0)
        for name in stored
        if name not in (*per_port, *own)
    }
    read = partial(_port, shared, per_port)
    first = read(0, request)
    patterns: list[SphereSamples | PortReader] = [first]
    for index in range(1, len(names)):
        later = partial(_named, request.name, partial(read, index), deepcopy(request))
        patterns.append(later if large else read(index, request))
    arrays = check_arrays(
        {name: stored[name] for name in _OF_ARRAY if name in stored}, _OF_ARRAY, ""
    )
    network = None
    if "s" in arrays:
        if "reference_ohm" not in stored:
            raise InputError("it has s but no reference_ohm; add the impedance, like 50")
        s = arrays["s"].conj() if request.conjugate else arrays["s"]
        frequency = arrays.get("s_frequency_hz", first.frequency)
        network = SParameters(frequency, s, stored["reference_ohm"])
    position = arrays.get("port_position_m")
    return ArraySamples(
        patterns, names, port_position=position, network=network, source=request.name
    )


def _for_all_ports(watts: NDArray[Any], count: int, stored: Arrays) -> NDArray[Any]:
    """(N, F) from one power, or one for each frequency. Any other shape is left as it is."""
    frequencies = np.size(stored["frequency_hz"]) if "frequency_hz" in stored else 1
    is_shared = watts.shape in ((), (1,), (frequencies,))
    return np.broadcast_to(watts, (count, frequencies)) if is_shared else watts


def _names(stored: NDArray[Any]) -> tuple[str, ...]:
    if stored.ndim > 1 or stored.dtype.kind not in "USiu" or not stored.size:
        raise InputError("port must be a list of texts, with one name for each port")
    texts = [
        name.decode("utf-8", "replace") if isinstance(name, bytes) else name
        for name in np.atleast_1d(stored).tolist()
    ]
    return port_names(texts, len(texts))


def _port(shared: Arrays, per_port: Arrays, index: int, request: Request) -> SphereSamples:
    own = {name: values[index] for name, values in per_port.items()}
    samples = neutral.from_arrays({**shared, **own}, request)
    if not isinstance(samples, SphereSamples):
        raise InputError("it has ports, which must be fields on a sphere")
    return samples


def _named(name: str, read: Callable[[Request], SphereSamples], request: Request) -> SphereSamples:
    with naming(name), np.errstate(all="ignore"):
        return read(request)


class StoredPorts:
    """An array of an .npz archive that stays on the disk, and gives a copy of one port at a time.

    The archive itself is mapped into memory. An array that is packed, or that lies in a packed
    file, is unpacked into a temporary file first. Either way its checksum is tested once.
    """

    def __init__(self, archive: Archive, name: str) -> None:
        self.shape, is_fortran_order, dtype = archive.header(name)
        check_samples(math.prod(self.shape[1:]))
        member = archive.data[name]
        file: Any = archive.zip.fp
        with ExitStack() as stack, library_errors(".npz file"):
            stream = stack.enter_context(archive.zip.open(member))
            if member.compress_type == zipfile.ZIP_STORED and hasattr(file, "raw"):
                while stream.read(1 << 20):
                    pass
            else:
                file = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(stream, file, 1 << 20)
                file.flush()
            end = file.tell()
            self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        start = end - math.prod(self.shape) * dtype.itemsize
        order: Any = "F" if is_fortran_order else "C"
        self._values: NDArray[Any] = np.ndarray(self.shape, dtype, self._map, start, order=order)

    def __getitem__(self, index: int) -> NDArray[Any]:
        values = self._values[index].copy()
        if sys.platform != "win32":  # or the pages would count as this process's memory
            self._map.madvise(mmap.MADV_DONTNEED)
        return values


def array_arrays(samples: ArraySamples) -> dict[str, Any]:
    """The arrays that describe the array as a whole. Absent ones are None."""
    arrays = {PORT: np.array(samples.port), "port_position_m": samples.port_position}
    if (network := samples.network) is None:
        return arrays
    is_shared = np.array_equal(network.frequency, samples.frequency)
    return arrays | {
        "s": network.s,
        "s_frequency_hz": None if is_shared else network.frequency,
        "reference_ohm": np.asarray(network.reference_ohm),
    }


def write_npz(
    samples: ArraySamples, stream: BinaryIO, arrays_of: Callable[[SphereSamples], dict[str, Any]]
) -> None:
    """Write the archive with one port in memory at a time. `arrays_of` gives a port's arrays."""
    first = {key: values for key, values in arrays_of(samples.first).items() if values is not None}
    unknown = dict.fromkeys(ARRAY_NAMES.values(), np.full(len(samples.frequency), math.nan))
    first, written = unknown | first, set()
    with ExitStack() as stack:
        spools = {
            name: stack.enter_context(tempfile.SpooledTemporaryFile(MOST_BYTES_IN_MEMORY // 4))
            for name in first
            if name in PER_PORT
        }
        for arrays in map(arrays_of, samples):
            written |= set(arrays)
            for name in list(spools):
                if (values := (unknown | arrays).get(name)) is None:  # like H, which few have
                    del spools[name]
                else:
                    spools[name].write(np.asarray(values, first[name].dtype).tobytes())
        archive = stack.enter_context(zipfile.ZipFile(stream, "w"))
        for name, values in (first | array_arrays(samples)).items():
            if values is None or (name in PER_PORT and name not in written & set(spools)):
                continue
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if name not in spools:
                    npy.write_array(member, np.asarray(values), allow_pickle=False)
                    continue
                shape, kind = (len(samples), *values.shape), npy.dtype_to_descr(values.dtype)
                header = {"descr": kind, "fortran_order": False, "shape": shape}
                npy.write_array_header_1_0(member, header)
                spools[name].seek(0)
                shutil.copyfileobj(spools[name], member, 1 << 20)
