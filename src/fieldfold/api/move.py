"""`rotate`, `translate` and `move`: turning and shifting an antenna."""

import numpy as np
from numpy.typing import ArrayLike

from fieldfold import progress
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.viewing import MoveOptions, RotateOptions, TranslateOptions
from fieldfold.api.outputs import write_output
from fieldfold.api.sources import Data, name_of, open_data
from fieldfold.compression.moved_model import moved_model
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples, Vector
from fieldfold.formats import output_format
from fieldfold.metrics.comparison import warn_of_misfit
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import NO_OFFSET, Expansion
from fieldfold.waves.fitting.expand import expand
from fieldfold.waves.rotation import rotated
from fieldfold.waves.shifting import shifted

_ANGLES = "the angles must be three finite numbers: alpha, beta and gamma in radians"
_OFFSET = "the offset must be three finite numbers: x, y and z in metres"


@verb(RotateOptions)
def rotate(options: RotateOptions) -> Expansion:
    """Turn an antenna about (0, 0, 0).

    It turns by gamma about z, then by beta about y, then by alpha about z. So its z axis ends at
    theta = beta, phi = alpha.

    Returns:
        The spherical waves of the turned antenna.

    Example:
        >>> sideways = rotate("horn.fold", "0,90deg,0")
    """
    angles = _vector(options.angles, _ANGLES)
    waves = rotated(_waves(open_data(options.source, **options.reading())), angles).recentred()
    write_output(waves, options)
    return waves


@verb(TranslateOptions)
def translate(options: TranslateOptions) -> Expansion:
    """Shift an antenna.

    Returns:
        Its spherical waves about (0, 0, 0). The degree grows by a little over k |offset|, and a
        known minimum radius by |offset|.

    Example:
        >>> raised = translate("horn.fold", "0,0,150mm")
    """
    offset = _vector(options.offset, _OFFSET)
    waves = shifted(_waves(open_data(options.source, **options.reading())), offset).recentred()
    write_output(waves, options)
    return waves


@verb(MoveOptions)
def move(options: MoveOptions) -> Data:
    """Turn an antenna about (0, 0, 0), and then shift it.

    Returns:
        The form that the extension of `output` asks for; with no `output`, that of the input.
        Samples have the input's directions and radius, or else lie in the far field. A model is
        compressed again at its own tolerance.

    Example:
        >>> model = move("horn.fold", "mounted.fold", rotate="0,90,0", translate="0,0,150mm")
    """
    if options.rotate is None and options.translate is None:
        raise InputError(
            f"there is nothing to do; give {option('rotate')}, {option('translate')} or both"
        )
    angles = NO_OFFSET if options.rotate is None else _vector(options.rotate, _ANGLES)
    offset = NO_OFFSET if options.translate is None else _vector(options.translate, _OFFSET)
    target = None if options.output is None else output_format(options.output)
    if options.step is not None and target in ("sph", "fold"):
        raise InputError(f"{option('step')} is only for an output that holds samples")
    data = open_data(options.source, **options.reading())
    if target is None and options.step is None:
        target = {FieldModel: "fold", Expansion: "sph"}.get(type(data))

    def moved(waves: Expansion) -> Expansion:
        return shifted(rotated(waves, angles), offset)

    progress.report("moving")
    if target == "fold":
        if not isinstance(data, FieldModel):
            raise InputError(
                f"{options.output}: a .fold needs a tolerance; compress the input first"
            )
        data = moved_model(data, moved)
    elif target == "sph":
        data = moved(_waves(data)).recentred()
    else:
        like = data if isinstance(data, SphereSamples) else None
        data = moved(_waves(data)).evaluate(like=like, step=options.step)
    write_output(data, options)
    return data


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
