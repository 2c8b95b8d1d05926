"""What a fit of scattering samples gives, and how its residual is told from noise."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.positions import Positions
from fieldfold.fields.targets.sample_order import sampled_areas
from fieldfold.model.targets.basis_section import Basis

_FEWEST_FREQUENCIES = 6
"""With fewer, noise may look smooth in frequency by chance."""
_MAX_COLUMNS = 4000
"""So many of the samples show whether the values are smooth in frequency."""
_SMOOTH = 0.5
"""A correlation between neighbouring frequencies that noise does not reach."""


@dataclass(frozen=True, eq=False)
class Patterns:
    """Values (F, J, entries, directions...): J matrices or vectors at each of F frequencies."""

    values: ComplexArray
    positions: Positions

    @property
    def measured(self) -> tuple[bool, ...]:
        """For each entry, whether it holds a value anywhere."""
        return tuple(not np.isnan(entry).all() for entry in np.moveaxis(self.values, 2, 0))

    @property
    def flat(self) -> ComplexArray:
        """The values as (F J, entries, directions...)."""
        return self.values.reshape(-1, *self.values.shape[2:])

    def powers(self, values: ComplexArray) -> RealArray:
        """(2, F): the mean power of a pattern in `values`, over the samples and by solid angle.

        NaN counts as zero.
        """
        areas = sampled_areas(self.positions).ravel()
        weights = np.array([np.full(len(areas), 1 / len(areas)), areas / areas.sum()])
        each = [np.nansum(abs(row.reshape(-1, len(areas))) ** 2, axis=0) for row in values]
        return weights @ np.transpose(each) / self.values.shape[1]


@dataclass(frozen=True, eq=False)
class TargetFit:
    """Patterns as coefficients (F, J, size) in a basis of mean square 1.

    Attributes:
        noise: (F,) the standard deviation of the noise in one value.
        variances: (size,) the variance of each coefficient, for noise of variance 1.
        unresolved: (F,) the relative error that the samples leave for other reasons than noise.
        is_aliased: whether that is because they lie too far apart.
    """

    basis: Basis
    coefficients: ComplexArray
    noise: RealArray
    variances: RealArray
    unresolved: RealArray
    is_aliased: bool


def frequency_correlation(rows: ComplexArray) -> float | None:
    """How well each value of (F, ...) predicts that of the next frequency, from 0 to 1.

    Noise gives 0, and the echo of a scatterer at any range gives 1. None if F is too small to tell.
    """
    if len(rows) < _FEWEST_FREQUENCIES:
        return None
    rows = rows.reshape(len(rows), -1)
    rows = np.nan_to_num(rows[:, :: 1 + rows.shape[1] // _MAX_COLUMNS])
    products = rows[1:] * rows[:-1].conj()
    # Without the terms of a product with itself, the mean for noise is zero.
    own = (abs(products) ** 2).sum()
    coherent, most = (abs(products.sum(axis=0)) ** 2).sum(), (abs(products).sum(axis=0) ** 2).sum()
    return float(np.sqrt(np.clip((coherent - own) / (most - own + 1e-300), 0, 1)))


def is_smooth_in_frequency(rows: ComplexArray) -> bool:
    """Whether the values (F, ...) are surely no noise."""
    return (frequency_correlation(rows) or 0) > _SMOOTH


def is_noise_in_frequency(residual: ComplexArray, values: ComplexArray) -> bool:
    """Whether the `values` are smooth in frequency and their `residual` is not."""
    return is_smooth_in_frequency(values) and not is_smooth_in_frequency(residual)
