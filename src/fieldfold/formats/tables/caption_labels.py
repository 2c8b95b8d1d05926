"""Labels: what a caption or a title says of all the numbers under it, like `Phi = 90 deg`."""

import re
from dataclasses import dataclass
from functools import lru_cache

from fieldfold.fields.units import FREQUENCY_UNITS, LENGTH_UNITS
from fieldfold.formats.tables.titles import UNNAMED, meaning_of, polarisation_of

MIN_BARE_HERTZ = 1e6
"""A smaller frequency without a unit is as likely to be in MHz or GHz as in Hz."""

_NUMBER = r"(?P<number>[-+]?(?:\d{1,30}(?:[.,]\d{1,30}|\.)?|\.\d{1,30})(?:e[-+]?\d{1,3})?)(?!\d)"
_HERTZ = "|".join(FREQUENCY_UNITS)
_UNITS = "|".join([_HERTZ, r"deg(?:rees?|s)?|°|º|rad(?:ians?|s)?|inch(?:es)?", *LENGTH_UNITS])
_NAMED = re.compile(
    r"(?<![^\W_])(?P<name>freq(?:uency|uenz)?\.?|f|theta|phi|\u03b8|\u03c6|\u03d5|elevation|el"
    r"|azimuth|az|radius|[xyz])(?:[ _](?:angle|cut|position))?"
    rf"(?:[ _]{{0,3}}(?:[\[(](?P<before>[^\[\]()=]{{1,12}})[\])]?|(?<=_)(?P<suffix>{_UNITS})))?"
    rf"[ _]*(?P<sign>[:=,;\t|]*)[ \t,;'\"]*{_NUMBER}"
    rf"(?:[ \t,;'\"]*[\[(]?(?P<unit>{_UNITS})(?![^\W_])[\])]?)?(?![^\W_]|\.\d)['\"]?",
    re.IGNORECASE,
)
_BARE_FREQUENCY = re.compile(
    rf"(?:(?<![^\W_])at |@ ?)?(?<![\d.,])(?=[\d.]){_NUMBER}[ _]?(?P<unit>{_HERTZ})(?![^\W_])",
    re.IGNORECASE,
)
_VARIABLE = re.compile(r"\$?\w{1,40}='[^']{0,40}'")
"""A design variable in a title of HFSS, whose values are separate data sets."""
_PART = re.compile(r"\b(port|exc|excitation|beam|element|run)[ :=#,;\t]+(\d{1,9})\b", re.IGNORECASE)
_POLARISATION = re.compile(
    r"(?:^|[,;\t|])\s*(?:probe |rx )?(?:pol(?:ari[sz]ation)?\.?|component)\s*[:=,;\t ]\s*"
    r"([^,;\t|]{1,40})",
    re.IGNORECASE,
)
_OPENS_A_LABEL = re.compile(
    r"(?:^|[,;\t|]|  | - "
    r"|\b(?:at|for|test|measure(?:d|ment)|operating|rf|cw|scan|cut|plane|pattern)"
    r"|\b(?:cut|scan|block|sweep|trace|measurement) ?#?\d{1,9} ?[:.)])"
    r"[ \"'(=*-]*$",
    re.IGNORECASE,
)
"""Any other word before a name may change its sense, as in `IF frequency` and `AUT radius`."""
_QUALIFIERS = {
    "frequency": r"if|lo|ifbw|rbw|bandwidth|bw|span|step|start|stop|ref|reference|clock|cut-?off",
    "radius": r"min(?:imum|\.)? sphere|mre|aut|dut|antenna|probe|aperture|quiet zone",
}
"""The last words of headings under which a frequency or a radius is not that of the samples."""
_HEADING_END = r"(?: (?:settings?|setup|source|frequency|dimensions|geometry|size))?[\W_]*$"
_MISSING = re.compile(
    r"(?:^|[,;\t|])\s*(?:missing|fill|no[ _]?data|invalid|not measured)(?:[ _]?(?:values?|data))?"
    rf"\s*[:=,;\t ]\s*(?=-){_NUMBER}(?: ?db[im]?)?\s*(?:$|[,;\t|])",
    re.IGNORECASE,
)
"""Only a negative number counts, since any other may say how many values are missing."""
_POINT_AS_P = re.compile(rf"(?<=\d)p(?=\d{{1,9}}[ _]?(?:{_HERTZ})(?![^\W_]))", re.IGNORECASE)
"""Scripts write 2p4GHz where a name may have no point."""
_GOES_ON = re.compile(r"\s*(?:to|and|[-\u2013~:,;\t/]|\.{2,3})\s*[-+]?\d", re.IGNORECASE)
"""A range or a list does not label one block."""
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MAX_SEARCHED = 400
"""The characters of a caption or title that are searched, so that a huge one costs little time."""


@dataclass(frozen=True)
class Label:
    """The value of a coordinate in its `unit`, or the name of a polarisation, measure or part.

    A measure says what the numbers are, without a polarisation: `Gain (dBi)`, `Phase`. The
    quantity "missing" has the text of a fill value.
    """

    quantity: str
    value: float | str
    unit: str = ""

    def __str__(self) -> str:
        if isinstance(self.value, str):
            return f"{self.quantity} {self.value}"
        return f"{self.quantity} {self.value:.12g} {unit_name(self.unit)}".strip()


def unit_name(unit: str) -> str:
    """A unit in lower case, as it is properly written."""
    return next((name for name in FREQUENCY_UNITS if name.lower() == unit), unit)


def _label(name: str, unit: str, number: str) -> Label | None:
    meaning = meaning_of(f"{name} [{unit}]" if unit.strip("? ") else name)
    if meaning is None or meaning.part or _GROUPED.fullmatch(number):
        return None
    return Label(meaning.quantity, float(number.replace(",", ".")), meaning.unit)


def _named_label(match: re.Match[str]) -> Label | None:
    if len(match["name"]) == 1 and match["name"].isascii() and not match["sign"]:
        return None
    if "," in match["number"] and "," in match["sign"]:
        return None
    unit = match["unit"] or match["before"] or match["suffix"] or ""
    return _label(match["name"], unit, match["number"])


@lru_cache(maxsize=4096)
def split_title(title: str) -> tuple[str, tuple[Label, ...]]:
    """A title without its labels, and those: `Gain Phi=0 2GHz` is `Gain` with two of them."""
    labels: list[Label] = []

    def take(label: Label | None, match: re.Match[str]) -> str:
        if label is None:
            return match[0]
        labels.append(label)
        return " "

    def take_frequency(match: re.Match[str]) -> str:
        return take(_label("f", match["unit"], match["number"]), match)

    if len(title) > _MAX_SEARCHED:
        return title, ()
    rest = _POINT_AS_P.sub(".", title)
    rest = _NAMED.sub(lambda match: take(_named_label(match), match), rest)
    rest = _BARE_FREQUENCY.sub(take_frequency, rest)
    if parts := _VARIABLE.findall(rest) + [match[0] for match in _PART.finditer(rest)]:
        labels.append(Label("part", " ".join(parts)))
        rest = _PART.sub(" ", _VARIABLE.sub(" ", rest))
    if len({label.quantity for label in labels}) < len(labels):
        return title, ()
    return (rest.strip(" -_,;:@") if labels else title), tuple(labels)


@lru_cache(maxsize=4096)
def caption_labels(caption: str) -> tuple[Label, ...]:
    """The labels that a line of text states beyond doubt."""
    caption = caption[:_MAX_SEARCHED].strip(" \t,;|\"'=*-[]")
    found: list[Label | None] = []
    end = 0
    for match in _NAMED.finditer(caption):
        opens = _OPENS_A_LABEL.search(caption[end : match.start()])
        if opens and not _GOES_ON.match(caption, match.end()):
            found.append(_named_label(match))
            end = match.end()
    if bare := _BARE_FREQUENCY.fullmatch(caption):
        found.append(_label("f", bare["unit"], bare["number"]))
    if parts := _PART.findall(caption):
        found.append(Label("part", " ".join(word.lower() for part in parts for word in part)))
    if missing := _MISSING.search(caption):
        found.append(Label("missing", missing["number"].replace(",", ".")))
    found += _subject(caption)
    return tuple(dict.fromkeys(label for label in found if label and _is_usable(label)))


def labels_under(heading: str, caption: str) -> tuple[Label, ...]:
    """A caption's labels, without those that the line above qualifies, like `[Receiver IF]`."""
    is_heading = len(heading) < _MAX_SEARCHED and not re.search(r"\d|[:=]\s*\w", heading)
    qualified = [
        quantity
        for quantity, words in _QUALIFIERS.items()
        if is_heading and re.search(rf"\b(?:{words}){_HEADING_END}", heading, re.IGNORECASE)
    ]
    return tuple(label for label in caption_labels(caption) if label.quantity not in qualified)


def _is_usable(label: Label) -> bool:
    if label.quantity != "frequency":
        return True
    return float(label.value) > 0 if label.unit else float(label.value) >= MIN_BARE_HERTZ


def _subject(caption: str) -> list[Label]:
    """What the numbers are, from `Polarisation: V`, or from a title like `Gain (dBi) at 2 GHz`."""
    if match := _POLARISATION.search(caption):
        return [Label("polarisation", match[1].strip(' "'))]
    first, *others = re.split(r"[,;\t|]", caption)
    has_numbers = any(re.match(r"\s*[-+]?[.\d]", cell) for cell in others)
    for title in [caption] if has_numbers else [first, caption]:
        words, labels = split_title(title.strip(' ":'))
        coordinates = [label for label in labels if label.quantity != "part"]
        if polarisation_of(words):
            return [Label("polarisation", words), *coordinates]
        if (meaning := meaning_of(words)) and meaning.quantity == UNNAMED:
            return [Label("measure", words), *coordinates]
    return []
