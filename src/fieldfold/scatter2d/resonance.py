"""Whether the mesh is fine enough for a cavity, whose resonances magnify every small error."""

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import RealArray
from fieldfold.scatter2d.direct import DirectSolver
from fieldfold.scatter2d.equation import Equation, Matrix
from fieldfold.scatter2d.mesh import Mesh, as_pairs

_PROBES = 32
_STENCIL = np.arange(-3, 4)


def mesh_error(coarse: DirectSolver, fine: Mesh, angles: RealArray) -> float:
    """The relative L2 change in the current on a finer mesh, at up to 32 of the `angles`."""
    angles = angles[:: -(-len(angles) // _PROBES)]
    mesh = coarse.equation.mesh
    # At a corner the current never settles, however fine the mesh.
    nodes = np.flatnonzero(mesh.widths > mesh.widths.max() / 2)
    # Normals join the positions, so that no node is matched across a thin wall.
    places, fine_places = (
        np.hstack([as_pairs(own.nodes), mesh.step * as_pairs(own.normals)]) for own in (mesh, fine)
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
