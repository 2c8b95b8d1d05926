"""The one place that decodes text: from bytes in any common encoding to lines."""

import codecs
from collections.abc import Iterator

from fieldfold.errors import InputError
from fieldfold.formats.limits import MAX_LINE_CHARACTERS
from fieldfold.formats.source import Source
from fieldfold.formats.text.last_number import ROWS_COMPARED, refuse_cut_number

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {
    "\ufeff": "",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{MINUS SIGN}": "-",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
}


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Bytes that are not UTF-8 are read as Windows-1252. Numbers are ASCII in every code page, so a
# wrong guess can only make a title unknown.
codecs.register_error("fieldfold-code-page", _as_code_page)


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for offset, name in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) / 3:
            return name
    return "utf-8"


def line_batches(source: Source, block_bytes: int = 1 << 14) -> Iterator[list[str]]:
    """The lines of about `block_bytes` at a time, without their ends."""
    decoder = codecs.getincrementaldecoder(_encoding(source.head(256)))("fieldfold-code-page")
    rest, lines = "", [""]
    # Reading as much again as is left over keeps a very long line from being scanned often.
    while block := source.stream.read(max(block_bytes, len(rest))):
        text = rest + decoder.decode(block)
        if not text.isascii():
            for lookalike, plain in _LOOKALIKES.items():
                text = text.replace(lookalike, plain)
        # Carriage returns at the end of a block may belong to a line feed in the next.
        held = text[-2:][len(text[-2:].rstrip("\r")) :]
        if "\r" in text:
            text = text.removesuffix(held).replace("\r\r\n", "\n").replace("\r\n", "\n")
            text = text.replace("\r", "\n")
        *whole, rest = text.split("\n")
        rest += held
        if len(rest) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"it has a line of over {MAX_LINE_CHARACTERS:,} characters; is it a text file?"
            )
        if whole:
            lines = (lines + whole[-ROWS_COMPARED:])[-ROWS_COMPARED:]
            yield whole
    if last := rest.rstrip("\x1a\r"):
        if not rest.endswith("\r"):
            refuse_cut_number(last, lines)
        yield [last]
