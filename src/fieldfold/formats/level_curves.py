"""A reference antenna's gain or efficiency: one value, or a file of values over frequency."""

import re

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.files import PathLike
from fieldfold.formats.interface import Request
from fieldfold.formats.source import open_source
from fieldfold.formats.tables import delimited
from fieldfold.formats.tables.caption_labels import MIN_BARE_HERTZ
from fieldfold.formats.tables.titles import meaning_of
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.formats.text.free_text import in_hertz
from fieldfold.formats.text.numbers import parse_number
from fieldfold.formats.vendors import satimo

_UNIT = re.compile(r"(?<![a-z])(db[id]?|percent|lin(?:ear)?)(?![a-z])|%")
_DIPOLE_DBI = 2.15
_GAIN_LIMITS, _EFFICIENCY_LIMITS = (1e-6, 1e8), (1e-6, 1.0)
"""From -60 dB up to 80 dBi or 100%. A value beyond them is in another unit."""


def parse_level(text: str, *, is_gain: bool) -> float | None:
    """The power ratio in a text like 2.15dBi, -0.6dB or 87%; None if it is no number."""
    unit = _UNIT.search(text := text.strip().lower())
    if (number := parse_number(text.removesuffix(unit[0] if unit else "").strip())) is None:
        return None
    return float(_ratios(np.array([number]), text, is_gain)[0])


def read_levels(path: PathLike, *, is_gain: bool) -> tuple[RealArray, RealArray]:
    """The ascending frequencies and power ratios of a table, or of a Satimo .trx of one axis."""
    with open_source(path) as source, np.errstate(all="ignore"):
        text = Text(source)
        if satimo.recognises_trx([(text.peek() or "").strip()]):
            columns = satimo.read_curves(text)
        else:
            columns = delimited.read_columns(text, Request(""))
        subject = "gain" if is_gain else "eff"
        axes = [
            (title, m)
            for title in columns
            if (m := meaning_of(title)) and m.quantity == "frequency"
        ]
        titles = [title for title in columns if subject in title.lower()]
        if len(axes) != 1 or len(titles) != 1:
            example = "gain_dbi" if is_gain else "efficiency_percent"
            raise InputError(
                f"it needs one column like frequency_ghz and one like {example}, but has "
                f"{', '.join(map(quote, list(columns)[:8]))}"
            )
        ((title, meaning),) = axes
        if not meaning.unit and not (columns[title] >= MIN_BARE_HERTZ).all():
            raise InputError(
                f"the column {quote(title)} states no unit; name it like frequency_ghz"
            )
        frequency = np.array(
            [in_hertz(each, meaning.unit or "hz") for each in columns[title].tolist()]
        )
        ratios = _ratios(columns[titles[0]], titles[0].lower(), is_gain)
        return checked_curve(frequency, ratios, is_gain=is_gain)


def _ratios(values: RealArray, words: str, is_gain: bool) -> RealArray:
    unit = found[0] if (found := _UNIT.search(words)) else ""
    if is_gain and unit in ("", "%", "percent"):
        raise InputError(f"the gain {quote(words)} needs a unit: dBi, dBd or linear")
    if unit.startswith("db"):
        with np.errstate(over="ignore"):
            return 10 ** ((values + _DIPOLE_DBI * (unit == "dbd")) / 10)
    return values / 100 if unit in ("%", "percent") else values


def checked_ratios(ratios: RealArray, *, is_gain: bool) -> RealArray:
    """The power ratios, if an antenna can have them."""
    low, high = _GAIN_LIMITS if is_gain else _EFFICIENCY_LIMITS
    if not (is_sound := (ratios >= low) & (ratios <= high)).all():
        kind, example = ("a gain", "2.15dBi") if is_gain else ("an efficiency", "87% or -0.6dB")
        raise InputError(
            f"a power ratio of {ratios[~is_sound][0]:.4g} cannot be {kind}; state the unit, like "
            f"{example}"
        )
    return ratios


def checked_curve(
    frequency: RealArray, ratios: RealArray, *, is_gain: bool
) -> tuple[RealArray, RealArray]:
    """The curve by ascending frequency."""
    if (
        not len(frequency)
        or frequency.shape != ratios.shape
        or not ((frequency > 0) & (frequency < np.inf)).all()
    ):
        raise InputError("it needs one value at each of its frequencies, which must be above zero")
    if len(np.unique(frequency)) < len(frequency):
        raise InputError("it gives two values at one frequency; remove one")
    order = np.argsort(frequency)
    return frequency[order], checked_ratios(ratios[order], is_gain=is_gain)
