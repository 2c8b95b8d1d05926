"""A NEC run with several plane waves, as a target's scattering matrix."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.formats.interface import Request
from fieldfold.formats.targets.scatter_assembly import ScatteredWave, samples_of_waves
from fieldfold.parameters import option

if TYPE_CHECKING:
    from fieldfold.formats.vendors.nec.excitation import PlaneWave
    from fieldfold.formats.vendors.nec.listing import DataSet

_TURNS = {1: 0, 2: 1, 3: -1}
"""For a linear, a right-hand and a left-hand wave: the sign of its minor axis."""


def is_scattering_run(far_fields: list["DataSet"], request: Request) -> bool:
    """Whether the far fields are those of one structure in several plane waves, and of no more.

    A wave that is alone at its incidence must be polarised along theta or phi. If each field
    has only one direction, there is no pattern to offer in place of the matrix, so the run counts,
    and `scattering_of` says what it lacks.
    """
    waves: list[Any] = [each.case.excitation for each in far_fields]
    if not all(hasattr(wave, "eta") for wave in waves):
        return False
    counts = Counter((wave.theta, wave.phi) for wave in waves)
    alone = (wave for wave in waves if counts[wave.theta, wave.phi] == 1)
    has_patterns = any(len(table.positions) > 1 for each in far_fields for table in each.tables)
    return (
        request.part is None
        and request.radius is None
        and not (has_patterns and any(min(map(abs, _polarisation(wave))) > 1e-9 for wave in alone))
        and len(set(waves)) == len(waves) > 1
        and len({(each.case.structure, each.medium) for each in far_fields}) == 1
    )


def scattering_of(
    far_fields: list["DataSet"], rows_of: Callable[["DataSet"], Iterable[Any]], request: Request
) -> ScatterSamples:
    """The samples of such a run. `rows_of` gives each frequency with its directions and fields."""
    request.state_medium(far_fields[0].medium)
    request.note(f"{option('part')} reads the field of one of its {len(far_fields):,} waves")
    waves = []
    for each in far_fields:
        frequency, directions, fields = zip(*rows_of(each), strict=True)
        wave = cast("PlaneWave", each.case.excitation)
        waves.append(
            ScatteredWave(
                (wave.theta, wave.phi), _polarisation(wave), np.array(frequency), directions[0],
                np.array(fields),
            )
        )  # fmt: skip
    return samples_of_waves(waves, request)


def _polarisation(wave: "PlaneWave") -> tuple[complex, complex]:
    """The major axis is 1 V/m, and turned by eta from theta-hat towards phi-hat."""
    cosine, sine = math.cos(math.radians(wave.eta)), math.sin(math.radians(wave.eta))
    minor = 1j * _TURNS[wave.sense] * wave.axial_ratio
    return cosine - minor * sine, sine + minor * cosine
