"""A scan at any points in the neutral layout: as named arrays, and as a table in long form."""

import math
from typing import Any, BinaryIO

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.powers import ARRAY_NAMES
from fieldfold.fields.samples import require_frequency
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.formats.interface import Request
from fieldfold.formats.limits import check_samples
from fieldfold.formats.native import neutral
from fieldfold.formats.native.schema import Array, Arrays, check_arrays, write_csv
from fieldfold.parameters import option

POSITION = "position_m"
_LAYOUT = {
    "frequency_hz": Array("F", optional=True),
    POSITION: Array("KV"),
    "polarisation": Array("KV"),
    "axis": Array("KV", optional=True),
    "signal": Array("FK", complex, optional=True),
}
_NAMING = "name the arrays frequency_hz, position_m, polarisation and signal"


def from_arrays(stored: Arrays, request: Request) -> PointSamples:
    """The scan in the arrays of a file; a plan if they hold no signal."""
    known = _LAYOUT | neutral.SHARED
    arrays = check_arrays(stored, known, _NAMING)
    if "signal" not in arrays and (others := set(stored) - {*known, neutral.GROUND}):
        raise InputError(f"it has {', '.join(sorted(others))} but no signal; {_NAMING}")
    neutral.state_meaning(request, float(arrays.get("caveats", 0)), stored.get(neutral.GROUND))
    request.state_powers(**{k: arrays[name] for k, name in ARRAY_NAMES.items() if name in arrays})
    if request.length_unit:
        # The name says metres, so this is the user's correction of a file that is wrong.
        arrays[POSITION] = arrays[POSITION] * float(LENGTH_UNITS[request.length_unit])
        request.note(f"{POSITION} was taken to be in {request.length_unit}")
    signal = arrays.get("signal")
    frequency = arrays.get("frequency_hz", np.full(1 if signal is None else len(signal), math.nan))
    return point_samples(
        request, frequency, arrays[POSITION], arrays["polarisation"], signal, arrays.get("axis")
    )


def point_samples(
    request: Request,
    frequency: RealArray,
    position: RealArray,
    polarisation: RealArray,
    signal: ComplexArray | None,
    axis: RealArray | None,
    defect: str | None = None,
) -> PointSamples:
    """A scan with the options of `request` applied. A plan takes any frequencies that are given."""
    request.refuse_radius("a scan at any points")
    if signal is None:
        frequency = frequency if request.frequency is None else request.frequency
        check_samples(len(frequency) * len(position))
        meaning = request.meaning | {"source": request.name}
        return PointSamples.plan(position, polarisation, axis, frequency, **meaning)
    frequency = request.settle_frequency(frequency)
    return PointSamples(
        frequency, position, polarisation, signal.conj() if request.conjugate else signal, axis,
        source=request.name, defect=defect, powers=request.powers(frequency), **request.meaning,
    )  # fmt: skip


def to_arrays(scan: PointSamples) -> dict[str, Any]:
    """Every array of the scan, by name. Absent ones are None."""
    arrays = {
        "frequency_hz": None if np.isnan(scan.frequency).all() else scan.frequency,
        POSITION: scan.position,
        "polarisation": scan.polarisation,
        "axis": scan.axis,
        "signal": None if scan.is_plan else scan.signal,
        neutral.GROUND: scan.medium.value if scan.medium.has_ground else None,
    }
    return arrays | neutral.annotations(scan)


def write_table(scan: PointSamples, stream: BinaryIO) -> None:
    """A row for each frequency and placement. A plan has a row for each placement."""
    arrays: dict[str, Any] = dict(zip(("x_m", "y_m", "z_m"), scan.position.T, strict=True))
    for name, vectors in (("polarisation", scan.polarisation), ("axis", scan.axis)):
        if vectors is not None:
            arrays |= {f"{name}_{c}": each for c, each in zip("xyz", vectors.T, strict=True)}
    layout = {"frequency_hz": Array("F"), **dict.fromkeys(arrays, Array("K"))}
    if not scan.is_plan:
        if len(scan.frequency) > 1:
            require_frequency(scan.frequency, scan.source)
        if len(np.unique(scan.frequency)) < len(scan.frequency):
            raise InputError(
                f"a table cannot hold two scans at one frequency; give an {option('output')} that "
                "ends in .npz"
            )
        arrays |= {"frequency_hz": to_arrays(scan)["frequency_hz"], "signal": scan.signal}
    write_csv(stream, arrays, layout | {"signal": _LAYOUT["signal"]})
