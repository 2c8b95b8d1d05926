"""Which plots there are of each type of data, and which options each takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes

from fieldfold import plots
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.results.induced_currents import Currents, EchoWidth
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.metrics.array_figures import compare_arrays
from fieldfold.metrics.comparison import Comparison, compare_fields, warn_of_outside
from fieldfold.metrics.targets.target_comparison import compare_targets
from fieldfold.metrics.targets.target_images import Target
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.driven_array import Array, DrivenArray
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.parameters import option
from fieldfold.plots.planar_scans import ScanOptions
from fieldfold.plots.view import PatternOptions
from fieldfold.waves.expansion import Expansion


@dataclass(frozen=True)
class Kind:
    """A function of data and `ax`, and the names of its options."""

    draw: Callable[..., Axes]
    options: tuple[str, ...] = ()


def _error(data: Any, ax: Axes | None, *, reference: Any = None, tolerance: Any = None) -> Axes:
    comparison: Comparison | None = None
    if reference is not None and isinstance(data, Target):
        comparison = compare_targets(data, reference)
    elif isinstance(reference, Array):
        comparison = compare_arrays(data, reference, compare_fields)
    elif reference is not None:
        comparison = compare_fields(data, reference)
    if comparison is not None:
        warn_of_outside(comparison)
    if isinstance(data, FieldModel | ArrayModel | ScatterModel | LevelModel):
        return plots.model_error(data, ax, comparison=comparison, tolerance=tolerance)
    if comparison is None:
        raise InputError(
            f"an error needs something to be measured against; give {option('reference')}"
        )
    return plots.error(comparison, ax, tolerance=tolerance)


_PICK = ("frequency", "index")
_PATTERN, _SCAN = tuple(PatternOptions.__annotations__), tuple(ScanOptions.__annotations__)
_POSITIONS = Kind(plots.positions, _PICK)
_ERROR = Kind(_error, ("reference", "tolerance"))
_OF_WAVES = {
    "overview": Kind(plots.overview, _PATTERN),
    "cuts": Kind(plots.cuts, (*_PATTERN, "phi", "theta", "phase", "polar", "reference")),
    "map": Kind(plots.pattern_map, (*_PATTERN, "phase", "polar")),
    "3d": Kind(plots.pattern_3d, _PATTERN),
    "band": Kind(
        plots.peak_over_band,
        (*_PICK, "radius", "relative", "gain", "realised_gain", "rcs", "incident", "theta_max"),
    ),
    "efficiency": Kind(plots.efficiency),
    "spectrum": Kind(plots.spectrum, (*_PICK, "dynamic_range")),
    "modes": Kind(plots.mode_map, (*_PICK, "dynamic_range")),
    "error": _ERROR,
}
_VIEW = ("theta", "phi", "incidence", "basis", "component", "dynamic_range")
_OF_TARGET = {
    "overview": Kind(plots.target_overview, (*_PICK, *_VIEW)),
    "cuts": Kind(plots.rcs_over_angle, (*_PICK, *_VIEW, "polar")),
    "waterfall": Kind(plots.rcs_waterfall, _VIEW),
    "range": Kind(plots.range_profile, _VIEW),
    "isar": Kind(plots.isar, (*_VIEW, "span")),
    "error": _ERROR,
}
_OF_ARRAY = {
    "layout": Kind(plots.array_layout, _PICK),
    "coupling": Kind(plots.coupling, _PICK),
    "error": _ERROR,
}
_TYPES: dict[type, tuple[str, dict[str, Kind]]] = {
    FieldModel: (
        "a model",
        _OF_WAVES
        | {
            "convergence": Kind(plots.convergence),
            "sources": Kind(plots.source_map, ("dynamic_range",)),
        },
    ),
    LevelModel: (
        "a model with no phase",
        {name: kind for name, kind in _OF_WAVES.items() if name not in ("spectrum", "modes")},
    ),
    Expansion: ("spherical wave coefficients", _OF_WAVES),
    SphereSamples: ("samples on a sphere", _OF_WAVES | {"positions": _POSITIONS}),
    ArrayModel: ("an array", _OF_ARRAY | {"convergence": Kind(plots.convergence)}),
    ArraySamples: ("an array's samples", _OF_ARRAY),
    DrivenArray: (
        "a beam",
        {"beam": Kind(plots.array_beam, _PATTERN), "layout": Kind(plots.array_layout, _PICK)},
    ),
    ScatterModel: ("a target's model", _OF_TARGET | {"convergence": Kind(plots.convergence)}),
    ScatterSamples: ("a target's samples", _OF_TARGET),
    PlaneSamples: (
        "a planar scan",
        {
            "scan": Kind(plots.scan, _SCAN),
            "map": Kind(plots.scan_map, (*_SCAN, "phase")),
            "cuts": Kind(plots.scan_cuts, (*_SCAN, "phase")),
            "error-bars": Kind(plots.error_bars, _SCAN),
            "error": _ERROR,
            "positions": _POSITIONS,
        },
    ),
    PointSamples: (
        "a scan at any points",
        {
            "scan": Kind(plots.point_scan, (*_PICK, "relative", "dynamic_range")),
            "positions": _POSITIONS,
        },
    ),
    Plan: ("a plan", {"positions": _POSITIONS}),
    Currents: (
        "currents on a contour",
        {"currents": Kind(plots.currents, ("at", "angles", "phase", "dynamic_range"))},
    ),
    SurfaceCurrents: (
        "equivalent currents",
        {"currents": Kind(plots.surface_currents, (*_SCAN, "phase", "raw"))},
    ),
    EchoWidth: ("an echo width", {"echo": Kind(plots.echo_width, ("angles", "dynamic_range"))}),
    Comparison: ("a comparison", {"error": Kind(plots.error, ("tolerance",))}),
}
"""For each type, what to call it and its plots, with the usual one first."""

KINDS = tuple(dict.fromkeys(name for _, kinds in _TYPES.values() for name in kinds))


def kind_for(data: object, asked: str | None, options: dict[str, Any]) -> tuple[str, Kind]:
    """The plot that was asked for, or else the first of `data` that takes all the `options`."""
    found = next(
        (entry for data_type, entry in _TYPES.items() if isinstance(data, data_type)), None
    )
    if found is None:
        raise InputError(f"expected a path, or a result of fieldfold, not {type(data).__name__}")
    what, kinds = _TYPES[Plan] if isinstance(data, PointSamples) and data.is_plan else found
    suitable = [name for name, kind in kinds.items() if set(options) <= set(kind.options)]
    if asked is None:
        name = "error" if "error" in suitable and options else next(iter(suitable or kinds))
    else:
        name = next(iter(kinds)) if asked == "overview" else asked
    if name not in kinds:
        raise InputError(
            f"it holds {what}, so {option('kind')} must be {_either(list(kinds))}, not {name}"
        )
    for given in options:
        if given not in kinds[name].options:
            others = [other for other, kind in kinds.items() if given in kind.options]
            raise InputError(
                f"{option(given)} is for {option('kind')} {_either(others)}, not {name}"
                if others
                else f"it holds {what}, to which {option(given)} does not apply; leave it out"
            )
    return name, kinds[name]


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
