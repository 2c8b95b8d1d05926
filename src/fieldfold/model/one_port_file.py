"""The sections in the `.fold` file of a `FieldModel`. See docs/reference/fold-format.md."""

from typing import Any

from fieldfold.errors import InputError
from fieldfold.model.arrays.beam_code import BeamCode
from fieldfold.model.container import ModelKind, Sections, pack, unpack
from fieldfold.model.contents import Code, Contents
from fieldfold.model.error_curve import decode_curves, encode_curves
from fieldfold.model.low_rank import LowRankCode
from fieldfold.model.power_curves import decode_powers, encode_powers
from fieldfold.model.sections import (
    read_description,
    read_frequencies,
    write_description,
    write_frequencies,
)
from fieldfold.model.source_section import read_source_map, write_source_map
from fieldfold.model.thresholded import ThresholdedCode
from fieldfold.model.wire import Reader, double, single, unsigned

CAPITALS = "FVCLBODG"
_CODES: dict[str, type[Code]] = {"C": LowRankCode, "L": ThresholdedCode, "B": BeamCode}
_FIRST_RELEASE_ORDER = "FVCLBODGapecnd"


def encode(model: Contents) -> bytes:
    """The contents of a model's file."""
    version = ModelKind.ARRAY.format_version if isinstance(model.code, BeamCode) else 1
    return pack(ModelKind.ONE_PORT, write_sections(model), version=version)


def decode(data: bytes) -> Contents:
    """The model in the contents of a file."""
    return unpack(data, ModelKind.ONE_PORT, CAPITALS, read_sections)


def write_sections(model: Contents) -> dict[str, bytes]:
    """The sections of a model's file, in their order."""
    (letter,) = (letter for letter, kind in _CODES.items() if isinstance(model.code, kind))
    sections = {
        "F": write_frequencies(model.code.frequency),
        "V": double(model.tolerance, model.error, model.minimum_radius, model.reference_radius),
        letter: model.code.encoded,
        "O": double(*model.origin) if any(model.origin) else b"",
        "e": _write_estimate(model),
        "n": _write_errors(model),
        "w": encode_powers(model.powers, model.tolerance),
        "s": write_source_map(model.source_map),
    }
    return dict.fromkeys(_FIRST_RELEASE_ORDER, b"") | sections | write_description(model)


def read_sections(sections: Sections) -> Contents:
    """The inverse of `write_sections`."""
    letters = [letter for letter in _CODES if letter in sections]
    if not {"F", "V"} <= set(sections) or len(letters) != 1:
        raise InputError("it needs the sections F and V, and one of C, L and B")
    frequency = read_frequencies(sections["F"])
    parts: dict[str, Any] = _read_validity(sections["V"]) | read_description(sections)
    if "O" in sections:
        parts["origin"] = sections["O"].vector()
        if max(map(abs, parts["origin"])) > 1e12 or parts["reference_radius"]:
            raise InputError("its origin is out of range")
    if "e" in sections:
        parts |= _read_estimate(sections["e"])
        parts["is_estimate_band_mean"] = not parts["sweep_history"]
    if "n" in sections:
        parts |= _read_errors(sections["n"], parts, len(frequency))
    if "w" in sections:
        parts["powers"] = decode_powers(sections["w"].rest(), frequency)
    if "s" in sections:
        parts["source_map"] = read_source_map(sections["s"])
    return Contents(_CODES[letters[0]].decode(sections[letters[0]].rest(), frequency), **parts)


def _read_validity(reader: Reader) -> dict[str, float | None]:
    tolerance, error, radius = reader.double(), reader.double(), reader.double()
    reference = reader.double() if reader.remaining else None
    if not (0 < tolerance < 1 and error >= 0 and 0 < radius <= (reference or radius) < 1e30):
        raise InputError("its tolerance, error or radius is out of range")
    return {
        "tolerance": tolerance,
        "error": error,
        "minimum_radius": radius,
        "reference_radius": reference or None,
    }


def _write_estimate(model: Contents) -> bytes:
    if model.estimated_error is None or not (model.sweep_history or model.is_estimate_band_mean):
        return b""
    history = b"".join(unsigned(count, -level) for count, level in model.sweep_history)
    return double(model.estimated_error) + history


def _read_estimate(reader: Reader) -> dict[str, Any]:
    estimated_error, history = abs(reader.double()), []
    while reader.remaining:
        history.append((reader.unsigned(), -reader.unsigned(maximum=255)))
    return {"estimated_error": estimated_error, "sweep_history": tuple(history)}


def _write_errors(model: Contents) -> bytes:
    if model.errors is None or model.estimated_errors is None:
        return b""
    header = single(model.estimated_errors.max()) + unsigned(model.estimated_error is not None)
    return header + encode_curves([model.errors, model.estimated_errors])


def _read_errors(reader: Reader, parts: dict[str, Any], count: int) -> dict[str, Any]:
    worst, is_of_whole_field = abs(reader.single()), reader.unsigned(maximum=1)
    errors, estimates = decode_curves(reader.rest(), [parts["error"], worst], count)
    summary = parts.get("estimated_error", worst if is_of_whole_field else None)
    return {"errors": errors, "estimated_errors": estimates, "estimated_error": summary}
