"""A measurement plan as .npz or CSV."""

from typing import Any

import numpy as np

from fieldfold.files import PathLike, open_output, table_suffix
from fieldfold.recovery.plan import Plan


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
            table = np.column_stack(list(arrays.values()))
            np.savetxt(stream, table, "%.15g", ",", header=",".join(arrays), comments="")
