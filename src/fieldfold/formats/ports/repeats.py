"""Ports in a file that lists patterns one after another, so that each frequency comes again."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.ports.array_samples import port_names
from fieldfold.fields.units import format_frequency
from fieldfold.formats.interface import Request
from fieldfold.formats.ports.port_files import gather_ports
from fieldfold.parameters import option


def port_of_each(frequency: Sequence[float] | RealArray) -> IntArray:
    """For each pattern, how many earlier ones have its frequency."""
    seen: Counter[float] = Counter()
    ports = []
    for hertz in frequency:
        ports.append(seen[hertz])
        seen[hertz] += 1
    return np.array(ports)


def is_repeated(frequency: Sequence[float] | RealArray) -> bool:
    """Whether every frequency is known, and comes the same number of times, twice or more."""
    counts = set(Counter(frequency).values())
    return not np.isnan(frequency).any() and len(counts) == 1 and counts != {1}


def split_ports(data: Any, request: Request, names: Sequence[str] | None = None) -> Any:
    """The array in samples or coefficients with repeated frequencies, or the part that is asked."""
    counts = Counter(data.frequency.tolist())
    if not is_repeated(data.frequency):
        (many, most), (few, least) = counts.most_common()[0], counts.most_common()[-1]
        raise InputError(
            f"it holds {most} patterns at {format_frequency(many)} but {least} at "
            f"{format_frequency(few)}; every port needs the same frequencies"
        )
    ports = port_of_each(data.frequency)
    names = port_names(names, int(ports.max()) + 1)
    if request.part is not None or not hasattr(data, "frame"):  # planes make no array
        return data.at_frequencies(np.flatnonzero(ports == request.choose(names)))
    each = [data.at_frequencies(np.flatnonzero(ports == port)) for port in range(len(names))]
    return gather_ports(dict(zip(names, each, strict=True)), lambda part: part, request.name)


def frequency_of_sets(
    frequencies: list[float], layouts: Sequence[object], sets: list[ComplexArray], request: Request
) -> list[float]:
    """The frequency of each set in a file that has one for every beam and listed frequency.

    The file does not say which of the two runs fastest. The sets of one beam share their `layouts`,
    and are more alike in level than those of different beams.
    """
    beams, given = len(sets) // len(frequencies), None
    if request.frequency is not None and len(request.frequency) == len(sets):
        given, request.frequency = request.frequency, np.unique(request.frequency)
    request.settle_frequency(frequencies)
    request.frequency = None
    if given is not None:
        return given.tolist()
    by_beam, by_frequency = frequencies * beams, np.repeat(frequencies, beams).tolist()
    if by_beam == by_frequency:
        return by_beam

    def unlikeness(order: list[float]) -> float:
        total, ports = 0.0, port_of_each(order)
        for beam in range(beams):
            own = np.flatnonzero(ports == beam).tolist()
            if len({layouts[place] for place in own}) > 1:
                return np.inf
            levels = np.nan_to_num(abs(np.array([sets[place] for place in own])))
            levels /= np.linalg.norm(levels, axis=(1, 2), keepdims=True) + 1e-300
            total += float(np.sum(np.diff(levels, axis=0) ** 2))
        return total

    (_, chosen), (worse, other) = sorted(
        ((unlikeness(order), order) for order in (by_beam, by_frequency)), key=lambda pair: pair[0]
    )
    places = (
        np.lexsort(np.array([order, port_of_each(order)])).tolist() for order in (chosen, other)
    )
    matters = not all(np.array_equal(sets[a], sets[b]) for a, b in zip(*places, strict=True))
    if matters and worse < np.inf:
        taken = "beam at every frequency" if chosen is by_beam else "frequency for every beam"
        listed = ",".join(format_frequency(hertz).replace(" ", "") for hertz in other[:12])
        request.warn(
            f"it does not state the order of its sets, and was read as one {taken} before the "
            f"next; for the other order, give {option('frequency', listed)}"
            + " and so on"
            * (len(other) > 12)
        )
    return chosen
