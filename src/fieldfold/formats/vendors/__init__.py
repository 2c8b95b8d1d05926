"""The formats of solvers and ranges. To add one, write its module and list its `Format` here."""

from importlib import import_module

# Text is tested in this order: formats with a signature before those known by their shape.
_MODULES = (
    "mat",
    "openems",
    "nec",
    "feko",
    "planning",
    "satimo",
    "cst.text_export",
    "nsi",
    "fld",
    "lens_scan",
    "ticra.grd",
    "cst.ffs",
    "ffd",
    "ticra.sph",
    "ticra.cut",
)
VENDOR_FORMATS = [
    entry for name in _MODULES for entry in import_module(f"{__name__}.{name}").FORMATS
]
