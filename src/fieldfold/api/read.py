"""`read`, which is apart from the other verbs so that it loads none of their numerical code."""

from typing import TYPE_CHECKING

from fieldfold import formats
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.shared import ReadOptions

if TYPE_CHECKING:
    from fieldfold.api.sources import Data


@verb(ReadOptions)
def read(options: ReadOptions) -> "Data":
    """Read any file into SI units, peak amplitudes and the time factor exp(+jwt).

    A grid comes out with theta ascending in [0, pi] and phi ascending in [0, 2 pi). What a file
    does not store is NaN until it is given here. A value that contradicts the file is an error.

    Returns:
        What the file holds. What `write` wrote comes back as the same type.

    Example:
        >>> samples = read("horn.cut", frequency="8GHz:12GHz:3")
    """
    return formats.read(options.path, **options.reading())
