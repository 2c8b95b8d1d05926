"""The blocks of a FEKO file, gathered into a part for each request and surface."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.samples import Frame
from fieldfold.formats.blocks import Blocks
from fieldfold.formats.limits import MAX_DATA_SETS, MAX_WAVES
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import as_complex
from fieldfold.formats.vendors.feko.block_header import COMMENT, BlockHeader, read_header
from fieldfold.formats.vendors.feko.gain_columns import BlockPowers, commented_powers
from fieldfold.formats.vendors.refusals import UPRIGHT_PLANE, is_upright

_TANGENTIAL = ("re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")


class Columns(Enum):
    """The titles of two coordinates and two complex components, in the order of a `Pattern`."""

    PLANE = ("y", "x", "re(ex)", "im(ex)", "re(ey)", "im(ey)")
    SPHERE = ("theta", "phi", *_TANGENTIAL)
    UV = ("v", "u", *_TANGENTIAL)


@dataclass
class Part:
    """One request's field on one surface.

    Attributes:
        header: that of its first block.
        columns: None if it cannot be read, for the reason in `refusal`.
        level: the radius or z; None in the far field.
        watts: the powers that each block states, by name.
    """

    header: BlockHeader
    columns: Columns | None
    level: float | None
    refusal: str = ""
    blocks: Blocks = field(default_factory=Blocks)
    watts: list[dict[str, float]] = field(default_factory=list)

    @property
    def name(self) -> str:
        """Its name in a list of choices."""
        where = "far field" if self.columns else "not readable"
        if self.level is not None:
            where = f"{'z' if self.columns is Columns.PLANE else 'radius'} {self.level:g} m"
        return f"{self.header.name} ({where})" if self.header.name else where


_Parts = dict[tuple[str, Frame, Columns | None, float | None], list[Part]]
"""By name, frame, columns and level. Unnamed requests may agree in all of these."""


def read_parts(text: Text) -> list[Part]:
    """All parts of a file, in the order of their first blocks."""
    parts: _Parts = {}
    found: list[Part] = []
    comments: list[str] = []
    while (header := read_header(text, comments)) is not None:
        _read_block(text, header, parts, found)
    if not found:
        raise text.error("the file ends before any block of field values; export it again")
    if len(found) == 1:
        exact = dict(pair for comment in comments for pair in commented_powers(comment).items())
        pairs = zip(found[0].blocks.frequency, found[0].watts, strict=True)
        found[0].watts = [exact.get(frequency, watts) for frequency, watts in pairs]
    return found


def _read_block(text: Text, header: BlockHeader, parts: _Parts, found: list[Part]) -> None:
    titles = header.titles
    columns, refusal = _columns_of(header)
    batches = text.rows(math.prod(header.counts.values()), len(titles), comment=COMMENT)
    if columns is None:
        for _ in batches:
            pass
        if (key := (header.name, header.frame, None, None)) not in parts:
            parts[key] = [Part(header, None, None, refusal)]
            found += parts[key]
        return
    places = [titles.index(title) for title in columns.value]
    level_titles = ("z",) if columns is Columns.PLANE else ("radius", "r")
    level_place = next((titles.index(title) for title in level_titles if title in titles), None)
    opened: dict[float | None, Part] = {}
    powers = BlockPowers(header.keys, titles)
    for batch in batches:
        powers.add(batch)
        for level, rows in _by_level(text, batch, level_place):
            if level not in opened:
                # An unnamed request that meets a frequency again is another request.
                alike = parts.setdefault((header.name, header.frame, columns, level), [])
                free = (part for part in alike if header.frequency not in part.blocks.frequency)
                if (part := next(free, None)) is None:
                    alike.append(part := Part(header, columns, level))
                    found.append(part)
                # A monostatic export has a block for each direction.
                most = MAX_WAVES if "incident wave direction" in header.keys else MAX_DATA_SETS
                if len(found) > most:
                    raise text.error(f"it holds over {most:,} data sets; export fewer")
                opened[level] = part
            opened[level].blocks.add(rows[:, places[:2]], as_complex(rows.take(places[2:], 1)))
    for part in opened.values():
        part.blocks.close(header.frequency)
        part.watts.append(powers.watts())


def _columns_of(header: BlockHeader) -> tuple[Columns | None, str]:
    """The columns to read, or the reason why there are none."""
    titles = set(header.titles)
    if titles >= {*Columns.PLANE.value, "z"}:
        counts = [header.counts.get(x) or header.counts.get(u, 1) for x, u in ("xu", "yv", "zn")]
        return (None, UPRIGHT_PLANE) if is_upright(*counts) else (Columns.PLANE, "")
    for columns in (Columns.SPHERE, Columns.UV):
        if titles >= set(columns.value):
            return columns, ""
    return None, (
        f"its columns ({', '.join(header.titles[:12])}) are not an electric field in spherical or "
        "Cartesian coordinates; export that instead"
    )


def _by_level(
    text: Text, rows: RealArray, column: int | None
) -> Iterator[tuple[float | None, RealArray]]:
    if column is None:
        yield None, rows
        return
    if not np.isfinite(levels := rows[:, column]).all():
        raise text.error("a position at or above this line is not a finite number; correct it")
    for level in np.unique(levels):
        yield float(level), rows[levels == level]
