"""How near to its sources an expansion can be trusted.

Towards the sources a wave of degree n > kr grows so fast that noise in its coefficient, harmless
in the far field, swamps the field. The series is therefore treated as an asymptotic one: it is cut
where it is most accurate, and the first terms left out estimate the error. Inside the sources no
cut is accurate, which is how their radius is found.
"""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.waves.modes import TE, TM, Modes
from fieldfold.waves.radial import radial_factors, to_radius

MAX_USABLE_ERROR = 0.15
"""The estimated error at which a radius counts as inside the sources."""
_CERTAIN_ERROR = 0.6
"""The limit at low frequencies, and where the sources' radius is known: the result is then refused
only if it says next to nothing."""
_MAX_GROWTH = 1e70
"""The growth of a wave is capped here, so that its square does not overflow."""


def extrapolated_tail(power: RealArray) -> RealArray:
    """The power in the two degrees (or orders) after the last, if its decay goes on: (F,).

    Each is taken from the ones two and four places back, since a symmetric antenna has every
    second one empty.
    """
    count = power.shape[1]
    pairs = [(-1, -3), (-2, -4)] if count >= 4 else [(-1, -min(count, 3))] * (count > 1)
    tail = np.zeros(len(power))
    for last, before in pairs:
        a, b = power[:, last], power[:, before]
        tail += a * np.divide(a, b, out=np.ones_like(a), where=b > a)
    return tail


@dataclass(frozen=True, eq=False)
class DegreeSpectrum:
    """The spectrum of an expansion on the sphere where its error is known.

    Attributes:
        power, noise: (F, 2, degree), as shares of the total power.
        beyond: (F,), the share in higher degrees.
    """

    wavenumber: RealArray
    reference_radius: float | None
    power: RealArray
    noise: RealArray
    beyond: RealArray

    @classmethod
    def of(
        cls,
        coefficients: ComplexArray,
        modes: Modes,
        wavenumber: RealArray,
        reference_radius: float | None,
        error: RealArray | None,
    ) -> "DegreeSpectrum":
        """From far-field coefficients. Without an `error`, the spectrum's own decay serves."""
        with np.errstate(over="ignore", invalid="ignore"):
            if reference_radius is not None:
                coefficients = to_radius(coefficients, modes, wavenumber * reference_radius)
            power = np.stack([modes.power_by_degree(coefficients[:, s, None]) for s in (TE, TM)], 1)
        if reference_radius is not None and np.isinf(power).any():
            raise InputError(
                f"its waves overflow at the radius of its samples, {reference_radius:g} m, so that "
                "radius is wrong; make it again from the data"
            )
        power /= np.maximum(power.sum(axis=(1, 2), keepdims=True), 1e-300)
        if error is None:
            beyond = extrapolated_tail(power.sum(axis=1))
            return cls(wavenumber, reference_radius, power, 0 * power, beyond)
        # Half of the error is taken as white noise in the coefficients, and half as truncation.
        share = np.bincount(modes.n - 1) / (2 * modes.count)
        beyond = error**2 / 2
        noise = np.broadcast_to(beyond[:, None, None] * share, power.shape)
        return cls(wavenumber, reference_radius, power, noise, beyond)

    @property
    def reference_error(self) -> RealArray:
        """The relative error at the reference radius: (F,)."""
        return np.sqrt(self.noise.sum(axis=(1, 2)) + self.beyond)

    def _size(self, radius: float | None) -> RealArray:
        if radius is None:
            return np.ones((1, 2, self.power.shape[2] + 1))
        return np.abs(radial_factors(self.power.shape[2] + 1, self.wavenumber * radius))

    def at(self, radius: float | None) -> tuple[IntArray, RealArray]:
        """The degree to cut at and the estimated relative error, at each frequency."""
        ratio = self._size(radius) / self._size(self.reference_radius)
        gain = np.clip(ratio, 1 / _MAX_GROWTH, _MAX_GROWTH) ** 2 * np.ones((len(self.power), 1, 1))
        terms = (self.power * gain[..., :-1]).sum(axis=1)
        noise = np.cumsum((self.noise * gain[..., :-1]).sum(axis=1), axis=1)
        # Left out after degree n: degree n + 1 as it is, and the rest as if it were in n + 2.
        zeros = np.zeros((len(terms), 2))
        total = (self.power + self.noise).sum(axis=1)
        later = np.hstack([np.cumsum(total[:, ::-1], axis=1)[:, ::-1], zeros])[:, 2:]
        steepest = np.hstack([(largest := gain.max(axis=1))[:, 2:], largest[:, -1:]])
        steepest[steepest >= _MAX_GROWTH**2] *= 1e100  # it would have gone on growing
        following = ((self.power + self.noise) * gain[..., :-1]).sum(axis=1)
        omitted = np.hstack([following, zeros])[:, 1:-1] + steepest * (later + self.beyond[:, None])
        kept = np.cumsum(terms, axis=1)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            squared = np.where(kept[:, -1:] > 0, (noise + omitted) / kept, 0)
        squared[np.isnan(squared)] = np.inf
        cut = squared.shape[1] - np.argmin(squared[:, ::-1], axis=1)
        if self.reference_radius is not None and (radius or np.inf) >= self.reference_radius:
            cut[:] = squared.shape[1]
        return cut, np.sqrt(squared[np.arange(len(cut)), cut - 1])

    def refuses(self, radius: float, *, is_outside_sources: bool = False) -> bool:
        """Whether `radius` lies inside the sources, as far as these coefficients can tell.

        If it `is_outside_sources` for certain, only a far larger error refuses it.
        """
        if self.reference_radius is not None and radius >= self.reference_radius:
            return False
        # The lower the frequency, the less the waves say about the sources' size.
        limit = np.minimum(
            MAX_USABLE_ERROR * self.wavenumber.max() / self.wavenumber, _CERTAIN_ERROR
        )
        limit = np.maximum(limit, _CERTAIN_ERROR * is_outside_sources)
        return bool((self.at(radius)[1] > np.maximum(limit, 2 * self.reference_error)).any())

    def minimum_radius(self) -> float:
        """The smallest radius that is not refused, to 1%."""
        high = self.reference_radius or 4 * (self.power.shape[2] + 1) / self.wavenumber.min()
        low = high * 1e-9
        while high > 1.01 * low:
            middle = float(np.sqrt(low * high))
            low, high = (middle, high) if self.refuses(middle) else (low, middle)
        return float(high)
