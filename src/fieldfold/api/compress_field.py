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
    """Compress a sampled field into a small model, with a verified error.

    The model gives the field at any direction, radius and frequency in its band. The tolerance
    holds at every frequency over the input's samples. It also holds weighted by solid angle,
    wherever the data's noise floor allows. For an array it holds at every port. The files of a
    radar target may differ in frequency, polarisation, direction or incidence.

    Returns:
        A `FieldModel` for one antenna, an `ArrayModel` for several ports, a `ScatterModel` for a
        radar target, or a `LevelModel` for a far field with no phase. Its `error` was measured
        against the input after decoding the model's own bytes. Its `accuracy` is the error to
        expect against the true field, which also counts noise, aliasing, truncation and missing
        directions.

    Raises:
        AccuracyError: if noise or coarse sampling puts `tolerance` out of reach.

    Warns:
        FrequencyGapWarning: if the frequencies are too far apart to interpolate between them.

    Examples:
        >>> import fieldfold as ff
        >>> samples = ff.datasets.yagi()
        >>> model = ff.compress(samples, "-40dB", output="yagi.fold")
        >>> model.nbytes < 1500
        True
        >>> ff.compare("yagi.fold", samples).error_db <= -40
        True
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
    """Compute the spherical wave expansion of samples on a sphere.

    Equiangular and Gauss-Legendre grids over the whole sphere are transformed exactly. Partial
    spheres, lists of directions and grids with NaN are fitted by regularised least squares.

    Returns:
        An `Expansion`. By default it ends at the last degree that stands above the data's noise.

    Raises:
        InputError: if the samples are too coarse for `degree`.

    Examples:
        A Hertzian dipole radiates only waves of degree 1. Its near field gives its radiated power.

        >>> import fieldfold as ff
        >>> waves = ff.expand(ff.datasets.dipole("1GHz", radius="0.5m"))
        >>> waves.degree, waves.power.round(3)
        (1, array([0.5]))
    """
    refusal = "expand takes samples on a sphere"
    samples = open_as(SphereSamples, options.source, refusal, **options.reading())
    waves = expand_samples(samples, degree=options.degree)
    write_output(waves, options)
    return waves
