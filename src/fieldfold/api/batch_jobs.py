"""What a batch does with each file, and the options that go with it.

The numerical code is imported only to check an option that needs it, since the workers wait
meanwhile, and then import it again.
"""

import inspect
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldfold.batches.job import Job
from fieldfold.errors import InputError
from fieldfold.fields import restating
from fieldfold.fields.units import parse_tolerance

if TYPE_CHECKING:
    from fieldfold.model.field_model import FieldModel

_SHAPING = ("surface", "rom", "mesh_unit", "cell", "dynamic_range")
_OPTIONS = {
    "compress": ("tolerance", "method", "degree", "origin"),
    "recover": ("tolerance", "method", "degree", "probe", "seed", *_SHAPING),
}
_DEFAULTS = {"method": "default", "seed": 0, "conjugate": False}


def job_for(command: str, reading: dict[str, Any], **options: Any) -> Job:
    """The job, once it is clear that its options will not fail every file."""
    if command not in _OPTIONS:
        raise InputError(f"a batch can {' or '.join(_OPTIONS)}, not {command!r}")
    options, reading = _given(options), _given(reading)
    stated = {name: reading.pop(name) for name in restating.OPTIONS if name in reading}
    for name in options:
        if name not in _OPTIONS[command]:
            raise InputError(f"{command} takes no --{name.replace('_', '-')}; leave it out")
    for name in options.keys() & {"tolerance", "dynamic_range"}:
        options[name] = parse_tolerance(options[name])
    for name in options.keys() & {"probe", "rom"}:
        if isinstance(options[name], str | os.PathLike):
            options[name] = Path(options[name])
    _check_options(command, options)
    _check_reading(reading)
    reading |= restating.Restatement.of(**stated).as_options()
    if (surface := options.get("surface")) is not None:
        is_list = isinstance(surface, Sequence) and not isinstance(surface, str)
        options["surface"] = [_parted(item) for item in (surface if is_list else [surface])]
    return Job(_compress if command == "compress" else _recover, options | reading)


def _compress(path: Path, **options: Any) -> "FieldModel":
    from fieldfold.api.sources import read_all
    from fieldfold.compression.compress import compress

    own = {name: options.pop(name) for name in _OPTIONS["compress"] if name in options}
    return compress(read_all([path], **options), **own)


def _recover(path: Path, surface: list[Any] | None = None, **options: Any) -> "FieldModel":
    from fieldfold.api.recover import recover

    joined = surface and [
        "".join(map(str, item)) if isinstance(item, list) else item for item in surface
    ]
    return recover(path, surface=joined, **options)


def _parted(surface: object) -> object:
    """A mesh as its file and any @X,Y,Z, so that the file can be watched, and sent to a cluster."""
    if isinstance(surface, str | os.PathLike):
        text = os.fspath(surface)
        for name in (text, text.rpartition("@")[0]):
            with suppress(OSError):
                if Path(name).is_file():
                    return [Path(name), text.removeprefix(name)]
        return text
    return surface


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """Without the defaults, so that naming one does not make finished work stale."""
    return {
        name: value
        for name, value in options.items()
        if value is not None and not (name in _DEFAULTS and value == _DEFAULTS[name])
    }


class _UnreadError(Exception):
    """As a scan's path, ends a recovery when it has checked its options and turns to the scan."""

    def __fspath__(self) -> str:
        raise self


def _check_options(command: str, options: dict[str, Any]) -> None:
    if is_shaped := bool(options.keys() & _SHAPING):
        from fieldfold.api.recover import recover

        with suppress(_UnreadError):
            recover(_UnreadError(), **options)
    if "method" in options:
        from fieldfold.compression.compress import METHODS as COMPRESSING
        from fieldfold.fields.results.surface_basis import METHODS as ON_SURFACES
        from fieldfold.measurement.spherical.modal_recovery import METHODS as RECOVERING

        known = COMPRESSING if command == "compress" else ON_SURFACES if is_shaped else RECOVERING
        if options["method"] not in known:
            raise InputError(
                f"the method must be one of {', '.join(known)}, not {options['method']!r}"
            )
    if "degree" in options:
        from fieldfold.waves.modes import Modes

        Modes(options["degree"], 0)
    if isinstance(options.get("probe"), Path):
        from fieldfold.formats import read_field

        read_field(options["probe"])


def _check_reading(reading: dict[str, Any]) -> None:
    if not reading:
        return
    from fieldfold.formats import read
    from fieldfold.formats.catalogue import format_named
    from fieldfold.formats.interface import Request

    known = list(inspect.signature(read).parameters)[1:]
    if unknown := [name for name in reading if name not in known]:
        raise TypeError(f"batch() got an unexpected keyword argument {unknown[0]!r}")
    if "format" in reading:
        format_named(reading["format"])
    Request("", **{name: value for name, value in reading.items() if name != "format"})
