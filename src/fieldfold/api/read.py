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
    """Read a file in any supported format.

    The result is in SI units and peak amplitudes, with the time convention exp(+jwt). On a grid,
    theta ascends in [0, pi] and phi ascends in [0, 2 pi). A frequency or radius that the file does
    not state is NaN, unless it is given here.

    Returns:
        What the file holds: samples, an `Expansion`, a model, or a result that `write` wrote.

    Raises:
        InputError: if the file is damaged or of no known format, or an option contradicts it.

    Warns:
        InputWarning: if the file is odd or incomplete, or something in it had to be assumed.

    Examples:
        >>> import fieldfold as ff
        >>> ff.write(ff.datasets.dipole("1GHz:2GHz:5"), "dipole.ffs")
        >>> samples = ff.read("dipole.ffs", band="1GHz:1.5GHz")
        >>> samples.frequency / 1e9, samples.e_theta.shape
        (array([1.  , 1.25, 1.5 ]), (3, 19, 36))
    """
    return formats.read(options.path, **options.reading())
