"""HFSS's embedded element patterns: an .ffd for each port, and a file that lists them.

The list is HFSS's .xml or .txt, or PyAEDT's .json. Each .ffd refers its phase to its own element's
location x, so the field about the array's origin is that times exp(+jk r_hat . x).
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from fieldfold import progress
from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, InputWarning, naming, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.files import PathLike, check_output, open_output
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.ports.port_files import file_names, gather_ports
from fieldfold.formats.ports.touchstone import (
    natural_key,
    with_s_parameters,
    write_touchstone,
)
from fieldfold.formats.powers import ffd_metadata
from fieldfold.formats.powers.ffd_metadata import Element
from fieldfold.formats.source import Source, open_source
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.vendors import ffd
from fieldfold.parameters import option

SUFFIX = ".json"
"""Of the list that is written."""
_HEAD_BYTES = 1 << 16
"""PyAEDT puts the design's variables in front of the elements."""
_ALIKE, _PORTS_COMPARED = 0.9, 4
"""Elements a tenth of a wavelength apart correlate by about this much, and others by less."""


def recognises(source: Source) -> bool:
    """One of the three lists."""
    return ffd_metadata.is_metadata(source.head(_HEAD_BYTES))


def read(source: Source, request: Request) -> ArraySamples:
    """Read the files that the list names, from its own folder."""
    assert request.path is not None
    elements, touchstone = ffd_metadata.elements_in(source)
    folder = request.path.parent
    files = {_find(folder, element.file_name): element for element in elements}
    if len(files) < len(elements):
        raise InputError("it names one file for several ports; export the patterns again")
    samples = _array(files, partial(_read_ffd, request=request), request.name)
    try:
        if found := _touchstone(folder, touchstone, len(files)):
            return with_s_parameters(samples, found[0])
    except InputError as error:
        request.warn(f"its S-parameters were left out: {error}")
    return samples


def _touchstone(folder: Path, stated: str | None, ports: int) -> list[Path]:
    """The file of S-parameters, if any. PyAEDT's list names it; HFSS leaves it beside its own."""
    if stated is not None:
        return [_find(folder, stated, "")] if stated else []
    found = [path for path in _within(folder) if path.suffix.lower() == f".s{ports}p"]
    if len(found) > 1:
        raise InputError(f"its folder holds several .s{ports}p files; give {option('touchstone')}")
    return found


def files_listed_in(path: Path) -> list[Path]:
    """The other files that a list needs, as far as they are there; none for any other file."""
    files: list[Path] = []
    with suppress(InputError), open_source(path) as source:
        if recognises(source):
            elements, touchstone = ffd_metadata.elements_in(source)
            files += [_find(path.parent, element.file_name) for element in elements]
            files += _touchstone(path.parent, touchstone, len(elements))
    return files


def _within(folder: Path) -> list[Path]:
    """The files of a folder and of the folders in it, where HFSS may put its patterns."""
    return sorted(path for path in (*folder.glob("*"), *folder.glob("*/*")) if path.is_file())


def _find(folder: Path, stated: str, suffix: str = ".ffd") -> Path:
    """Only the last part of a stated path counts, so that a list leads to no other folder."""
    name = PureWindowsPath(stated.strip()).name
    name += suffix * (not name.lower().endswith(suffix))
    with suppress(OSError, ValueError):
        if (folder / name).is_file():
            return folder / name
    if len(found := [path for path in _within(folder) if path.name == name]) != 1:
        raise InputError(f"it names {name!r}, which is not in its folder; copy the whole export")
    return found[0]


def _read_ffd(path: Path, request: Request) -> SphereSamples:
    own = replace(request, name=path.name, path=None, notes={}, watts={}, warnings={})
    with open_source(path) as source, np.errstate(all="ignore"):
        samples = ffd.read(Text(source), own)
    for message in own.warnings:
        warn(InputWarning, f"{path.name}: {message}")
    return samples


def _array(files: Mapping[Path, Element], read_file: Any, name: str) -> ArraySamples:
    by_name = {element.name: path for path, element in files.items()}
    if len(by_name) < len(files):
        raise InputError("several of its ports have one name; give each its own")
    samples = gather_ports(by_name, partial(_about_origin, files, read_file), name)
    locations = np.array([element.location for element in files.values()])
    return replace(samples, port_position=locations if locations.any() else None)


def _about_origin(files: Mapping[Path, Element], read_file: Any, path: Path) -> SphereSamples:
    element, samples = files[path], read_file(path)
    watts = element.watts(samples.frequency)
    notes = [note for note in samples.notes if not note.startswith(ffd_metadata.POWERS_NOTE)]
    if any(any(each.location) for each in files.values()):
        notes.append("each file's phase was moved from its element's location to the origin")
    samples = replace(samples, powers=Powers(samples.frequency, **watts), notes=tuple(notes))
    return _shifted(samples, np.array(element.location))


def _shifted(samples: SphereSamples, offset: RealArray) -> SphereSamples:
    """The far field of the same sources, moved by `offset`."""
    if not offset.any():
        return samples
    require_frequency(samples.frequency, samples.source)
    path = (unit_vectors(*samples.directions())[0] @ offset).reshape(samples.e_theta.shape[1:])
    phase = np.exp(1j * np.multiply.outer(WAVENUMBER_PER_HERTZ * samples.frequency, path))
    return replace(samples, e_theta=samples.e_theta * phase, e_phi=samples.e_phi * phase)


def ffd_files(sources: Any) -> list[Path]:
    """The .ffd files that `sources` lists, or that its one folder holds; none if it has others."""
    sources = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not all(isinstance(source, str | os.PathLike) for source in sources):
        return []
    paths = [*map(Path, sources)]
    if len(paths) == 1 and paths[0].is_dir():
        return sorted(paths[0].glob("*.ffd"), key=lambda path: natural_key(path.name))
    return paths if all(path.suffix.lower() == ".ffd" for path in paths) else []


def gather_ffd_ports(paths: list[Path], read_file: Any) -> ArraySamples:
    """The array of some .ffd files, with the names and locations of a list beside them."""
    for candidate in ffd_metadata.lists_beside(paths[0]):
        with suppress(InputError), open_source(candidate) as source:
            listed = ffd_metadata.elements_in(source)[0] if recognises(source) else []
            files = {path: each for each in listed for path in paths if each.is_in(path)}
            if len(files) == len(paths) > 1:
                break
    else:
        samples = gather_ports(paths, read_file)
        _warn_of_own_origins(samples)
        return samples
    return _array(files, read_file, candidate.name)


def _warn_of_own_origins(samples: ArraySamples) -> None:
    fields = [
        np.nan_to_num([port.e_theta[-1], port.e_phi[-1]]).ravel()
        for port in map(samples.__getitem__, range(min(len(samples), _PORTS_COMPARED)))
    ]
    for index, other in enumerate(fields[1:], 1):
        size = np.linalg.norm(fields[0]) * np.linalg.norm(other)
        if abs(np.vdot(fields[0], other)) > _ALIKE * size:
            warn(
                InputWarning,
                f"ports {samples.port[0]} and {samples.port[index]} have nearly the same pattern "
                "and phase. HFSS refers each element's phase to its own location, which makes "
                "beams wrong; give the export's .xml, .txt or .json file, which has the locations",
            )
            return


def set_paths(path: PathLike, ports: tuple[str, ...]) -> list[Path]:
    """The .ffd files that go with the list at `path`."""
    path = Path(path)
    return [path.with_name(f"{path.stem}_{name}.ffd") for name in file_names(ports)]


def write_set(samples: ArraySamples, path: PathLike, *, overwrite: bool) -> None:
    """Write PyAEDT's list, and beside it the .ffd files and the S-parameters. The list is last."""
    path, files = Path(path), set_paths(path, samples.port)
    touchstone = [path.with_suffix(f".s{len(samples)}p")] * (samples.network is not None)
    for each in (path, *files, *touchstone):
        check_output(each, overwrite=overwrite)
    if samples.network is not None:
        write_touchstone(samples.network, samples.port, touchstone[0], overwrite=overwrite)
    places = np.zeros((len(samples), 3)) if samples.port_position is None else samples.port_position
    elements = {}
    for name, port, file, place in zip(samples.port, samples, files, places, strict=True):
        progress.report(f"writing port {name}")
        with open_output(file, overwrite=overwrite) as stream, naming(str(file)):
            ffd.write(_shifted(port, -place), stream)
        elements[name] = ffd_metadata.element_record(port, file, place.tolist())
    listing = ffd_metadata.listing_of(elements, "".join(each.name for each in touchstone))
    with open_output(path, overwrite=overwrite) as stream:
        stream.write(json.dumps(listing, indent=2).encode())


FORMAT = Format("ffd-set", read, recognises, is_binary=True)
