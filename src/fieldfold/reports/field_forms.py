"""A field at one frequency in the forms that `field.js` evaluates in any direction.

A form says what a row of numbers stands for: spherical waves, or samples on a grid in theta and phi
or in u and v. It also names the components that mean something, and their columns in a saved cut.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import IntArray, RealArray
from fieldfold.fields.coverage import EDGE, Coverage
from fieldfold.fields.levels import ONE_POLARISATION, TOTAL
from fieldfold.fields.samples import Vector
from fieldfold.metrics.crossed_cuts import CrossPattern
from fieldfold.metrics.pattern import Pattern, WavePattern
from fieldfold.metrics.splines import GridPattern, UvPattern
from fieldfold.model.levels.level_grid import STENCIL, LevelGrid
from fieldfold.numerics.stencils import interpolation_weights
from fieldfold.reports.packing import Block, PackedNumbers, parts, rounding_for, rounding_steps
from fieldfold.waves.modes import Modes

Form = dict[str, Any]

_EVERY_COMPONENT = ["total", "co", "cross", "theta", "phi", "x", "y", "rhcp", "lhcp"]
_VECTOR = {"components": _EVERY_COMPONENT, "columns": ["e_theta", "e_phi"], "hasPhase": True}
_LEVEL_COMPONENTS = {TOTAL: ["total"], ONE_POLARISATION: ["measured"]}
_LEVEL_COMPONENTS |= {"e_theta_mag": ["measured"], "e_phi_mag": ["measured"]}
_SMALL_GRID = 4000
"""A grid of up to this many directions, as in steps of 5 degrees, is never thinned."""
_STRIDES = (10, 6, 5, 4, 3, 2)
_THINNING_MARGIN = 1.5
"""Interpolation across white noise misses a sample by up to this many times the noise."""


def waves_form(modes: Modes, origin: Vector, coverage: Coverage, *, has_ground: bool) -> Form:
    """The form of the far field's coefficients (2, modes) about an `origin`."""
    form = _VECTOR | {"kind": "waves", "degree": modes.degree, "order": modes.order}
    if unmeasured := coverage.unmeasured_component:
        form["components"] = ["phi" if unmeasured == "E_theta" else "theta"]
    return form | {"origin": list(origin)} | _where(coverage.polarisations, has_ground)


def grid_form(
    theta: RealArray, phi: RealArray, coverage: Coverage, *, has_ground: bool = False
) -> Form:
    """What all forms of samples (channels, T, P) share. Theta and phi are in range, and ascend."""
    opposite = LevelGrid(theta, phi).opposite
    return _where((coverage,), has_ground) | {
        "kind": "grid",
        "theta": theta.round(10).tolist(),
        "phi": phi.round(10).tolist(),
        "opposite": None if opposite is None else opposite.tolist(),
        "stencil": STENCIL,
        "parity": 1,
    }


def of_levels(names: tuple[str, ...]) -> Form:
    """What the form of levels with these names adds. It is their squares that are interpolated."""
    components = _LEVEL_COMPONENTS[names[0]] if len(names) == 1 else ["total", "theta", "phi"]
    return {"components": components, "columns": list(names), "hasPhase": False, "isSquared": True}


def _where(coverages: tuple[Coverage, ...], has_ground: bool) -> Form:
    """The directions without data: for each channel, or one entry for all."""
    gaps = [
        {"theta": each.theta_gaps, "phi": each.phi_gaps, "holes": each.holes}
        for each in dict.fromkeys(coverages)
    ]
    return {"gaps": gaps, "hasGround": has_ground}


def pattern_field(
    pattern: Pattern, numbers: PackedNumbers, levels: NDArray[Any] | None = None
) -> tuple[Form, Block]:
    """The form of a pattern, and its numbers.

    Args:
        levels: (2, T, P) the sizes of E_theta and E_phi on the grid of a pattern that has no phase,
            if they are known. The pattern itself keeps only their total.
    """
    if isinstance(pattern, WavePattern):
        row = parts(pattern.coefficients)
        form = waves_form(
            pattern.modes, pattern.origin, pattern.coverage, has_ground=pattern.over_ground
        )
        return form, numbers.add(row, rounding_steps(row, rounding_for(pattern.error)))
    if isinstance(pattern, UvPattern):
        form = _VECTOR | _where((pattern.coverage,), False) | {"kind": "uv", "stencil": STENCIL}
        form |= {"u": pattern.u.tolist(), "v": pattern.v.tolist()}
        row = parts(np.moveaxis(pattern.samples, -1, 0)[None])
    elif isinstance(pattern, CrossPattern):
        form, row = _crossed(pattern)
    else:
        assert isinstance(pattern, GridPattern)
        form, row = _gridded(pattern, levels)
    steps = rounding_steps(row, rounding_for(pattern.error))
    return form, numbers.add(row, steps, is_smooth=True)


def _crossed(pattern: CrossPattern) -> tuple[Form, RealArray]:
    """The two cuts on one grid, which is empty elsewhere."""
    vertical = pattern.vertical
    assert isinstance(vertical, GridPattern)
    theta, phi = (
        np.unique(np.append(*pair).round(7))
        for pair in ((vertical.theta, pattern.cone.theta), (vertical.phi, pattern.cone.phi))
    )
    size = np.sqrt(pattern.level(theta[:, None], phi))
    name = ONE_POLARISATION if pattern.is_one_polarisation else TOTAL
    form = grid_form(theta, phi, Coverage(), has_ground=pattern.over_ground) | of_levels((name,))
    return form | {"stencil": 2}, size.reshape(1, -1)


def _gridded(pattern: GridPattern, levels: NDArray[Any] | None) -> tuple[Form, RealArray]:
    values: NDArray[Any] = pattern.samples
    first, second = values
    if not pattern.no_phase:
        own = _VECTOR | {"parity": -1}
    elif not pattern.no_polarisation:
        # The product of the components keeps the polarisation, and does not turn with the phase.
        product = first.conj() * second
        values = np.array([abs(first) ** 2, abs(second) ** 2, product.real, product.imag])
        own = of_levels(("e_theta_mag", "e_phi_mag")) | {"components": _EVERY_COMPONENT}
    elif levels is not None and levels.shape == values.shape:
        own, values = of_levels(("e_theta_mag", "e_phi_mag")), levels**2
    else:
        name = ONE_POLARISATION if pattern.is_one_polarisation else TOTAL
        own, values = of_levels((name,)), abs(values[:1]) ** 2
    if (given := pattern.fitted_samples) is not None:
        values = np.where(np.isnan(given.e_theta[:, : len(pattern.theta)]), math.nan, values)
    is_squared, theta, phi = bool(pattern.no_phase), pattern.theta, pattern.phi
    if values[0].size > _SMALL_GRID:
        error = max(_THINNING_MARGIN * pattern.error, rounding_for(pattern.error))
        is_closed, gaps = not pattern.coverage.phi_gaps, pattern.coverage.theta_gaps
        if all(low < 0 or high > math.pi for low, high in gaps):
            rows = _needed(theta, values.swapaxes(1, 2), error, is_squared, is_closed=False)
            theta, values = theta[rows], values[:, rows]
        if is_closed:
            columns = _needed(phi, values, error, is_squared, is_closed=True)
            phi, values = phi[columns], values[..., columns]
    form = grid_form(theta, phi, pattern.coverage, has_ground=pattern.over_ground) | own
    return form, _signed_root(values).reshape(1, -1) if is_squared else parts(values[None])


def _signed_root(squares: RealArray) -> RealArray:
    """Squares are stored as their roots, so that rounding does not fill the nulls."""
    return np.asarray(np.sign(squares) * np.sqrt(abs(squares)))


def _needed(
    nodes: RealArray, values: NDArray[Any], error: float, is_squared: bool, *, is_closed: bool
) -> IntArray:
    """The fewest evenly spaced nodes that give `values` (..., nodes) to a relative `error`."""
    count, size = len(nodes), _signed_root if is_squared else np.asarray
    for stride in _STRIDES:
        if count < 2 * STENCIL * stride or (is_closed and count % (2 * stride)):
            continue
        kept = np.arange(0, count, stride)
        kept = kept if is_closed else np.union1d(kept, count - 1)
        turns = math.tau * np.arange(-is_closed, 1 + is_closed)[:, None]
        used, weights = interpolation_weights((nodes[kept] + turns).ravel(), nodes, STENCIL, EDGE)
        matrix = np.zeros((len(kept), count))
        np.add.at(matrix, (used % len(kept), np.arange(count)[:, None]), weights)
        missed = size(values[..., kept] @ matrix) - size(values)
        if np.linalg.norm(missed) <= error * np.linalg.norm(size(values)):
            return kept
    return np.arange(count)
