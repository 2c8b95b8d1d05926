"""A measurement plan: the positions to visit, and the positioner's travel between them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.display import Displayed
from fieldfold.fields.meaning import Fault
from fieldfold.fields.sample_angles import check_directions, parse_theta_phi
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import degrees


@dataclass(frozen=True, eq=False)
class Plan(Displayed):
    """Positions in the order in which to visit them. Each gives both polarisations.

    Attributes:
        theta, phi: (K,) in radians.
        degree: that of the classical scan to compare with; None for a plan from a file.
        frequency: (F,) in Hz, if the plan is for certain frequencies.
        measure: (F, K), which of them to measure at each position; None for all.
        order: of a plan for a surface, T: the number of its modes.
        condition: the condition number of those modes at these positions.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> ff.Plan(theta=np.radians([0, 90]), phi=np.zeros(2), degree=None).summary()["travel_deg"]
        90.0
    """

    theta: RealArray
    phi: RealArray
    degree: int | None
    frequency: RealArray | None = None
    measure: BoolArray | None = field(default=None, repr=False)
    order: int | None = field(default=None, kw_only=True)
    condition: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        theta, phi = map(np.asarray, parse_theta_phi(self.theta, self.phi))
        vars(self).update(theta=theta, phi=phi)
        check_directions(theta, phi, is_grid=False)

    @property
    def theta_deg(self) -> RealArray:
        """`theta` in degrees."""
        return degrees(self.theta)

    @property
    def phi_deg(self) -> RealArray:
        """`phi` in degrees."""
        return degrees(self.phi)

    def summary(self) -> dict[str, float]:
        """Count the positions and values of the plan, beside those of a classical scan.

        The classical scan for the degree N has N + 1 by 2N + 1 positions.

        Returns:
            A dictionary with `frequency_count`, `positions`, `values` and `travel_deg`. If the
            degree is known, it adds `degree`, `classical_positions` and `classical_values`. A plan
            for a surface adds `order` and `condition`.

        Examples:
            >>> import fieldfold as ff
            >>> facts = ff.plan(10, count=150).summary()
            >>> facts["positions"], facts["classical_positions"]
            (150, 231)
        """
        count = 1 if self.frequency is None else len(self.frequency)
        values = 2 * (count * len(self.theta) if self.measure is None else int(self.measure.sum()))
        facts: dict[str, float] = {"frequency_count": count, "positions": len(self.theta)}
        facts |= {"values": values, "travel_deg": math.degrees(travel(self.theta, self.phi))}
        if self.degree is not None:
            classical = (self.degree + 1) * (2 * self.degree + 1)
            facts |= {"degree": self.degree, "classical_positions": classical}
            facts["classical_values"] = 2 * count * classical
        if self.order is not None and self.condition is not None:
            facts |= {"order": self.order, "condition": self.condition}
        return facts


class PlanSamples(SphereSamples, Plan):
    """A plan as `read` gives it: also samples at its positions, all of whose values are NaN.

    It therefore serves wherever either is wanted, as in `evaluate(like=...)`. Like any samples, it
    has a `frequency` of NaN where none is stated.
    """

    degree = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fault is not Fault.POSITIONS_ONLY:
            # A copy that `dataclasses.replace` filled with values is no longer a plan.
            object.__setattr__(self, "__class__", SphereSamples)


def move_angle(theta: RealArray, phi: RealArray, a: Any, b: Any) -> RealArray:
    """Both axes move at once, so the longer move counts. Cables keep phi from wrapping."""
    return np.maximum(abs(theta[a] - theta[b]), abs(phi[a] - phi[b]))


def travel(theta: RealArray, phi: RealArray) -> float:
    """The length of a route, in radians."""
    return float(move_angle(theta, phi, slice(1, None), slice(None, -1)).sum())
