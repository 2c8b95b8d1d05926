"""Each row's frequency and position, from columns, labels or captions, in one set of units."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import FREQUENCY_AGREEMENT
from fieldfold.fields.units import LENGTH_UNITS, format_band
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.account import Account
from fieldfold.formats.tables.caption_labels import MIN_BARE_HERTZ, Label, unit_name
from fieldfold.formats.tables.heading import Column
from fieldfold.formats.tables.row_groups import Section
from fieldfold.formats.tables.titles import ANGLES, LENGTHS
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.free_text import in_hertz
from fieldfold.parameters import option

Places = dict[str, RealArray]
"""By the name of each coordinate, a value for every row, or one with no axes for all of them."""

ROUNDED_TURN = 6.3
"""2 pi, rounded up. An angle above this cannot be in radians."""
CHUNK = 1 << 16
"""Rows are worked on this many at a time, so that temporary arrays stay small."""

_NAMES = {"elevation": "theta", "azimuth": "phi"}
_ON_SPHERE, _ON_PLANE = ("frequency", "theta", "phi", "radius"), ("frequency", "x", "y", "z")


def chunks(count: int) -> Iterator[slice]:
    """Slices that cover `count` rows."""
    return (slice(start, start + CHUNK) for start in range(0, count, CHUNK))


def distinct_values(arrays: Iterable[RealArray]) -> RealArray:
    """The ascending values that occur in any of `arrays`, without a copy of a whole one."""
    flat = [array.reshape(-1) for array in {id(array): array for array in arrays}.values()]
    return np.unique(np.concatenate([np.unique(a[rows]) for a in flat for rows in chunks(len(a))]))


def largest(values: RealArray) -> float:
    """The largest magnitude besides NaN; 0 if there is none."""
    return max(np.fmax.reduce(values, initial=0.0), -np.fmin.reduce(values, initial=0.0))


class Coordinates:
    """Turns a table's coordinates into hertz, metres and one unit of angle.

    Attributes:
        turn: a full circle in that unit.
        elevation: the column or label that gave an elevation, if any did.
    """

    def __init__(
        self, columns: list[tuple[Column, RealArray]], request: Request, account: Account
    ) -> None:
        self._request, self._account = request, account
        sections = account.table.sections
        titled = [label for s in sections for c in s.heading.columns for label in c.labels]
        given = {c.meaning.quantity for c, _ in columns} | {label.quantity for label in titled}
        self.is_on_sphere = bool(given & set(ANGLES)) and not {"x", "y"} <= given
        self._wanted = _ON_SPHERE if self.is_on_sphere else _ON_PLANE
        self._is_far = any(c.meaning.region == "far" for s in sections for c in s.heading.columns)
        angles = [(c, values) for c, values in columns if c.meaning.quantity in ANGLES]
        # Angles without a unit share one, so any that exceeds a turn in radians tells.
        bare = [largest(values) for column, values in angles if not column.meaning.unit]
        bare += [abs(float(x.value)) for x in titled if x.quantity in ANGLES and not x.unit]
        self._are_bare_degrees = max(bare, default=0) > ROUNDED_TURN
        self.turn = math.tau if angles and angles[0][0].meaning.unit == "rad" else 360.0
        self.elevation: Column | Label | None = None
        self._relabelled = self._frequencies_from_option(sections, given)

    def of_section(self, section: Section, columns: list[tuple[Column, RealArray]]) -> Places:
        """The places that a section's `columns` give, which are overwritten, and its captions."""
        places: Places = {}
        for column, values in columns:
            name = _NAMES.get(column.meaning.quantity, column.meaning.quantity)
            if rivals := [c for c, _ in columns if c.meaning.name == column.meaning.name][1:]:
                raise repeated_columns([column, *rivals])
            is_optional = name in ("frequency", "radius", "z")
            if name == "radius" and np.isnan(values).all():
                places[name] = np.array(math.nan)
            elif name in self._wanted and not (is_optional and np.isnan(values).all()):
                places[name] = self._of_column(column, values)
        titled = [
            {_NAMES.get(label.quantity, label.quantity) for label in column.labels}
            for column in section.heading.columns
            if column.meaning.part
        ]
        for name in self._wanted:
            if name not in places and not (titled and all(name in each for each in titled)):
                places |= self._of_captions(section, name)
        return places

    def of_labels(self, labels: Iterable[Label]) -> Places:
        """The places that the labels in a title give."""
        named = {_NAMES.get(label.quantity, label.quantity): label for label in labels}
        return {n: np.array(self._of_label(x)) for n, x in named.items() if n in self._wanted}

    def _frequencies_from_option(
        self, sections: list[Section], given: set[str]
    ) -> dict[float, float]:
        """The option `frequency` beats the captions, if it gives one for each."""
        asked = self._request.frequency
        labels = [x for c in self._account.table.captions for x in c.labels]
        used = {block.get("frequency") for s in sections for _, block in s.blocks}
        in_order = [x for x in labels if x.quantity == "frequency" and x in used]
        stated = list(dict.fromkeys(in_hertz(x.value, x.unit or "hz") for x in in_order))
        if asked is None or "frequency" in given or len(asked) != len(stated):
            return {}
        if np.isnan(asked).any() or np.allclose(
            np.sort(asked), sorted(stated), FREQUENCY_AGREEMENT, 0
        ):
            return {}
        self._account.overruled["frequency"] = option("frequency")
        self._request.warn(
            f"its caption states {format_band(np.array(stated))}, but {option('frequency')} "
            f"gives {format_band(asked)}, which is used"
        )
        return dict(zip(stated, asked.tolist(), strict=True))

    def _of_captions(self, section: Section, name: str) -> Places:
        spellings = [name, *(other for other, plain in _NAMES.items() if plain == name)]
        labels = [
            next((block[each] for each in spellings if each in block), None)
            for _, block in section.blocks
        ]
        stated = {label for label in labels if label}
        is_unitless = any(not label.unit for label in stated) and not self._request.length_unit
        if not stated or (name in ("radius", "z") and is_unitless):
            return {}
        if name == "radius" and (self._is_far or self._is_radius_overruled(stated)):
            return {}
        if None in labels:
            raise InputError(
                f"only some of its blocks have a caption that gives the {name}; put one above each"
            )
        value_of = {label: self._of_label(label) for label in stated}
        if name == "frequency" and self._relabelled:
            value_of = {label: self._relabelled[hertz] for label, hertz in value_of.items()}
        else:
            self._account.captioned.update(label.quantity for label in stated)
        return {name: section.by_row([value_of[label] for label in labels if label])}

    def _is_radius_overruled(self, stated: set[Label]) -> bool:
        request = self._request
        radii = [self._of_label(label) for label in stated]
        if request.radius is None or len(radii) > 1 or request.asks_for_radius(radii[0]):
            return False
        self._account.overruled["radius"] = option("radius")
        request.warn(
            f"its caption states a radius of {radii[0]:g} m, but {option('radius')} is used"
        )
        return True

    def _of_label(self, label: Label) -> float:
        value, unit = float(label.value), label.unit
        if label.quantity == "frequency":
            if not value > 0 or (not unit and value < MIN_BARE_HERTZ):
                raise InputError(f"the {label} needs a unit and a value above zero, like 2.4 GHz")
            return in_hertz(value, unit or "hz")
        if label.quantity in LENGTHS:
            return value * float(LENGTH_UNITS[self._length_unit(f"the label {label}", unit)])
        if not unit:
            # Nobody labels a cut with a whole number of radians.
            is_degrees = self._are_bare_degrees or value.is_integer() or abs(value) > ROUNDED_TURN
            unit = "deg" if is_degrees or self.turn == 360 else "rad"
        return float(self._as_angle(np.array(value), unit, label))

    def _of_column(self, column: Column, values: RealArray) -> RealArray:
        quantity, unit = column.meaning.quantity, column.meaning.unit
        if quantity == "frequency":
            self._fill_merged_cells(column, values)
            unit = self._frequency_unit(column, values)
            stated = distinct_values([values])
            hertz = np.array([in_hertz(each, unit) for each in stated.tolist()])
            for rows in chunks(len(values)):
                values[rows] = hertz[np.searchsorted(stated, values[rows])]
        elif quantity in LENGTHS:
            unit = self._length_unit(f"the column {quote(column.title)}", unit)
            values *= float(LENGTH_UNITS[unit])
        else:
            if not (unit or self._are_bare_degrees or not largest(values)):
                raise column.unknown_unit("deg", "rad")
            self._as_angle(values, unit := unit or "deg", column)
        reason = "" if column.meaning.unit or quantity in LENGTHS else ", by the size of its values"
        meaning = f"{quantity} in {unit_name(unit)}{reason}"
        renamed = {"elevation": "; theta is 90 deg less this", "azimuth": ", which is phi"}
        self._account.use(column, meaning + renamed.get(quantity, ""))
        return values

    def _fill_merged_cells(self, column: Column, values: RealArray) -> None:
        """Merged cells are saved as a value in the first row of each block, and empty cells."""
        if not np.isnan(values[1:2]).any():
            return
        starts = np.flatnonzero(~np.isnan(values))
        if 0 < 2 * len(starts) <= len(values) and starts[0] == 0:
            values[:] = np.repeat(values[starts], np.diff([*starts, len(values)]))
            self._request.note(f"each empty cell of {quote(column.title)} has the value above it")

    def _frequency_unit(self, column: Column, values: RealArray) -> str:
        if not 0 < values.min() <= values.max() < math.inf:
            raise InputError(
                f"a cell of {quote(column.title)} is empty or not above zero; correct it"
            )
        if column.meaning.unit:
            return column.meaning.unit
        if values.min() < MIN_BARE_HERTZ:
            raise column.unknown_unit("hz", "mhz", "ghz")
        self._request.note(
            f"the column {quote(column.title)} states no unit, and Hz was assumed; otherwise give "
            f"its unit, like {column.mapping('frequency_khz')}"
        )
        return "hz"

    def _length_unit(self, subject: str, unit: str) -> str:
        given = self._request.length_unit
        if given and unit not in ("", given):
            raise InputError(f"{subject} contradicts {option('length_unit', given)}")
        if not (unit := unit or given or ""):
            raise InputError(
                f"{subject} states no unit; put it in the title or give the unit, like "
                f"{option('length_unit', 'mm')}"
            )
        return unit

    def _as_angle(self, values: RealArray, unit: str, source: Column | Label) -> RealArray:
        """Turn `values` in place into theta or phi, in the unit of `turn`."""
        values *= self.turn / (360.0 if unit == "deg" else math.tau)
        if (source.meaning if isinstance(source, Column) else source).quantity == "elevation":
            self.elevation = source if not isinstance(self.elevation, Column) else self.elevation
            np.subtract(self.turn / 4, values, out=values)
        return values


def repeated_columns(columns: list[Column]) -> InputError:
    """The error for several columns with one meaning."""
    listed = " and ".join(f"{column.index + 1} {quote(column.title)}" for column in columns[:6])
    name = columns[0].meaning.name
    return InputError(
        f"the columns {listed} all give {name}; choose one, like {columns[0].mapping(name)}"
    )
