"""A reduced-order basis as an .npz archive. Nothing is pickled."""

from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.results.enclosing_surface import SHAPES, Surface
from fieldfold.fields.results.surface_basis import METHODS, Basis, Block, check_method
from fieldfold.files import PathLike, check_output, open_output
from fieldfold.formats.native.result_table import (
    Arrays,
    array_names,
    finite_axis,
    is_archive,
    read_arrays,
    shaped,
)
from fieldfold.formats.source import open_source

VERSION = 1
_KINDS = (*SHAPES, "mesh")
_NUMBERS = ("frequency_hz", "radius_m", "dynamic_range", "cell_m")


def check_basis_output(path: PathLike, *, overwrite: bool) -> None:
    """Refuse, before the work, a place or a name that a basis cannot take."""
    check_output(path, overwrite=overwrite)
    if Path(path).suffix.lower() != ".npz":
        raise InputError(f"{path}: a basis is written as .npz")


def write_basis(basis: Basis, path: PathLike, *, overwrite: bool = True) -> None:
    """Write the surfaces, the directions and the modes. A far field's radius is infinite."""
    check_basis_output(path, overwrite=overwrite)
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
    with open_output(path, overwrite=overwrite) as stream:
        np.savez(stream, **arrays)


def load_basis(path: PathLike) -> Basis:
    """Open a basis that `basis` or `plan` saved.

    Raises:
        InputError: if it is another kind of file, is damaged, or is from a later release.
    """
    with open_source(path) as source:
        if not is_archive(source) or "rom_version" not in array_names(source):
            raise InputError("it is not a saved basis; make one with plan --save-rom")
        arrays = read_arrays(source, "rom_version")
        if shaped(arrays, "rom_version") != VERSION:
            raise InputError("a later release of fieldfold wrote it; upgrade, or make it again")
        try:
            return _basis(arrays, str(path))
        except (KeyError, IndexError):
            raise InputError("it lacks a part of the basis; make it again") from None


def _basis(arrays: Arrays, name: str) -> Basis:
    frequency, radius, dynamic_range, cell = (float(shaped(arrays, key)) for key in _NUMBERS)
    if not (0 < frequency < np.inf and radius > 0 and 0 < dynamic_range < 1 and cell > 0):
        raise InputError(
            "its frequency, radius, dynamic range or cell is impossible; make it again"
        )
    theta, phi = finite_axis(arrays, "theta_rad"), finite_axis(arrays, "phi_rad")
    shaped(arrays, "phi_rad", len(theta))
    kinds = [_KINDS[int(kind)] for kind in finite_axis(arrays, "kinds")]
    surfaces = []
    for number, (x, y, z) in enumerate(shaped(arrays, "centres_m", len(kinds), 3).tolist()):
        key, label = f"surface_{number}_m", f"surface {number + 1} of {name}"
        if kinds[number] == "mesh":
            triangles = shaped(arrays, key, arrays[key].size // 9, 3, 3).astype(float)
            surfaces.append(Surface("mesh", (), (x, y, z), triangles, label))
        else:
            size = tuple(finite_axis(arrays, key).tolist())
            surfaces.append(Surface(kinds[number], size, (x, y, z), name=label))
    method = METHODS[int(shaped(arrays, "method", kinds="iu"))]
    check_method(method, surfaces)
    blocks = []
    for number in range(1 + ("values_1" in arrays and method == "default")):
        values = finite_axis(arrays, f"values_{number}")
        rows = len(theta) * (1 + (method != "default"))
        vectors = shaped(arrays, f"vectors_{number}", rows, len(values), kinds="c")
        if not (np.isfinite(vectors).all() and (values > 0).all()):
            raise InputError("its modes are damaged; make it again")
        blocks.append(Block(vectors.astype(complex, copy=False), values))
    return Basis(
        tuple(surfaces), frequency, theta, phi, None if np.isinf(radius) else radius,
        dynamic_range, method, cell, tuple(blocks),
    )  # fmt: skip
