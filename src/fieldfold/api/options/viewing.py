"""The options of the verbs that evaluate, convert, move, compare, describe or draw a field."""

from __future__ import annotations

from dataclasses import KW_ONLY
from functools import partial
from typing import TYPE_CHECKING

from fieldfold.api.options import value_types as takes
from fieldfold.api.options.declaration import Options, OrText, argument, option
from fieldfold.api.options.shared import ArrayReading, BeamChoice, Reading, Writing, output_file

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from fieldfold.api.arguments.sources import Source
    from fieldfold.fields.results.measurement_plan import Plan
    from fieldfold.files import PathLike

format_output = partial(output_file, "The file to write. Its extension selects the format.")
json_output = partial(option, takes.FILE, "Write the result to this .json file.")
field_argument = partial(
    argument, takes.path("IN"), "A model, spherical wave coefficients or field samples."
)
step_option = partial(
    option,
    takes.STEP,
    "Give the field on a grid over the whole sphere, with this step in theta and phi.",
)
title_option = partial(option, takes.TEXT, "The title. By default it is the name of the input.")
matrix_basis_option = partial(
    option,
    takes.NAME,
    "The polarisation basis of a radar target's scattering matrix: theta-phi or circular.",
)
incidence_option = partial(
    option,
    takes.INCIDENCES,
    "The direction from which the plane wave arrives at a radar target, as theta and phi, "
    "like 90,0. It selects bistatic values, and without it they are monostatic.",
)
incident_option = partial(
    option,
    takes.FIELD_STRENGTH,
    "The peak amplitude of the incident plane wave that `rcs` refers to, like 1V/m.",
)


class Directions(Options):
    """Where a field is wanted, as in `Expansion.evaluate`."""

    _: KW_ONLY
    theta: ArrayLike | None = option(
        takes.DIRECTIONS,
        "The polar angles theta, measured from +z, like 0:180:2 (start, stop and step).",
    )
    phi: ArrayLike | None = option(
        takes.DIRECTIONS, "The azimuths phi, measured from +x towards +y, like 0,45,90."
    )
    grid: bool | None = option(
        takes.PYTHON_ONLY,
        "True pairs every `theta` with every `phi`, and False takes them as a list of directions. "
        "By default their shapes decide.",
    )


class Polarisation(Options):
    """Which components are the co-polar and the cross-polar one."""

    _: KW_ONLY
    basis: str | None = option(
        takes.NAME,
        "The polarisation basis: theta-phi, ludwig3 or circular. By default it is the one that "
        "suits the polarisation at the beam's peak.",
    )
    co_polar: str | float | None = option(
        takes.CO_POLAR,
        "The co-polar component: theta, phi, x, y, rhcp, lhcp, or the angle of a Ludwig-3 "
        "polarisation from x towards y. By default it is the polarisation at the beam's peak.",
    )


class Scaling(Writing):
    """The level at which a field is written."""

    _: KW_ONLY
    power: float | str | None = option(
        takes.POWER_OR_FORMAT,
        "Scale the field to this incident power, like 1W, 30dBm or 4piW. With the word format, it "
        "is scaled to the power that programs assume when they read the output's format.",
    )
    gain: bool = option(
        takes.FLAG,
        "Write the gain, realised gain and directivity in dBi instead of the field. The output "
        "must be .npz or .csv.",
        False,
    )


class EvaluateOptions(Directions, BeamChoice, Reading, Scaling):
    """The options of `evaluate`."""

    source: Source = argument(
        takes.path("MODEL"), "A model or spherical wave coefficients.", "model"
    )
    output: PathLike | None = format_output()
    _: KW_ONLY
    frequency: ArrayLike | None = option(
        takes.FREQUENCIES,
        "The frequencies, like 5.33GHz, 1GHz,2GHz or 1GHz:2GHz:11 (start, stop and count). By "
        "default they are those of the data.",
    )
    radius: OrText[float | None] = option(
        takes.RADIUS,
        "Give the near field on a sphere of this radius, like 2m. The default is the far field.",
    )
    like: Source | Plan | None = option(
        takes.FILE,
        "Use the frequencies, directions and radius of the samples or the plan in this file.",
    )
    step: OrText[float | None] = step_option()
    all_components: bool = option(
        takes.FLAG, "Also give the radial component of E and all three components of H.", False
    )
    rcs: bool = option(
        takes.FLAG,
        "Write the radar cross section in dBsm instead of the field. The output must be .npz or "
        ".csv.",
        False,
    )
    incident: OrText[float] = incident_option(1.0)
    incidence: ArrayLike | None = incidence_option()
    basis: str | None = matrix_basis_option()


class ConvertOptions(BeamChoice, ArrayReading, Scaling):
    """The options of `convert`."""

    source: Source | Sequence[Source] = argument(
        takes.FILES,
        "A model, spherical wave coefficients or field samples. Several files hold different "
        "frequencies of one antenna, or with `ports` different ports of an array.",
    )
    output: PathLike | None = format_output()
    _: KW_ONLY
    degree: int | None = option(
        takes.INTEGER,
        "The truncation degree N, when samples are converted to spherical wave coefficients "
        "(.sph).",
    )
    step: OrText[float | None] = step_option()
    basis: str | None = matrix_basis_option()


class MoveOptions(BeamChoice, ArrayReading, Writing):
    """The options of `move`."""

    source: Source = field_argument()
    output: PathLike | None = format_output()
    _: KW_ONLY
    rotate: ArrayLike | None = option(
        takes.EULER_ANGLES,
        "Rotate by these z-y-z Euler angles: first by C about z, then by B about y, and then by A "
        "about z.",
    )
    translate: ArrayLike | None = option(
        takes.POINT, "Translate by this vector, like 0,0,150mm. Any rotation is applied first."
    )
    step: OrText[float | None] = step_option()


class RotateOptions(Reading, Writing):
    """The options of `rotate`."""

    source: Source = field_argument()
    angles: ArrayLike = argument(
        takes.EULER_ANGLES, "The z-y-z Euler angles alpha, beta and gamma."
    )
    _: KW_ONLY
    output: PathLike | None = output_file(
        "The .sph file to which the spherical wave coefficients are written."
    )


class TranslateOptions(Reading, Writing):
    """The options of `translate`."""

    source: Source = field_argument()
    offset: ArrayLike = argument(takes.POINT, "The translation along x, y and z, like 0,0,150mm.")
    _: KW_ONLY
    output: PathLike | None = output_file(
        "The .sph file to which the spherical wave coefficients are written."
    )


class CompareOptions(BeamChoice, ArrayReading, Writing):
    """The options of `compare`."""

    source: Source = argument(takes.path("GOT"), "The field whose error is measured.", "got")
    reference: Source = argument(
        takes.path("REFERENCE"), "The reference field, which is taken to be exact."
    )
    _: KW_ONLY
    tolerance: OrText[float | None] = option(
        takes.TOLERANCE, "Fail if the relative L2 error is above this, like -40dB."
    )
    align: str | None = option(
        takes.choice("NAME", "phase"),
        "With the word phase, ignore a constant phase offset at each frequency, such as that of a "
        "different cable.",
    )
    output: PathLike | None = json_output()


class FiguresOptions(Polarisation, BeamChoice, ArrayReading, Writing):
    """The options of `figures`."""

    source: Source = field_argument()
    _: KW_ONLY
    frequency: ArrayLike | None = option(
        takes.FREQUENCIES,
        "The frequencies at which the antenna metrics are computed, like 2.4GHz. If the file "
        "states no frequencies, give one for each pattern.",
    )
    output: PathLike | None = json_output()


class InfoOptions(FiguresOptions):
    """The options of `info`."""

    _: KW_ONLY
    figures: int | str | None = option(
        takes.FIGURE_COUNT,
        "The number of frequencies at which the antenna metrics are computed, or the word all or "
        "none. The default is as many as can be computed quickly.",
    )


class ReportOptions(Polarisation, BeamChoice, ArrayReading, Writing):
    """The options of `report`."""

    source: Source = field_argument()
    output: PathLike | None = option(
        takes.path("R.html"), "The HTML file to write.", is_required=True
    )
    _: KW_ONLY
    frequency: ArrayLike | None = option(
        takes.FREQUENCIES,
        "The frequencies that the page shows. By default they are up to 101 of the data's "
        "frequencies.",
    )
    reference: Source | None = option(
        takes.FILE, "A reference field. The page then also shows the error against it."
    )
    title: str | None = title_option()


class PlotOptions(Polarisation, BeamChoice, ArrayReading, Writing):
    """The options of `plot`."""

    source: object = argument(
        takes.FILE,
        "The file to draw: a pattern, a model, a scan, a plan or currents. In Python, it may be "
        "any object that fieldfold returns.",
    )
    kind: str | None = option(
        takes.NAME,
        "The kind of plot. For a pattern: overview, cuts, map, 3d, band, efficiency, spectrum, "
        "modes, error or convergence; for a recovered model, also sources. For a scan or a plan: "
        "scan, map, cuts, error-bars or positions. For an array: layout, coupling or beam. For a "
        "radar target: overview, cuts, waterfall, range or isar. For currents: currents or echo. "
        "The default is the first kind that suits the data and the other options.",
    )
    _: KW_ONLY
    output: PathLike | None = option(
        takes.path("FIG"), "The .png, .svg or .pdf file to write.", is_required=True
    )
    frequency: ArrayLike | None = option(
        takes.FREQUENCIES,
        "The frequency to show. The default is the middle one. If the file states no frequencies, "
        "give one for each pattern, and select one with `index`.",
    )
    index: int | None = option(takes.INTEGER, "Select the frequency by its index, counted from 0.")
    radius: OrText[float | None] = option(
        takes.RADIUS,
        "Show a model's near field at this radius, like 2m. With the word far, show the far field "
        "of a near-field scan.",
    )
    reference: Source | None = option(
        takes.FILE,
        "The reference field for a plot of the error. In a plot of cuts it is drawn over the "
        "pattern.",
    )
    tolerance: OrText[float | None] = option(
        takes.TOLERANCE, "Draw a line at this level in a plot of the error, like -40dB."
    )
    component: str | None = option(
        takes.NAME,
        "The component to show. For a pattern: total, co, cross, theta, phi, x, y, rhcp or lhcp. "
        "For equivalent currents: j, m, or one like j_x. For a radar target, the received and "
        "then the sent polarisation: tt, tp, pt or pp (theta and phi), or rr, rl, lr or ll (right "
        "and left hand).",
    )
    phi: ArrayLike | None = option(
        takes.CUT_ANGLES, "The azimuths phi of the cut planes, like 0,45,90."
    )
    theta: ArrayLike | None = option(
        takes.CUT_ANGLES, "Draw conical cuts at these values of theta, instead of planes."
    )
    theta_max: OrText[float | None] = option(
        takes.THETA_LIMIT, "Show only the directions whose theta is at most this."
    )
    polar: bool | None = option(
        takes.ON_OR_OFF, "Draw cuts in polar axes, or a map as seen from +z."
    )
    phase: bool = option(takes.FLAG, "Show the phase instead of the magnitude.", False)
    relative: bool = option(takes.FLAG, "Normalise the levels to the peak.", False)
    gain: bool = option(takes.FLAG, "Show the gain instead of the directivity.", False)
    realised_gain: bool = option(
        takes.FLAG, "Show the realised gain, which includes the mismatch loss.", False
    )
    dynamic_range: OrText[float | None] = option(
        takes.LEVEL, "The dynamic range of the plot below its peak, like 40dB."
    )
    rcs: bool = option(takes.FLAG, "Show the radar cross section in dBsm.", False)
    incident: OrText[float | None] = incident_option()
    at: ArrayLike | None = option(
        takes.PLANE_POINTS,
        "In a plot of 2-D currents, show only the node nearest to this point. Give the option "
        "once for each point.",
    )
    angles: ArrayLike | None = option(
        takes.AZIMUTHS, "In a plot of 2-D scattering, show only these angles of incidence."
    )
    incidence: ArrayLike | None = incidence_option()
    span: OrText[float | None] = option(
        takes.ANGLE_SPAN, "The range of aspect angles from which an ISAR image is formed, like 30."
    )
    raw: bool = option(
        takes.FLAG,
        "In a map of equivalent currents, keep the fine detail that does not radiate.",
        False,
    )
    title: str | None = title_option()
    dpi: float = option(takes.INTEGER, "The resolution in pixels per inch.", 150)
    ax: Axes | None = option(
        takes.PYTHON_ONLY, "The Matplotlib axes to draw in. By default the plot gets a new figure."
    )
    show: bool | None = option(
        takes.PYTHON_ONLY,
        "True shows the figure at once, which in a script opens a window and waits for it to "
        "close. False never shows it. By default, a new figure with no `output` appears at the end "
        "of a notebook's cell, or when a script calls pyplot.show().",
    )
