"""A sparse wideband scan by the priors that need no surface, started from the surfaces.

Currents on a surface cannot show that a thin wire runs through the space inside it. The priors of
`fieldfold.measurement.spherical` can, so their estimate is made too and the two are blended.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.results.enclosing_surface import Surface, distance_to_boxes
from fieldfold.fields.results.source_map import SourceMap
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.sources.source_fit import is_affordable
from fieldfold.measurement.spherical.estimate import Estimate
from fieldfold.measurement.spherical.modal_recovery import far_field_estimate
from fieldfold.measurement.spherical.scan import modes_for
from fieldfold.measurement.surfaces.sizes import enclosing_radius
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.probes.probe import Probe
from fieldfold.waves.radial import to_radius

_SPARE_DEGREES = 2
"""Beyond ka + (ka)^(1/3). With them the source prior's first lattice just covers the surfaces."""


def estimate_on_sphere(
    waves: Expansion, errors: RealArray, coverage: Coverage, radius: float | None
) -> Estimate:
    """The waves' field at the scan's `radius`, where their `errors` hold."""
    coefficients = waves.coefficients
    if radius is not None:
        coefficients = to_radius(coefficients, waves.modes, waves.wavenumber * radius)
    power = covered_power(coefficients, waves.modes, coverage)
    return Estimate(coefficients, waves.modes, coverage, errors, power)


def without_surfaces(
    scan: SphereSamples,
    surfaces: Sequence[Surface],
    coverage: Coverage,
    probe: Probe | None,
    seed: int,
    *,
    is_enclosed: bool,
) -> Estimate | None:
    """The estimate; None if the scan is too large for those priors, or cannot support them.

    If the antenna `is_enclosed` by the surfaces, they give its size, and the search for its sources
    starts within them.
    """
    size = WAVENUMBER_PER_HERTZ * scan.frequency[-1] * enclosing_radius(surfaces)
    if not is_affordable(int(scan.measured[-1].sum()), size):
        return None
    degrees = [math.ceil(size + size ** (1 / 3)) + _SPARE_DEGREES] if is_enclosed else []
    for degree in [*degrees, None]:
        with suppress(InputError):
            modes_for(scan, degree)
            break
    else:
        return None
    boxes = [surface.bounds for surface in surfaces] if is_enclosed else []
    waves, found = far_field_estimate(scan, degree, probe, "default", seed, boxes)
    estimate = estimate_on_sphere(waves, found.errors, coverage, scan.radius)
    return replace(estimate, source_map=found.source_map)


def share_outside(sources: SourceMap, surfaces: Sequence[Surface]) -> float:
    """The share of the sources' strength that lies clearly outside the boxes round the surfaces."""
    boxes = [surface.bounds for surface in surfaces]
    is_near = distance_to_boxes(sources.position, boxes) < sources.resolution
    return float(sources.strength[~is_near].sum() / sources.strength.sum())
