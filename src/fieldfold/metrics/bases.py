"""Co- and cross-polar components in the theta-phi, Ludwig-3 and circular bases.

Ludwig-3 is the third definition in A. C. Ludwig, "The definition of cross polarization", IEEE
Transactions on Antennas and Propagation 21(1), 1973.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import Pair, ellipse, to_circular, to_ludwig3
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.pattern import squared_magnitude
from fieldfold.parameters import option

BASES = ("theta-phi", "ludwig3", "circular")
_COMPONENTS = {"theta-phi": ("theta", "phi"), "ludwig3": ("x", "y"), "circular": ("rhcp", "lhcp")}
_CIRCULAR_RATIO = math.sqrt(2) - 1
"""The ratio of an ellipse's axes at which linear and circular cross-polar levels are equal."""
_NEAR_AXIS = math.radians(60)
"""By convention here, a peak this near to +z or -z takes Ludwig-3 and any other theta-phi."""
SNAP_ANGLE = math.radians(5)
"""A polarisation this near to an axis, a diagonal or a measured cut is taken to lie along it."""


@dataclass(frozen=True)
class Polarisation:
    """A basis, and which of its components is the co-polar one.

    Attributes:
        angle: of the co-polar direction from the basis's first vector (theta, x or right hand)
            towards its second, in radians.
        backward: whether Ludwig-3 is taken about -z, for a beam that points that way.
    """

    basis: str
    angle: float = 0.0
    backward: bool = False

    @property
    def names(self) -> tuple[str, str]:
        """What to call the co- and the cross-polar component."""
        first, second = _COMPONENTS[self.basis]
        if self.angle in (0, math.pi / 2):
            return (second, first) if self.angle else (first, second)
        co = math.degrees(self.angle)
        cross = co - math.copysign(90, co)
        return f"{first}{co:+.0f} deg", f"{first}{cross:+.0f} deg"

    def split(self, e_theta: ComplexArray, e_phi: ComplexArray, phi: RealArray) -> Pair:
        """The co- and cross-polar components. `phi` broadcasts against the field."""
        first, second = e_theta, e_phi
        if self.basis != "theta-phi":
            # About -z, theta_hat and phi_hat turn the other way; the pair stays right-handed.
            first, second = to_ludwig3(first, second, math.pi - phi if self.backward else phi)
        if self.basis == "circular":
            first, second = to_circular(first, second)
        elif self.basis == "ludwig3" and self.backward:
            second = -second
        if self.angle == math.pi / 2:
            return second, first
        return to_ludwig3(first, second, np.asarray(-self.angle))

    def parts(self, field: ComplexArray, theta: RealArray, phi: RealArray) -> Pair:
        """`split` for a field (2, ...) in the directions given."""
        return self.split(field[0], field[1], phi)

    @property
    def axis(self) -> RealArray:
        """The unit vector about which Ludwig-3 is taken."""
        return np.array([0, 0, -1.0 if self.backward else 1.0])


@dataclass(frozen=True)
class BeamPolarisation:
    """Ludwig-3 about a beam's peak at (theta, phi), for an antenna that no coordinate suits.

    The co-polar direction lies at `angle` from theta_hat there.
    """

    theta: float
    phi: float
    angle: float
    basis: str = "ludwig3"
    names: tuple[str, str] = ("along E", "across E")

    @property
    def axis(self) -> RealArray:
        """The unit vector of the peak."""
        return unit_vectors(self.theta, self.phi)[0]

    def parts(self, field: ComplexArray, theta: RealArray, phi: RealArray) -> Pair:
        """The co- and cross-polar components of a field (2, ...) in the directions given."""
        pair = ludwig3_about(field, theta, phi, (self.theta, self.phi))
        return to_ludwig3(*pair, np.asarray(-self.angle))


def ludwig3_about(
    field: ComplexArray, theta: RealArray, phi: RealArray, to: tuple[float, float]
) -> Pair:
    """A field (2, ...) along theta_hat and phi_hat of the direction `to`, in a common frame.

    It is transported along great circles, which is Ludwig's third definition about that direction.
    """
    axis, *ends = unit_vectors(*to)
    outward, *tangents = unit_vectors(theta, phi)
    vectors = (field[..., None] * np.array(tangents)).sum(axis=0)
    tipped = (vectors @ axis) / np.maximum(1 + outward @ axis, 1e-12)
    first, second = (vectors @ end - (outward @ end) * tipped for end in ends)
    return first, second


@dataclass(frozen=True)
class PolarisationChoice:
    """What the user asked for. The rest is found from the field at the pattern's peak."""

    basis: str | None = None
    angle: float | None = None

    @classmethod
    def of(
        cls, basis: str | None = None, co_polar: str | float | None = None
    ) -> "PolarisationChoice":
        """Check a basis, and a co-polar direction: a component's name, or radians from x."""
        if basis is not None and basis not in BASES:
            raise InputError(f"{option('basis')} must be one of {', '.join(BASES)}, not {basis!r}")
        if co_polar is None:
            return cls(basis)
        basis_of = {name: implied for implied, names in _COMPONENTS.items() for name in names}
        if isinstance(co_polar, str) and co_polar.lower() in basis_of:
            implied = basis_of[co_polar.lower()]
            angle = _COMPONENTS[implied].index(co_polar.lower()) * math.pi / 2
        elif isinstance(co_polar, int | float | np.number) and math.isfinite(co_polar):
            implied, angle = "ludwig3", _within_half_turn(float(co_polar))
        else:
            raise InputError(
                f"{option('co_polar')} must be one of {', '.join(basis_of)}, or an angle from x, "
                f"not {co_polar!r}"
            )
        if basis not in (None, implied):
            raise InputError(
                f"that {option('co_polar')} belongs to the basis {implied}, not {basis}; "
                f"give {' or '.join(_COMPONENTS[basis])}, or leave {option('basis')} out"
            )
        return cls(implied, angle)

    def resolve(self, e_theta: complex, e_phi: complex, theta: float, phi: float) -> Polarisation:
        """The polarisation, given the field in the direction of the peak."""
        backward = theta > math.pi - _NEAR_AXIS
        axis_ratio, tilt = ellipse(e_theta, e_phi)
        linear = "ludwig3" if theta < _NEAR_AXIS or backward else "theta-phi"
        basis = self.basis or ("circular" if abs(axis_ratio) > _CIRCULAR_RATIO else linear)
        if self.angle is not None:
            angle = self.angle
        elif basis == "circular":
            angle = math.pi / 2 * (axis_ratio < -1e-9)
        elif self.basis == "theta-phi":
            angle = math.pi / 2 * (abs(e_phi) > abs(e_theta) * (1 + 1e-9))
        else:
            angle = tilt if basis == "theta-phi" else phi - tilt if backward else phi + tilt
            nearest = round(angle / (math.pi / 4)) * (math.pi / 4)
            angle = _within_half_turn(nearest if abs(angle - nearest) < SNAP_ANGLE else angle)
        return Polarisation(basis, angle, backward)

    def for_samples(self, samples: SphereSamples) -> Polarisation:
        """The polarisation, given samples at one frequency. The strongest stands for the peak."""
        field = np.array([samples.e_theta, samples.e_phi]).reshape(2, -1)
        level = np.nan_to_num(squared_magnitude(field))
        if not level.any():
            return Polarisation(self.basis or "theta-phi", self.angle or 0.0)
        best = int(np.argmax(level >= level.max() * (1 - 1e-9)))
        theta, phi = (float(angles[best]) for angles in samples.directions())
        return self.resolve(field[0, best], field[1, best], theta, phi)


def _within_half_turn(angle: float) -> float:
    """The same line's angle in (-pi/2, pi/2], exact on the axes."""
    angle = math.remainder(angle, math.pi)
    if abs(abs(angle) - math.pi / 2) < 1e-9:
        return math.pi / 2
    return 0.0 if abs(angle) < 1e-9 else angle
