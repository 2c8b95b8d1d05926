"""What the verbs do for a radar target's samples or model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold import progress
from fieldfold.api.arguments.outputs import check_format_holds, write_output
from fieldfold.api.arguments.sources import is_path, name_of, open_field
from fieldfold.api.options.declaration import Options
from fieldfold.api.options.modelling import CompressOptions
from fieldfold.api.options.viewing import ConvertOptions, EvaluateOptions, ReportOptions
from fieldfold.compression.targets.compress_target import compress_target
from fieldfold.errors import InputError, naming
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import frequency_axis
from fieldfold.fields.targets.sample_order import joined
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.formats import output_format, read
from fieldfold.formats.interface import SCATTERING
from fieldfold.formats.targets.neutral_scattering import write_cross_sections
from fieldfold.metrics.comparison import Comparison, shared_frequencies
from fieldfold.metrics.targets.target_images import Target
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.parameters import option
from fieldfold.reports.target_facts import cross_section_facts

_FOR_ANTENNAS = (
    "all_components",
    "gain",
    "power",
    "origin",
    "co_polar",
    "port",
    "weights",
    "steer",
)
_FOR_TARGETS = ("incidence", "basis")
_MODEL_FREQUENCIES = 11
"""Unless more are asked for, a model's cross sections are given at so many of its frequencies."""


def refuse_antenna_options(options: Options, *others: str) -> None:
    """Refuse the options that only an antenna's field takes, and the `others`."""
    given = options.given()
    for name in (*_FOR_ANTENNAS, *others):
        if name in given:
            raise InputError(
                f"{option(name)} does not apply to a target's scattering; leave it out"
            )


def refuse_target_options(options: Options) -> None:
    """Refuse the options that only a target takes."""
    for name in _FOR_TARGETS:
        if getattr(options, name, None) is not None:
            raise InputError(f"{option(name)} is only for a radar target's data; leave it out")


def _samples_only(parts: list[Any]) -> list[ScatterSamples]:
    if not all(isinstance(part, ScatterSamples) for part in parts):
        raise InputError(
            "the inputs must all be samples of one target; evaluate a model to get its samples"
        )
    return parts


def compressed(parts: list[Any], options: CompressOptions) -> ScatterModel:
    """`compress`, without its output."""
    refuse_antenna_options(options)
    if options.method != "default":
        raise InputError(f"a target takes only the default {option('method')}")
    return compress_target(_samples_only(parts), options.tolerance, degree=options.degree)


def evaluated(model: Target, options: EvaluateOptions) -> ScatterSamples:
    """`evaluate`."""
    if not isinstance(model, ScatterModel):
        raise InputError(
            f"{name_of(options.source)}: it holds samples, not a model; compress it to a .fold "
            "first"
        )
    refuse_antenna_options(options, "incident")
    check_format_holds(options.output, SCATTERING)
    like: Any = options.like
    if like is not None and not isinstance(like, Plan):
        like = (read if is_path(like) else open_field)(like, **options.reading())
    progress.report("evaluating")
    with naming(name_of(options.source)):
        samples = model.evaluate(
            options.frequency, options.theta, options.phi, options.radius,
            incidence=options.incidence, basis=options.basis, like=like, grid=options.grid,
            step=options.step,
        )  # fmt: skip
    if options.rcs and options.output is not None:
        write_cross_sections(samples, options.output, overwrite=options.overwrite)
    else:
        write_output(samples, options)
    return samples


def converted(parts: list[Any], options: ConvertOptions) -> Target:
    """`convert`."""
    refuse_antenna_options(options, "degree")
    data = parts[0] if len(parts) == 1 else joined(_samples_only(parts))
    is_fold = options.output is not None and output_format(options.output) == "fold"
    if is_fold and not isinstance(data, ScatterModel):
        raise InputError(f"{options.output}: a .fold needs a tolerance; make it with compress")
    if not is_fold:
        check_format_holds(options.output, SCATTERING)
    asks_for_samples = any(
        each is not None for each in (options.output, options.step, options.basis)
    )
    if isinstance(data, ScatterModel) and asks_for_samples and not is_fold:
        data = data.evaluate(step=options.step, basis=options.basis)
    elif options.step is not None or (is_fold and options.basis is not None):
        name = "step" if options.step is not None else "basis"
        raise InputError(f"{option(name)} is only for a model that becomes samples")
    elif options.basis is not None:
        data = data.in_basis(options.basis)
    write_output(data, options)
    return data


def cross_sections(
    target: Target, frequency: ArrayLike | None, count: int | str | None, basis: str | None
) -> dict[str, Any]:
    """The peak and the mean of each entry's cross section, at `count` of the frequencies."""
    hertz = target.frequency if frequency is None else frequency_axis(frequency)
    if count is None and frequency is None and isinstance(target, ScatterModel):
        count = _MODEL_FREQUENCIES
    places = np.arange(len(hertz))
    if isinstance(count, int) and count < len(hertz):
        places = np.linspace(0, len(hertz) - 1, count).round().astype(int)
    if isinstance(target, ScatterModel):
        return cross_section_facts(target.covered_samples(hertz[places], basis))
    if frequency is not None:
        held, _ = shared_frequencies(target.frequency, hertz[places])
        if len(held) < len(places):
            raise InputError(
                f"it lacks some of those frequencies; compress it, or give {option('band')}"
            )
        places = held
    return cross_section_facts(target.at_frequencies(places).in_basis(basis or target.basis))


def reported(
    target: Target,
    frequency: ArrayLike | None,
    title: str,
    facts: dict[str, Any],
    against: tuple[str, Comparison] | None,
    options: ReportOptions,
) -> tuple[str, dict[str, Any]]:
    """`report`: the page, and the cross sections that it shows."""
    # These load Matplotlib, which the other verbs do not need.
    from fieldfold.plots.selection import choose_frequency
    from fieldfold.reports.target_page import target_page

    refuse_antenna_options(options)
    is_model = isinstance(target, ScatterModel)
    shown = choose_frequency(target.frequency, frequency, None, interpolates=is_model)
    hertz = None if np.isnan(shown.frequency) else shown.frequency
    rcs = cross_sections(target, hertz, 1, options.basis)
    return target_page(title or "Target", facts, rcs, target, hertz, options.basis, against), rcs
