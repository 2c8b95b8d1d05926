"""netCDF-4, which is HDF5 with named dimensions, in the form that SciPy gives classic netCDF."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from fieldfold.formats.hdf5.hdf5_file import open_hdf5, text_attribute
from fieldfold.formats.source import Source

_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_PACKING = ("scale_factor", "add_offset")
_NUMBERS = ("_FillValue", "missing_value", "valid_min", "valid_max", "valid_range", *_PACKING)
_TEXTS = ("units", "ground")


def netcdf4_file(source: Source) -> SimpleNamespace:
    """The `variables`, each with `data` and `dimensions`. The attributes are Python's attributes.

    A plain HDF5 file is read in the same way, and has no dimensions.
    """
    with open_hdf5(source) as file:
        variables = {
            name: SimpleNamespace(
                data=file.values(dataset), dimensions=_dimensions(dataset), **_attributes(dataset)
            )
            for name, dataset in file.datasets().items()
            if not text_attribute(dataset, "NAME").startswith(_ONLY_A_DIMENSION)
        }
        return SimpleNamespace(variables=variables, **_attributes(file.root))


def _dimensions(dataset: Any) -> tuple[str, ...]:
    scales = [dataset] if dataset.is_scale else [axis[0] for axis in dataset.dims if len(axis)]
    return tuple(scale.name.rpartition("/")[2] for scale in scales)


def _attributes(node: Any) -> dict[str, Any]:
    numbers = {name: np.squeeze(node.attrs[name])[()] for name in _NUMBERS if name in node.attrs}
    texts = {name: text_attribute(node, name).encode() for name in _TEXTS if name in node.attrs}
    return numbers | texts
