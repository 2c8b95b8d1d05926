"""`read`, which is apart from the other verbs so that it loads none of their numerical code."""

from typing import TYPE_CHECKING

from fieldfold import formats
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.shared import ReadOptions

if TYPE_CHECKING:
    from fieldfold.formats.native.result_schemas import Result
    from fieldfold.formats.reading import Field


@verb(ReadOptions)
def read(options: ReadOptions) -> "Field | Result":
    """Read any file into SI units, peak amplitudes and the time factor exp(+jwt).

    A grid comes out with theta ascending in [0, pi] and phi ascending in [0, 2 pi). What a file
    does not store is NaN until it is given here. A value that contradicts the file is an error.

    Returns:
        What the file holds: samples, coefficients, a model, or a result that `write` wrote.

    Example:
        >>> samples = read("horn.cut", frequency="8GHz:12GHz:3")
    """
    return formats.read(options.path, **options.reading())
