"""A table's titles: which columns are understood, by title or by the option `columns`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from fieldfold.errors import InputError
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.caption_labels import Label, split_title
from fieldfold.formats.tables.titles import (
    ANGLES,
    AZIMUTHS,
    COORDINATES,
    DIRECTION,
    POLAR_ANGLES,
    UNNAMED,
    TitleMeaning,
    in_context,
    meaning_of,
    unit_in,
)
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.numbers import parse_number
from fieldfold.parameters import option

MAX_TITLE_ROWS = 200
"""How many rows are searched for the titles."""
EVERY_COLUMN = "*"
"""In the option `columns`, this stands for the columns that have only a number or a label."""

_UNTITLED = TitleMeaning(UNNAMED, "untitled")
_DEGREE_SIGN = re.compile(r"(?<=\d) ?(?:°|deg)$")
_CORNER = re.compile(r"\s*(?:\\|/)\s*")


@dataclass(frozen=True)
class Column:
    """A column that is understood, at `index` among the table's cells.

    Attributes:
        text: the words that gave the `meaning`: the title without its `labels`, or a mapped name.
        is_mapped: whether the option `columns` gave them.
        has_unit_cells: whether the unit comes from the cells, so that each must state one.
    """

    index: int
    title: str
    meaning: TitleMeaning
    text: str = ""
    labels: tuple[Label, ...] = ()
    is_mapped: bool = False
    has_unit_cells: bool = False

    def mapping(self, name: str) -> str:
        """The option that maps this column to `name`, for a message."""
        words, labels = split_title(self.title)
        target = (words or EVERY_COLUMN) if labels else self.index + 1
        return option("columns", f"{name}={target}")

    def unknown_unit(self, *units: str) -> InputError:
        """The error for a column that may be in any of `units`."""
        choices = " or ".join(self.mapping(f"{self.meaning.name}_{unit}") for unit in units)
        return InputError(
            f"the column {quote(self.title)} states no unit, and its values do not tell; "
            f"put the unit in the title or give {choices}"
        )


@dataclass(frozen=True)
class Heading:
    """A table's understood columns, and the index and title of each of the others."""

    columns: tuple[Column, ...]
    unknown: tuple[tuple[int, str], ...] = ()

    @cached_property
    def indices(self) -> list[int]:
        """Which cells of a row are wanted."""
        return [column.index for column in self.columns]

    @cached_property
    def coordinates(self) -> list[Column]:
        """The columns of frequencies and positions."""
        return [column for column in self.columns if column.meaning.quantity in COORDINATES]


def _plain(title: str) -> str:
    return " ".join(title.lower().split())


def is_numeral(cell: str) -> bool:
    """Whether a title or cell is only a number, with either decimal mark."""
    return bool(cell) and parse_number(cell.replace(",", ".")) is not None


def ends_in_numerals(titles: Sequence[str]) -> bool:
    """Whether a row has titles of coordinates and then only numbers, as that of a matrix does."""
    words = [title for title in titles if not is_numeral(title)]
    is_ordered = list(titles[: len(words)]) == words and len(titles) > len(words) + 1
    return bool(words) and is_ordered and all(map(is_coordinate, words))


def maps_by_number(request: Request) -> bool:
    """Whether the option `columns` gives numbers, which would fit the words of any line."""
    return any(title.isdecimal() for title in request.columns.values())


def axis_labels(cells: Sequence[str], request: Request) -> list[str] | None:
    """The first row of a matrix, with each number made a label like `Phi=15`; otherwise None.

    The cell before the numbers names their axis. As `Theta\\Phi` it names the rows' axis too.
    """
    cells = [_DEGREE_SIGN.sub("", cell) for cell in cells]
    filled = [n for n, cell in enumerate(cells) if cell]
    start = len(filled)
    while start and is_numeral(cells[filled[start - 1]]):
        start -= 1
    if len(filled) - start < 2:
        return None
    first, titles = filled[start], list(cells)
    corner = filled[start - 1] if start else 0
    names = _CORNER.split(cells[corner]) if start else []
    mapped = [name for name, title in request.columns.items() if title == EVERY_COLUMN]
    if axis := next(filter(is_coordinate, mapped), None):
        titles[corner] = names[0] if names else titles[corner]
    elif len(names) in (1, 2) and all(map(is_coordinate, names)):
        # A unit that is stated once holds for both axes.
        unit = unit_in(cells[corner])
        if unit:
            names = [next(filter(is_coordinate, (f"{name} [{unit}]", name))) for name in names]
        axis, titles[: corner + 1] = names[-1], [""] * corner + [(["", *names])[-2]]
    else:
        return None
    meaning = meaning_of(axis)
    assert meaning is not None
    labels = [cell and f"{meaning.quantity}={cell} {meaning.unit}" for cell in cells[first:]]
    return titles[:first] + [label.strip() for label in labels]


def is_coordinate(title: str) -> bool:
    """Whether a title names a frequency, an angle or a length."""
    return (meaning := meaning_of(title)) is not None and meaning.quantity in COORDINATES


def stacked(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Two rows of titles as one. An upper title spans the blank cells after it, as if merged."""
    titles, spanning = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        below = below.strip("- ")
        spanning = above or (spanning if below else "")
        is_bracketed = below.startswith(("[", "(")) or split_title(below)[1]
        parts = spanning, (below if is_bracketed or not (spanning and below) else f"[{below}]")
        titles.append(" ".join(filter(None, parts)))
    return titles


def heading_of(titles: Sequence[str], request: Request) -> Heading | None:
    """The heading, if `titles` name the positions and all that was mapped."""
    pieces = [split_title(title) for title in titles]
    texts = in_context([text for text, _ in pieces])
    columns = {
        n: Column(n, titles[n], meaning, text, labels)
        for n, (text, (_, labels)) in enumerate(zip(texts, pieces, strict=True))
        if (meaning := meaning_of(text) or (_UNTITLED if labels and not text else None))
        and (meaning.part or not labels)
    }
    for name, wanted in request.columns.items():
        if wanted == EVERY_COLUMN and is_coordinate(name):
            continue
        if not (places := _places(wanted, titles, pieces)):
            return None
        _map(columns, name, [Column(n, titles[n], _UNTITLED, "", pieces[n][1]) for n in places])
    kept = _needed(_with_paired_phases([columns[n] for n in sorted(columns)]))
    if not _gives_positions(kept):
        return None
    used = {column.index for column in kept}
    return Heading(tuple(kept), tuple((n, t) for n, t in enumerate(titles) if t and n not in used))


def _places(
    wanted: str, titles: Sequence[str], pieces: Sequence[tuple[str, tuple[Label, ...]]]
) -> list[int]:
    """The columns that a title or number means: one, or several that differ in their labels."""
    key = "" if wanted == EVERY_COLUMN else _plain(wanted)
    if key and (exact := [n for n, title in enumerate(titles) if _plain(title) == key]):
        return exact * (len(exact) == 1)
    if wanted.isdecimal() and len(wanted) < 9:
        return [int(wanted) - 1] * (0 < int(wanted) <= len(titles))
    return [n for n, (text, labels) in enumerate(pieces) if labels and _plain(text) == key]


def _map(columns: dict[int, Column], name: str, targets: list[Column]) -> None:
    """Give the `targets` the meaning of `name`, with their own unit where it states none.

    A name may have labels, like `gain_dbi_phi90`.
    """
    if name.lower().startswith("ignore"):
        for target in targets:
            columns.pop(target.index, None)
        return
    words, stated = split_title(name)
    targets = [replace(target, labels=stated or target.labels) for target in targets]
    if (plain := meaning_of(words)) is None:
        raise InputError(
            f"{option('columns')} names {name!r}, which is no quantity; use names like "
            "frequency_ghz, theta_deg, phi_rad, elevation_deg, radius_m, x_mm, polarisation, part, "
            "gain_dbi, e_theta_re, e_phi_db or e_phi_phase_deg"
        )
    # A mapped column displaces one that has the same meaning by its own title.
    labels = {target.labels for target in targets}
    for index, other in list(columns.items()):
        if other.meaning.name == plain.name and other.labels in labels and not other.is_mapped:
            del columns[index]
    for target in targets:
        with_unit = f"{words} [{unit_in(split_title(target.title)[0])}]".removesuffix(" []")
        text = with_unit if meaning_of(with_unit) else words
        meaning = meaning_of(text) or plain
        columns[target.index] = replace(target, meaning=meaning, text=text, is_mapped=True)


def _with_paired_phases(columns: list[Column]) -> list[Column]:
    """Where a bare `Phase` follows every level, each belongs to the column before it."""
    levels = [c for c in columns if c.meaning.part in ("db", "mag", "level", "complex")]
    phases = {c.index: c for c in columns if c.meaning.name == f"{UNNAMED}_phase"}
    if {level.index + 1 for level in levels} != set(phases):
        levels = [level for level in levels if level.meaning.quantity not in (UNNAMED, "e_total")]
        if {level.index + 1 for level in levels} != set(phases):
            return columns
    for level in levels:
        phase = phases[level.index + 1]
        meaning = replace(phase.meaning, quantity=level.meaning.quantity)
        phases[phase.index] = replace(phase, meaning=meaning, labels=phase.labels or level.labels)
    return [phases.get(column.index, column) for column in columns]


def _needed(columns: list[Column]) -> list[Column]:
    """Without the columns that others make needless, whose cells may then hold anything."""
    given = {column.meaning.quantity for column in columns}
    is_named = any(
        c.meaning.part not in ("", DIRECTION) and c.meaning.quantity != UNNAMED for c in columns
    )
    needless = {"polarisation"} if is_named else set()
    needless |= {other for angle, other in (POLAR_ANGLES, AZIMUTHS) if angle in given}
    if given & set(POLAR_ANGLES) and given & set(AZIMUTHS):
        needless |= {"x", "y", "z"}
    elif {"x", "y"} <= given:
        needless |= {*ANGLES, "radius"}

    def is_needed(column: Column) -> bool:
        meaning = column.meaning
        # Beside named components, only a gain that has no polarisation says something: the total.
        is_stray = is_named and meaning.quantity == UNNAMED and meaning.region != "far"
        is_contradicted = any(label.quantity in given for label in column.labels)
        return not (meaning.quantity in needless or is_stray or is_contradicted)

    return list(filter(is_needed, columns))


def _gives_positions(columns: list[Column]) -> bool:
    given = {column.meaning.quantity for column in columns}
    if (given & set(POLAR_ANGLES) and given & set(AZIMUTHS)) or {"x", "y"} <= given:
        return True
    # A caption or a label may give the other coordinate, or both if the rows are frequencies.
    labelled = given | {label.quantity for column in columns for label in column.labels}
    has_values = any(column.meaning.part for column in columns)
    return has_values and bool(given & set(COORDINATES) and labelled & {*ANGLES, "x", "y"})


def no_heading(request: Request, likeliest: Sequence[str]) -> InputError:
    """The error for a table without a usable row of titles; `likeliest` may be that row."""
    seen = f" (the likeliest row has {', '.join(map(quote, likeliest[:12]))})" if likeliest else ""
    if request.columns:
        wanted = ", ".join(map(repr, request.columns.values()))
        return InputError(
            f"no row holds each of {wanted} once, along with the angles or x and y{seen}; "
            f"correct {option('columns')}"
        )
    if ends_in_numerals(likeliest):
        axis = "phi_deg" if is_numeral(likeliest[1]) else "frequency_mhz"
        return InputError(
            f"nothing says what the numbers among its titles are{seen}; write a matrix's corner "
            f"like Theta\\Phi, or give the columns' axis, like "
            f"{option('columns', f'{axis}={EVERY_COLUMN}')}"
        )
    return InputError(
        f"no row of titles names theta and phi, or x and y{seen}; if it is a table, map its "
        f"columns by title or number, like {option('columns', 'theta_deg=TITLE')}; otherwise give "
        f"{option('format')}"
    )
