"""Arguments that may be a file's path or the data itself."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.restating import (
    OPTIONS,
    Band,
    Restatement,
    band_index,
    band_limits,
    restated,
    restated_parts,
)
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike
from fieldfold.formats import read_field
from fieldfold.model.field_model import FieldModel
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion

Data = SphereSamples | PlaneSamples | Expansion | FieldModel
Source = Data | PathLike

_AFTER_FREQUENCY = ("band", "delay", "symmetry")


def opened(source: Source, **reading: Any) -> Data:
    """The data itself. `reading` holds the options of `read`, of which an object takes a few.

    Those are `band`, `delay`, `ground` and `symmetry`.
    """
    if isinstance(source, str | os.PathLike):
        return read_field(source, **reading)
    if not isinstance(source, Data):
        raise InputError(f"expected a path, samples or a model, not {type(source).__name__}")
    if for_files := [name for name in reading if name not in OPTIONS]:
        raise InputError(f"{', '.join(for_files)} can only be given with the path of a file")
    return restated(source, **reading)


def split_reading(reading: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options for a file that may state no frequencies, and those that must wait for them.

    The symmetry waits too, since it is judged only within the band.
    """
    later = {name: value for name, value in reading.items() if name in _AFTER_FREQUENCY}
    return {name: value for name, value in reading.items() if name not in later}, later


def finish_reading(data: Data, source: Source, later: dict[str, Any]) -> Data:
    """`data`, which came from `source`, with the options that `split_reading` held back."""
    return Restatement.of(**later).apply(data, name_of(source))


def read_all(paths: Sequence[PathLike], **reading: Any) -> list[Any]:
    """Read files of one antenna. A `frequency` lists the patterns of all of them, in order.

    Files that lie outside the `band` are left out, unless all of them do.
    """
    report("reading")
    if len(paths) == 1:
        return [read_field(paths[0], **reading)]
    reading, later = split_reading(reading)
    return restated_parts(_read_each(paths, reading), **later)


def _read_each(paths: Sequence[PathLike], reading: dict[str, Any]) -> list[Any]:
    if reading.get("frequency") is None:
        return [read_field(path, **reading) for path in paths]
    frequency = np.atleast_1d(reading.pop("frequency"))
    counts = [len(read_field(path, **reading).frequency) for path in paths]
    if sum(counts) != len(frequency):
        raise InputError(
            f"the {len(paths)} inputs hold {sum(counts)} patterns, but --frequency lists "
            f"{len(frequency)}; give one for each, in order"
        )
    shares = np.split(frequency, np.cumsum(counts)[:-1])
    return [
        read_field(path, frequency=own, **reading) for path, own in zip(paths, shares, strict=True)
    ]


def pair_in_band(got: Data, reference: Data, band: Band | None) -> tuple[Data, Data]:
    """Two fields to compare, within `band`. A model stays whole, to be evaluated at the other."""
    if band is None:
        return got, reference
    if isinstance(got, FieldModel | Expansion) and isinstance(reference, FieldModel):
        index = band_index(reference.frequency, band_limits(band), "the reference")
        return got, reference.expansion(reference.frequency[index])
    got, reference = (
        data if isinstance(data, FieldModel) else restated(data, band=band)
        for data in (got, reference)
    )
    return got, reference


def name_of(source: Source) -> str:
    """What to call `source` in a message."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return getattr(source, "source", "") or "the input"
