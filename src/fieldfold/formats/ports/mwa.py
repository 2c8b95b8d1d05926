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
from fieldfold.fields.array_samples import ArraySamples
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.limits import check_samples
from fieldfold.formats.ports.port_files import gather_ports
from fieldfold.formats.ports.touchstone import natural_key
from fieldfold.formats.source import Source, library_errors
from fieldfold.formats.text.numbers import from_polar
from fieldfold.formats.vendors.ticra.sph import coefficient_factors
from fieldfold.parameters import option
from fieldfold.waves.modes import MAX_DEGREE, Modes

if TYPE_CHECKING:
    from fieldfold.waves.expansion import Expansion

_PATTERN = re.compile(r"([XY][0-9]{1,4})_([1-9][0-9]{0,14})")
_MOST_MODES = 2 * MAX_DEGREE * (MAX_DEGREE + 2)


def recognises(source: Source) -> bool:
    """HDF5 with a table of modes and a dipole's coefficients."""
    if source.head(4) != b"\x89HDF":
        return False
    try:
        import h5py

        with h5py.File(source.stream) as file:
            return "modes" in list(file) and any(map(_PATTERN.fullmatch, file))
    except Exception:  # the reader of other HDF5 files says what is wrong or missing
        return False


def read(source: Source, request: Request) -> "ArraySamples | Expansion":
    """Read all ports, on a grid that holds their waves; or the waves of one part."""
    import h5py

    request.refuse_radius("spherical wave coefficients")
    if request.conjugate:
        raise InputError(f"its time factor is exp(+jwt), so leave out {option('conjugate')}")
    request.note(
        "each pattern is for the source of the tile's model, whose power it does not state"
    )
    request.note("the waves hold in every direction; below the ground they leave only a residue")
    with library_errors("HDF5 file"), h5py.File(source.stream) as file:
        names: dict[str, dict[float, str]] = defaultdict(dict)
        for match in filter(None, map(_PATTERN.fullmatch, file)):
            names[match[1]][float(match[2])] = match[0]
        ports, table = sorted(names, key=natural_key), _rows(file, "modes", 3)
        if request.part is not None:
            return _waves(file, names[ports[request.choose(ports)]], table, request)
        waves = {port: _waves(file, names[port], table, request) for port in ports}
    return gather_ports(waves, lambda part: part, request.name)


def _rows(file: Any, name: str, count: int) -> Any:
    import h5py

    # A link or a stored file name could lead to any other file of this machine.
    is_own = isinstance(file.get(name, getlink=True), h5py.HardLink)
    if not is_own or not isinstance(rows := file[name], h5py.Dataset) or rows.external:
        raise InputError(f"{name} is no data set within the file; copy the file again")
    is_table = rows.dtype.kind in "iuf" and rows.ndim == 2 and not rows.is_virtual
    if not (is_table and rows.shape[0] == count and 0 < rows.shape[1] <= _MOST_MODES):
        raise InputError(f"{name} must be {count} rows of real numbers, not {rows.shape}")
    if not np.isfinite(values := rows[()].astype(float)).all():
        raise InputError(f"{name} holds a value that is not a finite number; copy the file again")
    return values


def _waves(file: Any, names: dict[float, str], table: Any, request: Request) -> "Expansion":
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
