"""From a scan and the surfaces round its antenna to currents, and from those to a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT, WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.norms import norms
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.fields.results.surface_basis import Basis, check_method
from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, SphereSamples
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.measurement.spherical.estimate import Estimate, band_mean
from fieldfold.measurement.spherical.model_coding import check_estimate, encode_recovery
from fieldfold.measurement.spherical.scan import prepare_scan, require_positions, used_positions
from fieldfold.measurement.surfaces import sizes
from fieldfold.measurement.surfaces.channels import channels_of
from fieldfold.measurement.surfaces.corre import fit_modes
from fieldfold.measurement.surfaces.covered_region import (
    covered_region,
    measured_positions,
)
from fieldfold.measurement.surfaces.current_fit import CurrentFit, CurrentFitter, Unexplained
from fieldfold.measurement.surfaces.decomposition import DYNAMIC_RANGE, decompose
from fieldfold.measurement.surfaces.far_field import radiated_waves
from fieldfold.measurement.surfaces.free_sources import (
    estimate_on_sphere,
    share_outside,
    without_surfaces,
)
from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.measurement.surfaces.plan import offered_positions
from fieldfold.memory import require_memory
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import Modes
from fieldfold.waves.probes.probe import Probe
from fieldfold.waves.radial import to_far_field

SMOOTHING = 10 ** (-15 / 20)
"""The dynamic range of the currents that are shown."""
_MIN_POSITIONS = 400
"""A scan of up to this many positions is always fitted whole, since that takes little time."""
_CODING_SHARE = 0.1
"""The coding error over the estimated error. In quadrature it adds under 0.1 dB."""
_UNEXPLAINED, _UNEXPLAINED_BY_SOURCES = 0.15, 0.03
"""A warning is given above these levels, -16 dB and -30 dB. The second applies if stray sources
explain the rest, since it is then known not to be noise."""
_DECISIVE = 2.0
"""An estimate that is 6 dB worse than another would get no weight in their blend."""
_LOCATED, _OUTSIDE = 0.1, 0.1
"""A map of sources is believed if its field's error is below the first, and shows a wrong surface
if more than the second share of it lies outside."""


@dataclass(frozen=True, eq=False)
class Recovery:
    """The currents at each frequency of `scan`. The `patches` are the points of the surfaces.

    Attributes:
        fits: empty if the `free` estimate is far better and the currents are not wanted.
        free: of the priors that need no surface, if they were tried.
    """

    scan: SphereSamples
    surfaces: Sequence[Surface]
    patches: Patches
    fits: list[CurrentFit]
    coverage: Coverage
    probe: Probe | None
    method: str
    free: Estimate | None = None

    @classmethod
    def of(
        cls,
        scan: SphereSamples,
        surfaces: Sequence[Surface],
        *,
        basis: Basis | None,
        probe: Probe | None,
        method: str,
        dynamic_range: float | None,
        cell: float | None,
        seed: int,
    ) -> "Recovery":
        """Fit every frequency, and warn if the surfaces cannot explain the scan.

        `dynamic_range` truncates the paper's basis. The default fit keeps every mode, and takes it
        for that of its `currents`.
        """
        check_method(method, surfaces)
        scan = prepare_scan(scan)
        sizes.check_surfaces(surfaces, scan.frequency[-1], scan.radius)
        for index in range(len(scan.frequency)):
            require_positions(used_positions(scan.at_frequencies(slice(index, index + 1))))
        coverage = covered_region(scan)
        free = None
        if method == "default":
            patches = _patches(scan, surfaces, cell, coverage)
            enough = _enough_positions(surfaces, scan.frequency[-1], coverage)
            fitter = CurrentFitter(scan, patches, coverage, probe, enough, seed)
            if fitter.is_sparse and len(scan.frequency) > 1:
                fitted = not any(map(_is_too_small, fitter.unexplained))
                free = without_surfaces(scan, surfaces, coverage, probe, seed, is_enclosed=fitted)
            is_beaten = free is not None and fitter.field_error > _DECISIVE * free.error
            fits = [] if is_beaten and dynamic_range is None else fitter.fit_all(dynamic_range)
            unexplained = fitter.unexplained
        elif probe is not None:
            raise InputError(f"{method} takes no probe, as in the paper; take the default method")
        else:
            patches, fits, unexplained = _paper_fits(
                scan, surfaces, basis, method, dynamic_range, cell, seed
            )
        if cause := _misfit(unexplained) or _strays(free, surfaces):
            warn(
                AccuracyWarning,
                f"{scan.source or 'the scan'}: the surface is too small to explain it, or in the "
                f"wrong place: {cause}; enlarge the surface, and check its unit and the need for "
                f"{option('conjugate')}",
            )
        return cls(scan, surfaces, patches, fits, coverage, probe, method, free)

    @property
    def _errors(self) -> RealArray:
        return np.array([fit.error for fit in self.fits])

    @property
    def _power(self) -> RealArray:
        return norms((self.scan.e_theta, self.scan.e_phi)) ** 2

    def check_error(self, tolerance: float | None) -> None:
        """Warn of a large error of the currents' field, and refuse one above `tolerance`."""
        check_estimate(band_mean(self._errors, self._power), tolerance, self.scan, "the surface")

    def _radiated(self) -> Expansion:
        scan = self.scan
        report("radiating the currents")
        found = [
            radiated_waves(fit.points, fit.moments, SPEED_OF_LIGHT / hertz)
            for fit, hertz in zip(self.fits, scan.frequency, strict=True)
        ]
        modes = Modes(*[max(each.degree for _, each in found)] * 2)
        coefficients = np.array([each.resize(values, modes) for values, each in found])
        return Expansion(scan.frequency, coefficients, modes, error=np.zeros(1), frame=scan.frame)

    def _blended(self, free: Estimate) -> tuple[Expansion, RealArray]:
        """The waves and errors of the `free` estimate and the currents' field together."""
        scan, best = self.scan, free
        if self.fits:
            own = estimate_on_sphere(self._radiated(), self._errors, self.coverage, scan.radius)
            best = own.blended_with(free)
        far = best.coefficients
        if scan.radius is not None:
            far = to_far_field(far, best.modes, WAVENUMBER_PER_HERTZ * scan.frequency * scan.radius)
        waves = Expansion(scan.frequency, far, best.modes, error=np.zeros(1), frame=scan.frame)
        return waves, best.errors

    def model(self, tolerance: float | None) -> FieldModel:
        """The field, which holds outside the surfaces and where the scan was."""
        scan, free = self.scan, self.free
        waves, errors = self._blended(free) if free else (self._radiated(), self._errors)
        check_estimate(band_mean(errors, self._power), tolerance, scan, "the surface")
        name = "surface" if self.method == "default" else self.method
        model = encode_recovery(
            waves, scan, self.probe, self.coverage, errors, self._power, name, share=_CODING_SHARE
        )
        radius = max(model.minimum_radius, sizes.enclosing_radius(self.surfaces))
        return replace(model, minimum_radius=radius, source_map=free.source_map if free else None)

    def currents(self) -> SurfaceCurrents:
        """The currents on the surfaces; for the default method, the smooth ones."""
        patches = self.patches
        density = np.array([fit.moments if fit.smooth is None else fit.smooth for fit in self.fits])
        density /= patches.area[:, None]
        return SurfaceCurrents(
            self.scan.frequency, patches.points, patches.normals, patches.area, patches.part,
            density[:, 0] / IMPEDANCE, density[:, 1],
        )  # fmt: skip


def _is_too_small(rest: Unexplained) -> bool:
    return rest.share > (_UNEXPLAINED_BY_SOURCES if rest.has_stray_sources else _UNEXPLAINED)


def _misfit(unexplained: Sequence[Unexplained]) -> str | None:
    """In words, if so much is unexplained that the surface is probably too small."""
    worst = max(filter(_is_too_small, unexplained), key=lambda each: each.share, default=None)
    if worst is None:
        return None
    return (
        f"{format_decibels(worst.share)} of the field at {format_frequency(worst.frequency)} "
        "comes from elsewhere, or is noise"
    )


def _strays(free: Estimate | None, surfaces: Sequence[Surface]) -> str | None:
    """In words, if a trustworthy recovery without the surfaces found sources outside them.

    So few values may be explained by any surface, and then only this shows that it is wrong.
    """
    if free is None or free.source_map is None or free.error > _LOCATED:
        return None
    share = share_outside(free.source_map, surfaces)
    return f"{share:.0%} of the sources' strength is outside it" if share > _OUTSIDE else None


def _enough_positions(surfaces: Sequence[Surface], frequency: float, coverage: Coverage) -> int:
    """Twice the modes of one polarisation. More would only make the Gram matrix slow."""
    one_side = coverage.fraction() < 0.55
    modes = sizes.expected_modes(surfaces, SPEED_OF_LIGHT / frequency, one_side=one_side)
    return max(_MIN_POSITIONS, 2 * modes)


def _patches(
    scan: SphereSamples, surfaces: Sequence[Surface], cell: float | None, coverage: Coverage
) -> Patches:
    """One set for all frequencies, once the job is known to fit in memory."""
    top = scan.frequency[-1]
    cell = sizes.checked_cell(
        sizes.patch_cell(surfaces, SPEED_OF_LIGHT / top) if cell is None else cell, top
    )
    count = min(int(used_positions(scan).sum()), _enough_positions(surfaces, top, coverage))
    points = sizes.expected_points(surfaces, cell)
    # In bytes: the Gram matrices and their factors, the currents, and the spherical waves.
    size = 16.0 * count**2 * (6 if scan.radius is None else 14) + 5e8
    size += 2e3 * points + len(scan.frequency) * 400.0 * points
    degree = sizes.degree_for(sizes.enclosing_radius(surfaces), SPEED_OF_LIGHT / top)
    size += 300.0 * len(scan.frequency) * degree**2
    job = f"fitting {points:,.0f} points of current to {count:,} positions"
    require_memory(size, job, "take a smaller surface or fewer frequencies, and check the units")
    return Patches.of(surfaces, cell)


def _paper_fits(
    scan: SphereSamples,
    surfaces: Sequence[Surface],
    saved: Basis | None,
    method: str,
    dynamic_range: float | None,
    cell: float | None,
    seed: int,
) -> tuple[Patches, list[CurrentFit], list[Unexplained]]:
    cell = cell or sizes.rooftop_cell(surfaces[0], SPEED_OF_LIGHT / scan.frequency[-1])
    found = []
    for index, hertz in enumerate(scan.frequency):
        basis = saved
        if basis is None or not (
            abs(basis.frequency / hertz - 1) <= FREQUENCY_AGREEMENT
            and np.isclose(basis.radius or np.inf, scan.radius or np.inf)
            and (basis.method, basis.cell) == (method, cell)
        ):
            theta = measured_positions(scan).theta
            limits = theta.min(), theta.max()
            dense = offered_positions(surfaces, hertz, scan.radius, like=None, theta_range=limits)
            basis = decompose(
                surfaces, hertz, dense, dynamic_range=dynamic_range or DYNAMIC_RANGE,
                method=method, cell=cell, seed=seed,
            )  # fmt: skip
        found.append(fit_modes(channels_of(scan, index, None, linear=True)[0], basis))
    fits, unexplained = map(list, zip(*found, strict=True))
    points = fits[0].points
    area = np.full(len(points), surfaces[0].area / len(points))
    normals = np.tile([0.0, 0.0, 1.0], (len(points), 1))
    return Patches(points, normals, area, np.zeros(len(points), np.int64)), fits, unexplained
