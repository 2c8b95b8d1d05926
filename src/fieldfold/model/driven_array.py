"""An array with the port or the beam that was chosen from it, whether samples or a model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.ports.array_samples import ArraySamples, port_index
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.arrays.beam_code import Excitation
from fieldfold.model.arrays.beam_powers import beam_powers
from fieldfold.model.field_model import FieldModel

Array = ArraySamples | ArrayModel

_SAMPLES_S_ERROR = 1e-5
"""Touchstone files and NEC print the S-parameters to about five digits."""


@dataclass(frozen=True, eq=False)
class DrivenArray:
    """An array and how it is driven.

    Attributes:
        excitation: its weights are the taper, and its delays do any steering.
        port: the index of the one port that was asked for, if that is how it was chosen.
        direction: the theta and phi in radians to which the beam is steered, if it is.
    """

    array: Array
    excitation: Excitation
    port: int | None = None
    direction: tuple[float, float] | None = None

    @property
    def title(self) -> str:
        """What it is, for people."""
        if self.port is not None:
            return f"port {self.array.port[self.port]}"
        driven = int(np.count_nonzero(self.excitation.weights))
        beam = f"the beam of {driven} port{'s' * (driven != 1)}"
        if self.direction is None:
            return beam
        theta, phi = np.degrees(self.direction)
        return f"{beam}, steered to theta {theta:.6g} deg, phi {phi:.6g} deg"

    def of(self, other: Array) -> "DrivenArray":
        """Another array, whose ports of the same names are driven in the same way."""
        weights, delays = np.zeros(len(other), complex), np.zeros(len(other))
        driven = np.flatnonzero(self.excitation.weights)
        places = [port_index(other.port, self.array.port[index]) for index in driven]
        weights[places], delays[places] = (
            self.excitation.weights[driven],
            self.excitation.delays[driven],
        )
        port = None if self.port is None else places[0]
        return DrivenArray(other, Excitation(weights, delays), port, self.direction)

    @cached_property
    def field(self) -> SphereSamples | FieldModel:
        """The sum of each port's pattern times its weight."""
        if self.port is not None:
            return self._one_port(self.port)
        if isinstance(self.array, ArrayModel):
            return self.array.beam(self.excitation.weights, delays=self.excitation.delays)
        return _summed(self.array, self.excitation)

    def _one_port(self, index: int) -> SphereSamples | FieldModel:
        """The port. As in a model, the S-parameters give an accepted power that is not stated."""
        port, array = self.array[index], self.array
        if isinstance(array, ArrayModel) or array.s is None or port.powers is None:
            return port
        powers = [replace(port.powers, frequency=array.frequency)] * len(array)
        weights = self.excitation.at(array.frequency)
        fed = beam_powers(array.frequency, weights, powers, array.s, _SAMPLES_S_ERROR)
        return replace(port, powers=fed)


def _summed(samples: ArraySamples, excitation: Excitation) -> SphereSamples:
    frequency = samples.frequency
    if excitation.delays.any():
        require_frequency(frequency, samples.source)
    weights = excitation.at(np.nan_to_num(frequency))
    total = np.zeros((2, *samples.first.e_theta.shape), complex)
    powers = [Powers(frequency)] * len(samples)
    for index in np.flatnonzero(excitation.weights).tolist():
        (port := samples[index]).require_sound()
        total[0] += (port.e_theta.T * weights[:, index]).T
        total[1] += (port.e_phi.T * weights[:, index]).T
        powers[index] = replace(port.powers or powers[index], frequency=frequency)
    if not np.nan_to_num(total).any():
        raise InputError("with these weights the patterns cancel exactly, so there is no beam")
    first = samples.first
    return SphereSamples(
        frequency, first.theta, first.phi, total[0], total[1], first.radius, frame=first.frame,
        source=samples.source, quantity=first.quantity, medium=first.medium, notes=first.notes,
        powers=beam_powers(frequency, weights, powers, samples.s, _SAMPLES_S_ERROR),
    )  # fmt: skip
