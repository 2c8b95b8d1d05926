"""`rotate`, `translate` and `move`: turning and shifting an antenna."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold import progress
from fieldfold.api.arguments.outputs import write_output
from fieldfold.api.arguments.sources import Data, name_of, open_data, open_field
from fieldfold.api.by_kind.array_inputs import (
    check_array_output,
    chosen,
    for_each_port,
    target_of,
    wants_port_files,
)
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.viewing import MoveOptions, RotateOptions, TranslateOptions
from fieldfold.compression.array_recoding import moved_array_model, moved_samples
from fieldfold.compression.moved_model import moved_model
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import SphereSamples, Vector
from fieldfold.formats.reading import has_ports, refuse_target
from fieldfold.metrics.comparison import warn_of_misfit
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.driven_array import Array
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import NO_OFFSET, Expansion
from fieldfold.waves.fitting.expand import expand
from fieldfold.waves.rotation import rotated, rotation_matrix
from fieldfold.waves.shifting import shifted

_ANGLES = "the angles must be three finite numbers: alpha, beta and gamma in radians"
_OFFSET = "the offset must be three finite numbers: x, y and z in metres"


@verb(RotateOptions)
def rotate(options: RotateOptions) -> Expansion:
    """Rotate an antenna about the origin.

    The antenna turns by gamma about z, then by beta about y, and then by alpha about z. Its z axis
    therefore ends at theta = beta and phi = alpha.

    Returns:
        The `Expansion` of the rotated antenna.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> tilted = ff.rotate(ff.datasets.aperture("10GHz"), "0,30deg,0")
        >>> np.degrees(ff.figures(tilted).peak_theta).round(1)
        array([30.])
    """
    _check_sph_output(options, "rotate")
    angles = _vector(options.angles, _ANGLES)
    waves = rotated(_waves(open_data(options.source, **options.reading())), angles).recentred()
    write_output(waves, options)
    return waves


@verb(TranslateOptions)
def translate(options: TranslateOptions) -> Expansion:
    """Translate an antenna by a vector.

    Returns:
        The `Expansion` of the moved antenna, about the same origin. Its degree grows by a little
        more than k |offset|, and a known minimum radius grows by |offset|.

    Examples:
        >>> import fieldfold as ff
        >>> raised = ff.translate(ff.datasets.dipole("1GHz"), "0,0,150mm")
        >>> print(f"The phase centre is at z = {ff.figures(raised).phase_centre[0, 2]:.3f} m")
        The phase centre is at z = 0.150 m
    """
    _check_sph_output(options, "translate")
    offset = _vector(options.offset, _OFFSET)
    waves = shifted(_waves(open_data(options.source, **options.reading())), offset).recentred()
    write_output(waves, options)
    return waves


@verb(MoveOptions)
def move(options: MoveOptions) -> Data | Array:
    """Rotate an antenna about the origin, and then translate it.

    Returns:
        The moved field, in the form that the extension of `output` selects. With no `output`, it
        has the form of the input. Samples keep the input's directions and radius, and those made
        from a model are in the far field. A model is compressed again at its own tolerance. All the
        ports of an array move together.

    Raises:
        InputError: if neither `rotate` nor `translate` is given.

    Examples:
        A dipole along z has a null at theta = 0. After a rotation by 90 degrees it has its peak
        there.

        >>> import fieldfold as ff
        >>> turned = ff.move(ff.datasets.dipole("1GHz"), rotate="0,90,0")
        >>> print(f"{abs(turned.e_theta[0, 0, 0]):.1f} V")
        6.7 V
    """
    if options.rotate is None and options.translate is None:
        raise InputError(
            f"there is nothing to do; give {option('rotate')}, {option('translate')} or both"
        )
    angles = NO_OFFSET if options.rotate is None else _vector(options.rotate, _ANGLES)
    offset = NO_OFFSET if options.translate is None else _vector(options.translate, _OFFSET)
    target = target_of(options)
    if options.step is not None and target in ("sph", "fold"):
        raise InputError(f"{option('step')} is only for an output that holds samples")
    data = chosen(open_field(options.source, **options.reading()), options, options.source)
    refuse_target(data, name_of(options.source))
    check_array_output(data, options)
    run = partial(_move, angles=angles, offset=offset)
    if has_ports(data) and wants_port_files(options):
        return for_each_port(data, options, run)
    return run(data, options)


def _move(data: Any, options: MoveOptions, *, angles: Vector, offset: Vector) -> Any:
    target = target_of(options)
    if target is None and options.step is None:
        target = {FieldModel: "fold", ArrayModel: "fold", Expansion: "sph"}.get(type(data))

    def moved(waves: Expansion) -> Expansion:
        return shifted(rotated(waves, angles), offset)

    progress.report("moving")
    if target == "fold" and not isinstance(data, FieldModel | ArrayModel):
        raise InputError(f"{options.output}: a .fold needs a tolerance; compress the input first")
    if has_ports(data):
        places = data.port_position
        places = None if places is None else places @ rotation_matrix(angles).T + offset
        if isinstance(data, ArraySamples):
            like = data.first if options.step is None else None
            data = data.map_ports(
                lambda port: moved(_waves(port)).evaluate(like=like, step=options.step),
                port_position=places,
            )
        elif target == "fold":
            data = moved_array_model(data, moved, places)
        else:
            data = moved_samples(data, moved, places, data.frequency, options.step)
    elif target == "fold":
        sources = data.source_map and data.source_map.moved(rotation_matrix(angles), offset)
        data = replace(moved_model(data, moved), source_map=sources)
    elif target == "sph":
        data = moved(_waves(data)).recentred()
    else:
        like = data if isinstance(data, SphereSamples) else None
        data = moved(_waves(data)).evaluate(like=like, step=options.step)
    write_output(data, options)
    return data


def _check_sph_output(options: RotateOptions | TranslateOptions, name: str) -> None:
    if options.output is not None and Path(options.output).suffix.lower() != ".sph":
        raise InputError(
            f"{options.output}: {name} gives coefficients, which only .sph holds; for a model or "
            f"samples, use fieldfold.move(source, output, {name}=...)"
        )


def _vector(values: ArrayLike, requirement: str) -> Vector:
    array = np.asarray(values)
    if array.shape != (3,) or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(requirement)
    return float(array[0]), float(array[1]), float(array[2])


def _waves(data: Data) -> Expansion:
    if isinstance(data, PlaneSamples):
        raise InputError(
            f"{name_of(data)}: it is a planar scan; propagate it to the far field first"
        )
    if not isinstance(data, SphereSamples):
        return data.expansion()
    waves = expand(data)
    if waves.error is not None:
        warn_of_misfit(waves, waves.error.max())
    return waves
