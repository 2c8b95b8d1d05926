"""From a file's angles, basis and units to samples in fieldfold's conventions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.canonical import canonical
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.meaning import Defect, Fault
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.polarisation import Pair, from_circular, from_ludwig3, to_ludwig3
from fieldfold.fields.samples import Frame, SphereFields, SphereSamples
from fieldfold.formats.blocks import Pattern
from fieldfold.formats.interface import Request
from fieldfold.formats.rounding import snap_angles, snap_lengths
from fieldfold.parameters import option

VOLTS_PER_ROOT_WATT = math.sqrt(2 * IMPEDANCE)
"""From a far field whose square is watts per steradian (or the gain, at 4 pi W) to peak volts."""

SIX_COMPONENTS = ("e_theta", "e_phi", "e_r", "h_theta", "h_phi", "h_r")
GLOBAL_FRAME = Frame()
_LARGEST_VALUE = 1e150
"""Squares of values up to this can be summed without overflow."""
_BATCH_VALUES = 1 << 17
"""Temporary arrays of this many complex values take 2 MB, and so stay in a processor's cache."""
_CLEARLY_SMOOTHER, _CLEARLY_MORE_UNIFORM = 100, 25
"""The ratios of power by which one reading of a file must beat the other: 10 and 5 in amplitude."""


class Components(Enum):
    """What a file's two components are. Circular ones come right first."""

    THETA_PHI = "theta and phi"
    LUDWIG3 = "Ludwig-3 x and y"
    CIRCULAR_THETA_PHI = "circular, formed from theta and phi"
    CIRCULAR_LUDWIG3 = "circular, formed from Ludwig-3"
    CIRCULAR = "circular, formed from a pair that is not stated"


def sphere_samples(
    request: Request,
    pattern: Pattern,
    *,
    basis: Components = Components.THETA_PHI,
    radius: float | None = None,
    past_pole: str = "continued",
    turn: float = 360.0,
    frame: Frame = GLOBAL_FRAME,
    defect: str | None = None,
) -> SphereSamples:
    """Canonical samples from a pattern, whose values are overwritten.

    The pattern has two components, or all of SIX_COMPONENTS; `turn` is a full circle in the
    unit of its angles.
    """
    frequency, radius = request.settle_frequency(pattern.frequency), request.settle_radius(radius)
    theta, phi, values = pattern.first, pattern.second, pattern.values
    if not max(abs(theta).max(), abs(phi).max()) <= 10 * turn:
        raise InputError("it has an angle that is not finite or is beyond ten turns; correct it")
    if pattern.is_grid:
        theta, phi = snap_angles(theta, turn), snap_angles(phi, turn)
    if turn == 360:
        theta, phi = np.radians(theta), np.radians(phi)
    _prepare(request, values)
    if basis is Components.CIRCULAR:
        basis = (
            Components.CIRCULAR_THETA_PHI
            if defect
            else _circular_basis(request, theta, phi, values)
        )
    if basis is not Components.THETA_PHI:
        if isinstance(defect, Defect) and defect.fault is Fault.NO_PHASE:
            # Without their phases, other components cannot be turned into theta and phi.
            defect = Defect(defect, Fault.TOTAL_LEVEL_ONLY)
        request.note(f"the file's components are {basis.value}")
        for batch in _batches(values):
            batch[..., 0], batch[..., 1] = _to_theta_phi(batch[..., 0], batch[..., 1], basis, phi)
    if basis in (Components.THETA_PHI, Components.CIRCULAR_THETA_PHI) and not defect:
        _continue_past_pole(request, theta, values, request.past_pole or past_pole)
    parts = dict(zip(SIX_COMPONENTS, np.moveaxis(values, -1, 0), strict=False))
    kind = SphereFields if len(parts) == len(SIX_COMPONENTS) else SphereSamples
    # A file states its unit, so its further turns must not be taken for degrees.
    theta, phi = (
        np.where(abs(each) > 2 * np.pi, each % (2 * np.pi), each) for each in (theta, phi)
    )
    samples = kind(frequency, theta, phi, **parts, radius=radius, frame=frame, defect=defect)
    samples = canonical(replace(samples, source=request.name))
    packed = {name: np.ascontiguousarray(part) for name, part in samples.components.items()}
    powers = request.powers(frequency)
    return replace(samples, powers=powers, **request.meaning, **packed)  # type: ignore[arg-type]


def plane_samples(
    request: Request,
    pattern: Pattern,
    names: Sequence[str] = ("e_x", "e_y"),
    *,
    z: float | None = None,
    defect: str | None = None,
) -> PlaneSamples:
    """Samples with ascending axes from a pattern over (y, x) in metres."""
    request.refuse_radius("a field on a plane")
    frequency = request.settle_frequency(pattern.frequency)
    y, x, values = pattern.first, pattern.second, pattern.values
    if z is not None and math.isnan(z):
        z = None
    if not (abs(np.concatenate([y, x, [z or 0]])) < 1e15).all():
        raise InputError("it has a position that is not a finite number; correct it")
    _prepare(request, values)
    if pattern.is_grid and not ((np.diff(y) > 0).all() and (np.diff(x) > 0).all()):
        rows, columns = np.argsort(y), np.argsort(x)
        y, x, values = y[rows], x[columns], values[:, rows[:, None], columns]
    if pattern.is_grid:
        y, x = snap_lengths(y), snap_lengths(x)
    parts = {name: np.ascontiguousarray(values[..., n]) for n, name in enumerate(names)}
    arguments: dict[str, Any] = request.meaning | parts | {"powers": request.powers(frequency)}
    return PlaneSamples(frequency, x, y, z=z, source=request.name, defect=defect, **arguments)


def _batches(values: ComplexArray) -> Iterator[ComplexArray]:
    """Views that cover `values` and keep its last two axes whole, so that temporaries are small."""
    step = _BATCH_VALUES // values[0].size
    if step or values.ndim == 3:
        step = max(step, 1)
        yield from (values[start : start + step] for start in range(0, len(values), step))
    else:
        for grid in values:
            yield from _batches(grid)


def _prepare(request: Request, values: ComplexArray) -> None:
    """Refuse overflowed values, and conjugate: "right-hand" means the same in both conventions."""
    for batch in _batches(values):
        if (abs(batch.real) > _LARGEST_VALUE).any() or (abs(batch.imag) > _LARGEST_VALUE).any():
            raise InputError(
                f"it holds a value that is infinite or above {_LARGEST_VALUE:g}; "
                "write NaN for a sample that was not measured"
            )
    if request.conjugate:
        np.conjugate(values, out=values)
        request.note("conjugated on reading, from exp(-iwt) to exp(+jwt)")


def _to_theta_phi(
    first: ComplexArray, second: ComplexArray, basis: Components, phi: RealArray
) -> Pair:
    if basis is not Components.LUDWIG3:
        first, second = from_circular(first, second)
    if basis is not Components.CIRCULAR_THETA_PHI:
        first, second = from_ludwig3(first, second, phi)
    return first, second


def ring_scatter(values: ComplexArray, basis: Components, phi: RealArray, pole: float) -> float:
    """The summed power by which `values` (F, K, 2) at or near a pole depart from one vector."""
    pair = values[..., 0], values[..., 1]
    if basis is not Components.THETA_PHI:
        pair = _to_theta_phi(*pair, basis, phi)
    total = 0.0
    for part in to_ludwig3(*pair, math.cos(pole) * phi):
        known = np.maximum(np.count_nonzero(~np.isnan(part), axis=1), 1)
        total += float(np.nansum(abs(part - (np.nansum(part, axis=1) / known)[:, None]) ** 2))
    return total


def _circular_basis(
    request: Request, theta: RealArray, phi: RealArray, values: ComplexArray
) -> Components:
    """The pair behind circular components: only the right one makes a pole's vector unique."""
    bases = {"theta-phi": Components.CIRCULAR_THETA_PHI, "ludwig3": Components.CIRCULAR_LUDWIG3}
    if request.circular_basis:
        return bases[request.circular_basis]
    scatter, power = dict.fromkeys(bases.values(), 0.0), 0.0
    for pole in (0.0, math.pi):
        if not (there := abs(theta - pole) < 1e-6).any():
            continue
        row, around = (
            (values[:, there][:, 0], phi) if values.ndim == 4 else (values[:, there], phi[there])
        )
        power += float(np.nansum(abs(row) ** 2))
        for basis in scatter:
            scatter[basis] += ring_scatter(row, basis, around, pole)
    best, other = sorted(scatter, key=scatter.__getitem__)
    if not scatter[other] > _CLEARLY_MORE_UNIFORM * scatter[best] + 0.005 * power:
        raise InputError(
            "its circular components may be formed from theta and phi or from Ludwig-3, and the "
            f"field at the poles does not tell which; give {option('circular_basis', 'theta-phi')} "
            f"or {option('circular_basis', 'ludwig3')}"
        )
    return best


def _continue_past_pole(
    request: Request, theta: RealArray, values: ComplexArray, style: str
) -> None:
    """Make samples past a pole continued, by the numbers where they contradict the format."""
    # As in the programs that write true directions, -180 and 360 degrees count as past the pole.
    past = np.sin(theta) < 0
    if not past.any():
        return
    flip = style == "true-direction"
    if request.past_pole is None and values.ndim == 4:
        evident = _evidently_jumps(theta, values, past)
        if evident is not None and evident != flip:
            flip = evident
            found = "true-direction" if flip else "continued"
            request.warn(
                f"its samples past the pole were read as {found}, since only that makes the field "
                f"smooth there; give {option('past_pole', found)} to confirm, "
                f"or else {option('past_pole', style)}"
            )
    if flip:
        tangential = [n for n in range(values.shape[-1]) if not SIX_COMPONENTS[n].endswith("_r")]
        for component in tangential:
            values[..., component][:, past] *= -1


def _evidently_jumps(theta: RealArray, values: ComplexArray, past: BoolArray) -> bool | None:
    """Whether the numbers change sign at the pole; None unless one answer is far smoother."""
    roughness, power = np.zeros(2), 0.0
    for pole in (0.0, math.pi):
        rows = np.argsort(abs(theta - pole))[:5]
        rows = rows[np.argsort(theta[rows])]
        steps = np.diff(theta[rows])
        if len(rows) < 5 or past[rows].all() or not past[rows].any() or np.ptp(steps) > 1e-6:
            continue
        window = values[:, rows][..., :2]
        power += float(np.nansum(abs(window) ** 2))
        for flip in (0, 1):
            signs = np.where(past[rows] & bool(flip), -1, 1)[:, None, None]
            roughness[flip] += np.nansum(abs(np.diff(window * signs, 4, axis=1)) ** 2)
    if _CLEARLY_SMOOTHER * roughness.min() < roughness.max() and roughness.min() < 0.1 * power:
        return bool(roughness.argmin())
    return None
