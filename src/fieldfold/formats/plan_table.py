"""A measurement plan as .npz or CSV."""

from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.files import PathLike, open_output
from fieldfold.recovery.plan import Plan


def write_plan(plan: Plan, path: PathLike, *, overwrite: bool = True) -> None:
    """Write the positions in their order. With frequency sets, CSV has a row for each value."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".npz", ".csv"):
        raise InputError(f"{path}: a plan is written as .npz or .csv")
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
            table = np.column_stack(list(arrays.values()))
            np.savetxt(stream, table, "%.15g", ",", header=",".join(arrays), comments="")
