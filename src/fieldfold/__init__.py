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
    FieldfoldError,
    FieldfoldWarning,
    InputError,
    OutputError,
    SolverError,
)
from fieldfold.version import __version__

if TYPE_CHECKING:
    from fieldfold.compression.compress import compress
    from fieldfold.fields.plane import PlaneSamples
    from fieldfold.fields.rcs import rcs
    from fieldfold.fields.samples import SphereFields, SphereSamples
    from fieldfold.formats import read, to_xarray, write
    from fieldfold.model.field_model import FieldModel, load
    from fieldfold.planar.fill import FilledScan
    from fieldfold.planar.propagate import FarField
    from fieldfold.radiators.dipoles import Dipoles
    from fieldfold.recovery.plan import Plan
    from fieldfold.scatter2d.result import Currents, EchoWidth
    from fieldfold.tasks.compare import compare
    from fieldfold.tasks.convert import convert
    from fieldfold.tasks.demo import demo
    from fieldfold.tasks.evaluate import evaluate
    from fieldfold.tasks.fill import fill
    from fieldfold.tasks.info import info
    from fieldfold.tasks.move import rotate, translate
    from fieldfold.tasks.plan import plan
    from fieldfold.tasks.propagate import propagate
    from fieldfold.tasks.recover import recover
    from fieldfold.tasks.scatter import scatter
    from fieldfold.tasks.sweep import sweep
    from fieldfold.waves.expand import expand
    from fieldfold.waves.expansion import Expansion
    from fieldfold.waves.modes import Modes
    from fieldfold.waves.probe import Probe

# These are imported on first use, so that `fieldfold --help` does not wait for NumPy and Numba.
_HOMES = {
    "Currents": "scatter2d.result",
    "Dipoles": "radiators.dipoles",
    "EchoWidth": "scatter2d.result",
    "Expansion": "waves.expansion",
    "FarField": "planar.propagate",
    "FieldModel": "model.field_model",
    "FilledScan": "planar.fill",
    "Modes": "waves.modes",
    "Plan": "recovery.plan",
    "PlaneSamples": "fields.plane",
    "Probe": "waves.probe",
    "SphereFields": "fields.samples",
    "SphereSamples": "fields.samples",
    "compare": "tasks.compare",
    "compress": "compression.compress",
    "convert": "tasks.convert",
    "demo": "tasks.demo",
    "evaluate": "tasks.evaluate",
    "expand": "waves.expand",
    "fill": "tasks.fill",
    "info": "tasks.info",
    "load": "model.field_model",
    "plan": "tasks.plan",
    "propagate": "tasks.propagate",
    "rcs": "fields.rcs",
    "read": "formats",
    "recover": "tasks.recover",
    "rotate": "tasks.move",
    "scatter": "tasks.scatter",
    "sweep": "tasks.sweep",
    "to_xarray": "formats",
    "translate": "tasks.move",
    "write": "formats",
}

__all__ = [
    "AccuracyError",
    "Currents",
    "Dipoles",
    "EchoWidth",
    "Expansion",
    "FarField",
    "FieldModel",
    "FieldfoldError",
    "FieldfoldWarning",
    "FilledScan",
    "InputError",
    "Modes",
    "OutputError",
    "Plan",
    "PlaneSamples",
    "Probe",
    "SolverError",
    "SphereFields",
    "SphereSamples",
    "__version__",
    "compare",
    "compress",
    "convert",
    "demo",
    "evaluate",
    "expand",
    "fill",
    "info",
    "load",
    "plan",
    "propagate",
    "rcs",
    "read",
    "recover",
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
