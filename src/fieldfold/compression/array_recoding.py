"""Models of an array that stand in for samples, or for another function of frequency."""

import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import starmap

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.compression.arrays.candidates import SeparatePorts
from fieldfold.compression.arrays.compress_array import compress_array
from fieldfold.compression.arrays.fitted_ports import FittedPorts
from fieldfold.compression.arrays.network import coded_network
from fieldfold.compression.arrays.port_jobs import Settings
from fieldfold.compression.arrays.scratch import Scratch
from fieldfold.compression.moved_model import MIDPOINT_MARGIN
from fieldfold.errors import AccuracyError, FieldfoldWarning, FrequencyGapWarning, InputError, warn
from fieldfold.fields.coverage import is_upper_half
from fieldfold.fields.norms import relative_errors
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.positions import resolving_step
from fieldfold.fields.units import format_decibels
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.arrays.network_code import allowed_errors
from fieldfold.model.contents import describe_gaps
from fieldfold.numerics.threads import serial_blas
from fieldfold.waves.expansion import Expansion

_PREVIEW_TOLERANCE, _PREVIEW_S_TOLERANCE = 1e-3, 1e-4
"""Figures are printed to about these shares, and the size of a preview does not count."""
_MAX_ROUNDS = 6
"""Each may double the frequencies, so this bounds the work at 32 times that of the first."""


def preview_model(samples: ArraySamples, index: IntArray) -> ArrayModel:
    """A model of the frequencies at `index` that is quick to make, for figures and plots."""
    samples = samples.at_frequencies(index)
    with (
        serial_blas(),
        warnings.catch_warnings(action="ignore", category=FrequencyGapWarning),
    ):
        try:
            model = _separate_model(samples, _PREVIEW_TOLERANCE)
        except AccuracyError:
            model = _separate_model(samples, None)
        if samples.network is None:
            return model
        s = samples.network.at(model.frequency)
        network = SParameters(model.frequency, s, samples.network.reference_ohm)
        code = coded_network(network, model.frequency, model.layout, _PREVIEW_S_TOLERANCE)
    return replace(model, network=replace(code, gaps=()))


def _separate_model(samples: ArraySamples, tolerance: float | None) -> ArrayModel:
    with closing(Scratch()) as scratch:
        ports = FittedPorts(samples, Settings(tolerance, "default", None, None), starmap, scratch)
        return replace(SeparatePorts(ports).candidate().model, gaps=())


def require_whole(model: ArrayModel | Expansion) -> None:
    """Refuse to code a model again if that would pass invented directions off as measured."""
    if not (model.coverage.is_whole or (model.medium.has_ground and is_upper_half(model.coverage))):
        raise InputError(
            "the array's data did not cover every direction, so its model cannot be made into "
            "another; start from the samples"
        )


def model_following(
    samples_at: Callable[[RealArray], ArraySamples],
    frequency: RealArray,
    probes: RealArray,
    compress: Callable[[ArraySamples], ArrayModel],
    limit: float,
) -> tuple[ArrayModel, RealArray]:
    """A model that is within `limit` of `samples_at` at the `probes` too, and its errors (N) there.

    It is made from the samples at `frequency`. While it misses, the worst probe between each two of
    those is added to them. Its warnings are those of the last attempt, but for any about gaps.

    Raises:
        AccuracyError: if that does not lead there.
    """
    for _ in range(_MAX_ROUNDS):
        with warnings.catch_warnings(record=True, action="always") as caught:
            model = compress(samples_at(frequency))
        network = model.network and replace(model.network, gaps=())
        model = replace(model, gaps=(), network=network)
        probes = np.setdiff1d(probes, frequency)
        errors = _errors(model, samples_at(probes)) if len(probes) else np.zeros((len(model), 1))
        if (worst := errors.max(axis=0)).max() <= limit:
            for each in caught:
                if not issubclass(each.category, FrequencyGapWarning):
                    warnings.warn(each.message, stacklevel=2)
            return model, errors.max(axis=1)
        gap = np.searchsorted(frequency, probes)
        added = [probes[np.argmax(worst * (gap == each))] for each in np.unique(gap[worst > limit])]
        frequency = np.union1d(frequency, added)
        probes = np.union1d(probes, (frequency[1:] + frequency[:-1]) / 2)
    raise AccuracyError(
        f"between its frequencies the array's model is off by {format_decibels(worst.max())}"
    )


def _errors(model: ArrayModel, truth: ArraySamples) -> RealArray:
    """(N, F) each port's error in its pattern or in its column of S, whichever is larger."""
    with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
        errors = []
        for port, wanted in zip(model.ports_at(truth.frequency), truth, strict=True):
            got = port.evaluate(like=wanted)
            pairs = zip((got.e_theta, got.e_phi), (wanted.e_theta, wanted.e_phi), strict=True)
            measured = [(np.where(np.isnan(b), 0, a), np.nan_to_num(b)) for a, b in pairs]
            errors.append(relative_errors(*zip(*measured, strict=True)))
    if truth.s is None:
        return np.array(errors)
    missed = np.linalg.norm(model.s(truth.frequency) - truth.s, axis=1)
    return np.maximum(errors, (missed / allowed_errors(truth.s, 1.0)).T)


def moved_samples(
    model: ArrayModel,
    moved: Callable[[Expansion], Expansion],
    positions: RealArray | None,
    frequency: RealArray,
    step: float | None = None,
) -> ArraySamples:
    """The far fields of a model's ports after they are turned or shifted to `positions`."""
    waves = [moved(port.expansion(frequency)) for port in model.ports_at(frequency)]
    step = step or resolving_step(max(each.recentred().degree for each in waves))
    patterns = [each.evaluate(step=step) for each in waves]
    network = None
    if model.network is not None:
        network = SParameters(frequency, model.s(frequency), model.network.reference_ohm)
    return ArraySamples(patterns, model.port, port_position=positions, network=network)


def moved_array_model(
    model: ArrayModel, moved: Callable[[Expansion], Expansion], positions: RealArray | None
) -> ArrayModel:
    """A model of the moved array that follows the old one between its frequencies too."""
    require_whole(moved(model[0].expansion(model.frequency[:1])))
    frequency = model.frequency
    with warnings.catch_warnings(action="ignore", category=FrequencyGapWarning):
        recoded, _ = model_following(
            partial(moved_samples, model, moved, positions),
            frequency,
            (frequency[1:] + frequency[:-1]) / 2,
            partial(compress_array, tolerance=model.tolerance),
            MIDPOINT_MARGIN * model.tolerance,
        )
    if model.gaps:
        warn(FrequencyGapWarning, describe_gaps(model.gaps))
    before = [np.interp(recoded.frequency, frequency, row) for row in model.estimated_errors]
    return replace(
        recoded,
        gaps=model.gaps,
        estimated_errors=np.hypot(recoded.estimated_errors, before),
        is_position_given=model.is_position_given,
        provenance=replace(recoded.provenance, source=model.provenance.source),
    )
