"""Which fast solver suits a job."""

import numpy as np
from scipy.spatial import ConvexHull

from fieldfold.scatter2d.equation import Equation
from fieldfold.scatter2d.mesh import as_pairs

_POCKET_RATIO = 3.0
"""A hollow whose wall is this many times as long as its mouth is wide traps waves."""


def has_cavity(equation: Equation) -> bool:
    """Whether the contour has a hollow, over a wavelength round, in which waves would echo."""
    mesh = equation.mesh
    rims = np.sort(ConvexHull(as_pairs(mesh.nodes / mesh.perimeter), qhull_options="QJ").vertices)
    walls = np.diff(mesh.stations[rims], append=mesh.stations[rims[0]] + mesh.perimeter)
    mouths = abs(np.roll(mesh.nodes[rims], -1) - mesh.nodes[rims])
    return bool(
        ((walls > _POCKET_RATIO * mouths) & (equation.wavenumber * walls > 2 * np.pi)).any()
    )


def prefers_iteration(equation: Equation, solves: int) -> bool:
    """Whether so many solves by GMRES should beat one factorisation.

    With P the perimeter in wavelengths, a product costs about P^1.5 and the factorisation's last
    block P^3, so that the larger the body, the more solves it pays to iterate.
    """
    if solves > max(8, equation.wavelengths / 100):
        return False
    return equation.wavelengths > 5000 or not has_cavity(equation)
