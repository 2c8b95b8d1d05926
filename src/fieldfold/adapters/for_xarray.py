"""Samples to and from xarray's datasets, with the names of the neutral layout."""

from typing import Any

import numpy as np

from fieldfold.adapters.antenna import opened
from fieldfold.errors import InputError, InputWarning, naming, warn
from fieldfold.extras import import_extra
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.powers import ARRAY_NAMES
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.native import netcdf, neutral
from fieldfold.formats.native.schema import join_complex_parts
from fieldfold.formats.ports import neutral_ports
from fieldfold.formats.ports.neutral_ports import PER_PORT, PORT
from fieldfold.keywords import checks_keywords

_ORDER = (
    PORT, "frequency_hz", "s_frequency_hz", "port_out", "port_in", "point", "theta_deg", "phi_deg",
    "y_m", "x_m", "xyz",
)  # fmt: skip
"""The dimensions, in the order of the neutral layout's axes."""
_UNITS = {
    "hz": ("hz", "hertz"),
    "deg": ("degree", "degrees", "deg", "°"),
    "m": ("m", "metre", "metres", "meter", "meters"),
    "w": ("w", "watt", "watts", "1"),
}
"""The `units` that a variable may state, by the end of its name."""


@checks_keywords
def to_xarray(samples: Any, **positions: Any) -> Any:
    """Convert samples or a model to an `xarray.Dataset`.

    Args:
        samples: the samples of one port or several, a model, an expansion, or the path of one.
        positions: for a model or an expansion, the arguments of its `evaluate`.

    Returns:
        A dataset of complex components, named as in the neutral .npz layout. On a grid, `e_theta`
        and `e_phi` have the dimensions `frequency_hz`, `theta_deg` and `phi_deg`. An array adds the
        dimension `port`, and any S-parameters as `s` over `port_out` and `port_in`.

    Examples:
        >>> import fieldfold as ff
        >>> dataset = ff.to_xarray(ff.datasets.dipole())
        >>> peak = dataset.e_theta.sel(frequency_hz=1e9, theta_deg=90, phi_deg=0)
        >>> print(f"{abs(peak.item()):.1f} V")
        6.7 V
    """
    xarray, samples = import_extra("xarray", "xarray"), opened(samples)
    if hasattr(samples, "evaluate"):
        samples = samples.evaluate(**positions)
    elif positions:
        raise InputError("samples have their positions already; give no others")
    if not isinstance(samples, ArraySamples):
        return netcdf.to_xarray(samples)
    ports = [netcdf.to_xarray(port) for port in samples]
    dataset = ports[0].drop_vars(PER_PORT, errors="ignore").assign_coords(port=list(samples.port))
    unknown = xarray.full_like(dataset.frequency_hz, np.nan).variable
    for name in PER_PORT:
        held = [port.variables.get(name) for port in ports]
        if name in ARRAY_NAMES.values() and any(each is not None for each in held):
            watts = [(unknown if each is None else each).values for each in held]
            dataset.coords[name] = (PORT, "frequency_hz"), np.array(watts), {"units": "W"}
        elif all(each is not None for each in held):
            dataset[name] = xarray.Variable.concat(held, PORT)
    if samples.port_position is not None:
        dataset.coords["port_position_m"] = (PORT, "xyz"), samples.port_position, {"units": "m"}
    if (network := samples.network) is not None:
        is_shared = np.array_equal(network.frequency, samples.frequency)
        axis = "frequency_hz" if is_shared else "s_frequency_hz"
        dataset = dataset.assign_coords(
            {"port_out": list(samples.port), "port_in": list(samples.port)}
            | ({} if is_shared else {axis: network.frequency})
        )
        dataset["s"] = (axis, "port_out", "port_in"), network.s
        ohm = np.asarray(network.reference_ohm)
        dataset.coords["reference_ohm"] = (PORT,) * ohm.ndim, ohm, {"units": "ohm"}
    return dataset


def from_xarray(dataset: Any) -> Samples | ArraySamples:
    """Convert an `xarray.Dataset` like those of `to_xarray` back to samples.

    The dataset may have been sliced or transposed. A complex component may also be a pair like
    `e_theta_re` and `e_theta_im`, as in a .nc file.

    Args:
        dataset: the dataset.

    Returns:
        The samples, or `ArraySamples` if the dataset has the dimension `port`.

    Raises:
        InputError: for a missing variable, a unit other than the one that its name ends in, or a
            dimension that the layout does not have.

    Examples:
        >>> import fieldfold as ff
        >>> dataset = ff.to_xarray(ff.datasets.dipole())
        >>> ff.adapters.from_xarray(dataset.sel(theta_deg=slice(0, 90))).theta_deg[[0, -1]]
        array([ 0., 90.])
    """
    if not isinstance(dataset, import_extra("xarray", "xarray").Dataset):
        raise InputError(f"expected an xarray.Dataset, not {type(dataset).__name__}")
    request = Request(str(dataset.attrs.get("source", "")))
    with naming("the dataset"), np.errstate(all="ignore"):
        arrays = join_complex_parts(_arrays(_with_all_axes(dataset)))
        if neutral.GROUND in dataset.attrs:
            arrays[neutral.GROUND] = np.array(dataset.attrs[neutral.GROUND])
        layout = neutral_ports if PORT in dataset.dims else neutral
        samples = layout.from_arrays(arrays, request)
    for message in request.warnings:
        warn(InputWarning, f"the dataset: {message}")
    return samples


def _stem(name: object) -> str:
    return str(name).removesuffix("_re").removesuffix("_im")


def _with_all_axes(dataset: Any) -> Any:
    """The dataset with the axes that a selection dropped, and S for the ports left."""
    if PORT in dataset.dims and {"port_out", "port_in"} <= set(dataset.indexes):
        left = dataset[PORT].values
        dataset = dataset.sel(port_out=left, port_in=left)
    elif PORT not in dataset.dims:
        dataset = dataset.drop_dims(["port_out", "port_in"], errors="ignore")
    # A plane's x_m is its last axis, as phi_deg is a sphere's; a list has neither as a dimension.
    axes = ("frequency_hz",) + ("theta_deg", "phi_deg", "y_m", "x_m") * (
        "point" not in dataset.dims
    )
    scalars = [name for name in axes if name in dataset.coords and dataset[name].ndim == 0]
    if any(name in dataset.coords and name not in (*dataset.dims, *scalars) for name in axes[1:]):
        scalars = [name for name in scalars if name == "frequency_hz"]
    powers = [name for name in ARRAY_NAMES.values() if name in dataset.coords]
    dataset = dataset.reset_coords(powers)
    for name in list(dataset.data_vars):
        is_field = _stem(name).startswith(("e_", "h_"))
        by_frequency = name in powers or (name == "s" and "s_frequency_hz" not in dataset.coords)
        added = [axis for axis in scalars if is_field or (by_frequency and axis == axes[0])]
        variable = dataset.variables[name]
        dataset[name] = variable.set_dims([*(f"one_{axis}" for axis in added), *variable.dims])
    return dataset


def _arrays(dataset: Any) -> dict[str, Any]:
    known = (
        neutral.SPHERE.keys() | neutral.PLANE.keys() | {"s", "port_position_m", "s_frequency_hz"}
    )
    order = [*_ORDER, *dataset.get("theta_deg", dataset.get("x_m", dataset)).dims]
    arrays = {}
    for name, variable in dataset.variables.items():
        if _stem(name) in known:
            _check_unit(name, variable.attrs.get("units"))
            places = {axis: str(axis).removeprefix("one_") for axis in variable.dims}
            if stray := [axis for axis in places.values() if axis not in order]:
                raise InputError(f"{name} has the dimension {stray[0]}; select one value of it")
            variable = variable.transpose(*sorted(places, key=lambda a: order.index(places[a])))
        arrays[str(name)] = variable.values
    return arrays


def _check_unit(name: str, stated: object) -> None:
    spellings = _UNITS.get(name.rpartition("_")[2])
    if spellings and stated is not None and str(stated).lower() not in spellings:
        raise InputError(f"{name} states the unit {stated}; convert it to {spellings[0]}")
