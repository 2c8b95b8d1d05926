"""`rcs`: the radar cross section of one scattered field."""

import os

from fieldfold import formats
from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.rcs import rcs as rcs_of_samples
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import parse_field_strength, parse_if_text
from fieldfold.files import PathLike
from fieldfold.formats.reading import is_target
from fieldfold.keywords import checks_keywords


@checks_keywords
def rcs(
    scattered: SphereSamples | PathLike,
    *,
    incident: float | str = 1.0,
    component: str | None = None,
) -> RealArray:
    """Compute the bistatic radar cross section (RCS) from a scattered far field.

    The cross section is 4 pi |r E|^2 / |E_incident|^2.

    Args:
        scattered: samples of the far field scattered from a plane wave, or a file of them.
        incident: that wave's peak amplitude in V/m, or a text like "20mV/m". NEC uses 1 V/m.
        component: "theta" or "phi" for one polarisation. The default is the total.

    Returns:
        The cross section in dBsm: (F, T, P) for a grid, or (F, K) for a list of directions.

    Examples:
        A scattered far field of 1 V, from a wave of 1 V/m, is 4 pi square metres.

        >>> import fieldfold as ff
        >>> scattered = ff.SphereSamples(1e9, [0.0], [0.0], e_theta=[[1.0]], e_phi=[[0.0]])
        >>> ff.rcs(scattered, incident="1V/m").round(2)
        array([[10.99]])
    """
    amplitude = parse_if_text("incident", incident, parse_field_strength)
    data = formats.read(scattered) if isinstance(scattered, str | os.PathLike) else scattered
    if not isinstance(data, SphereSamples):
        remedy = ""
        if is_target(data):
            remedy = "; a target's samples, which its model's `evaluate` gives, have `rcs_dbsm`"
        elif hasattr(data, "evaluate"):
            remedy = "; evaluate it first"
        raise InputError(f"rcs takes samples of a far field, not {type(data).__name__}{remedy}")
    return rcs_of_samples(data, incident=amplitude, component=component)
