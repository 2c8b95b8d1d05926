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
    "What encloses the antenna: plane:WxH, box:WxHxD, cylinder:RxH, sphere:R, or an STL or OBJ "
    "file, with any centre as @X,Y,Z. Several may be given.",
)
plan_frequency = partial(
    option, takes.FREQUENCIES, "The frequencies to measure; by default, those of `like`."
)


class SurfaceSettings(Options):
    """How the currents on a surface are modelled."""

    _: KW_ONLY
    mode_cutoff: OrText[float | None] = option(
        takes.TOLERANCE,
        "The weakest mode of a surface that counts; by default -50dB, and -15dB for currents.",
        formerly="dynamic_range",
    )
    cell: OrText[float | None] = option(
        takes.LENGTH, "The spacing of a surface's currents; by default, set by the wavelength."
    )
    mesh_unit: str | None = option(
        takes.LENGTH_UNIT, "The unit of mesh files, like mm; by default, m."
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
    like: Source | None = option(takes.FILE, "Choose from the positions of these samples.")
    theta_min: OrText[float | None] = option(takes.THETA_LIMIT, "The positioner's lowest theta.")
    theta_max: OrText[float | None] = option(
        takes.THETA_LIMIT,
        "The positioner's highest theta; for a single plane, 90 degrees by default.",
    )
    theta_range: OrText[ThetaRange | None] = option(
        takes.THETA_RANGE, 'Both limits of theta, as a pair or a text like "0:160".'
    )
    method: str | None = option(
        takes.method("gram", "svd", "rsvd"),
        "gram, the default, finds a surface's modes as eigenvectors of the Gram matrix. svd and "
        "rsvd, for a plane, are the methods of Corre et al.",
    )
    seed: int = option(takes.SEED, "The seed for the random choices.", 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.theta_min is not None or self.theta_max is not None:
            if self.theta_range is not None:
                raise InputError("give `theta_range`, or `theta_min` and `theta_max`, not both")
            self.theta_range = self.theta_min or 0.0, self.theta_max


class PlanOptions(ScanSettings):
    """The options of `plan`."""

    degree: int | None = option(
        takes.INTEGER, "The antenna's highest degree, about k a + 10 for a radius a."
    )
    _: KW_ONLY
    output: PathLike | None = output_file("The plan to write, as .npz or .csv.")
    surface: Surfaces | None = surface_option()
    count: int | None = option(
        takes.INTEGER, "How many positions; by default, a full grid or the fewest for a surface."
    )
    fraction: OrText[float | None] = option(
        takes.FRACTION,
        "The fraction of the full scan to measure, like 5%, with different positions at each "
        "frequency.",
        formerly="density",
    )
    cylinder: OrText[float | None] = option(
        _POSITIVE_LENGTH, "Plan a scan on a cylinder of this radius about the z axis."
    )
    height: OrText[float | None] = option(_POSITIVE_LENGTH, "The height of that cylinder.")
    rom: Basis | PathLike | None = option(takes.FILE, "A saved basis, in place of `surface`.")
    save_rom: PathLike | None = option(takes.FILE, "Save the surface's basis in this .npz file.")


class _Surface(Options):
    """The first argument of `surface_basis`."""

    surface: Surfaces = surface_option(MISSING)


class BasisOptions(ScanSettings, _Surface):
    """The options of `surface_basis`."""

    frequency: ArrayLike | None = plan_frequency()
    _: KW_ONLY
    thin: bool = option(takes.FLAG, "Leave out needlessly close positions of `like`.", False)
    count: int | None = option(takes.INTEGER, "Keep at least twice this many positions.")
    output: PathLike | None = output_file("The .npz file in which to save the basis.")


class FillOptions(Reading, Writing):
    """The options of `fill`."""

    source: Source = argument(
        takes.path("SCAN"), "Scattered points on a plane, or a grid with NaN in its gaps.", "scan"
    )
    output: PathLike | None = format_output()
    _: KW_ONLY
    method: str = option(
        takes.method(
            "gaussian-process", "spline", "nuclear", "combined", tps="spline", paper="combined"
        ),
        "gaussian-process learns a model of the field and gives error bars. spline, nuclear and "
        "combined are the methods of Fuchs et al., which also complete a grid on a sphere.",
        "gaussian-process",
    )
    like: Source | None = option(takes.FILE, "Give the field at the positions of this planar scan.")
    spacing: OrText[float | None] = option(
        _POSITIVE_LENGTH, "Give the field on a grid of this spacing, like 5mm.", formerly="step"
    )
    snr: OrText[float | None] = option(
        takes.positive(takes.LEVEL, "the peak over the noise in dB,"),
        "The peak over the RMS noise, like 50dB. With it, the measured values are denoised too.",
    )
    suggest: int = option(takes.whole_number(0), "How many points to propose measuring next.", 0)
    alpha: float | str | None = option(
        takes.ALPHA, "For combined: cv (cross-validation, the default), lcurve or a number."
    )
    weighting: str | None = option(
        takes.choice("NAME", "amplitude", "inverse"),
        "For combined: weight by the spline's amplitude (the default) or by its inverse.",
    )
    polar_grid: bool = option(
        takes.FLAG, "The positions are rings and spokes about x = y = 0.", False, formerly="polar"
    )
    cylinder: OrText[float | None] = option(
        _POSITIVE_LENGTH, "The scan lies on a cylinder of this radius, and x is the arc length."
    )
    seed: int = option(takes.SEED, "The seed for choosing the samples that are held out.", 0)


class PropagateOptions(Directions, Reading, Writing):
    """The options of `propagate`."""

    source: Source = argument(takes.path("SCAN"), "A whole planar scan on an even grid.", "scan")
    output: PathLike | None = format_output()
    _: KW_ONLY
    to: float | str = option(takes.TARGET, "The far field, the aperture, or a plane's z.", "far")
    probe: Source | Probe | None = option(
        ValueType("P"),
        "The probe to correct for: an open waveguide, like WR90 or waveguide:22.86mm,10.16mm, or "
        "a far-field pattern with its axis along +z.",
    )
    distance: OrText[float | None] = option(
        takes.LENGTH, "The distance from the antenna to the scan; by default, the scan's z."
    )
    aperture: ArrayLike | None = option(
        takes.LENGTHS, "The antenna's size, for the valid angle; by default, found from the scan."
    )
    allow_coarse: bool = option(takes.FLAG, "Accept a step above half a wavelength.", False)
    plain: bool = option(takes.FLAG, "Take the field beyond the scan's edge as zero.", False)
