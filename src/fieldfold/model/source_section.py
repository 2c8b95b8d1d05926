"""Section `s` of a `.fold` file: the map of a recovery's sources.

See docs/reference/fold-format.md.
"""

import math

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.results.source_map import MAX_INDEX, RANGE_DB, SourceMap
from fieldfold.model.wire import Reader, single, unsigned

_LEVELS = RANGE_DB + 1
_MAX_STORED_CELLS = 4096
"""Far more than are written today, and few enough to draw."""
_MAX_LENGTH = 1e12
"""In metres, as for a model's origin."""


def write_source_map(sources: SourceMap | None) -> bytes:
    """The section, which is empty if there is no map."""
    if sources is None:
        return b""
    shape = sources.index.max(axis=0) + 1
    places = np.ravel_multi_index(tuple(sources.index.T), shape)
    order = np.argsort(places)
    skipped = np.diff(places[order], prepend=-1) - 1
    is_turned = not np.array_equal(sources.axes, np.eye(3))
    return (
        single(sources.cell, sources.resolution, *sources.corner)
        + unsigned(*shape, len(places), *(_LEVELS * skipped - sources.level_db[order]))
        + (single(*sources.axes.ravel()) if is_turned else b"")
    )


def read_source_map(reader: Reader) -> SourceMap:
    """The inverse of `write_source_map`."""
    cell, resolution, *corner = (reader.single() for _ in range(5))
    if not 0 < cell <= resolution < _MAX_LENGTH or max(map(abs, corner)) > _MAX_LENGTH:
        raise InputError("a length in its source map is out of range")
    shape = [reader.unsigned(minimum=1, maximum=MAX_INDEX) for _ in range(3)]
    count, size = reader.unsigned(minimum=1, maximum=_MAX_STORED_CELLS), math.prod(shape)
    numbers = [reader.unsigned(maximum=_LEVELS * size) for _ in range(count)]
    skipped, below = np.divmod(numbers, _LEVELS)
    places = np.cumsum(skipped + 1) - 1
    if places[-1] >= size or below.min():
        raise InputError("its source map has a cell outside its lattice, or none at 0 dB")
    axes = (
        np.reshape([reader.single() for _ in range(9)], (3, 3)) if reader.remaining else np.eye(3)
    )
    if reader.remaining or not np.allclose(axes @ axes.T, np.eye(3), atol=1e-3):
        raise InputError("its source map does not end in three perpendicular unit vectors")
    index = np.column_stack(np.unravel_index(places, shape))
    return SourceMap(index, -below, cell, resolution, np.array(corner), axes)
