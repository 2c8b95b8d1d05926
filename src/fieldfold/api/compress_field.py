"""`compress` and `expand`: from samples to a model, or to spherical wave coefficients."""

from contextlib import closing
from functools import partial
from typing import Any

from fieldfold.api.arguments.outputs import check_extension, write_output
from fieldfold.api.arguments.sources import open_as
from fieldfold.api.by_kind import targets
from fieldfold.api.by_kind.array_inputs import chosen, open_inputs
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.modelling import CompressOptions, ExpandOptions
from fieldfold.batches.cluster import Cluster
from fieldfold.batches.cluster_calls import results_in_order
from fieldfold.compression.array_recoding import require_whole
from fieldfold.compression.arrays.compress_array import compress_array
from fieldfold.compression.compress import compress as compress_parts
from fieldfold.compression.compress_levels import compress_levels
from fieldfold.errors import InputError
from fieldfold.fields.levels import has_only_levels
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.reading import is_target
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expand as expand_samples


@verb(CompressOptions)
def compress(options: CompressOptions) -> FieldModel | ArrayModel | ScatterModel | LevelModel:
    """Make a small model that gives the field at any direction, radius and frequency in its band.

    The parts of a list hold different frequencies of one antenna. The tolerance holds over the
    input's values, and by solid angle too wherever the data's noise floor allows. Samples with
    several ports give an `ArrayModel`, and the tolerance holds for every port. A radar
    target's samples give a `ScatterModel`; their parts may also differ in polarisation, direction
    or incidence.
    A far field with no phase gives a `LevelModel`.

    Returns:
        A model that has been decoded from its own bytes and measured against the input. Its
        `accuracy` is the error to expect against the true field, which counts noise, aliasing,
        truncation and holes.

    Raises:
        AccuracyError: if noise or coarse sampling puts `tolerance` out of reach.

    Example:
        >>> model = compress("horn.ffs", "-40dB", band="8GHz:10GHz", output="horn.fold")
    """
    check_extension(options.output, "a model", ".fold")
    parts = _open_inputs(options)
    settings: dict[str, Any] = {
        "method": options.method,
        "degree": options.degree,
        "origin": options.origin,
    }
    model: FieldModel | ArrayModel | ScatterModel | LevelModel
    if options.scheduler is not None:
        model = _compress_on_cluster(parts[0], options.scheduler, options.tolerance, settings)
    elif any(map(is_target, parts)):
        model = targets.compressed(parts, options)
    elif isinstance(parts[0], ArraySamples):
        model = compress_array(parts[0], options.tolerance, **settings)
    elif any(map(has_only_levels, parts)):
        given = [name for name in settings if settings[name] not in (None, "default")]
        if given:
            raise InputError(f"a pattern with no phase has no waves; leave out {option(given[0])}")
        model = compress_levels(parts, options.tolerance)
    else:
        model = compress_parts(parts, options.tolerance, **settings)
    write_output(model, options)
    return model


def _compress_on_cluster(
    samples: object, scheduler: str, tolerance: float | str | None, settings: dict[str, Any]
) -> ArrayModel:
    if not isinstance(samples, ArraySamples):
        raise InputError(
            f"{option('scheduler')} shares out the ports of an array, and this input has none; "
            "leave it out, or use batch for many files"
        )
    with closing(Cluster(scheduler)) as cluster:
        runner = partial(results_in_order, cluster)
        return compress_array(samples, tolerance, **settings, runner=runner)


def _open_inputs(options: CompressOptions) -> list[Any]:
    """The parts of one antenna's data, or the samples of all ports of an array as one part."""
    parts = [chosen(part, options, part) for part in open_inputs(options.source, options)]
    if not parts:
        raise InputError("there is nothing to compress")
    if isinstance(parts[0], ArrayModel):
        require_whole(parts[0])
        return [parts[0].evaluate()]
    return [part.evaluate() if isinstance(part, LevelModel) else part for part in parts]


@verb(ExpandOptions)
def expand(options: ExpandOptions) -> Expansion:
    """Find the spherical wave coefficients of samples.

    Equiangular and Gauss-Legendre grids over the whole sphere are analysed exactly. Partial
    spheres, point lists and grids with NaN are fitted by regularised least squares.

    Returns:
        The coefficients, by default up to the last degree that stands out of the data's noise.

    Raises:
        InputError: if the samples do not resolve `degree`.

    Example:
        >>> waves = expand("horn.ffs", degree=20)
    """
    refusal = "expand takes samples on a sphere"
    samples = open_as(SphereSamples, options.source, refusal, **options.reading())
    waves = expand_samples(samples, degree=options.degree)
    write_output(waves, options)
    return waves
