"""The frequencies that the free text of a TICRA file lists."""

import math
import re

import numpy as np

from fieldfold.errors import InputError
from fieldfold.formats.limits import MAX_DATA_SETS
from fieldfold.formats.text.free_text import in_hertz, stated_frequency
from fieldfold.formats.text.numbers import parse_line

_FLAGS = re.IGNORECASE | re.ASCII
_UNIT = r"[kmgt]?hz"
_NUMBER = r"\d{1,30}(?:\.\d{0,30})?(?:e[-+]?\d{1,3})?"
_UNDER_UNIT = re.compile(rf"frequenc(?:y|ies) *\[({_UNIT})\] *:(.*)", _FLAGS)
_LABEL = re.compile(r"frequenc(?:y|ies)(?:_list)? *[:=] *(?:sequence *)?(.*)", _FLAGS)
_ITEM = re.compile(rf"({_NUMBER}) *({_UNIT})?", _FLAGS)
_SEPARATORS = " \t,;()"
_RANGE = re.compile(
    rf"start_frequency *: *({_NUMBER}) *({_UNIT})[ ,]*end_frequency *: *({_NUMBER}) *({_UNIT})[ ,]*"
    r"number_of_frequencies *: *(\d{1,9})",
    _FLAGS,
)


def listed_frequencies(header: list[str]) -> list[float]:
    """In Hz, from a list that may go on over several lines, a range, or one frequency."""
    if stated := _RANGE.search(" ".join(" ".join(header).split())):
        if int(stated[5]) > 100 * MAX_DATA_SETS:
            raise InputError(f"it lists {int(stated[5]):,} frequencies; export fewer at once")
        ends = in_hertz(stated[1], stated[2]), in_hertz(stated[3], stated[4])
        return [float(f"{hertz:.15g}") for hertz in np.linspace(*ends, int(stated[5]))]
    for n, line in enumerate(header):
        if (match := _UNDER_UNIT.match(line)) and (values := parse_line(match[2])) is not None:
            for below in header[n + 1 :]:
                if not (more := parse_line(below)):
                    break
                values += more
            return [in_hertz(value, match[1]) for value in values]
        if (match := _LABEL.match(line)) and (listed := _with_units([match[1], *header[n + 1 :]])):
            return listed
    single = stated_frequency(*header)
    return [] if math.isnan(single) else [single]


def _with_units(lines: list[str]) -> list[float]:
    """The frequencies on the first lines that hold nothing else. A unit serves those before it."""
    frequencies, waiting = [], []
    for line in lines:
        if _ITEM.sub("", line).strip(_SEPARATORS):
            break
        if "." not in line and re.search(r"\d,\d", line):
            return []  # a decimal comma, or a list?
        for number, unit in _ITEM.findall(line):
            waiting.append(number)
            if unit:
                frequencies += [in_hertz(each, unit) for each in waiting]
                waiting.clear()
    return frequencies
