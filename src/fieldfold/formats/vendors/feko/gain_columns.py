"""The gain columns of a FEKO far field, which together with its field give the powers."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.powers import ARRAY_NAMES
from fieldfold.formats.text.numbers import parse_line

_POWER_OF_TITLE = {
    "directivity": "radiated",
    "gain": "accepted",
    "realisedgain": "incident",
    "realizedgain": "incident",
}
_FIELD_TITLES = ("re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_NULL_LEVEL = 1e-100
"""The gain that is written for an exact null, since it has no level in dB."""
_LOWEST_DB = -200
"""Lower levels are a program's stand-in for a null, and say nothing about the power."""
_COMMENT = re.compile(r" fieldfold powers:(.*)")


@dataclass
class BlockPowers:
    """Gathers the powers of one block from its header and its rows."""

    keys: dict[str, str]
    titles: list[str]
    _watts: dict[str, float] = field(default_factory=dict)
    _strongest: float = 0.0

    def add(self, rows: RealArray) -> None:
        """Take some rows. The strongest one decides, since it is the least rounded."""
        if not set(_FIELD_TITLES) <= set(self.titles):
            return
        for column, title in enumerate(self.titles):
            kind, _, component = re.sub(r"[_-]", "", title).partition("(")
            if kind not in _POWER_OF_TITLE or component != "total)":
                continue
            row = rows[np.argmax(np.nan_to_num(rows[:, column], nan=-math.inf))]
            square = float(sum(row[self.titles.index(each)] ** 2 for each in _FIELD_TITLES))
            if square >= self._strongest and row[column] > _LOWEST_DB:
                is_realised = kind == "gain" and "reali" in self.keys.get("result type", "").lower()
                name = "incident" if is_realised else _POWER_OF_TITLE[kind]
                self._watts[name] = 2 * math.pi * square / IMPEDANCE / 10 ** (row[column] / 10)
                self._strongest = square

    def watts(self) -> dict[str, float]:
        """The powers that the block fixes. `#Efficiency` is the radiated over the accepted one."""
        watts = dict(self._watts)
        stated = parse_line(self.keys.get("efficiency", "")) or []
        if len(stated) == 1 and stated[0] > 0:
            if "accepted" in watts:
                watts.setdefault("radiated", watts["accepted"] * stated[0])
            elif "radiated" in watts:
                watts["accepted"] = watts["radiated"] / stated[0]
        return watts


def gain_columns(fields: list[ComplexArray], watts: float) -> list[RealArray]:
    """The theta, phi and total gain in dB, for a power of `watts`."""
    shares = [2 * math.pi * abs(part) ** 2 / (IMPEDANCE * watts) for part in fields]
    return [10 * np.log10(np.maximum(share, _NULL_LEVEL)) for share in (*shares, sum(shares))]


def powers_comment(frequency: float, watts: dict[str, float]) -> str:
    """A comment with the three powers, of which the columns hold only one. Unknown ones are 0."""
    numbers = [frequency, *(np.nan_to_num(watts[name]) for name in ARRAY_NAMES)]
    return "** fieldfold powers: " + " ".join(f"{number:.16E}" for number in numbers)


def commented_powers(comment: str) -> dict[float, dict[str, float]]:
    """The powers in a `powers_comment`, under their frequency; nothing for any other comment."""
    numbers = parse_line(match[1]) if (match := _COMMENT.match(comment)) else None
    if not numbers or len(numbers) != 1 + len(ARRAY_NAMES):
        return {}
    return {numbers[0]: dict(zip(ARRAY_NAMES, numbers[1:], strict=True))}
