"""The field of a model or a file of coefficients: the twin of `fieldfold eval`."""

import os
from typing import Any

from numpy.typing import ArrayLike

from fieldfold.api.sources import Source, name_of, opened
from fieldfold.errors import InputError
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike, check_output
from fieldfold.formats import output_format, write
from fieldfold.formats.native.cross_sections import write_rcs
from fieldfold.model.field_model import FieldModel
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion


def evaluate(
    model: Source,
    output: PathLike | None = None,
    *,
    like: Source | None = None,
    frequency: ArrayLike | None = None,
    radius: float | None = None,
    theta: ArrayLike | None = None,
    phi: ArrayLike | None = None,
    step: float | None = None,
    grid: bool | None = None,
    all_components: bool = False,
    rcs: bool = False,
    incident: float = 1.0,
    overwrite: bool = True,
    **reading: Any,
) -> SphereSamples | Expansion:
    """Evaluate a model, an expansion or the path of one, and write the result if `output` is given.

    The arguments are those of `Expansion.evaluate`. If `like` is a path, then `frequency`, `radius`
    and `reading` go to `read`: they fill in what that file does not store, and must not contradict
    it. For an `output` that ends in .sph, the result is the coefficients. With `rcs`, the file
    holds the radar cross section for an `incident` wave of that many V/m.
    """
    target = None if output is None else output_format(output)
    if output is not None:
        check_output(output, overwrite=overwrite)
    if rcs and target not in ("npz", "csv"):
        raise InputError("--rcs needs an output that ends in .npz or .csv")
    if target == "fold":
        raise InputError(f"{output}: eval writes samples or .sph; compress makes a .fold")
    waves = opened(model, **({} if like is not None else reading))
    if not isinstance(waves, FieldModel | Expansion):
        raise InputError(
            f"{name_of(model)}: it holds samples, not a model; compress it to a .fold first"
        )
    template: SphereSamples | None = None
    if like is not None:
        if isinstance(like, str | os.PathLike):
            reading |= {"frequency": frequency, "radius": radius}
            frequency = radius = None
        given = opened(like, **reading)
        if not isinstance(given, SphereSamples):
            raise InputError(f"{name_of(like)}: --like needs a file of samples on a sphere")
        template = given
        frequency = template.frequency if frequency is None else frequency

    report("evaluating")
    result: SphereSamples | Expansion
    if target == "sph":
        if any(given is not None for given in (radius, theta, phi, step)):
            raise InputError(f"{output}: coefficients have no radius or angles; leave those out")
        result = waves.expansion(frequency)
    else:
        # A near field in a .cut has a radial column.
        is_near = (radius or (template.radius if template else None)) is not None
        result = waves.evaluate(
            frequency, theta, phi, radius, like=template, grid=grid, step=step,
            all_components=all_components or (is_near and target in ("cut", "grd")),
        )  # fmt: skip
    report("writing")
    if output is not None and rcs and isinstance(result, SphereSamples):
        write_rcs(result, output, incident=incident, overwrite=overwrite)
    elif output is not None:
        write(result, output, overwrite=overwrite)
    return result
