"""A planar scan to the far field or to another plane. The antenna radiates towards +z."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, warn
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.positions import Positions, equiangular_grid, resolving_step
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.memory import require_memory
from fieldfold.numerics.threads import for_each, serial_blas
from fieldfold.planar.aperture import (
    OUTSIDE_ANTENNA,
    ApertureImage,
    Box,
    unaliased_angle,
    valid_angle,
)
from fieldfold.planar.checks import require_usable
from fieldfold.planar.continuation import LEAST_DISTANCE, Continuation, continuation
from fieldfold.planar.layout import STEP_SLACK, Layout, half_wavelength, lattice_of
from fieldfold.planar.probe import Pattern, Probe
from fieldfold.planar.spectrum import Grid, filtered, shifted, spectrum_at
from fieldfold.progress import report

_LEAST_SIDE = 4
_MOST_DOUBT = 0.9
"""A continuation that predicts the rim of the scan worse than this is not used."""
_NOTABLE_ERROR = 10 ** (-25 / 20)
_DARK_EDGE, _BRIGHT_EDGE, _GLARING_EDGE = 1e-5, 10 ** (-25 / 20), 10 ** (-15 / 20)
"""Levels at the edge: not worth continuing; too high to cut off; too high even to continue."""
_NARROWEST_CONE = math.radians(2)


@dataclass(frozen=True, eq=False, kw_only=True)
class FarField(SphereSamples):
    """The far field of a planar scan.

    Attributes:
        valid_angle: in radians, the theta up to which the scan decides the field at every
            frequency; NaN if the antenna's distance is not known.
        truncation_error: an estimate of the relative L2 error that the scan's edge causes inside
            that angle, at the worst frequency; NaN if there is none.
    """

    valid_angle: float
    truncation_error: float


@dataclass(frozen=True, eq=False)
class Setup:
    """How the scan was taken and is to be treated. Lengths are in metres.

    Attributes:
        z: the scan's plane.
        distance: from the antenna to the scan, if known.
        aperture: the antenna's size along x and y; by default, found from the scan.
        plain: take the field beyond the edge as zero.
    """

    z: float
    distance: float | None
    aperture: RealArray | None
    probe: Pattern | None
    plain: bool


def regular_scan(scan: PlaneSamples, *, allow_coarse: bool) -> PlaneSamples:
    """`scan` on even, ascending axes, if it is fit to transform."""
    require_usable(scan)
    require_frequency(scan.frequency, "")
    points = Layout.of(scan).points
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) >= _LEAST_SIDE and spreads[-1] <= 1e-3 * spreads[0]:
        raise InputError("its points are collinear; the transform needs a scan over an area")
    lattice = lattice_of(points)
    if len(points) < _LEAST_SIDE**2 or (lattice and min(lattice.shape) < _LEAST_SIDE):
        raise InputError(
            f"too few points: the transform needs a grid of at least {_LEAST_SIDE} x {_LEAST_SIDE}"
        )
    if lattice is None or ((places := lattice.places_of(points)) < 0).any():
        raise InputError("its positions are not an even grid; make one with fieldfold fill")
    parts = {}
    for name, values in scan.components.items():
        parts[name] = np.full((len(values), *lattice.shape), np.nan, complex)
        parts[name].reshape(len(values), -1)[:, places] = values.reshape(len(values), -1)
        if missing := int(np.isnan(parts[name]).sum()):
            raise InputError(
                f"{missing:,} of the {parts[name].size:,} values of {name} on its grid were not "
                "measured; complete it with fieldfold fill"
            )
    _check_step(scan, max(lattice.x[1] - lattice.x[0], lattice.y[1] - lattice.y[0]), allow_coarse)
    return PlaneSamples(
        scan.frequency, lattice.x, lattice.y, parts.get("e_x"), parts.get("e_y"), scan.z,
        source=scan.source, notes=scan.notes,
    )  # fmt: skip


def _check_step(scan: PlaneSamples, step: float, allow_coarse: bool) -> None:
    if (ratio := step / half_wavelength(scan)) <= 1 + STEP_SLACK:
        return
    cause = (
        f"its step of {1e3 * step:.4g} mm is {ratio / 2:.3g} wavelengths at "
        f"{format_frequency(scan.frequency.max(), digits=4)}, above half a wavelength (as it is "
        f"from {format_frequency(SPEED_OF_LIGHT / (2 * step), digits=4)} up), so waves beyond "
        f"{math.degrees(math.asin(max(2 / ratio - 1, 0))):.0f} degrees from the axis alias"
    )
    if not allow_coarse:
        raise InputError(
            f"{cause}; scan more finely, refine it with fieldfold fill, or give --allow-coarse if "
            "the antenna sends little that way"
        )
    warn(cause)


class _Slice:
    """The scan at one frequency, with lengths in wavelengths."""

    def __init__(self, scan: PlaneSamples, index: int, setup: Setup) -> None:
        self._setup, self.frequency = setup, float(scan.frequency[index])
        self.wavelength = SPEED_OF_LIGHT / self.frequency
        self.grid = Grid(scan.x / self.wavelength, scan.y / self.wavelength)
        absent = np.zeros(self.grid.shape, complex)
        fields = np.array([absent if own is None else own[index] for own in (scan.e_x, scan.e_y)])
        self.peak = float(abs(fields).max()) or 1.0
        self.fields = fields / self.peak
        self.distance = (setup.distance or 0.0) / self.wavelength
        self.probe = setup.probe and Probe(setup.probe, self.frequency)

    @cached_property
    def image(self) -> ApertureImage:
        return ApertureImage(self.grid, self.fields, self.distance)

    @property
    def antenna(self) -> Box:
        if self._setup.aperture is None:
            return self.image.box(OUTSIDE_ANTENNA)
        return self.image.centred(self._setup.aperture / self.wavelength)

    @property
    def edge_level(self) -> float:
        magnitude = np.linalg.norm(self.fields, axis=0)
        return float(max(magnitude[[0, -1]].max(), magnitude[:, [0, -1]].max()))

    def valid_angle(self) -> float:
        if self._setup.distance is None:
            return math.nan
        limits = [valid_angle(self.grid, self.antenna, self.distance), unaliased_angle(self.grid)]
        return min(limits + ([self.probe.seeing_angle()] if self.probe else []))

    def continuation(self) -> Continuation | None:
        if self._setup.plain or self.distance < LEAST_DISTANCE or self.edge_level < _DARK_EDGE:
            return None
        return continuation(self.grid, self.fields, self.image, self.distance)

    def far_field(self, theta: RealArray, phi: RealArray) -> tuple[ComplexArray, RealArray]:
        """r E exp(+jkr) as (2, K), and an estimate of its truncation error, or NaN, as (K,)."""
        cosine, sine, w = np.cos(phi), np.sin(phi), np.cos(theta)
        u, v = np.sin(theta) * cosine, np.sin(theta) * sine
        phase = np.exp(2j * np.pi * w * self._setup.z / self.wavelength)

        def radiated(spectra: ComplexArray) -> ComplexArray:
            along_x, along_y = self.probe.corrected(spectra, u, v) if self.probe else spectra
            parts = [along_x * cosine + along_y * sine, w * (along_y * cosine - along_x * sine)]
            return 1j * self.wavelength * self.peak * phase * np.array(parts)

        field = radiated(spectrum_at(self.grid, self.fields, u, v))
        if (beyond := self.continuation()) is None:
            return field, np.full(len(u), 0.0 if self.edge_level < _DARK_EDGE else np.nan)
        outer = radiated(beyond.outer_spectrum(u, v))
        error = min(beyond.doubt, 1) * np.linalg.norm(outer, axis=0)
        return field + outer * (beyond.doubt < _MOST_DOUBT), error

    def plane(self, z: float) -> ComplexArray:
        grid, fields, rows, columns = self.grid, self.fields, 0, 0
        if (beyond := self.continuation()) is not None and beyond.doubt < _MOST_DOUBT:
            rows, columns = (size // 2 for size in grid.shape)
            grid, fields = grid.widened(columns, rows), beyond.widened(fields, columns, rows)
        if self.probe:
            fields = filtered(grid, fields, self.probe.corrected)
        if z != self._setup.z:
            fields = shifted(grid, fields, (z - self._setup.z) / self.wavelength)
        return self.peak * fields[:, rows : len(grid.y) - rows, columns : len(grid.x) - columns]


def to_far_field(scan: PlaneSamples, setup: Setup, positions: Positions | None) -> FarField:
    """The far field at `positions`, or by default on a grid out to the valid angle."""
    count = len(scan.frequency)
    with serial_blas():
        angles, sizes, edges = np.array([_survey(_Slice(scan, n, setup)) for n in range(count)]).T
        valid = float(angles.min())
        positions = positions or _cone(valid, sizes.max())
        theta, phi = (each.ravel() for each in np.broadcast_arrays(*positions.angles()))
        if abs(theta).max() > np.pi / 2 + 1e-9:
            raise InputError("a planar scan says nothing behind its plane; keep theta within 90")
        require_memory(
            (32.0 * count + 600) * len(theta),
            f"a field at {len(theta):,} directions and {count:,} frequencies",
            "ask for fewer with --theta and --phi",
        )
        outside = abs(theta) > valid + 1e-9
        judged = (
            ~outside if valid >= _NARROWEST_CONE and not outside.all() else np.ones_like(outside)
        )
        field, errors = np.empty((2, count, len(theta)), complex), np.empty(count)

        def transform(index: int) -> None:
            report(f"transforming {format_frequency(scan.frequency[index], digits=5)}")
            field[:, index], error = _Slice(scan, index, setup).far_field(theta, phi)
            norm = np.linalg.norm(field[:, index, judged])
            errors[index] = np.linalg.norm(error[judged]) / (norm or 1)

        for_each(transform, range(count))
    _warn_of_far_field(valid, int(outside.sum()), len(theta), float(errors.max()), edges.max())
    shape = (len(positions.theta), len(positions.phi)) if positions.is_grid else (len(theta),)
    e_theta, e_phi = field.reshape(2, count, *shape)
    return FarField(
        scan.frequency, positions.theta, positions.phi, e_theta, e_phi,
        source=scan.source, notes=_notes(scan, setup), valid_angle=valid,
        truncation_error=float(errors.max()),
    )  # fmt: skip


def _survey(own: _Slice) -> tuple[float, float, float]:
    """The valid angle, the antenna's farthest corner from the axis, and the level at the edge."""
    corner = np.maximum(abs(own.antenna.low), abs(own.antenna.high))
    return own.valid_angle(), float(np.hypot(*corner)), own.edge_level


def _cone(valid: float, reach: float) -> Positions:
    step = min(resolving_step(int(2 * np.pi * reach) + 10), math.radians(1))
    widest = valid if valid >= _NARROWEST_CONE else np.pi / 2
    rings, columns = equiangular_grid(step)
    return Positions(rings[rings <= widest + 1e-9], columns, True, None)


def _warn_of_far_field(valid: float, outside: int, total: int, error: float, edge: float) -> None:
    if math.isnan(valid):
        warn(
            "the distance from the antenna to the scan is not known, so neither is the valid "
            "angle, and wide angles may be wholly wrong; give --distance"
        )
    elif outside:
        warn(
            f"{outside:,} of {total:,} directions lie beyond the valid angle of "
            f"{math.degrees(valid):.1f} degrees, where the field may be wholly wrong; scan a wider "
            "area or nearer the antenna"
        )
    if error > _NOTABLE_ERROR:
        warn(
            f"the edge of the scan cuts off enough to make the far field wrong by about "
            f"{format_decibels(error)}; scan a wider area"
        )
    elif math.isnan(error):
        _warn_of_edge(edge, _BRIGHT_EDGE)


def _warn_of_edge(level: float, limit: float) -> None:
    if level > limit:
        warn(
            f"the field at the edge of the scan is still {format_decibels(level)} of its peak, so "
            "the result has errors from what the scan missed; scan a wider area"
        )


def to_plane(scan: PlaneSamples, setup: Setup, z: float) -> PlaneSamples:
    """The field on the same grid in the plane `z`."""
    fields = np.empty((2, len(scan.frequency), len(scan.y), len(scan.x)), complex)
    edges = np.empty(len(scan.frequency))

    def move(index: int) -> None:
        report(f"propagating {format_frequency(scan.frequency[index], digits=5)}")
        own = _Slice(scan, index, setup)
        fields[:, index], edges[index] = own.plane(z), own.edge_level

    for_each(move, range(len(edges)))
    _warn_of_edge(edges.max(), _BRIGHT_EDGE if setup.plain or not setup.distance else _GLARING_EDGE)
    notes = _notes(scan, setup)
    if z < setup.z:
        notes += ("taken towards the antenna without evanescent waves, so finer detail is lost",)
    if setup.distance is not None and z < setup.z - setup.distance - 1e-9:
        warn(
            f"z = {z:g} m is behind the antenna, so the result is an image and not the field there"
        )
    e_x, e_y = (
        None if given is None else own
        for given, own in zip((scan.e_x, scan.e_y), fields, strict=True)
    )
    return replace(scan, e_x=e_x, e_y=e_y, z=z, notes=notes)


def _notes(scan: PlaneSamples, setup: Setup) -> tuple[str, ...]:
    notes = [
        f"the scan has no {name}, which is taken as zero"
        for name in ("e_x", "e_y")
        if name not in scan.components
    ]
    if scan.z is None:
        notes.append(f"the scan states no z, and is taken to lie at z = {setup.z:g} m")
    if setup.probe is not None:
        notes.append("corrected for the probe's pattern, but not for its gain")
    return (*scan.notes, *notes)
