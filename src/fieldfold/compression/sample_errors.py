"""A model's error against samples, measured value by value."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.norms import Components, weighted_squares
from fieldfold.fields.positions import Positions, solid_angles
from fieldfold.fields.samples import SphereSamples, Vector
from fieldfold.model.field_model import FieldModel
from fieldfold.model.low_rank import LowRankCode
from fieldfold.numerics.threads import for_each, pattern_blocks
from fieldfold.waves.ground import is_underground
from fieldfold.waves.modes import Modes
from fieldfold.waves.synthesis import transform_at
from fieldfold.waves.translation import path_lengths, shift_phase

_MOST_PATTERN_VALUES = 2**22
"""The fields of a code's patterns are held at once only up to this size, which is 130 MB."""


class _Mixture(NamedTuple):
    """A far field as `factors` (F, R) times `patterns` (R, 2, modes), about an `origin`."""

    factors: ComplexArray
    patterns: ComplexArray
    modes: Modes
    origin: Vector
    has_ground: bool

    def equals(self, other: "_Mixture") -> bool:
        return (
            self[2:] == other[2:]
            and np.array_equal(self.factors, other.factors)
            and np.array_equal(self.patterns, other.patterns)
        )


class SampleErrors:
    """Measures models against one set of samples."""

    def __init__(self, samples: SphereSamples) -> None:
        self._samples, self._positions = samples, Positions.of(samples)
        self._weights = solid_angles(self._positions)
        self._power = weighted_squares((samples.e_theta, samples.e_phi), self._weights)
        self._last: tuple[_Mixture, RealArray] | None = None

    def of(self, model: FieldModel) -> RealArray:
        """The relative L2 error (2, F): over the samples, and by solid angle."""
        mixture = self._mixture_of(model)
        if mixture is None:
            return self._measured(partial(self._evaluated, model))
        # A model that is decoded from its bytes is often the last one again, number for number.
        if self._last is None or not mixture.equals(self._last[0]):
            self._last = mixture, self._measured(self._mixer(mixture))
        return self._last[1]

    def _measured(self, evaluate: Callable[[slice], Components]) -> RealArray:
        samples, squares = self._samples, np.empty_like(self._power)

        def run(batch: slice) -> None:
            e_theta, e_phi = evaluate(batch)
            e_theta -= samples.e_theta[batch]
            e_phi -= samples.e_phi[batch]
            squares[:, batch] = weighted_squares((e_theta, e_phi), self._weights)

        for_each(run, pattern_blocks(len(samples.frequency), self._positions.count))
        return np.sqrt(squares / self._power)

    def _mixture_of(self, model: FieldModel) -> _Mixture | None:
        """The model's field in the form of a mixture, if it has that form and it saves time.

        On a sphere of finite radius it has not, since each frequency has its own radial functions.
        """
        code, frequency = model.code, self._samples.frequency
        radii = self._samples.radius, model.reference_radius, model.provenance.sample_radius
        if (
            not isinstance(code, LowRankCode)
            or any(radius is not None for radius in radii)
            or code.rank >= min(len(frequency), _MOST_PATTERN_VALUES / self._positions.count)
        ):
            return None
        patterns = code.patterns.reshape(code.rank, 2, -1)
        return _Mixture(
            code.factors(frequency), patterns, code.modes, model.origin, model.medium.has_ground
        )

    def _mixer(self, mixture: _Mixture) -> Callable[[slice], Components]:
        """A function that gives the field at some of the frequencies, with no further transform."""
        positions, wavenumber = self._positions, WAVENUMBER_PER_HERTZ * self._samples.frequency
        fields = transform_at(mixture.modes, positions).synthesis(mixture.patterns)
        for values in fields if mixture.has_ground else ():
            values[:, is_underground(positions.theta)] = 0
        shape, is_moved = fields[0].shape[1:], any(mixture.origin)
        path = path_lengths(*positions.angles(), np.array(mixture.origin)) if is_moved else None

        def mixed(batch: slice) -> Components:
            rows = (mixture.factors[batch] @ each.reshape(len(each), -1) for each in fields)
            field = tuple(each.reshape(-1, *shape) for each in rows)
            if path is not None:
                shift_phase(field, wavenumber[batch], path)
            return field

        return mixed

    def _evaluated(self, model: FieldModel, batch: slice) -> Components:
        got = model.evaluate(like=self._samples.at_frequencies(batch))
        return got.e_theta, got.e_phi
