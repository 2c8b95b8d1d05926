"""Levels on a vertical cut and on one cone across it, as data sheets and .msi files give them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.canonical import distinct
from fieldfold.fields.coverage import EDGE, FEW_CUTS
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.lobes import EQUAL_RATIO
from fieldfold.metrics.pattern import Pattern, squared_magnitude

_WIDEST_TOP = math.radians(5)
"""Levels with two decimals place the top of even the broadest beam within this angle."""
_WIDEST_GAP = math.radians(30)
"""A cone is not interpolated across a longer gap."""


def split_cross(samples: SphereSamples) -> tuple[SphereSamples, SphereSamples] | None:
    """The points on a few vertical cuts and those on one cone, if there are no others."""
    values = np.array([samples.e_theta, samples.e_phi]).reshape(2, len(samples.frequency), -1)
    known = np.isfinite(values).all(axis=(0, 1))
    theta, phi = (angles[known] for angles in samples.directions())
    off_pole = np.sin(theta) > EDGE
    rings, columns = (distinct(angles, 1e-7)[1] for angles in (theta, phi))
    if not off_pole.any():
        return None
    on_cone = rings == np.bincount(rings[off_pole]).argmax()
    cuts = np.unique(columns[off_pole & ~on_cone])
    if not 0 < len(cuts) <= FEW_CUTS < np.count_nonzero(on_cone):
        return None
    e_theta, e_phi = values[..., known]
    vertical, cone = (
        replace(samples, theta=theta[on], phi=phi[on], e_theta=e_theta[:, on], e_phi=e_phi[:, on])
        for on in (np.isin(columns, cuts), on_cone)
    )
    return vertical, cone


@dataclass(kw_only=True, eq=False)
class CrossPattern(Pattern):
    """The `vertical` cuts, on which the lobes are sought, and the levels round the `cone`.

    The cone also stands for its neighbours that lie on the same flat top of the vertical cut, so
    that the width in phi can be taken wherever on that top the peak is found.
    """

    vertical: Pattern
    cone: SphereSamples

    @classmethod
    def of(cls, vertical: Pattern, cone: SphereSamples) -> "CrossPattern":
        """The pattern with the error and the coverage of the vertical cuts."""
        shared = {name: getattr(vertical, name) for name in Pattern.__dataclass_fields__}
        return cls(**shared, vertical=vertical, cone=cone)

    def __post_init__(self) -> None:
        from scipy.interpolate import PchipInterpolator  # slow to import

        order = np.argsort(self.cone.phi)
        size = np.sqrt(squared_magnitude(np.array([self.cone.e_theta[0], self.cone.e_phi[0]])))
        turns = (self.cone.phi[order] + math.tau * np.array([[-1], [0], [1]])).ravel()
        # It never overshoots, and so adds no peak of its own.
        self._around = PchipInterpolator(turns, np.tile(size[order], 3))
        self._theta = np.array(self.cone.theta[0])
        crossings = self.vertical.level(self._theta, self.cone.phi)
        self._phi = np.array(self.cone.phi[np.nanargmax(crossings)])

    def _values(self, theta: RealArray, phi: RealArray, is_grid: bool) -> ComplexArray:
        return (self.vertical.on_grid if is_grid else self.vertical.at)(theta, phi)

    def on_grid(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """(2, T, P) on the vertical cuts, or on the cone if one theta is asked for."""
        return self.at(theta[:, None], phi) if len(theta) == 1 else super().on_grid(theta, phi)

    def at(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """The total magnitude as the first component, on either cut."""
        theta, phi = np.broadcast_arrays(theta, phi % math.tau)
        values = self.vertical.at(theta, phi)
        here, there = (self.vertical.level(each, self._phi) for each in (theta, self._theta))
        is_level = np.minimum(here, there) >= EQUAL_RATIO * np.maximum(here, there)
        nodes = self._around.x
        gaps = np.diff(nodes)[np.searchsorted(nodes, phi).clip(1, len(nodes) - 1) - 1]
        on_cone = is_level & (abs(theta - self._theta) < _WIDEST_TOP) & (gaps < _WIDEST_GAP + EDGE)
        size = self._around(phi)
        return np.where(on_cone & np.isnan(values[0]), np.array([size, 0 * size]), values)
