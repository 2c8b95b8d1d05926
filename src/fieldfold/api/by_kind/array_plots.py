"""What `plot` draws of an array. It is apart from `array_views`, since it loads Matplotlib."""

from dataclasses import replace
from typing import Any

from fieldfold.api.arguments.sources import name_of
from fieldfold.api.by_kind.array_inputs import drive, require_choice, with_positions
from fieldfold.api.options.viewing import PlotOptions
from fieldfold.errors import naming
from fieldfold.formats.reading import has_ports
from fieldfold.plots.view import PatternOptions

_OF_ARRAY = ("layout", "coupling", "error", "convergence")
_ARRAY_OPTIONS = {"frequency", "index", "reference", "tolerance"}
"""The kinds of plot that show an array as a whole, and their options."""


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
        is_of_field = reference is not None and not has_ports(reference)
        if is_of_field or kind not in (None, *_OF_ARRAY) or set(drawing) - _ARRAY_OPTIONS:
            require_choice(data, options.source)
        is_layout = kind == "layout" or (kind is None and set(drawing) <= {"frequency", "index"})
        return with_positions(data) if is_layout else data, ""
    is_usual = (
        kind is None and driven.port is None and set(drawing) <= set(PatternOptions.__annotations__)
    )
    with naming(name_of(options.source)):
        if is_usual or kind in ("beam", "layout"):
            return replace(driven, array=with_positions(driven.array)), driven.title
        if has_ports(reference):
            drawing["reference"] = driven.of(reference).field
        return driven.field, driven.title
