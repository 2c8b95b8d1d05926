"""What a table's two components are, where titles like `V` and `H` leave that open.

A pole is one direction, so all its samples must be one vector. Only the right basis makes them so.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.formats.assembly import Components, ring_scatter
from fieldfold.formats.blocks import Pattern

_CLEARLY = 25
"""The ratio of power by which the best reading must beat each other one: 5 in amplitude."""
_MIN_POLE_LEVEL = 10 ** (-25 / 10)
"""Of the pattern's mean power. A pole that is weaker may hold only noise or a plotting floor."""
_NEXT_RING = math.radians(30.1)
"""A ring within this angle of a pole still has much the same vector."""


@dataclass(frozen=True)
class Reading:
    """One way to take two components: their `names`, and how they become those of a `basis`."""

    names: tuple[str, str]
    basis: Components
    is_swapped: bool = False
    first_sign: int = 1

    def apply(self, values: ComplexArray) -> ComplexArray:
        """`values` (..., 2) in the order and with the signs of the basis. They are overwritten."""
        if self.first_sign < 0:
            values[..., 0] *= -1
        return values[..., ::-1] if self.is_swapped else values


_X, _Y = "Ludwig-3 x", "Ludwig-3 y"
READINGS = {
    "theta": Reading(("E_theta", "E_phi"), Components.THETA_PHI),
    "phi": Reading(("E_phi", "E_theta"), Components.THETA_PHI, is_swapped=True),
    "x": Reading((_X, _Y), Components.LUDWIG3),
    "y": Reading((_Y, _X), Components.LUDWIG3, is_swapped=True),
    "right": Reading(("right-hand", "left-hand"), Components.CIRCULAR),
    "left": Reading(("left-hand", "right-hand"), Components.CIRCULAR, is_swapped=True),
}
"""By the direction of the first component, as the option `polarisation` gives it."""
UPWARD = Reading(("-E_theta", "E_phi"), Components.THETA_PHI, first_sign=-1)
"""A vertical component that points up, towards a growing elevation."""


class Rings:
    """The samples of a pattern with two components on circles of constant theta."""

    def __init__(self, pattern: Pattern, turn: float) -> None:
        self._pattern = pattern
        self._theta, self._phi = (a * (math.tau / turn) for a in (pattern.first, pattern.second))
        some = pattern.values[:: len(pattern.values) // 8 + 1]
        self._mean_power = 2 * float(np.nanmean(abs(some) ** 2)) if np.isfinite(some).any() else 0

    def at(self, theta: float) -> tuple[RealArray, ComplexArray]:
        """Phi (K) and a copy of the values (F, K, 2) on one ring, which may have no samples."""
        there, values = abs(self._theta - theta) < 1e-4, self._pattern.values
        if not self._pattern.is_grid:
            return self._phi[there], values[:, there]
        return np.tile(self._phi, there.sum()), values[:, there].reshape(len(values), -1, 2)

    def scatter(self, reading: Reading, *, beside_poles: bool = False) -> float:
        """The mean power by which the vectors at the poles, or on the next rings, differ."""
        total, count = 0.0, 0
        for pole in (0.0, math.pi):
            away = self._theta[(self._theta > 1e-4) & (self._theta < math.pi - 1e-4)]
            away = away[abs(away - pole) < _NEXT_RING]
            if beside_poles and not len(away):
                continue
            phi, values = self.at(away[np.argmin(abs(away - pole))] if beside_poles else pole)
            total += ring_scatter(reading.apply(values), reading.basis, phi, pole)
            count += values[..., 0].size
        return total / max(count, 1)

    def is_significant(self, power: float) -> bool:
        """Whether a mean power stands out from noise and floors."""
        return power > _MIN_POLE_LEVEL * self._mean_power

    def proved(self, readings: list[Reading]) -> Reading | None:
        """The one of the `readings` that the poles allow, if they rule out the others."""
        best, *others = sorted(readings, key=self.scatter)
        rival = self.scatter(others[0])
        if not (self.is_significant(rival) and rival > _CLEARLY * self.scatter(best)):
            return None
        # Some ranges measure a pole once and copy it to every phi, which the next ring reveals.
        beside = [self.scatter(each, beside_poles=True) for each in (best, *others)]
        return best if beside[0] <= min(beside) else None

    def contradict(self, reading: Reading) -> bool:
        """Whether the samples at a pole are far from one vector in this reading."""
        poles = [self.at(pole)[1] for pole in (0.0, math.pi)]
        power = sum(float(np.nansum(abs(each) ** 2)) for each in poles)
        power /= max(sum(each[..., 0].size for each in poles), 1)
        scatter = self.scatter(reading)
        return self.is_significant(scatter) and _CLEARLY * scatter > 4 * power

    def rule_out_cartesian(self, *, is_far: bool) -> bool:
        """Whether the components cannot be the Cartesian E_x and E_y.

        Those are the same at every phi of theta = 180 degrees, and in the far field they leave no
        radial part at theta = 90 degrees.
        """
        south = self.at(math.pi)[1]
        misfits = [abs(south - south[:, :1]) ** 2]
        if is_far:
            phi, equator = self.at(math.pi / 2)
            misfits.append(abs(equator[..., 0] * np.cos(phi) + equator[..., 1] * np.sin(phi)) ** 2)
        return any(self.is_significant(float(np.nansum(m)) / max(m.size, 1) / 4) for m in misfits)

    def turn_with_phi(self) -> bool:
        """Whether two levels with no phase share a pole's power differently at each phi.

        Those of theta and phi do, unless the pole is circular or a null. Ludwig-3 ones never do.
        """
        for pole in (0.0, math.pi):
            powers = abs(self.at(pole)[1]) ** 2
            if powers.size and np.isfinite(powers).all():
                split, total = (
                    each.std(axis=1).mean() for each in (powers[..., 0], powers.sum(-1))
                )
                if self.is_significant(split) and split > max(5 * total, 0.1 * powers.mean()):
                    return True
        return False
