"""`compare`: the error of one field against another."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.api.arguments.outputs import write_output
from fieldfold.api.arguments.sources import (
    Source,
    is_path,
    name_of,
    open_field,
    restate,
    split_reading,
)
from fieldfold.api.by_kind import targets
from fieldfold.api.by_kind.array_inputs import chosen_pair
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.viewing import CompareOptions
from fieldfold.errors import naming
from fieldfold.formats import detect_format
from fieldfold.formats.reading import has_ports, is_target
from fieldfold.metrics.array_figures import compare_arrays
from fieldfold.metrics.comparison import Comparison, compare_fields, pair_in_band
from fieldfold.metrics.targets.target_comparison import compare_targets


@verb(CompareOptions)
def compare(options: CompareOptions) -> Comparison:
    """Measure the error of one field against another, in absolute amplitude and phase.

    A model or coefficients are evaluated at the other's samples. Two sets of samples are compared
    at the frequencies and positions that they share. Two models or sets of coefficients are
    compared in the far field, by solid angle.

    `frequency`, `radius` and `band` hold for both files. The other reading options are for
    `reference`. Two arrays are compared port by port, and the worst port counts. A `port`,
    `weights` or `steer` holds for each of the two that is an array.

    With `align="phase"`, `source` is first turned by the phase that fits best at each frequency,
    which the result gives as `phases`. All the ports of an array share that phase.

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
    band = later.pop("band", None)

    def of_pair(got: Any, reference: Any, phases: Any = options.align) -> Comparison:
        got, reference = pair_in_band(got, reference, band)
        reference = restate(reference, options.reference, later)
        with naming(f"{name_of(options.source)} against {name_of(options.reference)}"):
            return compare_fields(got, reference, phases)

    comparison: Comparison
    if is_target(got) or is_target(reference):
        targets.refuse_antenna_options(options)
        reference = restate(reference, options.reference, later)
        with naming(f"{name_of(options.source)} against {name_of(options.reference)}"):
            comparison = compare_targets(got, reference, band, align=bool(options.align))
    elif has_ports(got) and has_ports(reference) and not options.picks_from_array:
        phases = _common_phases(got, reference, of_pair) if options.align else None
        comparison = compare_arrays(got, reference, partial(of_pair, phases=phases))
        comparison = replace(comparison, phases=phases)
    else:
        comparison = of_pair(*chosen_pair(got, reference, options))
    write_output(comparison.as_dict(), options)
    comparison.require(options.tolerance)
    return comparison


def _common_phases(got: Any, reference: Any, of_pair: Any) -> Any:
    """The phase at each frequency that fits all the ports of two arrays best."""
    products = []

    def gather(*pair: Any) -> Comparison:
        products.append((comparison := of_pair(*pair)).products)
        return comparison

    compare_arrays(got, reference, gather)
    return np.angle(np.sum(products, axis=0))


def _open(source: Source, shared: dict[str, Any], reading: dict[str, Any]) -> Any:
    if is_path(source) and not Path(source).is_dir():
        kind = reading.get("format") or detect_format(source)
        # A model knows its band, and coefficients hold every radius.
        unwanted = {"fold": ("frequency", "radius"), "sph": ("radius",)}.get(kind, ())
        reading = reading | {name: shared[name] for name in shared if name not in unwanted}
    return open_field(source, takes_points=True, **reading)
