"""`compare`: the error of one field against another."""

from typing import Any

from fieldfold.api.options.declaration import verb
from fieldfold.api.options.viewing import CompareOptions
from fieldfold.api.outputs import write_output
from fieldfold.api.sources import Data, Source, is_path, name_of, open_data, restate, split_reading
from fieldfold.errors import naming
from fieldfold.formats import detect_format
from fieldfold.metrics.comparison import Comparison, compare_fields, pair_in_band


@verb(CompareOptions)
def compare(options: CompareOptions) -> Comparison:
    """Measure the error of one field against another, in absolute amplitude and phase.

    A model or coefficients are evaluated at the other's samples. Two sets of samples are compared
    at the frequencies and positions that they share. Two models or sets of coefficients are
    compared in the far field, by solid angle.

    `frequency`, `radius` and `band` hold for both files. The other reading options are for
    `reference`.

    Returns:
        The relative L2 error at each frequency, and the worst of them.

    Raises:
        AccuracyError: if the error is above `tolerance`.

    Example:
        >>> compare("horn.fold", "horn.ffs").error_db
    """
    reading, later = split_reading(options.reading())
    shared: dict[str, Any] = {
        name: reading.pop(name) for name in ("frequency", "radius") if name in reading
    }
    got, reference = _open(options.source, shared, {}), _open(options.reference, shared, reading)
    got, reference = pair_in_band(got, reference, later.pop("band", None))
    reference = restate(reference, options.reference, later)
    with naming(f"{name_of(options.source)} against {name_of(options.reference)}"):
        comparison = compare_fields(got, reference)
    write_output(comparison.as_dict(), options)
    comparison.require(options.tolerance)
    return comparison


def _open(source: Source, shared: dict[str, Any], reading: dict[str, Any]) -> Data:
    if is_path(source):
        kind = reading.get("format") or detect_format(source)
        # A model knows its band, and coefficients hold every radius.
        unwanted = {"fold": ("frequency", "radius"), "sph": ("radius",)}.get(kind, ())
        reading = reading | {name: shared[name] for name in shared if name not in unwanted}
    return open_data(source, **reading)
