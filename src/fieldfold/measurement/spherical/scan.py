"""What a scan holds and supports: its modes and its `Measurements`."""

import numpy as np

from fieldfold.arrays import BoolArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.canonical import canonical
from fieldfold.fields.constants import SPEED_OF_LIGHT, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import list_solid_angles, list_spacing
from fieldfold.fields.dropouts import warn_of_dead_channel, without_dropouts
from fieldfold.fields.norms import norms
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_frequency
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.parameters import option
from fieldfold.waves.fitting.scattered_fit import grid_modes
from fieldfold.waves.grid_transform import exact_modes
from fieldfold.waves.ground import (
    above_ground,
    image_of_each_row,
    is_underground,
    with_evident_ground,
)
from fieldfold.waves.modes import MAX_DEGREE, Modes, checked_degree
from fieldfold.waves.synthesis import spreading, transform_at

_MIN_POSITIONS = 8
"""Fewer leave too little both to fit and to hold out."""
_SUSPICIOUS_METRES, _SUSPICIOUS_WAVELENGTHS = 100, 1000
"""A radius above both is more likely to be in millimetres than that of a near-field range."""
_MAX_UNKNOWNS_PER_VALUE = 25
"""A sparse prior makes up for missing values, but not for this many. The degree is then refused."""
_SHARED_DEGREE_FACTOR, _DEGREE_FACTOR = 1.5, 1.1
"""The default degree over what the positions' spacing resolves. The second holds if each frequency
has only some of the positions. A higher degree truncates less, and leaves more to the prior."""


def prepare_scan(scan: SphereSamples) -> SphereSamples:
    """The scan in canonical order, with no empty frequency, and repeated positions averaged."""
    if not isinstance(scan, SphereSamples):
        raise InputError(f"recover takes a scan on a sphere, not {type(scan).__name__}")
    scan.require_complete()
    name = scan.source or "the scan"
    if np.isinf(scan.e_theta).any() or np.isinf(scan.e_phi).any():
        raise InputError(f"{name}: it holds infinite values; mark what was not measured with NaN")
    if len(np.unique(scan.frequency)) < len(scan.frequency):
        raise InputError(f"{name}: a frequency comes twice; keep one sweep of it")
    order = np.argsort(scan.frequency)
    is_empty = norms((scan.e_theta, scan.e_phi))[order] == 0
    if is_empty.all():
        raise InputError(f"{name}: every value is zero or NaN")
    if is_empty.any():
        warn(
            InputWarning,
            f"{name}: nothing was measured at {is_empty.sum()} of its frequencies (the first is "
            f"{format_frequency(scan.frequency[order][is_empty][0])}), so they are left out",
        )
    if not np.array_equal(order[~is_empty], np.arange(len(order))):
        scan = scan.at_frequencies(order[~is_empty])
    wavelengths = (scan.radius or 0) * scan.frequency.max() / SPEED_OF_LIGHT
    if wavelengths > _SUSPICIOUS_WAVELENGTHS and (scan.radius or 0) > _SUSPICIOUS_METRES:
        warn(
            InputWarning,
            f"{name}: its radius is {scan.radius:,g} m, or {wavelengths:,.0f} wavelengths; if that "
            "is not in metres, the model's level and phase are wrong",
        )
    scan = canonical(without_dropouts(with_evident_ground(scan)))
    scan = above_ground(scan) if scan.medium.has_ground else scan
    if scan.is_grid:
        return scan
    warn_of_dead_channel(np.array([scan.e_theta, scan.e_phi]), name)
    return _without_repeats(scan)


def _without_repeats(scan: SphereSamples) -> SphereSamples:
    angles = np.column_stack([scan.theta, scan.phi]).round(8)
    _, first, place = np.unique(angles, axis=0, return_index=True, return_inverse=True)
    if len(first) == len(angles):
        return scan
    field = np.array([scan.e_theta, scan.e_phi]).T
    totals, counts = np.zeros((2, len(first), *field.shape[1:]), complex)
    np.add.at(totals, place.ravel(), np.nan_to_num(field))
    np.add.at(counts, place.ravel(), ~np.isnan(field))
    e_theta, e_phi = np.divide(totals, counts, out=totals * np.nan, where=counts != 0).T
    return SphereSamples(
        scan.frequency, scan.theta[first], scan.phi[first], e_theta, e_phi, scan.radius,
        frame=scan.frame, source=scan.source, notes=scan.notes, **scan.meaning,
    )  # fmt: skip


def used_positions(scan: SphereSamples) -> BoolArray:
    """Where anything was measured, in the shape of one frequency."""
    return np.asarray(~(np.isnan(scan.e_theta) & np.isnan(scan.e_phi)).all(axis=0))


def shares_positions(scan: SphereSamples) -> bool:
    """Whether every frequency has the same values measured."""
    measured = scan.measured
    return bool((measured == measured[0]).all())


def require_positions(used: BoolArray) -> None:
    """Refuse a scan with hardly any `used_positions`."""
    if used.sum() < _MIN_POSITIONS:
        raise InputError(f"{used.sum()} positions are too few; measure at least {_MIN_POSITIONS}")


def modes_for(scan: SphereSamples, degree: int | None) -> Modes:
    """The modes to recover: up to `degree`, or else as many as the positions could show."""
    degree = None if degree is None else checked_degree(degree)
    require_positions(used_positions(scan))
    resolved = _resolved_modes(scan)
    if scan.is_grid and degree is not None and degree > resolved.degree:
        raise InputError(
            f"this grid supports degree {resolved.degree} at most, not {degree}; "
            f"lower {option('degree')}"
        )
    degree = degree or resolved.degree
    modes = resolved.limited(degree) if scan.is_grid else Modes(degree, degree)
    if 2 * modes.count > _MAX_UNKNOWNS_PER_VALUE * (values := _independent_values(scan)):
        raise InputError(
            f"{values:,} values cannot support degree {modes.degree}, which has "
            f"{2 * modes.count:,} unknowns; lower {option('degree')}, or measure more"
        )
    return modes


def wider_modes(scan: SphereSamples, modes: Modes) -> Modes | None:
    """Modes that would show whether `modes` are too few; None if the scan cannot show more."""
    resolved = _resolved_modes(scan)
    # About twice the degree; under a tenth more would show too little to repay a second recovery.
    wider = resolved.limited(2 * modes.degree + 4)
    is_supported = 2 * wider.count <= _MAX_UNKNOWNS_PER_VALUE * _independent_values(scan)
    return wider if wider.degree > 1.1 * modes.degree and is_supported else None


def _resolved_modes(scan: SphereSamples) -> Modes:
    if scan.is_grid:
        return exact_modes(scan.theta, scan.phi) or grid_modes(scan.theta, scan.phi)
    used = used_positions(scan)
    factor = _SHARED_DEGREE_FACTOR if shares_positions(scan) else _DEGREE_FACTOR
    nyquist = np.pi / list_spacing(scan.theta[used], scan.phi[used])
    degree = int(np.clip(nyquist * factor, 1, MAX_DEGREE))
    return Modes(degree, degree)


def _independent_values(scan: SphereSamples) -> int:
    """The values of one frequency if all share their positions, and else those of all."""
    return int((scan.measured[0] if shares_positions(scan) else scan.measured).sum())


def measurements_of(scan: SphereSamples, modes: Modes) -> Measurements:
    """The values of a scan from `prepare_scan`."""
    positions, count = Positions.of(scan), len(scan.frequency)
    values = np.stack([scan.e_theta, scan.e_phi], axis=1).reshape(count, 2, -1)
    measured = ~np.isnan(values)
    values[~measured] = 0
    if scan.radius is not None:
        values /= spreading(WAVENUMBER_PER_HERTZ * scan.frequency, scan.radius)
    used, area = used_positions(scan).ravel(), np.zeros(positions.count)
    area[used] = list_solid_angles(*(angles[used] for angles in scan.directions()))
    images = np.arange(positions.count).reshape(len(scan.theta), -1)
    if scan.medium.has_ground and is_underground(scan.theta).any():
        images = images[image_of_each_row(scan.theta)]
    transform = transform_at(modes, positions)
    return Measurements(
        scan.frequency, positions, transform, values, measured, area, images.ravel()
    )
