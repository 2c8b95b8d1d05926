"""The matrices and strings in a MATLAB 5 file.

SciPy's reader indexes its tables with unchecked bytes of the file, so a damaged file can end the
process. This one takes only the plain arrays that a field needs, and checks every size.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldfold.errors import InputError
from fieldfold.formats.hdf5 import matlab73
from fieldfold.formats.limits import check_unpacked
from fieldfold.formats.source import Source, library_errors

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    16: "u1", 17: "u2", 18: "u4",
}  # fmt: skip
_CELL, _CHARACTERS, _NUMBERS, _COMPLEX_FLAG = 1, 4, range(6, 16), 0x800
_UTF8 = 16
_MAX_CHARACTERS = 1 << 20
"""Names are far shorter, so a longer text is passed over."""


def variables(source: Source) -> dict[str, NDArray[Any] | str | None]:
    """Every variable by name; None for one that is neither numbers nor text."""
    if source.head(_HEADER_BYTES).startswith(b"MATLAB 7.3"):
        return matlab73.variables(source)
    content = memoryview(source.head(source.size))
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(bytes(content[124:_HEADER_BYTES]))
    if order is None:
        raise InputError(
            "it is neither a MATLAB 5 nor a 7.3 file; save it again with save(..., '-v7')"
        )
    found, unpacked = {}, 0
    with library_errors("MATLAB file"):
        for kind, body in _elements(content[_HEADER_BYTES:], order):
            if kind == _COMPRESSED:
                inflater, inflated, rest = zlib.decompressobj(), bytearray(), bytes(body)
                while not inflater.eof:
                    if not (piece := inflater.decompress(rest, 1 << 24)):
                        raise ValueError("a variable is cut short")
                    rest, unpacked = inflater.unconsumed_tail, unpacked + len(piece)
                    check_unpacked(unpacked, source.size)
                    inflated += piece
                kind, body = next(_elements(memoryview(inflated), order))
            if kind == _MATRIX:
                name, value = _matrix(body, order)
                found[name] = value
    return found


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, position)
        if kind >> 16:  # up to four bytes share the tag's eight
            kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            start = position + 8
            position = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > len(content):
            raise ValueError("a variable claims more bytes than there are")
        yield kind, content[start : start + size]


def _matrix(
    body: memoryview, order: str, *, is_in_cell: bool = False
) -> tuple[str, NDArray[Any] | str | None]:
    elements = _elements(body, order)
    (flags,) = struct.unpack_from(f"{order}I", next(elements)[1])
    if flags & 0xFF not in ((_CHARACTERS,) if is_in_cell else (_CELL, _CHARACTERS, *_NUMBERS)):
        return "(a structure)", None
    shape = np.frombuffer(next(elements)[1], f"{order}i4").tolist()
    name = bytes(next(elements)[1]).decode("ascii", "replace")
    if flags & 0xFF == _CELL:
        texts = [len(each) and _matrix(each, order, is_in_cell=True)[1] for _, each in elements]
        is_names = all(isinstance(each, str) and len(each) < 1000 for each in texts)
        return name, np.array(texts, str) if is_names else None
    kind, raw = next(elements)
    values = np.frombuffer(raw, order + _TYPES[kind])
    if flags & 0xFF == _CHARACTERS:
        return name, None if len(values) > _MAX_CHARACTERS else _text(values, kind, shape[0])
    if math.prod(shape) != len(values):
        raise ValueError(f"{name} claims the shape {shape} for {len(values)} numbers")
    values = values.astype(complex if flags & _COMPLEX_FLAG else float)
    if flags & _COMPLEX_FLAG:
        kind, raw = next(elements)
        values.imag = np.frombuffer(raw, order + _TYPES[kind]).reshape(values.shape)
    return name, values.reshape(shape, order="F")


def _text(codes: NDArray[Any], kind: int, rows: int) -> NDArray[Any] | str:
    """One string, or the rows of a matrix of characters without their padding."""
    text = codes.tobytes().decode() if kind == _UTF8 else "".join(map(chr, codes.tolist()))
    if not 1 < rows <= len(text):
        return text
    return np.array([text[row::rows].rstrip() for row in range(rows)])
