"""Radar cross section."""

import math

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.samples import SphereSamples


def rcs(
    scattered: SphereSamples, *, incident: float = 1.0, component: str | None = None
) -> RealArray:
    """The bistatic radar cross section 4 pi |r E|^2 / |E_incident|^2, in dBsm.

    Args:
        scattered: the far field scattered from a plane wave. The result has its shape.
        incident: that wave's peak amplitude in V/m. NEC's is 1.
        component: "theta" or "phi" for one polarisation; by default, the total.
    """
    if not isinstance(scattered, SphereSamples) or scattered.radius is not None:
        raise InputError("a radar cross section needs a far field; leave the radius out")
    scattered.require_sound()
    if not 0 < incident < math.inf:
        raise InputError(f"the incident wave's amplitude must be above zero, not {incident:g} V/m")
    names = {None: ("e_theta", "e_phi"), "theta": ("e_theta",), "phi": ("e_phi",)}
    if component not in names:
        raise InputError(f"the component must be theta or phi, not {component!r}")
    power = sum(abs(scattered.components[name]) ** 2 for name in names[component])
    with np.errstate(divide="ignore"):
        return 10 * np.log10(4 * np.pi * np.asarray(power) / incident**2)
