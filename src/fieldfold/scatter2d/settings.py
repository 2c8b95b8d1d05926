"""The options of a scattering solve, checked."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.parameters import option
from fieldfold.scatter2d.boundary_mesh import MIN_CELLS, Mesh, make_mesh
from fieldfold.scatter2d.dense import require_dense_memory
from fieldfold.scatter2d.shapes import Shape

METHODS = ("default", "fmm", "direct", "dense", "dbe", "cs")
_DENSITY, _COARSE_DENSITY, _MIN_DENSITY = 10.0, 7.5, 4.0
"""Nodes a wavelength: the usual rule for moment methods, the least without a warning, and the
least."""


@dataclass(frozen=True)
class Settings:
    """The options of `scatter`, which documents them."""

    method: str = "default"
    density: float | None = None
    segments: int | None = None
    max_iterations: int | None = None
    rows: float | None = None
    mixtures: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(
                f"{option('method')} must be one of {', '.join(METHODS)}, not {self.method!r}"
            )
        for name, count, lowest in (
            ("segments", self.segments, MIN_CELLS),
            ("max_iterations", self.max_iterations, 1),
            ("mixtures", self.mixtures, 1),
            ("seed", self.seed, 0),
        ):
            if count is not None and not (isinstance(count, int | np.integer) and count >= lowest):
                raise InputError(
                    f"{option(name)} must be a whole number from {lowest} up, not {count}"
                )
        if self.density is not None and self.segments is not None:
            raise InputError(
                f"{option('nodes_per_wavelength')} and {option('segments')} both set the mesh; "
                "give one of them"
            )
        if self.density is not None and not _MIN_DENSITY <= self.density < 1e9:
            raise InputError(
                f"{option('nodes_per_wavelength')} must be at least {_MIN_DENSITY:g} nodes a "
                f"wavelength and finite, not {self.density:g}"
            )
        if self.rows is not None and not 0 < self.rows <= 1:
            raise InputError(
                f"{option('rows')} must be above 0 and at most 100%, not {self.rows:.0%}"
            )
        for name, value, methods in (
            ("max_iterations", self.max_iterations, ("default", "fmm")),
            ("rows", self.rows, ("dbe", "cs")),
            ("mixtures", self.mixtures, ("cs",)),
        ):
            if value is not None and self.method not in methods:
                wanted = " or ".join(methods)
                raise InputError(f"{option(name)} is for the method {wanted}; leave it out")


def mesh_for(shape: Shape, wavelength: float, settings: Settings) -> Mesh:
    """The mesh that the settings ask for, unless it is too coarse to mean anything."""
    wavelengths = shape.perimeter / wavelength
    if wavelengths < 1e-6:
        raise InputError(
            f"the contour is only {wavelengths:.2g} wavelengths round; check the frequency, which "
            "is in Hz unless it has a unit"
        )
    density = settings.segments / wavelengths if settings.segments else settings.density or _DENSITY
    if density < _MIN_DENSITY:
        raise InputError(
            f"{settings.segments:,} segments are too few for a contour {wavelengths:,.0f} "
            f"wavelengths round; give {math.ceil(_DENSITY * wavelengths):,} or so"
        )
    if settings.method == "dense":
        require_dense_memory(math.ceil(density * wavelengths))
    mesh = make_mesh(shape, wavelength / density, settings.segments)
    if (density := wavelength / mesh.widths.max()) < _COARSE_DENSITY:
        warn(
            AccuracyWarning,
            f"the mesh has only {density:.1f} nodes a wavelength, so expect errors of up to a few "
            f"percent; {_DENSITY:g} is usual",
        )
    return mesh
