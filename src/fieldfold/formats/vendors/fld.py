"""A complex vector field on a plane from the field calculator of HFSS, .fld."""

import math
import re

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.formats.assembly import plane_samples
from fieldfold.formats.blocks import gather_rows, pattern_of
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.limits import MAX_DATA_SETS
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.formats.text.numbers import DECIMAL, as_complex

_QUANTITY = re.compile(r"(?:vector|scalar) data", re.IGNORECASE)
_ELECTRIC = re.compile(
    r'(?:x, *y, *z, *)?complex vector data *"(?:smooth\()?<ex, *ey, *ez>\)?"', re.IGNORECASE
)
_LENGTH = re.compile(rf"({DECIMAL}) ?([a-z]*)")
_METRES = {name: float(size) for name, size in LENGTH_UNITS.items()}
_METRES |= {"": 1.0, "meter": 1.0, "mil": 25.4e-6, "nm": 1e-9}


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
    levels = np.unique(heights := rows[:, 2].round(12) + 0.0)
    if len(levels) > MAX_DATA_SETS or not np.isfinite(levels).all():
        raise InputError("its points lie on no plane of constant z; export one")
    _check_grid(above, len(rows), abs(rows[:, :3]).max())
    level = float(levels[request.choose([f"z {level:g} m" for level in levels])])
    rows = rows[heights == level]
    request.note("its z component is not kept")
    block = math.nan, rows[:, [1, 0]], as_complex(rows[:, 3:7])
    return plane_samples(request, pattern_of(request, [block], half_turn=None), z=level)


def _check_grid(header: list[str], count: int, reach: float) -> None:
    """Compare the rows with the minimum, maximum and step of x, y and z, if those are stated."""
    lengths = _LENGTH.findall(" ".join(header)[:1000].lower())
    if len(lengths) != 9 or any(unit not in _METRES for _, unit in lengths):
        return
    grid = np.reshape([float(number) * _METRES[unit] for number, unit in lengths], (3, 3))
    low, high, step = grid
    sizes = np.where(step > 0, np.floor((high - low) / step + 1e-6) + 1, 1)
    if sizes[2] > 1 and sizes[:2].min() == 1:
        raise InputError(
            "its plane is not one of constant z; export it in a coordinate system in which it is"
        )
    if count < sizes.prod():
        raise InputError(
            f"it has {count:,} of the {sizes.prod():,.0f} rows of its grid; export it again"
        )
    if abs(reach - abs(grid[:2]).max()) > 1.001 * step.max() + 1e-9:
        raise InputError(
            "its positions in metres are not those of its header; export it in SI units"
        )


FORMATS = [Format("fld", read, recognises)]
