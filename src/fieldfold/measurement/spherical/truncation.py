"""What a near-field scan of only part of the sphere leaves unknown of the far field."""

import numpy as np

from fieldfold.arrays import ComplexArray
from fieldfold.errors import CoverageWarning, warn
from fieldfold.fields.coverage import Coverage, has_area, is_upper_half
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.quadrature import gauss_legendre_grid
from fieldfold.waves.radial import to_far_field, to_radius

_NOTABLE_RATIO, _NEGLIGIBLE = 2.0, 0.003
"""The far field's error is worth a warning at 6 dB above the estimate, and only above -50 dB."""


def truncation_error(waves: Expansion, coverage: Coverage, radius: float) -> float:
    """The share of the far field in the covered directions that comes from beyond the scan.

    The waves' near field there is an extrapolation, and any of it may be wrong.
    """
    modes, size = waves.modes, waves.wavenumber * radius
    theta, phi = gauss_legendre_grid(2 * waves.degree)  # finer than needed, to place the rim
    transform, is_beyond = GridTransform(modes, theta, phi), coverage.misses(theta[:, None], phi)

    def beyond(rows: ComplexArray) -> ComplexArray:
        fields = (np.array(transform.synthesis(row[None])) * is_beyond for row in rows)
        return np.concatenate([transform.analysis(*field) for field in fields])

    spread = to_far_field(beyond(to_radius(waves.coefficients, modes, size)), modes, size)
    # So few modes blur the rim at any radius. The far field's own blur takes that out again.
    unknown = covered_power(spread - beyond(waves.coefficients), modes, coverage).sum()
    return float(np.sqrt(unknown / covered_power(waves.coefficients, modes, coverage).sum()))


def warn_of_truncation(model: FieldModel, waves: Expansion, scan: SphereSamples) -> None:
    """Warn where the far field may be much worse than the estimate for the scan's sphere."""
    coverage = model.coverage
    is_whole = coverage.is_whole or (scan.medium.has_ground and is_upper_half(coverage))
    if scan.radius is None or is_whole or not all(map(has_area, coverage.polarisations)):
        return
    error = truncation_error(waves, coverage, scan.radius)
    if error > max(_NOTABLE_RATIO * model.tolerance, _NEGLIGIBLE):
        warn(
            CoverageWarning,
            f"{scan.source or 'the scan'}: it covers part of its sphere, and the estimated "
            f"error holds only there. {format_decibels(min(error, 1))} of the far field in the "
            "same directions is extrapolated from beyond the rim, so its error may be up to that "
            "large; scan a wider angle",
        )
