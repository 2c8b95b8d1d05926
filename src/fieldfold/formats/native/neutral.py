"""The neutral layout: samples as named arrays, shared by .npz and netCDF."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import ComplexArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat, Defect, Fault, Medium, caveats_in
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import Frame, SphereSamples, complex_values, real_axis
from fieldfold.formats.assembly import SIX_COMPONENTS, plane_samples, sphere_samples
from fieldfold.formats.blocks import Pattern
from fieldfold.formats.limits import check_samples
from fieldfold.formats.request import Request

Arrays = dict[str, NDArray[Any]]

FRAME_NAMES = ("frame_position_m", "frame_z_axis", "frame_x_axis")
ERROR_NAMES = ("e_x_error", "e_y_error")
NAMES = (
    *("frequency_hz", "theta_deg", "phi_deg", "radius_m", "x_m", "y_m", "z_m", "e_x", "e_y"),
    *SIX_COMPONENTS,
    *FRAME_NAMES,
    *ERROR_NAMES,
    "caveats",
)
GROUND = "ground"
"""The name of the one array that holds a text. All of `NAMES` hold numbers."""


def to_arrays(samples: SphereSamples | PlaneSamples) -> Arrays:
    """The arrays of the neutral layout, by name."""
    arrays: dict[str, Any] = {"frequency_hz": samples.frequency}
    if isinstance(samples, PlaneSamples):
        arrays |= {"x_m": samples.x, "y_m": samples.y, "z_m": samples.z}
    else:
        arrays |= {"theta_deg": samples.theta_deg, "phi_deg": samples.phi_deg}
        arrays["radius_m"] = samples.radius
        if (frame := samples.frame) != Frame():
            arrays |= zip(FRAME_NAMES, (frame.position, frame.z_axis, frame.x_axis), strict=True)
    arrays["caveats"] = samples.caveat_bits or None
    arrays |= samples.components
    return {name: np.asarray(value) for name, value in arrays.items() if value is not None}


def from_arrays(
    arrays: Arrays, request: Request, present: list[str]
) -> SphereSamples | PlaneSamples:
    """Samples from neutral arrays, which are used up; `present` names all that the file holds."""
    request.state(*_caveats(arrays))
    if GROUND in arrays:
        request.state_medium(_ground(arrays))
    names: list[str] = [name for name in ("e_x", "e_y") if name in arrays]
    if "x_m" in arrays and names:
        names += [name for name in ERROR_NAMES if name in arrays]
        pattern = _pattern(arrays, "y_m", "x_m", names, present)
        return plane_samples(request, pattern, names, z=_scalar(arrays, "z_m"))
    radius = _scalar(arrays, "radius_m")
    if {"theta_deg", "phi_deg"} <= set(present) <= {"theta_deg", "phi_deg", "radius_m"}:
        return plan(request, arrays["theta_deg"], arrays["phi_deg"], radius)
    names = list(SIX_COMPONENTS if set(SIX_COMPONENTS) <= set(arrays) else SIX_COMPONENTS[:2])
    pattern = _pattern(arrays, "theta_deg", "phi_deg", names, present)
    if radius is None and (stray := [name for name in present if "radius" in name.lower()]):
        raise InputError(f"it has an array {stray[0]!r}; name it radius_m, in metres")
    return sphere_samples(request, pattern, radius=radius, frame=_frame(arrays))


def plan(
    request: Request, theta_deg: NDArray[Any], phi_deg: NDArray[Any], radius: float | None
) -> SphereSamples:
    """Positions without a field, as samples none of which was measured."""
    theta, phi = real_axis(theta_deg, "theta_deg"), real_axis(phi_deg, "phi_deg")
    if len(theta) != len(phi):
        raise InputError("it holds no field, and as a plan its theta and phi differ in length")
    count = 1 if request.frequency is None else len(request.frequency)
    check_samples(count * len(theta))
    values = np.full((count, len(theta), 2), complex(math.nan, math.nan))
    return sphere_samples(
        request,
        Pattern(np.full(count, math.nan), theta, phi, values),
        radius=request.radius if radius is None else radius,
        defect=Defect(
            "it holds positions but no field; add e_theta and e_phi", Fault.POSITIONS_ONLY
        ),
    )


def _pattern(
    arrays: Arrays, first: str, second: str, names: list[str], present: list[str]
) -> Pattern:
    if missing := [name for name in (first, second, *names) if name not in arrays]:
        raise InputError(
            f"it lacks {', '.join(missing)} and holds {', '.join(present[:20]) or 'nothing'}; "
            "name the arrays frequency_hz with theta_deg, phi_deg, e_theta and e_phi, or with "
            "x_m, y_m and e_x or e_y"
        )
    rows, columns = real_axis(arrays[first], first), real_axis(arrays[second], second)
    parts: list[ComplexArray] = [complex_values(arrays.pop(name), name) for name in names]
    if "frequency_hz" in arrays:
        frequency = real_axis(arrays["frequency_hz"], "frequency_hz")
    else:
        frequency = np.full(max(len(parts[0]), 1) if parts[0].ndim else 1, math.nan)
    shapes: list[tuple[int, ...]] = [(len(frequency), len(rows), len(columns))]
    shapes += [(len(frequency), len(rows))] * (len(rows) == len(columns))
    for name, part in zip(names, parts, strict=True):
        if part.shape not in shapes:
            raise InputError(
                f"{name} has shape {part.shape}, but frequency_hz, {first} and {second} call for "
                f"{' or '.join(map(str, shapes))}; reshape or transpose it"
            )
        shapes = [part.shape]
    # Components lie one after another in memory, so that the samples need no further copy.
    values = np.empty((len(parts), *shapes[0]), complex)
    for target in values:
        target[...] = parts.pop(0)
    return Pattern(frequency, rows, columns, np.moveaxis(values, 0, -1))


def _scalar(arrays: Arrays, name: str) -> float | None:
    if name not in arrays:
        return None
    if len(values := real_axis(arrays[name].ravel(), name)) != 1:
        raise InputError(f"{name} must be one number, not {len(values)}")
    return float(values[0])


def _caveats(arrays: Arrays) -> list[Caveat]:
    bits = _scalar(arrays, "caveats") or 0.0
    if bits < 0 or not bits.is_integer():
        raise InputError(f"caveats must be a whole number from 0 up, not {bits:g}")
    return caveats_in(int(bits))


def _ground(arrays: Arrays) -> Medium:
    texts = arrays[GROUND].ravel().tolist()
    text = texts[0] if len(texts) == 1 else ""
    text = (text.decode("latin-1") if isinstance(text, bytes) else str(text)).strip().lower()
    if text not in ("perfect", "real"):
        raise InputError("ground must be one text, perfect or real; leave it out for free space")
    if text == "real" and Caveat.PERFECT_GROUND in _caveats(arrays):
        raise InputError("its ground is real, but its caveats say perfect; mend one of them")
    return Medium(text)


def _frame(arrays: Arrays) -> Frame:
    vectors = {}
    for key, name in zip(("position", "z_axis", "x_axis"), FRAME_NAMES, strict=True):
        if name in arrays:
            vector = real_axis(arrays[name], name)
            if len(vector) != 3 or not np.isfinite(vector).all():
                raise InputError(f"{name} must be three finite numbers")
            vectors[key] = tuple(vector.tolist())
    return Frame(**vectors)
