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
        "The cross section of the cylinder: circle:RADIUS, warhead:RADIUS[,LENGTH], ship:LENGTH, "
        "or a CSV file with the vertices of a polygon in metres. In Python, it may be an array "
        "(V, 2) of vertices, in either orientation.",
    )
    output: PathLike | None = option(
        takes.FILE, "The .npz or .csv file to which the surface current is written."
    )
    _: KW_ONLY
    frequency: OrText[float] = option(
        takes.FREQUENCY, "The frequency of the incident wave, like 3GHz.", MISSING
    )
    at: ArrayLike | None = option(
        takes.PLANE_POINTS,
        "A point on the contour at which to give the current, like 3,0. Give the option once for "
        "each point. By default the current is given at every node. In Python, it may be an array "
        "(K, 2).",
    )
    angles: ArrayLike | None = option(
        takes.AZIMUTHS,
        "The angles from which the plane waves arrive, anticlockwise from +x. The default is "
        "0:359:1.",
    )
    around: OrText[float | None] = option(
        takes.LENGTH,
        "Also give the current at all nodes within this distance of each `at` point, measured "
        "along the contour.",
    )
    echo: bool | PathLike = option(
        takes.FILE,
        "Compute the echo width (the 2-D radar cross section), and write it to this .npz or .csv "
        "file. In Python, True computes it and writes no file.",
        False,
    )
    observe: ArrayLike | None = option(
        takes.AZIMUTHS, "The angles of the receiver for a bistatic echo width, like 0:359:1."
    )
    method: str = option(
        takes.method("fmm-or-direct", "fmm", "direct", "dense", "dbe", "cs"),
        "The solver for the method of moments. fmm-or-direct chooses between fmm (the fast "
        "multipole method) and direct (a compressed factorisation) by the size of the problem. "
        "dense solves the full matrix. dbe and cs are published methods that solve for a part of "
        "the contour only.",
        "fmm-or-direct",
    )
    nodes_per_wavelength: float | None = option(
        ValueType("N", command_type=float),
        "The number of mesh nodes per wavelength. The default is 10, with more near corners.",
        formerly="density",
    )
    segments: int | None = option(
        takes.INTEGER, "The total number of mesh nodes. Give either this or `nodes_per_wavelength`."
    )
    max_iterations: int | None = option(
        takes.INTEGER, "The largest number of GMRES iterations for the fmm method."
    )
    rows: OrText[float | None] = option(
        takes.FRACTION,
        "The fraction of the matrix's rows that the dbe and cs methods use. The default is 20%.",
    )
    mixtures: int | None = option(
        takes.INTEGER,
        "The number of random combinations of the incident waves that the cs method solves. The "
        "default is 20.",
    )
    seed: int = option(takes.SEED, "The seed of the random numbers in the cs method.", 0)
    length_unit: str | None = option(
        takes.LENGTH_UNIT,
        "The unit of the polygon's coordinates if its column titles state none, like mm.",
    )
