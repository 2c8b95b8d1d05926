"""The field as a function of direction, radius and frequency."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import FrequencyGapWarning, InputError, warn
from fieldfold.fields.accuracy import Accuracy, Evidence, Norm
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.positions import requested_frequency
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import (
    FREQUENCY_AGREEMENT,
    SphereSamples,
    frequency_axis,
)
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.keywords import methods_check_keywords
from fieldfold.memory import require_memory
from fieldfold.model import one_port_file
from fieldfold.model.contents import Contents, FrequencyGap, describe_gaps
from fieldfold.model.power_curves import powers_between
from fieldfold.model.stored_model import StoredModel
from fieldfold.numerics.threads import pattern_blocks
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.radial import to_far_field
from fieldfold.waves.sampler import Sampler, Uncovered, sampler_tolerance


@methods_check_keywords
class FieldModel(Contents, StoredModel):
    """Spherical wave coefficients as a function of frequency.

    Attributes:
        tolerance: the relative L2 error over the input's samples that holds at every frequency.
        error: the same error as measured from the decoded bytes, at the worst frequency.
        minimum_radius: in metres; smaller radii are refused.
        origin: the centre of the stored waves. Fields are always given about (0, 0, 0).
        reference_radius: the sphere whose field `code` holds; None for the far field.
        coverage: the directions that the data left out.
        gaps: where the data's frequencies lie too far apart.
        frame: the placement that the input stated.
        estimated_error: the expected relative error against the true field, by solid angle over
            the covered directions. It is that of the worst frequency, but for a recovery that of
            the whole band (`is_estimate_band_mean`). None if the data cannot tell.
        errors, estimated_errors: the values of `misfit` and `accuracy`.
        sweep_history: pairs of a number of solves and the error estimated then, in whole dB.
        source_map: where `recover` found the sources; None if it did not use the source prior.
        quantity, medium, powers, notes: as in `SphereSamples`.
    """

    @property
    def frequency(self) -> RealArray:
        """The ascending frequencies of the data, in Hz."""
        return self.code.frequency

    @property
    def degree(self) -> int:
        """The highest n of the stored waves."""
        return self.code.modes.degree

    @property
    def misfit(self) -> Accuracy | None:
        """The error against the input's samples at each frequency; None for an older file."""
        if self.errors is None:
            return None
        return Accuracy(self.frequency, self.errors, Norm.SAMPLES, Evidence.MEASURED, self.coverage)

    @property
    def accuracy(self) -> Accuracy | None:
        """The expected error against the true field at each frequency; None for an older file."""
        if (errors := self.estimated_errors) is None:
            return None
        return Accuracy(self.frequency, errors, Norm.SOLID_ANGLE, Evidence.ESTIMATED, self.coverage)

    def to_bytes(self) -> bytes:
        """The contents of the `.fold` file."""
        return one_port_file.encode(self)

    @classmethod
    def from_bytes(cls, data: bytes) -> "FieldModel":
        """The model in the contents of a `.fold` file."""
        return cls(**vars(one_port_file.decode(data)))

    def expansion(self, frequency: ArrayLike | None = None) -> Expansion:
        """The coefficients at frequencies in the band; by default, at those of the data."""
        wanted = self.frequency if frequency is None else frequency
        frequency = frequencies_in_band(wanted, self.frequency, self.gaps)
        waves = self._waves(frequency)
        if self.powers is None:
            return waves
        return replace(waves, powers=powers_between(self.powers, frequency, self._field_power))

    def _field_power(self, frequency: RealArray) -> RealArray:
        if np.array_equal(frequency, self.frequency):
            return self._power_at_data
        return self._waves(frequency).power

    @cached_property
    def _power_at_data(self) -> RealArray:
        blocks = pattern_blocks(len(self.frequency), 2 * self.code.modes.count)
        return np.concatenate([self._waves(self.frequency[block]).power for block in blocks])

    def _waves(self, frequency: RealArray) -> Expansion:
        modes = self.code.modes
        require_memory(
            64.0 * modes.count * len(frequency),
            f"degree {modes.degree} at {len(frequency):,} frequencies",
            "ask for fewer at a time",
        )
        coefficients = self.code.coefficients(frequency)
        if self.reference_radius is not None:
            kr = WAVENUMBER_PER_HERTZ * frequency * self.reference_radius
            coefficients = to_far_field(coefficients, modes, kr)
        return Expansion(
            frequency,
            coefficients,
            modes,
            origin=self.origin,
            error=self.accuracy.at(frequency) if self.accuracy else np.full(1, self.tolerance),
            sample_radius=self.reference_radius or self.provenance.sample_radius,
            source_radius=self.minimum_radius,
            coverage=self.coverage,
            frame=self.frame,
            quantity=self.quantity,
            medium=self.medium,
        )

    def evaluate(
        self,
        frequency: ArrayLike | None = None,
        theta: ArrayLike | None = None,
        phi: ArrayLike | None = None,
        radius: float | str | None = None,
        *,
        like: SphereSamples | Plan | None = None,
        grid: bool | None = None,
        step: float | str | None = None,
        all_components: bool = False,
    ) -> SphereSamples:
        """The field at any frequencies in the band. The arguments are `Expansion.evaluate`'s.

        Raises:
            InputError: for a frequency outside the band, or a radius below `minimum_radius`.
        """
        waves = self.expansion(requested_frequency(frequency, like))
        return waves.evaluate(
            waves.frequency, theta, phi, radius, like=like, grid=grid, step=step,
            all_components=all_components,
        )  # fmt: skip

    def sampler(
        self,
        frequency: ArrayLike | None = None,
        *,
        tolerance: float | str | None = None,
        uncovered: Uncovered = "warn",
    ) -> Sampler:
        """The far field as a prepared function of direction, for a simulation's inner loop.

        Args:
            frequency: in Hz, or a text like "2.4GHz"; by default, those of the data.
            tolerance: the relative error that the sampler may add; by default, 20 dB below the
                model's own tolerance.
            uncovered: what directions without data get: the extrapolated field and a warning
                ("warn"), "zero" or "nan".

        Returns:
            A function from theta and phi, each (K,) in radians, to E_theta and E_phi, each (F, K)
            in volts. Threads may share it, and it can be pickled.

        Raises:
            InputError: for a frequency outside the band.
        """
        tolerance = sampler_tolerance(tolerance, self.tolerance)
        return self.expansion(frequency).sampler(tolerance=tolerance, uncovered=uncovered)

    def fields_at(
        self, points: ArrayLike, frequency: ArrayLike | None = None
    ) -> tuple[ComplexArray, ComplexArray]:
        """Cartesian E in V/m and H in A/m, each (F, K, 3), at Cartesian points (K, 3) in metres."""
        return self.expansion(frequency).fields_at(points)


def frequencies_in_band(
    wanted: ArrayLike, held: RealArray, gaps: tuple[FrequencyGap, ...] = ()
) -> RealArray:
    """The `wanted` frequencies in Hz, checked against the `held` ones of a model and its gaps."""
    frequency, (low, high) = frequency_axis(wanted), (held[0], held[-1])
    if np.isnan(frequency).all():
        if len(frequency) != len(held):
            raise InputError(
                f"{len(frequency)} patterns with no frequencies cannot be matched to the "
                f"model's {len(held)}; give {option('frequency')}"
            )
        return held
    inside = np.clip(frequency, low, high)
    if (outside := abs(frequency - inside) > FREQUENCY_AGREEMENT * inside).any():
        raise InputError(
            f"{format_frequency(frequency[outside][0])} is outside the model's band "
            f"({format_band(held)}); choose a frequency in it"
        )
    place = np.rint(np.interp(inside, held, np.arange(len(held))))
    unseen = inside[abs(inside - held[place.astype(int)]) > 1e-9 * inside]
    if hit := [gap for gap in gaps if ((unseen > gap.low) & (unseen < gap.high)).any()]:
        warn(FrequencyGapWarning, describe_gaps(hit))
    return frequency
