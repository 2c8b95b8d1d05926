"""Where to measure on a sphere, given only the degree of the antenna's field."""

import math

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.directions import list_spacing, spiral
from fieldfold.fields.positions import Positions
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import SphereSamples
from fieldfold.inference.point_selection import select_points
from fieldfold.measurement.spherical.route import short_route
from fieldfold.memory import require_memory
from fieldfold.parameters import option
from fieldfold.waves.grid_transform import exact_modes
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid
from fieldfold.waves.synthesis import transform_at

ThetaRange = tuple[float, float | None]

_SPARSEST = 0.3
"""A plan with fewer values for each unknown gets a warning."""
_CORNER, _STEEPNESS = 0.85, 12
"""The assumed power falls off above this fraction of the degree, and by this power of n, since a
degree includes a margin in which an antenna radiates little. The values were chosen by trial."""
_NOISE = 1e-3
"""Relative to the field's power. It lets the choice go on once the field is determined."""
_MAX_FREQUENCIES, _MAX_CHOICES = 32_001, 200_000_000
"""Of a plan with positions for each frequency: the frequencies, and those times the positions.
The first is a long sweep of a network analyser, and the second takes ten seconds or so."""


def check_theta_range(limits: ThetaRange | None, top: float = math.pi) -> tuple[float, float]:
    """A positioner's limits, if they are possible. With no upper one, `top`."""
    low, high = (0.0, None) if limits is None else limits
    if not 0 <= low < (high := top if high is None else high) <= np.pi + 1e-9:
        raise InputError("the theta limits must ascend, within 0 and 180 degrees")
    return low, high


def check_count(count: int | None) -> None:
    """Refuse a plan of no positions."""
    if count is not None and count < 1:
        raise InputError(f"{option('count')} must be at least 1, not {count}")


def within_limits(
    offered: Positions, low: float, high: float, count: int | None
) -> tuple[RealArray, RealArray, BoolArray]:
    """Theta and phi of every position, and which are allowed: at least `count`."""
    theta, phi = (angles.ravel() for angles in np.broadcast_arrays(*offered.angles()))
    allowed = (theta >= low - 1e-9) & (theta <= high + 1e-9)
    if allowed.sum() < (count or 1):
        raise InputError(
            f"only {allowed.sum():,} positions lie within the theta limits; "
            f"lower {option('count')}, or widen the limits"
        )
    return theta, phi, allowed


def make_plan(
    degree: int | None,
    *,
    like: SphereSamples | None,
    count: int | None,
    density: float | None,
    frequency: RealArray | None,
    theta_range: ThetaRange | None,
    seed: int,
) -> Plan:
    """See `fieldfold.plan`."""
    low, high = check_theta_range(theta_range)
    check_count(count)
    if degree is None:
        if like is None:
            raise InputError(
                f"give {option('degree')}, about k a + 10 for an antenna of radius a, or "
                f"{option('surface')} or {option('like')}"
            )
        exact = exact_modes(like.theta, like.phi) if like.is_grid else None
        degree = exact.degree if exact else max(1, int(np.pi / list_spacing(*like.directions())))
    modes = Modes(degree, degree)
    if like is None and count is not None:
        require_memory(200.0 * count, f"a plan of {count:,} positions", f"lower {option('count')}")
        theta, phi = spiral(count, low, high)
    else:
        offered = (
            Positions.of(like) if like else Positions(*gauss_legendre_grid(degree), True, None)
        )
        theta, phi, allowed = within_limits(offered, low, high, count)
        chosen = allowed if count is None else _most_informative(offered, allowed, modes, count)
        theta, phi = theta[chosen], phi[chosen]
    values_per_unknown = len(theta) / (modes.count * (np.cos(low) - np.cos(high)) / 2)
    if values_per_unknown < _SPARSEST:
        warn(
            AccuracyWarning,
            f"{len(theta):,} positions give under a third as many values as degree {degree} has "
            f"unknowns, which suits only a simple antenna; raise {option('count')} if in doubt",
        )
    measure = None
    if density is not None:
        measure = _frequency_sets(len(theta), degree, frequency, density, seed)
        visited = measure.any(axis=0)
        theta, phi, measure = theta[visited], phi[visited], measure[:, visited]
    order = short_route(theta, phi)
    return Plan(
        theta[order], phi[order], degree, frequency, None if measure is None else measure[:, order]
    )


def _most_informative(offered: Positions, allowed: BoolArray, modes: Modes, count: int) -> IntArray:
    """Take each time the position where a random field is least known from those taken.

    This is a pivoted Cholesky factorisation of the covariance of one circular component; the other
    has the conjugate covariance, and so the same pivots.
    """
    remedy = f"lower {option('count')}"
    require_memory(8.0 * count * offered.count, f"choosing {count:,} positions", remedy)
    spectrum = 1 / (1 + (modes.n / (_CORNER * modes.degree)) ** _STEEPNESS)
    spectrum *= 4 * np.pi / spectrum.sum()
    transform, shape = transform_at(modes, offered), np.broadcast(*offered.angles()).shape

    def covariance(place: int) -> ComplexArray:
        unit = np.zeros((1, *shape), complex)
        unit.flat[place] = 1
        e_theta, e_phi = transform.synthesis(transform.adjoint(unit, 1j * unit) * spectrum)
        return (e_theta - 1j * e_phi).reshape(1, -1) / 2

    variance = np.ones((1, offered.count))
    return select_points(covariance, variance, _NOISE, count, allowed=allowed, dtype=np.csingle)[0]


def _frequency_sets(
    positions: int, degree: int, frequency: RealArray | None, density: float, seed: int
) -> BoolArray:
    """For each frequency some of the positions, dealt so that all are used about equally often."""
    if frequency is None:
        raise InputError(
            f"{option('fraction')} chooses positions for each frequency, so give "
            f"{option('frequency')} too"
        )
    classical = (degree + 1) * (2 * degree + 1)
    each = round(density * classical) if math.isfinite(density) else 0
    if not 1 <= each <= positions:
        raise InputError(
            f"{option('fraction')} must be from {100 / classical:.3g}% to "
            f"{100 * positions / classical:.4g}% of the full scan, which is 1 to {positions:,} "
            f"positions at each frequency, not {100 * density:g}%"
        )
    if len(frequency) > _MAX_FREQUENCIES or len(frequency) * positions > _MAX_CHOICES:
        allowed = min(_MAX_FREQUENCIES, max(1, _MAX_CHOICES // positions))
        raise InputError(
            f"{len(frequency):,} frequencies are too many to get positions of their own, where the "
            f"limit for {positions:,} positions is {allowed:,}; plan the band in parts, or leave "
            f"out {option('fraction')}"
        )
    random, uses = np.random.default_rng(seed), np.zeros(positions)
    measure = np.zeros((len(frequency), positions), bool)
    for row in np.argsort(frequency):
        measure[row, np.argsort(uses + random.random(positions))[:each]] = True
        uses += measure[row]
    return measure
