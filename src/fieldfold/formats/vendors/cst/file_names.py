"""The frequency in a name like `farfield (f=2.4) [1].txt`, which is in the project's own unit."""

import math
import re
from collections.abc import Sequence

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.samples import FREQUENCY_AGREEMENT
from fieldfold.fields.units import format_frequency
from fieldfold.formats.interface import Request
from fieldfold.formats.text.free_text import in_hertz
from fieldfold.parameters import option

_NAME = re.compile(
    r"(?<![a-z])f ?= ?(?P<number>\d{1,15}(?:[.,]\d{1,15})?(?:e[-+]?\d{1,2})?)"
    r"(?:[ _]?(?P<unit>[kmgt]?hz)|(?= ?[)\]_ ]|\.[a-z]|$))",
    re.IGNORECASE | re.ASCII,
)
_UNITS = ("Hz", "kHz", "MHz", "GHz", "THz")
_ROUNDING = 5e-3
"""The most by which a frequency of three digits in a name is rounded."""


def named_frequency(request: Request) -> float:
    """The frequency in Hz if the file's name has its unit, and otherwise NaN.

    Raises:
        InputError: if a frequency is given that the name contradicts in every unit.
    """
    if (match := _NAME.search(request.name)) is None:
        return math.nan
    number = match["number"].replace(",", ".")
    choices = [in_hertz(number, unit) for unit in ([match["unit"]] if match["unit"] else _UNITS)]
    if request.frequency is None:
        if not match["unit"]:
            request.note(
                f"its name says {match[0]} but not the unit; give that, like "
                f"{option('frequency', f'{number}GHz')}"
            )
            return math.nan
        request.note("its frequency is taken from its name")
        return choices[0] or math.nan
    # A name may have fewer digits than the frequency that is given.
    decimals = len(number.partition(".")[2])
    rounding = 0.5 * 10**-decimals / float(number) if decimals > 1 and float(number) else 0
    given = request.frequency[0]
    if not any(math.isclose(given, f, rel_tol=max(rounding, FREQUENCY_AGREEMENT)) for f in choices):
        raise InputError(
            f"its name says {match[0]}, but {option('frequency')} gives it "
            f"{format_frequency(given)}; correct the frequencies, or rename the file"
        )
    return math.nan


def in_order_of_names(frequency: RealArray, names: Sequence[str]) -> RealArray:
    """One frequency for each name, in the order of the names' own, if it is the same series.

    A shell lists f=100 before f=50, so the order of the files means nothing.
    """
    matches = [match for match in map(_NAME.search, names) if match]
    if not len(matches) == len(names) == len(frequency):
        return frequency
    named = [in_hertz(m["number"].replace(",", "."), m["unit"] or "Hz") for m in matches]
    ordered = np.sort(frequency)[np.argsort(np.argsort(named, kind="stable"))]
    is_same_series = np.allclose(ordered * max(named), np.multiply(named, ordered.max()), _ROUNDING)
    return ordered if is_same_series else frequency
