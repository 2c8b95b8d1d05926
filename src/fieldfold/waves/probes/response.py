"""A probe's response constants: what it receives on the z axis from each spherical wave."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.norms import norms
from fieldfold.numerics.threads import for_each, shared_blocks
from fieldfold.waves.degree_spectrum import extrapolated_tail
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import TE, Modes
from fieldfold.waves.radial import radial_factors

_STEEPEST = 1e100
"""Radial factors are held to this, so that their squares are finite."""
_ROUNDING = 1e-14
"""The relative rounding error of a response constant, below which no cut is better than another."""
_NEGLIGIBLE_ORDER = 0.01, 1e-12
"""An order mu is dropped below these fractions of the uncertainty, or of the strongest order."""


@dataclass(frozen=True, eq=False)
class Response:
    """A probe's response constants at one radius, without the factor exp(-jkr) / r.

    Attributes:
        orders: the ascending mu to which the probe responds; -1 and 1 are always among them.
        constants: (F, 2, orders, degree), for TE and TM and n = 1..degree.
        uncertainty: (F, degree) the estimated norm of their error, which comes from the pattern's.
    """

    orders: IntArray
    constants: ComplexArray
    uncertainty: RealArray

    @classmethod
    def of_dipole(cls, degree: int, wavenumber: RealArray, radius: float | None) -> "Response":
        """The response that gives E along the probe's x."""
        size = np.sqrt((2 * np.arange(1, degree + 1) + 1) / (16 * np.pi))
        on_axis = np.array([[-1j, -1j], [1, -1]])[..., None] * size
        constants = on_axis * _radial(degree, wavenumber, radius)[:, :, None]
        return cls(np.array([-1, 1]), constants, np.zeros((len(wavenumber), degree)))

    @classmethod
    def of_pattern(cls, pattern: Expansion, degree: int, radius: float | None) -> "Response":
        """The reaction on a probe that transmits `pattern`, whose origin must be (0, 0, 0)."""
        k = pattern.wavenumber
        radial = _radial(degree + pattern.degree + 2, k, radius)[:, TE]
        radial = np.hstack([np.ones((len(k), 1)), radial])
        cut, omitted = _best_cuts(pattern, np.abs(radial), degree)
        kept = pattern.modes.limited(int(cut.max()))
        modes = Modes(kept.degree, min(kept.order, degree))
        orders = np.arange(-max(1, modes.order), max(1, modes.order) + 1)
        # The pattern in the direction opposite to each plane wave, on the conjugates of M and N.
        facing = np.zeros((len(k), 2, len(orders), modes.degree + 1), complex)
        facing[:, :, modes.m - orders[0], modes.n] = pattern.modes.resize(
            pattern.coefficients, modes
        ) * np.outer([1, -1], (-1.0) ** modes.m)
        constants = np.empty((len(k), 2, len(orders), degree), complex)

        def run(batch: slice) -> None:
            constants[batch] = _translated(facing[batch], orders, radial[batch], cut[batch])

        for_each(run, shared_blocks(len(k), 2**15 // facing[0].size))
        constants *= (1j / (k * IMPEDANCE))[:, None, None, None]
        # The moment of a dipole that radiates as much, and so the size of an ordinary response.
        moment = norms((pattern.coefficients,)) * np.sqrt(6 * np.pi) / (k * IMPEDANCE)
        ordinary = moment[:, None] * np.sqrt((2 * np.arange(1, degree + 1) + 1) / (4 * np.pi))
        uncertainty = omitted * ordinary
        sizes = np.linalg.norm(constants, axis=1)
        of_uncertainty, of_strongest = _NEGLIGIBLE_ORDER
        negligible = np.maximum(of_uncertainty * uncertainty, of_strongest * sizes.max(axis=1))
        used = (sizes > negligible[:, None]).any(axis=(0, 2)) | (abs(orders) == 1)
        return cls(orders[used], constants[:, :, used], uncertainty)

    @property
    def sizes(self) -> RealArray:
        """(F, degree) the norm of the constants of each degree."""
        return np.sqrt((abs(self.constants) ** 2).sum(axis=(1, 2)))

    @property
    def first_order(self) -> ComplexArray:
        """(F, degree, 2, 2) matrices from TE and TM to mu = -1 and 1."""
        return self.constants[:, :, abs(self.orders) == 1].transpose(0, 3, 2, 1)


def _radial(degree: int, wavenumber: RealArray, radius: float | None) -> ComplexArray:
    if radius is None:
        return np.ones((len(wavenumber), 2, degree), complex)
    factors = radial_factors(degree, wavenumber * radius)
    return np.where(abs(factors) < _STEEPEST, factors, _STEEPEST)


def _best_cuts(pattern: Expansion, radial: RealArray, degree: int) -> tuple[IntArray, RealArray]:
    """For each antenna degree n, the last probe degree to use and the size of what is left out.

    Probe degree v couples to n as strongly as the radial factor of degree n + v, which above kr
    grows fast enough to bring up the pattern's noise. So the series ends at its smallest terms.
    """
    power = pattern.modes.power_by_degree(pattern.coefficients)
    power /= power.sum(axis=1, keepdims=True)
    beyond = extrapolated_tail(power) if pattern.error is None else pattern.error**2 / 2
    power = np.pad(power, ((0, 0), (0, 2)))
    later = np.cumsum(power[:, ::-1], axis=1)[:, ::-1] + beyond[:, None]
    cut, omitted = np.empty((len(power), degree), np.int64), np.empty((len(power), degree))
    for n in range(1, degree + 1):
        gain = radial[:, n + 1 : n + 1 + power.shape[1]] ** 2
        left_out = (gain * power)[:, 1:-1] + (gain * later)[:, 2:]
        left_out = np.maximum(left_out, (_ROUNDING * radial[:, n, None]) ** 2)
        cut[:, n - 1], omitted[:, n - 1] = left_out.argmin(axis=1) + 1, left_out.min(axis=1)
    return cut, np.sqrt(omitted)


def _translated(
    facing: ComplexArray, orders: IntArray, radial: ComplexArray, cut: IntArray
) -> ComplexArray:
    """`facing` (F, 2, orders, 0..v) times the translation operator, for n = 1..degree.

    On plane waves the operator is the sum over l of (2l + 1) radial[l] P_l(cos theta), and on
    spherical waves cos(theta) is a tridiagonal matrix. So Legendre's recurrence gives the terms.
    Term l lies within v of degree l; keeping to that band keeps rounding away from large factors.
    """
    reach, degree = facing.shape[-1] - 1, cut.shape[1]
    n, mu = np.arange(degree + 2 * reach + 3.0), orders[:, None]
    link = np.sqrt(np.maximum(n * n - mu * mu, 0) * abs(n * n - 1) / abs(4 * n * n - 1))
    link /= np.maximum(n, 1)
    across = np.array([1j, -1j])[:, None, None] * mu / np.maximum(n * (n + 1), 1)
    below, current = np.zeros((2, *facing.shape[:-1], len(n)), complex)
    current[..., : reach + 1] = facing
    total = np.zeros((*facing.shape[:-1], degree + 1), complex)
    last_term = np.pad(cut, ((0, 0), (1, 0))) + np.arange(degree + 1)
    for term in range(degree + reach + 1):
        band = slice(max(1, term - reach), min(degree, term + reach) + 1)
        weight = (2 * term + 1) * radial[:, term, None] * (term <= last_term[:, band])
        total[..., band] += weight[:, None, None] * current[..., band]
        low, high = max(1, term + 1 - reach), term + reach + 2
        product = across[..., low:high] * current[:, ::-1, :, low:high]
        product += link[:, low:high] * current[..., low - 1 : high - 1]
        product += link[:, low + 1 : high + 1] * current[..., low + 1 : high + 1]
        below[..., low:high] = ((2 * term + 1) * product - term * below[..., low:high]) / (term + 1)
        below[..., :low] = 0
        below, current = current, below
    return total[..., 1:]
