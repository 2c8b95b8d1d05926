"""The file beside an .ffd that states its powers: PyAEDT's JSON, or HFSS's XML."""

import json
import math
import os
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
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
from fieldfold.formats.source import Source

Curves = dict[str, dict[str, Any]]
"""For each power, its value at each frequency, both as the file spells them."""

_DIGEST = "fieldfold_sha256"
"""The key under which our own metadata records the .ffd that it describes."""
_SUFFIXES = ".json", ".xml", ".txt"
_MAX_BYTES, _MAX_FILES = 64 << 20, 200
"""Larger files, and more files than this in one folder, are not searched for metadata."""
_MARKS = {b"{": b"element_pattern", b"<": b"ElementPatterns", b"Source Name": b"File Name"}
"""How PyAEDT's JSON, HFSS's XML and its older text begin, and what else they hold."""
POWERS_NOTE = "its powers are those in"


@dataclass(frozen=True)
class Element:
    """One port in a list of element patterns.

    Attributes:
        location: in metres; the phase of its file refers to this point.
        digest: that of its file, if fieldfold wrote the two together.
    """

    name: str
    file_name: str
    location: tuple[float, ...]
    curves: Curves
    digest: str | None = None

    def is_in(self, ffd: Path) -> bool:
        """Whether `ffd` has the name of its file."""
        return PureWindowsPath(self.file_name).name in (ffd.name, ffd.stem)

    def watts(self, frequency: RealArray) -> dict[str, RealArray]:
        """The powers that it states, at these frequencies."""
        return {name: _at(curve, frequency) for name, curve in self.curves.items() if curve}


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
    element = element_record(samples, Path(path), [0.0, 0.0, 0.0])
    metadata = listing_of({Path(path).stem: element}, "") | {_DIGEST: file_digest(path)}
    with open_output(target) as stream:
        stream.write(json.dumps(metadata, indent=2).encode())
    return True


def element_record(samples: SphereSamples, path: Path, location: list[float]) -> dict[str, Any]:
    """What PyAEDT's list says of the .ffd at `path`."""
    # The vendors' package imports this module while it lists its formats.
    from fieldfold.formats.vendors.even_grids import whole_sphere_power

    element: dict[str, Any] = {"file_name": path.name, "location": location}
    powers = input_powers(samples) or Powers(samples.frequency)
    known = {name: powers.watts(name) for name in ARRAY_NAMES}
    if powers.known and (is_unknown := np.isnan(known["radiated"])).any():
        # Without a radiated power, PyAEDT gives the directivity as if it were 1 W.
        known["radiated"] = np.where(is_unknown, whole_sphere_power(samples), known["radiated"])
    for name, values in known.items():
        pairs = zip(samples.frequency.tolist(), values.tolist(), strict=True)
        element[f"{name}_power"] = {repr(hertz): watts for hertz, watts in pairs if watts > 0}
    return element


def listing_of(elements: dict[str, Any], touchstone: str) -> dict[str, Any]:
    """PyAEDT's list of these elements' records."""
    listing = {"variation": "Nominal", "element_pattern": elements, "touchstone_file": touchstone}
    return listing | {"model_info": []}


def state_powers(request: Request, frequency: RealArray) -> None:
    """Record the powers that a metadata file in the same folder gives for the .ffd being read."""
    if request.path is None:
        return
    found = {}
    for candidate in lists_beside(request.path):
        try:
            watts = _watts_in(candidate, request.path, frequency)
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
        request.note(f"{POWERS_NOTE} {first}")


def lists_beside(path: Path) -> Iterator[Path]:
    """The files that may be the metadata of the .ffd at `path`."""
    yield metadata_path(path)
    with suppress(OSError):
        others = [each for each in path.parent.iterdir() if each.suffix in _SUFFIXES]
        yield from sorted(each for each in others if not each.name.endswith(".ffd.json"))[
            :_MAX_FILES
        ]


def _contents(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= _MAX_BYTES:
            return path.read_bytes()
    return b""


def _watts_in(candidate: Path, ffd: Path, frequency: RealArray) -> dict[str, RealArray]:
    """The powers that `candidate` states for `ffd`; none if it is no metadata of that file."""
    if not is_metadata(data := _contents(candidate)):
        return {}
    for element in _parsed(data)[0]:
        if element.is_in(ffd):
            if element.digest is not None and element.digest != file_digest(ffd):
                raise InputError("it describes an earlier file of this name")
            return element.watts(frequency)
    return {}


def is_metadata(data: bytes) -> bool:
    """Whether a file, or its start, is one of the lists of element patterns."""
    start = data.removeprefix(BOM_UTF8).lstrip()
    return any(start.startswith(first) and mark in data for first, mark in _MARKS.items())


def elements_in(source: Source) -> tuple[list[Element], str | None]:
    """The elements of a list, and its Touchstone file: empty for none, and None if unstated."""
    if source.size > _MAX_BYTES:
        raise InputError(
            f"it is too large for a list of element patterns, at {source.size:,} bytes"
        )
    elements, touchstone = _parsed(source.head(source.size))
    if not elements:
        raise InputError("it lists no element patterns; export them again")
    if not all(len(each.location) == 3 and np.isfinite(each.location).all() for each in elements):
        raise InputError("an element's location is not three finite numbers; export it again")
    return elements, touchstone


def _parsed(data: bytes) -> tuple[list[Element], str | None]:
    data = data.removeprefix(BOM_UTF8).lstrip()
    try:
        if data.startswith(b"{"):
            return _from_json(data)
        return (_from_xml if data.startswith(b"<") else _from_text)(data), None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, SyntaxError):
        raise InputError("that file is damaged") from None


def _from_json(data: bytes) -> tuple[list[Element], str]:
    metadata = json.loads(data)
    elements = [
        Element(
            name,
            element["file_name"].strip(),
            tuple(map(float, element.get("location", ()))),
            {power: dict(element.get(f"{power}_power") or {}) for power in ARRAY_NAMES},
            metadata.get(_DIGEST),
        )
        for name, element in metadata["element_pattern"].items()
    ]
    return elements, str(metadata.get("touchstone_file") or "")


def _from_xml(data: bytes) -> list[Element]:
    if b"<!ENTITY" in data:  # these can swell without bound, and HFSS writes none
        raise InputError("that file defines XML entities")
    elements = []
    for source in ElementTree.fromstring(data).iterfind("ElementPatterns/Source"):
        rows = source.findall("PowerInfo/Power")
        curves: Curves = {
            name: {row.attrib["Freq"]: row.findtext(f"{name.title()}Power") for row in rows}
            for name in ARRAY_NAMES
        }
        location = source.findtext("ReferenceLocation", "").replace(",", " ").split()
        file_name = source.findtext("Filename", "").strip()
        elements.append(
            Element(source.get("name", ""), file_name, (*map(float, location),), curves)
        )
    return elements


def _from_text(data: bytes) -> list[Element]:
    """Under a line of titles, each row has a source's name, its file and its x, y and z."""
    rows = [line.rsplit(None, 4) for line in data.decode(errors="replace").splitlines()[1:]]
    return [Element(row[0].strip(), row[1], (*map(float, row[2:]),), {}) for row in rows if row]


def _at(curve: dict[str, Any], frequency: RealArray) -> RealArray:
    """One power at the file's frequencies, with NaN at those that `curve` lacks."""
    try:
        watts = stated_watts([math.nan if each is None else float(each) for each in curve.values()])
    except (ValueError, TypeError, OverflowError):
        raise InputError("one of them is not a number") from None
    held = Powers(np.array([parse_frequency(key) for key in curve]), watts)
    return (held.matched_to(frequency) or Powers(frequency)).watts("incident")
