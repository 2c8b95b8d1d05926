"""Reading a result that is not a field, whichever it is."""

from fieldfold.errors import InputError
from fieldfold.fields.results.contour_currents import Currents, EchoWidth
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike
from fieldfold.formats.native.currents import read_currents, read_echo_width
from fieldfold.formats.native.plan_table import PLAN_NAMES, read_plan
from fieldfold.formats.native.rcs_table import read_rcs
from fieldfold.formats.native.result_table import array_names
from fieldfold.formats.native.surface_currents import read_surface_currents
from fieldfold.formats.source import open_source


def read_result(
    path: PathLike,
) -> Plan | Currents | SurfaceCurrents | EchoWidth | SphereSamples | None:
    """The plan, currents, echo width or radar cross section in a file; None for anything else."""
    with open_source(path) as source:
        names = array_names(source)
        if "rom_version" in names:
            raise InputError(
                "it holds a surface's basis and no result; give it to recover as --rom"
            )
    if {"theta_deg", "phi_deg"} <= names <= PLAN_NAMES:
        return read_plan(path)
    if {"current", "angle_deg"} <= names:
        return read_currents(path)
    if {"j_x", "m_x"} <= names:
        return read_surface_currents(path)
    if "monostatic_m" in names:
        return read_echo_width(path)
    if "rcs_theta_dbsm" in names:
        return read_rcs(path)
    return None
