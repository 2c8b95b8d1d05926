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
from fieldfold.metrics.comparison import Comparison, compare_fields, pair_in_band, warn_of_outside
from fieldfold.metrics.targets.target_comparison import compare_targets


@verb(CompareOptions)
def compare(options: CompareOptions) -> Comparison:
    """Measure the relative L2 error of a field against a reference, in amplitude and phase.

    A model or an expansion is evaluated at the samples of the other field. Two sets of samples are
    compared at the frequencies and positions that they share. Two models or expansions are compared
    in the far field, weighted by solid angle.

    `frequency`, `radius` and `band` apply to both inputs. The other reading options apply only to
    `reference`. Two arrays are compared port by port, and the worst port counts. `port`, `weights`
    and `steer` apply to each input that is an array.

    With `align="phase"`, the best-fitting constant phase at each frequency is first removed from
    `source`. The result lists it in `phases`. All the ports of an array share that phase.

    A model from a cylinder or a plane holds only in its valid region. If values lie outside that,
    `valid` is the comparison inside it. `errors` and `tolerance` still refer to all the values.

    Returns:
        A `Comparison`. Its `errors` (F,) are the norm of the difference over the norm of the
        reference at each frequency, and `error_db` is the worst of them in dB.

    Raises:
        AccuracyError: if the error is above `tolerance`.

    Examples:
        A field that is 10% too strong has an error of -20 dB.

        >>> from dataclasses import replace
        >>> import fieldfold as ff
        >>> exact = ff.datasets.dipole()
        >>> strong = replace(exact, e_theta=1.1 * exact.e_theta)
        >>> round(ff.compare(strong, exact).error_db, 1)
        -20.0
    """
    reading, later = split_reading(options.reading())
    shared: dict[str, Any] = {
        name: reading.pop(name) for name in ("frequency", "radius") if name in reading
    }
    got, reference = _open(options.source, shared, {}), _open(options.reference, shared, reading)
    band = later.pop("band", None)

    def of_pair(
        got: Any, reference: Any, phases: Any = options.align, valid_phases: Any = None
    ) -> Comparison:
        got, reference = pair_in_band(got, reference, band)
        reference = restate(reference, options.reference, later)
        with naming(f"{name_of(options.source)} against {name_of(options.reference)}"):
            return compare_fields(got, reference, phases, valid_phases)

    comparison: Comparison
    if is_target(got) or is_target(reference):
        targets.refuse_antenna_options(options)
        reference = restate(reference, options.reference, later)
        with naming(f"{name_of(options.source)} against {name_of(options.reference)}"):
            comparison = compare_targets(got, reference, band, align=bool(options.align))
    elif has_ports(got) and has_ports(reference) and not options.picks_from_array:
        phases, inside = _common_phases(got, reference, of_pair) if options.align else (None, None)
        of_port = partial(of_pair, phases=phases, valid_phases=inside)
        comparison = compare_arrays(got, reference, of_port)
        valid = comparison.valid and replace(comparison.valid, phases=inside)
        comparison = replace(comparison, phases=phases, valid=valid)
    else:
        comparison = of_pair(*chosen_pair(got, reference, options))
    warn_of_outside(comparison)
    write_output(comparison.as_dict(), options)
    comparison.require(options.tolerance)
    return comparison


def _common_phases(got: Any, reference: Any, of_pair: Any) -> Any:
    """The phase at each frequency that fits all the ports of two arrays best.

    The first row is for all the values, and the second for those in the valid region.
    """
    products = []

    def gather(*pair: Any) -> Comparison:
        comparison = of_pair(*pair)
        products.append([comparison.products, (comparison.valid or comparison).products])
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
