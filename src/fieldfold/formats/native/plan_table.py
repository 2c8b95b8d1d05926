"""A measurement plan as .npz or CSV."""

from typing import Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import frequency_axis
from fieldfold.files import PathLike, open_output, table_suffix
from fieldfold.formats.limits import check_samples
from fieldfold.formats.native.result_table import finite_axis, is_archive, read_arrays, shaped
from fieldfold.formats.source import open_source
from fieldfold.formats.text.numbers import write_lines, write_rows

PLAN_NAMES = {"theta_deg", "phi_deg", "frequency_hz", "measure", "radius_m"}
"""All that the file of a plan may hold."""


def write_plan(plan: Plan, path: PathLike, *, overwrite: bool = True) -> None:
    """Write the positions in their order. With frequency sets, CSV has a row for each value."""
    suffix = table_suffix(path, "a plan is")
    arrays: dict[str, Any] = {"theta_deg": plan.theta_deg, "phi_deg": plan.phi_deg}
    if plan.measure is not None and plan.frequency is not None:
        if suffix == ".npz":
            arrays |= {"frequency_hz": plan.frequency, "measure": plan.measure}
        else:
            places, rows = np.nonzero(plan.measure.T)
            arrays = {name: angles[places] for name, angles in arrays.items()}
            arrays["frequency_hz"] = plan.frequency[rows]
    with open_output(path, overwrite=overwrite) as stream:
        if suffix == ".npz":
            np.savez(stream, **arrays)
        else:
            write_lines(stream, ",".join(arrays))
            write_rows(stream, arrays.values(), "%.15g", ",")


def read_plan(path: PathLike) -> Plan:
    """The positions in their order, and any frequency sets. The file does not store the degree."""
    with open_source(path) as source:
        arrays = read_arrays(source, "theta_deg", "phi_deg")
        theta, phi = (np.radians(finite_axis(arrays, name)) for name in ("theta_deg", "phi_deg"))
        if len(theta) != len(phi):
            raise InputError("it holds no field, and as a plan its theta and phi differ in length")
        if "frequency_hz" not in arrays:
            return Plan(theta, phi, None)
        frequency = frequency_axis(finite_axis(arrays, "frequency_hz"))
        if is_archive(source):
            if "measure" not in arrays:
                return Plan(theta, phi, None, frequency)
            measure = shaped(arrays, "measure", len(frequency), len(theta), kinds="biu")
            return Plan(theta, phi, None, frequency, measure.astype(bool))
        is_new = np.append(True, (theta[1:] != theta[:-1]) | (phi[1:] != phi[:-1]))
        frequency, rows = np.unique(frequency, return_inverse=True)
        check_samples(len(frequency) * int(is_new.sum()))
        measure = np.zeros((len(frequency), is_new.sum()), bool)
        measure[rows, np.cumsum(is_new) - 1] = True
        return Plan(theta[is_new], phi[is_new], None, frequency, measure)
