"""Whether the ports add up where their positions steer them.

They do not if the positions are in another unit or order, if each pattern refers its phase to its
own element, or if some elements are turned round. With e the steered field of each port,

    |Σ e_m|² / Σ Σ |e_m* · e_n|

is 1 for ports in phase, whatever their polarisations, and about 1 / N for random phases.
"""

import warnings

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.errors import FieldfoldWarning, InputWarning, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.units import format_frequency
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.arrays.weights import checked_direction
from fieldfold.parameters import option

_PORTS_CHECKED = 8
"""Enough to tell random phases, and few enough that a beam of many ports stays quick."""
_LEAST_COHERENCE = 0.6
"""A loss of 2.2 dB, as from phase errors of 40 degrees RMS. Coupling seldom causes that much."""
_NULL = 0.1
"""Below this share of a pattern's RMS field, its phase says little about its position."""


def warn_of_missed_steering(
    array: ArraySamples | ArrayModel, taper: ComplexArray, direction: tuple[float, float]
) -> None:
    """Warn if, in the middle of the band, the steered ports are far from being in phase."""
    driven = np.flatnonzero(taper)
    if len(driven) < 2 or (isinstance(array, ArraySamples) and array.radius is not None):
        return
    driven = driven[spread_indices(len(driven), min(len(driven), _PORTS_CHECKED))]
    row = int(np.argsort(array.frequency)[len(array.frequency) // 2])
    towards, fields = _relative_fields(array, driven.tolist(), row, checked_direction(*direction))
    if not np.linalg.norm(fields, axis=1).mean() > _NULL:
        return
    assert array.port_position is not None
    phase = WAVENUMBER_PER_HERTZ * array.frequency[row] * (array.port_position[driven] @ towards)
    steered = fields * np.exp(-1j * phase)[:, None]
    # The taper's phases may correct those of the ports, or may make a null on purpose.
    choices = steered, steered * np.exp(1j * np.angle(taper[driven]))[:, None]
    power = max(float(np.linalg.norm(each.sum(axis=0))) ** 2 for each in choices)
    if power < _LEAST_COHERENCE * abs(steered.conj() @ steered.T).sum():
        warn(
            InputWarning,
            f"at {format_frequency(array.frequency[row])} the ports are not in phase where the "
            "beam is steered, so it is weak there. Check that their positions are in metres and "
            "in the ports' order, and that all patterns refer their phase to one origin. For "
            f"elements that are turned or fed differently, put their phases in {option('weights')}",
        )


def _relative_fields(
    array: ArraySamples | ArrayModel, ports: list[int], row: int, towards: RealArray
) -> tuple[RealArray, ComplexArray]:
    """The nearest direction that the array has, and each port's field (N, 2) over its RMS."""
    fields = []
    if isinstance(array, ArrayModel):
        theta, phi = np.arccos(towards[2]), np.arctan2(towards[1], towards[0])
        with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
            for index in ports:
                port = array[index].evaluate(array.frequency[row], theta, phi)
                rms = array.levels[index, row] / np.sqrt(4 * np.pi)
                fields.append(np.ravel([port.e_theta, port.e_phi]) / rms)
        return towards, np.array(fields)
    sampled = unit_vectors(*array.first.directions())[0]
    nearest = (sampled @ towards).argmax()
    for port in map(array.__getitem__, ports):
        values = np.nan_to_num([port.e_theta[row].ravel(), port.e_phi[row].ravel()])
        rms = np.linalg.norm(values) / np.sqrt(values.shape[1])
        fields.append(values[:, nearest] / (rms or 1))
    return sampled[nearest], np.array(fields)
