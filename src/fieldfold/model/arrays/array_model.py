"""The field of every port of an array, and of any beam, at any direction, radius and frequency."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import AccuracyWarning, FieldfoldWarning, InputError, warn
from fieldfold.fields.accuracy import Accuracy, Evidence, Norm
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import has_area
from fieldfold.fields.ports.array_samples import ArraySamples, Port, PortReader, port_index
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.positions import requested_frequency
from fieldfold.fields.powers import Powers
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.keywords import methods_check_keywords
from fieldfold.memory import require_memory
from fieldfold.model.arrays import array_file
from fieldfold.model.arrays.array_file import ArrayContents
from fieldfold.model.arrays.beam_code import BeamCode, Excitation
from fieldfold.model.arrays.beam_powers import beam_powers, incident_waves, relative_incident_powers
from fieldfold.model.arrays.port_waves import PortWaves
from fieldfold.model.arrays.separate_code import SeparateCode
from fieldfold.model.arrays.weights import (
    Weights,
    checked_direction,
    checked_excitation,
    steering_delays,
)
from fieldfold.model.contents import Code
from fieldfold.model.error_curve import stored_errors
from fieldfold.model.field_model import FieldModel, frequencies_in_band
from fieldfold.model.stored_model import StoredModel
from fieldfold.parameters import option
from fieldfold.waves.covered_power import covered_overlaps, covered_power
from fieldfold.waves.radial import to_far_field
from fieldfold.waves.sampler import Sampler, Uncovered, sampler_tolerance

_CANCELLATION_RATIO = 3.0
"""A beam whose error is 10 dB above that of the worst port draws a warning."""
_MAX_EAGER_BYTES = 2**30
"""`evaluate` keeps all ports in memory up to this size, and else computes each when it is used."""


@methods_check_keywords
class ArrayModel(ArrayContents, StoredModel):
    """The embedded patterns of all ports, as functions of direction, radius and frequency.

    `array["P3"]` or `array[2]` is one port as a `FieldModel`, and so is `array.beam(weights)`.

    Attributes:
        port: the N names.
        tolerance: the relative L2 error over the input's samples that holds for every port, at
            every frequency.
        errors: (N, F) that error as measured from the decoded bytes, rounded up.
        estimated_errors: (N, F) the expected error against the true field, by solid angle.
        levels: (N, F) the norm of each port's coefficients, rounded up, which weighs its error.
        is_position_given: whether `port_position` came with the input. If not, it was found.
        port_powers: for each port, the powers that the input stated, if any.
        network: the code of the S-parameters, if there are any. `s` evaluates it.
        minimum_radius, coverage, gaps, frame, quantity, medium, notes: as in `FieldModel`.
        sweep_history: likewise. A sweep's `frequency` may have more entries than it had solves.

    Examples:
        >>> import fieldfold as ff
        >>> array = ff.compress(ff.datasets.dipole_array("1GHz"))
        >>> array.port
        ('P1', 'P2', 'P3', 'P4')
        >>> beam = array.beam(array.steering_weights("30deg", "0deg", "1GHz"))
        >>> cut = beam.evaluate("1GHz", theta="0:90:10", phi="0")
        >>> print(cut.theta_deg[abs(cut.e_phi).argmax()])
        30.0
    """

    def __len__(self) -> int:
        return len(self.port)

    @property
    def frequency(self) -> RealArray:
        """The ascending frequencies of the data, in Hz."""
        return self.code.frequency

    @property
    def degree(self) -> int:
        """The highest n of a beam's waves."""
        return self.code.modes.degree

    @property
    def port_position(self) -> RealArray:
        """(N, 3) in metres: as given, or else where each port's radiation is centred."""
        return self.layout.metres

    @property
    def reference_ohm(self) -> float | RealArray | None:
        """The reference impedance of `s`: one for all ports, or (N,) where they differ."""
        return None if self.network is None else self.network.reference_ohm

    @property
    def error(self) -> float:
        """The measured error of the worst port at its worst frequency."""
        return float(self.errors.max())

    @property
    def estimated_error(self) -> float | None:
        """The same against the true field; None if the data cannot tell."""
        is_estimated = all(map(has_area, self.coverage.polarisations))
        return float(self.estimated_errors.max()) if is_estimated else None

    @property
    def misfit(self) -> Accuracy:
        """The worst port's error against the input's samples, at each frequency."""
        worst = self.errors.max(axis=0)
        return Accuracy(self.frequency, worst, Norm.SAMPLES, Evidence.MEASURED, self.coverage)

    @property
    def accuracy(self) -> Accuracy:
        """The worst port's expected error against the true field, at each frequency."""
        worst = self.estimated_errors.max(axis=0)
        return Accuracy(self.frequency, worst, Norm.SOLID_ANGLE, Evidence.ESTIMATED, self.coverage)

    def to_bytes(self) -> bytes:
        """Encode the model.

        Returns:
            The contents of its `.fold` file.

        Examples:
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> len(array.to_bytes()) < 1000
            True
        """
        return array_file.encode(self)

    @classmethod
    def from_bytes(cls, data: bytes) -> "ArrayModel":
        """Decode a model from the contents of a `.fold` file.

        Returns:
            The `ArrayModel`.

        Raises:
            InputError: if the bytes are damaged, or hold another kind of model.

        Examples:
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> ff.ArrayModel.from_bytes(array.to_bytes()).port
            ('P1', 'P2')
        """
        return cls(**vars(array_file.decode(data)))

    def __getitem__(self, port: Port) -> FieldModel:
        """Select one port, as `array["P2"]` or `array[1]`.

        Args:
            port: the port's name, or its index from 0.

        Returns:
            The port's embedded element pattern as a `FieldModel`.

        Examples:
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> samples = ff.datasets.dipole_array("1GHz", count=2)
            >>> ff.compare(array["P2"], samples[1]).error_db <= -40
            True
        """
        return self._port(port_index(self.port, port))

    def __iter__(self) -> Iterator[FieldModel]:
        return self.ports_at(self.frequency)

    def __contains__(self, name: object) -> bool:
        return name in self.port

    def ports_at(self, frequency: RealArray) -> Iterator[FieldModel]:
        """Iterate over the ports, prepared for certain frequencies.

        This is faster than selecting the ports one by one.

        Args:
            frequency: (F,) in Hz.

        Returns:
            An iterator of one `FieldModel` for each port.

        Examples:
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> ports = array.ports_at(array.frequency)
            >>> [0.9 < port.expansion().power.item() < 1 for port in ports]  # of 1 W
            [True, True]
        """
        if isinstance(self.code, SeparateCode):
            return map(self._port, range(len(self)))
        each = enumerate(self._waves.of_each_port(frequency))
        return (self._port(index, (frequency, waves)) for index, waves in each)

    def beam(self, weights: Weights, *, delays: Weights | None = None) -> FieldModel:
        """Form a beam: the sum of each port's pattern times its weight.

        Args:
            weights: a complex number for each port, or a dictionary by name for some of them.
            delays: the time in seconds by which each port lags, for true time delay. It is given in
                the same way as `weights`.

        Returns:
            A `FieldModel` with the beam's own `accuracy`. Its `powers` are the incident power and,
            if there are S-parameters, the accepted power. Saving it stores the whole array, whereas
            `compress` makes a smaller model of the beam alone.

        Raises:
            InputError: for an unknown port, or the wrong number of weights.

        Warns:
            AccuracyWarning: if the patterns cancel, so that the error is far above that of one
                port.

        Examples:
            Two ports that are each fed with 1 W take 2 W in all.

            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> array.beam([1, 1]).powers.incident.round(1)
            array([2.])
        """
        excitation = checked_excitation(self.port, weights, delays)
        driven = excitation.at(self.frequency)
        waves = self._waves.of_beam(driven)
        level = np.sqrt(covered_power(waves, self.code.modes, self.coverage))
        if not level.all():
            raise InputError("with these weights the patterns cancel exactly, so there is no beam")

        def added_up(errors: RealArray) -> RealArray:
            share = np.linalg.norm(abs(driven) * (errors * self.levels).T, axis=1) / level
            # The level holds the error too, and the true field is taken to be at least as strong.
            return share / np.sqrt(1 - np.minimum(share**2, 0.5))

        errors, estimates = added_up(self.errors), added_up(self.estimated_errors)
        if (ratio := estimates / self.accuracy.error).max() > _CANCELLATION_RATIO:
            worst = ratio.argmax()
            level_db, place = (
                format_decibels(estimates[worst]),
                format_frequency(self.frequency[worst]),
            )
            warn(
                AccuracyWarning,
                f"the ports' patterns cancel in this beam, so its error may reach {level_db} (at "
                f"{place}); compress the array with a tighter {option('tolerance')}",
            )
        code = BeamCode(self.code, excitation, self.tolerance, (self.frequency, waves))
        return self._one_port(code, excitation, errors, estimates)

    def steering_weights(
        self, theta: float | str, phi: float | str, frequency: float | str
    ) -> ComplexArray:
        """Compute the phase-only weights that steer the beam at one frequency.

        They are exp(-jk r . `port_position`), where r is the unit vector of the direction. Every
        port is driven, so for one polarisation of a dual-polarised array, set the weights of the
        other to zero.

        Args:
            theta, phi: the direction of the beam, in radians or as texts in degrees.
            frequency: in Hz, or a text like "2.4GHz".

        Returns:
            The complex weights of magnitude 1, (N,), as `beam` takes them.

        Examples:
            At 30 degrees, elements half a wavelength apart differ by 90 degrees in phase.

            >>> import numpy as np
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> weights = array.steering_weights("30deg", "0deg", "1GHz")
            >>> np.angle(weights[1:] / weights[:-1], deg=True).round()
            array([-90.])
        """
        hertz = frequencies_in_band(frequency, self.frequency)
        if len(hertz) != 1:
            raise InputError(f"steering weights are for one frequency, not {len(hertz)}")
        return np.exp(-2j * np.pi * hertz * self.steering_delays(theta, phi))

    def steering_delays(self, theta: float | str, phi: float | str) -> RealArray:
        """Compute the true time delays that steer the beam at every frequency.

        Args:
            theta, phi: the direction of the beam, in radians or as texts in degrees.

        Returns:
            The delay of each port in seconds, (N,), as `beam` takes them.

        Examples:
            At 30 degrees, elements half a wavelength apart differ by a quarter of the period of 1
            ns.

            >>> import numpy as np
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> (1e9 * np.diff(array.steering_delays("30deg", "0deg"))).round(2)
            array([0.25])
        """
        return steering_delays(self.port_position, self.medium, theta, phi)

    def s(self, frequency: ArrayLike | None = None) -> ComplexArray:
        """Evaluate the S-parameters.

        Args:
            frequency: in Hz, or a text like "2.4GHz". The default is the data's frequencies.

        Returns:
            The complex scattering matrices, (F, N, N), for the impedance `reference_ohm`.

        Raises:
            InputError: if the model has no S-parameters, or a frequency is outside its band.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> print(f"S21 is {20 * np.log10(abs(array.s('1GHz')[0, 1, 0])):.0f} dB")
            S21 is -13 dB
        """
        if self.network is None:
            raise InputError(
                f"the model has no S-parameters; compress the array with {option('touchstone')}"
            )
        wanted = self.frequency if frequency is None else frequency
        hertz = frequencies_in_band(wanted, self.frequency)
        frequencies_in_band(hertz, self.network.frequency, self.network.gaps)
        require_memory(64.0 * len(hertz) * len(self) ** 2, "this matrix", "ask for fewer at a time")
        return self.network.at(hertz)

    def active_reflection(
        self, weights: Weights, frequency: ArrayLike | None = None, *, delays: Weights | None = None
    ) -> ComplexArray:
        """Compute the active reflection coefficient of each port, (S a) / a, for a beam.

        If the ports' incident powers are not stated, they are taken to be equal.

        Args:
            weights, delays: the excitation, as for `beam`.
            frequency: in Hz, or a text like "2.4GHz". The default is the data's frequencies.

        Returns:
            The complex coefficients, (F, N). They are NaN for a port that is not driven.

        Raises:
            InputError: if the model has no S-parameters.

        Examples:
            With equal weights, it is the sum of a row of S.

            >>> import numpy as np
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> np.allclose(array.active_reflection([1, 1]), array.s().sum(axis=2))
            True
        """
        excitation = checked_excitation(self.port, weights, delays)
        hertz = (
            self.frequency if frequency is None else frequencies_in_band(frequency, self.frequency)
        )
        s = self.s(hertz)
        waves = incident_waves(excitation.at(hertz), self._relative_powers(excitation, hertz))
        returned = (s @ waves[..., None])[..., 0]
        return np.divide(returned, waves, out=np.full_like(waves, np.nan), where=waves != 0)

    def scan_loss_db(
        self,
        theta: float | str,
        phi: float | str,
        frequency: ArrayLike | None = None,
        *,
        weights: Weights | None = None,
        reference: tuple[float | str, float | str] = (0.0, 0.0),
    ) -> RealArray:
        """Compute the scan loss: how far the realised gain falls when the beam is steered.

        Args:
            theta, phi: the direction to which the beam is steered, in radians or as texts in
                degrees.
            frequency: in Hz, or a text like "2.4GHz". The default is the data's frequencies.
            weights: the taper to which the steering is applied. The default is 1 at every port.
            reference: theta and phi of the beam to compare with. The default is along +z.

        Returns:
            The loss in dB, (F,). It is positive where the steered beam is the weaker.

        Examples:
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> array.scan_loss_db("60deg", "0deg").round()
            array([1.])
        """
        taper = checked_excitation(
            self.port, np.ones(len(self)) if weights is None else weights, None
        )
        gains = []
        for direction in (reference, (theta, phi)):
            excitation = replace(taper, delays=self.steering_delays(*direction))
            x, y, z = checked_direction(*direction)
            errors = self.errors.max(axis=0), self.estimated_errors.max(axis=0)
            beam = self._one_port(BeamCode(self.code, excitation, self.tolerance), None, *errors)
            field = beam.evaluate(frequency, np.arccos(z), np.arctan2(y, x))
            gains.append((abs(field.e_theta) ** 2 + abs(field.e_phi) ** 2).ravel())
        with np.errstate(divide="ignore"):
            return 10 * np.log10(gains[0] / gains[1])

    def overlaps(self, frequency: ArrayLike | None = None) -> ComplexArray:
        """Compute the overlap (radiation) matrix M of the ports' patterns.

        A beam with the weights w radiates the power w^H M w. Only the directions that the data
        covered are counted.

        Args:
            frequency: in Hz, or a text like "2.4GHz". The default is the data's frequencies.

        Returns:
            The Hermitian matrices in watts, (F, N, N).

        Examples:
            For a lossless array with incident powers of 1 W, M is 1 - S^H S.

            >>> import numpy as np
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> s = array.s()[0]
            >>> np.allclose(array.overlaps()[0], np.eye(2) - s.conj().T @ s, atol=0.02)
            True
        """
        waves = self._far_fields(frequency)[1]
        return covered_overlaps(waves, self.code.modes, self.coverage) / (2 * IMPEDANCE)

    def envelope_correlation(self, frequency: ArrayLike | None = None) -> RealArray:
        """Compute the envelope correlation coefficient (ECC) between ports, from their patterns.

        Waves of both polarisations are taken to arrive equally from all directions that the data
        covered.

        Args:
            frequency: in Hz, or a text like "2.4GHz". The default is the data's frequencies.

        Returns:
            The coefficients from 0 to 1, (F, N, N).

        Examples:
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> array.envelope_correlation()[0].round(1).tolist()
            [[1.0, 0.0], [0.0, 1.0]]
        """
        overlaps = self.overlaps(frequency)
        power = np.einsum("fpp->fp", overlaps).real
        return abs(overlaps) ** 2 / (power[:, :, None] * power[:, None])

    def evaluate(
        self,
        frequency: ArrayLike | None = None,
        theta: ArrayLike | None = None,
        phi: ArrayLike | None = None,
        radius: float | str | None = None,
        *,
        like: ArraySamples | SphereSamples | Plan | None = None,
        grid: bool | None = None,
        step: float | str | None = None,
        all_components: bool = False,
    ) -> ArraySamples:
        """Evaluate the field of every port. The arguments are those of `FieldModel.evaluate`.

        Returns:
            `ArraySamples`, whose `e_theta` and `e_phi` are (N, F, T, P) on a grid or (N, F, K) for
            a list of directions. If they are too large for memory, each port is computed when it is
            used.

        Examples:
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> samples = array.evaluate(step="10deg")
            >>> samples.e_phi.shape
            (2, 1, 19, 36)
            >>> ff.compare(samples, ff.datasets.dipole_array("1GHz", count=2)).error_db <= -40
            True
        """
        like = like.first if isinstance(like, ArraySamples) else like
        # The first port goes by the array's own waves, so that a default grid holds every port.
        excitation = Excitation(np.eye(1, len(self), dtype=complex)[0], np.zeros(len(self)))
        model = replace(
            self._port(0), **self._placed(BeamCode(self.code, excitation, self.tolerance))
        )
        first = model.evaluate(
            requested_frequency(frequency, like), theta, phi, radius, like=like, grid=grid,
            step=step, all_components=all_components,
        )  # fmt: skip
        field_of = partial(_field_like, first, all_components)
        if len(self) * len(first.components) * first.e_theta.nbytes <= _MAX_EAGER_BYTES:
            patterns: list[SphereSamples | PortReader] = list(
                map(field_of, self.ports_at(first.frequency))
            )
        else:
            patterns = [partial(field_of, self._port(index)) for index in range(len(self))]
        network = None
        if self.network is not None:
            hertz = np.unique(first.frequency)
            network = SParameters(hertz, self.s(hertz), self.network.reference_ohm)
        return ArraySamples(patterns, self.port, port_position=self.port_position, network=network)

    def sampler(
        self,
        frequency: ArrayLike | None = None,
        *,
        tolerance: float | str | None = None,
        uncovered: Uncovered = "warn",
    ) -> Sampler:
        """Prepare the far fields of all ports for fast evaluation in a simulation's inner loop.

        The arguments are those of `FieldModel.sampler`.

        Returns:
            A `Sampler`. It takes theta and phi, each (K,) in radians, and gives E_theta and E_phi,
            each (N, F, K) in volts.

        Examples:
            >>> import fieldfold as ff
            >>> array = ff.datasets.array_model()
            >>> e_theta, e_phi = array.sampler()(theta=[0.0], phi=[0.0])
            >>> abs(e_phi[:, 0, 0]).round()
            array([10., 10.])
        """
        tolerance = sampler_tolerance(tolerance, self.tolerance)
        hertz, waves = self._far_fields(frequency)
        return Sampler(
            waves.swapaxes(0, 1), self.code.modes, hertz, tolerance=tolerance,
            origin=self.code.origin, coverage=self.coverage, medium=self.medium,
            uncovered=uncovered,
        )  # fmt: skip

    @cached_property
    def _waves(self) -> PortWaves:
        return PortWaves(self.code)

    def _far_fields(self, frequency: ArrayLike | None) -> tuple[RealArray, ComplexArray]:
        """The frequencies, and the coefficients (F, N, 2, modes) of all ports there."""
        wanted = self.frequency if frequency is None else frequency
        hertz = frequencies_in_band(wanted, self.frequency, self.gaps)
        waves = self._waves.of_all_ports(hertz)
        if (radius := self.code.reference_radius) is not None:
            kr = WAVENUMBER_PER_HERTZ * hertz[:, None] * radius
            waves = to_far_field(waves, self.code.modes, kr)
        return hertz, waves

    @cached_property
    def _powers(self) -> list[Powers]:
        return [each or Powers(self.frequency) for each in self.port_powers or [None] * len(self)]

    @cached_property
    def _s_at_data(self) -> ComplexArray | None:
        return None if self.network is None else self.network.at(self.frequency)

    def _relative_powers(self, excitation: Excitation, frequency: RealArray) -> RealArray:
        if not self.port_powers or self._s_at_data is None:
            return np.ones((len(frequency), len(self)))
        relative = relative_incident_powers(self._powers, excitation.weights, self._s_at_data).T
        return np.transpose([np.interp(frequency, self.frequency, row) for row in relative])

    def _port(self, index: int, known: tuple[RealArray, ComplexArray] | None = None) -> FieldModel:
        excitation = Excitation(np.eye(1, len(self), index, complex)[0], np.zeros(len(self)))
        code = BeamCode(self.code, excitation, self.tolerance, known)
        model = self._one_port(code, excitation, self.errors[index], self.estimated_errors[index])
        if not isinstance(self.code, SeparateCode):
            return model
        return replace(model, **vars(self.code.ports[index]))

    def _placed(self, code: Code) -> dict[str, Any]:
        return {
            "code": code,
            "origin": self.code.origin,
            "reference_radius": self.code.reference_radius,
        }

    def _one_port(
        self, code: BeamCode, fed_by: Excitation | None, errors: RealArray, estimates: RealArray
    ) -> FieldModel:
        powers = None
        if fed_by is not None and self.port_powers:
            weights = fed_by.at(self.frequency)
            powers = beam_powers(
                self.frequency, weights, self._powers, self._s_at_data, self.tolerance
            )
        estimates = stored_errors(estimates.astype(np.float32).astype(float))
        error, values = float(errors.max()), self.provenance.values // len(self)
        return FieldModel(
            tolerance=max(self.tolerance, min(error, 0.99)), error=error,
            minimum_radius=self.minimum_radius, provenance=replace(self.provenance, values=values),
            coverage=self.coverage, gaps=self.gaps, frame=self.frame,
            estimated_error=self.estimated_error and float(estimates.max()),
            errors=stored_errors(errors), estimated_errors=estimates, quantity=self.quantity,
            medium=self.medium, powers=powers, **self._placed(code),
        )  # fmt: skip


def _field_like(first: SphereSamples, all_components: bool, port: FieldModel) -> SphereSamples:
    """A port's field where `first` has it. Making `first` gave any warnings already."""
    with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
        return port.evaluate(like=first, all_components=all_components)
