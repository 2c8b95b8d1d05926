"""The sections of a scatter model's `.fold` file. See docs/reference/fold-format.md."""

from typing import TYPE_CHECKING, Any

from fieldfold.errors import InputError
from fieldfold.model import container
from fieldfold.model.container import ModelKind, Sections
from fieldfold.model.error_curve import decode_curves, encode_curves
from fieldfold.model.sections import (
    read_coverage,
    read_description,
    read_frequencies,
    write_coverage,
    write_description,
    write_frequencies,
)
from fieldfold.model.targets.target_codes import BistaticCode, MonostaticCode
from fieldfold.model.wire import double, unsigned

if TYPE_CHECKING:
    from fieldfold.model.targets.scatter_model import ScatterModel

_CAPITALS = "FVBMYTIDG"


def encode(model: "ScatterModel") -> bytes:
    """The contents of a model's file."""
    worst = double(model.tolerance, model.error, model.estimated_error)
    incidences = unsigned(model.incidences) + write_coverage(model.incidence_coverage)
    sections = {
        "F": write_frequencies(model.frequency),
        "V": worst + encode_curves([model.errors, model.estimated_errors]),
        **model.code.sections,
        "I": incidences if model.is_bistatic else b"",
        **write_description(model),
        "e": b"".join(unsigned(count, -level) for count, level in model.sweep_history),
    }
    return container.pack(ModelKind.SCATTER, sections)


def decode(data: bytes) -> dict[str, Any]:
    """The attributes of the model in the contents of a file."""
    return container.unpack(data, ModelKind.SCATTER, _CAPITALS, _read_model)


def _read_model(sections: Sections) -> dict[str, Any]:
    if set(sections) & set("FVBMYTI") not in (set("FVBM"), set("FVBYTI")):
        raise InputError("it needs the sections F, V and B, with M or else with Y, T and I")
    frequency, validity = read_frequencies(sections["F"]), sections["V"]
    tolerance, *worst = validity.double(), validity.double(), validity.double()
    if not (0 < tolerance < 1 and min(worst) >= 0):
        raise InputError("its tolerance or error is out of range")
    parts = read_description(sections) | {"tolerance": tolerance}
    curves = decode_curves(validity.rest(), worst, len(frequency))
    parts["errors"], parts["estimated_errors"] = curves
    history = []
    while "e" in sections and sections["e"].remaining:
        history.append((sections["e"].unsigned(), -sections["e"].unsigned(maximum=255)))
    parts["sweep_history"] = tuple(history)
    if "M" in sections:
        return parts | {"code": MonostaticCode.decode(sections, frequency)}
    parts["incidences"] = sections["I"].unsigned(minimum=1)
    parts["incidence_coverage"] = read_coverage(sections["I"])
    return parts | {"code": BistaticCode.decode(sections, frequency)}
