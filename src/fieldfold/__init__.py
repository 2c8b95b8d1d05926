"""Measure fewer samples, store fewer bytes, get the electromagnetic field anywhere.

Numbers are in SI units and radians. A quantity may also be a text with its unit, like "2.4GHz",
"150mm" or "30deg". Fields are complex peak amplitudes with the time convention exp(+jwt).

In the shapes of arrays, F counts frequencies, N ports, and I incident waves. T and P count the
theta and phi values of a grid, X and Y the coordinates of a planar grid, and K the directions or
points of a list.

The examples need no files, because `fieldfold.datasets` provides small fields with known answers.
Functions like `compress`, `figures` and `plot` also take a file's path in place of such an object.

Examples:
    >>> import fieldfold as ff
    >>> model = ff.compress(ff.datasets.yagi(), tolerance="-40dB", output="yagi.fold")
    >>> ff.figures(model, frequency="430MHz").directivity_dbi.round(1)
    array([11.2])
    >>> model.evaluate("433.92MHz", radius="2m", step="5deg").e_theta.shape
    (1, 37, 72)
"""

from importlib import import_module

from fieldfold import display as _display

# A module is imported when one of its names is first used, so that `fieldfold --help` does not
# wait for NumPy and Numba. Type checkers read the same names from __init__.pyi.
_PUBLIC = {
    "adapters.for_xarray": ["to_xarray"],
    "api.batch": ["batch"],
    "api.compare": ["compare"],
    "api.compress_field": ["compress", "expand"],
    "api.cross_section": ["rcs"],
    "api.demo": ["demo"],
    "api.evaluate": ["convert", "evaluate"],
    "api.example": ["example"],
    "api.fill": ["fill"],
    "api.info": ["figures", "info"],
    "api.move": ["move", "rotate", "translate"],
    "api.plan_scan": ["basis", "plan", "surface_basis"],
    "api.plot": ["plot"],
    "api.propagate": ["propagate"],
    "api.read": ["read"],
    "api.recover": ["equivalent_currents", "recover"],
    "api.report": ["report"],
    "api.scatter": ["scatter"],
    "api.sweep": ["sweep"],
    "batches.summary": ["BatchSummary"],
    "errors": [
        "AccuracyError",
        "AccuracyWarning",
        "CoverageWarning",
        "FieldfoldError",
        "FieldfoldWarning",
        "FrequencyGapWarning",
        "InputError",
        "InputWarning",
        "OutputError",
        "OutputWarning",
        "SolverError",
    ],
    "fields.accuracy": ["Accuracy"],
    "fields.ports.array_samples": ["ArraySamples"],
    "fields.coverage": ["Coverage"],
    "fields.meaning": ["Kind", "Medium", "Quantity"],
    "fields.plane": ["PlaneSamples"],
    "fields.point_samples": ["PointSamples"],
    "fields.powers": ["Powers", "root_gain_factor"],
    "fields.results.induced_currents": ["Currents", "EchoWidth"],
    "fields.results.enclosing_surface": ["Surface"],
    "fields.results.measurement_plan": ["Plan"],
    "fields.results.source_map": ["SourceMap"],
    "fields.results.surface_basis": ["Basis"],
    "fields.results.surface_currents": ["SurfaceCurrents"],
    "fields.ports.s_parameters": ["SParameters"],
    "fields.samples": ["SphereFields", "SphereSamples"],
    "fields.targets.scatter_samples": ["BistaticSamples", "MonostaticSamples"],
    "formats": ["write"],
    "formats.native.basis_file": ["load_basis"],
    "measurement.planar.fill.filled_scan": ["FilledScan"],
    "measurement.planar.transform.propagation": ["FarField"],
    "metrics.antenna_figures": ["Figures"],
    "model.arrays.array_model": ["ArrayModel"],
    "model.levels.level_model": ["LevelModel"],
    "model.field_model": ["FieldModel"],
    "model.loading": ["load"],
    "model.targets.scatter_model": ["ScatterModel"],
    "version": ["__version__"],
    "waves.dipoles": ["Dipoles"],
    "waves.expansion": ["Expansion"],
    "waves.modes": ["Modes"],
    "waves.probes.probe": ["Probe"],
    "waves.sampler": ["Sampler"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = sorted(_HOMES)

_display.set_presenter(lambda: import_module("fieldfold.notebooks.presenter"))


def __getattr__(name: str) -> object:
    if name in ("adapters", "datasets", "plots"):
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
