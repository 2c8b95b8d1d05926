"""What the title of a table's column means: `Freq [GHz]`, `e_theta_re`, `dB(NearEPhi)`."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from fieldfold.fields.units import FREQUENCY_UNITS, LENGTH_UNITS

COORDINATES = ("frequency", "theta", "phi", "radius", "x", "y", "z")

_SPELLINGS = {
    "frequency": "frequency frequencies freq f frequenz frequence frecuencia",
    "theta": "theta teta th",
    "phi": "phi",
    "radius": "radius distance range",
    "right": "right rhcp rhc rcp rh",
    "left": "left lhcp lhc lcp lh",
    "horizontal": "horizontal horiz hor",
    "vertical": "vertical verti vert",
    "re": "real re",
    "im": "imaginary imag im",
    "mag": "magnitude magn mag amplitude ampl amp abs modulus",
    "phase": "phase pha phs arg cang",
    "angle": "angle ang",
    "deg": "degrees degree degs deg grad",
    "rad": "radians radian rads rad",
    "gain": "realizedgain realisedgain gain directivity dir",
    "near": "nearfield near",
    "far": "farfield far",
    "": "field part component comp pol linear lin value pos position",
}
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "kv": 1e3}
_HERTZ = tuple(unit.lower() for unit in FREQUENCY_UNITS)
_SYMBOLS = ("e", "h", "r", "x", "y", "z", "ph", "db", "dbi", "per", "ludwig")
_WORDS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_WORDS |= {word: word for word in (*_SYMBOLS, *_VOLTS, *_HERTZ, *LENGTH_UNITS)}
_REWRITES = (
    (r"\u03b8|\u03d1", " theta "),
    (r"\u03c6|\u03d5", " phi "),
    (r"\u03bc", "u"),
    (r"°", " deg "),
    (r"\u2220", " phase "),
    (r"\|(.*)\|", r" mag \1 "),
    (r"^(abs\(.*\)) *\[ *\]$", r"\1 gain"),  # CST's title for a linear gain
    (r"/ ?m\b", " per "),
    (r"ludwig ?3|l3", " ludwig "),
    (r"db ?(?:10|20)", " db "),
    (r"\bin (?=\w)", " "),
    (r"(?<![a-z])e_?t(?![a-z])", " e theta "),
    (r"(?<![a-z])e_?ph?(?![a-z])", " e phi "),
    (r"\u0301|\u0300", ""),
)


@dataclass(frozen=True)
class TitleMeaning:
    """A column's quantity.

    Attributes:
        quantity: one of COORDINATES, or a component such as e_theta, e_x, e_right, e_horizontal.
        part: for a component, re, im, mag, db, phase or error (an error bar).
        unit: in lower case; empty if the title states none.
        volts: the size of the field's unit, in V or V/m.
        region: near or far, where the title tells.
        is_gain: whether the level is a power gain instead of a field.
        is_ludwig: whether the title names Ludwig's third definition.
    """

    quantity: str
    part: str = ""
    unit: str = ""
    volts: float = 1.0
    region: str = ""
    is_gain: bool = False
    is_ludwig: bool = False

    @property
    def name(self) -> str:
        """The quantity with its part, like e_theta_re."""
        return "_".join(filter(None, (self.quantity, self.part)))


@lru_cache(maxsize=4096)
def _segments(letters: str) -> tuple[str, ...] | None:
    """`letters` as the fewest known words, if it consists of them."""
    if not letters:
        return ()
    ways = [
        (_WORDS[letters[:length]], *rest)
        for length in range(len(letters), 0, -1)
        if letters[:length] in _WORDS and (rest := _segments(letters[length:])) is not None
    ]
    return min(ways, key=len, default=None)


def _words(title: str) -> list[str] | None:
    if len(title) > 80:
        return None
    title = unicodedata.normalize("NFKD", title.replace("\N{MASCULINE ORDINAL INDICATOR}", "°"))
    title = re.sub(r"(?<![A-Za-z])rE(?=[A-Z_ ]?[A-Zt-zp\u03b8\u03c6])", " far e ", title).lower()
    for pattern, replacement in _REWRITES:
        title = re.sub(pattern, replacement, title)
    words: list[str] = []
    for letters in re.findall(r"[^\W_]+|\ufffd", title):
        if (segments := _segments(letters)) is None:
            return None
        words += filter(None, segments)
    return words


def meaning_of(title: str) -> TitleMeaning | None:
    """What a title says, or None unless every word of it is understood."""
    if match := re.fullmatch(r"(e_[xy])_error", title.strip().lower()):
        return TitleMeaning(match[1], "error")
    if not (words := _words(title)):
        return None
    return _coordinate(words) or _component(words)


def unit_in(title: str) -> str:
    """The bracketed unit at the end of a title, whatever the rest says."""
    match = re.search(r"[\[(]([^\[\]()]{1,12})[\])]\s*$", title[-40:])
    return match[1] if match and _words(match[1]) else ""


def _coordinate(words: list[str]) -> TitleMeaning | None:
    name, *units = [word for word in words if word != "angle"] or [""]
    name = {"r": "radius", "ph": "phi"}.get(name, name)
    if name not in COORDINATES or len(set(units)) > 1:
        return None
    allowed = {"frequency": _HERTZ, "theta": ("deg", "rad"), "phi": ("deg", "rad")}
    if units and units[0] not in allowed.get(name, tuple(LENGTH_UNITS)):
        return None
    return TitleMeaning(name, unit=units[0] if units else "")


def _component(words: list[str]) -> TitleMeaning | None:
    left = list(words)

    def take(*choices: str) -> str:
        found = next((word for word in choices if word in left), "")
        left[:] = [word for word in left if word != found]
        return found

    direction = take("theta", "phi", "right", "left", "horizontal", "vertical", "x", "y", "z")
    direction = direction or {"ph": "phi", "r": "r"}.get(take("ph", "r"), "")
    kind = take("e", "h") or "e"
    if not direction and kind == "e" and (short := take("h") or take("v")):
        direction = {"h": "horizontal", "v": "vertical"}[short]
    angle_unit, level_unit = take("deg", "rad"), take("dbi", "db")
    is_phase = [take("phase"), take("angle"), take("ph"), angle_unit] != [""] * 4
    is_magnitude = bool(take("mag"))
    part = "phase" if is_phase else "db" if level_unit else "mag" if is_magnitude else take("im")
    # In one letter case, the rE of a far field looks like a real part.
    is_far = left.count("re") > (not part)
    part = part or ("re" if "re" in left else "")
    take("re")
    is_gain = bool(take("gain")) or level_unit == "dbi"
    part = part or ("mag" if is_gain else "")
    volts, per_metre = take(*_VOLTS), take("per")
    region = take("near", "far") or ("far" if is_far or is_gain else "")
    region = region or ("far" if volts and not per_metre else "")
    is_ludwig = bool(take("ludwig"))
    if left or not direction or not part or (is_phase and level_unit):
        return None
    if is_ludwig:
        direction = {"x": "horizontal", "y": "vertical"}.get(direction, direction)
    return TitleMeaning(
        f"{kind}_{direction}", part, angle_unit, _VOLTS.get(volts, 1.0), region, is_gain, is_ludwig
    )
