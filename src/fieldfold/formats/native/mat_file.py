"""The neutral layout as the variables of a MATLAB file."""

from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.powers import ARRAY_NAMES
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.native import neutral, npz
from fieldfold.formats.native.schema import join_complex_parts
from fieldfold.formats.ports import neutral_ports
from fieldfold.formats.ports.neutral_ports import PER_PORT, PORT

KEEPS = npz.FORMAT.keeps
_MAX_VARIABLE_BYTES = 2**31 - 2**10
"""MATLAB refuses a larger variable in this version of its format."""
_MATRICES = ("port_position_m", "s")
"""With the components and the powers of ports, the variables that are more than a vector."""


def has_layout(variables: Mapping[str, Any]) -> bool:
    """Whether the names are those of the neutral layout."""
    return "theta_deg" in variables or "x_m" in variables


def write(samples: Samples | ArraySamples, stream: BinaryIO) -> None:
    """Write a file of version 5, which MATLAB, Octave and SciPy read. Vectors are columns."""
    from scipy.io import savemat

    is_array = isinstance(samples, ArraySamples)
    first = samples.first if isinstance(samples, ArraySamples) else samples
    size = max(values.nbytes for values in first.components.values())
    if size * (len(samples) if is_array else 1) > _MAX_VARIABLE_BYTES:  # type: ignore[arg-type]
        raise InputError("a component exceeds MATLAB's 2 GB for one variable; write .npz instead")
    arrays = _port_arrays(samples) if isinstance(samples, ArraySamples) else npz.arrays_of(first)
    savemat(stream, {k: v for k, v in arrays.items() if v is not None}, oned_as="column")


def _port_arrays(samples: ArraySamples) -> dict[str, Any]:
    ports = [npz.arrays_of(port) for port in samples]
    arrays = ports[0] | neutral_ports.array_arrays(samples)
    for name in PER_PORT:
        held = [port.get(name) for port in ports]
        if name in ARRAY_NAMES.values() and any(each is not None for each in held):
            held = [np.nan * samples.frequency if each is None else each for each in held]
        arrays[name] = None if any(each is None for each in held) else np.array(held)
    return arrays | {PORT: np.array(samples.port, object)}


def from_variables(variables: Mapping[str, Any], request: Request) -> Samples | ArraySamples:
    """The samples in a file's variables, with the axes that MATLAB adds and drops put right."""
    arrays = join_complex_parts({k: np.asarray(v) for k, v in variables.items() if v is not None})
    has_ports = PORT in arrays
    columns = np.size(arrays.get("phi_deg", arrays.get("x_m", ())))
    for name, values in arrays.items():
        if name.startswith(("e_", "h_")):
            # A grid of one column, or of one direction, has lost its last axes.
            missing = 3 + has_ports - values.ndim if columns == 1 else 0
            arrays[name] = values.reshape(values.shape + (1,) * missing)
        elif name == "s" and values.ndim == 2:
            arrays[name] = values[..., None]
        elif name not in _MATRICES and not (has_ports and name in PER_PORT):
            arrays[name] = values.squeeze()
    return (neutral_ports if has_ports else neutral).from_arrays(arrays, request)
