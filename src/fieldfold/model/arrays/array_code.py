"""What every code of a whole array offers."""

from typing import ClassVar, Protocol

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.samples import Vector
from fieldfold.waves.modes import Modes


class ArrayCode(Protocol):
    """The coefficients of all ports over a band, in one set of `modes` about one `origin`."""

    section: ClassVar[str]
    """The letter of its section in a file."""

    @property
    def frequency(self) -> RealArray:
        """The ascending frequencies of the data, in Hz."""

    @property
    def port_count(self) -> int:
        """N."""

    @property
    def modes(self) -> Modes:
        """The waves that `combined` gives."""

    @property
    def origin(self) -> Vector:
        """Their centre, in metres."""

    @property
    def reference_radius(self) -> float | None:
        """The sphere whose field they hold; None for the far field."""

    @property
    def rank(self) -> int:
        """How many patterns are stored."""

    @property
    def description(self) -> str:
        """How the ports are stored, in a few words."""

    @property
    def encoded(self) -> bytes:
        """Its section of a file."""

    def combined(self, frequency: RealArray, weights: ComplexArray) -> ComplexArray:
        """The coefficients (F, B, 2, modes) of B beams, whose weights are (F, B, N)."""
