"""`propagate`: a planar scan to the far field or another plane."""

import math
from numbers import Real

import numpy as np

from fieldfold.api.arguments.outputs import check_format_holds, write_output
from fieldfold.api.arguments.sources import Source, name_of, open_data, open_planar_scan
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.scanning import PropagateOptions
from fieldfold.errors import InputError, naming
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.positions import requested_positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.interface import ON_PLANE, ON_SPHERE
from fieldfold.measurement.planar.transform.even_grid import regular_scan
from fieldfold.measurement.planar.transform.propagation import FarField, to_far_field, to_plane
from fieldfold.measurement.planar.transform.single_frequency import Setup
from fieldfold.parameters import option, options_named
from fieldfold.waves.fitting.expand import expand
from fieldfold.waves.probes.probe import Probe
from fieldfold.waves.probes.waveguide import OpenWaveguide


@verb(PropagateOptions)
def propagate(options: PropagateOptions) -> FarField | PlaneSamples:
    """Transform a planar near-field scan to the far field, or to another plane.

    The transformation uses the plane-wave spectrum. The antenna must be on the side of lower z. By
    default the far field is given on a grid that ends at the valid angle.

    Returns:
        A `FarField`, whose `e_theta` and `e_phi` are r E exp(+jkr) in volts, with the phase
        referred to x = y = z = 0. For another plane it is `PlaneSamples` in V/m.

    Raises:
        InputError: if the scan has gaps, or is not on a regular grid. Use `fill` first.

    Warns:
        OutputWarning: if frequencies are left out because the spacing exceeds half a wavelength.

    Examples:
        The result agrees with the antenna's exact far field on the axis.

        >>> import fieldfold as ff
        >>> far = ff.propagate(ff.datasets.planar_scan(), theta="0,30", phi="0")
        >>> exact = ff.datasets.aperture("10GHz")
        >>> print(f"{abs(far.e_theta[0, 0, 0]):.1f} V and {abs(exact.e_theta[0, 0, 0]):.1f} V")
        9.2 V and 9.2 V
    """
    to, theta, phi, probe = options.to, options.theta, options.phi, options.probe
    if to != "far" and any(given is not None for given in (theta, phi, options.aperture)):
        raise InputError(
            f"{options_named('theta', 'phi', 'aperture')} are only for {option('to', 'far')}"
        )
    positions = None
    if theta is not None or phi is not None:
        positions = requested_positions(
            theta, phi, None, like=None, grid=options.grid, step=None, degree=0
        )
    check_format_holds(options.output, ON_SPHERE if to == "far" else ON_PLANE)
    scan = open_planar_scan(options.source, **options.reading())
    probe = probe if probe is None or isinstance(probe, Probe) else _open_probe(probe)
    result: FarField | PlaneSamples
    with naming(name_of(options.source)):
        scan = regular_scan(scan, allow_coarse=options.allow_coarse)
        setup = _setup(scan, probe, options)
        if to == "far":
            result = to_far_field(scan, setup, positions)
        elif to != "aperture":
            result = to_plane(scan, setup, float(to))
        elif setup.distance is None:
            raise InputError(
                f"it does not say how far away the aperture is; give {option('distance')}"
            )
        else:
            result = to_plane(scan, setup, setup.z - setup.distance)
    write_output(result, options)
    return result


def _setup(scan: PlaneSamples, probe: Probe | None, options: PropagateOptions) -> Setup:
    distance, aperture = options.distance, options.aperture
    if distance is not None and not (isinstance(distance, Real) and 0 <= distance < math.inf):
        raise InputError(f"{option('distance')} must be a length from zero up, not {distance!r}")
    if distance is None and scan.z is not None:
        if scan.z < 0:
            raise InputError(
                f"it lies at z = {scan.z:g} m, behind an antenna at z = 0 that radiates towards "
                f"+z; give {option('distance')} if the antenna is at a still lower z, or else "
                "mirror the scan"
            )
        # Many scanners call their own plane z = 0, so that says nothing of the antenna.
        distance = scan.z or None
    size = None
    if aperture is not None:
        size = np.atleast_1d(np.asarray(aperture, float))
        if size.shape not in ((1,), (2,)) or not ((size >= 0) & (size < math.inf)).all():
            raise InputError(
                f"{option('aperture')} must be one length or two, like 80mm or 80mm,60mm"
            )
    z = (distance or 0.0) if scan.z is None else float(scan.z)
    return Setup(z, distance, size, probe, options.plain)


def _open_probe(probe: Source) -> Probe:
    if isinstance(probe, str) and (guide := OpenWaveguide.from_name(probe)):
        return Probe(guide)
    data = open_data(probe)
    if isinstance(data, PlaneSamples):
        raise InputError(
            f"{name_of(probe)}: {option('probe')} needs a pattern on a sphere, not a planar scan"
        )
    return Probe(expand(data) if isinstance(data, SphereSamples) else data)
