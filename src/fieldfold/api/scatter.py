"""Currents on a 2-D conducting contour: the twin of `fieldfold scatter`."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.results.contour_currents import Currents
from fieldfold.files import PathLike
from fieldfold.formats import check_result_output, write
from fieldfold.formats.geometry.contour import read_vertices
from fieldfold.progress import report
from fieldfold.scatter2d.boundary import as_points, polygon
from fieldfold.scatter2d.induce import induce
from fieldfold.scatter2d.settings import Settings
from fieldfold.scatter2d.shapes import USAGE, Shape, named_shape


def scatter(
    shape: PathLike | ArrayLike,
    output: PathLike | None = None,
    *,
    frequency: float,
    at: ArrayLike | None = None,
    angles: ArrayLike | None = None,
    around: float | None = None,
    echo: bool | PathLike = False,
    observe: ArrayLike | None = None,
    method: str = "default",
    density: float | None = None,
    segments: int | None = None,
    max_iterations: int | None = None,
    rows: float | None = None,
    mixtures: int | None = None,
    seed: int = 0,
    length_unit: str | None = None,
    overwrite: bool = True,
) -> Currents:
    """The current that 1 V/m TM plane waves induce on a perfectly conducting cylinder.

    Args:
        shape: `circle:RADIUS`, `warhead:RADIUS[,LENGTH]`, `ship:LENGTH`, the path of a CSV polygon,
            or (V, 2) vertices in metres, in either orientation.
        output: a .npz or .csv file for the currents.
        frequency: in Hz.
        at: (K, 2) points on the contour in metres, each of which stands for its nearest node. By
            default, every node.
        angles: where the waves come from, in radians anticlockwise from +x. By default, every
            whole degree from 0 to 359.
        around: also give the nodes within this many metres along the contour of each point.
        echo: whether to find the echo width, or a .npz or .csv file to write it to as well.
        observe: the receiver's angles in radians, for the bistatic echo width.
        method: `default` chooses between `fmm` and `direct`; `dense` is the reference; `dbe` and
            `cs` are the published local methods.
        density: nodes a wavelength, by default 10. Corners get more.
        segments: instead of `density`, the number of nodes in all.
        max_iterations: of the multipole solve.
        rows: for `dbe` and `cs`, the share of the equations to use; by default 0.2.
        mixtures: for `cs`, the number of random sums of the waves; by default 20.
        seed: for the random choices of `cs`.
        length_unit: of a CSV polygon whose titles state none; by default, metres.
        overwrite: whether an output may replace a file.

    Example:
        >>> result = scatter("circle:3m", frequency=10e9, at=[(3, 0), (0, 3)])
        >>> result.current.shape
        (2, 360)
    """
    settings = Settings(method, density, segments, max_iterations, rows, mixtures, seed)
    hertz = _numbers(frequency, "the frequency")
    if len(hertz) != 1 or not hertz[0] > 0:
        raise InputError("the frequency must be one number above zero, in Hz")
    if around is not None and (at is None or not around >= 0):
        raise InputError("--around takes a length from zero up, and needs a point from --at")
    points = None if at is None else as_points(at, "the points")
    sources = np.radians(np.arange(360.0)) if angles is None else _numbers(angles, "the angles")
    receivers = None if observe is None else _numbers(observe, "the observation angles")
    if echo and receivers is None:
        receivers = np.empty(0)
    echo_output = echo if isinstance(echo, str | os.PathLike) else None
    _check_outputs([output, echo_output], shape, overwrite)

    result = induce(
        _shape(shape, length_unit), float(hertz[0]), points, around, sources, receivers, settings
    )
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
        try:
            return polygon(vertices)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if length_unit is not None:
        raise InputError("--length-unit is for a polygon in a file; leave it out")
    return built
