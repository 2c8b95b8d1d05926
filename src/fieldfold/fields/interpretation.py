"""How a reader took a part of a hand-made file."""

from typing import Literal, NamedTuple


class Interpretation(NamedTuple):
    """What a caption or a column's title was taken to mean.

    Attributes:
        number: the caption's line or the column's place, from 1.
        text: as the file has it.
        meaning: in words, for people.
    """

    kind: Literal["caption", "column"]
    number: int
    text: str
    meaning: str
