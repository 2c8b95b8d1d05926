"""What a scattering solve gives."""

from dataclasses import dataclass

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.display import Displayed


@dataclass(frozen=True, eq=False)
class EchoWidth(Displayed):
    """The limit of 2 pi r |scattered E|^2 / |incident E|^2, in metres.

    Attributes:
        angles: (A,) radians; where the wave comes from.
        monostatic: (A,) back towards the source.
        observation: (B,) radians; where the receiver is. Empty if none was asked for.
        bistatic: (B, A).
    """

    angles: RealArray
    monostatic: RealArray
    observation: RealArray
    bistatic: RealArray


@dataclass(frozen=True, eq=False)
class Currents(Displayed):
    """The current that 1 V/m TM plane waves induce on a perfectly conducting contour.

    Attributes:
        frequency: in Hz.
        x, y: (K,) metres; the nodes used, which are those nearest to the points asked for.
        widths: (K,) metres; the length of contour that each node stands for.
        at_corner: (K,) whether a node is so near a corner that its current depends on the mesh.
        angles: (A,) radians; where each wave comes from, anticlockwise from +x.
        current: (K, A) along z in A/m, for exp(+jwt) and a wave of zero phase at x = y = 0.
        echo_width: if it was asked for.
        method: the one that ran: fmm, direct, dense, dbe or cs.
        segments: the number of nodes on the whole contour.
        residual: relative; for dbe and cs, on rows that they did not use. None for dense.
        error: for dbe and cs, the relative L2 distance from the default method's answer.
        iterations: for fmm.
    """

    frequency: float
    x: RealArray
    y: RealArray
    widths: RealArray
    at_corner: BoolArray
    angles: RealArray
    current: ComplexArray
    echo_width: EchoWidth | None
    method: str
    segments: int
    residual: float | None = None
    error: float | None = None
    iterations: int | None = None
