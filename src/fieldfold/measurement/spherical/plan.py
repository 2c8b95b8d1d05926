"""Where to measure."""

import math

import numpy as np

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.directions import list_spacing, spiral
from fieldfold.fields.positions import Positions
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.spherical.route import short_route
from fieldfold.memory import require_memory
from fieldfold.waves.grid_transform import exact_modes
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid
from fieldfold.waves.synthesis import transform_at

ThetaRange = tuple[float, float | None]


def check_theta_range(limits: ThetaRange | None, top: float = math.pi) -> tuple[float, float]:
    """A positioner's limits, if they are possible. With no upper one, `top`."""
    low, high = limits or (0.0, None)
    if not 0 <= low < (high := top if high is None else high) <= np.pi + 1e-9:
        raise InputError("the theta limits must ascend, within 0 and 180 degrees")
    return low, high


def check_count(count: int | None) -> None:
    """Refuse a plan of no positions."""
    if count is not None and count < 1:
        raise InputError(f"--count must be at least 1, not {count}")


def within_limits(
    offered: Positions, low: float, high: float, count: int | None
) -> tuple[RealArray, RealArray, BoolArray]:
    """Theta and phi of every position, and which are allowed: at least `count`."""
    theta, phi = (angles.ravel() for angles in np.broadcast_arrays(*offered.angles()))
    allowed = (theta >= low - 1e-9) & (theta <= high + 1e-9)
    if allowed.sum() < (count or 1):
        raise InputError(
            f"only {allowed.sum():,} positions lie within the theta limits; lower --count, or "
            "widen the limits"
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
                "give --degree, about k a + 10 for an antenna of radius a, or --surface or --like"
            )
        held = exact_modes(like.theta, like.phi) if like.is_grid else None
        degree = held.degree if held else max(1, int(np.pi / list_spacing(*like.directions())))
    modes = Modes(degree, degree)
    if like is None and count is not None:
        require_memory(200.0 * count, f"a plan of {count:,} positions", "lower --count")
        theta, phi = spiral(count, low, high)
    else:
        offered = (
            Positions.of(like) if like else Positions(*gauss_legendre_grid(degree), True, None)
        )
        theta, phi, allowed = within_limits(offered, low, high, count)
        chosen = allowed if count is None else _most_informative(offered, allowed, modes, count)
        theta, phi = theta[chosen], phi[chosen]
    share = len(theta) / (modes.count * (np.cos(low) - np.cos(high)) / 2)
    if share < 0.3:
        warn(
            AccuracyWarning,
            f"{len(theta):,} positions are under a third of what degree {degree} has unknowns for",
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
    """Again and again, the position where a random field is least known from those taken.

    This is a pivoted Cholesky factorisation of the covariance of one circular component; the other
    has the conjugate covariance, and so the same pivots.
    """
    require_memory(8.0 * count * offered.count, f"choosing {count:,} positions", "lower --count")
    # A degree includes a margin, in which an antenna has little power.
    spectrum = 1 / (1 + (modes.n / (0.85 * modes.degree)) ** 12)
    spectrum *= 4 * np.pi / spectrum.sum()
    transform, shape = transform_at(modes, offered), np.broadcast(*offered.angles()).shape
    factor = np.zeros((count, offered.count), np.complex64)
    variance, chosen = np.where(allowed, 1.0, -np.inf), np.zeros(count, np.int64)
    for step in range(count):
        chosen[step] = place = np.argmax(variance)
        unit = np.zeros((1, *shape), complex)
        unit.flat[place] = 1
        e_theta, e_phi = transform.synthesis(transform.adjoint(unit, 1j * unit) * spectrum)
        column = (e_theta - 1j * e_phi).ravel() / 2 - factor[:step, place].conj() @ factor[:step]
        # The added noise keeps the choice going once the field is determined.
        factor[step] = column / np.sqrt(max(column[place].real, 0) + 1e-3)
        variance -= abs(factor[step]) ** 2
        variance[place] = -np.inf
    return chosen


def _frequency_sets(
    positions: int, degree: int, frequency: RealArray | None, density: float, seed: int
) -> BoolArray:
    """For each frequency some of the positions, dealt so that all are used about equally often."""
    if frequency is None:
        raise InputError("--density chooses positions for each frequency, so give --frequency too")
    each = round(density * (degree + 1) * (2 * degree + 1))
    if not 1 <= each <= positions:
        raise InputError(
            f"a density of {density:g} asks for {each:,} of the {positions:,} positions at each "
            "frequency; give one between those"
        )
    require_memory(2.0 * positions * len(frequency), "this plan", "take fewer frequencies")
    random, uses = np.random.default_rng(seed), np.zeros(positions)
    measure = np.zeros((len(frequency), positions), bool)
    for row in np.argsort(frequency):
        measure[row, np.argsort(uses + random.random(positions))[:each]] = True
        uses += measure[row]
    return measure
