"""Gains in dBi as .npz or CSV, with the axes of the neutral layout."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.levels import ONE_POLARISATION, TOTAL
from fieldfold.fields.meaning import Defect, Fault, Kind, Quantity
from fieldfold.fields.powers import POWER_OF, TICRA_POWER, Powers
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike, open_output
from fieldfold.formats.interface import Samples
from fieldfold.formats.native import neutral
from fieldfold.formats.native.schema import write_csv, write_npz

_PREFIXES = {"gain": "gain", "realised": "realised_gain", "directivity": "directivity"}
_NO_PHASE = Defect("it holds gains, which have no phase; use the field instead", Fault.NO_PHASE)
_AXIS_NAMES = ("frequency_hz", "theta_deg", "phi_deg")
_TABLE_DECIMALS = 6
"""A millionth of a dB is about 1e-7 of the field, and keeps the rows short."""


def gain_arrays(samples: SphereSamples, watts: Mapping[str, RealArray]) -> dict[str, RealArray]:
    """The total, theta and phi level, if known, of each normalisation. A null is -inf."""
    first, second = abs(samples.e_theta) ** 2, abs(samples.e_phi) ** 2
    squares = {"": first + second, "_theta": first, "_phi": second}
    if samples.fault in (Fault.TOTAL_LEVEL_ONLY, Fault.ONE_COMPONENT):
        squares = {"": squares[""]} if samples.fault is Fault.TOTAL_LEVEL_ONLY else {"_co": first}
    levels = {}
    for normalisation, power in watts.items():
        factor = (2 * math.pi / (IMPEDANCE * power)).reshape(-1, *[1] * (samples.e_phi.ndim - 1))
        for part, square in squares.items():
            with np.errstate(divide="ignore"):
                levels[f"{_PREFIXES[normalisation]}{part}_dbi"] = 10 * np.log10(factor * square)
    return levels


def axis_arrays(samples: SphereSamples) -> dict[str, RealArray]:
    """The frequencies and angles that go with `gain_arrays`."""
    return {name: getattr(samples, name) for name in _AXIS_NAMES}


def write_gains(
    samples: SphereSamples, watts: Mapping[str, RealArray], path: PathLike, *, overwrite: bool
) -> None:
    """Write the `gain_arrays` with their axes."""
    axes, levels = axis_arrays(samples), gain_arrays(samples, watts)
    with open_output(path, overwrite=overwrite) as stream:
        if Path(path).suffix.lower() == ".npz":
            write_npz(stream, axes | levels)
        else:
            layout = neutral.layout_of(samples)
            rounded = {name: level.round(_TABLE_DECIMALS) for name, level in levels.items()}
            write_csv(
                stream, axes | rounded, layout | dict.fromkeys(levels, layout["e_phi"]), "%.15g"
            )


def gain_levels(names: Collection[str]) -> tuple[str, dict[str, str]] | None:
    """If `write_gains` wrote these names: one normalisation, and the name of each component."""
    for normalisation, prefix in _PREFIXES.items():
        levels = {f"e_{part}": f"{prefix}_{part}_dbi" for part in ("theta", "phi")}
        if {f"{prefix}_dbi", *levels.values()} <= set(names) and "e_theta" not in names:
            return normalisation, levels
        for name, title in ((TOTAL, f"{prefix}_dbi"), (ONE_POLARISATION, f"{prefix}_co_dbi")):
            if title in names and not any(each.startswith("e_") for each in names):
                return normalisation, {name: title}
    return None


def unit_gain_powers(samples: Samples, normalisation: str) -> Powers:
    """The powers of samples that were read from gains of this normalisation."""
    return Powers(samples.frequency, **{POWER_OF[normalisation]: np.array(TICRA_POWER)})


def as_gains(roots: Samples, normalisation: str) -> SphereSamples:
    """From the square roots of gains to the size of the field that 4 pi W give."""
    if not isinstance(roots, SphereSamples) or roots.radius is not None:
        raise InputError("a gain needs theta_deg and phi_deg, and has no radius")
    e_theta, e_phi = (part * math.sqrt(2 * IMPEDANCE) for part in (roots.e_theta, roots.e_phi))
    return replace(
        roots,
        e_theta=e_theta,
        e_phi=e_phi,
        quantity=Quantity(Kind.GAIN),
        powers=unit_gain_powers(roots, normalisation),
        notes=(),
        defect=roots.defect or _NO_PHASE,
    )
