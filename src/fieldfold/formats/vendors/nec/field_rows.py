"""The tables of fields in a NEC listing. Their positions come from the cards, with more digits."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.meaning import Medium
from fieldfold.fields.polarisation import from_cartesian
from fieldfold.formats.rounding import stepped_angles
from fieldfold.formats.text.cursor import Text, parse_runs
from fieldfold.formats.text.numbers import DECIMAL, from_polar
from fieldfold.formats.vendors.nec.excitation import Card
from fieldfold.formats.vendors.refusals import is_upright

_RANGE_FACTOR = re.compile(rf"EXP\(-JKR\)/R[:=] *({DECIMAL}) +AT PHASE:? *({DECIMAL})")
_SENSES = ("LINEAR", "RIGHT", "LEFT")
_ROW = re.compile(r"\s*(?:[-+]?[.,]?\d|\*+\s+[-*\d])")
_OVERFLOW = re.compile(r"\*+")
"""Fortran prints stars for a number that is too wide for its column."""
_HORIZON = 90.01
"""In degrees, with the rounding of a table's two decimals."""
_FIRST_CLIFF_MODE = 2
"""From this mode of an RP card on, the far field is reflected by a cliff or a wire screen."""
_angles = lru_cache(maxsize=4)(stepped_angles)
"""Every frequency asks for the same two axes again."""


class Shape(Enum):
    """Where a table's points lie. The value names it, given the radius or z."""

    FAR = "far field"
    SPHERE = "near field at radius {:g} m"
    PLANE = "near field at z {:g} m"
    UPRIGHT_PLANE = "near field along z"


@dataclass(frozen=True)
class Rows:
    """Positions (K, 2) and values (K, 2) on one surface.

    Attributes:
        level: the radius or z; infinite in the far field.
        had_range: whether the factor exp(-jkr)/r was taken out.
    """

    shape: Shape
    level: float
    medium: Medium
    positions: RealArray
    values: ComplexArray
    had_range: bool = False


def far_field(text: Text, card: Card, medium: Medium) -> Iterator[Rows]:
    """The table of an RP card, whose title was the last line taken."""
    rings, columns = _counts(text, card[1:3])
    if card[3] % 10 == 2 and min(rings, columns) > 1:
        return  # only the average gain is printed
    header = text.header(lambda line: "VOLTS" in line.upper(), "the table's units")
    text.require_size(rings, 1)
    theta = _angles(card[4], card[6], rings)
    theta = theta[theta <= _HORIZON] if medium.has_ground else theta
    text.require_size(len(theta) * columns, 11)
    if not len(theta):
        return
    factor = 1 + 0j
    if ranged := _RANGE_FACTOR.search(" ".join(header).upper()):
        factor = complex(from_polar(np.array(float(ranged[1])), np.array(float(ranged[2]))))
        factor = factor / abs(factor) / card[8] if factor and card[8] else factor
    positions = np.stack(np.meshgrid(theta, _angles(card[5], card[7], columns)), -1)
    positions = positions.reshape(-1, 2)
    values = np.empty((len(positions), 2), complex)
    found = 0
    for rows in _rows(text, len(positions), 11):
        span, found = slice(found, found + len(rows)), found + len(rows)
        _require_positions(text, rows[:, :2], positions[span], 0.0051)
        values[span] = from_polar(rows[:, 7::2], rows[:, 8::2]) / factor
    if medium.has_ground:
        above = np.cos(np.radians(positions[:, 0])) >= math.cos(math.radians(_HORIZON))
        positions, values = positions[above], values[above]
        medium = Medium.REAL_GROUND if card[0] >= _FIRST_CLIFF_MODE else medium
    yield Rows(Shape.FAR, math.inf, medium, positions, values, had_range=bool(ranged))


def near_field(text: Text, card: Card, medium: Medium) -> Iterator[Rows]:
    """The spheres or planes of an NE card, whose table's title was the last line taken."""
    counts = _counts(text, card[1:4])
    text.header(lambda line: "VOLTS" in line.upper(), "the table's units")
    text.require_size(math.prod(counts), 9)
    rows = np.concatenate(list(_rows(text, math.prod(counts), 9))).reshape(*counts[::-1], 9)
    fields = from_polar(rows[..., 3::2], rows[..., 4::2])
    axes = [card[4 + n] + card[7 + n] * np.arange(counts[n]) for n in range(3)]
    if card[0] == 0:
        z, y, x = np.meshgrid(*axes[::-1], indexing="ij")
        _require_positions(text, rows[..., :3], np.stack([x, y, z], -1), 1e-4)
        shape = Shape.UPRIGHT_PLANE if is_upright(*counts) else Shape.PLANE
        for n, level in enumerate(axes[2]):
            positions = np.stack([y[n], x[n]], -1).reshape(-1, 2)
            level = level if shape is Shape.PLANE else 0.0
            yield Rows(shape, level, medium, positions, fields[n, ..., :2].reshape(-1, 2))
        return
    phi, theta = np.meshgrid(*(stepped_angles(card[4 + n], card[7 + n], counts[n]) for n in (1, 2)))
    angles = np.radians(theta), np.radians(phi)
    above = (np.cos(angles[0]) > -1e-9) | (not medium.has_ground)
    for n, radius in enumerate(axes[0]):
        _require_positions(text, rows[:, :, n, :3], radius * unit_vectors(*angles)[0], 1e-4)
        values = np.stack(from_cartesian(fields[:, :, n], *angles), -1)
        yield Rows(Shape.SPHERE, radius, medium, np.stack([theta, phi], -1)[above], values[above])


def _counts(text: Text, values: list[float]) -> list[int]:
    return [max(1, text.count(value, "a card's count", least=0)) for value in values]


def _rows(text: Text, count: int, width: int) -> Iterator[RealArray]:
    """Exactly `count` rows, since a receiving pattern's next row can follow with no title."""
    found = 0
    while found < count:
        if not (lines := text.batch(count - found)):
            raise _miscounted(text.number, f"{found:,}", count)
        first, joined = text.number - len(lines) + 1, "\n".join(lines)
        for word in _SENSES:
            joined = joined.replace(word, " " * len(word))
        cleaned = _OVERFLOW.sub(" nan ", joined) if "*" in joined else joined
        try:
            rows = parse_runs([(first, cleaned.split("\n"))], width)
        except InputError:
            for number, line in enumerate(lines, first):
                if line.strip() and not _ROW.match(line):
                    raise _miscounted(number, f"{found:,}", count) from None
                found += bool(line.strip())
            raise
        found += len(rows)
        yield rows
    if _ROW.match(line := text.peek() or "") and len(line.split()) >= width:
        raise _miscounted(text.number, "more", count)


def _miscounted(line: int, found: str, expected: int) -> InputError:
    return InputError(
        f"line {line}: the table that ends here has {found} rows where its card calls for "
        f"{expected:,}; the output is cut short or damaged, so run nec2c again"
    )


def _require_positions(
    text: Text, printed: RealArray, expected: RealArray, rounding: float
) -> None:
    """A position that overflowed its column is NaN, and passes."""
    if (abs(printed - expected) > rounding + 1e-4 * abs(expected).max()).any():
        raise text.error(
            "the positions in the rows up to here are not those of their card; "
            "the output is damaged, so run nec2c again"
        )
