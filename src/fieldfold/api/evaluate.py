"""`evaluate` and `convert`: the field of a model, and one format to another."""

from contextlib import suppress
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from fieldfold import progress
from fieldfold.api.arguments.power_options import check_scaling, warn_of_lost_gain, write_scaled
from fieldfold.api.arguments.sources import Data, Source, is_path, name_of, open_field
from fieldfold.api.by_kind import point_scans, targets
from fieldfold.api.by_kind.array_inputs import (
    check_array_output,
    chosen,
    for_each_port,
    open_inputs,
    target_of,
    wants_port_files,
)
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.viewing import ConvertOptions, EvaluateOptions
from fieldfold.errors import InputError
from fieldfold.fields.joining import joined_samples
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.positions import requested_frequency, resolving_step
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.formats import read
from fieldfold.formats.native.cross_sections import write_rcs
from fieldfold.formats.ports.touchstone import is_touchstone
from fieldfold.formats.reading import has_ports, is_target
from fieldfold.metrics.comparison import compare_fields, warn_of_misfit
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.driven_array import Array
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expand


@verb(EvaluateOptions)
def evaluate(
    options: EvaluateOptions,
) -> SphereSamples | PlaneSamples | PointSamples | Expansion | ArraySamples | ScatterSamples:
    """Evaluate a model or an expansion at any direction, radius and frequency.

    The directions are given as for `Expansion.evaluate`. If `like` is a file of samples, then
    `frequency`, `radius` and the reading options describe that file. They supply what it does not
    store, and must not contradict it. If `like` is a planar scan, or a scan or plan at any points,
    the result is what an ideal probe would measure there.

    Returns:
        `SphereSamples`, whose `e_theta` and `e_phi` are (F, T, P) on a grid or (F, K) for a list of
        directions. They are in volts in the far field, and in V/m at a radius. An `output` that
        ends in .sph gives an `Expansion` instead. An array gives `ArraySamples` unless a port or a
        beam is chosen, and {port} in `output` writes one file for each port. A radar target gives
        its scattering matrix, as `ScatterModel.evaluate` does.

    Raises:
        InputError: for a frequency outside the band, or a radius inside the minimum sphere.

    Warns:
        CoverageWarning: for directions that the model's data did not cover.

    Examples:
        >>> import fieldfold as ff
        >>> model = ff.compress(ff.datasets.dipole())
        >>> near = ff.evaluate(model, frequency="1.3GHz", radius="10m", theta="90", phi="0,90")
        >>> abs(near.e_theta).round(2)  # V/m, a tenth of the far field of 6.7 V
        array([[[0.67, 0.67]]])
    """
    output, frequency, radius = options.output, options.frequency, options.radius
    target = target_of(options)
    if options.rcs and target not in ("npz", "csv"):
        raise InputError(f"{option('rcs')} needs an output that ends in .npz or .csv")
    if target == "fold":
        raise InputError(f"{output}: eval writes samples or .sph; compress makes a .fold")
    check_scaling(options, target)
    reading = options.reading()
    waves = open_field(options.source, **(reading if options.like is None else {}))
    if is_target(waves):
        return targets.evaluated(waves, options)
    targets.refuse_target_options(options)
    check_array_output(waves := chosen(waves, options, options.source), options)
    if not isinstance(waves, FieldModel | Expansion | ArrayModel | LevelModel):
        raise InputError(
            f"{name_of(options.source)}: it holds samples, not a model; compress it to a .fold "
            "first"
        )
    like = None
    if options.like is not None:
        like = _open_like(options.like, reading, {"frequency": frequency, "radius": radius})
        if is_path(options.like) and not isinstance(like, Plan):
            frequency = radius = None
    if isinstance(like, PlaneSamples | PointSamples):
        return point_scans.simulated(waves, like, frequency, options)
    run = partial(_evaluate, frequency=frequency, radius=radius, like=like)
    if isinstance(waves, ArrayModel) and wants_port_files(options):
        is_unset = all(each is None for each in (options.theta, options.phi, options.step, like))
        if is_unset and target != "sph":  # each port would choose a grid of its own
            run = partial(run, step=resolving_step(waves.degree))
        return for_each_port(waves, options, run)
    return run(waves, options)


def _evaluate(
    waves: Any,
    options: EvaluateOptions,
    *,
    frequency: ArrayLike | None,
    radius: float | None,
    like: SphereSamples | Plan | None,
    step: float | None = None,
) -> Any:
    progress.report("evaluating")
    output, target = options.output, target_of(options)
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
            step=step or options.step,
            all_components=options.all_components or (is_near and target in ("cut", "grd")),
        )
    if output is not None and options.rcs:
        write_rcs(result, output, incident=options.incident, overwrite=options.overwrite)
        return result
    return write_scaled(result, options, target, waves)


@verb(ConvertOptions)
def convert(options: ConvertOptions) -> Data | Array | ScatterSamples | ScatterModel:
    """Convert a field to another file format, keeping its power and phase.

    The extension of `output` selects the format. With no `output`, `degree` asks for spherical wave
    coefficients and `step` asks for samples. An array can be written as .npz, as an HFSS set
    (.json), as a Touchstone file, or as one file for each port if `output` contains {port}.

    Returns:
        The converted data: an `Expansion` for .sph, a model for .fold, and otherwise samples.

    Warns:
        OutputWarning: if the format cannot hold all that the input has.

    Examples:
        >>> import fieldfold as ff
        >>> ff.write(ff.datasets.aperture(), "aperture.ffs")
        >>> waves = ff.convert("aperture.ffs", "aperture.sph")
        >>> ff.compare("aperture.sph", "aperture.ffs").error_db < -100
        True
    """
    check_scaling(options, target_of(options))
    parts = [
        chosen(part, options, part)
        for part in open_inputs(options.source, options, takes_points=True)
    ]
    if any(map(is_target, parts)):
        return targets.converted(parts, options)
    targets.refuse_target_options(options)
    if len(parts) > 1 and not all(isinstance(part, SphereSamples) for part in parts):
        raise InputError("only samples on a sphere can be joined; compress takes other parts too")
    check_array_output(data := joined_samples(parts), options)
    if has_ports(data) and wants_port_files(options):
        return for_each_port(data, options, _convert)
    return _convert(data, options)


def _convert(source: Any, options: ConvertOptions) -> Any:
    data, degree, step, target = source, options.degree, options.step, target_of(options)
    wants_waves = target == "sph" if target else degree is not None
    wants_samples = target not in ("sph", "fold") if target else step is not None
    is_waves = isinstance(source, FieldModel | Expansion | ArrayModel | LevelModel)
    if target == "fold" and not isinstance(data, FieldModel | ArrayModel | LevelModel):
        raise InputError(f"{options.output}: a .fold needs a tolerance; make it with compress")
    if degree is not None and not (wants_waves and isinstance(data, SphereSamples)):
        raise InputError(f"{option('degree')} is only for samples that are converted to .sph")
    if step is not None and not (wants_samples and is_waves):
        raise InputError(
            f"{option('step')} is only for coefficients or a model that become samples"
        )
    if wants_waves and isinstance(data, SphereSamples):
        samples, data = data, expand(data, degree=degree)
        warn_of_misfit(data, compare_fields(data, samples).error)
    elif wants_waves and isinstance(data, FieldModel | LevelModel):
        data = data.expansion()
    elif wants_samples and is_waves and not is_touchstone(options.output or ""):
        data = data.evaluate(step=step)
    warn_of_lost_gain(data, options, target)
    return write_scaled(data, options, target, source if is_waves else None)


def _open_like(
    like: Source | Plan, reading: dict[str, Any], stated: dict[str, Any]
) -> SphereSamples | PlaneSamples | PointSamples | Plan:
    """A plan, or samples. A file of samples is read with the `stated` frequency and radius."""
    if isinstance(like, Plan):
        return like
    refusal = f"{option('like')} needs a plan, or samples on a sphere, on a plane or at any points"
    try:
        data = open_field(like, takes_points=True, **reading, **(stated if is_path(like) else {}))
        if not isinstance(
            data := getattr(data, "first", data), SphereSamples | PlaneSamples | PointSamples
        ):
            raise InputError(f"{name_of(like)}: {refusal}")
        return data
    except InputError:
        # A plan takes any frequencies and radius, which reading it with them would refuse.
        with suppress(InputError):
            if is_path(like) and isinstance(plan := read(like, **reading), Plan):
                return plan
        raise
