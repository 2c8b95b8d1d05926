"""The inputs of a verb, each of which may be a file's path or the data itself."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeGuard, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from fieldfold import progress
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.restating import OPTIONS, Restatement, restated, restated_parts
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.files import PathLike
from fieldfold.formats import detect_format, read_field
from fieldfold.formats.native.result_schemas import Result
from fieldfold.formats.reading import (
    has_ports,
    is_field,
    is_target,
    read,
    refuse_points,
    refuse_target,
)
from fieldfold.formats.source import open_source
from fieldfold.formats.vendors.cst.file_names import in_order_of_names
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.container import MAGIC
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.parameters import option
from fieldfold.reports.facts import facts_of
from fieldfold.reports.result_facts import result_facts
from fieldfold.waves.expansion import Expansion

Data = SphereSamples | PlaneSamples | Expansion | FieldModel
Source = (
    Data
    | PointSamples
    | LevelModel
    | ArraySamples
    | ArrayModel
    | ScatterSamples
    | ScatterModel
    | PathLike
)
Wanted = TypeVar("Wanted")

_AFTER_FREQUENCY = ("band", "delay", "symmetry")


def is_path(source: object) -> TypeGuard[PathLike]:
    """Whether `source` names a file."""
    return isinstance(source, str | os.PathLike)


def name_of(source: object) -> str:
    """What to call `source` in a message."""
    return os.fspath(source) if is_path(source) else getattr(source, "source", "") or "the input"


def open_data(source: object, **reading: Any) -> Data:
    """The data itself. Of the options of `read`, an object takes only those of `restated`.

    A model with no phase gives its samples, which a job that needs the phase then refuses.
    """
    if is_path(source) or isinstance(source, LevelModel):
        progress.report("reading")
        data: Any = (
            read_field(source, **reading) if is_path(source) else restated(source, **reading)
        )
        if isinstance(data, LevelModel):
            return replace(data.evaluate(), source=Path(name_of(source)).name)
        return data
    refuse_target(source, name_of(source))
    refuse_points(source, name_of(source))
    if not isinstance(source, Data):
        raise InputError(f"expected a path, samples or a model, not {type(source).__name__}")
    if for_files := [option(name) for name in reading if name not in OPTIONS]:
        raise InputError(f"{', '.join(for_files)} can only be given with the path of a file")
    return restated(source, **reading)


def open_field(
    source: Any, *, takes_points: bool = False, takes_results: bool = False, **reading: Any
) -> Any:
    """`open_data`, for a job that also takes the samples or model of an array or a target.

    A model with no phase stays a model.
    If the job `takes_points`, the data may also be a scan at any points. If it `takes_results`,
    it may be a plan, currents or the like.
    """
    if takes_results and not is_field(source):
        return source
    if takes_points and isinstance(source, PointSamples):
        return read(source, **reading)
    if isinstance(source, LevelModel):
        return restated(source, **reading)
    if is_path(source) or has_ports(source) or is_target(source) or reading.get("ports"):
        progress.report("reading")
        if is_field(data := read(source, **reading)):
            if not takes_points:
                refuse_points(data, name_of(source))
            return data
        if takes_results:
            return data
    return open_data(source, **reading)


def open_as(kind: type[Wanted], source: Source, refusal: str, **reading: Any) -> Wanted:
    """The data, which must be of this `kind`."""
    if not isinstance(data := open_data(source, **reading), kind):
        raise InputError(f"{name_of(source)}: {refusal}")
    return data


def open_planar_scan(source: Source, **reading: Any) -> PlaneSamples:
    """The data, which must be a planar scan."""
    refusal = "it is not a planar scan; give a file with x, y and e_x or e_y on one plane"
    return open_as(PlaneSamples, source, refusal, **reading)


def open_parts(
    sources: Source | Sequence[Source], *, opener: Callable[..., Any] = open_data, **reading: Any
) -> list[Any]:
    """The parts of one antenna's data. A `frequency` lists the patterns of all of them, in order.

    Parts that lie outside the `band` are left out, unless all of them do.
    """
    parts = list(sources) if isinstance(sources, list | tuple) else [sources]
    if len(parts) == 1:
        return [opener(parts[0], **reading)]
    reading, later = split_reading(reading)
    frequency = reading.pop("frequency", None)
    opened = [opener(part, **reading) for part in parts]
    if frequency is not None:
        frequency, counts = np.atleast_1d(frequency), [len(data.frequency) for data in opened]
        if sum(counts) != len(frequency):
            raise InputError(
                f"the {len(parts)} inputs hold {sum(counts)} patterns, but {option('frequency')} "
                f"lists {len(frequency)}; give one for each, in order"
            )
        frequency = in_order_of_names(frequency, [Path(name_of(part)).name for part in parts])
        for place, hertz in enumerate(np.split(frequency, np.cumsum(counts)[:-1])):
            opened[place] = opener(parts[place], frequency=hertz, **reading)
    return restated_parts(opened, **later)


def open_for_picking(
    source: Source, frequency: ArrayLike | None, reading: dict[str, Any]
) -> tuple[Any, ArrayLike | None]:
    """The data, and the frequencies to pick from it unless they served to read the file."""
    if frequency is None or not is_path(source):
        return open_field(source, **reading), frequency
    try:
        return open_field(source, frequency=frequency, **reading), None
    except InputError as error:
        refusal = error
    reading, later = split_reading(reading)
    data = open_field(source, **reading)
    holds_field = is_field(data)
    if not holds_field or np.isnan(data.frequency).all():
        raise refusal
    return restate(data, source, later), frequency


def split_reading(reading: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options for a file that may state no frequencies, and those that must wait for them.

    The symmetry waits too, since it is tested only within the band.
    """
    later = {name: value for name, value in reading.items() if name in _AFTER_FREQUENCY}
    return {name: value for name, value in reading.items() if name not in later}, later


def restate(data: Data, source: Source, later: dict[str, Any]) -> Data:
    """Apply the options that `split_reading` held back to `data`, which came from `source`."""
    return Restatement.of(**later).apply(data, name_of(source))


def file_facts(source: Source, data: Data | Result, format: str | None) -> dict[str, Any]:
    """The facts about `data`, after those about the file that it came from."""
    held = facts_of(data) if is_field(data) else result_facts(cast(Result, data))
    if not is_path(source) or Path(source).is_dir():
        return held
    facts = {"file": os.fspath(source), "format": format or detect_format(source)}
    found = facts | {"bytes": Path(source).stat().st_size} | held
    taken: dict[str, Any] = {}
    for kind, number, text, meaning in getattr(data, "interpretations", ()):
        place, words = ("line", "text") if kind == "caption" else ("number", "title")
        taken.setdefault(f"{kind}s", []).append({place: number, words: text, "taken_as": meaning})
    found |= taken
    if isinstance(data, FieldModel | LevelModel):
        with open_source(source) as file:
            found["format_version"] = file.head(len(MAGIC) + 1)[-1]
    return found
