"""A FEKO file with several incident waves, as a target's scattering matrix.

Each block names the direction of its wave, but not its polarisation or its amplitude. FEKO's
polarisation angle eta runs from minus theta-hat, in the right-handed sense about the direction of
travel (the A0 card in its user guide). So the field is -cos(eta) theta-hat + sin(eta) phi-hat.
"""

import math
import re
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.samples import Frame
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.formats.interface import Request
from fieldfold.formats.targets.scatter_assembly import ScatteredWave, samples_of_waves
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.numbers import DECIMAL
from fieldfold.parameters import option

if TYPE_CHECKING:
    from fieldfold.formats.vendors.feko.field_blocks import Part

_INCIDENCE = "incident wave direction"
_DEFAULT_WAVE = (
    "the file does not state its incident wave, which was taken as FEKO's default: 1 V/m along "
    "minus theta"
)


def waves_in(parts: list["Part"], request: Request) -> list["Part"]:
    """The parts that make a scattering matrix; none if the file or `part` names a single field.

    `part` may name a configuration or a request, to pick all of its waves.
    """
    waves = [
        part
        for part in parts
        if _INCIDENCE in part.header.keys and part.level is None and "theta" in part.header.titles
        and part.columns is not None
    ]  # fmt: skip
    if request.part is not None:
        wanted = request.part.strip().lower()
        waves = [part for part in waves if wanted in map(str.lower, _names(part))]
        if wanted.isdecimal() or len(waves) < 2:
            return []
        request.part = None
    is_stated = request.polarisation_angle is not None
    return waves if len(waves) > 1 or is_stated else []


def _names(part: "Part") -> tuple[str, ...]:
    return tuple(part.header.keys.get(key, "") for key in ("configuration name", "request name"))


def scattering_of(parts: list["Part"], request: Request) -> ScatterSamples:
    """The samples of those parts, which are emptied."""
    if any(part.header.frame != Frame() for part in parts):
        raise InputError(
            "its far fields have an origin or axes of their own, while its waves have the global "
            f"ones; request them in the global frame, or read one field with {option('part')}"
        )
    incidences, seen, passes = list(map(_incidence, parts)), Counter[tuple[float, float]](), []
    for incidence in incidences:
        passes.append(seen[incidence])
        seen[incidence] += 1
    angles, request.polarisation_angle = request.polarisation_angle, None
    if (count := max(passes) + 1) != (1 if angles is None else len(angles)):
        names = list(dict.fromkeys(filter(None, (name for part in parts for name in _names(part)))))
        raise InputError(
            f"it holds {count} field{'s' * (count > 1)} for each incidence, and does not state "
            f"their polarisations; give one angle for each, in the file's order, like "
            f"{option('polarisation_angle', ','.join(('0', '90')[:count]))}"
            + (
                f", or pick with {option('part')} from {', '.join(map(quote, names[:8]))}"
                * (count > 1 < len(names))
            )
        )
    waves = []
    for part, incidence, number in zip(parts, incidences, passes, strict=True):
        eta = 0.0 if angles is None else float(angles[number])
        pattern = part.blocks.pattern(request, half_turn=180.0).as_list()
        directions = np.column_stack([pattern.first, pattern.second])
        sent = -math.cos(eta), math.sin(eta)
        waves.append(ScatteredWave(incidence, sent, pattern.frequency, directions, pattern.values))
    if angles is None:
        powers = [np.nansum(abs(wave.fields) ** 2, axis=(0, 1)) for wave in waves]
        along_theta, along_phi = np.sum(powers, axis=0)
        remark = f"{_DEFAULT_WAVE}; {option('polarisation_angle')} states another polarisation"
        # Most targets scatter mainly in the polarisation that was sent.
        (request.warn if along_phi > along_theta else request.note)(remark)
    return samples_of_waves(waves, request)


def _incidence(part: "Part") -> tuple[float, float]:
    stated = part.header.keys[_INCIDENCE]
    angles = [float(word) for word in re.findall(DECIMAL, stated)]
    if len(angles) != 2 or not all(map(math.isfinite, angles)):
        raise InputError(f"its incident wave direction {quote(stated)} is not (theta, phi)")
    return angles[0], angles[1]
