"""The main job: samples or coefficients to a small model of verified error."""

from collections.abc import Sequence

from fieldfold.compression.default import default_model
from fieldfold.compression.draft import Draft, compacted
from fieldfold.compression.inputs import Inputs, Part
from fieldfold.compression.loewner import loewner_model
from fieldfold.compression.verification import verified
from fieldfold.errors import InputError
from fieldfold.fields.samples import Vector
from fieldfold.fields.units import parse_tolerance
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.threads import serial_blas

METHODS = ("default", "loewner")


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

    The model returned has been decoded from its own bytes and measured against `data`.

    Args:
        data: samples or coefficients; a list holds different frequencies of one antenna.
        tolerance: the relative L2 error over the input's values at the worst frequency, such as
            0.01, "1%" or "-40dB". By default -40 dB or, with a warning, the data's own floor.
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
    inputs = Inputs.of(data)
    with serial_blas():
        draft = Draft.of(inputs, asked, degree, origin)
        if method == "loewner":
            return verified(loewner_model(draft), inputs)
        draft = compacted(draft)
        return verified(default_model(draft), inputs)
