"""Cuts at constant phi, and the measures by which they do or do not show a symmetry."""

import math
from dataclasses import replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels, format_frequency

TOLERANCE = 10 ** (-25 / 20)
"""The RMS departure from a symmetry, over the pattern's RMS field, that counts as noise.

It admits the cross-polar leakage and the noise of an ordinary range.
"""
SAME_AZIMUTH = 1e-5
"""In radians: what is left of an angle that was printed in degrees with three decimals."""


class NotShownError(Exception):
    """The cuts do not show a symmetry; the message says why."""


class Cuts:
    """A canonical grid, some of whose columns were measured.

    Attributes:
        field: (F, 2, T, P), E_theta and E_phi.
        is_pole: (T,) which rows are poles.
        is_cut: (P,) which columns hold both components somewhere off the poles.
        azimuths: the phi of those columns.
        level, peak: (F,) the RMS and the largest length of the field vector on them.
    """

    def __init__(self, samples: SphereSamples) -> None:
        self.samples = samples
        self.field: ComplexArray = np.stack([samples.e_theta, samples.e_phi], axis=1)
        self.is_pole: BoolArray = np.sin(samples.theta) < SAME_AZIMUTH
        length = np.linalg.norm(self.field, axis=1)
        self.is_cut: BoolArray = np.any(~np.isnan(length[:, ~self.is_pole]), axis=(0, 1))
        self.azimuths: RealArray = samples.phi[self.is_cut]
        self.level = rms(length[..., self.is_cut])
        self.peak: RealArray = np.nan_to_num(length).max(axis=(1, 2))

    def misfit(self, departure: ComplexArray, level: RealArray | None = None) -> RealArray:
        """(F,) the RMS of `departure` (F, ...) over `level`, by default the pattern's."""
        level = self.level if level is None else level
        return rms(departure) / np.where(level > 0, level, math.inf)

    def worst(self, misfit: RealArray) -> str:
        """The largest `misfit`, with its frequency if there are several."""
        frequency = self.samples.frequency[np.argmax(misfit)]
        where = f" at {format_frequency(frequency)}" if len(misfit) > 1 and frequency > 0 else ""
        return format_decibels(float(misfit.max())) + where

    def require_small(self, misfit: RealArray, what: str, limit: float = TOLERANCE) -> None:
        """Refuse a `misfit` above `limit`; `what` is the start of the sentence that says so."""
        if misfit.max() > limit:
            raise NotShownError(
                f"{what} by {self.worst(misfit)}, where {format_decibels(limit)} is allowed"
            )

    def widened(self, wanted: RealArray) -> SphereSamples:
        """A copy of the samples, with a column of NaN for each `wanted` azimuth that they lack."""
        phi = self.samples.phi
        for azimuth in (wanted + SAME_AZIMUTH) % math.tau - SAME_AZIMUTH:
            if columns_at(phi, np.array([azimuth]))[0] < 0:
                phi = np.append(phi, 0.0 if azimuth < SAME_AZIMUTH else azimuth)
        order, added = np.argsort(phi), len(phi) - len(self.samples.phi)
        parts = {
            name: np.pad(values, [(0, 0), (0, 0), (0, added)], constant_values=math.nan).take(
                order, axis=-1
            )
            for name, values in self.samples.components.items()
        }
        return replace(self.samples, phi=phi[order], **parts)  # type: ignore[arg-type]


def rms(values: ComplexArray | RealArray) -> RealArray:
    """(F,) the root mean square of the measured `values` (F, ...); zero where there are none."""
    axes = tuple(range(1, values.ndim))
    count = np.count_nonzero(~np.isnan(values), axis=axes)
    result: RealArray = np.sqrt(np.nansum(abs(values) ** 2, axis=axes) / np.maximum(count, 1))
    return result


def columns_at(phi: RealArray, wanted: RealArray) -> IntArray:
    """The place in `phi` of each `wanted` azimuth, or -1."""
    distance = abs((wanted[:, None] - phi + math.pi) % math.tau - math.pi)
    return np.where(distance.min(axis=1) < SAME_AZIMUTH, distance.argmin(axis=1), -1)
