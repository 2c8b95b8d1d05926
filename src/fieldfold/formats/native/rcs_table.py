"""Radar cross sections as .npz or CSV, with the axes of the neutral layout."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.meaning import Defect, Fault, Kind, Quantity
from fieldfold.fields.rcs import rcs
from fieldfold.fields.samples import SphereSamples, frequency_axis
from fieldfold.fields.units import degrees
from fieldfold.files import PathLike, open_output, table_suffix
from fieldfold.formats.assembly import sphere_samples
from fieldfold.formats.blocks import Pattern
from fieldfold.formats.native.result_table import finite_axis, is_archive, read_arrays, shaped
from fieldfold.formats.request import Request
from fieldfold.formats.source import Source, open_source
from fieldfold.formats.tables import delimited
from fieldfold.formats.text.numbers import write_lines, write_rows

RCS_DEFECT = Defect(
    "it holds a radar cross section, which has no phase; use the scattered field instead",
    Fault.CROSS_SECTION,
)

_PARTS = {"e_theta_db": "rcs_theta_dbsm", "e_phi_db": "rcs_phi_dbsm"}


def write_rcs(
    scattered: SphereSamples, path: PathLike, *, incident: float = 1.0, overwrite: bool = True
) -> None:
    """Write `rcs_dbsm`, `rcs_theta_dbsm` and `rcs_phi_dbsm`. An exact null is -inf."""
    suffix = table_suffix(path, "a radar cross section is")
    parts = {"rcs_dbsm": None, "rcs_theta_dbsm": "theta", "rcs_phi_dbsm": "phi"}
    columns: dict[str, Any] = {
        name: rcs(scattered, incident=incident, component=part) for name, part in parts.items()
    }
    with open_output(path, overwrite=overwrite) as stream:
        if suffix == ".npz":
            np.savez(
                stream, frequency_hz=scattered.frequency, theta_deg=scattered.theta_deg,
                phi_deg=scattered.phi_deg, **columns,
            )  # fmt: skip
            return
        write_lines(stream, ",".join(["frequency_hz", "theta_deg", "phi_deg", *columns]))
        theta, phi = map(degrees, scattered.directions())
        for index, hertz in enumerate(scattered.frequency):
            values = [column[index].round(6) for column in columns.values()]
            write_rows(stream, [np.full(len(theta), hertz), theta, phi, *values], "%.15g", ",")


def read_rcs(path: PathLike) -> SphereSamples:
    """The size of the far field that 1 V/m would scatter. Its `defect` is `RCS_DEFECT`."""
    with open_source(path) as source, np.errstate(all="ignore"):
        if is_archive(source):
            roots = _of_archive(source, Request(Path(path).name))
        else:
            table = delimited.read(source, Request(Path(path).name, columns=_PARTS))
            if not isinstance(table, SphereSamples):
                raise InputError("it lacks theta_deg and phi_deg; write it again")
            roots = table
    e_theta, e_phi = (part / math.sqrt(4 * math.pi) for part in (roots.e_theta, roots.e_phi))
    return replace(
        roots,
        e_theta=e_theta,
        e_phi=e_phi,
        quantity=Quantity(Kind.SCATTERING_AMPLITUDE),
        notes=(),
        defect=RCS_DEFECT,
    )


def _of_archive(source: Source, request: Request) -> SphereSamples:
    """Samples of the square root of the cross section."""
    arrays = read_arrays(source, "frequency_hz", "theta_deg", "phi_deg", *_PARTS.values())
    frequency = frequency_axis(arrays["frequency_hz"])
    theta, phi = finite_axis(arrays, "theta_deg"), finite_axis(arrays, "phi_deg")
    is_list = arrays["rcs_theta_dbsm"].ndim == 2 and len(theta) == len(phi)
    shape = (len(frequency), len(theta), len(phi))[: 2 if is_list else 3]
    levels = np.stack([shaped(arrays, name, *shape) for name in _PARTS.values()], axis=-1)
    pattern = Pattern(frequency, theta, phi, (10 ** (levels / 20)).astype(complex))
    return sphere_samples(request, pattern, defect=RCS_DEFECT)
