"""A complex vector field on a plane from the field calculator of HFSS, .fld."""

import math
import re

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.formats.assembly import plane_samples
from fieldfold.formats.blocks import Blocks
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.text.cursor import Text, shown
from fieldfold.formats.text.numbers import DECIMAL, as_complex

_QUANTITY = re.compile(r"(?:vector|scalar) data", re.IGNORECASE)
_ELECTRIC = re.compile(
    r'(?:x, *y, *z, *)?complex vector data *"(?:smooth\()?<ex, *ey, *ez>\)?"', re.IGNORECASE
)
_LENGTH = re.compile(rf"({DECIMAL}) ?([a-z]*)")
_METRES = {name: float(size) for name, size in LENGTH_UNITS.items()} | {
    "": 1.0, "meter": 1.0, "mil": 25.4e-6, "nm": 1e-9,
}  # fmt: skip
_MOST_PLANES = 10_000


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
            f"it holds {shown(quantity)}; export the complex vector E on a Cartesian grid, "
            "with the points included"
        )
    planes: dict[float, Blocks] = {}
    count, reach = 0, 0.0
    for rows in text.rows_to_end(9):
        count, reach = count + len(rows), max(reach, abs(rows[:, :3]).max())
        levels = rows[:, 2].round(12) + 0.0
        for level in np.unique(levels):
            there = rows[levels == level]
            blocks = planes.setdefault(float(level), Blocks())
            blocks.add(there[:, [1, 0]], as_complex(there[:, 3:7]))
            if len(planes) > _MOST_PLANES or not math.isfinite(level):
                raise text.error("the points up to here lie on no plane of constant z; export one")
    if not planes:
        raise text.error("the file ends before its first row; export it again")
    grid = _stated_grid(above)
    if grid is not None:
        _check_grid(grid, count, reach)
    level = sorted(planes)[request.choose([f"z {level:g} m" for level in sorted(planes)])]
    planes[level].close()
    request.note("its z component is not kept")
    return plane_samples(request, planes[level].pattern(request, half_turn=None), z=level)


def _stated_grid(lines: list[str]) -> RealArray | None:
    """The minimum, maximum and step of x, y and z in metres: (3, 3)."""
    lengths = _LENGTH.findall(" ".join(lines)[:1000].lower())
    if len(lengths) != 9 or any(unit not in _METRES for _, unit in lengths):
        return None
    return np.array([float(number) * _METRES[unit] for number, unit in lengths]).reshape(3, 3)


def _check_grid(grid: RealArray, count: int, reach: float) -> None:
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
