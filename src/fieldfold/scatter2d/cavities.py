"""Cavities, whose resonances magnify every small error: how to find one, and check its mesh."""

import math

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from fieldfold.arrays import RealArray
from fieldfold.errors import AccuracyWarning, warn
from fieldfold.parameters import option
from fieldfold.scatter2d.boundary_mesh import Mesh, as_pairs, make_mesh
from fieldfold.scatter2d.direct import DirectSolver
from fieldfold.scatter2d.equation import Equation, Matrix
from fieldfold.scatter2d.shapes import Shape
from fieldfold.scatter2d.solve import LinearSolver

LARGE_PERIMETER = 3000
"""Beyond this perimeter in wavelengths, a factorisation is slow and takes gigabytes."""
_HULL_NODES = 2000
"""The convex hull is taken of at most this many nodes, to save time."""
_POCKET_RATIO = 3.0
"""A hollow whose wall is this many times as long as its mouth is wide traps waves."""
_PROBES = 32
"""The finer mesh is solved for at most this many angles, to save time."""
_STENCIL = np.arange(-3, 4)
_REFINEMENT = 1.5
"""The trial mesh is this much finer: enough to change the error, at a bearable cost."""
_MAX_CHANGE = 0.005
"""A larger change on the trial mesh gives a warning. The mesh's whole error is somewhat larger."""


def _mesh_error(coarse: DirectSolver, fine: Mesh, angles: RealArray) -> float:
    """The relative L2 change in the current on a finer mesh, at some of the `angles`."""
    angles = angles[:: -(-len(angles) // _PROBES)]
    mesh = coarse.equation.mesh
    # At a corner the current never settles, however fine the mesh.
    nodes = np.flatnonzero(mesh.widths > mesh.widths.max() / 2)
    # Normals join the positions, so that no node is matched across a thin wall.
    places, fine_places = (
        np.hstack([as_pairs(each.nodes), mesh.step * as_pairs(each.normals)])
        for each in (mesh, fine)
    )
    nearest = KDTree(fine_places).query(places[nodes])[1]
    offsets = ((mesh.nodes[nodes] - fine.nodes[nearest]) / fine.cells[nearest, 1]).real
    weights = np.vander(offsets, len(_STENCIL)) @ np.linalg.inv(np.vander(_STENCIL))
    better = _current(DirectSolver(Equation(fine, coarse.equation.wavenumber)), angles)
    expected = sum(
        weight[:, None] * better[(nearest + shift) % len(fine)]
        for shift, weight in zip(_STENCIL, weights.T, strict=True)
    )
    got = _current(coarse, angles)[nodes]
    return float(np.linalg.norm(got - expected) / np.linalg.norm(expected))


def _current(solver: DirectSolver, angles: RealArray) -> Matrix:
    equation = solver.equation
    unknowns = solver.solve(equation.incident(angles, dtype=solver.dtype))
    return equation.current(unknowns, equation.indices)


def has_cavity(equation: Equation) -> bool:
    """Whether the contour has a hollow, over a wavelength round, in which waves would echo."""
    mesh = equation.mesh
    stride = -(-len(mesh) // _HULL_NODES)
    outline = as_pairs(mesh.nodes[::stride] / mesh.perimeter)
    rims = stride * np.sort(ConvexHull(outline, qhull_options="QJ").vertices)
    walls = np.diff(mesh.stations[rims], append=mesh.stations[rims[0]] + mesh.perimeter)
    mouths = abs(np.roll(mesh.nodes[rims], -1) - mesh.nodes[rims])
    return bool(
        ((walls > _POCKET_RATIO * mouths) & (equation.wavenumber * walls > 2 * np.pi)).any()
    )


def check_cavity(shape: Shape, equation: Equation, solver: LinearSolver, angles: RealArray) -> None:
    """Warn unless the current in a cavity stays the same on a finer mesh."""
    step = equation.mesh.step
    cause = "the contour has a cavity, whose resonances can magnify the mesh's error"
    if equation.wavelengths <= LARGE_PERIMETER:
        direct = solver if isinstance(solver, DirectSolver) else DirectSolver(equation)
        error = _mesh_error(direct, make_mesh(shape, step / _REFINEMENT), angles)
        if error <= _MAX_CHANGE:
            return
        cause = (
            f"the current changes by {error:.1%} on a finer mesh, as happens near a resonance of "
            "a cavity"
        )
    doubled = math.ceil(4 * math.pi / (equation.wavenumber * step) - 1e-6)
    warn(AccuracyWarning, f"{cause}; compare with {option('nodes_per_wavelength', doubled)}")
