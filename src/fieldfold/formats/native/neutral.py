"""The neutral layout: samples as named arrays, shared by .npz, netCDF and CSV."""

import math
import re
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.levels import (
    ONE_POLARISATION,
    SUFFIX,
    TOTAL,
    fault_of,
    has_only_levels,
    level_arrays,
    level_components,
    level_defect,
)
from fieldfold.fields.meaning import Caveat, Defect, Fault, Medium, caveats_in
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.powers import ARRAY_NAMES
from fieldfold.fields.results.measurement_plan import PlanSamples
from fieldfold.fields.samples import Frame, SphereSamples
from fieldfold.formats.assembly import SIX_COMPONENTS, plane_samples, sphere_samples
from fieldfold.formats.blocks import Pattern
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.limits import check_samples
from fieldfold.formats.native.schema import Array, Arrays, Layout, check_arrays

FRAME_NAMES = {"position": "frame_position_m", "z_axis": "frame_z_axis", "x_axis": "frame_x_axis"}
GROUND = "ground"
"""The name of the one array that holds a text. The layouts declare those that hold numbers."""

_PLANE_FIELDS = ("e_x", "e_y", "e_x_error", "e_y_error")
SHARED = {
    "frequency_hz": Array("F", optional=True),
    "caveats": Array("", optional=True),
    **dict.fromkeys(ARRAY_NAMES.values(), Array("F", optional=True)),
}
SPHERE = SHARED | {
    "theta_deg": Array("T"),
    "phi_deg": Array("P"),
    "radius_m": Array("", optional=True),
    **dict.fromkeys(FRAME_NAMES.values(), Array("V", optional=True)),
    **dict.fromkeys(SIX_COMPONENTS[:2], Array("FTP", complex)),
    **dict.fromkeys(SIX_COMPONENTS[2:], Array("FTP", complex, optional=True)),
}
PLANE = SHARED | {
    "x_m": Array("X"),
    "y_m": Array("Y"),
    "z_m": Array("", optional=True),
    **dict.fromkeys(_PLANE_FIELDS, Array("FYX", complex, optional=True)),
}
_LEVELS = (*(name + SUFFIX for name in (*SIX_COMPONENTS, "e_x", "e_y")), TOTAL, ONE_POLARISATION)
SPHERE |= dict.fromkeys(_LEVELS, Array("FTP", optional=True))
PLANE |= dict.fromkeys(("e_x_mag", "e_y_mag"), Array("FYX", optional=True))
_PLAN = {"theta_deg": Array("K"), "phi_deg": Array("K"), "radius_m": SPHERE["radius_m"]}
_NAMING = (
    "name the arrays frequency_hz with theta_deg, phi_deg, e_theta and e_phi, or with x_m, y_m and "
    "e_x or e_y"
)


def _as_list(layout: Layout) -> Layout:
    """The layout of a point list, in which one axis K replaces the two of the grid."""
    return {
        name: array._replace(axes=re.sub("[TPYX]+", "K", array.axes))
        for name, array in layout.items()
    }


def layout_of(samples: Samples) -> Layout:
    """The axes of each array that these samples may have."""
    layout = PLANE if isinstance(samples, PlaneSamples) else SPHERE
    return layout if samples.is_grid else _as_list(layout)


def to_arrays(samples: Samples) -> dict[str, Any]:
    """The arrays that every form of the layout holds, by name. Absent ones are None."""
    arrays: dict[str, Any] = {"frequency_hz": samples.frequency}
    if isinstance(samples, PlaneSamples):
        arrays |= {"x_m": samples.x, "y_m": samples.y, "z_m": samples.z}
    else:
        arrays |= {"theta_deg": samples.theta_deg, "phi_deg": samples.phi_deg}
        arrays["radius_m"] = samples.radius
    return arrays | field_arrays(samples)


def field_arrays(samples: Samples) -> dict[str, Any]:
    """The complex components; or levels, whose other names keep them from passing for those."""
    if has_only_levels(samples):
        return level_arrays(samples)
    if samples.defect:
        raise InputError(f"{samples.source or 'the input'}: {samples.defect}")
    return samples.components


def annotations(samples: Samples | PointSamples) -> dict[str, Any]:
    """The caveats, and any frame and powers, for which a table has no place."""
    arrays: dict[str, Any] = {}
    if isinstance(samples, SphereSamples) and samples.frame != Frame():
        arrays |= {name: getattr(samples.frame, key) for key, name in FRAME_NAMES.items()}
    if samples.powers:
        arrays |= {ARRAY_NAMES[name]: watts for name, watts in samples.powers.known.items()}
    return arrays | {"caveats": samples.caveat_bits or None}


def error_bars(samples: Samples) -> dict[str, RealArray]:
    """The error bars of a filled plane, by name."""
    return samples.error_bars if isinstance(samples, PlaneSamples) else {}


def from_arrays(stored: Arrays, request: Request) -> Samples:
    """Samples from all the arrays of a file."""
    if {"theta_deg", "phi_deg"} <= set(stored) <= set(_PLAN):
        arrays = check_arrays(stored, _PLAN, _NAMING)
        return plan(request, arrays["theta_deg"], arrays["phi_deg"], _number(arrays, "radius_m"))
    stored, defect = _with_levels_as_components(stored)
    is_plane = "x_m" in stored and ("e_x" in stored or "e_y" in stored)
    layout = PLANE if is_plane else SPHERE
    names = [name for name in (_PLANE_FIELDS if is_plane else SIX_COMPONENTS) if name in stored]
    arrays = {name: stored[name] for name in layout if name in stored}
    if names and arrays[names[0]].ndim == 2:
        layout = _as_list(layout)
    # The other names go along for the message that lists what the file holds.
    arrays = check_arrays(dict.fromkeys(stored, np.empty(0)) | arrays, layout, _NAMING)
    state_meaning(request, _number(arrays, "caveats") or 0.0, stored.get(GROUND))
    request.state_powers(
        **{key: arrays[name] for key, name in ARRAY_NAMES.items() if name in arrays}
    )
    if not is_plane and len(names) < len(SIX_COMPONENTS):
        names = names[:2]
    # Components lie one after another in memory, so that the samples need no further copy.
    values = np.empty((len(names), *arrays[names[0]].shape), complex)
    for target, name in zip(values, names, strict=True):
        target[...] = arrays.pop(name)
    frequency = arrays.get("frequency_hz", np.full(values.shape[1], math.nan))
    first, second = ("y_m", "x_m") if is_plane else ("theta_deg", "phi_deg")
    pattern = Pattern(frequency, arrays[first], arrays[second], np.moveaxis(values, 0, -1))
    if is_plane:
        return plane_samples(request, pattern, names, z=_number(arrays, "z_m"), defect=defect)
    radius = _number(arrays, "radius_m")
    if radius is None and (stray := [name for name in stored if "radius" in name.lower()]):
        raise InputError(f"it has an array {stray[0]!r}; name it radius_m, in metres")
    vectors = {
        key: tuple(arrays[name].tolist()) for key, name in FRAME_NAMES.items() if name in arrays
    }
    if not np.isfinite(list(vectors.values())).all():
        raise InputError("the position and each axis of its frame must be three finite numbers")
    return sphere_samples(request, pattern, radius=radius, frame=Frame(**vectors), defect=defect)


def _with_levels_as_components(stored: Arrays) -> tuple[Arrays, Defect | None]:
    """The arrays of a file that has only levels, as samples hold them; others as they are."""
    names = [name for name in _LEVELS if name in stored]
    if not names or any(name in stored for name in (*SIX_COMPONENTS, *_PLANE_FIELDS)):
        return stored, None
    levels = {name: stored[name] for name in names}
    for name, values in levels.items():
        if values.dtype.kind not in "iuf" or (values < 0).any():
            raise InputError(f"{name} must hold real amplitudes from zero up, not dB")
    others = {name: stored[name] for name in stored if name not in levels}
    return others | level_components(levels), level_defect(fault_of(names))


def plan(
    request: Request, theta_deg: RealArray, phi_deg: RealArray, radius: float | None
) -> PlanSamples:
    """Positions without a field, as samples none of which was measured."""
    count = 1 if request.frequency is None else len(request.frequency)
    check_samples(count * len(theta_deg))
    values = np.full((count, len(theta_deg), 2), complex(math.nan, math.nan))
    pattern = Pattern(np.full(count, math.nan), theta_deg, phi_deg, values)
    defect = Defect("it holds positions but no field; add e_theta and e_phi", Fault.POSITIONS_ONLY)
    radius = request.radius if radius is None else radius
    return PlanSamples(**vars(sphere_samples(request, pattern, radius=radius, defect=defect)))


def _number(arrays: Arrays, name: str) -> float | None:
    return float(arrays[name]) if name in arrays else None


def state_meaning(request: Request, bits: float, ground: Any) -> None:
    """Record the arrays `caveats` and `ground` of a file."""
    if bits < 0 or not bits.is_integer():
        raise InputError(f"caveats must be a whole number from 0 up, not {bits:g}")
    request.state(*caveats_in(int(bits)))
    if ground is None:
        return
    text = ground.item() if ground.size == 1 else ""
    text = (text.decode("latin-1") if isinstance(text, bytes) else str(text)).strip().lower()
    if text not in ("perfect", "real"):
        raise InputError("ground must be one text, perfect or real; leave it out for free space")
    if text == "real" and Caveat.PERFECT_GROUND in request.caveats:
        raise InputError("its ground is real, but its caveats say perfect; correct one of them")
    request.state_medium(Medium(text))
