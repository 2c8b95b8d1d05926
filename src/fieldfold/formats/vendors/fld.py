"""A complex vector field on a plane from the field calculator of HFSS, .fld."""

import math
import re

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.formats.assembly import plane_samples
from fieldfold.formats.blocks import gather_rows, pattern_of
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.limits import MAX_DATA_SETS
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.formats.text.numbers import DECIMAL, as_complex
from fieldfold.formats.vendors.refusals import UPRIGHT_PLANE, is_upright
from fieldfold.parameters import option

_QUANTITY = re.compile(r"(?:vector|scalar) data", re.IGNORECASE)
_ELECTRIC = re.compile(
    r'(?:x, *y, *z, *)?complex vector data *"(?:smooth\()?<ex, *ey, *ez>\)?"', re.IGNORECASE
)
_LENGTH = re.compile(rf"({DECIMAL}) ?([a-z]*)")
_UNIT = re.compile(r'\bunits?: *"?([a-z]+)"?')
_METRES = {name: float(size) for name, size in LENGTH_UNITS.items()}
_METRES |= {"": 1.0, "meter": 1.0, "mil": 25.4e-6, "nm": 1e-9, "ft": 0.3048}


def recognises(head: list[str]) -> bool:
    """The line that describes the grid, or the one that names the quantity."""
    return any(
        line.lower().startswith("grid output min") or (_QUANTITY.search(line) and '"' in line)
        for line in head[:2]
    )


def read(text: Text, request: Request) -> PlaneSamples:
    """Read E_x and E_y on one plane of constant z."""
    *above, quantity = text.header(_QUANTITY.search, "the line that names the quantity")
    if not _ELECTRIC.fullmatch(quantity):
        raise text.error(
            f"it holds {quote(quantity)}; export the complex vector E on a Cartesian grid, "
            "with the points included"
        )
    if not len(rows := gather_rows(text.rows_to_end(9), 9)):
        raise text.error("the file ends before its first row; export it again")
    rows[:, :3] *= _metres_per_unit(above, rows[:, :3], request)
    levels = np.unique(heights := rows[:, 2].round(12) + 0.0)
    if len(levels) > MAX_DATA_SETS or not np.isfinite(levels).all():
        raise InputError(UPRIGHT_PLANE)
    level = float(levels[request.choose([f"z {level:g} m" for level in levels])])
    rows = rows[heights == level]
    request.note("its z component is not kept")
    block = math.nan, rows[:, [1, 0]], as_complex(rows[:, 3:7])
    return plane_samples(request, pattern_of(request, [block], half_turn=None), z=level)


def _metres_per_unit(header: list[str], positions: RealArray, request: Request) -> float:
    """The unit of the positions: the one that makes them those of the header's grid, if it has one.

    HFSS may write the rows in metres whatever the unit of its header.
    """
    line = " ".join(header)[:1000].lower()
    stated = match[1] if (match := _UNIT.search(line)) else None
    if stated is not None and stated not in _METRES:
        raise InputError(f"its unit, {quote(stated)}, is not known; export it in SI units")
    lengths = _LENGTH.findall(_UNIT.sub("", line))
    if len(lengths) != 9 or any(unit not in _METRES for _, unit in lengths):
        return _METRES[request.length_unit or stated or "m"]
    grid = np.reshape([float(n) * _METRES[unit or stated or "m"] for n, unit in lengths], (3, 3))
    low, high, step = grid
    sizes = np.where(step > 0, np.floor((high - low) / step + 1e-6) + 1, 1)
    if is_upright(*sizes):
        raise InputError(UPRIGHT_PLANE)
    if len(positions) < sizes.prod():
        raise InputError(
            f"it has {len(positions):,} of the {sizes.prod():,.0f} rows of its grid; copy it again"
        )
    units = [request.length_unit or "m", stated or "m", *(unit for _, unit in lengths)]
    misses = {
        unit: abs(abs(positions).max() * _METRES[unit] - abs(grid[:2]).max())
        for unit in (units[:1] if request.length_unit else units)
    }
    if not misses[unit := min(misses, key=misses.__getitem__)] <= 1.001 * step.max() + 1e-9:
        raise InputError(
            f"its positions in {unit or 'm'} are not those of its header; export it in SI units, "
            f"or give their unit as {option('length_unit')}"
        )
    if _METRES[unit] != 1:
        request.note(f"its positions are in {unit}, as the grid of its header shows")
    return _METRES[unit]


FORMATS = [Format("fld", read, recognises)]
