"""A planar scan to the far field or another plane: the twin of `fieldfold propagate`."""

import math
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.scan_files import check_samples_output, planar_scan
from fieldfold.api.sources import Source, name_of, opened
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.positions import requested_positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import parse_length
from fieldfold.files import PathLike
from fieldfold.formats import write
from fieldfold.measurement.planar.checks import naming
from fieldfold.measurement.planar.transform.even_grid import regular_scan
from fieldfold.measurement.planar.transform.propagation import FarField, to_far_field, to_plane
from fieldfold.measurement.planar.transform.single_frequency import Setup
from fieldfold.progress import report
from fieldfold.waves.fitting.expand import expand
from fieldfold.waves.probes.probe import Probe
from fieldfold.waves.probes.waveguide import OpenWaveguide


def propagate(
    scan: Source,
    output: PathLike | None = None,
    *,
    to: float | str = "far",
    theta: ArrayLike | None = None,
    phi: ArrayLike | None = None,
    grid: bool | None = None,
    probe: Source | Probe | None = None,
    distance: float | None = None,
    aperture: ArrayLike | None = None,
    allow_coarse: bool = False,
    plain: bool = False,
    overwrite: bool = True,
    **reading: Any,
) -> FarField | PlaneSamples:
    """Transform a whole planar scan, and write the result if `output` is given.

    The antenna is on the side of lower z. A far field is r E exp(+jkr) in volts, with its phase
    referred to x = y = z = 0.

    Args:
        to: "far", "aperture", or the z of another plane in metres.
        theta, phi, grid: directions in radians, as in `Expansion.evaluate`. By default, a grid
            that ends at the valid angle.
        probe: to correct for: a `Probe`; an open waveguide, like "WR90" or
            "waveguide:22.86mm,10.16mm"; or a far-field pattern with its axis along +z, as samples,
            a model or the path of either.
        distance: from the antenna to the scan, in metres. By default the antenna is at z = 0.
        aperture: the antenna's size in metres, or its sizes along x and y, for the valid angle.
            By default it is found from the scan.
        allow_coarse: take a step above half a wavelength, with a warning and a lower valid angle.
        plain: take the field beyond the scan's edge as zero, instead of continuing it.
        reading: the options of `read`.

    Example:
        >>> far = propagate("scan.csv", to="far", probe="WR90")  # doctest: +SKIP
        >>> far.e_theta, far.valid_angle  # doctest: +SKIP
    """
    target = _target(to)
    if target != "far" and any(given is not None for given in (theta, phi, aperture)):
        raise InputError("--theta, --phi and --aperture are only for --to far")
    positions = None
    if theta is not None or phi is not None:
        positions = requested_positions(theta, phi, None, like=None, grid=grid, step=None, degree=0)
    check_samples_output(output, overwrite, SphereSamples if target == "far" else PlaneSamples)
    report("reading")
    data = planar_scan(opened(scan, **reading), name_of(scan))
    probe = probe if probe is None or isinstance(probe, Probe) else _probe(probe)
    result: FarField | PlaneSamples
    with naming(name_of(scan)):
        data = regular_scan(data, allow_coarse=allow_coarse)
        setup = _setup(data, distance, aperture, probe, plain)
        if target == "far":
            result = to_far_field(data, setup, positions)
        elif isinstance(target, float):
            result = to_plane(data, setup, target)
        elif setup.distance is None:
            raise InputError("it does not say how far away the aperture is; give --distance")
        else:
            result = to_plane(data, setup, setup.z - setup.distance)
    if output is not None:
        report("writing")
        write(result, output, overwrite=overwrite)
    return result


def _target(to: float | str) -> float | str:
    if isinstance(to, str):
        if (word := to.strip().lower()) in ("far", "aperture"):
            return word
        with suppress(InputError):
            return parse_length(to)
    elif isinstance(to, Real) and to > -math.inf:
        return "far" if to == math.inf else float(to)
    raise InputError(f"--to must be far, aperture or the z of a plane, like 150mm; not {to!r}")


def _setup(
    scan: PlaneSamples,
    distance: float | None,
    aperture: ArrayLike | None,
    probe: Probe | None,
    plain: bool,
) -> Setup:
    if distance is not None and not (isinstance(distance, Real) and 0 <= distance < math.inf):
        raise InputError(f"--distance must be a length from zero up, not {distance!r}")
    if distance is None and scan.z is not None:
        if scan.z < 0:
            raise InputError(
                f"it lies at z = {scan.z:g} m, behind an antenna at z = 0 that radiates towards "
                "+z; give --distance if the antenna is at a still lower z, or else mirror the scan"
            )
        # Many scanners call their own plane z = 0, so that says nothing of the antenna.
        distance = scan.z or None
    size = None
    if aperture is not None:
        size = np.atleast_1d(np.asarray(aperture, float))
        if size.shape not in ((1,), (2,)) or not ((size >= 0) & (size < math.inf)).all():
            raise InputError("--aperture must be one length or two, like 80mm or 80mm,60mm")
    z = (distance or 0.0) if scan.z is None else float(scan.z)
    return Setup(z, distance, size, probe, plain)


def _probe(probe: Source) -> Probe:
    if isinstance(probe, str) and (guide := OpenWaveguide.from_name(probe)):
        return Probe(guide)
    data = opened(probe)
    if isinstance(data, PlaneSamples):
        raise InputError(
            f"{name_of(probe)}: --probe needs a pattern on a sphere, not a planar scan"
        )
    return Probe(expand(data) if isinstance(data, SphereSamples) else data)
