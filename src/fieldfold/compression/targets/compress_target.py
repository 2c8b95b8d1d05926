"""The main job for a radar target: samples to a small `ScatterModel` of verified error."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.targets.bistatic import (
    BistaticFit,
    fit_bistatic,
    reduced_matrices,
    scattered_patterns,
    spatial_integers,
    vector_functions,
)
from fieldfold.compression.targets.coding import FLOOR_MARGIN, Budget, Denominator, coarsest_code
from fieldfold.compression.targets.fitting import Expanded, expanded
from fieldfold.compression.targets.t_matrix import errors_of
from fieldfold.compression.targets.target_fit import Patterns
from fieldfold.compression.targets.target_warnings import cause_of_floor, warn_of_limitations
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, rounded_up
from fieldfold.errors import AccuracyError, InputError, naming
from fieldfold.fields.positions import Positions
from fieldfold.fields.targets.sample_order import coverage_of, distinct_directions, joined
from fieldfold.fields.targets.scatter_samples import LINEAR_BASIS, BistaticSamples, ScatterSamples
from fieldfold.fields.units import decibels, format_decibels, format_frequency, parse_tolerance
from fieldfold.model.contents import Provenance
from fieldfold.model.error_curve import stored_errors
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.model.targets.target_codes import (
    BistaticCode,
    MonostaticCode,
    fold_triangles,
    spatial_patterns,
)
from fieldfold.model.tensor_code import TensorCode
from fieldfold.numerics.row_space import row_norms
from fieldfold.numerics.threads import serial_blas
from fieldfold.parameters import option
from fieldfold.progress import report

_WORST_TOLERANCE = 0.99
"""A file's tolerance is below 1."""
_RETRY_MARGIN = 1.1
"""A refusal offers a little more than the best error, since another tolerance gives another fit."""
_RANGE = 1e-100, 1e100
"""Of the largest value at a frequency, in metres. Beyond it, squares of errors leave the floats."""


def compress_target(
    parts: Sequence[ScatterSamples],
    tolerance: float | str | None = None,
    *,
    degree: int | None = None,
) -> ScatterModel:
    """A model of one target's samples, which has been decoded and measured against them.

    Raises:
        AccuracyError: if the samples are aliased, or their noise puts `tolerance` out of reach.
    """
    asked = None if tolerance is None else parse_tolerance(tolerance)
    samples = checked_samples(parts)
    name, sources = samples.source or "the input", [part.source for part in parts if part.source]
    report("fitting the scattering matrix")
    with serial_blas(), naming(name):
        if isinstance(samples, BistaticSamples):
            fit = fit_bistatic(samples, asked, degree)
            model, fields = bistatic_model(samples, fit, asked), fit.fields
            incidence_errors = errors_of(fit.matrices)
        else:
            patterns = Patterns(samples.entries, samples.positions)
            fields = expanded(
                patterns, samples.frequency, coverage_of(samples), asked, degree, name
            )
            model, incidence_errors = _monostatic_model(samples, patterns, fields, asked), None
    model = replace(model, provenance=replace(model.provenance, source=", ".join(sources[:3])))
    warn_of_limitations(model, fields, asked, incidence_errors)
    return ScatterModel.from_bytes(model.to_bytes())


def checked_samples(parts: Sequence[ScatterSamples]) -> ScatterSamples:
    """The parts as one canonical set in the theta-phi basis, if a model can be made of them."""
    for part in parts:
        part.require_sound()
    circular = [part for part in parts if part.basis != LINEAR_BASIS]
    linear = [part for part in parts if part.basis == LINEAR_BASIS]
    if circular:
        # Each may hold other entries, and the change of basis needs all four.
        whole = joined(circular)
        if 0 < len(whole.polarisations) < 4:
            raise InputError(
                f"{whole.source or 'the input'}: it holds only {', '.join(whole.polarisations)}, "
                "and a model of circular data needs all four entries of the matrix; give the "
                "others too. For reciprocal monostatic data, lr equals rl"
            )
        linear.append(whole.in_basis(LINEAR_BASIS))
    samples = joined(linear)
    if isinstance(samples, BistaticSamples):
        first, _ = distinct_directions(samples.incidence_theta, samples.incidence_phi)
        if len(first) < len(samples.incidence_theta):
            each = range(len(samples.incidence_theta))
            samples = joined([samples.at_incidences(slice(index, index + 1)) for index in each])
    for hertz, values in zip(samples.frequency, samples.scattering, strict=True):
        largest = np.nanmax(abs(values), initial=0)
        if np.isinf(values).any() or not _RANGE[0] < largest < _RANGE[1]:
            fault = "is zero or missing" if largest < 1 else "holds a value that is far too large"
            raise InputError(
                f"{samples.source or 'the input'}: at {format_frequency(hertz)} the scattering "
                f"{fault}; correct it, or leave that frequency out with {option('band')}"
            )
    return samples


def _misfits(patterns: Patterns, values: ComplexArray, powers: RealArray) -> RealArray:
    """The relative errors (2, F) of `values`, over the samples and by solid angle."""
    values = values.reshape(patterns.values.shape)
    values -= patterns.values
    return np.sqrt(patterns.powers(values) / powers)


def _monostatic_model(
    samples: ScatterSamples, patterns: Patterns, fit: Expanded, asked: float | None
) -> ScatterModel:
    basis, frequency, powers = fit.basis, samples.frequency, patterns.powers(patterns.values)
    coefficients, levels = fit.coefficients[:, 0], np.sqrt(powers[1])
    misfits = _misfits(patterns, basis.synthesis(coefficients, patterns.positions), powers)
    budget = _budget(samples, fit, misfits, fit.error, asked)

    def measure(tensor: TensorCode, norms: RealArray) -> tuple[MonostaticCode, RealArray]:
        code = MonostaticCode(basis, tensor)
        errors = _misfits(patterns, code.monostatic(frequency, patterns.positions), powers)
        return code, np.vstack([errors, norms / levels])

    report("fitting the frequency response")
    tables = np.ascontiguousarray(coefficients[:, basis.table])
    code, errors, gaps = coarsest_code(frequency, tables, budget, levels, measure, None)
    return _model(samples, fit, errors, fit.error, asked, code=code, gaps=gaps)


def bistatic_model(
    samples: BistaticSamples,
    fit: BistaticFit,
    asked: float | None,
    *,
    denominator: Denominator | None = None,
    other_error: float = 0.0,
) -> ScatterModel:
    """Code the T-matrices. The coding error is held for the monostatic values too.

    `other_error` is a relative error for which the tolerance must leave room, as that between the
    frequencies of a sweep.
    """
    basis, frequency, patterns = fit.fields.basis, samples.frequency, scattered_patterns(samples)
    powers, sent = patterns.powers(patterns.values), np.reshape(fit.measured, (2, 2)).any(axis=0)
    waves = vector_functions(basis, samples.incidence_theta, samples.incidence_phi)[:, sent]
    waves = waves.reshape(-1, waves.shape[2])
    fields = np.vstack([waves @ each.rows.T @ each.columns.T for each in fit.matrices])
    misfits = _misfits(patterns, basis.synthesis(fields, patterns.positions), powers)
    # Noise reaches the monostatic values at its own level, however weak they are.
    levels = np.sqrt(powers[1] * sent.sum())
    echo_levels = np.sqrt([each.monostatic_power for each in fit.matrices])
    incidence_errors = errors_of(fit.matrices)
    echo_levels = np.maximum(echo_levels, np.minimum(incidence_errors, 1) * levels)
    gain = np.maximum(levels / echo_levels, 1)
    # The error at the incidences that were left out holds the noise already.
    error = np.maximum(gain * fit.fields.noise_error, incidence_errors)
    error = np.sqrt(error**2 + (gain * fit.fields.unresolved) ** 2 + other_error**2)
    budget, levels = (
        _budget(samples, fit.fields, misfits, error, asked),
        np.minimum(levels, echo_levels),
    )

    report("fitting the frequency response")
    integers = spatial_integers(fit, budget.coding * levels)
    matrices = reduced_matrices(fit, spatial_patterns(basis, integers))
    sources = Positions(samples.incidence_theta, samples.incidence_phi, False, None)
    at_probes = vector_functions(basis, fit.probes.theta, fit.probes.phi)
    echoes = np.array(
        [
            np.einsum("krm,ksm->rsk", at_probes @ each.columns, at_probes @ each.rows.T)
            for each in fit.matrices
        ]
    ).reshape(len(frequency), 4, -1)

    def measure(tensor: TensorCode, norms: RealArray) -> tuple[BistaticCode, RealArray]:
        code = BistaticCode(basis, integers, tensor, fit.measured)
        entries = code.bistatic(frequency, sources, patterns.positions)
        values = entries.reshape(*entries.shape[:2], 2, 2, -1).swapaxes(2, 3)[:, :, sent]
        errors = _misfits(patterns, values, powers)
        missed = np.nan_to_num(code.monostatic(frequency, fit.probes) - echoes)
        echo_errors = row_norms(missed.reshape(len(missed), -1)) / np.sqrt(fit.probes.count)
        at_solves = np.sqrt(np.maximum(errors[1] ** 2 - misfits[1] ** 2, 0))
        return code, np.vstack([errors, np.maximum(echo_errors / echo_levels, at_solves)])

    code, errors, gaps = coarsest_code(
        frequency, fold_triangles(matrices), budget, levels, measure, denominator
    )
    return _model(
        samples, fit.fields, errors, error, asked, code=code, gaps=gaps,
        incidence_coverage=fit.coverage, incidences=sources.count,
    )  # fmt: skip


def _budget(
    samples: ScatterSamples,
    fit: Expanded,
    misfits: RealArray,
    error: RealArray,
    asked: float | None,
) -> Budget:
    if asked is not None and FLOOR_MARGIN * misfits[0].max() > asked:
        cause = cause_of_floor(fit, int(misfits[0].argmax()))
        raise out_of_reach(samples, asked, FLOOR_MARGIN * misfits[0].max(), cause)
    return Budget.of(misfits, error, asked)


def out_of_reach(samples: ScatterSamples, asked: float, floor: float, cause: str) -> AccuracyError:
    """The refusal of a tolerance below the `floor`, with one that can be met."""
    reachable = rounded_up(_RETRY_MARGIN * floor)
    offer = f"Leave {option('tolerance')} out for the best model that the data allow"
    if reachable < 1:
        offer += f", or give {option('tolerance', f'{decibels(reachable):.1f}dB')}"
    return AccuracyError(
        f"{samples.source or 'the input'}: {format_decibels(asked)} is out of reach: {cause}. "
        f"{offer}",
        reachable if reachable < 1 else None,
    )


def _model(
    samples: ScatterSamples,
    fit: Expanded,
    errors: RealArray,
    fit_error: RealArray,
    asked: float | None,
    **parts: Any,
) -> ScatterModel:
    """The model with its `errors` in the norms of a `Budget`."""
    worst = float(errors[0].max())
    if asked is not None and worst > asked:
        raise out_of_reach(samples, asked, worst, "no code was found that meets it")
    tolerance = asked or min(max(DEFAULT_TOLERANCE, rounded_up(worst + 1e-300)), _WORST_TOLERANCE)
    return ScatterModel(
        tolerance=tolerance,
        errors=stored_errors(errors[0]),
        estimated_errors=stored_errors(np.hypot(fit_error, errors[2])),
        provenance=Provenance("default", values=int(np.sum(~np.isnan(samples.scattering)))),
        coverage=fit.coverage,
        quantity=samples.quantity,
        medium=samples.medium,
        **parts,
    )
