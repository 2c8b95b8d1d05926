"""Turning and shifting an antenna: the twin of `fieldfold move`."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.sources import Data, Source, name_of, opened
from fieldfold.compression.compress import compress
from fieldfold.errors import (
    AccuracyError,
    AccuracyWarning,
    CoverageWarning,
    FieldfoldWarning,
    FrequencyGapWarning,
    InputError,
    warn,
)
from fieldfold.fields.meaning import Medium
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples, Vector
from fieldfold.fields.units import format_decibels
from fieldfold.files import PathLike, check_output
from fieldfold.formats import output_format, write
from fieldfold.model.contents import describe_gaps
from fieldfold.model.field_model import FieldModel
from fieldfold.progress import report
from fieldfold.waves.degree_spectrum import DegreeSpectrum
from fieldfold.waves.expansion import NO_OFFSET, Expansion
from fieldfold.waves.fitting.expand import expand
from fieldfold.waves.modes import MAX_DEGREE
from fieldfold.waves.rotation import rotated
from fieldfold.waves.translation import added_degree

_NOTABLE_LOSS = 1e-3
_MOST_HALVINGS = 5


def rotate(source: Source, angles: ArrayLike, **reading: Any) -> Expansion:
    """The waves of `source` once the antenna is turned about (0, 0, 0).

    Args:
        angles: Euler's (alpha, beta, gamma) in radians. The antenna turns by gamma about z, then
            by beta about y, then by alpha about z; so its z ends at theta = beta, phi = alpha.
        reading: the options of `read`.
    """
    turn = _angles(angles)
    return rotated(_waves(opened(source, **reading)), turn).recentred()


def translate(source: Source, offset: ArrayLike, **reading: Any) -> Expansion:
    """The waves about (0, 0, 0) of `source` once the antenna is shifted.

    The degree grows by a little over k |offset|, and a known minimum radius by |offset|.

    Args:
        offset: x, y and z in metres.
        reading: the options of `read`.
    """
    shift = _offset(offset)
    return _shifted(_waves(opened(source, **reading)), shift).recentred()


def move(
    source: Source,
    output: PathLike,
    *,
    rotate: ArrayLike | None = None,
    translate: ArrayLike | None = None,
    step: float | None = None,
    overwrite: bool = True,
    **reading: Any,
) -> Data:
    """Turn the antenna, then shift it; write it as `output`'s extension says, and give that.

    Samples come out at the directions and radius of the input's, or else in the far field. A model
    is coded again at its own tolerance.

    Args:
        rotate, translate: the arguments of the functions of those names.
        step: in radians, for samples on a grid over the whole sphere.
        reading: the options of `read`.
    """
    if rotate is None and translate is None:
        raise InputError("there is nothing to do; give --rotate, --translate or both")
    turn = NO_OFFSET if rotate is None else _angles(rotate)
    shift = NO_OFFSET if translate is None else _offset(translate)
    target = output_format(output)
    if step is not None and target in ("sph", "fold"):
        raise InputError("--step is only for an output that holds samples")
    check_output(output, overwrite=overwrite)
    report("reading")
    data = opened(source, **reading)

    def moved(waves: Expansion) -> Expansion:
        return _shifted(rotated(waves, turn), shift)

    report("moving")
    if target == "fold":
        if not isinstance(data, FieldModel):
            raise InputError(f"{output}: a .fold needs a tolerance; compress the input first")
        data = _recoded(data, moved)
    elif target == "sph":
        data = moved(_waves(data)).recentred()
    else:
        like = data if isinstance(data, SphereSamples) else None
        data = moved(_waves(data)).evaluate(like=like, step=step)
    report("writing")
    write(data, output, overwrite=overwrite)
    return data


def _three(values: ArrayLike, name: str, meaning: str) -> Vector:
    array = np.asarray(values)
    if array.shape != (3,) or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"the {name} must be three finite numbers: {meaning}")
    return float(array[0]), float(array[1]), float(array[2])


def _angles(values: ArrayLike) -> Vector:
    angles = _three(values, "angles", "alpha, beta and gamma in radians")
    if (largest := max(map(abs, angles))) > 2 * math.pi + 1e-6:
        raise InputError(
            f"an angle reaches {largest:g}, but angles are in radians here; use numpy.radians"
        )
    return angles


def _offset(values: ArrayLike) -> Vector:
    return _three(values, "offset", "x, y and z in metres")


def _waves(data: Data) -> Expansion:
    if isinstance(data, PlaneSamples):
        raise InputError(
            f"{name_of(data)}: it is a planar scan; propagate it to the far field first"
        )
    if not isinstance(data, SphereSamples):
        return data.expansion()
    waves = expand(data)
    if waves.error is not None and waves.error.max() > _NOTABLE_LOSS:
        warn(
            AccuracyWarning,
            f"waves up to degree {waves.degree} give the samples to only "
            f"{format_decibels(waves.error.max())}",
        )
    return waves


def _shifted(waves: Expansion, offset: Vector) -> Expansion:
    """The same waves about a shifted origin."""
    if not any(offset):
        return waves
    x, y, z = map(float, np.add(waves.origin, offset))
    k, distance = waves.wavenumber, math.hypot(*offset)
    if waves.degree + added_degree(k.max() * min(math.hypot(x, y, z), 1e12), 1e-13) > MAX_DEGREE:
        raise InputError(
            f"a shift of {distance:.4g} m needs waves above degree {MAX_DEGREE}; check its unit, "
            "or shift by less"
        )
    if waves.sample_radius is not None:
        # The samples' sphere is no longer about (0, 0, 0), so the error is restated far away.
        reach = DegreeSpectrum.of(
            waves.coefficients, waves.modes, k, waves.sample_radius, waves.error
        )
        waves = replace(waves, error=reach.at(None)[1], sample_radius=None)
        if not waves.coverage.is_whole:
            warn(
                CoverageWarning,
                "the near field covered only part of the sphere, so once shifted the field is "
                "uncertain, most of all towards the edge of the data",
            )
    if offset[2] and waves.medium is Medium.PERFECT_GROUND:
        # The ground moves too, so the images no longer give the field close to z = 0.
        waves = replace(waves, medium=Medium.REAL_GROUND)
    radius = None if waves.source_radius is None else waves.source_radius + distance
    return replace(waves, origin=(x, y, z), source_radius=radius)


def _recoded(model: FieldModel, moved: Callable[[Expansion], Expansion]) -> FieldModel:
    """A model of the moved antenna that follows the old one between its frequencies too."""
    waves = moved(model.expansion())
    with warnings.catch_warnings():
        # The gaps that matter are the old model's: the new one is measured against it there.
        warnings.simplefilter("ignore", FieldfoldWarning)
        for _ in range(_MOST_HALVINGS + 1):
            recoded, frequency = compress(waves, model.tolerance), waves.frequency
            between = (frequency[1:] + frequency[:-1]) / 2
            if not len(between):
                break
            errors = recoded.expansion(between).errors_against(moved(model.expansion(between)))
            if errors.max() <= 1.5 * model.tolerance:
                break
            added = between[errors > model.tolerance]
            waves = moved(model.expansion(np.union1d(frequency, added)))
        else:
            raise AccuracyError(
                f"between its frequencies the moved model is off by {format_decibels(errors.max())}"
                "; write .sph or samples instead"
            )
    if model.gaps:
        warn(FrequencyGapWarning, describe_gaps(model.gaps))
    return replace(
        recoded,
        gaps=model.gaps,
        minimum_radius=max(recoded.minimum_radius, waves.minimum_radius),
        provenance=replace(recoded.provenance, source=model.provenance.source),
    )
