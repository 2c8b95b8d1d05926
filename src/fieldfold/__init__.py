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
    from fieldfold.model.container import load
    from fieldfold.model.field_model import FieldModel
    from fieldfold.radiators.dipoles import Dipoles
    from fieldfold.tasks.compare import compare
    from fieldfold.tasks.convert import convert
    from fieldfold.tasks.demo import demo
    from fieldfold.tasks.evaluate import evaluate
    from fieldfold.tasks.info import info
    from fieldfold.tasks.sweep import sweep
    from fieldfold.waves.expand import expand
    from fieldfold.waves.expansion import Expansion
    from fieldfold.waves.modes import Modes

# These are imported on first use, so that `fieldfold --help` does not wait for NumPy and Numba.
_HOMES = {
    "Dipoles": "radiators.dipoles",
    "Expansion": "waves.expansion",
    "FieldModel": "model.field_model",
    "Modes": "waves.modes",
    "PlaneSamples": "fields.plane",
    "SphereFields": "fields.samples",
    "SphereSamples": "fields.samples",
    "compare": "tasks.compare",
    "compress": "compression.compress",
    "convert": "tasks.convert",
    "demo": "tasks.demo",
    "evaluate": "tasks.evaluate",
    "expand": "waves.expand",
    "info": "tasks.info",
    "load": "model.container",
    "rcs": "fields.rcs",
    "read": "formats",
    "sweep": "tasks.sweep",
    "to_xarray": "formats",
    "write": "formats",
}

__all__ = [
    "AccuracyError",
    "Dipoles",
    "Expansion",
    "FieldModel",
    "FieldfoldError",
    "FieldfoldWarning",
    "InputError",
    "Modes",
    "OutputError",
    "PlaneSamples",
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
    "info",
    "load",
    "rcs",
    "read",
    "sweep",
    "to_xarray",
    "write",
]  # fmt: skip


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
