"""The options of `scatter`."""

from __future__ import annotations

from dataclasses import KW_ONLY, MISSING
from typing import TYPE_CHECKING

from fieldfold.api.options import value_types as takes
from fieldfold.api.options.declaration import OrText, ValueType, argument, option
from fieldfold.api.options.shared import Writing

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fieldfold.files import PathLike


class ScatterOptions(Writing):
    """The options of `scatter`."""

    shape: PathLike | ArrayLike = argument(
        ValueType("SHAPE"),
        "circle:RADIUS, warhead:RADIUS[,LENGTH], ship:LENGTH, or a CSV polygon in metres.",
    )
    output: PathLike | None = option(takes.FILE, "The currents to write, as .npz or .csv.")
    _: KW_ONLY
    frequency: OrText[float] = option(takes.FREQUENCY, "The frequency, like 3GHz.", MISSING)
    at: ArrayLike | None = option(
        takes.PLANE_POINTS,
        "Points on the contour at which to give the current; by default, all.",
    )
    angles: ArrayLike | None = option(
        takes.AZIMUTHS, "Where the waves come from, anticlockwise from +x; by default, 0:359:1."
    )
    around: OrText[float | None] = option(
        takes.LENGTH, "Add the nodes within this distance along the contour from each point."
    )
    echo: bool | PathLike = option(takes.FILE, "Write the echo width, as .npz or .csv.", False)
    observe: ArrayLike | None = option(takes.AZIMUTHS, "Receiver angles for a bistatic echo width.")
    method: str = option(
        takes.method("fmm-or-direct", "fmm", "direct", "dense", "dbe", "cs"),
        "fmm-or-direct picks fmm (fast multipoles) or direct (a fast factorisation). "
        "dense is the reference, and dbe and cs are the published local methods.",
        "fmm-or-direct",
    )
    nodes_per_wavelength: float | None = option(
        ValueType("N", command_type=float),
        "The density of the mesh; by default 10. Corners get more.",
        formerly="density",
    )
    segments: int | None = option(
        takes.INTEGER, "The number of nodes in all, in place of a density."
    )
    max_iterations: int | None = option(takes.INTEGER, "For fmm: the limit on iterations.")
    rows: OrText[float | None] = option(
        takes.FRACTION, "For dbe and cs: the fraction of the equations to use; by default 20%."
    )
    mixtures: int | None = option(takes.INTEGER, "For cs: random sums of the waves; by default 20.")
    seed: int = option(takes.SEED, "The seed for the random choices of cs.", 0)
    length_unit: str | None = option(
        takes.LENGTH_UNIT, "The unit of a polygon whose titles state none."
    )
