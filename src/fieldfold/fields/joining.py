"""Samples of one antenna at different frequencies, joined into one set."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.constants import FREQUENCY_AGREEMENT
from fieldfold.fields.meaning import Quantity
from fieldfold.fields.ports.array_samples import ArraySamples, list_ports, sampling_difference
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.powers import joined_powers
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_frequency
from fieldfold.parameters import option


def joined_samples(parts: Sequence[SphereSamples]) -> SphereSamples:
    """The parts, which share their directions, as one set with ascending frequencies."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        part.require_complete()
        if difference := sampling_difference(part, first):
            what, own, wanted = difference
            raise InputError(
                f"the parts differ in their {what}: {part.source or 'one'} has {own}, but "
                f"{first.source or 'the first'} has {wanted}; export them in the same way"
            )
    frequency = np.concatenate([part.frequency for part in parts])
    ascending = frequency[order := np.argsort(frequency)]
    if len(twice := ascending[1:][np.diff(ascending) <= FREQUENCY_AGREEMENT * ascending[1:]]):
        raise InputError(
            f"there are two patterns at {format_frequency(twice[0])}; keep one, or give each port "
            f"as an input of its own, with {option('ports', True)}"
        )
    return SphereSamples(
        ascending,
        first.theta,
        first.phi,
        np.concatenate([part.e_theta for part in parts])[order],
        np.concatenate([part.e_phi for part in parts])[order],
        first.radius,
        frame=first.frame,
        source=first.source,
        quantity=Quantity.of_parts(part.quantity for part in parts),
        medium=first.medium,
        powers=joined_powers(parts),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def joined_arrays(parts: Sequence[ArraySamples]) -> ArraySamples:
    """The same for arrays with the same ports. S-parameters are kept if every part has them."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        if part.port != first.port:
            raise InputError(
                f"{part.source or 'one part'} has the ports {list_ports(part.port)}, but "
                f"{first.source or 'the first'} has {list_ports(first.port)}; the parts of an "
                "array must hold the same ports at different frequencies"
            )
    networks = [part.network for part in parts if part.network is not None]
    network = None
    if len(networks) == len(parts):
        ohm = networks[0].reference_ohm
        if not all(np.allclose(each.reference_ohm, ohm) for each in networks):
            raise InputError("the parts' S-parameters have different reference impedances")
        frequency = np.concatenate([each.frequency for each in networks])
        frequency, index = np.unique(frequency, return_index=True)
        network = SParameters(frequency, np.concatenate([each.s for each in networks])[index], ohm)
    patterns = [partial(_joined_port, parts, index) for index in range(len(first))]
    whole = replace(first, patterns=patterns, network=network)
    return whole if any(part.is_lazy for part in parts) else whole.loaded()


def _joined_port(parts: Sequence[ArraySamples], index: int) -> SphereSamples:
    return joined_samples([part[index] for part in parts])
