"""Measure fewer samples, store fewer bytes, get the electromagnetic field anywhere.

Example:
    >>> import fieldfold as ff
    >>> model = ff.compress(ff.read("horn.ffs"), tolerance=0.01)
    >>> model.save("horn.fold")
    >>> field = ff.load("horn.fold").evaluate(frequency=9.43e9, radius=2.0)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fieldfold.errors import (
    AccuracyError,
    AccuracyWarning,
    CoverageWarning,
    FieldfoldError,
    FieldfoldWarning,
    FrequencyGapWarning,
    InputError,
    InputWarning,
    OutputError,
    OutputWarning,
    SolverError,
)
from fieldfold.version import __version__

if TYPE_CHECKING:
    from fieldfold.api.basis import basis
    from fieldfold.api.batch import batch
    from fieldfold.api.compare import compare
    from fieldfold.api.convert import convert
    from fieldfold.api.demo import demo
    from fieldfold.api.evaluate import evaluate
    from fieldfold.api.figures import figures
    from fieldfold.api.fill import fill
    from fieldfold.api.info import info
    from fieldfold.api.move import move, rotate, translate
    from fieldfold.api.plan import plan
    from fieldfold.api.plot import plot
    from fieldfold.api.propagate import propagate
    from fieldfold.api.recover import equivalent_currents, recover
    from fieldfold.api.report import report
    from fieldfold.api.scatter import scatter
    from fieldfold.api.sweep import sweep
    from fieldfold.batches.summary import BatchSummary
    from fieldfold.compression.compress import compress
    from fieldfold.fields.accuracy import Accuracy
    from fieldfold.fields.coverage import Coverage
    from fieldfold.fields.meaning import Kind, Medium, Quantity
    from fieldfold.fields.plane import PlaneSamples
    from fieldfold.fields.rcs import rcs
    from fieldfold.fields.results.contour_currents import Currents, EchoWidth
    from fieldfold.fields.results.enclosing_surface import Surface
    from fieldfold.fields.results.measurement_plan import Plan
    from fieldfold.fields.results.surface_basis import Basis
    from fieldfold.fields.results.surface_currents import SurfaceCurrents
    from fieldfold.fields.samples import SphereFields, SphereSamples
    from fieldfold.formats import read, to_xarray, write
    from fieldfold.formats.native.basis_file import load_basis
    from fieldfold.measurement.planar.fill.filled_scan import FilledScan
    from fieldfold.measurement.planar.transform.propagation import FarField
    from fieldfold.metrics.antenna_figures import Figures
    from fieldfold.model.field_model import FieldModel, load
    from fieldfold.waves.dipoles import Dipoles
    from fieldfold.waves.expansion import Expansion
    from fieldfold.waves.fitting.expand import expand
    from fieldfold.waves.modes import Modes
    from fieldfold.waves.probes.probe import Probe

# These are imported on first use, so that `fieldfold --help` does not wait for NumPy and Numba.
_HOMES = {
    "Accuracy": "fields.accuracy",
    "Basis": "fields.results.surface_basis",
    "BatchSummary": "batches.summary",
    "Coverage": "fields.coverage",
    "Currents": "fields.results.contour_currents",
    "Dipoles": "waves.dipoles",
    "EchoWidth": "fields.results.contour_currents",
    "Expansion": "waves.expansion",
    "FarField": "measurement.planar.transform.propagation",
    "FieldModel": "model.field_model",
    "Figures": "metrics.antenna_figures",
    "FilledScan": "measurement.planar.fill.filled_scan",
    "Kind": "fields.meaning",
    "Medium": "fields.meaning",
    "Modes": "waves.modes",
    "Plan": "fields.results.measurement_plan",
    "PlaneSamples": "fields.plane",
    "Probe": "waves.probes.probe",
    "Quantity": "fields.meaning",
    "SphereFields": "fields.samples",
    "SphereSamples": "fields.samples",
    "Surface": "fields.results.enclosing_surface",
    "SurfaceCurrents": "fields.results.surface_currents",
    "basis": "api.basis",
    "batch": "api.batch",
    "compare": "api.compare",
    "compress": "compression.compress",
    "convert": "api.convert",
    "demo": "api.demo",
    "equivalent_currents": "api.recover",
    "evaluate": "api.evaluate",
    "expand": "waves.fitting.expand",
    "figures": "api.figures",
    "fill": "api.fill",
    "info": "api.info",
    "load": "model.field_model",
    "load_basis": "formats.native.basis_file",
    "move": "api.move",
    "plan": "api.plan",
    "plot": "api.plot",
    "propagate": "api.propagate",
    "rcs": "fields.rcs",
    "read": "formats",
    "recover": "api.recover",
    "report": "api.report",
    "rotate": "api.move",
    "scatter": "api.scatter",
    "sweep": "api.sweep",
    "to_xarray": "formats",
    "translate": "api.move",
    "write": "formats",
}

__all__ = [
    "Accuracy",
    "AccuracyError",
    "AccuracyWarning",
    "Basis",
    "BatchSummary",
    "Coverage",
    "CoverageWarning",
    "Currents",
    "Dipoles",
    "EchoWidth",
    "Expansion",
    "FarField",
    "FieldModel",
    "FieldfoldError",
    "FieldfoldWarning",
    "Figures",
    "FilledScan",
    "FrequencyGapWarning",
    "InputError",
    "InputWarning",
    "Kind",
    "Medium",
    "Modes",
    "OutputError",
    "OutputWarning",
    "Plan",
    "PlaneSamples",
    "Probe",
    "Quantity",
    "SolverError",
    "SphereFields",
    "SphereSamples",
    "Surface",
    "SurfaceCurrents",
    "__version__",
    "basis",
    "batch",
    "compare",
    "compress",
    "convert",
    "demo",
    "equivalent_currents",
    "evaluate",
    "expand",
    "figures",
    "fill",
    "info",
    "load",
    "load_basis",
    "move",
    "plan",
    "plot",
    "propagate",
    "rcs",
    "read",
    "recover",
    "report",
    "rotate",
    "scatter",
    "sweep",
    "to_xarray",
    "translate",
    "write",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
