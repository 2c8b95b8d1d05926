"""Convert models and samples to the objects of other libraries.

Each library is optional, and is imported only when its adapter is called.
"""

from fieldfold.adapters.for_pyuvdata import pyuvdata_beam
from fieldfold.adapters.for_quadriga import quadriga_arrayant
from fieldfold.adapters.for_sionna import sionna_array, sionna_pattern
from fieldfold.adapters.for_skrf import skrf_network, with_network
from fieldfold.adapters.for_xarray import from_xarray, to_xarray

__all__ = [
    "from_xarray",
    "pyuvdata_beam",
    "quadriga_arrayant",
    "sionna_array",
    "sionna_pattern",
    "skrf_network",
    "to_xarray",
    "with_network",
]
