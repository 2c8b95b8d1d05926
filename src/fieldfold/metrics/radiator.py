"""The far field of any source: a model, an expansion, or far- or near-field samples."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, SphereSamples, frequency_axis
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.memory import require_memory
from fieldfold.metrics.from_samples import sample_patterns
from fieldfold.metrics.pattern import MAX_AMPLITUDE, Pattern, wave_pattern
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion

Radiator = SphereSamples | Expansion | FieldModel


def far_field(near: SphereSamples) -> SphereSamples:
    """The far field of samples at one frequency, on a grid that shows every lobe.

    It is NaN in directions that the samples did not cover.
    """
    pattern = next(patterns(near))
    for caution in pattern.cautions:
        caution.warn()
    rings = math.ceil(math.pi / min(pattern.steps) - 1e-6)
    require_memory(128.0 * rings**2, "this far field", "compress it and draw the model")
    theta, phi = np.linspace(0, math.pi, rings + 1), np.arange(2 * rings) * math.pi / rings
    e_theta, e_phi = pattern.on_grid(theta, phi)[:, None]
    return replace(near, theta=theta, phi=phi, e_theta=e_theta, e_phi=e_phi, radius=None)


def patterns(data: SphereSamples | Expansion) -> Iterator[Pattern]:
    """The far field at each frequency in turn, as a function of direction."""
    if isinstance(data, SphereSamples):
        return sample_patterns(data)
    if not (abs(data.coefficients) < MAX_AMPLITUDE).all():
        raise InputError("some of its coefficients are huge or not finite")
    return (wave_pattern(data, index) for index in range(len(data.frequency)))


def at_frequencies(
    data: Radiator | PlaneSamples | LevelModel, frequency: ArrayLike | None = None
) -> SphereSamples | Expansion:
    """`data` at some frequencies: any in a model's band, or those that other data holds."""
    if isinstance(data, PlaneSamples):
        raise InputError(
            "a planar scan has no far field until it is transformed; run `propagate` "
            f"with {option('to', 'far')}"
        )
    if isinstance(data, LevelModel):
        return data.evaluate(frequency)
    if not isinstance(data, SphereSamples):
        return data.expansion(frequency)
    if frequency is None:
        return data
    wanted = frequency_axis(frequency)
    if np.isnan(data.frequency).all() and len(wanted) == len(data.frequency):
        return replace(data, frequency=wanted)
    return data.at_frequencies(_frequency_indices(data.frequency, wanted))


def _frequency_indices(held: RealArray, wanted: RealArray) -> IntArray:
    if np.isnan(held).all():
        raise InputError(
            f"it holds {len(held)} patterns and states no frequency; give {option('frequency')} "
            "with one for each, in the file's order"
        )
    index = np.array([np.argmin(abs(held - hertz)) for hertz in wanted])
    if (missing := ~(abs(held[index] - wanted) <= FREQUENCY_AGREEMENT * wanted)).any():
        raise InputError(
            f"{format_frequency(wanted[missing][0])} is not among its frequencies ({len(held)} at "
            f"{format_band(held)}); for frequencies in between, compress it to a .fold model"
        )
    return index
