"""Measurements from Satimo (MVG) ranges: .trx, and the text exports in rows or as a matrix."""

import math
import re

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.assembly import VOLTS_PER_ROOT_WATT, sphere_samples
from fieldfold.formats.blocks import Pattern, gather_rows
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.formats.text.free_text import stated_frequency
from fieldfold.formats.text.numbers import as_complex, parse_line, parse_number

_AXES = {"frequency": "frequency", "phi": "phi", "azimuth": "phi"}
_AXES |= dict.fromkeys(("theta", "elevation", "probe"), "theta")
_FAR, _ARCH, _PORTS = ("etheta", "ephi"), ("polarv", "polarh"), ("polar1", "polar2")
_STARLAB_PROBES = 15
_Range = tuple[float, float, int]
"""An axis's first and last value, and its count."""
_AXIS_LINE = re.compile(r"(.*\S)\s+LIN", re.IGNORECASE)


def recognises_trx(head: list[str]) -> bool:
    """The signature."""
    return bool(head) and head[0].upper().startswith("TRXV")


def recognises_text(head: list[str]) -> bool:
    """The number of axes, and soon after it titles that begin with an axis."""
    return bool(head) and head[0] in ("1", "2", "3", "4") and any(map(_is_titles, head[1:6]))


def _is_titles(line: str) -> bool:
    name, *rest = line.split(maxsplit=1)
    return name.lower() in _AXES and bool(rest) and math.isnan(stated_frequency(line))


def _trx_header(text: Text) -> tuple[dict[str, float], list[tuple[str, _Range]], list[str]]:
    """The numbers among the metadata, the axes, and the titles of the stored columns."""
    if (version := text.line("the signature")).upper() != "TRXV5":
        raise text.error(f"expected TRXV5 but found {quote(version)}; save it as version 5")
    axis_count, stored, derived, fact_count = (
        text.count(text.numbers(f"the number of {what}", 1)[0], f"the number of {what}", least=0)
        for what in ("axes", "stored columns", "derived columns", "metadata lines")
    )
    facts = {}
    for _ in range(fact_count):
        name, _, value = text.line("a line of metadata").partition("=")
        if (number := parse_number(value.strip().replace(",", "."))) is not None:
            facts[name.rpartition(" ")[2].lower()] = number
    ranges = [(text.line("an axis's name").lower(), _axis_range(text)) for _ in range(axis_count)]
    titles = []
    for _ in range(stored + derived):
        titles.append(text.line("a column's name"))
        text.line("a column's unit")
    return facts, ranges, titles[:stored]


def read_curves(text: Text) -> dict[str, RealArray]:
    """Read a .trx whose only axis is the frequency, like an efficiency, as columns by title."""
    _, ranges, titles = _trx_header(text)
    if [name for name, _ in ranges] != ["frequency"] or not titles:
        raise InputError("it needs the frequency as its only axis; export the value over frequency")
    table = gather_rows(text.rows(ranges[0][1][2], len(titles)), len(titles))
    text.require_end()
    return {"frequency_hz": np.linspace(*ranges[0][1])} | dict(zip(titles, table.T, strict=True))


def read_trx(text: Text, request: Request) -> SphereSamples:
    """Read version 5 of .trx."""
    facts, ranges, titles = _trx_header(text)
    pair, columns = _component_columns(titles)
    _require_axes([name for name, _ in ranges])
    batches = text.rows(math.prod(count for _, (_, _, count) in ranges), len(titles))
    parts = gather_rows((rows[:, columns] for rows in batches), 4)
    text.require_end()
    axes = {name: np.linspace(*limits) for name, limits in ranges}
    return _samples(request, axes, parts.reshape(*map(len, axes.values()), 4), pair, facts)


def _axis_range(text: Text) -> _Range:
    what = "an evenly spaced axis (unit, count, first, last, LIN)"
    match = _AXIS_LINE.fullmatch((line := text.line(what))[:200])
    numbers = parse_line(match[1]) if match else None
    if numbers is None or len(numbers) != 4:
        raise text.unexpected(what, line)
    return numbers[2], numbers[3], text.count(numbers[1], "an axis's count")


def read_text(text: Text, request: Request) -> SphereSamples:
    """Read a text export, whose rows hold their coordinates or whose titles hold the last one."""
    count = text.count(text.numbers("the number of axes", 1)[0], "the number of axes")
    *above, line = text.header(_is_titles, "the row of titles")
    if "\t" not in line:
        raise text.error("its titles must be separated by tabs; export it again")
    cells = [cell.strip() for cell in line.split("\t")]
    is_matrix = count > 1 and len(cells) >= count and "=" in cells[count - 1]
    names = [cell.lower() for cell in cells[: count - is_matrix]]
    titles, last_axis = cells[len(names) :], {}
    if is_matrix:
        titles, across = _matrix_titles(text, titles)
        last_axis = {_unnamed_axis(names, across): across}
    pair, columns = _component_columns(titles)
    _require_axes([*names, *last_axis])
    table = gather_rows(text.rows_to_end(len(cells)), len(cells))
    axes, values = _gridded(names, table[:, : len(names)], table[:, len(names) :])
    if is_matrix:
        values = values.reshape(*values.shape[:-1], len(titles), -1).swapaxes(-1, -2)
    return _samples(
        request, axes | last_axis, values[..., columns], pair, {}, stated_frequency(*above)
    )


def _matrix_titles(text: Text, cells: list[str]) -> tuple[list[str], RealArray]:
    """From `name=first value`, further values, and so on for every column."""
    titles = [cell.partition("=")[0] for cell in cells if "=" in cell]
    numbers = [parse_number(cell.rpartition("=")[2].replace(",", ".")) for cell in cells]
    run = len(cells) // len(titles)
    regular = numbers == numbers[:run] * len(titles) and all("=" in cell for cell in cells[::run])
    if None in numbers or not regular:
        raise text.error("its titles do not repeat one axis for every column; export it again")
    return titles, np.array(numbers[:run])


def _unnamed_axis(names: list[str], values: RealArray) -> str:
    present = {_AXES.get(name) for name in names}
    if present >= {"theta", "phi"}:
        return "frequency"
    if values.min() > 1e3:
        raise InputError("it has only one angle, so it holds no pattern; export both angles")
    is_probe = np.array_equal(values, np.arange(len(values)) + 1)
    return "phi" if "theta" in present else "probe" if is_probe else "theta"


def _gridded(
    names: list[str], coordinates: RealArray, columns: RealArray
) -> tuple[dict[str, RealArray], RealArray]:
    found = [np.unique(column, return_inverse=True) for column in coordinates.T]
    shape = [len(axis) for axis, _ in found]
    if len(columns) and math.prod(shape) == len(columns):
        places = np.ravel_multi_index([inverse for _, inverse in found], shape)
        if len(np.unique(places)) == len(places):
            axes = {name: axis for name, (axis, _) in zip(names, found, strict=True)}
            return axes, columns[np.argsort(places)].reshape(*shape, -1)
    raise InputError(
        f"its {len(columns):,} rows do not fill the grid of {' x '.join(map(str, shape))} that "
        "they span; it is cut short or damaged, so export it again"
    )


def _require_axes(names: list[str]) -> None:
    kinds = sorted(_AXES.get(name, "") for name in names)
    if kinds not in (["phi", "theta"], ["frequency", "phi", "theta"]):
        raise InputError(
            f"its axes ({', '.join(map(quote, names[:6]))}) are not two angles and perhaps the "
            "frequency; export the whole pattern"
        )


def _component_columns(titles: list[str]) -> tuple[tuple[str, str], list[int]]:
    """Which pair of components the titles name, and the columns of their parts."""
    plain = [re.sub(r"[\W_]|part", "", title.lower()) for title in titles]
    for pair in (_FAR, _ARCH, _PORTS):
        wanted = [name + part for name in pair for part in ("real", "imaginary")]
        if set(wanted) <= set(plain):
            return pair, [plain.index(title) for title in wanted]
    raise InputError(
        f"it holds no field, only {', '.join(map(quote, titles[:8])) or 'a header'}; "
        "export the real and imaginary parts of both polarisations"
    )


def _probe_angles(numbers: RealArray, facts: dict[str, float], request: Request) -> RealArray:
    if {"firstprobeangle", "anglebetweenprobes"} <= set(facts):
        return facts["firstprobeangle"] + (numbers - 1) * facts["anglebetweenprobes"]
    if not np.array_equal(numbers, np.arange(_STARLAB_PROBES) + 1):
        raise InputError("it numbers its probes but does not state their angles; export .trx")
    request.note("its 15 probes were taken to be 22.5 degrees apart, the eighth at the top")
    return (numbers - 8) * math.tau / 16


def _samples(
    request: Request,
    named_axes: dict[str, RealArray],
    parts: RealArray,
    pair: tuple[str, str],
    facts: dict[str, float],
    frequency: float = math.nan,
) -> SphereSamples:
    """Samples from the real and imaginary `parts` of a `pair` of components: (*axes, 4)."""
    values = as_complex(np.ascontiguousarray(parts))
    if pair == _PORTS:  # The raw ports are slanted by 45 degrees.
        values = values @ np.array([[1, 1], [1, -1]]) / math.sqrt(2)
    axes = {_AXES[name]: axis for name, axis in named_axes.items()}
    if "frequency" not in axes:
        axes, values = {"frequency": np.array([frequency]), **axes}, values[None]
    values = values.transpose(*map(list(axes).index, ("frequency", "theta", "phi")), 3)
    theta, phi = axes["theta"], axes["phi"]
    if "probe" in named_axes:
        theta = _probe_angles(theta, facts, request)
    if max(abs(theta).max(), abs(phi).max()) > math.tau + 1e-3:
        raise InputError("its angles exceed a full turn in radians; export it again in radians")
    radius = None
    if pair == _FAR:
        # Both components jump in sign just above theta = 0, and E(Phi) points the other way.
        values *= np.where(theta > 1e-9, 1, -1)[:, None, None] * np.array([1, -1])
        values *= VOLTS_PER_ROOT_WATT
        request.state(Caveat.GAINS)
    else:
        radius = float(f"{facts.get('archradius', math.nan):.7g}")
        request.state(Caveat.PROBE_SIGNALS)
    pattern = Pattern(axes["frequency"], theta, phi, values)
    return sphere_samples(request, pattern, radius=radius, turn=math.tau)


FORMATS = [
    Format("trx", read_trx, recognises_trx),
    Format("satimo-text", read_text, recognises_text),
]
