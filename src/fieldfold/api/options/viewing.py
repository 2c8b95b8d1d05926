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

format_output = partial(output_file, "The file to write. Its extension picks the format.")
json_output = partial(option, takes.FILE, "Write the result to this .json file.")
field_argument = partial(argument, takes.path("IN"), "A model, coefficients or samples.")
step_option = partial(option, takes.STEP, "The angular step of a grid over the whole sphere.")
title_option = partial(option, takes.TEXT, "The title; by default, the input's name.")
matrix_basis_option = partial(option, takes.NAME, "For a target: theta-phi or circular.")
incidence_option = partial(
    option,
    takes.INCIDENCES,
    "For a target: where the wave comes from, like 90,0. Without it the values are monostatic.",
)
incident_option = partial(
    option, takes.FIELD_STRENGTH, "With `rcs`: the peak amplitude of the incident wave, like 1V/m."
)


class Directions(Options):
    """Where a field is wanted, as in `Expansion.evaluate`."""

    _: KW_ONLY
    theta: ArrayLike | None = option(takes.DIRECTIONS, "The angles from +z, like 0:180:2.")
    phi: ArrayLike | None = option(takes.DIRECTIONS, "The azimuths, like 0,45,90.")
    grid: bool | None = option(takes.PYTHON_ONLY, "Whether `theta` and `phi` span a grid.")


class Polarisation(Options):
    """Which components are the co-polar and the cross-polar one."""

    _: KW_ONLY
    basis: str | None = option(
        takes.NAME, "theta-phi, ludwig3 or circular; by default, the one that suits the peak."
    )
    co_polar: str | float | None = option(
        takes.CO_POLAR,
        "theta, phi, x, y, rhcp, lhcp or an angle from x; by default, as at the peak.",
    )


class Scaling(Writing):
    """The level at which a field is written."""

    _: KW_ONLY
    power: float | str | None = option(
        takes.POWER_OR_FORMAT,
        "Scale to this incident power, like 1W, 30dBm or 4piW; or to that which the output's "
        "readers assume, with the word format.",
    )
    gain: bool = option(
        takes.FLAG, "Write gain, realised gain and directivity in dBi, as .npz or .csv.", False
    )


class EvaluateOptions(Directions, BeamChoice, Reading, Scaling):
    """The options of `evaluate`."""

    source: Source = argument(takes.path("MODEL"), "A model or coefficients.", "model")
    output: PathLike | None = format_output()
    _: KW_ONLY
    frequency: ArrayLike | None = option(
        takes.FREQUENCIES, "Like 5.33GHz, 1GHz,2GHz or 1GHz:2GHz:11; by default, those of the data."
    )
    radius: OrText[float | None] = option(takes.RADIUS, "Like 2m; by default, the far field.")
    like: Source | Plan | None = option(
        takes.FILE, "Take the frequencies, directions and radius of these samples or this plan."
    )
    step: OrText[float | None] = step_option()
    all_components: bool = option(takes.FLAG, "Add the radial E and all of H.", False)
    rcs: bool = option(takes.FLAG, "Write the radar cross section in dBsm, as .npz or .csv.", False)
    incident: OrText[float] = incident_option(1.0)
    incidence: ArrayLike | None = incidence_option()
    basis: str | None = matrix_basis_option()


class ConvertOptions(BeamChoice, ArrayReading, Scaling):
    """The options of `convert`."""

    source: Source | Sequence[Source] = argument(
        takes.FILES, "A model, coefficients or samples; or several, for frequencies or `ports`."
    )
    output: PathLike | None = format_output()
    _: KW_ONLY
    degree: int | None = option(takes.INTEGER, "The highest degree, for samples that become .sph.")
    step: OrText[float | None] = step_option()
    basis: str | None = matrix_basis_option()


class MoveOptions(BeamChoice, ArrayReading, Writing):
    """The options of `move`."""

    source: Source = field_argument()
    output: PathLike | None = format_output()
    _: KW_ONLY
    rotate: ArrayLike | None = option(
        takes.EULER_ANGLES, "Euler angles A,B,C: turn by C about z, then B about y, then A about z."
    )
    translate: ArrayLike | None = option(takes.POINT, "Shift after any turn, like 0,0,150mm.")
    step: OrText[float | None] = step_option()


class RotateOptions(Reading, Writing):
    """The options of `rotate`."""

    source: Source = field_argument()
    angles: ArrayLike = argument(takes.EULER_ANGLES, "The Euler angles alpha, beta and gamma.")
    _: KW_ONLY
    output: PathLike | None = output_file("The .sph file to write.")


class TranslateOptions(Reading, Writing):
    """The options of `translate`."""

    source: Source = field_argument()
    offset: ArrayLike = argument(takes.POINT, "The shift along x, y and z.")
    _: KW_ONLY
    output: PathLike | None = output_file("The .sph file to write.")


class CompareOptions(BeamChoice, ArrayReading, Writing):
    """The options of `compare`."""

    source: Source = argument(takes.path("GOT"), "The field whose error is wanted.", "got")
    reference: Source = argument(takes.path("REFERENCE"), "The field that is taken as true.")
    _: KW_ONLY
    tolerance: OrText[float | None] = option(takes.TOLERANCE, "Fail if the error is above this.")
    align: str | None = option(
        takes.choice("NAME", "phase"),
        "phase: first remove the one phase at each frequency that gives the least error.",
    )
    output: PathLike | None = json_output()


class FiguresOptions(Polarisation, BeamChoice, ArrayReading, Writing):
    """The options of `figures`."""

    source: Source = field_argument()
    _: KW_ONLY
    frequency: ArrayLike | None = option(
        takes.FREQUENCIES,
        "The frequencies of the figures, like 2.4GHz. For a file that states none, give one for "
        "each pattern.",
    )
    output: PathLike | None = json_output()


class InfoOptions(FiguresOptions):
    """The options of `info`."""

    _: KW_ONLY
    figures: int | str | None = option(
        takes.FIGURE_COUNT,
        "At how many frequencies to give the antenna's figures: a number, all or none. By default, "
        "at as many as are quick.",
    )


class ReportOptions(Polarisation, BeamChoice, ArrayReading, Writing):
    """The options of `report`."""

    source: Source = field_argument()
    output: PathLike | None = option(takes.path("R.html"), "The page to write.", is_required=True)
    _: KW_ONLY
    frequency: ArrayLike | None = option(
        takes.FREQUENCIES, "The slider's frequencies; by default, up to 101 of those in the data."
    )
    reference: Source | None = option(takes.FILE, "A field against which to show the error.")
    title: str | None = title_option()


class PlotOptions(Polarisation, BeamChoice, ArrayReading, Writing):
    """The options of `plot`."""

    source: object = argument(takes.FILE, "Anything that fieldfold reads, writes or returns.")
    kind: str | None = option(
        takes.NAME,
        "overview, cuts, map, 3d, band, efficiency, spectrum, modes, error, convergence, "
        "positions, scan, error-bars, currents, echo, layout, coupling, beam, waterfall, range or "
        "isar; by default, the first that suits the data and the options.",
    )
    _: KW_ONLY
    output: PathLike | None = option(
        takes.path("FIG"), "The plot to write, as .png, .svg or .pdf.", is_required=True
    )
    frequency: ArrayLike | None = option(
        takes.FREQUENCIES,
        "The frequency to show; by default, the middle one. For a file that states none, give one "
        "for each pattern and pick one with `index`.",
    )
    index: int | None = option(takes.INTEGER, "Pick a frequency by its place, counted from 0.")
    radius: OrText[float | None] = option(
        takes.RADIUS, "Show a model's near field at this radius; far shows the far field."
    )
    reference: Source | None = option(takes.FILE, "For error and cuts: the field to compare with.")
    tolerance: OrText[float | None] = option(takes.TOLERANCE, "For error: the level to mark.")
    component: str | None = option(
        takes.NAME,
        "total, co, cross, theta, phi, x, y, rhcp or lhcp; for currents j, m, j_x...; for a "
        "target tt, tp, pt, pp, rr, rl, lr or ll.",
    )
    phi: ArrayLike | None = option(takes.CUT_ANGLES, "For cuts: the planes, like 0,45,90.")
    theta: ArrayLike | None = option(takes.CUT_ANGLES, "For cuts: cones in place of planes.")
    theta_max: OrText[float | None] = option(takes.THETA_LIMIT, "Show only this far from +z.")
    polar: bool | None = option(takes.ON_OR_OFF, "Use round axes for cuts, or a map seen from +z.")
    phase: bool = option(takes.FLAG, "Show the phase in place of the level.", False)
    relative: bool = option(takes.FLAG, "Give levels relative to the peak.", False)
    gain: bool = option(takes.FLAG, "Show the gain in place of the directivity.", False)
    realised_gain: bool = option(takes.FLAG, "Show the realised gain, with any mismatch.", False)
    dynamic_range: OrText[float | None] = option(takes.LEVEL, "Show this far below the peak.")
    rcs: bool = option(takes.FLAG, "Show the radar cross section in dBsm.", False)
    incident: OrText[float | None] = incident_option()
    at: ArrayLike | None = option(takes.PLANE_POINTS, "For 2-D currents: the nodes nearest these.")
    angles: ArrayLike | None = option(takes.AZIMUTHS, "For 2-D scattering: the waves to show.")
    incidence: ArrayLike | None = incidence_option()
    span: OrText[float | None] = option(takes.ANGLE_SPAN, "For isar: the angle of the aperture.")
    raw: bool = option(takes.FLAG, "For equivalent currents: keep what does not radiate.", False)
    title: str | None = title_option()
    dpi: float = option(takes.INTEGER, "The resolution in pixels per inch.", 150)
    ax: Axes | None = option(takes.PYTHON_ONLY, "Where to draw; by default, in a new figure.")
