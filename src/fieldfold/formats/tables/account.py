"""How each column and caption of a table was taken, for `info`."""

from dataclasses import dataclass, field

from fieldfold.fields.interpretation import Interpretation
from fieldfold.formats.tables.heading import Column
from fieldfold.formats.tables.row_groups import Table
from fieldfold.formats.text.cursor import quote

_MAX_NAMED = 12
"""More titles than this would bury the rest of a message."""
_NOT_USED = "not used"


@dataclass
class Account:
    """What the stages of reading made of a table.

    Attributes:
        captioned: the quantities that were taken from captions.
        overruled: for a quantity whose captions an option replaced, the name of that option.
    """

    table: Table
    captioned: set[str] = field(default_factory=set)
    overruled: dict[str, str] = field(default_factory=dict)
    _uses: dict[tuple[int, str], dict[str, None]] = field(default_factory=dict)

    def use(self, column: Column, meaning: str) -> None:
        """Record that `column` was taken as this. A column may serve several polarisations."""
        words = ", at ".join(
            [meaning, " and ".join(map(str, column.labels))][: 1 + any(column.labels)]
        )
        self._uses.setdefault((column.index, column.title), {})[words] = None

    def _titles(self) -> list[tuple[int, str]]:
        headings = [section.heading for section in self.table.sections]
        known = {(column.index, column.title) for each in headings for column in each.columns}
        return sorted(known.union(*(each.unknown for each in headings)))

    def unknown_titles(self) -> str:
        """The titles that no stage can use, for a message; empty if there are none."""
        titles = {title: 0 for each in self.table.sections for _, title in each.heading.unknown}
        return ", ".join(map(quote, list(titles)[:_MAX_NAMED]))

    def not_understood(self) -> str:
        """The same, as the end of a message."""
        return f" (titles not used: {titles})" if (titles := self.unknown_titles()) else ""

    def interpretations(self) -> tuple[Interpretation, ...]:
        """Every caption, and then every column."""
        found = []
        for caption in self.table.captions:
            used = [str(label) for label in caption.labels if label.quantity in self.captioned]
            flags = [self.overruled.get(label.quantity) for label in caption.labels]
            reason = "".join(f", since {flag} is given" for flag in flags if flag)
            meaning = ", ".join(used) or _NOT_USED + reason
            found.append(Interpretation("caption", caption.number, caption.text, meaning))
        for index, title in self._titles():
            meaning = "; ".join(self._uses.get((index, title), [_NOT_USED]))
            found.append(Interpretation("column", index + 1, title, meaning))
        return tuple(found)
