"""The far field of any source: a model, an expansion, or far- or near-field samples."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.positions import requested_positions
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, SphereSamples, frequency_axis
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.memory import require_memory
from fieldfold.metrics.from_samples import checked_samples, sample_patterns
from fieldfold.metrics.pattern import MAX_AMPLITUDE, Pattern, wave_pattern
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.translation import path_lengths

Radiator = SphereSamples | Expansion | FieldModel


def far_field(
    data: Radiator | PlaneSamples,
    frequency: ArrayLike | None = None,
    theta: ArrayLike | None = None,
    phi: ArrayLike | None = None,
    *,
    grid: bool | None = None,
    step: float | None = None,
) -> SphereSamples:
    """The far field of `data`, which is NaN in directions that the data did not cover.

    The arguments are those of `Expansion.evaluate`. With no directions, far-field samples keep
    their own, and anything else gets a grid that shows every lobe. Samples with no phase keep
    their `defect`: only their total magnitude means something.

    Raises:
        InputError: if the data does not determine a far field, or lacks a frequency.
    """
    chosen = at_frequencies(data, frequency)
    has_no_directions = theta is None and phi is None and step is None
    if isinstance(chosen, SphereSamples) and chosen.radius is None and has_no_directions:
        return checked_samples(chosen)
    each = list(patterns(chosen))
    if has_no_directions:
        step = math.pi / math.ceil(math.pi / min(min(one.steps) for one in each) - 1e-6)
    where = requested_positions(theta, phi, None, like=None, grid=grid, step=step, degree=1)
    require_memory(64.0 * where.count * len(each), "this far field", "ask for less at a time")
    rows = []
    for pattern in each:
        values = (pattern.on_grid if where.is_grid else pattern.at)(where.theta, where.phi)
        if any(pattern.origin):
            path = path_lengths(*where.angles(), np.array(pattern.origin))
            values = values * np.exp(1j * WAVENUMBER_PER_HERTZ * pattern.frequency * path)
        rows.append(values)
    for caution in max(each, key=lambda pattern: pattern.error).cautions:
        caution.warn()
    e_theta, e_phi = np.stack(rows, axis=1)
    return SphereSamples(
        chosen.frequency, where.theta, where.phi, e_theta, e_phi, frame=chosen.frame,
        source=chosen.source, notes=chosen.notes, defect=getattr(chosen, "defect", None),
        **chosen.meaning,
    )  # fmt: skip


def patterns(data: SphereSamples | Expansion) -> Iterator[Pattern]:
    """The far field at each frequency in turn, as a function of direction."""
    if isinstance(data, SphereSamples):
        return sample_patterns(data)
    if not (abs(data.coefficients) < MAX_AMPLITUDE).all():
        raise InputError("some of its coefficients are huge or not finite")
    return (wave_pattern(data, index) for index in range(len(data.frequency)))


def at_frequencies(
    data: Radiator | PlaneSamples, frequency: ArrayLike | None = None
) -> SphereSamples | Expansion:
    """`data` at some frequencies: any in a model's band, or those that other data holds."""
    if isinstance(data, PlaneSamples):
        raise InputError(
            "a planar scan has no far field until it is transformed; run `propagate` "
            f"with {option('to', 'far')}"
        )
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
