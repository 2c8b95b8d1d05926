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
    """The field of one antenna, at any direction, radius and frequency in its band.

    It holds the spherical wave coefficients as functions of frequency. `compress`, `sweep`,
    `recover` and `load` return it. Errors are ratios of amplitudes, so 0.01 is -40 dB.

    Attributes:
        tolerance: the relative L2 error over the input's samples that holds at every frequency.
        error: the same error as measured from the decoded bytes, at the worst frequency.
        minimum_radius: the radius of the minimum sphere in metres. Smaller radii are refused.
        origin: the centre of the stored waves in metres. Fields are always given about (0, 0, 0).
        reference_radius: the radius in metres at which the field is stored; None for the far field.
        coverage: the directions that the data left out.
        gaps: the ranges in which the data's frequencies lie too far apart to interpolate.
        frame: the position and orientation of the antenna, as the input file stated them.
        estimated_error: the expected relative error against the true field, by solid angle over
            the covered directions. It is that of the worst frequency, but for a recovery that of
            the whole band (`is_estimate_band_mean`). None if the data cannot tell.
        errors, estimated_errors: (F,) the values of `misfit` and `accuracy`.
        sweep_history: pairs of a number of solves and the error estimated then, in whole dB.
        source_map: where `recover` found the sources; None if it did not use the source prior.
        quantity, medium, powers, notes: as in `SphereSamples`.

    Examples:
        >>> import fieldfold as ff
        >>> model = ff.compress(ff.datasets.dipole())
        >>> model.band, model.degree, model.error <= model.tolerance
        ((1000000000.0, 2000000000.0), 1, True)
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
        """Encode the model, for example to store it in a database.

        Returns:
            The contents of its `.fold` file.

        Examples:
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.dipole())
            >>> len(model.to_bytes()) < 300
            True
        """
        return one_port_file.encode(self)

    @classmethod
    def from_bytes(cls, data: bytes) -> "FieldModel":
        """Decode a model from the contents of a `.fold` file.

        Returns:
            The `FieldModel`.

        Raises:
            InputError: if the bytes are damaged, or hold another kind of model.

        Examples:
            >>> import fieldfold as ff
            >>> data = ff.compress(ff.datasets.dipole()).to_bytes()
            >>> ff.FieldModel.from_bytes(data).band
            (1000000000.0, 2000000000.0)
        """
        return cls(**vars(one_port_file.decode(data)))

    def expansion(self, frequency: ArrayLike | None = None) -> Expansion:
        """Evaluate the spherical wave coefficients at frequencies in the band.

        Args:
            frequency: in Hz, or a text like "2.4GHz". The default is the data's frequencies.

        Returns:
            An `Expansion`, whose `coefficients` are (F, 2, modes) in volts.

        Raises:
            InputError: for a frequency outside the band.

        Examples:
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.dipole())
            >>> model.expansion("1.3GHz").power.round(1)  # radiated, in watts
            array([0.5])
        """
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
        """Evaluate the field at any directions and radius, and at any frequencies in the band.

        Args:
            frequency: in Hz, or a text like "2.4GHz" or "1GHz:2GHz:11". The default is the data's
                frequencies.
            theta, phi: in radians. Vectors of the same length are a list of directions. Vectors of
                different lengths, a column and a row, an "ij" mesh, or two texts in degrees like
                "0:180:5" are a grid.
            radius: in metres, or a text like "2m". The default is the far field.
            like: samples or a plan, whose frequencies, directions and radius become the defaults.
            grid: True pairs every theta with every phi, and False takes them as a list of
                directions.
            step: the step of a grid over the whole sphere, in radians or as a text like "2deg". If
                no directions are given at all, it is the coarsest round step that avoids aliasing.
            all_components: also give the radial E and all of H, as `SphereFields`.

        Returns:
            `SphereSamples`, whose `e_theta` and `e_phi` are (F, T, P) on a grid or (F, K) for a
            list. They are complex peak amplitudes: r E exp(+jkr) in volts in the far field, and E
            in V/m at a radius.

        Raises:
            InputError: for a frequency outside the band, or a radius below `minimum_radius`.

        Warns:
            CoverageWarning: for directions that the data did not cover.
            FrequencyGapWarning: for a frequency in one of the `gaps`.

        Examples:
            The far field of this dipole is 6.7 V times sin(theta).

            >>> import numpy as np
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.dipole())
            >>> field = model.evaluate("1.3GHz", theta=np.radians([0, 30, 90]), phi=0)
            >>> abs(field.e_theta).round()
            array([[0., 3., 7.]])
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
        """Prepare the far field for fast evaluation in a simulation's inner loop.

        Args:
            frequency: in Hz, or a text like "2.4GHz". The default is the data's frequencies.
            tolerance: the relative error that the sampler may add. The default is 20 dB below the
                model's own tolerance.
            uncovered: what is given for directions that the data did not cover: the extrapolated
                field with a warning ("warn"), "zero" or "nan".

        Returns:
            A `Sampler`. It takes theta and phi, each (K,) in radians, and gives E_theta and E_phi,
            each (F, K) in volts. Threads may share it, and it can be pickled.

        Raises:
            InputError: for a frequency outside the band.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> sampler = ff.compress(ff.datasets.dipole()).sampler("1.5GHz")
            >>> e_theta, e_phi = sampler(theta=[np.pi / 2], phi=[0.0])
            >>> abs(e_theta).round(1)
            array([[6.7]])
        """
        tolerance = sampler_tolerance(tolerance, self.tolerance)
        return self.expansion(frequency).sampler(tolerance=tolerance, uncovered=uncovered)

    def fields_at(
        self, points: ArrayLike, frequency: ArrayLike | None = None
    ) -> tuple[ComplexArray, ComplexArray]:
        """Evaluate the Cartesian E and H at any points outside the minimum sphere.

        Args:
            points: (K, 3) x, y and z in metres.
            frequency: in Hz, or a text like "2.4GHz". The default is the data's frequencies.

        Returns:
            E in V/m and H in A/m, each (F, K, 3), as complex peak amplitudes.

        Raises:
            InputError: for a frequency outside the band, or a point inside `minimum_radius`.

        Examples:
            Far from the antenna, E over H is the impedance of free space.

            >>> import numpy as np
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.dipole())
            >>> e, h = model.fields_at([[10, 0, 0]], "1.3GHz")
            >>> print(f"{np.linalg.norm(e) / np.linalg.norm(h):.0f} ohms")
            377 ohms
        """
        return self.expansion(frequency).fields_at(points)


def frequencies_in_band(
    wanted: ArrayLike, held: RealArray, gaps: tuple[FrequencyGap, ...] = ()
) -> RealArray:
    """The `wanted` frequencies in Hz, checked against the `held` ones of a model and its gaps."""
    frequency, (low, high) = frequency_axis(wanted), (held[0], held[-1])
    if np.isnan(frequency).all():
        if len(frequency) != len(held):
            raise InputError(
                f"the frequency is not a number, and {len(frequency)} patterns with no frequencies "
                f"cannot be matched to the model's {len(held)}; give {option('frequency')}"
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
