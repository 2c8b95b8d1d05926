"""A table of mode patterns, of which some are zero, in a range-coded stream."""

import numpy as np

from fieldfold.arrays import IntArray
from fieldfold.memory import require_memory
from fieldfold.model.integers import IntegerStream
from fieldfold.waves.modes import Modes


def write_patterns(stream: IntegerStream, patterns: IntArray, modes: Modes) -> None:
    """Patterns (rows, columns, 2, modes, 2), of which at least one is not zero."""
    is_used = np.asarray(patterns.any(axis=(2, 3, 4)))
    stream.table(is_used.astype(np.int64))
    stream.components(patterns[is_used], modes)


def read_patterns(stream: IntegerStream, rows: int, columns: int, modes: Modes) -> IntArray:
    """The inverse of `write_patterns`."""
    is_used = stream.table((rows, columns)) != 0
    require_memory(128.0 * is_used.size * modes.count, "this model", "open it on a larger one")
    patterns = np.zeros((rows, columns, 2, modes.count, 2), np.int64)
    if is_used.any():
        patterns[is_used] = stream.components((int(is_used.sum()), *patterns.shape[2:]), modes)
    return patterns
