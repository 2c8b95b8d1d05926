"""Arguments that may be a file's path or the data itself."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike
from fieldfold.formats import read
from fieldfold.model.field_model import FieldModel
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion

Data = SphereSamples | PlaneSamples | Expansion | FieldModel
Source = Data | PathLike


def opened(source: Source, **reading: Any) -> Data:
    """The data itself. `reading` holds the options of `read`, which only a path can take."""
    if isinstance(source, str | os.PathLike):
        return read(source, **reading)
    if not isinstance(source, Data):
        raise InputError(f"expected a path, samples or a model, not {type(source).__name__}")
    if reading:
        raise InputError(f"{', '.join(reading)} can only be given with the path of a file")
    return source


def read_all(paths: Sequence[PathLike], **reading: Any) -> list[Any]:
    """Read files of one antenna. A `frequency` lists the patterns of all of them, in order."""
    report("reading")
    if len(paths) == 1 or reading.get("frequency") is None:
        return [read(path, **reading) for path in paths]
    frequency = np.atleast_1d(reading.pop("frequency"))
    counts = [len(read(path, **reading).frequency) for path in paths]
    if sum(counts) != len(frequency):
        raise InputError(
            f"the {len(paths)} inputs hold {sum(counts)} patterns, but --frequency lists "
            f"{len(frequency)}; give one for each, in order"
        )
    shares = np.split(frequency, np.cumsum(counts)[:-1])
    return [read(path, frequency=own, **reading) for path, own in zip(paths, shares, strict=True)]


def name_of(source: Source) -> str:
    """What to call `source` in a message."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return getattr(source, "source", "") or "the input"
