"""The schema of each result that is not a field. To store another, add one to `SCHEMAS`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.results.induced_currents import Currents, EchoWidth
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.fields.samples import frequency_axis
from fieldfold.fields.units import degrees
from fieldfold.files import PathLike, check_output
from fieldfold.formats.limits import check_samples
from fieldfold.formats.native.basis_file import BASIS
from fieldfold.formats.native.schema import Array, Arrays, Schema

Result = Plan | Currents | EchoWidth | SurfaceCurrents | Basis


def _plan_arrays(plan: Plan) -> dict[str, Any]:
    arrays = {"theta_deg": plan.theta_deg, "phi_deg": plan.phi_deg}
    if plan.measure is None or plan.frequency is None:
        # A plan from a file may state a radius.
        return arrays | {"radius_m": getattr(plan, "radius", None)}
    return arrays | {"frequency_hz": plan.frequency, "measure": plan.measure}


def _plan(arrays: Arrays, _name: str) -> Plan:
    theta, phi = np.radians(arrays["theta_deg"]), np.radians(arrays["phi_deg"])
    return Plan(theta, phi, None, frequency_axis(arrays["frequency_hz"]), arrays.get("measure"))


def _plan_rows(plan: Plan) -> dict[str, Any]:
    """With frequency sets, a table has a row for each value that is to be measured."""
    if "measure" not in (arrays := _plan_arrays(plan)):
        return arrays
    places, rows = np.nonzero(arrays["measure"].T)
    angles = {name: arrays[name][places] for name in ("theta_deg", "phi_deg")}
    return angles | {"frequency_hz": arrays["frequency_hz"][rows]}


def _plan_of_rows(arrays: Arrays, _name: str) -> Plan:
    theta, phi = np.radians(arrays["theta_deg"]), np.radians(arrays["phi_deg"])
    is_new = np.append(True, (theta[1:] != theta[:-1]) | (phi[1:] != phi[:-1]))
    frequency, rows = np.unique(frequency_axis(arrays["frequency_hz"]), return_inverse=True)
    check_samples(len(frequency) * int(is_new.sum()), bytes_each=1)
    measure = np.zeros((len(frequency), is_new.sum()), bool)
    measure[rows, np.cumsum(is_new) - 1] = True
    return Plan(theta[is_new], phi[is_new], None, frequency, measure)


_PLAN_LAYOUT = {
    "theta_deg": Array("K"),
    "phi_deg": Array("K"),
    "frequency_hz": Array("F"),
    "measure": Array("FK", bool, optional=True),
    "radius_m": Array("", optional=True),
}
# A plan without frequencies is read in the neutral layout, as samples that have no values yet.
_PLAN = Schema(
    Plan,
    "a plan",
    _PLAN_LAYOUT,
    lambda names: {"theta_deg", "phi_deg", "frequency_hz"} <= names <= set(_PLAN_LAYOUT),
    _plan_arrays,
    _plan,
    suffixes=(".npz",),
)
_PLAN_TABLE = replace(
    _PLAN,
    layout=dict.fromkeys(
        ("theta_deg", "phi_deg", "frequency_hz", "radius_m"), Array("K", optional=True)
    ),
    to_arrays=_plan_rows,
    from_arrays=_plan_of_rows,
    suffixes=(".csv",),
    style="%.15g",
)


def _currents_arrays(currents: Currents) -> dict[str, Any]:
    nodes = {"x_m": currents.x, "y_m": currents.y}
    return nodes | {"angle_deg": degrees(currents.angles), "current": currents.current}


def _currents(arrays: Arrays, _name: str) -> Currents:
    """What the file does not store is NaN, zero or empty."""
    x, y, angles = arrays["x_m"], arrays["y_m"], np.radians(arrays["angle_deg"])
    widths, at_corner = np.full(len(x), math.nan), np.zeros(len(x), bool)
    return Currents(math.nan, x, y, widths, at_corner, angles, arrays["current"], None, "", 0)


_CURRENTS = Schema(
    Currents,
    "currents on a contour",
    {
        "x_m": Array("K"),
        "y_m": Array("K"),
        "angle_deg": Array("A"),
        "current": Array("KA", complex),
    },
    {"current", "angle_deg"}.issubset,
    _currents_arrays,
    _currents,
)


def _echo_arrays(echo: EchoWidth) -> dict[str, Any]:
    arrays = {"angle_deg": degrees(echo.angles), "monostatic_m": echo.monostatic}
    if len(echo.observation):
        arrays |= {"observation_deg": degrees(echo.observation), "bistatic_m": echo.bistatic}
    return arrays


def _echo_width(arrays: Arrays, _name: str) -> EchoWidth:
    angles, monostatic = np.radians(arrays["angle_deg"]), arrays["monostatic_m"]
    bistatic = arrays.get("bistatic_m", np.empty((0, len(angles))))
    if (monostatic < 0).any() or (bistatic < 0).any():
        raise InputError("it has an echo width below zero; give it in metres, not in dB")
    return EchoWidth(angles, monostatic, np.radians(arrays.get("observation_deg", [])), bistatic)


_ECHO_WIDTH = Schema(
    EchoWidth,
    "an echo width",
    {
        "observation_deg": Array("B", optional=True),
        "angle_deg": Array("A"),
        "monostatic_m": Array("A"),
        "bistatic_m": Array("BA", optional=True, partner="observation_deg"),
    },
    {"monostatic_m"}.issubset,
    _echo_arrays,
    _echo_width,
)

_POINT_NAMES = ("x_m", "y_m", "z_m", "normal_x", "normal_y", "normal_z", "area_m2", "part")
_CURRENT_NAMES = ("j_x", "j_y", "j_z", "m_x", "m_y", "m_z")
_SURFACE_LAYOUT = {
    "frequency_hz": Array("F"),
    **dict.fromkeys(_POINT_NAMES, Array("K")),
    **dict.fromkeys(_CURRENT_NAMES, Array("FK", complex)),
}


def _surface_arrays(currents: SurfaceCurrents) -> dict[str, Any]:
    points = *currents.points.T, *currents.normals.T, currents.area, currents.part
    components = *np.moveaxis(currents.j, -1, 0), *np.moveaxis(currents.m, -1, 0)
    return dict(zip(_SURFACE_LAYOUT, (currents.frequency, *points, *components), strict=True))


def _surface_currents(arrays: Arrays, _name: str) -> SurfaceCurrents:
    *coordinates, area, part = (arrays[name] for name in _POINT_NAMES)
    points, normals = np.split(np.column_stack(coordinates), 2, axis=-1)
    j, m = np.split(np.stack([arrays[name] for name in _CURRENT_NAMES], axis=-1), 2, axis=-1)
    frequency = frequency_axis(arrays["frequency_hz"])
    return SurfaceCurrents(frequency, points, normals, area, part.astype(np.int64), j, m)


_SURFACE_CURRENTS = Schema(
    SurfaceCurrents,
    "currents on a surface",
    _SURFACE_LAYOUT,
    {"j_x", "m_x"}.issubset,
    _surface_arrays,
    _surface_currents,
    style="%.15g",
)

SCHEMAS = (_PLAN, _PLAN_TABLE, _CURRENTS, _ECHO_WIDTH, _SURFACE_CURRENTS, BASIS)


def schema_in(names: set[str], suffix: str) -> Schema | None:
    """The schema of an .npz or .csv file whose arrays have these names, if it has one."""
    return next(
        (each for each in SCHEMAS if suffix in each.suffixes and each.recognises(names)), None
    )


def check_result_output(kind: type, path: PathLike, *, overwrite: bool) -> Schema:
    """Refuse a place or a name that a result of this type cannot take. Call it before long work."""
    schemas = {
        end: each for each in SCHEMAS if issubclass(kind, each.kind) for end in each.suffixes
    }
    check_output(path, overwrite=overwrite)
    if (suffix := Path(path).suffix.lower()) not in schemas:
        subject = schemas[".npz"].subject
        raise InputError(f"{path}: {subject} can only be written as {' or '.join(schemas)}")
    return schemas[suffix]
