"""`evaluate` and `convert`: the field of a model, and one format to another."""

from contextlib import suppress
from typing import Any

from fieldfold import progress
from fieldfold.api.gains import check_scaling, warn_of_lost_gain, write_scaled
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.viewing import ConvertOptions, EvaluateOptions
from fieldfold.api.sources import Data, Source, is_path, name_of, open_as, open_data
from fieldfold.errors import InputError
from fieldfold.fields.positions import requested_frequency
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats import output_format, read
from fieldfold.formats.native.cross_sections import write_rcs
from fieldfold.metrics.comparison import compare_fields, warn_of_misfit
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expand


@verb(EvaluateOptions)
def evaluate(options: EvaluateOptions) -> SphereSamples | Expansion:
    """Give the field of a model or of coefficients, as `Expansion.evaluate` does.

    If `like` is a file of samples, then `frequency`, `radius` and the reading options are for that
    file: they fill in what it does not store, and must not contradict it.

    Returns:
        The samples; or the coefficients, for an `output` that ends in .sph.

    Example:
        >>> near = evaluate("horn.fold", "near.csv", frequency="9.4GHz", radius="2m", step="2deg")
    """
    output, frequency, radius = options.output, options.frequency, options.radius
    target = None if output is None else output_format(output)
    if options.rcs and target not in ("npz", "csv"):
        raise InputError(f"{option('rcs')} needs an output that ends in .npz or .csv")
    if target == "fold":
        raise InputError(f"{output}: eval writes samples or .sph; compress makes a .fold")
    check_scaling(options, target)
    reading = options.reading()
    waves = open_data(options.source, **(reading if options.like is None else {}))
    if not isinstance(waves, FieldModel | Expansion):
        raise InputError(
            f"{name_of(options.source)}: it holds samples, not a model; compress it to a .fold "
            "first"
        )
    like = None
    if options.like is not None:
        like = _open_like(options.like, reading, {"frequency": frequency, "radius": radius})
        if is_path(options.like) and not isinstance(like, Plan):
            frequency = radius = None

    progress.report("evaluating")
    result: Any
    if target == "sph":
        if any(each is not None for each in (radius, options.theta, options.phi, options.step)):
            raise InputError(f"{output}: coefficients have no radius or angles; leave those out")
        result = waves.expansion(requested_frequency(frequency, like))
    else:
        # A near field in a .cut or .grd has a radial column.
        is_near = (radius or getattr(like, "radius", None)) is not None
        result = waves.evaluate(
            frequency,
            options.theta,
            options.phi,
            radius,
            like=like,
            grid=options.grid,
            step=options.step,
            all_components=options.all_components or (is_near and target in ("cut", "grd")),
        )
    if output is not None and options.rcs:
        write_rcs(result, output, incident=options.incident, overwrite=options.overwrite)
        return result
    return write_scaled(result, options, target, waves)


@verb(ConvertOptions)
def convert(options: ConvertOptions) -> Data:
    """Give the input in the form that the extension of `output` asks for, keeping power and phase.

    With no `output`, a `degree` asks for coefficients and a `step` for samples.

    Returns:
        The converted data.

    Example:
        >>> waves = convert("horn.ffs", "horn.sph")
    """
    degree, step = options.degree, options.step
    target = None if options.output is None else output_format(options.output)
    wants_waves = target == "sph" if target else degree is not None
    wants_samples = target not in ("sph", "fold") if target else step is not None
    check_scaling(options, target)
    data = source = open_data(options.source, **options.reading())
    if target == "fold" and not isinstance(data, FieldModel):
        raise InputError(f"{options.output}: a .fold needs a tolerance; make it with compress")
    if degree is not None and not (wants_waves and isinstance(data, SphereSamples)):
        raise InputError(f"{option('degree')} is only for samples that are converted to .sph")
    if step is not None and not (wants_samples and isinstance(data, FieldModel | Expansion)):
        raise InputError(
            f"{option('step')} is only for coefficients or a model that become samples"
        )
    if wants_waves and isinstance(data, SphereSamples):
        samples, data = data, expand(data, degree=degree)
        warn_of_misfit(data, compare_fields(data, samples).error)
    elif wants_waves and isinstance(data, FieldModel):
        data = data.expansion()
    elif wants_samples and isinstance(data, FieldModel | Expansion):
        data = data.evaluate(step=step)
    warn_of_lost_gain(data, options, target)
    is_waves = isinstance(source, FieldModel | Expansion)
    return write_scaled(data, options, target, source if is_waves else None)


def _open_like(
    like: Source | Plan, reading: dict[str, Any], stated: dict[str, Any]
) -> SphereSamples | Plan:
    """A plan, or samples. A file of samples is read with the `stated` frequency and radius."""
    if isinstance(like, Plan):
        return like
    refusal = f"{option('like')} needs a plan or samples on a sphere"
    try:
        return open_as(SphereSamples, like, refusal, **reading, **(stated if is_path(like) else {}))
    except InputError:
        # A plan takes any frequencies and radius, which reading it with them would refuse.
        with suppress(InputError):
            if is_path(like) and isinstance(plan := read(like, **reading), Plan):
                return plan
        raise
