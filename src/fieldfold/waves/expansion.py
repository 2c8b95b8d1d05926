"""Spherical wave coefficients at a list of frequencies."""

from dataclasses import dataclass, field

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.samples import Frame, Vector
from fieldfold.waves.modes import Modes


@dataclass(frozen=True, eq=False)
class Expansion:
    """Spherical wave coefficients at a list of frequencies.

    With Y the orthonormal spherical harmonics (Condon-Shortley sign, exp(+j m phi)), the far
    field r E exp(+jkr) in peak volts is the sum over n and m of

        coefficients[f, TE] N x r_hat + coefficients[f, TM] N,   N = grad Y / sqrt(n (n + 1)).
    """

    frequency: RealArray
    coefficients: ComplexArray = field(repr=False)
    modes: Modes
    origin: Vector = field(default=(0.0, 0.0, 0.0), kw_only=True)
    frame: Frame = field(default=Frame(), kw_only=True)
    source: str = field(default="", kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
