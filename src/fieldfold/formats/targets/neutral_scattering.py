"""A target's scattering in the neutral layout: the complex matrix, or its cross sections."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.samples import require_frequency
from fieldfold.fields.targets.scatter_samples import (
    LINEAR_BASIS,
    POLARISATION_NAMES,
    BistaticSamples,
    ScatterSamples,
)
from fieldfold.files import PathLike, open_output
from fieldfold.formats.interface import Request
from fieldfold.formats.native import neutral
from fieldfold.formats.native.cross_sections import LEVEL_NAMES
from fieldfold.formats.native.schema import (
    Array,
    Arrays,
    Layout,
    check_arrays,
    write_csv,
    write_npz,
)
from fieldfold.formats.targets.scatter_assembly import NO_PHASE, amplitudes_of, scatter_samples

MATRIX, LEVELS, BASIS = "scattering_m", "rcs_dbsm", "basis"
_INCIDENCE = "incidence_theta_deg", "incidence_phi_deg"
_NAMING = f"name the arrays frequency_hz, theta_deg, phi_deg and {MATRIX}"


def holds_scattering(names: Collection[str]) -> bool:
    """Whether arrays of these names are a target's. One wave's cross section has other levels."""
    return MATRIX in names or (LEVELS in names and LEVEL_NAMES["e_theta"] not in names)


def _layout(*, is_bistatic: bool, is_grid: bool) -> tuple[Layout, str]:
    """The arrays of the axes, and the axes of one entry of the matrix."""
    layout = {"frequency_hz": Array("F", optional=True)}
    if is_bistatic:
        layout |= dict.fromkeys(_INCIDENCE, Array("I"))
    rows, columns = "TP" if is_grid else "KK"
    layout |= {"theta_deg": Array(rows), "phi_deg": Array(columns)}
    return layout, "F" + "I" * is_bistatic + ("TP" if is_grid else "K")


def read_npz(stored: Arrays, request: Request) -> ScatterSamples:
    """Samples from all the arrays of a file."""
    name, is_bistatic = (
        MATRIX if MATRIX in stored else LEVELS,
        any(map(stored.__contains__, _INCIDENCE)),
    )
    values, leading = stored[name], 1 + is_bistatic
    if values.shape[leading : leading + 2] != (2, 2) or values.ndim - leading not in (3, 4):
        start = "F, I" if is_bistatic else "F"
        raise InputError(
            f"{name} has shape {values.shape}, but must have ({start}, 2, 2, T, P) or ({start}, 2, "
            "2, K), with NaN for a polarisation that was not measured"
            + f"; bistatic data also need {' and '.join(_INCIDENCE)}"
            * (not is_bistatic)
        )
    if stray := [key for key in stored if "radius" in key.lower()]:
        raise InputError(f"it has an array {stray[0]!r}, but a scattering matrix has no radius")
    layout, axes = _layout(is_bistatic=is_bistatic, is_grid=values.ndim - leading == 4)
    layout[name] = Array(
        axes[:leading] + "RR" + axes[leading:], complex if name == MATRIX else float
    )
    layout["caveats"] = Array("", optional=True)
    held = {key: values if key == name else stored[key] for key in layout if key in stored}
    arrays = check_arrays(dict.fromkeys(stored, np.empty(0)) | held, layout, _NAMING)
    neutral.state_meaning(request, float(arrays.get("caveats", 0)), stored.get(neutral.GROUND))
    basis = stored[BASIS].astype(str).ravel().tolist() if BASIS in stored else [LINEAR_BASIS]
    if len(basis) != 1 or basis[0] not in POLARISATION_NAMES:
        raise InputError(f"{BASIS} must be one text, {' or '.join(POLARISATION_NAMES)}")
    return scatter_samples(
        request,
        arrays.get("frequency_hz", np.full(len(values), math.nan)),
        (arrays["theta_deg"], arrays["phi_deg"]),
        arrays[name] if name == MATRIX else amplitudes_of(arrays[name]),
        (arrays[_INCIDENCE[0]], arrays[_INCIDENCE[1]]) if is_bistatic else None,
        basis=basis[0],
        defect=None if name == MATRIX else NO_PHASE,
        regrid=False,
    )


def _axes_of(samples: ScatterSamples) -> tuple[dict[str, Any], Layout, str]:
    layout, axes = _layout(
        is_bistatic=isinstance(samples, BistaticSamples), is_grid=samples.is_grid
    )
    return {name: getattr(samples, name) for name in layout}, layout, axes


def write_archive(samples: ScatterSamples, stream: BinaryIO, *, as_levels: bool = False) -> None:
    """Write the matrix to the last bit; or, if asked or if it has no phase, its cross sections."""
    arrays = _axes_of(samples)[0] | {
        "caveats": samples.caveat_bits or None,
        neutral.GROUND: samples.medium.value if samples.medium.has_ground else None,
        BASIS: None if samples.basis == LINEAR_BASIS else samples.basis,
    }
    is_levels = as_levels or samples.defect
    write_npz(
        stream, arrays | ({LEVELS: samples.rcs_dbsm} if is_levels else {MATRIX: samples.scattering})
    )


def write_table(samples: ScatterSamples, stream: BinaryIO, *, as_levels: bool = False) -> None:
    """The same in long form, with columns for each entry that was measured."""
    arrays, layout, axes = _axes_of(samples)
    require_frequency(samples.frequency, samples.source)
    is_levels = as_levels or samples.defect
    values = samples.rcs_dbsm if is_levels else samples.scattering
    for index, entry in enumerate(POLARISATION_NAMES[samples.basis]):
        if entry in samples.polarisations or not samples.polarisations:
            name = f"rcs_{entry}_dbsm" if is_levels else f"s_{entry}"
            arrays[name] = values[(slice(None),) * samples.received_axis + divmod(index, 2)]
            layout[name] = Array(axes)
    write_csv(stream, arrays, layout)


def write_cross_sections(samples: ScatterSamples, path: PathLike, *, overwrite: bool) -> None:
    """Write each entry's radar cross section in dBsm, as .npz or .csv."""
    writers = {".npz": write_archive, ".csv": write_table}
    if (writer := writers.get(Path(path).suffix.lower())) is None:
        raise InputError(f"{path}: a radar cross section can only be written as .npz or .csv")
    with open_output(path, overwrite=overwrite) as stream:
        writer(samples, stream, as_levels=True)
