"""The options of the commands that take an antenna's shape."""

from pathlib import Path
from typing import Annotated

from typer import Option

SurfaceList = Annotated[
    list[str] | None,
    Option(
        "--surface",
        metavar="S",
        help="What encloses the antenna: plane:WxH, box:WxHxD, cylinder:RxH, sphere:R, or an STL "
        "or OBJ file, with any centre as @X,Y,Z. Repeat it for several.",
    ),
]
MeshUnit = Annotated[
    str | None, Option(metavar="UNIT", help="Of the meshes' files, like mm; by default, m.")
]
Rom = Annotated[
    Path | None, Option(metavar="FILE", help="A basis from plan --save-rom, in place of --surface.")
]
DynamicRange = Annotated[
    str | None,
    Option(metavar="T", help="A surface's weakest mode; by default -50dB, and -15dB for currents."),
]
Cell = Annotated[
    str | None,
    Option(metavar="L", help="The spacing of a surface's currents; by default, by wavelength."),
]
