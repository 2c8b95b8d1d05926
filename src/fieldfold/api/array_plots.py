"""What `plot` draws of an array. It is apart from `array_views`, since it loads Matplotlib."""

from dataclasses import replace
from typing import Any

from fieldfold.api.array_inputs import drive, model_for_figures, require_choice
from fieldfold.api.options.viewing import PlotOptions
from fieldfold.api.sources import name_of
from fieldfold.errors import naming
from fieldfold.fields.array_samples import ArraySamples
from fieldfold.formats.reading import has_ports
from fieldfold.model.driven_array import Array, DrivenArray
from fieldfold.plots.selection import choose_frequency
from fieldfold.plots.view import PatternOptions


def plotted(
    data: Any, kind: str | None, drawing: dict[str, Any], options: PlotOptions
) -> tuple[Any, str]:
    """What a plot of this `kind` draws of `data`, and the words for any port or beam in it.

    A reference in `drawing` is replaced by the same port or beam of it.
    """
    reference, driven = drawing.get("reference"), drive(data, options, options.source)
    if not has_ports(data):
        require_choice(reference, options.reference)
        return data, ""
    if driven is None:
        if kind in (None, "error", "convergence") and (reference is not None or kind):
            if reference is not None and not has_ports(reference):
                require_choice(data, options.source)
            return data, ""
        is_error = kind is None and "tolerance" in drawing
        if kind not in (None, "layout", "coupling") or set(drawing) - {
            "frequency",
            "index",
            "tolerance",
        }:
            require_choice(data, options.source)
        return data if is_error else _as_model(data, None, drawing), ""
    is_usual = (
        kind is None and driven.port is None and set(drawing) <= set(PatternOptions.__annotations__)
    )
    with naming(name_of(options.source)):
        if is_usual or kind in ("beam", "layout"):
            return _as_model(data, driven, drawing), driven.title
        if has_ports(reference):
            drawing["reference"] = driven.of(reference).field
        return driven.field, driven.title


def _as_model(array: Array, driven: DrivenArray | None, drawing: dict[str, Any]) -> Any:
    """The model that an array's own plots take. For samples, this settles the frequency."""
    if isinstance(array, ArraySamples):
        held = choose_frequency(
            array.frequency, drawing.pop("frequency", None), drawing.pop("index", None)
        )
        array = model_for_figures(array, array.frequency[held.index], 1)[0]
    return array if driven is None else replace(driven, array=array)
