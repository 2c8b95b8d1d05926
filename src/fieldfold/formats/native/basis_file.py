"""The schema of a reduced-order basis, which is stored as .npz only."""

from typing import Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.results.enclosing_surface import SHAPES, Surface
from fieldfold.fields.results.surface_basis import METHODS, Basis, Block, check_method
from fieldfold.files import PathLike
from fieldfold.formats.native.schema import VERSION, Archive, Array, Arrays, Schema, check_arrays
from fieldfold.formats.source import open_source
from fieldfold.keywords import checks_keywords
from fieldfold.parameters import option

_KINDS = (*SHAPES, "mesh")
_NUMBERS = ("frequency_hz", "radius_m", "dynamic_range", "cell_m")
# Each surface also has an array `surface_<number>_m`, with its size or its triangles.
_LAYOUT = {
    **dict.fromkeys((*_NUMBERS, "method"), Array("")),
    **dict.fromkeys(("theta_rad", "phi_rad"), Array("K")),
    "kinds": Array("S"),
    "centres_m": Array("SV"),
    "values_0": Array("T"),
    "vectors_0": Array("RT", complex),
    "values_1": Array("U", optional=True),
    "vectors_1": Array("RU", complex, optional=True, partner="values_1"),
}


def _basis_arrays(basis: Basis) -> dict[str, Any]:
    numbers = basis.frequency, basis.radius or np.inf, basis.dynamic_range, basis.cell
    arrays: dict[str, Any] = dict(zip(_NUMBERS, numbers, strict=True))
    arrays |= {"rom_version": VERSION, "method": METHODS.index(basis.method)}
    arrays |= {"theta_rad": basis.theta, "phi_rad": basis.phi}
    arrays["kinds"] = [_KINDS.index(surface.kind) for surface in basis.surfaces]
    arrays["centres_m"] = [surface.centre for surface in basis.surfaces]
    for number, surface in enumerate(basis.surfaces):
        arrays[f"surface_{number}_m"] = surface.size or surface.triangles
    for number, block in enumerate(basis.blocks):
        arrays |= {f"vectors_{number}": block.vectors, f"values_{number}": block.values}
    return arrays


def _surface(arrays: Arrays, number: int, name: str) -> Surface:
    kind, key = _listed(_KINDS, arrays["kinds"][number]), f"surface_{number}_m"
    layout = {key: Array("NVV" if kind == "mesh" else "N")}
    lengths = check_arrays(arrays, layout, "make it again")[key]
    centre, label = tuple(arrays["centres_m"][number].tolist()), f"surface {number + 1} of {name}"
    if kind == "mesh":
        return Surface(kind, (), centre, lengths, label)
    return Surface(kind, tuple(lengths.tolist()), centre, name=label)


def _listed(names: tuple[str, ...], index: Any) -> str:
    if index not in range(len(names)):
        raise InputError("its method or the shape of a surface is unknown; make it again")
    return names[int(index)]


def _basis(arrays: Arrays, name: str) -> Basis:
    frequency, radius, dynamic_range, cell = (float(arrays[key]) for key in _NUMBERS)
    if not (0 < frequency < np.inf and radius > 0 and 0 < dynamic_range < 1 and cell > 0):
        raise InputError(
            "its frequency, radius, dynamic range or cell is impossible; make it again"
        )
    surfaces = tuple(_surface(arrays, number, name) for number in range(len(arrays["kinds"])))
    check_method(method := _listed(METHODS, arrays["method"]), surfaces)
    theta, phi = arrays["theta_rad"], arrays["phi_rad"]
    count = 2 if "values_1" in arrays and method == "default" else 1
    blocks = tuple(Block(arrays[f"vectors_{n}"], arrays[f"values_{n}"]) for n in range(count))
    rows = len(theta) * (1 if method == "default" else 2)
    for block in blocks:
        if (
            len(block.vectors) != rows
            or block.values.min() <= 0
            or not np.isfinite(block.vectors).all()
        ):
            raise InputError("its modes are damaged or have the wrong shape; make it again")
    finite_radius = None if np.isinf(radius) else radius
    return Basis(
        surfaces, frequency, theta, phi, finite_radius, dynamic_range, method, cell, blocks
    )


BASIS = Schema(
    Basis,
    "a surface's basis",
    _LAYOUT,
    {"rom_version"}.issubset,
    _basis_arrays,
    _basis,
    suffixes=(".npz",),
    version="rom_version",
)


@checks_keywords
def load_basis(path: PathLike) -> Basis:
    """Load a reduced-order model that `surface_basis` or `plan` saved.

    Args:
        path: the .npz file.

    Returns:
        The `Basis`, which `plan` and `recover` take as `rom`.

    Raises:
        InputError: if it is another kind of file, is damaged, or is from a later release.

    Examples:
        >>> import fieldfold as ff
        >>> saved = ff.surface_basis("plane:20x20mm", "10GHz", output="basis.npz")
        >>> ff.load_basis("basis.npz").order == saved.order
        True
    """
    with open_source(path) as source:
        if not (source.is_zip and BASIS.version in (arrays := Archive(source))):
            raise InputError(
                f"it is not a saved basis; make one with plan and {option('save_rom')}"
            )
        basis: Basis = BASIS.read(arrays, str(path))
    return basis
