"""The file beside an .ffd that states its powers: PyAEDT's JSON, or HFSS's XML."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree import ElementTree

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.powers import ARRAY_NAMES, Powers, input_powers
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import parse_frequency
from fieldfold.files import PathLike, file_digest, open_output
from fieldfold.formats.interface import Request
from fieldfold.formats.powers.stand_ins import stated_watts

Curves = dict[str, dict[str, Any]]
"""For each power, its value at each frequency, both as the file spells them."""

_DIGEST = "fieldfold_sha256"
"""The key under which our own metadata records the .ffd that it describes."""
_MAX_BYTES, _MAX_FILES = 64 << 20, 200
"""Larger files, and more files than this in one folder, are not searched for metadata."""
_MARKS = b"element_pattern", b"ElementPatterns"


def metadata_path(path: PathLike) -> Path:
    """Where the metadata of an .ffd is written."""
    return Path(f"{os.fspath(path)}.json")


def write_metadata(samples: SphereSamples, path: PathLike) -> bool:
    """Write the powers of the .ffd at `path`, or remove those of the file that it replaced.

    Returns:
        Whether there is a metadata file now.
    """
    powers, target = input_powers(samples), metadata_path(path)
    is_ours = _DIGEST.encode() in _contents(target)
    if powers is None or np.isnan(samples.frequency).any():
        if is_ours:
            target.unlink()
        return False
    if target.exists() and not is_ours:
        warn(OutputWarning, f"{target} is another program's file, so the powers are not written")
        return False
    element: dict[str, Any] = {"file_name": Path(path).name, "location": [0.0, 0.0, 0.0]}
    for name in ARRAY_NAMES:
        pairs = zip(samples.frequency.tolist(), powers.watts(name).tolist(), strict=True)
        element[f"{name}_power"] = {repr(hertz): watts for hertz, watts in pairs if watts > 0}
    metadata = {
        "variation": "Nominal",
        "element_pattern": {Path(path).stem: element},
        "touchstone_file": "",
        "model_info": [],
        _DIGEST: file_digest(path),
    }
    with open_output(target) as stream:
        stream.write(json.dumps(metadata, indent=2).encode())
    return True


def state_powers(request: Request, frequency: RealArray) -> None:
    """Record the powers that a metadata file in the same folder gives for the .ffd being read."""
    if request.path is None:
        return
    found = {}
    for candidate in _candidates(request.path):
        try:
            curves = _curves_in(candidate, request.path)
            watts = {name: _at(curve, frequency) for name, curve in curves.items() if curve}
        except InputError as error:
            request.warn(f"the powers in {candidate.name} were not used, since {error}")
            continue
        if watts:
            found[candidate.name] = watts
            if candidate == metadata_path(request.path):
                break
    if not found:
        return
    (first, watts), *others = found.items()
    for name, other in others:
        shared = watts.keys() & other.keys()
        if not all(np.allclose(watts[key], other[key], 1e-4, 0, True) for key in shared):
            request.warn(f"{first} and {name} give different powers, so neither was used")
            return
        watts = other | watts
    request.state_powers(**watts)
    if all(np.isnan(each).all() for each in watts.values()):
        request.warn(f"{first} gives no power at its frequencies, so its gain is unknown")
    else:
        request.note(f"its powers are those in {first}")


def _candidates(path: Path) -> Iterator[Path]:
    yield metadata_path(path)
    with suppress(OSError):
        others = [each for each in path.parent.iterdir() if each.suffix in (".json", ".xml")]
        yield from sorted(each for each in others if not each.name.endswith(".ffd.json"))[
            :_MAX_FILES
        ]


def _contents(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= _MAX_BYTES:
            return path.read_bytes()
    return b""


def _curves_in(candidate: Path, ffd: Path) -> Curves:
    """The powers that `candidate` states for `ffd`; none if it is no metadata of that file."""
    data = _contents(candidate)
    if not any(mark in data for mark in _MARKS):
        return {}
    try:
        return (_from_xml if candidate.suffix == ".xml" else _from_json)(data, ffd)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, SyntaxError):
        raise InputError("that file is damaged") from None


def _names(stated: str, ffd: Path) -> bool:
    return PureWindowsPath(stated.strip()).name in (ffd.name, ffd.stem)


def _from_json(data: bytes, ffd: Path) -> Curves:
    metadata = json.loads(data)
    for element in metadata["element_pattern"].values():
        if _names(element["file_name"], ffd):
            if _DIGEST in metadata and metadata[_DIGEST] != file_digest(ffd):
                raise InputError("it describes an earlier file of this name")
            return {name: dict(element.get(f"{name}_power") or {}) for name in ARRAY_NAMES}
    return {}


def _from_xml(data: bytes, ffd: Path) -> Curves:
    if b"<!ENTITY" in data:  # these can swell without bound, and HFSS writes none
        raise InputError("that file defines XML entities")
    for source in ElementTree.fromstring(data).iterfind("ElementPatterns/Source"):
        if _names(source.findtext("Filename", ""), ffd):
            rows = source.findall("PowerInfo/Power")
            return {
                name: {row.attrib["Freq"]: row.findtext(f"{name.title()}Power") for row in rows}
                for name in ARRAY_NAMES
            }
    return {}


def _at(curve: dict[str, Any], frequency: RealArray) -> RealArray:
    """One power at the file's frequencies, with NaN at those that `curve` lacks."""
    try:
        watts = stated_watts([math.nan if each is None else float(each) for each in curve.values()])
    except (ValueError, TypeError, OverflowError):
        raise InputError("one of them is not a number") from None
    held = Powers(np.array([parse_frequency(key) for key in curve]), watts)
    return (held.matched_to(frequency) or Powers(frequency)).watts("incident")
