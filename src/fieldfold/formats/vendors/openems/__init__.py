"""The far field that openEMS's near-to-far transform writes as HDF5.

The file holds E at a radius, times the spectrum of the pulse that excited the model. The port's
signals, which are other files, take that spectrum out.
"""

import math
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.meaning import Caveat
from fieldfold.fields.samples import SphereSamples, frequency_axis, real_axis
from fieldfold.formats.assembly import sphere_samples
from fieldfold.formats.blocks import Pattern
from fieldfold.formats.hdf5.hdf5_file import Hdf5File, open_hdf5, top_names
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.limits import check_samples
from fieldfold.formats.source import Source
from fieldfold.formats.vendors.openems.port_signals import read_ports
from fieldfold.parameters import option

_EFFICIENCIES = 1e-4, 1.5
"""A far field and a port belong together if the typical efficiency lies between these. A coarse
mesh or a short run can put it a little above 1."""


def recognises(source: Source) -> bool:
    """The group of the far field, or that of a field dump."""
    return bool(top_names(source) & {"nf2ff", "FieldData"})


def read(source: Source, request: Request) -> SphereSamples:
    """Read every frequency, for a source of 1 V if the port's signals lie beside the file."""
    with open_hdf5(source) as file:
        if (group := file.node("nf2ff")) is None:
            raise InputError(
                "it is a field dump of openEMS, and no far field; give the file that CalcNF2FF "
                "writes, like nf2ff.h5"
            )
        if any((np.asarray(group.attrs.get(name, 1)) != 1).any() for name in ("Eps_r", "Mue_r")):
            raise InputError("its far field is in a dielectric, and only free space can be read")
        stored = frequency_axis(group.attrs["Frequency"])
        frequency = _as_typed(group.attrs["Frequency"])
        theta, phi, (radius, *_) = (
            real_axis(file.array(f"Mesh/{name}"), name) for name in ("theta", "phi", "r")
        )
        radiated = np.broadcast_to(np.asarray(group.attrs["Prad"], float), frequency.shape)
        values = _fields(file, len(frequency), (len(phi), len(theta)))
    if not 0 < radius < math.inf:
        raise InputError(f"its radius is {radius:g} m; run CalcNF2FF again")
    factor = radius * np.exp(1j * WAVENUMBER_PER_HERTZ * stored * radius)
    values *= (factor / _source_voltage(request, frequency, radiated))[:, None, None, None]
    request.note("its phases refer to the centre that CalcNF2FF was given")
    theta, phi = (np.degrees(axis).round(4) + 0.0 for axis in (theta, phi))  # from single precision
    return sphere_samples(request, Pattern(frequency, theta, phi, values.swapaxes(1, 2)))


def _as_typed(stored: Any) -> RealArray:
    """The shortest decimals that round to numbers in single precision."""
    return np.array([float(str(value)) for value in np.ravel(stored)])


def _fields(file: Hdf5File, count: int, shape: tuple[int, int]) -> ComplexArray:
    """(F, phi, theta, 2), as they are stored."""
    check_samples(count * math.prod(shape))
    patterns = []
    for index in range(count):
        parts = [
            file.array(f"nf2ff/{name}/FD/f{index}_{part}")
            for name in ("E_theta", "E_phi")
            for part in ("real", "imag")
        ]
        if any(part.shape != shape for part in parts):
            raise InputError("its fields do not have the shape of its mesh; run CalcNF2FF again")
        patterns.append(np.stack(parts, -1, dtype=float).view(complex))
    return np.array(patterns)


def _source_voltage(request: Request, frequency: RealArray, radiated: RealArray) -> ComplexArray:
    """(F,) the spectrum to divide by. This also records the powers, or that there are none."""
    folder = request.path.parent if request.path and request.path.is_file() else None
    ports = [port for port in read_ports(folder, frequency) if port.is_driven] if folder else []
    accepted = sum((port.accepted_power for port in ports), np.zeros(len(frequency)))
    if not (ports and _EFFICIENCIES[0] < np.median(radiated / accepted) < _EFFICIENCIES[1]):
        cause = "the signals of a driven port, like port_ut_1 and port_it_1, do not lie beside it"
        if ports:
            cause = f"the power that {ports[0].name} beside it shows is not that of this far field"
        if request.termination is not None:
            raise InputError(f"{cause}, so {option('termination')} cannot be used")
        request.warn(f"{cause}, so its level and phase over frequency include those of the pulse")
        request.state(Caveat.UNCALIBRATED)
        return np.ones(len(frequency), complex)
    first, watts = ports[0], {"accepted": accepted, "radiated": radiated}
    ohm, request.termination = request.termination, None
    if ohm is None:
        voltage = first.voltage
        request.note(
            f"the field is for 1 V at {first.name}; its resistance, like "
            f"{option('termination', 50)}, would also give the realised gain"
        )
    else:
        voltage = first.voltage + ohm * first.current
        request.note(f"the field is for a source of 1 V behind {ohm:g} ohms at {first.name}")
        if ohm > 0:
            sources = np.array([port.voltage + ohm * port.current for port in ports])
            watts["incident"] = (abs(sources) ** 2).sum(axis=0) / (8 * ohm)
    # Where the pulse is weak, the error of the transform can make a power negative.
    scaled = {name: power / abs(voltage) ** 2 for name, power in watts.items()}
    request.state_powers(**{name: np.where(w > 0, w, math.nan) for name, w in scaled.items()})
    return voltage


FORMATS = [Format("openems", read, recognises, is_binary=True)]
