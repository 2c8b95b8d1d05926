"""Reading any file into fieldfold's conventions."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard, cast

import numpy as np

from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.array_samples import ArraySamples, list_ports
from fieldfold.fields.restating import OPTIONS, Restatement
from fieldfold.files import PathLike
from fieldfold.formats.catalogue import FORMATS, format_named, format_of
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.native.result_schemas import SCHEMAS, Result
from fieldfold.formats.source import open_source
from fieldfold.formats.text.cursor import Text
from fieldfold.parameters import option

if TYPE_CHECKING:
    from fieldfold.model.arrays.array_model import ArrayModel
    from fieldfold.model.field_model import FieldModel
    from fieldfold.waves.expansion import Expansion

    OnePort = Samples | Expansion | FieldModel
    Field = OnePort | ArraySamples | ArrayModel

_TABLES = ("csv", "xlsx")


def read(path: PathLike, *, format: str | None = None, **options: Any) -> "Field | Result":
    """Whatever a file holds, in fieldfold's conventions.

    `fieldfold.read` declares and documents the options. A `Restatement` applies those that need no
    file, and the others go to the format's reader in a `Request`.
    """
    given = [name for name, value in options.items() if value is not None and value is not False]
    restatement = Restatement.of(**{name: options.pop(name) for name in OPTIONS if name in options})
    request = Request(Path(path).name, **options, ground=restatement.ground, path=Path(path))
    entry = None if format is None else FORMATS[format_named(format)]
    # Overflow in a damaged file's numbers is caught by looking at the result.
    with open_source(path) as source, np.errstate(all="ignore"):
        entry = entry or format_of(source, "" if request.columns else request.name)
        if request.columns and entry.name not in _TABLES:
            raise InputError(f"it is {entry.name} and no table, so leave out {option('columns')}")
        data: Field | Result = entry.read(source if entry.is_binary else Text(source), request)
        if has_ports(data) and request.part is not None:
            data = data[request.choose(data.port)]
        if request.part is not None:
            raise InputError(f"it holds one data set, so leave out {option('part')}")
        if given and not is_field(data):
            raise InputError(f"it is in fieldfold's own layout, so leave out {option(given[0])}")
    for message in request.warnings:
        warn(InputWarning, f"{request.name}: {message}")
    return restatement.apply(data, os.fspath(path))


def is_field(data: object) -> "TypeGuard[Field]":
    """Whether what `read` gave is samples, coefficients or a model."""
    return isinstance(data, Samples) or not isinstance(data, Result)


def has_ports(data: object) -> "TypeGuard[ArraySamples | ArrayModel]":
    """Whether it is an array's samples or model. Importing the model's class would load Numba."""
    return isinstance(getattr(data, "port", None), tuple)


def read_field(path: PathLike, **options: Any) -> "OnePort":
    """`read`, for a job that needs one port's samples, coefficients or model, and nothing else."""
    if is_field(data := read(path, **options)):
        if has_ports(data):
            raise InputError(
                f"{os.fspath(path)}: it holds {len(data)} ports, and this job takes one; give "
                f"{option('part')} with one of {list_ports(data.port)}"
            )
        return cast("OnePort", data)
    subject = next(schema.subject for schema in SCHEMAS if isinstance(data, schema.kind))
    raise InputError(f"{os.fspath(path)}: it holds {subject} and no field; give samples or a model")
