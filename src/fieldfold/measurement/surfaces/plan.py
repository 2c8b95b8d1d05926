"""The fewest positions that determine the modes of a surface."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import IntArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.constants import SPEED_OF_LIGHT, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.fields.results.enclosing_surface import Surface, is_lone_plane
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.inference.point_selection import farthest_points, select_rows
from fieldfold.measurement.spherical.plan import (
    ThetaRange,
    check_count,
    check_theta_range,
    within_limits,
)
from fieldfold.measurement.spherical.route import short_route
from fieldfold.measurement.surfaces import sizes
from fieldfold.measurement.surfaces.decomposition import require_basis_memory
from fieldfold.measurement.surfaces.igloo import igloo, igloo_of, step_for
from fieldfold.memory import require_memory
from fieldfold.numerics.singular_values import extreme_singular_values
from fieldfold.parameters import option

OVERSAMPLING = 1.2
"""Values for each mode: the paper's (8)."""
_FINE_STEP = math.radians(2.5)
"""Thinning never leaves the candidates coarser than this."""
_THINNING = 0.72
"""No direction is farther from a square grid than about this many of its steps, 1 / sqrt(2)."""
_MIN_CANDIDATES = 500
"""Thinning leaves at least this many, since a choice among so few takes little time."""
_SHORT_OVERSAMPLING = 1.1
"""With too few positions for all the modes, the strongest get this many values each."""


def offered_positions(
    surfaces: Sequence[Surface],
    frequency: float,
    radius: float | None,
    *,
    like: Positions | None,
    theta_range: ThetaRange | None,
    count: int | None = None,
    thin: bool = True,
) -> Positions:
    """The directions of a basis: those of `like`, or else an igloo that is fine enough.

    With `thin`, those of `like` that lie needlessly close to others are left out.
    """
    sizes.check_surfaces(surfaces, frequency, radius)
    is_front = like is None and is_lone_plane(surfaces)
    low, high = check_theta_range(theta_range, np.pi / 2 if is_front else np.pi)
    check_count(count)
    wavelength = SPEED_OF_LIGHT / frequency
    step = sizes.candidate_step(surfaces, wavelength)
    if like is None:
        step = min(step, step_for(2.0 * (count or 1), low, high), (high - low) / 4)
        directions = (step_for(1, low, high) / step) ** 2
        require_basis_memory(surfaces, wavelength, directions, one_side=high <= np.pi / 2 + 1e-9)
        return Positions(*igloo(step, low, high, even=True), False, radius)
    theta, phi, allowed = within_limits(like, low, high, count)
    offered = Positions(theta[allowed], phi[allowed], False, radius)
    if not thin:
        return offered
    points = unit_vectors(offered.theta, offered.phi)[0]
    kept = farthest_points(points, reach=_THINNING * min(step, _FINE_STEP))
    if len(kept) < (least := max(2 * (count or 0), _MIN_CANDIDATES)):
        kept = farthest_points(points, reach=1e-9, max_count=least)
    return offered.subset(np.sort(kept))


def plan_for(basis: Basis, count: int | None) -> Plan:
    """`count` of the basis' positions; by default, 1.2 values for each mode."""
    check_count(count)
    offered, order = len(basis.theta), basis.order
    remedy = f"lower {option('count')}"
    if count is not None and count > offered:
        raise InputError(f"there are only {offered:,} distinct positions to choose; {remedy}")
    wanted = math.ceil(OVERSAMPLING * order / 2)
    # The modes then nearly fill the space of the offered values, so some are probably missing.
    if order > 1.8 * offered:
        warn(
            AccuracyWarning,
            f"the {offered:,} positions on offer are too few to show all that this surface can "
            "radiate; offer a finer grid",
        )
    count = count or min(wanted, offered)
    if basis.method == "default":
        require_memory(32.0 * count * order, f"choosing {count:,} positions", remedy)
        served = None if 2 * count >= order else math.ceil(count / _SHORT_OVERSAMPLING)
        chosen = rows = select_rows([block.vectors[:, :served] for block in basis.blocks], count)
    else:
        chosen = _coarse_igloo(basis, count)
        rows = np.concatenate([chosen, chosen + offered])
    extremes = np.array([extreme_singular_values(block.vectors[rows]) for block in basis.blocks])
    least = extremes[:, 0].min()
    condition = float(extremes[:, 1].max() / least) if least > 0 else math.inf
    if 2 * count < order:
        warn(
            AccuracyWarning,
            f"{count:,} positions give fewer values than the surface's {order:,} modes, so the "
            f"field will be known only roughly; {wanted:,} would be enough",
        )
    chosen = chosen[short_route(basis.theta[chosen], basis.phi[chosen])]
    size = WAVENUMBER_PER_HERTZ * basis.frequency * sizes.enclosing_radius(basis.surfaces)
    return Plan(
        basis.theta[chosen], basis.phi[chosen], math.ceil(size) + 10,
        order=order, condition=condition,
    )  # fmt: skip


def _coarse_igloo(basis: Basis, count: int) -> IntArray:
    """The paper's sampling: an igloo of `count` points, each moved to the nearest on offer."""
    tree = KDTree(unit_vectors(basis.theta, basis.phi)[0])
    wanted = unit_vectors(*igloo_of(count, basis.theta.min(), basis.theta.max()))[0]
    if len(wanted) > count:
        wanted = wanted[np.linspace(0, len(wanted) - 1, count).round().astype(int)]
    is_taken = np.zeros(tree.n, bool)
    for point, nearest in zip(wanted, tree.query(wanted)[1], strict=True):
        if is_taken[nearest]:
            nearest = np.argmax(np.where(is_taken, -2, tree.data @ point))
        is_taken[nearest] = True
    return np.flatnonzero(is_taken)
