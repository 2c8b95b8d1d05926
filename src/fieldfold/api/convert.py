"""One format to another: the twin of `fieldfold convert`."""

from typing import Any

from fieldfold.api.compare import compare
from fieldfold.api.sources import Data, Source, opened
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels
from fieldfold.files import PathLike, check_output
from fieldfold.formats import output_format, write
from fieldfold.model.field_model import FieldModel
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expand

_NOTABLE_LOSS = 1e-3


def convert(
    source: Source,
    output: PathLike,
    *,
    degree: int | None = None,
    step: float | None = None,
    overwrite: bool = True,
    **reading: Any,
) -> Data:
    """Write `source` in the format of `output`'s extension, and give what was written.

    Args:
        degree: for samples that become .sph coefficients; by default, chosen from the data.
        step: in radians, for coefficients or a model that become far-field samples.
        reading: the options of `read`.
    """
    target = output_format(output)
    check_output(output, overwrite=overwrite)
    report("reading")
    data = opened(source, **reading)
    if target == "fold" and not isinstance(data, FieldModel):
        raise InputError(f"{output}: a .fold needs a tolerance; make it with compress")
    expands = target == "sph" and isinstance(data, SphereSamples)
    evaluates = target not in ("sph", "fold") and isinstance(data, FieldModel | Expansion)
    if degree is not None and not expands:
        raise InputError("--degree is only for samples that are converted to .sph")
    if step is not None and not evaluates:
        raise InputError("--step is only for coefficients or a model that become samples")
    if expands and isinstance(data, SphereSamples):
        data = _expanded(data, degree)
    elif evaluates and isinstance(data, FieldModel | Expansion):
        data = data.evaluate(step=step)
    elif target == "sph" and isinstance(data, FieldModel):
        data = data.expansion()
    report("writing")
    write(data, output, overwrite=overwrite)
    return data


def _expanded(samples: SphereSamples, degree: int | None) -> Expansion:
    expansion = expand(samples, degree=degree)
    if (error := compare(expansion, samples).error) > _NOTABLE_LOSS:
        warn(
            AccuracyWarning,
            f"waves up to degree {expansion.degree} give the samples to only "
            f"{format_decibels(error)}",
        )
    return expansion
