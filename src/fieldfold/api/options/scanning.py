"""The options of the verbs that plan a spherical scan, and of those for planar scans."""

from __future__ import annotations

from dataclasses import KW_ONLY, MISSING
from functools import partial
from typing import TYPE_CHECKING

from fieldfold import parameters
from fieldfold.api.options import value_types as takes
from fieldfold.api.options.declaration import Options, OrText, ValueType, argument, option
from fieldfold.api.options.shared import Reading, Writing, output_file
from fieldfold.api.options.viewing import Directions, format_output
from fieldfold.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fieldfold.api.arguments.sources import Source
    from fieldfold.api.arguments.surface_inputs import Surfaces
    from fieldfold.fields.results.surface_basis import Basis
    from fieldfold.files import PathLike
    from fieldfold.measurement.spherical.plan import ThetaRange
    from fieldfold.waves.probes.probe import Probe

_POSITIVE_LENGTH = takes.positive(takes.LENGTH, "a length")

surface_option = partial(
    option,
    takes.SURFACES,
    "A surface that encloses the antenna or covers its aperture: plane:WxH, box:WxHxD, "
    "cylinder:RxH, sphere:R, or an STL or OBJ mesh. Add @X,Y,Z to place its centre, like "
    "box:80x60x120mm@0,0,-50mm. Several surfaces may be given.",
)
plan_frequency = partial(
    option,
    takes.FREQUENCIES,
    "The frequencies that will be measured, like 8GHz:12GHz:21. By default they are those of "
    "`like`.",
)


class SurfaceSettings(Options):
    """How the currents on a surface are modelled."""

    _: KW_ONLY
    mode_cutoff: OrText[float | None] = option(
        takes.TOLERANCE,
        "Leave out the radiating modes of the surface that are weaker than this, relative to the "
        "strongest. The default is -50dB, or -15dB for equivalent currents.",
        formerly="dynamic_range",
    )
    cell: OrText[float | None] = option(
        takes.LENGTH,
        "The spacing of the equivalent currents on the surface, like 5mm. By default it follows "
        "from the wavelength.",
    )
    mesh_unit: str | None = option(
        takes.LENGTH_UNIT,
        "The unit of the coordinates in STL and OBJ files, like mm. The default is m.",
    )

    def refuse_without_surface(self, *others: str) -> None:
        """Refuse these options and the `others`, which mean nothing without a surface."""
        for name in (*others, *SurfaceSettings.declared()):
            if getattr(self, name, None) is not None:
                names = parameters.option(name), parameters.option("surface")
                raise InputError("{} goes with {}; give that too".format(*names))


class ScanSettings(SurfaceSettings, Reading, Writing):
    """Which positions a scan may use, and how a surface's modes are found on them."""

    _: KW_ONLY
    frequency: ArrayLike | None = plan_frequency()
    like: Source | None = option(
        takes.FILE, "Choose only among the positions of the scan in this file."
    )
    theta_min: OrText[float | None] = option(
        takes.THETA_LIMIT, "The lowest theta that the positioner can reach."
    )
    theta_max: OrText[float | None] = option(
        takes.THETA_LIMIT,
        "The highest theta that the positioner can reach. If the surface is a single plane, the "
        "default is 90 degrees.",
    )
    theta_range: OrText[ThetaRange | None] = option(
        takes.THETA_RANGE,
        'The lowest and highest theta together, as a pair or a text like "0:160".',
    )
    method: str | None = option(
        takes.method("gram", "svd", "rsvd"),
        "How the radiating modes of a surface are computed. gram, the default, takes the "
        "eigenvectors of the Gram matrix. svd and rsvd are the full and the randomised singular "
        "value decomposition of Corre et al., and need a plane.",
    )
    seed: int = option(takes.SEED, "The seed of the random choices.", 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.theta_min is not None or self.theta_max is not None:
            if self.theta_range is not None:
                raise InputError("give `theta_range`, or `theta_min` and `theta_max`, not both")
            self.theta_range = self.theta_min or 0.0, self.theta_max


class PlanOptions(ScanSettings):
    """The options of `plan`."""

    degree: int | None = option(
        takes.INTEGER,
        "The truncation degree N of the antenna's spherical wave expansion. It is about ka + 10, "
        "where k is the wavenumber and a is the radius of the antenna's minimum sphere.",
    )
    _: KW_ONLY
    output: PathLike | None = output_file(
        "The .npz or .csv file to which the positions are written."
    )
    surface: Surfaces | None = surface_option()
    count: int | None = option(
        takes.INTEGER,
        "The number of positions. The default is the full grid for `degree`, or the fewest that "
        "determine the field of `surface`.",
    )
    fraction: OrText[float | None] = option(
        takes.FRACTION,
        "The fraction of the full scan's values to measure, like 5%. The positions then differ "
        "from one frequency to the next.",
        formerly="density",
    )
    cylinder: OrText[float | None] = option(
        _POSITIVE_LENGTH,
        "Plan a cylindrical scan of this radius about the z axis, instead of a spherical one.",
    )
    height: OrText[float | None] = option(_POSITIVE_LENGTH, "The height of the cylindrical scan.")
    rom: Basis | PathLike | None = option(
        takes.FILE,
        "A reduced-order model (the basis of a surface) that plan has saved. It replaces "
        "`surface`, and saves the time of computing the basis again.",
    )
    save_rom: PathLike | None = option(
        takes.FILE,
        "Save the reduced-order model (the basis of the surface) in this .npz file, for later use "
        "as `rom`.",
    )


class _Surface(Options):
    """The first argument of `surface_basis`."""

    surface: Surfaces = surface_option(MISSING)


class BasisOptions(ScanSettings, _Surface):
    """The options of `surface_basis`."""

    frequency: ArrayLike | None = plan_frequency()
    _: KW_ONLY
    thin: bool = option(
        takes.FLAG,
        "Leave out those positions of `like` that lie closer together than the field needs.",
        False,
    )
    count: int | None = option(
        takes.INTEGER,
        "The number of positions that a later plan will choose. The basis keeps at least twice as "
        "many candidates.",
    )
    output: PathLike | None = output_file("The .npz file to which the basis is written.")


class FillOptions(Reading, Writing):
    """The options of `fill`."""

    source: Source = argument(
        takes.path("SCAN"),
        "The planar scan to complete: scattered points, or a grid with NaN where nothing was "
        "measured.",
        "scan",
    )
    output: PathLike | None = format_output()
    _: KW_ONLY
    method: str = option(
        takes.method(
            "gaussian-process", "spline", "nuclear", "combined", tps="spline", paper="combined"
        ),
        "The interpolation method. gaussian-process learns the field's covariance from the scan, "
        "and gives error bars. spline (thin-plate spline), nuclear (matrix completion) and "
        "combined are the methods of Fuchs et al., which can also complete a grid on a sphere.",
        "gaussian-process",
    )
    like: Source | None = option(
        takes.FILE, "Give the field at the positions of the planar scan in this file."
    )
    spacing: OrText[float | None] = option(
        _POSITIVE_LENGTH,
        "Give the field on a regular grid with this spacing, like 5mm.",
        formerly="step",
    )
    snr: OrText[float | None] = option(
        takes.positive(takes.LEVEL, "the peak over the noise in dB,"),
        "The scan's signal-to-noise ratio (peak field over RMS noise), like 50dB. If it is given, "
        "noise is also filtered out of the measured values.",
    )
    suggest: int = option(takes.whole_number(0), "Suggest this many points to measure next.", 0)
    alpha: float | str | None = option(
        takes.ALPHA,
        "The weight of the spline term in the combined method. It is a number, or the way to "
        "choose one: cv (cross-validation, the default) or lcurve.",
    )
    weighting: str | None = option(
        takes.choice("NAME", "amplitude", "inverse"),
        "How the combined method weights each point: by the spline's amplitude (amplitude, the "
        "default) or by its inverse (inverse).",
    )
    polar_grid: bool = option(
        takes.FLAG,
        "The scan is plane-polar: its positions lie on rings and spokes about x = y = 0.",
        False,
        formerly="polar",
    )
    cylinder: OrText[float | None] = option(
        _POSITIVE_LENGTH,
        "The scan lies on a cylinder of this radius, and its x coordinate is the arc length "
        "around it.",
    )
    seed: int = option(
        takes.SEED,
        "The seed of the random choice of the values that are held out for cross-validation.",
        0,
    )


class PropagateOptions(Directions, Reading, Writing):
    """The options of `propagate`."""

    source: Source = argument(
        takes.path("SCAN"),
        "A complete planar near-field scan on a regular grid. Use fill first if it has gaps.",
        "scan",
    )
    output: PathLike | None = format_output()
    _: KW_ONLY
    to: float | str = option(
        takes.TARGET,
        "Where the field is wanted: far for the far field, aperture for the antenna's plane "
        "(back-propagation), or the z of another plane, like 150mm.",
        "far",
    )
    probe: Source | Probe | None = option(
        ValueType("P"),
        "The probe to correct for: an open-ended waveguide, like WR90 or "
        "waveguide:22.86mm,10.16mm, or a file with its far-field pattern, pointing along +z.",
    )
    distance: OrText[float | None] = option(
        takes.LENGTH,
        "The distance from the antenna's aperture to the scan plane. By default it is the z of "
        "the scan.",
    )
    aperture: ArrayLike | None = option(
        takes.LENGTHS,
        "The size of the antenna's aperture in x and y, from which the far field's valid angle "
        "follows. By default it is estimated from the scan.",
    )
    allow_coarse: bool = option(
        takes.FLAG,
        "Accept a sample spacing above half a wavelength. The valid angle then narrows to exclude "
        "aliasing.",
        False,
    )
    plain: bool = option(
        takes.FLAG,
        "Take the field beyond the scan's edge as zero, as the textbook transform does. This is "
        "faster than the default, which extrapolates the field to reduce the truncation error.",
        False,
    )
