"""The main job: samples or coefficients to a small model of verified error."""

from collections.abc import Iterator, Sequence

from fieldfold.compression.coding_problem import CodingProblem, variants
from fieldfold.compression.default import default_model
from fieldfold.compression.inputs import Inputs, Part
from fieldfold.compression.model_warnings import warn_of_limitations
from fieldfold.compression.tolerance import rounded_up
from fieldfold.compression.verification import Verified, verified
from fieldfold.compression.yuan import loewner_model
from fieldfold.errors import AccuracyError, InputError
from fieldfold.fields.samples import Vector
from fieldfold.fields.units import format_decibels, parse_tolerance
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.threads import serial_blas
from fieldfold.parameters import option

METHODS = ("default", "loewner")
_RETRY_MARGIN = 1.1
"""A refusal offers a little more than the best error, since another tolerance gives another fit."""


def check_method(method: str) -> None:
    """Refuse a method that does not exist."""
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")


def compress(
    data: Part | Sequence[Part],
    tolerance: float | str | None = None,
    *,
    method: str = "default",
    degree: int | None = None,
    origin: Vector | None = None,
) -> FieldModel:
    """A model of `data` that answers at any direction, radius and frequency in its band.

    The model returned has been decoded from its own bytes and measured against `data`. Its
    `accuracy` is the error to expect against the true field, which counts noise, aliasing,
    truncation and holes.

    Args:
        data: samples or coefficients; a list holds different frequencies of one antenna.
        tolerance: the relative L2 error over the input's values at the worst frequency, such as
            0.01, "1%" or "-40dB". It holds by solid angle too, wherever the data's floor allows.
            By default each frequency gets -40 dB or, with a warning, its own floor.
        method: "default", or "loewner" for that of Yuan et al. as they wrote it.
        degree: the highest n to fit. By default it is chosen from the data.
        origin: where the antenna is, in metres, for a far field. It is found by itself unless the
            antenna is so far from (0, 0, 0) that the grid aliases the phase.

    Raises:
        AccuracyError: if noise or coarse sampling puts `tolerance` out of reach.

    Example:
        >>> model = compress(read("horn.ffs"), tolerance="-40dB")
        >>> model.save("horn.fold")
    """
    check_method(method)
    asked = None if tolerance is None else parse_tolerance(tolerance)
    with serial_blas():
        problem = CodingProblem.of(Inputs.of(data), asked, degree, origin)
        result = verified_model(problem, method)
    warn_of_limitations(result)
    return result.model


def verified_model(problem: CodingProblem, method: str, first: Verified | None = None) -> Verified:
    """The first model that meets the problem's budget, starting from `first` if that is given.

    A moved origin, fewer modes and a delay that is taken out all save bytes. Each is given up in
    turn if the model misses. If none meets the budget by solid angle, the closest one serves.

    Raises:
        AccuracyError: if none meets it over the samples.
    """
    best = first
    attempts = _attempts(problem, method)
    while (best is None or best.excess > (1, 1)) and (result := next(attempts, None)):
        best = result if best is None or result.excess < best.excess else best
    assert best is not None
    if problem.asked is not None and best.excess[0] > 1:
        reachable = rounded_up(_RETRY_MARGIN * best.model.error)
        raise AccuracyError(
            f"{problem.inputs.name or 'the input'}: {format_decibels(problem.asked)} is out of "
            f"reach: the best model found has an error of {format_decibels(best.model.error)}, as "
            f"the samples disagree with one another; leave {option('tolerance')} out",
            reachable,
        )
    return best


def _attempts(problem: CodingProblem, method: str) -> Iterator[Verified]:
    if method == "loewner":
        yield verified(loewner_model(problem), problem)
        return
    for variant in variants(problem):
        yield verified(default_model(variant, (0.0, None) if variant is problem else None), variant)
