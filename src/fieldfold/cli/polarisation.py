"""The options that choose the co- and cross-polar components."""

import math
from contextlib import suppress
from typing import Annotated

from typer import Option

Basis = Annotated[
    str | None,
    Option(metavar="NAME", help="theta-phi, ludwig3 or circular; by default, what suits the peak."),
]
CoPolar = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="theta, phi, x, y, rhcp, lhcp, or degrees from x; by default, that of the peak.",
    ),
]


def co_polar_of(text: str | None) -> str | float | None:
    """A component's name as it is, and a number of degrees in radians."""
    with suppress(ValueError):
        return None if text is None else math.radians(float(text.removesuffix("deg")))
    return text
