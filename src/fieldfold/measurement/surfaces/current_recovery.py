"""From a scan and the surfaces round its antenna to currents, and from those to a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.norms import norms
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.fields.results.surface_basis import Basis, check_method
from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, SphereSamples
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.measurement.spherical.estimate import band_mean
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
from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.measurement.surfaces.plan import offered_positions
from fieldfold.memory import require_memory
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import Modes
from fieldfold.waves.probes.probe import Probe

SMOOTHING = 10 ** (-15 / 20)
"""The dynamic range of the currents that are shown."""
_MIN_POSITIONS = 400
"""A scan of up to this many positions is always fitted whole, since that takes little time."""
_CODING_SHARE = 0.1
"""The coding error over the estimated error. In quadrature it adds under 0.1 dB."""
_UNEXPLAINED, _UNEXPLAINED_BY_SOURCES = 0.15, 0.03
"""A warning is given above these levels, -16 dB and -30 dB. The second applies if stray sources
explain the rest, since it is then known not to be noise."""


@dataclass(frozen=True, eq=False)
class Recovery:
    """The currents at each frequency of `scan`. The `patches` are the points of the surfaces."""

    scan: SphereSamples
    surfaces: Sequence[Surface]
    patches: Patches
    fits: list[CurrentFit]
    coverage: Coverage
    probe: Probe | None
    method: str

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
        if method == "default":
            patches = _patches(scan, surfaces, cell, coverage)
            enough = _enough_positions(surfaces, scan.frequency[-1], coverage)
            fitter = CurrentFitter(scan, patches, coverage, probe, enough, seed)
            fits, unexplained = fitter.fit_all(dynamic_range), fitter.unexplained
        elif probe is not None:
            raise InputError(f"{method} takes no probe, as in the paper; take the default method")
        else:
            patches, fits, unexplained = _paper_fits(
                scan, surfaces, basis, method, dynamic_range, cell, seed
            )
        _warn_if_too_small(scan, unexplained)
        return cls(scan, surfaces, patches, fits, coverage, probe, method)

    @property
    def _errors_and_power(self) -> tuple[RealArray, RealArray]:
        power = norms((self.scan.e_theta, self.scan.e_phi)) ** 2
        return np.array([fit.error for fit in self.fits]), power

    def check_error(self, tolerance: float | None) -> None:
        """Warn of a large error over the band, and refuse one that is above `tolerance`."""
        check_estimate(band_mean(*self._errors_and_power), tolerance, self.scan, "the surface")

    def model(self, tolerance: float | None) -> FieldModel:
        """The currents' field, which holds outside the surfaces and where the scan was."""
        self.check_error(tolerance)
        scan = self.scan
        report("radiating the currents")
        found = [
            radiated_waves(fit.points, fit.moments, SPEED_OF_LIGHT / hertz)
            for fit, hertz in zip(self.fits, scan.frequency, strict=True)
        ]
        modes = Modes(*[max(each.degree for _, each in found)] * 2)
        coefficients = np.array([each.resize(values, modes) for values, each in found])
        waves = Expansion(scan.frequency, coefficients, modes, error=np.zeros(1), frame=scan.frame)
        name = "surface" if self.method == "default" else self.method
        model = encode_recovery(
            waves,
            scan,
            self.probe,
            self.coverage,
            *self._errors_and_power,
            name,
            share=_CODING_SHARE,
        )
        radius = sizes.enclosing_radius(self.surfaces)
        return replace(model, minimum_radius=max(model.minimum_radius, radius))

    def currents(self) -> SurfaceCurrents:
        """The currents on the surfaces; for the default method, the smooth ones."""
        patches = self.patches
        density = np.array([fit.moments if fit.smooth is None else fit.smooth for fit in self.fits])
        density /= patches.area[:, None]
        return SurfaceCurrents(
            self.scan.frequency, patches.points, patches.normals, patches.area, patches.part,
            density[:, 0] / IMPEDANCE, density[:, 1],
        )  # fmt: skip


def _warn_if_too_small(scan: SphereSamples, unexplained: Sequence[Unexplained]) -> None:
    suspects = [
        each
        for each in unexplained
        if each.share > (_UNEXPLAINED_BY_SOURCES if each.has_stray_sources else _UNEXPLAINED)
    ]
    if suspects:
        worst = max(suspects, key=lambda each: each.share)
        warn(
            AccuracyWarning,
            f"{scan.source or 'the scan'}: the surface is too small to explain it, or in the "
            f"wrong place: {format_decibels(worst.share)} of the field at "
            f"{format_frequency(worst.frequency)} comes from elsewhere, or is noise; "
            f"enlarge the surface, and check its unit and the need for {option('conjugate')}",
        )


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
