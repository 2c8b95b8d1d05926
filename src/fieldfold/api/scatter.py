"""`scatter`: the currents on a 2-D conducting contour."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.options.contours import ScatterOptions
from fieldfold.api.options.declaration import verb
from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, naming
from fieldfold.fields.results.induced_currents import Currents
from fieldfold.files import PathLike
from fieldfold.formats import check_result_output, write
from fieldfold.formats.geometry.vertices import read_vertices
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.scatter2d.boundary import as_points, polygon
from fieldfold.scatter2d.induce import induce
from fieldfold.scatter2d.settings import Settings
from fieldfold.scatter2d.shapes import USAGE, Shape, named_shape


@verb(ScatterOptions)
def scatter(options: ScatterOptions) -> Currents:
    """Solve 2-D scattering from a perfectly conducting cylinder of any cross section.

    The incident fields are TM plane waves of 1 V/m, whose electric field is along the cylinder's
    axis, z. The solver is the method of moments.

    Returns:
        `Currents`, whose `current` is (K, A) in A/m for K nodes and A angles of incidence. With
        `echo`, its `echo_width` holds the 2-D radar cross section in metres.

    Raises:
        InputError: if the contour crosses itself, or a point of `at` is far from it.

    Examples:
        On the lit side of a large cylinder, the current is near that of physical optics, 2 / Z0 =
        5.3 mA/m.

        >>> import fieldfold as ff
        >>> result = ff.scatter("circle:0.5m", frequency="3GHz", at=[(0.5, 0)], angles="0")
        >>> print(f"{1000 * abs(result.current[0, 0]):.1f} mA/m")
        5.3 mA/m
    """
    output, around, overwrite = options.output, options.around, options.overwrite
    settings = Settings(
        options.method,
        options.nodes_per_wavelength,
        options.segments,
        options.max_iterations,
        options.rows,
        options.mixtures,
        options.seed,
    )
    hertz = _numbers(options.frequency, "the frequency")
    if len(hertz) != 1 or not hertz[0] > 0:
        raise InputError("the frequency must be one number above zero, in Hz")
    if around is not None and (options.at is None or not around >= 0):
        raise InputError(
            f"{option('around')} takes a length from zero up, and needs a point from {option('at')}"
        )
    points = None if options.at is None else as_points(options.at, "the points")
    angles = np.radians(np.arange(360.0)) if options.angles is None else options.angles
    sources, receivers = _numbers(angles, "the angles"), np.empty(0) if options.echo else None
    if options.observe is not None:
        receivers = _numbers(options.observe, "the observation angles")
    echo_output = options.echo if isinstance(options.echo, str | os.PathLike) else None
    _check_outputs([output, echo_output], options.shape, overwrite)

    shape = _shape(options.shape, options.length_unit)
    result = induce(shape, float(hertz[0]), points, around, sources, receivers, settings)
    report("writing")
    if output is not None:
        write(result, output, overwrite=overwrite)
    if echo_output is not None and result.echo_width is not None:
        write(result.echo_width, echo_output, overwrite=overwrite)
    return result


def _numbers(values: ArrayLike, what: str) -> RealArray:
    array = np.atleast_1d(values)
    if array.ndim != 1 or not len(array) or array.dtype.kind not in "iuf":
        raise InputError(f"{what} must be given as real numbers, at least one, in one dimension")
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite")
    return array.astype(float)


def _check_outputs(outputs: list[PathLike | None], shape: object, overwrite: bool) -> None:
    taken = [Path(shape).resolve()] if isinstance(shape, str | os.PathLike) else []
    for path in outputs:
        if path is not None:
            check_result_output(Currents, path, overwrite=overwrite)
            if Path(path).resolve() in taken:
                raise InputError(
                    f"{path}: this is the contour or the other output; pick a new name"
                )
            taken.append(Path(path).resolve())


def _shape(shape: PathLike | ArrayLike, length_unit: str | None) -> Shape:
    if not isinstance(shape, str | os.PathLike):
        built: Shape = polygon(shape)
    elif isinstance(shape, str) and (named := named_shape(shape)):
        built = named
    else:
        name = os.fsdecode(shape)
        if not Path(name).suffix and not Path(name).exists():
            raise InputError(
                f"{name!r} is neither a file nor a shape; give a CSV polygon or one of "
                + ", ".join(USAGE.values())
            )
        vertices = read_vertices(name, length_unit)
        with naming(name):
            return polygon(vertices)
    if length_unit is not None:
        raise InputError(f"{option('length_unit')} is for a polygon in a file; leave it out")
    return built
