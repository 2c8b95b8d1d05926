"""The model's file, .fold, whose bytes `fieldfold.model.container` lays out."""

from typing import TYPE_CHECKING, BinaryIO

from fieldfold.errors import InputError
from fieldfold.formats.interface import MODEL, Format, Request
from fieldfold.formats.source import Source
from fieldfold.parameters import option

if TYPE_CHECKING:
    from fieldfold.model.loading import Model


def read(source: Source, request: Request) -> "Model":
    """Read a model. It is imported only here, since that loads Numba."""
    from fieldfold.model.loading import model_from_bytes

    if request.conjugate or request.frequency is not None or request.radius is not None:
        raise InputError(
            "it is a model, which knows its band and conventions; leave out "
            f"{option('frequency')}, {option('radius')} and {option('conjugate')}"
        )
    return model_from_bytes(source.head(source.size))


def write(model: "Model", stream: BinaryIO) -> None:
    """Write a model."""
    stream.write(model.to_bytes())


FORMAT = Format(
    "fold",
    read,
    lambda source: source.head(5) == b"\x89FOLD",
    write,
    (MODEL,),
    ("frame",),
    is_binary=True,
)
