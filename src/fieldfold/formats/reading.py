"""Reading any file into fieldfold's conventions."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.meaning import Medium
from fieldfold.fields.restating import Band, Restatement
from fieldfold.fields.samples import frequency_axis
from fieldfold.files import PathLike
from fieldfold.formats.catalogue import FORMATS, format_named, format_of
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.native.result_schemas import SCHEMAS, Result
from fieldfold.formats.source import open_source
from fieldfold.formats.text.cursor import Text
from fieldfold.parameters import option

if TYPE_CHECKING:
    from fieldfold.model.field_model import FieldModel
    from fieldfold.waves.expansion import Expansion

    Field = Samples | Expansion | FieldModel

_TABLES = ("csv", "xlsx")
_FOR_FIELDS = ("frequency", "radius", "length_unit", "circular_basis", "past_pole")


def read(
    path: PathLike,
    *,
    frequency: ArrayLike | None = None,
    radius: float | None = None,
    format: str | None = None,
    conjugate: bool = False,
    part: str | None = None,
    columns: Mapping[str, str] | None = None,
    length_unit: str | None = None,
    circular_basis: str | None = None,
    past_pole: str | None = None,
    band: Band | None = None,
    delay: float | str | None = None,
    ground: str | Medium | None = None,
    symmetry: bool = False,
) -> "Field | Result":
    """Read a field file, gzipped or not, into SI units, peak amplitudes and exp(+jwt).

    A grid comes out with theta ascending in [0, pi] and phi ascending in [0, 2 pi). What a file
    does not store is NaN until it is given here; a value that contradicts the file is an error.

    Args:
        frequency: in Hz, one for each pattern in the file's order.
        radius: of a near field, in metres. In a file with several radii it picks one.
        format: a name in `FORMATS`, where the content is not to decide.
        conjugate: the file's time factor is exp(-iwt).
        part: the number or name of one data set, for a file with several (FEKO requests, NEC
            excitations, planes, worksheets). The error for leaving it out lists them.
        columns: for tables, the title or number (from 1) of the column that holds a quantity,
            like ``{"frequency_ghz": "F", "e_theta_db": "S21", "e_theta_phase_deg": "5"}``.
        length_unit: m, mm, cm, um, km, in or ft, for lengths whose unit the file does not state.
        circular_basis: theta-phi or ludwig3, the pair from which right and left components were
            formed, where neither the file nor the field at a pole tells.
        past_pole: continued or true-direction: whether the unit vectors of samples with theta
            outside [0, 180] degrees run smoothly through the pole. The default is the format's
            rule, unless the numbers plainly follow the other.
        band: keeps the frequencies in this closed range, like (8e8, 9.5e8) or "800MHz:950MHz".
        delay: a cable's delay T to take out, like 8e-9 or "8ns". The values are multiplied by
            exp(+j 2 pi f T), after any conjugation.
        ground: perfect or real: the antenna is over a ground that fills z < 0.
        symmetry: fill in the azimuths that cuts lack, by the mirror planes or the body of
            revolution that they show. Cuts that show neither are refused.

    Returns:
        Samples, coefficients or a model; or the plan, currents, echo width or basis that `write`
        wrote. A plan without frequency sets is also `SphereSamples` whose values are all NaN.

    Example:
        >>> samples = read("horn.cut", frequency=[8e9, 10e9, 12e9])  # doctest: +SKIP
    """
    restatement = Restatement.of(band=band, delay=delay, ground=ground, symmetry=symmetry)
    request = Request(
        Path(path).name,
        None if frequency is None else frequency_axis(frequency),
        radius,
        conjugate,
        None if part is None else str(part),
        {name: str(title) for name, title in (columns or {}).items()},
        length_unit,
        circular_basis,
        past_pole,
        restatement.ground,
    )
    entry = None if format is None else FORMATS[format_named(format)]
    # Overflow in a damaged file's numbers is caught by looking at the result.
    with open_source(path) as source, np.errstate(all="ignore"):
        entry = entry or format_of(source)
        if request.columns and entry.name not in _TABLES:
            raise InputError(
                f"it is not a table but {entry.name}, so leave out {option('columns')}"
            )
        data: Field | Result = entry.read(source if entry.is_binary else Text(source), request)
        if request.part is not None:
            raise InputError(f"it holds one data set, so leave out {option('part')}")
        given = [name for name in _FOR_FIELDS if getattr(request, name) is not None]
        given += ["conjugate"] * conjugate + list(restatement.as_options())
        if given and not is_field(data):
            raise InputError(f"it is in fieldfold's own layout, so leave out {option(given[0])}")
    for message in request.warnings:
        warn(InputWarning, f"{request.name}: {message}")
    return restatement.apply(data, os.fspath(path))


def is_field(data: object) -> "TypeGuard[Field]":
    """Whether what `read` gave is samples, coefficients or a model."""
    return isinstance(data, Samples) or not isinstance(data, Result)


def read_field(path: PathLike, **options: Any) -> "Field":
    """`read`, for a job that needs samples, coefficients or a model, and refuses other results."""
    if is_field(data := read(path, **options)):
        return data
    subject = next(schema.subject for schema in SCHEMAS if isinstance(data, schema.kind))
    raise InputError(f"{os.fspath(path)}: it holds {subject} and no field; give samples or a model")
