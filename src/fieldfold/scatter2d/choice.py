"""Which fast solver suits a job."""

import numpy as np
from scipy.spatial import ConvexHull

from fieldfold.scatter2d.equation import Equation
from fieldfold.scatter2d.mesh import as_pairs
from fieldfold.scatter2d.multipole import Groups

LARGE = 3000
"""Beyond this perimeter in wavelengths, a factorisation is slow and takes gigabytes."""
_MOST_NEAR_NODES = 1000
_HULL_NODES = 2000
_POCKET_RATIO = 3.0
"""A hollow whose wall is this many times as long as its mouth is wide traps waves."""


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


def prefers_iteration(equation: Equation, groups: Groups, solves: int) -> bool:
    """Whether so many solves by GMRES should beat one factorisation.

    With P the perimeter in wavelengths, a product costs about P^1.5 and the factorisation's last
    block P^3, so that the larger the body, the more solves it pays to iterate.
    """
    if solves > max(10, equation.wavelengths / 100):
        return False
    if equation.wavelengths > LARGE:
        return True
    # Where fine detail crowds the nodes, most pairs of groups are near, and nothing is saved.
    return groups.neighbours * groups.size <= _MOST_NEAR_NODES and not has_cavity(equation)
