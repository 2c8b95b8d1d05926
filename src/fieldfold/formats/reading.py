"""Reading any file into fieldfold's conventions."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard, cast

import numpy as np

from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.ports.array_samples import ArraySamples, list_ports
from fieldfold.fields.restating import OPTIONS, Restatement, restated
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.files import PathLike
from fieldfold.formats.catalogue import FORMATS, format_named, format_of
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.native.result_schemas import SCHEMAS, Result
from fieldfold.formats.ports import hfss_set
from fieldfold.formats.ports.port_files import gather_ports
from fieldfold.formats.ports.repeats import split_ports
from fieldfold.formats.ports.touchstone import is_touchstone, with_s_parameters
from fieldfold.formats.source import open_source
from fieldfold.formats.text.cursor import Text
from fieldfold.parameters import option

if TYPE_CHECKING:
    from fieldfold.model.arrays.array_model import ArrayModel
    from fieldfold.model.field_model import FieldModel
    from fieldfold.model.targets.scatter_model import ScatterModel
    from fieldfold.waves.expansion import Expansion

    OnePort = Samples | Expansion | FieldModel
    Field = OnePort | PointSamples | ArraySamples | ArrayModel | ScatterSamples | ScatterModel

_TABLES = ("csv", "xlsx", "rcs-table")
_FOR_TABLES = ("columns", "missing", "repeats")


def read(path: Any, *, touchstone: Any = None, **options: Any) -> "Field | Result":
    """Whatever a file holds, in fieldfold's conventions. With `ports`, several may make an array.

    `fieldfold.read` declares and documents the options. A `Restatement` applies those that need no
    file, and the others go to the format's reader in a `Request`. Data that is in memory already
    takes only the former.
    """
    read_one = partial(_read_one, options)
    if not options.get("ports"):
        data = read_one(path)
    elif ffd_files := hfss_set.ffd_files(path):
        data = hfss_set.gather_ffd_ports(ffd_files, read_one)
    else:
        data = gather_ports(path, read_one)
    if touchstone is None:
        return data
    if not isinstance(data, ArraySamples):
        remedy = "when the model is made" if has_ports(data) else f"with {option('ports', True)}"
        raise InputError(f"{option('touchstone')} is for the samples of an array; give it {remedy}")
    return with_s_parameters(data, touchstone)


def _read_one(options: dict[str, Any], source: Any) -> "Field | Result":
    if isinstance(source, str | os.PathLike):
        if is_touchstone(source) and Path(source).suffix.lower() != ".ts":
            raise InputError(
                f"{os.fspath(source)}: it holds S-parameters and no field; give it as "
                f"{option('touchstone')}, with the patterns of its ports"
            )
        return _read_file(source, **options)
    if not hasattr(source, "frequency"):
        raise InputError(f"expected a path, samples or a model, not {type(source).__name__}")
    if for_files := [option(name) for name in options if name not in (*OPTIONS, "ports")]:
        raise InputError(f"{', '.join(for_files)} can only be given with the path of a file")
    return restated(source, **{name: options[name] for name in OPTIONS if name in options})


def _read_file(path: PathLike, *, format: str | None = None, **options: Any) -> "Field | Result":
    given = [name for name, value in options.items() if value is not None and value is not False]
    given = [name for name in given if name != "prefers_points"]
    restatement = Restatement.of(**{name: options.pop(name) for name in OPTIONS if name in options})
    request = Request(Path(path).name, **options, ground=restatement.ground, path=Path(path))
    entry = None if format is None else FORMATS[format_named(format)]
    # Overflow in a damaged file's numbers is caught by looking at the result.
    with open_source(path) as source, np.errstate(all="ignore"):
        entry = entry or format_of(source, "" if request.columns else request.name)
        for name in () if entry.name in _TABLES else _FOR_TABLES:
            if getattr(request, name):
                raise InputError(f"it is {entry.name} and no table, so leave out {option(name)}")
        data: Field | Result = entry.read(source if entry.is_binary else Text(source), request)
        if request.ports and _repeats_a_frequency(data):
            data = split_ports(data, request)
        if request.termination is not None:
            raise InputError(
                f"{option('termination')} is only for openEMS, and for NEC's output with a source "
                "at one port after another, which state the currents; leave it out"
            )
        if has_ports(data) and request.part is not None:
            data = data[request.choose(data.port)]
        if request.part is not None:
            raise InputError(f"it holds one data set, so leave out {option('part')}")
        if request.polarisation is not None:
            raise InputError(f"it names its own components, so leave out {option('polarisation')}")
        if request.polarisation_angle is not None:
            raise InputError(
                f"{option('polarisation_angle')} is only for all the scattered fields of a FEKO "
                "file; leave it out"
            )
        if given and not is_field(data):
            raise InputError(f"it is in fieldfold's own layout, so leave out {option(given[0])}")
    for message in request.warnings:
        warn(InputWarning, f"{request.name}: {message}")
    return restatement.apply(data, os.fspath(path))


def _repeats_a_frequency(data: Any) -> bool:
    if has_ports(data) or not (is_field(data) and hasattr(data, "at_frequencies")):
        return False
    return len(np.unique(data.frequency, equal_nan=False)) < len(data.frequency)


def is_field(data: object) -> "TypeGuard[Field]":
    """Whether what `read` gave is samples, coefficients or a model."""
    return isinstance(data, Samples) or not isinstance(data, Result)


def has_ports(data: object) -> "TypeGuard[ArraySamples | ArrayModel]":
    """Whether it is an array's samples or model. Importing the model's class would load Numba."""
    return isinstance(getattr(data, "port", None), tuple)


def is_target(data: object) -> "TypeGuard[ScatterSamples | ScatterModel]":
    """Whether it is a target's samples or model, which is told without loading Numba."""
    return isinstance(data, ScatterSamples) or hasattr(data, "is_bistatic")


def refuse_target(data: object, name: str) -> None:
    """Refuse a target's data, for a job that takes a field."""
    if is_target(data):
        raise InputError(
            f"{name}: it holds a target's scattering matrix, and this job takes a field. From a "
            f"solver's file, {option('part')} reads the field of one wave"
        )


def refuse_points(data: object, name: str) -> None:
    """Refuse a scan at any points, in a job that needs a sphere, a plane or a model."""
    if isinstance(data, PointSamples):
        raise InputError(
            f"{name}: it is a scan at any points, which this job does not take; recover makes a "
            "model of it"
        )


def read_field(path: PathLike, **options: Any) -> "OnePort":
    """`read`, for a job that needs one port's samples, coefficients or model, and nothing else."""
    if is_field(data := read(path, **options)):
        refuse_points(data, os.fspath(path))
        if has_ports(data):
            raise InputError(
                f"{os.fspath(path)}: it holds {len(data)} ports, and this job takes one; give "
                f"{option('part')} with one of {list_ports(data.port)}"
            )
        refuse_target(data, os.fspath(path))
        return cast("OnePort", data)
    subject = next(schema.subject for schema in SCHEMAS if isinstance(data, schema.kind))
    raise InputError(f"{os.fspath(path)}: it holds {subject} and no field; give samples or a model")
