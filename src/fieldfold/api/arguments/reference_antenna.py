"""The options of `recover` for calibration by substitution."""

from collections.abc import Callable
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from fieldfold import progress
from fieldfold.api.arguments.sources import is_path, name_of, open_data
from fieldfold.api.by_kind.point_scans import open_scan
from fieldfold.api.options.modelling import RecoverSettings
from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, naming
from fieldfold.fields.constants import FREQUENCY_AGREEMENT
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.samples import SphereSamples, frequency_axis, real_axis
from fieldfold.formats import detect_format
from fieldfold.formats.level_curves import checked_curve, checked_ratios, parse_level, read_levels
from fieldfold.formats.ports.touchstone import read_touchstone
from fieldfold.measurement import substitution
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option

Scan = SphereSamples | PointSamples
Same = TypeVar("Same", bound=Scan)

_SHARED_READING = (
    "frequency", "radius", "conjugate", "columns", "length_unit", "polarisation", "missing",
    "repeats", "circular_basis", "past_pole", "delay", "ground",
)  # fmt: skip
"""The reading options that describe a range and its files, and so hold for both scans."""


def calibrate(
    scan: Same, options: RecoverSettings, recover: Callable[[Scan], FieldModel]
) -> tuple[Same, substitution.Curve]:
    """The scan in volts a metre for 1 W incident, and the relative error of its level.

    `recover` makes the reference's model.
    """
    is_gain = options.reference_gain is not None
    name = "reference_gain" if is_gain else "reference_efficiency"
    with naming(option(name)):
        given = _known(getattr(options, name), is_gain)
    known = substitution.interpolated(given, scan.frequency, option(name))
    matching = _matching(options.reflection, scan.frequency)
    source = options.reference
    if isinstance(source, FieldModel) or (is_path(source) and detect_format(source) == "fold"):
        reference: Any = open_data(source)
    else:
        reading = options.reading() if is_path(source) else {}
        reference = open_scan(source, **{k: v for k, v in reading.items() if k in _SHARED_READING})
    title = f"the reference {name_of(source)}"
    substitution.require_band(scan.frequency, reference.frequency, title)
    substitution.require_same_distance(scan, reference)
    if not isinstance(reference, FieldModel):
        progress.report("recovering the reference")
        reference = recover(reference.at_frequencies(_around(reference.frequency, scan.frequency)))
    watts, errors = substitution.isotropic_power(reference, scan.frequency, title, is_gain=is_gain)
    return substitution.calibrated(scan, watts / known, matching), (scan.frequency, errors)  # type: ignore[type-var]


def _around(own: RealArray, wanted: RealArray) -> np.ndarray:
    """The places of a reference's frequencies in the wanted band, and of the next on each side.

    If the level must be interpolated, one more on each side shows how well that goes.
    """
    low, high = wanted.min() * (1 + FREQUENCY_AGREEMENT), wanted.max() * (1 - FREQUENCY_AGREEMENT)
    first, last = own[own <= low].max(initial=0), own[own >= high].min(initial=np.inf)
    if (abs(wanted[:, None] - own).min(axis=1) > FREQUENCY_AGREEMENT * wanted).any():
        first, last = own[own < first].max(initial=0), own[own > last].min(initial=np.inf)
    return np.flatnonzero((own >= first) & (own <= last))


def _known(given: Any, is_gain: bool) -> substitution.Curve | float:
    if isinstance(given, str) and (level := parse_level(given, is_gain=is_gain)) is not None:
        return float(checked_ratios(np.array([level]), is_gain=is_gain)[0])
    if is_path(given):
        return read_levels(given, is_gain=is_gain)
    if isinstance(given, Real):
        return float(checked_ratios(np.array([float(given)]), is_gain=is_gain)[0])
    if isinstance(given, tuple | list) and len(given) == 2:
        return checked_curve(frequency_axis(given[0]), real_axis(given[1], "it"), is_gain=is_gain)
    raise InputError("give a text, a file, a power ratio, or a pair of frequencies and ratios")


def _matching(reflection: Any, frequency: RealArray) -> RealArray | None:
    """The share of the incident power that the antenna accepts."""
    if reflection is None:
        return None
    with naming(option("reflection")):
        network = read_touchstone(reflection)[0] if is_path(reflection) else reflection
        if not isinstance(network, SParameters) or network.port_count != 1:
            raise InputError("give the S11 of one port, as a .s1p file or as SParameters")
        if ((share := 1 - abs(network.at(frequency)[:, 0, 0]) ** 2) <= 0).any():
            raise InputError("its magnitude reaches 1, so the antenna would accept no power")
    return share.astype(float)
