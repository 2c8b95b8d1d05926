"""The embedded element patterns of an MWA tile: FEKO's spherical wave coefficients in HDF5.

`modes` has the rows s, m and n. A data set like X6_149760000 is one dipole at one frequency in Hz,
with the magnitudes and the phases in degrees of the first so many modes. FEKO's coefficient
Q[s, m, n] is sqrt(8 pi) times the conjugate of the one that a .sph file has at -m.
"""

import math
import re
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.formats.hdf5.hdf5_file import Hdf5File, open_hdf5, top_names
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.limits import check_samples
from fieldfold.formats.ports.port_files import gather_ports
from fieldfold.formats.ports.touchstone import natural_key
from fieldfold.formats.source import Source
from fieldfold.formats.text.numbers import from_polar
from fieldfold.formats.vendors.ticra.sph import coefficient_factors
from fieldfold.parameters import option
from fieldfold.waves.modes import Modes

if TYPE_CHECKING:
    from fieldfold.waves.expansion import Expansion

_PATTERN = re.compile(r"([XY][0-9]{1,4})_([1-9][0-9]{0,14})")


def recognises(source: Source) -> bool:
    """HDF5 with a table of modes and a dipole's coefficients."""
    names = top_names(source)
    return "modes" in names and any(_PATTERN.fullmatch(str(name)) for name in names)


def read(source: Source, request: Request) -> "ArraySamples | Expansion":
    """Read all ports, on a grid that holds their waves; or the waves of one part."""
    request.refuse_radius("spherical wave coefficients")
    if request.conjugate:
        raise InputError(f"its time factor is exp(+jwt), so leave out {option('conjugate')}")
    request.note(
        "each pattern is for the source of the tile's model, whose power it does not state"
    )
    request.note("the waves hold in every direction; below the ground they leave only a residue")
    with open_hdf5(source) as file:
        names: dict[str, dict[float, str]] = defaultdict(dict)
        for match in filter(None, map(_PATTERN.fullmatch, file.root)):
            names[match[1]][float(match[2])] = match[0]
        ports, table = sorted(names, key=natural_key), _rows(file, "modes", 3)
        if request.part is not None:
            return _waves(file, names[ports[request.choose(ports)]], table, request)
        waves = {port: _waves(file, names[port], table, request) for port in ports}
    return gather_ports(waves, lambda part: part, request.name)


def _rows(file: Hdf5File, name: str, count: int) -> Any:
    rows = file.array(name)
    if not (rows.dtype.kind in "iuf" and rows.ndim == 2 and len(rows) == count and rows.size):
        raise InputError(f"{name} must be {count} rows of real numbers, not {rows.shape}")
    if not np.isfinite(rows).all():
        raise InputError(f"{name} holds a value that is not a finite number; copy the file again")
    return rows.astype(float)


def _waves(file: Hdf5File, names: dict[float, str], table: Any, request: Request) -> "Expansion":
    from fieldfold.waves.expansion import Expansion

    frequency = sorted(names)
    values = [from_polar(*_rows(file, names[hertz], 2)) for hertz in frequency]
    count = max(map(len, values))
    s, m, n = table[:, :count].astype(int)
    if len(s) < count or not np.isin(s, (1, 2)).all() or n.max() ** 2 > count:
        raise InputError("its modes do not list the s, m and n of every coefficient")
    modes = Modes(int(n.max()), int(n.max()))
    check_samples(len(frequency) * modes.count)
    factors = coefficient_factors(n, -m)[s - 1, np.arange(count)] / math.sqrt(8 * math.pi)
    coefficients = np.zeros((len(frequency), 2, modes.count), complex)
    places = modes.index(n, m)
    for row, stated in zip(coefficients, values, strict=True):
        held = slice(len(stated))
        row[s[held] - 1, places[held]] = stated * factors[held]
    settled = request.settle_frequency(frequency)
    return Expansion(settled, coefficients, modes, source=request.name, **request.meaning)


FORMAT = Format("mwa", read, recognises, is_binary=True)
