"""A table's row of titles: which columns are understood, by title or by the option `columns`."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldfold.errors import InputError
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.titles import TitleMeaning, meaning_of, unit_in
from fieldfold.formats.text.cursor import quote
from fieldfold.parameters import option

MAX_TITLE_ROWS = 200
"""How many rows are searched for the titles."""


@dataclass(frozen=True)
class Column:
    """A column that is understood, at `index` among the table's cells."""

    index: int
    title: str
    meaning: TitleMeaning

    def mapping(self, unit: str = "") -> str:
        """The option that maps this column by its number, for a message."""
        return option("columns", f"{self.meaning.name}{unit and '_'}{unit}={self.index + 1}")

    def unknown_unit(self, *units: str) -> InputError:
        """The error for a column that may be in any of `units`."""
        return InputError(
            f"the column {quote(self.title)} states no unit, and its values do not tell; "
            f"put the unit in the title or give {' or '.join(map(self.mapping, units))}"
        )


@dataclass(frozen=True)
class Heading:
    """A table's understood columns, the titles of the others, and the text above them."""

    columns: list[Column]
    unknown: list[str]
    above: Sequence[str]

    @property
    def indices(self) -> list[int]:
        """Which cells of a row are wanted."""
        return [column.index for column in self.columns]


def _plain(title: str) -> str:
    return " ".join(title.lower().split())


def heading_of(cells: Sequence[str], request: Request, above: Sequence[str]) -> Heading | None:
    """The heading, if `cells` are titles that name two coordinates and all that was mapped."""
    meanings = [meaning_of(cell) for cell in cells]
    for name, title in request.columns.items():
        matches = [n for n, cell in enumerate(cells) if _plain(cell) == _plain(title)]
        if not matches and title.isdecimal() and len(title) < 9 and 0 < int(title) <= len(cells):
            matches = [int(title) - 1]
        if len(matches) != 1:
            return None
        meaning = None if name.lower().startswith("ignore") else _mapped(name, cells[matches[0]])
        # A mapped column displaces one that has the same meaning by its own title.
        meanings = [None if m and meaning and m.name == meaning.name else m for m in meanings]
        meanings[matches[0]] = meaning
    quantities = {meaning.quantity for meaning in meanings if meaning}
    if not (quantities >= {"theta", "phi"} or quantities >= {"x", "y"}):
        return None
    columns = [Column(n, cells[n], meaning) for n, meaning in enumerate(meanings) if meaning]
    unknown = [cell for cell, meaning in zip(cells, meanings, strict=True) if cell and not meaning]
    return Heading(columns, unknown, above)


def _mapped(name: str, title: str) -> TitleMeaning:
    """The meaning of `name`, with the unit of the column's own title where it states none."""
    if (meaning := meaning_of(name)) is None:
        raise InputError(
            f"{option('columns')} names {name!r}, which is no quantity; use names like "
            "frequency_ghz, theta_deg, phi_rad, radius_m, x_mm, e_theta_re, e_phi_db or "
            "e_phi_phase_deg"
        )
    return meaning_of(f"{name} [{unit_in(title)}]") or meaning


def no_heading(request: Request, likeliest: Sequence[str]) -> InputError:
    """The error for a table without a usable row of titles; `likeliest` may be that row."""
    seen = f" (the likeliest row has {', '.join(map(quote, likeliest[:12]))})" if likeliest else ""
    if request.columns:
        wanted = ", ".join(map(repr, request.columns.values()))
        return InputError(
            f"no row holds each of {wanted} once, along with theta and phi or x and y{seen}; "
            f"correct {option('columns')}"
        )
    return InputError(
        f"no row of titles names theta and phi, or x and y{seen}; if it is a table, map its "
        f"columns by title or number, like {option('columns', 'theta_deg=TITLE')}; otherwise give "
        f"{option('format')}"
    )
