"""The equivalent currents of a recovery."""

from dataclasses import dataclass, field

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.display import Displayed


@dataclass(frozen=True, eq=False)
class SurfaceCurrents(Displayed):
    """Electric and magnetic currents on the surfaces round an antenna, which radiate its field.

    Many currents radiate the same field. These are the weakest that do, with the weak modes
    damped, so they show no detail finer than about half a wavelength.

    Attributes:
        frequency: (F,) in Hz.
        points: (K, 3) in metres.
        normals: (K, 3) unit vectors.
        area: (K,) the square metres that each point stands for.
        part: (K,) which surface each point is on, counted from 0.
        j: (F, K, 3) Cartesian, in A/m.
        m: (F, K, 3) Cartesian, in V/m.
    """

    frequency: RealArray
    points: RealArray = field(repr=False)
    normals: RealArray = field(repr=False)
    area: RealArray = field(repr=False)
    part: IntArray = field(repr=False)
    j: ComplexArray = field(repr=False)
    m: ComplexArray = field(repr=False)
