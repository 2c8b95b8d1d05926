"""Radar cross sections as .npz or CSV, with the axes of the neutral layout."""

from typing import Any

import numpy as np

from fieldfold.fields.rcs import rcs
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import degrees
from fieldfold.files import PathLike, open_output, table_suffix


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
        stream.write((",".join(["frequency_hz", "theta_deg", "phi_deg", *columns]) + "\n").encode())
        theta, phi = map(degrees, scattered.directions())
        for index, hertz in enumerate(scattered.frequency):
            values = [column[index].ravel() for column in columns.values()]
            rows = np.column_stack([np.full(len(theta), hertz), theta, phi, *values])
            np.savetxt(stream, rows, fmt=["%.15g"] * 3 + ["%.6f"] * 3, delimiter=",")
