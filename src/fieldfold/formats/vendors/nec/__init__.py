"""The printed output of NEC-2 (nec2c, nec2++ and NEC-2D): far fields and near electric fields.

`listing` follows a run from card to card, `excitation` says what drove each solution, and
`field_rows` reads the tables. This module chooses one data set and makes samples of it.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.fields.units import format_frequency
from fieldfold.formats.assembly import plane_samples, sphere_samples
from fieldfold.formats.blocks import first_occurrences, pattern_of
from fieldfold.formats.interface import Format, Request, Samples
from fieldfold.formats.ports.nec_ports import ports_of
from fieldfold.formats.powers.stand_ins import over_frequency
from fieldfold.formats.targets import nec_waves
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.vendors.nec.field_rows import Shape
from fieldfold.formats.vendors.nec.listing import DataSet, Listing
from fieldfold.formats.vendors.refusals import UPRIGHT_PLANE
from fieldfold.parameters import option


def recognises(head: list[str]) -> bool:
    """The banner."""
    return any("NUMERICAL ELECTROMAGNETICS CODE" in line.upper() for line in head[:20])


def read(text: Text, request: Request) -> Samples | ArraySamples | ScatterSamples:
    """Read the far field, or the near field that the radius or the part names."""
    listing = Listing(text)
    listing.read()
    if not (data_sets := listing.data_sets()):
        lack = "; ".join(listing.unread) or "it holds no radiation pattern and no near field"
        raise InputError(f"{lack}; add an RP or NE card to the deck (RP 0 for a far field)")
    for unread in listing.unread:
        request.note(unread)
    if not listing.is_finished:
        request.warn("the run did not reach its EN card, so frequencies may be missing")
    far_fields = [each for each in data_sets if each.shape is Shape.FAR]
    if nec_waves.is_scattering_run(far_fields, request):
        rows_of = partial(_joined, speed_of_light=listing.speed_of_light)
        return nec_waves.scattering_of(far_fields, rows_of, request)
    if ports := _ports_among(data_sets, listing, request):
        solutions = [
            [listing.circuits.solutions[port.case, hertz] for hertz in port.frequencies]
            for port in ports
        ]
        return ports_of(
            solutions, lambda n: samples_of(ports[n], listing.speed_of_light, request), request
        )
    chosen = _choose(data_sets, request)
    del data_sets
    return samples_of(chosen, listing.speed_of_light, request)


def _is_wanted(data_set: DataSet, request: Request) -> bool:
    if request.radius is None:
        return data_set.shape is Shape.FAR
    return request.asks_for_radius(data_set.level)


def _ports_among(data_sets: list[DataSet], listing: Listing, request: Request) -> list[DataSet]:
    """The data sets that are fed at one segment each; none unless the run is one of ports.

    Unasked, that is a run of one structure in which every solution feeds another segment, and
    all of them share a frequency.
    """
    wanted = [each for each in data_sets if _is_wanted(each, request)]
    fed = [
        each for each in wanted if (each.case, each.frequencies[0]) in listing.circuits.solutions
    ]
    if request.part is not None or len({each.case.structure for each in fed}) != 1:
        return []
    is_evident = len({each.case.excitation for each in fed}) == len(wanted) > 1
    is_evident &= bool(set.intersection(*(set(each.frequencies) for each in fed)))
    is_asked = request.termination is not None or (request.ports and len(fed) > 1)
    return fed if is_evident or is_asked else []


def _choose(data_sets: list[DataSet], request: Request) -> DataSet:
    names = _names(data_sets)
    wanted = [n for n, each in enumerate(data_sets) if _is_wanted(each, request)]
    chosen = wanted[0] if request.part is None and len(wanted) == 1 else request.choose(names)
    if len(names) > 1:
        others = [f"{n + 1}: {name}" for n, name in enumerate(names[:9]) if n != chosen]
        request.note(f"{option('part')} reads its other data sets ({'; '.join(others)})")
    return data_sets[chosen]


def _names(data_sets: list[DataSet]) -> list[str]:
    """The data sets' names in a list of choices, with what tells them apart."""
    cases = [data_set.case for data_set in data_sets]
    columns = [
        [f"structure {case.structure + 1}" for case in cases],
        [case.excitation.describe() for case in cases],
        [f"solution {case.repeat + 1}" for case in cases],
    ]
    places = [data_set.shape.value.format(data_set.level) for data_set in data_sets]
    sizes = [
        f"{len(each.frequencies)} x {sum(len(table.positions) for table in each.tables)} samples"
        for each in data_sets
    ]
    differing = [column for column in columns if len(set(column)) > 1]
    return list(map(", ".join, zip(places, *differing, sizes, strict=True)))


def samples_of(data_set: DataSet, speed_of_light: float, request: Request) -> Samples:
    """The samples of one data set, whose tables are emptied."""
    if data_set.shape is Shape.UPRIGHT_PLANE:
        raise InputError(UPRIGHT_PLANE)
    request.state_medium(data_set.medium)
    if remark := data_set.case.excitation.remark:
        request.note(remark)
    for table in data_set.tables:
        if table.had_range:
            request.note("the factor exp(-jkr)/r of the RP card's range was taken out")
        if table.solved_again:
            request.warn(
                f"it solves more than once at {format_frequency(min(table.solved_again))}, as far "
                "as its six digits tell, and only the last solution is kept; give finer steps on "
                "one FR card"
            )
    budgets = [data_set.tables[0].watts[frequency] for frequency in data_set.frequencies]
    request.state_powers(**over_frequency(budgets))
    blocks = _joined(data_set, speed_of_light)
    if data_set.shape is Shape.PLANE:
        return plane_samples(request, pattern_of(request, blocks, half_turn=None), z=data_set.level)
    radius = None if data_set.shape is Shape.FAR else data_set.level
    return sphere_samples(request, pattern_of(request, blocks), radius=radius)


def _joined(
    data_set: DataSet, speed_of_light: float
) -> Iterator[tuple[float, RealArray, ComplexArray]]:
    """The rows of all tables at each frequency.

    NEC's speed of light is 25 parts in a million too high, which is 9 degrees of phase after
    1000 wavelengths. A near field is given the phase of the true speed on its way from the origin.
    """
    tables = data_set.tables
    positions = np.concatenate([table.positions for table in tables])
    kept = first_occurrences(positions) if len(tables) > 1 else slice(None)
    positions = positions[kept]
    distance: RealArray | float = data_set.level
    if data_set.shape is Shape.PLANE:
        distance = np.hypot(distance, np.hypot(*positions.T))[:, None]
    delay = distance * (1 / SPEED_OF_LIGHT - 1 / speed_of_light)
    for frequency in data_set.frequencies:
        values = np.concatenate([table.values.pop(frequency) for table in tables])[kept]
        if data_set.shape is not Shape.FAR:
            values *= np.exp(-2j * math.pi * frequency * delay)
        yield frequency, positions, values


FORMATS = [Format("nec", read, recognises, aliases=("out",))]
