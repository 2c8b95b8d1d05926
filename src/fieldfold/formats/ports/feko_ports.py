"""The configurations of a FEKO file as ports."""

import math
from collections.abc import Callable
from typing import Any

from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.formats.interface import Request

_CONFIGURATION, _REQUEST = "configuration name", "request name"
_NO_PORTS = ("incident wave direction", "characteristic mode index")


def ports_in(parts: list[Any], request: Request) -> list[Any]:
    """The parts that are to be read as ports; none if the file is not to be read so.

    Unasked, those are one request in several configurations. With `ports`, they are all the parts
    on one sphere, or those of the request that `part` names.
    """
    on_sphere = [
        part
        for part in parts
        if part.columns is not None and "etheta" in part.columns.value[2]
        if request.radius is None or request.asks_for_radius(part.level or math.inf)
    ]
    if request.ports and request.part is not None:
        on_sphere = [part for part in on_sphere if part.header.keys.get(_REQUEST) == request.part]
        if len(on_sphere) > 1:
            request.part = None
    if request.part is not None or len(on_sphere) < 2:
        return []
    if request.ports:
        return on_sphere
    keys = [part.header.keys for part in on_sphere]
    alike = {
        (each.get(_REQUEST), part.level, part.header.frame, tuple(part.blocks.frequency))
        for each, part in zip(keys, on_sphere, strict=True)
    }
    are_named = len({each.get(_CONFIGURATION) for each in keys}) == len(keys)
    are_driven = not any(key in each for each in keys for key in _NO_PORTS)
    return on_sphere if are_named and are_driven and len(alike) == 1 else []


def array_of(parts: list[Any], samples_of: Callable[..., Any], request: Request) -> ArraySamples:
    """The array, whose ports have the names of their configurations or requests."""
    request.note(
        "each of its data sets was taken as a port; it does not state their sources and loads, so "
        "weights multiply the patterns as they are"
    )
    choices = [
        [part.header.keys.get(key, "") for part in parts] for key in (_CONFIGURATION, _REQUEST)
    ]
    names = next((each for each in choices if all(each) and len(set(each)) == len(parts)), [])
    patterns = [samples_of(part, request.for_another_part()) for part in parts]
    return ArraySamples(patterns, tuple(names), source=request.name)
