"""The figures of an array as a whole and of a beam, and the error of one array against another."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import FieldfoldWarning, InputError, InputWarning, naming, warn
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.coverage import common_coverage, has_area
from fieldfold.fields.port_matching import matched_places
from fieldfold.fields.ports.array_samples import list_ports
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.comparison import Comparison
from fieldfold.metrics.radiator import at_frequencies
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.arrays.beam_code import Excitation
from fieldfold.model.arrays.beam_powers import relative_incident_powers
from fieldfold.model.arrays.weights import steering_delays
from fieldfold.model.driven_array import Array, DrivenArray
from fieldfold.progress import report
from fieldfold.waves.covered_power import covered_overlaps
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expand
from fieldfold.waves.modes import Modes

Facts = dict[str, Any]

_SAME_ELEMENT = 0.1
"""In wavelengths. Elements of one polarisation are not built as close together as this."""
_USABLE_ERROR = 0.1
"""Patterns that are uncertain by more leave a correlation or a scan loss without meaning."""
_MAX_MATRIX_ENTRIES = 100_000
"""Summed over the frequencies. More would make the JSON larger than most arrays' models."""


def _decibels(values: Any) -> Any:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(abs(values))


def plain(values: Any) -> Any:
    """Nested lists, with None for what is not a finite number."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def layout_plane(array: Array) -> tuple[str, RealArray, IntArray]:
    """The two axes along which the ports spread most, like "xy", and the ports' places (N, 2).

    The third result counts, for each port, the earlier ones at its place. The two polarisations of
    an element get 0 and 1.
    """
    positions = array.port_position
    assert positions is not None
    kept = np.delete(np.arange(3), 2 - np.ptp(positions, axis=0)[::-1].round(9).argmin())
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1)
    is_near = distance < _SAME_ELEMENT * SPEED_OF_LIGHT / array.frequency.max()
    return (
        "".join("xyz"[axis] for axis in kept),
        positions[:, kept],
        np.tril(is_near, -1).sum(axis=1),
    )


def coupling_figures(array: Array, frequency: RealArray) -> Facts:
    """At each frequency, the worst reflection, coupling and envelope correlation of any ports."""
    facts: Facts = {"frequency_hz": frequency.tolist()}
    facts |= dict.fromkeys(("reflection_db", "coupling_db", "envelope_correlation"))
    facts |= dict.fromkeys(("most_correlated_ports", "envelope_correlation_matrix"))
    if array.network is not None:
        s, is_mutual = abs(s_at(array, frequency)), ~np.eye(len(array), dtype=bool)
        facts["reflection_db"] = plain(_decibels(s[:, ~is_mutual].max(axis=1)))
        facts["coupling_db"] = plain(_decibels((s * is_mutual).max(axis=(1, 2))))
    if len(array) > 1 and (matrix := envelope_correlation(array, frequency)) is not None:
        mutual = np.triu(matrix, 1).reshape(len(frequency), -1)
        pairs = zip(*np.divmod(np.maximum(mutual.argmax(axis=1), 1), len(array)), strict=True)
        facts["envelope_correlation"] = mutual.max(axis=1).tolist()
        facts["most_correlated_ports"] = [[array.port[a], array.port[b]] for a, b in pairs]
        if matrix.size <= _MAX_MATRIX_ENTRIES:
            facts["envelope_correlation_matrix"] = matrix.tolist()
    return facts


def s_at(array: Array, frequency: RealArray) -> ComplexArray:
    """The S-parameters (F, N, N) of samples or a model that has some."""
    if isinstance(array, ArrayModel):
        return array.s(frequency)
    assert array.network is not None
    return array.network.at(frequency)


def envelope_correlation(array: Array, frequency: RealArray) -> RealArray | None:
    """The coefficients (F, N, N); None if the data do not determine the patterns over an area."""
    if isinstance(array, ArrayModel):
        if not all(map(has_area, array.coverage.polarisations)):
            return None
        return np.concatenate([array.envelope_correlation(hertz) for hertz in frequency])
    waves = []
    for port in array:
        if (own := _waves(port, frequency)) is None:
            return None
        waves.append(own)
    degree = max(each.degree for each in waves)
    modes, coverage = Modes(degree, degree), common_coverage([each.coverage for each in waves])
    stacked = np.stack([each.modes.resize(each.coefficients, modes) for each in waves], axis=1)
    overlaps = covered_overlaps(stacked, modes, coverage)
    power = np.einsum("fpp->fp", overlaps).real
    return abs(overlaps) ** 2 / (power[:, :, None] * power[:, None])


def _waves(samples: SphereSamples, frequency: RealArray) -> Expansion | None:
    """The waves of samples, unless those have no phase, are only cuts, or are far too coarse."""
    chosen = at_frequencies(samples, frequency)
    assert isinstance(chosen, SphereSamples)
    if chosen.defect or not all(map(has_area, chosen.coverage.polarisations)):
        return None
    with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
        waves = expand(chosen).recentred()
    is_usable = waves.error is None or waves.error.max() < _USABLE_ERROR
    return waves if is_usable and waves.coefficients.any(axis=(1, 2)).all() else None


def beam_figures(driven: DrivenArray, frequency: RealArray) -> Facts:
    """At each frequency, the active reflection of every port, and any scan loss against +z."""
    facts: Facts = {"frequency_hz": frequency.tolist()}
    facts |= dict.fromkeys(("active_reflection_db", "active_reflection_phase_deg", "scan_loss_db"))
    facts |= dict.fromkeys(("worst_active_reflection_db", "worst_active_port"))
    if driven.array.network is not None:
        active = _active_reflection(driven, frequency)
        facts["active_reflection_db"] = plain(_decibels(active))
        facts["active_reflection_phase_deg"] = plain(np.angle(active, deg=True))
        facts["worst_active_reflection_db"] = plain(_decibels(np.nanmax(abs(active), axis=1)))
        worst = np.nanargmax(abs(active), axis=1)
        facts["worst_active_port"] = [driven.array.port[index] for index in worst]
    if driven.direction is not None and (loss := _scan_loss_db(driven, frequency)) is not None:
        facts["scan_loss_db"] = plain(loss)
    return facts


def _active_reflection(driven: DrivenArray, frequency: RealArray) -> ComplexArray:
    array, excitation = driven.array, driven.excitation
    if isinstance(array, ArrayModel):
        return array.active_reflection(excitation.weights, frequency, delays=excitation.delays)
    waves = excitation.at(frequency)
    if np.count_nonzero(excitation.weights) > 1:
        ports = [each or Powers(array.frequency) for each in array.powers]
        watts = relative_incident_powers(ports, excitation.weights, s_at(array, array.frequency))
        waves = waves * np.sqrt(watts[abs(frequency[:, None] - array.frequency).argmin(axis=1)])
    returned = (s_at(array, frequency) @ waves[..., None])[..., 0]
    return np.divide(returned, waves, out=np.full_like(waves, np.nan), where=waves != 0)


def _scan_loss_db(driven: DrivenArray, frequency: RealArray) -> RealArray | None:
    array, weights = driven.array, driven.excitation.weights
    assert driven.direction is not None
    if isinstance(array, ArrayModel):
        return array.scan_loss_db(*driven.direction, frequency, weights=weights)
    assert array.port_position is not None
    delays = steering_delays(array.port_position, array.medium, 0.0, 0.0)
    upright = DrivenArray(array, Excitation(weights, delays), None, (0.0, 0.0))
    levels = []
    for beam in (upright, driven):
        assert isinstance(beam.field, SphereSamples)
        if (waves := _waves(beam.field, frequency)) is None:
            return None
        theta, phi = np.array(beam.direction)
        field = waves.evaluate(None, abs(theta), (phi + np.pi * (theta < 0)) % (2 * np.pi))
        levels.append(np.hypot(abs(field.e_theta), abs(field.e_phi)).ravel())
    with np.errstate(divide="ignore", invalid="ignore"):
        return _decibels(levels[0] / levels[1])


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrayComparison(Comparison):
    """A comparison whose `errors` are those of the worst port at each frequency.

    Attributes:
        port_errors: (N, F) for the ports with the names in `port`.
    """

    port: tuple[str, ...]
    port_errors: RealArray

    def as_dict(self) -> Facts:
        worst = self.port_errors.max(axis=1)
        return super().as_dict() | {
            "port": list(self.port),
            "port_errors": worst.tolist(),
            "worst_port": self.port[worst.argmax()],
        }


def compare_arrays(
    got: Array, reference: Array, compare: Callable[[Any, Any], Comparison]
) -> ArrayComparison:
    """The error of each port of `reference`. Ports go by name, or else by order with a warning."""
    in_order = list(range(len(got)))
    if set(reference.port) <= set(got.port):
        places = [got.port.index(name) for name in reference.port]
    elif (matched := matched_places(reference.port, got.port, "the ports")) and matched != in_order:
        places = matched
    elif len(got) == len(reference) and not set(got.port) & set(reference.port):
        warn(InputWarning, "the two name their ports differently, so they were compared in order")
        places = in_order
    else:
        raise InputError(
            f"their ports differ: {list_ports(got.port)} against {list_ports(reference.port)}"
        )
    each = []
    for name, place in zip(reference.port, places, strict=True):
        report(f"comparing port {name}")
        with naming(f"port {name}"):
            each.append(compare(got[place], reference[name]))
    whole = _of_ports(each, reference.port)
    outside = float(np.average([one.outside for one in each], weights=[one.values for one in each]))
    inside = [one.valid if one.outside else one for one in each]
    if not outside or None in inside:
        return replace(whole, outside=outside)
    valid = _of_ports([one for one in inside if one], reference.port)
    return replace(whole, outside=outside, valid=valid)


def _of_ports(each: list[Comparison], port: tuple[str, ...]) -> ArrayComparison:
    errors = np.array([one.errors for one in each])
    return ArrayComparison(
        each[0].frequency,
        errors.max(axis=0),
        sum(one.values for one in each),
        port=port,
        port_errors=errors,
    )
