"""What the verbs do for a scan at any points: open, plan, simulate and recover one."""

from typing import Any

import numpy as np

from fieldfold.api.arguments.outputs import check_format_holds, write_output
from fieldfold.api.arguments.sources import is_path, name_of, open_data, open_field
from fieldfold.api.arguments.surface_inputs import open_surfaces
from fieldfold.api.options.modelling import RecoverOptions
from fieldfold.api.options.scanning import PlanOptions
from fieldfold.api.options.viewing import EvaluateOptions
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.fields.samples import SphereSamples, frequency_axis
from fieldfold.formats.interface import AT_POINTS
from fieldfold.formats.reading import has_ports, is_target
from fieldfold.measurement.points.cylinder_plan import cylinder_plan
from fieldfold.measurement.points.point_recovery import recover_points
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.parameters import option
from fieldfold.waves.point_signals import scan_like
from fieldfold.waves.probes.probe import Probe

_FOR_CYLINDERS = (
    "cylinder", "height", "degree", "surface", "mesh_unit", "count", "frequency", "seed",
    "output", "overwrite",
)  # fmt: skip


def open_scan(source: Any, **reading: Any) -> SphereSamples | PointSamples:
    """A scan on a sphere, or at any points, which a planar scan also is."""
    for_tables = {"prefers_points": True} if is_path(source) else {}
    scan = open_field(source, takes_points=True, **reading | for_tables)
    if has_ports(scan) or is_target(scan) or isinstance(scan, LevelModel):
        scan = open_data(source, **reading)  # so that the refusal names the cause
    if isinstance(scan, PlaneSamples):
        scan = PointSamples.of_plane(scan)
    if not isinstance(scan, SphereSamples | PointSamples):
        raise InputError(
            f"{name_of(source)}: recover takes samples on a sphere, on a plane or at any points"
        )
    scan.require_complete()
    return scan


def _refuse(options: Any, names: Any, subject: str) -> None:
    if given := [name for name in names if name in options.given()]:
        raise InputError(f"{option(given[0])} is not for {subject}; leave it out")


def recovered(scan: PointSamples, probe: Probe | None, options: RecoverOptions) -> FieldModel:
    """The model of a scan at any points."""
    subject = "a planar scan or a scan at any points"
    _refuse(options, ("rom", "currents", "mode_cutoff"), subject)
    if options.method != "default":
        raise InputError(f"{option('method', options.method)} is not for {subject}; leave it out")
    return recover_points(
        scan,
        surfaces=open_surfaces(options.surface, options.mesh_unit) if options.has_surface else (),
        probe=probe,
        degree=options.degree,
        cell=options.cell,
        tolerance=options.tolerance,
        seed=options.seed,
    )


def planned(options: PlanOptions) -> PointSamples:
    """The plan of a cylindrical scan, written to any output."""
    _refuse(options, [n for n in options.given() if n not in _FOR_CYLINDERS], "a cylindrical plan")
    check_format_holds(options.output, AT_POINTS)
    if options.frequency is None or np.isnan(frequency := frequency_axis(options.frequency)).any():
        raise InputError(f"a cylindrical plan depends on the frequency; give {option('frequency')}")
    if options.surface is None:
        options.refuse_without_surface()
    elif options.degree is not None:
        raise InputError(f"{option('degree')} does not go with a surface; give one or the other")
    if options.cylinder is None or options.height is None:
        raise InputError(f"a cylindrical plan needs {option('cylinder')} and {option('height')}")
    cylinder = Surface(
        "cylinder", (float(options.cylinder), float(options.height)), name="the scan"
    )
    surfaces = () if options.surface is None else open_surfaces(options.surface, options.mesh_unit)
    plan = cylinder_plan(
        cylinder, frequency, degree=options.degree, surfaces=surfaces, count=options.count
    )
    write_output(plan, options)
    return plan


def simulated(
    waves: Any, like: PlaneSamples | PointSamples, frequency: Any, options: EvaluateOptions
) -> PlaneSamples | PointSamples:
    """The scan that a model gives at the placements of `like`, written to any output."""
    others = "theta", "phi", "grid", "step", "radius", "all_components", "rcs", "gain", "power"
    _refuse(options, others, "the positions of a planar scan or a scan at any points")
    if has_ports(waves):
        raise InputError(f"such a scan holds one port; give {option('port')} or a beam")
    result = scan_like(waves, like, frequency)
    write_output(result, options)
    return result
