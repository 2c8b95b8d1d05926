"""The main job: samples or coefficients to a small model of verified error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.band import Band
from fieldfold.compression.gaps import frequency_gaps
from fieldfold.compression.inputs import Inputs, Part
from fieldfold.compression.origin import cheapest_origin
from fieldfold.compression.quantiser import Quantiser
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, rounded_up, settle_tolerance
from fieldfold.errors import AccuracyError, InputError, warn
from fieldfold.fields.constants import SPEED_OF_LIGHT, WAVENUMBER_PER_HERTZ
from fieldfold.fields.samples import Vector
from fieldfold.fields.units import format_decibels, parse_tolerance
from fieldfold.model import container
from fieldfold.model.field_model import FieldModel, describe_gaps
from fieldfold.numerics.threads import serial_blas
from fieldfold.progress import report
from fieldfold.waves.expansion import NO_OFFSET
from fieldfold.waves.fit import Fit
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.radial import radial_factors, to_far_field
from fieldfold.waves.translation import move_sources

METHODS = ("default",)


@dataclass(frozen=True, eq=False)
class _Waves:
    """The coefficients to code, and the squared relative error already made in them."""

    coefficients: ComplexArray
    modes: Modes
    spent: RealArray
    origin: Vector
    radius: float | None


def compress(
    data: Part | Sequence[Part],
    tolerance: float | str | None = None,
    *,
    method: str = "default",
    degree: int | None = None,
    origin: Vector | None = None,
) -> FieldModel:
    """A model of `data` that answers at any direction, radius and frequency in its band.

    The model returned has been decoded from its own bytes and measured against `data`.

    Args:
        data: samples or coefficients; a list holds different frequencies of one antenna.
        tolerance: the relative L2 error over the input's values at the worst frequency, such as
            0.01, "1%" or "-40dB". By default -40 dB or, with a warning, the data's own floor.
        degree: the highest n to fit. By default it is chosen from the data.
        origin: where the antenna is, in metres, for a far field. It is found by itself unless the
            antenna is so far from (0, 0, 0) that the grid aliases the phase.

    Raises:
        AccuracyError: if noise or coarse sampling puts `tolerance` out of reach.

    Example:
        >>> model = compress(read("horn.ffs"), tolerance="-40dB")
        >>> model.save("horn.fold")
    """
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    asked = None if tolerance is None else parse_tolerance(tolerance)
    inputs = Inputs.of(data)
    if origin is not None:
        origin = _checked_origin(origin, inputs)
    with serial_blas():
        report("fitting spherical waves")
        fit = inputs.fit(0.3 * (asked or DEFAULT_TOLERANCE), degree, origin)
        tolerance = settle_tolerance(asked, fit, inputs.frequency, inputs.name, degree)
        level, coverage = fit.level, fit.coverage
        waves = _compact(fit, inputs, tolerance, origin)
        del fit

        report("fitting the frequency response")
        allowed = level * np.sqrt(tolerance**2 - waves.spent)
        band = Band(inputs.frequency, waves.coefficients, allowed)
        quantiser = Quantiser(band, waves.modes, allowed)
        code, errors = quantiser.code(allowed, rounds=6)
        model = FieldModel(
            code, tolerance, tolerance, inputs.radius or 1.0, inputs.provenance(method),
            waves.origin, waves.radius, coverage, frame=inputs.parts[0].frame,
        )  # fmt: skip
        del waves

        report("measuring the error")
        model = _within_tolerance(model, errors / level, quantiser, inputs, level)
        gaps = frequency_gaps(inputs.frequency, band.fit.rational, band.doubt, tolerance)
        model = replace(model, minimum_radius=_minimum_radius(model, inputs.radius), gaps=gaps)
        model = container.decode(container.encode(model))
        model = replace(model, error=float(inputs.errors(model).max()))
    if not model.error <= tolerance:
        reachable = rounded_up(1.1 * model.error)
        raise AccuracyError(
            f"{inputs.name or 'the input'}: {format_decibels(tolerance)} is out of reach: the best "
            f"model found has an error of {format_decibels(model.error)}, as the samples disagree "
            f"with one another. {format_decibels(reachable)} should be reachable",
            reachable,
        )
    _warn_of_doubts(model, inputs.radius)
    return model


def _checked_origin(origin: Vector, inputs: Inputs) -> Vector:
    point = np.asarray(origin, float)
    if point.shape != (3,) or not (abs(point) < 1e12).all():
        raise InputError("the origin must be three finite numbers: x, y and z in metres")
    if inputs.radius is not None:
        raise InputError("--origin is for far fields, and these samples are at a finite radius")
    return float(point[0]), float(point[1]), float(point[2])


def _compact(fit: Fit, inputs: Inputs, tolerance: float, origin: Vector | None) -> _Waves:
    """Drop the modes that do not matter, and move the origin if that saves bytes."""
    fit = _trimmed(fit, tolerance)
    plain = _Waves(fit.coefficients, fit.modes, fit.residual**2, origin or NO_OFFSET, inputs.radius)
    k, far = WAVENUMBER_PER_HERTZ * inputs.frequency, fit.coefficients
    # Outside partial data the coefficients describe nothing, so their centre means nothing.
    if origin is not None or not fit.coverage.is_whole or fit.modes.degree > MAX_DEGREE / 2:
        return plain
    if inputs.radius is not None:
        # Only where the sphere weights all waves alike is the far field's error the samples' too.
        if abs(radial_factors(fit.modes.degree, k[:1] * inputs.radius)).max() > 1.3:
            return plain
        far = to_far_field(far, fit.modes, k * inputs.radius)
    room = np.sqrt(tolerance**2 - fit.residual**2)
    better = cheapest_origin(far, fit.modes, k, room * fit.level)
    if better is None:
        return plain
    degree = fit.modes.degree + 2
    modes = Modes(degree, degree if better[:2].any() else fit.modes.order)
    moved = move_sources(far, fit.modes, k, -better, modes, accuracy=0.01 * room.min())
    edge = modes.power_by_degree(moved)[:, -2:].sum(axis=1) / fit.level**2
    if (edge > 0.1 * room**2).any():
        return plain
    fit = _trimmed(replace(fit, modes=modes, coefficients=moved), tolerance)
    x, y, z = map(float, better)
    return _Waves(fit.coefficients, fit.modes, fit.residual**2, (x, y, z), None)


def _trimmed(fit: Fit, tolerance: float) -> Fit:
    """The fit without the last degrees and orders, as far as they hold little of the allowance."""
    spare = (0.02 * (tolerance**2 - fit.residual**2) * fit.level**2)[:, None]

    def needed(power: RealArray) -> int:
        return int((np.cumsum(power[:, ::-1], axis=1) > spare).any(axis=0).sum())

    degree = max(1, needed(fit.modes.power_by_degree(fit.coefficients)))
    order = max(1, needed(fit.modes.power_by_order(fit.coefficients))) - 1
    return fit.cut(Modes(degree, min(degree, order)))


def _within_tolerance(
    model: FieldModel, coded: RealArray, quantiser: Quantiser, inputs: Inputs, level: RealArray
) -> FieldModel:
    """Adjust each frequency's allowance until the error at the samples just meets the tolerance.

    The quantiser works on coefficients, which weight all directions alike. The samples do not.
    """
    goal, best = model.tolerance**2, None
    for attempt in range(14):
        measured = inputs.errors(model) ** 2
        if measured.max() <= goal:
            best = model
        if best is not None and (attempt >= 2 or (best is model and measured.max() > 0.96 * goal)):
            break
        margin = 0.01 * 2**attempt if best is None else 0.01
        room = coded**2 + (goal - measured) / np.maximum(1, measured / goal)
        room = np.maximum(room, coded**2 / 16) * max(1 - margin, 0.5)
        code, errors = quantiser.code(np.sqrt(room) * level, rounds=3 if attempt < 2 else 1)
        model, coded = replace(model, code=code), errors / level
    return best or model


def _minimum_radius(model: FieldModel, sample_radius: float | None) -> float:
    """The sources' radius as the top octave shows it; lower frequencies blur it."""
    low, high = model.band
    picks = model.frequency[model.frequency >= max(low, high / 2)]
    picks = np.unique(picks[np.linspace(0, len(picks) - 1, 4).round().astype(int)])
    expansion = replace(model.expansion(picks), source_radius=None)
    return min(expansion.minimum_radius, sample_radius or np.inf)


def _warn_of_doubts(model: FieldModel, radius: float | None) -> None:
    if model.gaps:
        warn(describe_gaps(model.gaps))
    # With exp(-jkr) taken out, conjugated data seems to arrive 2 r / c early. No source inside
    # the sphere can be as early as r / c.
    if radius is not None and model.code.factors.delay < -1.2 * radius / SPEED_OF_LIGHT:
        warn(
            "the phase of this near field advances with frequency, so it looks conjugated: if it "
            "uses exp(-iwt), give --conjugate. A long cable under a coarse sweep looks the same"
        )
