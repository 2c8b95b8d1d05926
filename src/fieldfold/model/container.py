"""The framing that every `.fold` file has: magic, format version, sections and checksum.

See docs/reference/fold-format.md. A new kind of model is a member of `ModelKind` and a line in
`fieldfold.model.loading`. It lays out its own sections, with the help of `sections`.
"""

import enum
import zlib
from collections.abc import Callable
from typing import TypeVar

from fieldfold.errors import InputError
from fieldfold.model.wire import Reader, block, unsigned

Sections = dict[str, Reader]
Decoded = TypeVar("Decoded")


class ModelKind(enum.IntEnum):
    """What a file describes. The value is the number in section K, which one port leaves out."""

    ONE_PORT = 0
    ARRAY = 1
    SCATTER = 2
    LEVEL = 3

    @property
    def format_version(self) -> int:
        """The first format version that has this kind, which is the one written."""
        return 1 if self is ModelKind.ONE_PORT else 2

    @property
    def description(self) -> str:
        """What to call such a model in a message."""
        return self.name.lower().replace("_", " ") + " model"


MAGIC = b"\x89FOLD"
FORMAT_VERSION = max(kind.format_version for kind in ModelKind)


def pack(kind: ModelKind, sections: dict[str, bytes], *, version: int = 1) -> bytes:
    """The file of a model. Sections are named by one letter, and empty ones are left out.

    `version` is the first format version that has all the sections, if the kind's own is older.
    """
    body = join_sections({"K": unsigned(kind) if kind else b""} | sections)
    whole = MAGIC + bytes([max(kind.format_version, version)]) + block(body)
    return whole + zlib.crc32(whole).to_bytes(4, "little")


def unpack(
    data: bytes, kind: ModelKind, capitals: str, read: Callable[[Sections], Decoded]
) -> Decoded:
    """What `read` makes of the sections of a file.

    Args:
        data: the contents of the file.
        kind: the kind of model that it must hold.
        capitals: the upper-case sections that `read` knows. Any other one is refused.
        read: raises `InputError` for sections that are malformed.
    """
    if (found := kind_of(data)) is not kind:
        raise InputError(
            f"its kind is {found.description}, not {kind.description}; open it with fieldfold.load"
        )
    try:
        return read(split_sections(_checked_body(data), "K" + capitals))
    except InputError as error:
        raise InputError(f"the file is malformed: {error}") from None


def kind_of(data: bytes) -> ModelKind:
    """The kind of model in the contents of a file, which must be whole."""
    body = Reader(_checked_body(data))
    try:
        is_stated = data[len(MAGIC)] > 1 and body.take(1) == b"K"
        number = Reader(body.block()).unsigned() if is_stated else 0
    except InputError as error:
        raise InputError(f"the file is malformed: {error}") from None
    if number not in list(ModelKind):
        raise InputError(
            "it holds a kind of model that this release does not know; upgrade to a newer fieldfold"
        )
    return ModelKind(number)


def join_sections(sections: dict[str, bytes]) -> bytes:
    """Each section that is not empty, as its letter and a block."""
    return b"".join(tag.encode() + block(section) for tag, section in sections.items() if section)


def split_sections(body: bytes, capitals: str) -> Sections:
    """The inverse of `join_sections`. Upper-case sections other than `capitals` are refused."""
    reader, sections = Reader(body), Sections()
    while reader.remaining:
        tag = chr(reader.take(1)[0])
        if tag in sections or not (tag in capitals or "a" <= tag <= "z"):
            raise InputError(f"section {tag!r} is unknown or repeated")
        sections[tag] = Reader(reader.block())
    return sections


def _checked_body(data: bytes) -> bytes:
    if not data or not MAGIC.startswith(data[: len(MAGIC)]):
        raise InputError("this is not a .fold file, or its first bytes are damaged")
    is_intact = zlib.crc32(data[:-4]).to_bytes(4, "little") == data[-4:]
    version = data[len(MAGIC)] if len(data) > len(MAGIC) else FORMAT_VERSION
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade to a newer fieldfold"
            + ("" if is_intact else " (its checksum fails too, so it may be damaged instead)")
        )
    remedy = "restore it from a copy, or compress the data again"
    reader = Reader(data[len(MAGIC) + 1 : -4])
    try:
        body = reader.block()
    except InputError:
        raise InputError(
            f"the file is truncated or damaged at {len(data):,} bytes; {remedy}"
        ) from None
    if not is_intact or reader.remaining or version < 1:
        raise InputError(f"the file is damaged: its checksum does not match; {remedy}")
    return body
