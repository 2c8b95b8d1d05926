"""The inputs that name surfaces, or a saved basis."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fieldfold.api.options.modelling import RecoverSettings
from fieldfold.errors import InputError
from fieldfold.fields.results.enclosing_surface import SHAPES, Surface
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.fields.units import LENGTH_UNITS, parse_point
from fieldfold.files import PathLike
from fieldfold.formats.geometry.triangles import read_triangles
from fieldfold.formats.native.basis_file import load_basis
from fieldfold.parameters import option

Surfaces = Surface | PathLike | Sequence[Surface | PathLike]


def open_surfaces(given: Surfaces | None, mesh_unit: str | None) -> tuple[Surface, ...]:
    """Shapes such as `box:1x2x3`, and meshes from their files; either may end in `@X,Y,Z`."""
    items = [given] if isinstance(given, Surface | str | os.PathLike) else list(given or ())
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


def open_basis(rom: Basis | PathLike, fixed: Sequence[str]) -> Basis:
    """The basis itself. `fixed` names options that were given although the basis fixes them."""
    if fixed:
        raise InputError(
            f"a saved basis has settled {option(fixed[0])}; leave out that or {option('rom')}"
        )
    return rom if isinstance(rom, Basis) else load_basis(rom)


def surfaces_and_basis(settings: RecoverSettings) -> tuple[tuple[Surface, ...], Basis | None]:
    """The surfaces of a recovery, and the saved basis that they came from if there is one."""
    if settings.rom is None:
        return open_surfaces(settings.surface, settings.mesh_unit), None
    fixed = ["surface", "mesh_unit", "cell"] + ["mode_cutoff"] * (settings.method != "default")
    basis = open_basis(settings.rom, [name for name in fixed if name in settings.given()])
    return basis.surfaces, basis
