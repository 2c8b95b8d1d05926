"""What an `ArrayModel` consists of, and the sections of its file.

See docs/reference/fold-format-arrays.md.
"""

import re
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.meaning import Meaning
from fieldfold.fields.ports.array_samples import port_names
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import Frame
from fieldfold.model.arrays.array_code import ArrayCode
from fieldfold.model.arrays.codes import CODES, MAX_PORTS, decode_array_code
from fieldfold.model.arrays.level_table import encode_levels, read_levels
from fieldfold.model.arrays.network_code import NetworkCode
from fieldfold.model.arrays.port_positions import Layout
from fieldfold.model.container import ModelKind, Sections, pack, unpack
from fieldfold.model.contents import FrequencyGap, Provenance
from fieldfold.model.power_curves import decode_powers, encode_powers
from fieldfold.model.sections import (
    read_description,
    read_frequencies,
    write_description,
    write_frequencies,
)
from fieldfold.model.wire import Reader, block, double, text, unsigned

_NUMBERED, _LISTED, _DEFLATED = range(3)
_MAX_NAME_BYTES = 1000
"""Deflated names may swell to this much for each port, which bounds a damaged file's memory."""


@dataclass(frozen=True, eq=False)
class ArrayContents(Meaning):
    """The attributes of an `ArrayModel`, which describes them."""

    code: ArrayCode = field(repr=False)
    port: tuple[str, ...] = field(repr=False)
    tolerance: float
    minimum_radius: float
    provenance: Provenance
    errors: RealArray = field(repr=False)
    estimated_errors: RealArray = field(repr=False)
    levels: RealArray = field(repr=False)
    layout: Layout = field(repr=False)
    is_position_given: bool = field(default=False, repr=False)
    coverage: Coverage = field(default=Coverage(), repr=False)
    gaps: tuple[FrequencyGap, ...] = ()
    frame: Frame = field(default=Frame(), repr=False)
    port_powers: tuple[Powers | None, ...] = field(default=(), repr=False)
    network: NetworkCode | None = field(default=None, repr=False)
    sweep_history: tuple[tuple[int, int], ...] = field(default=(), repr=False)


def encode(model: ArrayContents) -> bytes:
    """The contents of a model's file."""
    tables = model.errors, model.estimated_errors, model.levels
    sections = {
        "F": write_frequencies(model.code.frequency),
        "P": unsigned(len(model.port)) + _write_names(model.port),
        "X": unsigned(model.is_position_given) + model.layout.encoded,
        "V": double(model.tolerance, model.minimum_radius),
        "N": b"".join(map(encode_levels, tables)),
        model.code.section: model.code.encoded,
        "e": b"".join(unsigned(count, -level) for count, level in model.sweep_history),
        "w": _write_powers(model),
        "s": b"" if model.network is None else model.network.encoded,
    }
    return pack(ModelKind.ARRAY, sections | write_description(model))


def decode(data: bytes) -> ArrayContents:
    """The model in the contents of a file."""
    return unpack(data, ModelKind.ARRAY, "FPXVNDG" + "".join(CODES), _read_sections)


def _read_sections(sections: Sections) -> ArrayContents:
    letters = [letter for letter in CODES if letter in sections]
    if not set("FPXVN") <= set(sections) or len(letters) != 1:
        raise InputError("it needs the sections F, P, X, V and N, and one code")
    frequency = read_frequencies(sections["F"])
    count = sections["P"].unsigned(minimum=1, maximum=MAX_PORTS)
    tolerance, radius = sections["V"].double(), sections["V"].double()
    parts: dict[str, Any] = read_description(sections)
    if not (0 < tolerance < 1 and 0 < radius < 1e30):
        raise InputError("its tolerance or radius is out of range")
    for name in ("errors", "estimated_errors", "levels"):
        parts[name] = read_levels(sections["N"], count, len(frequency))
    parts["is_position_given"] = bool(sections["X"].unsigned(maximum=1))
    parts["layout"] = Layout.read(sections["X"], count)
    history = []
    while "e" in sections and sections["e"].remaining:
        history.append((sections["e"].unsigned(), -sections["e"].unsigned()))
    parts["sweep_history"] = tuple(history)
    if "w" in sections:
        parts["port_powers"] = _read_powers(sections["w"], frequency, count)
    if "s" in sections:
        parts["network"] = NetworkCode.decode(sections["s"].rest(), frequency, count)
    code = decode_array_code(letters[0], sections[letters[0]].rest(), frequency, count, tolerance)
    return ArrayContents(code, _read_names(sections["P"], count), tolerance, radius, **parts)


def _write_names(names: tuple[str, ...]) -> bytes:
    if match := re.fullmatch(r"(.*?)([0-9]{1,9})", names[0]):
        prefix, first = match[1], int(match[2])
        if names == _numbered(prefix, first, len(names)):
            return unsigned(_NUMBERED, first) + text(prefix)
    lines = "\n".join(names).encode()
    deflated = zlib.compress(lines, 9, wbits=-15)
    if len(deflated) < len(lines) <= _MAX_NAME_BYTES * len(names):
        return unsigned(_DEFLATED) + deflated
    return unsigned(_LISTED) + lines


def _numbered(prefix: str, first: int, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{first + index}" for index in range(count))


def _read_names(reader: Reader, count: int) -> tuple[str, ...]:
    if (kind := reader.unsigned(maximum=_DEFLATED)) == _NUMBERED:
        first = reader.unsigned()
        return port_names(_numbered(reader.text(), first, count), count)
    lines = reader.rest()
    if kind == _DEFLATED:
        try:
            lines = zlib.decompressobj(-15).decompress(lines, _MAX_NAME_BYTES * count)
        except zlib.error:
            raise InputError("its port names cannot be read") from None
    return port_names(lines.decode(errors="replace").split("\n"), count)


def _write_powers(model: ArrayContents) -> bytes:
    """Each port's powers, or how many ports back the same ones stand. Most ports repeat them."""
    each = [encode_powers(powers, model.tolerance) for powers in model.port_powers]
    if not any(each):
        return b""
    if len(set(each)) == 1:
        return unsigned(0) + block(each[0])
    data, latest = b"", dict[bytes, int]()
    for index, curves in enumerate(each):
        data += (
            unsigned(index - latest[curves]) if curves in latest else unsigned(0) + block(curves)
        )
        latest[curves] = index
    return data


def _read_powers(reader: Reader, frequency: RealArray, count: int) -> tuple[Powers | None, ...]:
    each: list[Powers | None] = []
    while reader.remaining:
        if back := reader.unsigned(maximum=len(each)):
            each.append(each[-back])
        else:
            each.append(decode_powers(data, frequency) if (data := reader.block()) else None)
    if len(each) not in (1, count):
        raise InputError("its powers do not match its ports")
    return tuple(each[index] for index in np.arange(count) % len(each))
