"""What the title of a table's column means: `Freq [GHz]`, `e_theta_re`, `dB(NearEPhi)`."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from fieldfold.fields.units import FREQUENCY_UNITS, LENGTH_UNITS

POLAR_ANGLES, AZIMUTHS = ("theta", "elevation"), ("phi", "azimuth")
ANGLES, LENGTHS = POLAR_ANGLES + AZIMUTHS, ("radius", "x", "y", "z")
COORDINATES = ("frequency", *ANGLES, *LENGTHS)
CATEGORIES = ("polarisation", "part")
"""The quantities whose cells are names. A part is one of several data sets, such as a port."""
UNNAMED = "signal"
"""The quantity of values whose title names no polarisation, like `S21 (dB)`."""
DIRECTION = "direction"
"""The part of a column that holds one component of a probe's polarisation or axis."""

_SPELLINGS = {
    "frequency": "frequency frequencies freq f frequenz frequence frecuencia",
    "theta": "theta teta th",
    "phi": "phi",
    "elevation": "elevation elev el",
    "azimuth": "azimuth azim azi az",
    "radius": "radius distance range",
    "right": "right rhcp rhc rcp rh",
    "left": "left lhcp lhc lcp lh",
    "horizontal": "horizontal horiz horz hor",
    "vertical": "vertical verti vert",
    "co": "co",
    "cross": "cross cx xp",
    "total": "total tot",
    "re": "real re",
    "im": "imaginary imag im",
    "mag": "magnitude magn mag amplitude ampl amp abs modulus",
    "linear": "linear lin",
    "level": "level response signal rssi rsrp",
    "power": "power pwr eirp",
    "relative": "normalised normalized normalize norm relative rel",
    "phase": "phase pha phs arg cang",
    "angle": "angle ang",
    "deg": "degrees degree degs deg grad",
    "rad": "radians radian rads rad",
    "db": "db log",
    "dbi": "dbi dbic",
    "gain": "gain",
    "realised": "realized realised rlzd",
    "directivity": "directivity dir",
    "near": "nearfield near",
    "far": "farfield far",
    "volt": "volts volt",
    "in": "in inch inches",
    "ft": "ft foot feet",
    "m": "m meter meters metre metres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "": "field part component comp pol polar polarisation polarization polarised polarized value "
    "pos position received rx measured",
}
_VOLTS = {"volt": 1.0, "v": 1.0, "mv": 1e-3, "uv": 1e-6, "kv": 1e3}
_WATTS = {"w": 1.0, "mw": 1e-3, "uw": 1e-6}
_HERTZ = tuple(unit.lower() for unit in FREQUENCY_UNITS)
_SYMBOLS = ("e", "h", "r", "x", "y", "z", "ph", "per", "ludwig", "transmission")
_DECIBELS = ("dbm", "dbd", "tenlog", "twentylog")
_WORDS = {word: word for word in (*_SYMBOLS, *_DECIBELS, *_VOLTS, *_WATTS, *_HERTZ, *LENGTH_UNITS)}
_WORDS |= {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_REWRITES = (
    (r"\u03b8|\u03d1", " theta "),
    (r"\u03c6|\u03d5", " phi "),
    (r"\u03bc", "u"),
    (r"°", " deg "),
    (r"\u2220", " phase "),
    (r"\(\?\)?$", ""),  # a degree sign that was lost to a code page
    (r'[(\[]"[)\]]', " inch "),
    (r"\|(.*)\|", r" mag \1 "),
    (r"^(abs\(.*\)) *\[ *\]$", r"\1 gain"),  # CST's title for a linear gain
    (r"^(?!.*(?:db|ang|phase))(.*(?:gain|dir).*)\[ *\]$", r"\1 linear"),  # HFSS's
    (r"^r ?\*", " far "),
    (r"db ?v(?![a-z])", " db volt"),
    (r"db ?([mu]v)(?![a-z])", r" db \1"),
    (r"(?<![a-z])v ?/ ?m\b", " volt per "),
    (r"/ ?m\b", " per "),
    (r"ludwig ?3|l3", " ludwig "),
    (r"db ?10", " db tenlog "),
    (r"db ?20", " db twentylog "),
    (r"(?<![a-z])s[ _(]?(?:2,?1|1,?2)(?!\d)", " transmission "),
    (r"(?<![a-z])x[-_ ]?pol", " cross pol"),
    (r"\bin (?=\w)", " "),
    (r"(?<![a-z])e_?t(?![a-z])", " e theta "),
    (r"(?<![a-z])e_?ph?(?![a-z])", " e phi "),
    (r"\u0301|\u0300", ""),
)
_CATEGORY_TITLES = {
    "polarisation": re.compile(r"(?:probe |rx )?pol(?:\.|ari[sz]ation)?|component|polarisierung"),
    "part": re.compile(r"part|exc|excitation|port|beam|element"),
}
_DIRECTIONS = (
    "theta", "phi", "right", "left", "horizontal", "vertical", "co", "cross", "total", "x", "y", "z"
)  # fmt: skip
_HALF_WAVE_DIPOLE = 10 ** (2.15 / 20)
"""The root of the gain to which dBd refers."""
_XNEC2C = {
    "mhz": "frequency MHz",
    "phi": "phi deg",
    "theta": "theta deg",
    "gain_total": "total gain dBi",
    "gain_horiz": "phi gain dBi",
    "gain_vert": "theta gain dBi",
    "gain_rhcp": "right gain dBi",
    "gain_lhcp": "left gain dBi",
}
"""The titles of xnec2c's export, which leave out its units and NEC's meaning of vertical."""
_BRACKETED_V = re.compile(r"[\[(]V[\])]\s*$")


class Scale(Enum):
    """What a column's levels measure. Of several columns, the one that comes first here is used."""

    FIELD = "field"
    REALISED_GAIN = "realised gain"
    GAIN = "gain"
    DIRECTIVITY = "directivity"
    TRANSMISSION = "probe signal"
    RELATIVE = "uncalibrated level"


POWER_BEHIND = {
    Scale.REALISED_GAIN: "incident",
    Scale.GAIN: "accepted",
    Scale.DIRECTIVITY: "radiated",
}
"""The power to which each kind of gain refers."""


@dataclass(frozen=True)
class TitleMeaning:
    """A column's quantity.

    Attributes:
        quantity: one of COORDINATES or CATEGORIES; UNNAMED; or a component such as e_theta, e_x,
            e_right, e_horizontal, e_co or e_total.
        part: for values, re, im, mag, db, phase or error (an error bar). It is "complex" if the
            title names none, and "level" if it does not say whether that is in dB.
        unit: of a coordinate or a phase, or "volt" or "watt"; empty if the title states none.
        factor: the amplitude that a value of 1, or of 0 dB, stands for.
        region: near or far, where the title tells.
        is_power: whether a linear value is the square of the amplitude.
        decibels: the dB in a factor of 10 in amplitude.
        is_ludwig: whether the title names Ludwig's third definition.
    """

    quantity: str
    part: str = ""
    unit: str = ""
    factor: float = 1.0
    region: str = ""
    scale: Scale = Scale.FIELD
    is_power: bool = False
    decibels: float = 20.0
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


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> TitleMeaning | None:
    """What a title says, or None unless every word of it is understood."""
    plain = title.strip(" []").lower()
    if match := re.fullmatch(r"(e_[xy])_error", plain):
        return TitleMeaning(match[1], "error")
    if match := re.fullmatch(r"(?:probe[ _]?)?(pol|polari[sz]ation|axis)[ _]?([xyz])", plain):
        vector = "axis" if match[1] == "axis" else "polarisation"
        return TitleMeaning(f"{vector}_{match[2]}", DIRECTION)
    for category, pattern in _CATEGORY_TITLES.items():
        if pattern.fullmatch(plain):
            return TitleMeaning(category)
    if not (words := _words(title)):
        return None
    return _coordinate(words) or _values(words)


def polarisation_of(text: str) -> TitleMeaning | None:
    """The meaning of a text that names a component, even if only as `Theta` or `x`."""
    meaning = _values(_words(text) or [])
    return meaning if meaning and meaning.quantity != UNNAMED else None


def unit_in(title: str) -> str:
    """The bracketed unit at the end of a title, whatever the rest says."""
    match = re.search(r"[\[(]([^\[\]()]{1,12})[\])]\s*$", title[-40:])
    return match[1] if match and _words(match[1]) else ""


def in_context(titles: Sequence[str]) -> list[str]:
    """The titles of one row, or the names in one column, reworded where the others tell more."""
    lower = [title.lower() for title in titles]
    if {"mhz", "gain_horiz", "gain_vert"} <= set(lower):
        return [_XNEC2C.get(title, title) for title in lower]
    if "pv" in lower:
        return [{"pv": "vertical", "ph": "horizontal"}.get(title, title) for title in lower]
    # pandas numbers the titles that repeat.
    texts = [re.sub(r"(?<=[^\d\s])\.\d+$", "", title) for title in titles]
    if any(re.search(r"(?<![a-z])y[-_ ]?pol", title) for title in lower):
        texts = [re.sub(r"(?i)(?<![a-z])x[-_ ]?pol", "Ex", text) for text in texts]
    if not any((m := meaning_of(text)) and m.quantity == "e_horizontal" for text in texts):
        texts = [_BRACKETED_V.sub("[volt]", text) for text in texts]
    return texts


def _coordinate(words: list[str]) -> TitleMeaning | None:
    name, *units = [word for word in words if word != "angle"] or [""]
    name = {"r": "radius", "ph": "phi"}.get(name, name)
    if name not in COORDINATES or len(set(units)) > 1:
        return None
    allowed = _HERTZ if name == "frequency" else ("deg", "rad") if name in ANGLES else LENGTH_UNITS
    if units and units[0] not in allowed:
        return None
    return TitleMeaning(name, unit=units[0] if units else "")


class _Words:
    """The words of a title that no rule has explained yet."""

    def __init__(self, words: list[str]) -> None:
        self.left = list(words)

    def take(self, *choices: str) -> str:
        """Remove the first of the `choices` that is there, and return it."""
        found = next((word for word in choices if word in self.left), "")
        self.left = [word for word in self.left if word != found]
        return found


def _values(given: list[str]) -> TitleMeaning | None:
    words = _Words(given)
    quantity, is_ludwig = _component(words)
    volts, watts, per_metre = words.take(*_VOLTS), words.take(*_WATTS), words.take("per")
    reference, multiplier = words.take("dbi", "dbd", "dbm"), words.take("tenlog", "twentylog")
    is_power = bool(words.take("power") or watts or reference)
    # `V Amp (dB)` is what a receiver showed, and only `Ev (dB)` or `RHCP re` claims to be a field.
    is_named_field = "e" in given or quantity.startswith("h_") or bool({"re", "im"} & set(given))
    is_field = bool(volts) or (is_named_field and quantity != UNNAMED)
    scale = _scale(words, reference, is_power, is_field=is_field)
    is_gain = scale in POWER_BEHIND
    is_power = is_power or is_gain
    if words.take("relative"):
        scale = Scale.RELATIVE
    angle_unit = words.take("deg", "rad")
    part = _part(words, angle_unit, bool(reference), is_power)
    # In one letter case, the rE of a far field looks like a real part.
    is_far = given.count("re") > (part == "re") or is_gain or bool(volts and not per_metre)
    region = words.take("near", "far") or ("far" if is_far else "")
    says_nothing = part == "complex" and scale is not Scale.TRANSMISSION
    is_bare_angle = part == "phase" and "phase" not in given and scale is not Scale.TRANSMISSION
    if words.left or not part or (quantity == UNNAMED and (says_nothing or is_bare_angle)):
        return None
    decibels = {("tenlog", False): 10.0, ("twentylog", True): 40.0}.get((multiplier, is_power), 20)
    factor = _VOLTS.get(volts, 1.0) * _WATTS.get(watts, 1.0) ** 0.5
    factor *= _HALF_WAVE_DIPOLE if reference == "dbd" else 1
    unit = angle_unit or ("volt" if volts else "watt" if watts else "")
    return TitleMeaning(quantity, part, unit, factor, region, scale, is_power, decibels, is_ludwig)


def _component(words: _Words) -> tuple[str, bool]:
    direction = words.take(*_DIRECTIONS)
    if not direction and "h" in words.left and "r" not in words.left:
        direction = words.take("h") and "horizontal"
    elif not direction:
        direction = words.take("v") and "vertical"
    direction = direction or {"ph": "phi", "r": "r"}.get(words.take("ph", "r"), "")
    kind, is_ludwig = words.take("e", "h") or "e", bool(words.take("ludwig"))
    if is_ludwig:
        direction = {"horizontal": "x", "vertical": "y"}.get(direction, direction)
    return f"{kind}_{direction}" if direction else UNNAMED, is_ludwig


def _scale(words: _Words, reference: str, is_power: bool, *, is_field: bool) -> Scale:
    is_gain = bool(words.take("gain")) or reference in ("dbi", "dbd")
    if words.take("realised"):
        return Scale.REALISED_GAIN
    if words.take("directivity"):
        return Scale.DIRECTIVITY
    if words.take("transmission"):
        return Scale.TRANSMISSION
    return Scale.GAIN if is_gain else Scale.FIELD if is_field and not is_power else Scale.RELATIVE


def _part(words: _Words, angle_unit: str, has_reference: bool, is_power: bool) -> str:
    """Empty if the title contradicts itself."""
    is_phase = any([words.take("phase"), words.take("angle"), words.take("ph"), angle_unit])
    is_decibels = bool(words.take("db")) or has_reference
    is_linear = any([words.take("mag"), words.take("linear")])
    is_level = bool(words.take("level")) or is_power
    imaginary, real = words.take("im"), words.take("re")
    if is_phase:
        return "" if is_decibels else "phase"
    if is_decibels or is_linear:
        return "db" if is_decibels else "mag"
    return imaginary or real or ("level" if is_level else "complex")
