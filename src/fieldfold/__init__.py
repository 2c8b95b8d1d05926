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
    from fieldfold.antenna.figures import Figures
    from fieldfold.batches.summary import BatchSummary
    from fieldfold.compression.compress import compress
    from fieldfold.fields.accuracy import Accuracy
    from fieldfold.fields.coverage import Coverage
    from fieldfold.fields.meaning import Kind, Medium, Quantity
    from fieldfold.fields.plane import PlaneSamples
    from fieldfold.fields.rcs import rcs
    from fieldfold.fields.samples import SphereFields, SphereSamples
    from fieldfold.formats import read, to_xarray, write
    from fieldfold.formats.basis_file import load_basis
    from fieldfold.model.field_model import FieldModel, load
    from fieldfold.planar.fill import FilledScan
    from fieldfold.planar.propagate import FarField
    from fieldfold.radiators.dipoles import Dipoles
    from fieldfold.recovery.plan import Plan
    from fieldfold.rom.basis import Basis
    from fieldfold.rom.currents import SurfaceCurrents
    from fieldfold.rom.surfaces import Surface
    from fieldfold.scatter2d.result import Currents, EchoWidth
    from fieldfold.tasks.basis import basis
    from fieldfold.tasks.batch import batch
    from fieldfold.tasks.compare import compare
    from fieldfold.tasks.convert import convert
    from fieldfold.tasks.demo import demo
    from fieldfold.tasks.evaluate import evaluate
    from fieldfold.tasks.figures import figures
    from fieldfold.tasks.fill import fill
    from fieldfold.tasks.info import info
    from fieldfold.tasks.move import move, rotate, translate
    from fieldfold.tasks.plan import plan
    from fieldfold.tasks.plot import plot
    from fieldfold.tasks.propagate import propagate
    from fieldfold.tasks.recover import equivalent_currents, recover
    from fieldfold.tasks.report import report
    from fieldfold.tasks.scatter import scatter
    from fieldfold.tasks.sweep import sweep
    from fieldfold.waves.expand import expand
    from fieldfold.waves.expansion import Expansion
    from fieldfold.waves.modes import Modes
    from fieldfold.waves.probe import Probe

# These are imported on first use, so that `fieldfold --help` does not wait for NumPy and Numba.
_HOMES = {
    "Accuracy": "fields.accuracy",
    "Basis": "rom.basis",
    "BatchSummary": "batches.summary",
    "Coverage": "fields.coverage",
    "Currents": "scatter2d.result",
    "Dipoles": "radiators.dipoles",
    "EchoWidth": "scatter2d.result",
    "Expansion": "waves.expansion",
    "FarField": "planar.propagate",
    "FieldModel": "model.field_model",
    "Figures": "antenna.figures",
    "FilledScan": "planar.fill",
    "Kind": "fields.meaning",
    "Medium": "fields.meaning",
    "Modes": "waves.modes",
    "Plan": "recovery.plan",
    "PlaneSamples": "fields.plane",
    "Probe": "waves.probe",
    "Quantity": "fields.meaning",
    "SphereFields": "fields.samples",
    "SphereSamples": "fields.samples",
    "Surface": "rom.surfaces",
    "SurfaceCurrents": "rom.currents",
    "basis": "tasks.basis",
    "batch": "tasks.batch",
    "compare": "tasks.compare",
    "compress": "compression.compress",
    "convert": "tasks.convert",
    "demo": "tasks.demo",
    "equivalent_currents": "tasks.recover",
    "evaluate": "tasks.evaluate",
    "expand": "waves.expand",
    "figures": "tasks.figures",
    "fill": "tasks.fill",
    "info": "tasks.info",
    "load": "model.field_model",
    "load_basis": "formats.basis_file",
    "move": "tasks.move",
    "plan": "tasks.plan",
    "plot": "tasks.plot",
    "propagate": "tasks.propagate",
    "rcs": "fields.rcs",
    "read": "formats",
    "recover": "tasks.recover",
    "report": "tasks.report",
    "rotate": "tasks.move",
    "scatter": "tasks.scatter",
    "sweep": "tasks.sweep",
    "to_xarray": "formats",
    "translate": "tasks.move",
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
