"""Radar cross sections as .npz or CSV, with the axes of the neutral layout."""

import math
from dataclasses import replace
from pathlib import Path

from fieldfold.errors import InputError
from fieldfold.fields.meaning import Defect, Fault
from fieldfold.fields.rcs import rcs
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike, open_output
from fieldfold.formats.interface import Samples
from fieldfold.formats.native import neutral
from fieldfold.formats.native.schema import write_csv, write_npz

RCS_DEFECT = Defect(
    "it holds a radar cross section, which has no phase; use the scattered field instead",
    Fault.CROSS_SECTION,
)
LEVEL_NAMES = {"e_theta": "rcs_theta_dbsm", "e_phi": "rcs_phi_dbsm"}
"""The array that holds the cross section of each component."""

_AXIS_NAMES = ("frequency_hz", "theta_deg", "phi_deg")
_COMPONENTS = {"rcs_dbsm": None, "rcs_theta_dbsm": "theta", "rcs_phi_dbsm": "phi"}
_TABLE_DECIMALS = 6
"""A millionth of a dB is about 1e-7 of the field, and keeps the rows short."""


def write_rcs(
    scattered: SphereSamples, path: PathLike, *, incident: float = 1.0, overwrite: bool = True
) -> None:
    """Write `rcs_dbsm`, `rcs_theta_dbsm` and `rcs_phi_dbsm`. An exact null is -inf."""
    if (suffix := Path(path).suffix.lower()) not in (".npz", ".csv"):
        raise InputError(f"{path}: a radar cross section can only be written as .npz or .csv")
    levels = {
        name: rcs(scattered, incident=incident, component=part)
        for name, part in _COMPONENTS.items()
    }
    axes = {name: getattr(scattered, name) for name in _AXIS_NAMES}
    with open_output(path, overwrite=overwrite) as stream:
        if suffix == ".npz":
            write_npz(stream, axes | levels)
        else:
            layout = neutral.layout_of(scattered)
            rounded = {name: level.round(_TABLE_DECIMALS) for name, level in levels.items()}
            write_csv(
                stream, axes | rounded, layout | dict.fromkeys(levels, layout["e_phi"]), "%.15g"
            )


def as_far_field(roots: Samples) -> SphereSamples:
    """From the square root of a cross section to the size of the field that 1 V/m scatters."""
    if not isinstance(roots, SphereSamples) or roots.radius is not None:
        raise InputError("a radar cross section needs theta_deg and phi_deg, and has no radius")
    e_theta, e_phi = (part / math.sqrt(4 * math.pi) for part in (roots.e_theta, roots.e_phi))
    return replace(roots, e_theta=e_theta, e_phi=e_phi, notes=(), defect=RCS_DEFECT)
