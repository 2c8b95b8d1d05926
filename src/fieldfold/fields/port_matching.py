"""Which port of one source is which of another, when the two write their names differently."""

import re
from collections.abc import Sequence

from fieldfold.errors import InputWarning, warn
from fieldfold.fields.ports.array_samples import list_ports


def plain_name(name: str) -> str:
    """In lower case, and without the number of the mode, which HFSS adds only in some files."""
    return name.removesuffix(":1").lower()


def matched_places(ports: Sequence[str], others: Sequence[str], subject: str) -> list[int] | None:
    """For each of `ports`, its place among `others`; None if the names do not tell.

    Ports that are named after their files, like element_N and element_S, match N and S. Such a
    match draws a warning about `subject` if it changes the order.
    """
    plain = [list(map(plain_name, each)) for each in (ports, others)]
    if places := _places(*plain):
        return places
    places = _places(*map(_distinct_parts, plain))
    if places and places != sorted(places):
        pairs = [f"{name} is {others[place]}" for name, place in zip(ports, places, strict=True)]
        warn(
            InputWarning,
            f"{subject} were matched by the part in which their names differ, and not by their "
            f"order: {list_ports(pairs)}",
        )
    return places


def _places(wanted: list[str], held: list[str]) -> list[int] | None:
    is_one_to_one = sorted(wanted) == sorted(held) and len(set(held)) == len(held)
    return [held.index(name) for name in wanted] if is_one_to_one else None


def _distinct_parts(names: list[str]) -> list[str]:
    """The names without leading zeros, and without the start and the end that they all share.

    All punctuation is made alike, since a file's name cannot hold some of it.
    """
    names = [re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[^\w+-]", "_", name)) for name in names]
    for _ in ("start", "end"):
        is_alike = [len(set(letters)) == 1 for letters in zip(*names, strict=False)]
        shared = [*is_alike, False].index(False)
        names = [name[shared:][::-1] for name in names]
    return names
