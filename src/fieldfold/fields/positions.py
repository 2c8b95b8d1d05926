"""Where a field is asked for: the directions and radius given to `evaluate`."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields import units
from fieldfold.fields.coverage import GAP_STEPS
from fieldfold.fields.directions import list_solid_angles
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.sample_angles import parse_theta_phi
from fieldfold.fields.samples import SphereSamples, real_axis
from fieldfold.memory import require_memory
from fieldfold.parameters import option

_ROUND_STEPS = (5, 3, 2, 1, 0.5, 0.25, 0.2, 0.1)


@dataclass(frozen=True, eq=False)
class Positions:
    """A grid or a list of directions, at a radius in metres or (None) in the far field."""

    theta: RealArray
    phi: RealArray
    is_grid: bool
    radius: float | None

    @classmethod
    def of(cls, samples: SphereSamples) -> "Positions":
        """The positions of `samples`."""
        return cls(samples.theta, samples.phi, samples.is_grid, samples.radius)

    @property
    def count(self) -> int:
        """How many directions there are."""
        return len(self.theta) * (len(self.phi) if self.is_grid else 1)

    def angles(self) -> tuple[RealArray, RealArray]:
        """Theta and phi, shaped to broadcast against one frequency of a field."""
        return (self.theta[:, None] if self.is_grid else self.theta), self.phi

    def subset(self, index: slice | IntArray) -> "Positions":
        """Some of the directions of a list."""
        return Positions(self.theta[index], self.phi[index], False, self.radius)


def resolving_step(degree: int) -> float:
    """The largest round step, in radians, whose equiangular grid holds `degree`."""
    return math.radians(next((step for step in _ROUND_STEPS if 180 / step > degree), 0.05))


def equiangular_grid(step: float) -> tuple[RealArray, RealArray]:
    """Theta from pole to pole and phi once round, in steps of `step` radians."""
    count = math.pi / step if step > 0 else 0
    if not 1 <= count < 1e12 or abs(count - round(count)) > 1e-6 * count:
        if 0 < step <= 180 and (180 / step).is_integer():
            raise InputError(f"the step is {step:g}, {units.DEGREES_ADVICE}")
        raise InputError(f"the step must divide 180 degrees, and {math.degrees(step):g} does not")
    count = round(count)
    require_memory(64.0 * count**2, f"a step of {math.degrees(step):g} degrees", "take a wider one")
    return np.linspace(0, np.pi, count + 1), np.linspace(0, 2 * np.pi, 2 * count + 1)[:-1]


def requested_frequency(frequency: ArrayLike | None, like: object) -> ArrayLike | None:
    """`frequency`, or else that of `like`. A plan that states none is for every frequency."""
    if frequency is not None or not isinstance(like, SphereSamples | Plan):
        return frequency
    is_unstated = like.frequency is None or np.isnan(like.frequency).all()
    return None if isinstance(like, Plan) and is_unstated else like.frequency


def requested_positions(
    theta: ArrayLike | None,
    phi: ArrayLike | None,
    radius: Any,
    *,
    like: SphereSamples | Plan | None,
    grid: bool | None,
    step: Any,
    degree: int,
) -> Positions:
    """The positions that the arguments of `Expansion.evaluate` describe."""
    if isinstance(like, str | os.PathLike):
        raise InputError(
            "a model's own `evaluate` opens no files; give it what fieldfold.read returns, or use "
            f"fieldfold.evaluate(model, like={os.fspath(like)!r})"
        )
    if like is not None and not isinstance(like, SphereSamples | Plan):
        raise InputError(f"like must be a plan or samples on a sphere, not {type(like).__name__}")
    if grid is None and isinstance(theta, str) and isinstance(phi, str):
        grid = True
    theta, phi = parse_theta_phi(theta, units.check_radians(phi, name="phi"))
    step = units.parse_if_text("step", step, units.parse_angle)
    radius = units.parse_if_text("radius", radius, units.parse_radius)
    if radius is None and isinstance(like, SphereSamples):
        radius = like.radius
        if radius is not None and math.isnan(radius):
            raise InputError(
                f"{like.source}: it is a near field with no radius; give {option('radius')}"
            )
    if radius is not None:
        if np.ndim(radius) != 0 or not radius > 0:
            raise InputError(f"the radius must be one number of metres above zero, not {radius}")
        radius = None if math.isinf(radius) else float(radius)
    if (theta is None) != (phi is None):
        raise InputError("give both theta and phi, or neither")
    if theta is not None and phi is not None:
        if step is not None:
            raise InputError("give a step or theta and phi, not both")
        return Positions(*_directions(np.asarray(theta), np.asarray(phi), grid), radius)
    if like is not None and step is None:
        return Positions(
            like.theta, like.phi, isinstance(like, SphereSamples) and like.is_grid, radius
        )
    step = resolving_step(degree) if step is None else step
    return Positions(*equiangular_grid(step), True, radius)


def _directions(
    theta: np.ndarray, phi: np.ndarray, grid: bool | None
) -> tuple[RealArray, RealArray, bool]:
    if max(theta.ndim, phi.ndim) <= 1 and grid is None:
        grid = theta.ndim == phi.ndim == 1 and len(theta) != len(phi)
    if max(theta.ndim, phi.ndim) > 1 or not grid:
        try:
            theta, phi = np.broadcast_arrays(theta, phi)
        except ValueError:
            raise InputError(
                f"theta of shape {theta.shape} and phi of shape {phi.shape} do not pair up"
            ) from None
        mesh = theta.ndim == 2 and theta.size > 0
        mesh = mesh and bool((theta == theta[:, :1]).all() and (phi == phi[:1]).all())
        if grid and not mesh:
            raise InputError("a grid needs theta along the first axis and phi along the second")
        grid = (mesh and grid is None) or bool(grid)
        theta, phi = (theta[:, 0], phi[0]) if grid else (theta.ravel(), phi.ravel())
    theta, phi = real_axis(theta, "theta"), real_axis(phi, "phi")
    if not (np.isfinite(theta).all() and np.isfinite(phi).all()):
        raise InputError("theta and phi must be finite")
    if max(theta.max(), -theta.min()) > 2 * np.pi + 1e-6:
        raise InputError(f"theta reaches {abs(theta).max():g}, {units.DEGREES_ADVICE}")
    return theta, phi, grid


def solid_angles(positions: Positions) -> RealArray:
    """Weights in the shape of one pattern, in proportion to each direction's solid angle."""
    if not positions.is_grid:
        return list_solid_angles(positions.theta, positions.phi)
    order = np.argsort(positions.theta)
    theta, rings = positions.theta[order], np.ones(len(order))
    if len(theta) > 1:
        edges = np.concatenate([theta[:1], (theta[1:] + theta[:-1]) / 2, theta[-1:]])
        # The integral of |sin(theta)|, which holds past the poles too.
        rings[order] = np.diff(2 * (edges // np.pi) - np.cos(edges % np.pi)) + 1e-300
    order = np.argsort(positions.phi)
    columns = np.ones(len(order))
    if len(order) > 1:
        steps = np.diff(positions.phi[order])
        # A sector round phi = 0 has its gap between two columns, which do not stand for that.
        widest, usual = np.argmax(steps), np.sort(steps)[-2:][0]
        if steps[widest] > GAP_STEPS * usual:
            steps[widest] = np.median(steps)
        columns[order] = np.convolve(np.pad(steps, 1, mode="edge"), [0.5, 0.5], "valid") + 1e-12
    return np.outer(rings / rings.sum(), columns / columns.sum())
