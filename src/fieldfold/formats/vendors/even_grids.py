"""What the writers of vendors' formats ask of their samples."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.canonical import canonical
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.samples import SphereFields, SphereSamples

_SAME_DEGREES = 1e-7
"""Angles this close count as equal: a few times the rounding of ten printed digits."""
_NEUTRAL = "write .npz or .csv instead"


@dataclass(frozen=True)
class RegularGrid:
    """Canonical samples, with the angles in degrees and the columns in the order to be written."""

    samples: SphereSamples
    theta: RealArray
    phi: RealArray
    columns: IntArray

    @property
    def is_whole_sphere(self) -> bool:
        """Whether theta runs from 0 to 180 degrees and phi all the way round."""
        spans = np.array([np.ptp(self.theta) - 180, np.ptp(self.phi) - 360])
        return bool(abs(spans).max() < _SAME_DEGREES)

    def fields(self, index: int) -> list[ComplexArray]:
        """E_theta and E_phi of one frequency, each (theta, phi)."""
        return [part[index][:, self.columns] for part in (self.samples.e_theta, self.samples.e_phi)]

    def radial(self, index: int) -> ComplexArray:
        """E_r of one frequency, (theta, phi); zero if the samples have none."""
        if isinstance(self.samples, SphereFields):
            return self.samples.e_r[index][:, self.columns]
        return np.zeros((len(self.theta), len(self.phi)), complex)

    def radiated_power(self, index: int) -> float:
        """Watts through the whole sphere at one frequency, by Clenshaw-Curtis quadrature."""
        rings = sum(abs(part[index]) ** 2 for part in (self.samples.e_theta, self.samples.e_phi))
        mean = np.mean(rings, axis=1)
        intervals = len(mean) - 1
        cosines = np.fft.rfft(np.concatenate([mean, mean[-2:0:-1]])).real / intervals
        cosines[[0, -1]] /= 2
        even = np.arange(0, intervals + 1, 2)
        return float(math.pi * np.sum(2 * cosines[even] / (1 - even**2)) / IMPEDANCE)


def is_even(axis: RealArray, tolerance: float = _SAME_DEGREES) -> bool:
    """Whether `axis` has equal steps."""
    return bool(abs(np.linspace(axis[0], axis[-1], len(axis)) - axis).max() <= tolerance)


def far_field_grid(samples: SphereSamples) -> RegularGrid:
    """`regular_grid`, for a format that holds no near field."""
    if samples.radius is not None:
        raise InputError(
            "this format holds only far fields, and this is a near field; "
            "write .npz, .csv, .cut, .grd or .efe instead"
        )
    return regular_grid(samples)


def require_measured(components: dict[str, ComplexArray]) -> None:
    """Refuse gaps, for which vendors' formats have no mark."""
    if not all(np.isfinite(values).all() for values in components.values()):
        raise InputError(f"this format cannot mark samples that were not measured; {_NEUTRAL}")


def regular_grid(samples: SphereSamples, *, any_phi: bool = False) -> RegularGrid:
    """`samples` on even axes; a full circle of phi ends on a repeat of its first column.

    With `any_phi`, phi may be uneven and is left as it is.
    """
    if not samples.is_grid:
        raise InputError(f"this format holds only grids, and this is a point list; {_NEUTRAL}")
    samples = canonical(samples)
    require_measured(samples.components)
    theta, phi = samples.theta_deg, samples.phi_deg
    columns = np.arange(len(phi))
    if not any_phi and len(phi) > 1:
        closed = np.append(phi, phi[0] + 360)
        if is_even(closed):
            phi, columns = closed, np.append(columns, 0)
        elif not is_even(phi):
            # A sector across phi = 0 is even once it starts after its gap.
            start = (int(np.argmax(np.diff(closed))) + 1) % len(phi)
            columns = np.roll(columns, -start)
            phi = phi[columns] - 360 * ((columns >= start) & (start > 0))
    for name, axis in (("theta", theta), ("phi", phi))[: 2 - any_phi]:
        if not is_even(axis):
            raise InputError(f"this format needs equal steps in {name}; {_NEUTRAL}")
    return RegularGrid(samples, theta, phi, columns)


def whole_sphere_power(samples: SphereSamples) -> RealArray:
    """(F,) radiated watts, if the samples are a far field on an even, whole grid; else NaN."""
    with suppress(InputError):
        if (grid := far_field_grid(samples)).is_whole_sphere:
            return np.array([grid.radiated_power(n) for n in range(len(samples.frequency))])
    return np.full(len(samples.frequency), math.nan)
