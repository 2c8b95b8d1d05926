"""Arguments that name surfaces, or a saved basis."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fieldfold.errors import InputError
from fieldfold.fields.results.enclosing_surface import SHAPES, Surface
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.fields.units import LENGTH_UNITS, parse_point
from fieldfold.files import PathLike
from fieldfold.formats.geometry.mesh import read_triangles
from fieldfold.formats.native.basis_file import load_basis

Surfaces = Surface | PathLike | Sequence[Surface | PathLike]


def surfaces_of(given: Surfaces, mesh_unit: str | None) -> tuple[Surface, ...]:
    """Shapes such as `box:1x2x3`, and meshes from their files; either may end in `@X,Y,Z`."""
    if mesh_unit is not None and mesh_unit not in LENGTH_UNITS:
        raise InputError(f"--mesh-unit must be one of {', '.join(LENGTH_UNITS)}, not {mesh_unit!r}")
    items = [given] if isinstance(given, Surface | str | os.PathLike) else list(given)
    if not items:
        raise InputError("give at least one surface")
    return tuple(_surface(item, float(LENGTH_UNITS[mesh_unit or "m"])) for item in items)


def _surface(item: Surface | PathLike, scale: float) -> Surface:
    if isinstance(item, Surface):
        return item
    if not isinstance(item, str | os.PathLike):
        raise InputError(f"expected a shape or a mesh's path, not {type(item).__name__}")
    text = path = os.fspath(item)
    centre = (0.0, 0.0, 0.0)
    if text.partition(":")[0].strip().lower() in SHAPES:
        return Surface.parse(text)
    if "@" in text and not Path(text).exists() and Path(text.rpartition("@")[0]).is_file():
        path, _, place = text.rpartition("@")
        centre = parse_point(place)
    if not Path(path).exists() and not path.lower().endswith((".stl", ".obj", ".gz")):
        return Surface.parse(text)
    return replace(Surface.from_triangles(scale * read_triangles(path), name=text), centre=centre)


def saved_basis(rom: Basis | PathLike, **settled: object) -> Basis:
    """The basis itself. It has settled some options, which may not be given beside it."""
    if given := [name for name, value in settled.items() if value is not None]:
        flag = "--" + given[0].replace("_", "-")
        raise InputError(f"a saved basis has settled {flag}; leave out either that or --rom")
    return rom if isinstance(rom, Basis) else load_basis(rom)


def refuse_without_surface(**options: object) -> None:
    """Refuse options that mean nothing unless a surface is given."""
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"--{given[0].replace('_', '-')} goes with --surface; give that too")
