"""The reduced-order basis of some surfaces."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.sources import Source, name_of, opened
from fieldfold.api.surfaces import Surfaces, surfaces_of
from fieldfold.errors import InputError
from fieldfold.fields.positions import Positions
from fieldfold.fields.results.surface_basis import Basis, check_method
from fieldfold.fields.samples import SphereSamples, frequency_axis
from fieldfold.fields.units import parse_tolerance
from fieldfold.files import PathLike
from fieldfold.formats import check_result_output, write
from fieldfold.measurement.spherical.plan import ThetaRange
from fieldfold.measurement.surfaces.decomposition import DYNAMIC_RANGE, decompose
from fieldfold.measurement.surfaces.plan import offered_positions


def basis(
    surface: Surfaces,
    frequency: ArrayLike | None = None,
    *,
    like: Source | None = None,
    radius: float | None = None,
    theta_range: ThetaRange | None = None,
    dynamic_range: float | str | None = None,
    method: str = "default",
    cell: float | None = None,
    mesh_unit: str | None = None,
    thin: bool = False,
    count: int | None = None,
    seed: int = 0,
    output: PathLike | None = None,
    overwrite: bool = True,
    **reading: Any,
) -> Basis:
    """The fields that currents on surfaces can radiate, strongest first.

    Args:
        surface: one or several of a `Surface`, a shape like "box:80x60x100mm", or a mesh's path.
        frequency: in Hz; by default, that of `like`. Of several, the highest counts.
        like: samples or a file, whose positions are used; by default, an igloo.
        radius: of the scan, in metres; by default that of `like`, or else the far field.
        theta_range: in radians; by default all, but for a lone plane's igloo only its front.
        dynamic_range: the least singular value to keep, like "-50dB", which is the default.
        method: "default", or the paper's "svd" or "rsvd".
        cell: the currents' spacing in metres; by default, a quarter to a third of a wavelength.
        mesh_unit: that of the meshes' files, like "mm"; by default, metres.
        thin: leave out positions of `like` that lie needlessly close to others.
        count: keep at least twice this many positions, for a plan to choose from.
        output: an .npz file to save it in, for `load_basis`, `plan` and `recover`.
        reading: the options of `read`, for `like`.
    """
    if output is not None:
        check_result_output(Basis, output, overwrite=overwrite)
    surfaces = surfaces_of(surface, mesh_unit)
    check_method(method, surfaces)
    floor = DYNAMIC_RANGE if dynamic_range is None else parse_tolerance(dynamic_range)
    offered = positions_like(like, reading)
    if offered is not None:
        frequency = offered.frequency if frequency is None else frequency
        radius = offered.radius if radius is None else radius
    if frequency is None or np.isnan(top := frequency_axis(frequency).max()):
        raise InputError("a surface's modes depend on the frequency; give --frequency")
    if radius is not None and not radius > 0:
        raise InputError("give the scan's --radius as a length above zero, or as far")
    positions = offered_positions(
        surfaces, top, None if radius is None or math.isinf(radius) else float(radius),
        like=None if offered is None else Positions.of(offered), theta_range=theta_range,
        count=count, thin=thin,
    )  # fmt: skip
    result = decompose(
        surfaces, float(top), positions, dynamic_range=floor, method=method, cell=cell, seed=seed
    )
    if output is not None:
        write(result, output, overwrite=overwrite)
    return result


def positions_like(like: Source | None, reading: dict[str, Any]) -> SphereSamples | None:
    """The samples whose positions are on offer."""
    offered = None if like is None else opened(like, **reading)
    if offered is None or isinstance(offered, SphereSamples):
        return offered
    raise InputError(f"{name_of(like or offered)}: --like needs a file of positions on a sphere")
