"""The figures of an array as a whole and of a beam, and the error of one array against another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError, InputWarning, naming, warn
from fieldfold.fields.array_samples import list_ports
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.coverage import has_area
from fieldfold.metrics.comparison import Comparison
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.driven_array import Array, DrivenArray
from fieldfold.progress import report

Facts = dict[str, Any]

_SAME_ELEMENT = 0.1
"""In wavelengths. Elements of one polarisation are not built as close together as this."""
_MAX_MATRIX_ENTRIES = 100_000
"""Summed over the frequencies. More would make the JSON larger than most arrays' models."""


def _decibels(values: Any) -> Any:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(abs(values))


def plain(values: Any) -> Any:
    """Nested lists, with None for what is not a finite number."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def layout_plane(model: ArrayModel) -> tuple[str, RealArray, IntArray]:
    """The two axes along which the ports spread most, like "xy", and the ports' places (N, 2).

    The third result counts, for each port, the earlier ones at its place. The two polarisations of
    an element get 0 and 1.
    """
    positions = model.port_position
    kept = np.delete(np.arange(3), 2 - np.ptp(positions, axis=0)[::-1].round(9).argmin())
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1)
    is_near = distance < _SAME_ELEMENT * SPEED_OF_LIGHT / model.band[1]
    return (
        "".join("xyz"[axis] for axis in kept),
        positions[:, kept],
        np.tril(is_near, -1).sum(axis=1),
    )


def coupling_figures(model: ArrayModel, frequency: RealArray) -> Facts:
    """At each frequency, the worst reflection, coupling and envelope correlation of any ports."""
    facts: Facts = {"frequency_hz": frequency.tolist()}
    facts |= dict.fromkeys(("reflection_db", "coupling_db", "envelope_correlation"))
    facts |= dict.fromkeys(("most_correlated_ports", "envelope_correlation_matrix"))
    is_mutual = ~np.eye(len(model), dtype=bool)
    if model.network is not None:
        s = abs(model.s(frequency))
        facts["reflection_db"] = plain(_decibels(s[:, ~is_mutual].max(axis=1)))
        facts["coupling_db"] = plain(_decibels((s * is_mutual).max(axis=(1, 2))))
    if len(model) > 1 and all(map(has_area, model.coverage.polarisations)):
        matrix = np.concatenate([model.envelope_correlation(hertz) for hertz in frequency])
        mutual = np.triu(matrix, 1).reshape(len(frequency), -1)
        pairs = zip(*np.divmod(np.maximum(mutual.argmax(axis=1), 1), len(model)), strict=True)
        facts["envelope_correlation"] = mutual.max(axis=1).tolist()
        facts["most_correlated_ports"] = [[model.port[a], model.port[b]] for a, b in pairs]
        if matrix.size <= _MAX_MATRIX_ENTRIES:
            facts["envelope_correlation_matrix"] = matrix.tolist()
    return facts


def beam_figures(model: ArrayModel, driven: DrivenArray, frequency: RealArray) -> Facts:
    """At each frequency, the active reflection of every port, and any scan loss against +z."""
    weights, delays = driven.excitation.weights, driven.excitation.delays
    facts: Facts = {"frequency_hz": frequency.tolist()}
    facts |= dict.fromkeys(("active_reflection_db", "active_reflection_phase_deg", "scan_loss_db"))
    facts |= dict.fromkeys(("worst_active_reflection_db", "worst_active_port"))
    if model.network is not None:
        active = model.active_reflection(weights, frequency, delays=delays)
        worst = np.nanargmax(abs(active), axis=1)
        facts["active_reflection_db"] = plain(_decibels(active))
        facts["active_reflection_phase_deg"] = plain(np.angle(active, deg=True))
        facts["worst_active_reflection_db"] = plain(_decibels(np.nanmax(abs(active), axis=1)))
        facts["worst_active_port"] = [model.port[index] for index in worst]
    if driven.direction is not None:
        loss = model.scan_loss_db(*driven.direction, frequency, weights=weights)
        facts["scan_loss_db"] = plain(loss)
    return facts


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
    if set(reference.port) <= set(got.port):
        places = [got.port.index(name) for name in reference.port]
    elif len(got) == len(reference) and not set(got.port) & set(reference.port):
        warn(InputWarning, "the two name their ports differently, so they were compared in order")
        places = list(range(len(got)))
    else:
        raise InputError(
            f"their ports differ: {list_ports(got.port)} against {list_ports(reference.port)}"
        )
    each = []
    for name, place in zip(reference.port, places, strict=True):
        report(f"comparing port {name}")
        with naming(f"port {name}"):
            each.append(compare(got[place], reference[name]))
    errors = np.array([one.errors for one in each])
    return ArrayComparison(
        each[0].frequency,
        errors.max(axis=0),
        sum(one.values for one in each),
        port=reference.port,
        port_errors=errors,
    )
