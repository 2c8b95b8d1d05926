"""Other bases for a tangential field, to and from (E_theta, E_phi). Time factor exp(+jwt)."""

import math

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.directions import unit_vectors

Pair = tuple[ComplexArray, ComplexArray]

CIRCULAR = np.array([[1, 1j], [1, -1j]]) / math.sqrt(2)
"""Rows of weights on a linear pair, which give its right- and left-hand parts."""


def to_ludwig3(e_theta: ComplexArray, e_phi: ComplexArray, phi: RealArray) -> Pair:
    """Ludwig's third definition: the components that run along x and y at theta = 0."""
    cosine, sine = np.cos(phi), np.sin(phi)
    return e_theta * cosine - e_phi * sine, e_theta * sine + e_phi * cosine


def from_ludwig3(e_x: ComplexArray, e_y: ComplexArray, phi: RealArray) -> Pair:
    """The inverse of `to_ludwig3`."""
    return to_ludwig3(e_x, e_y, -phi)


def from_circular(right: ComplexArray, left: ComplexArray) -> Pair:
    """The linear pair (a, b) with right = (a + jb) / sqrt 2 and left = (a - jb) / sqrt 2."""
    return (right + left) / math.sqrt(2), (right - left) / (1j * math.sqrt(2))


def from_cartesian(field: ComplexArray, theta: RealArray, phi: RealArray) -> Pair:
    """The tangential part of vectors whose x, y and z lie along the last axis."""
    _, theta_hat, phi_hat = unit_vectors(theta, phi)
    return (field * theta_hat).sum(axis=-1), (field * phi_hat).sum(axis=-1)


def direction_angles(vectors: RealArray) -> tuple[RealArray, RealArray]:
    """Theta and phi of vectors whose x, y and z lie along the last axis; phi is 0 on the axis."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    across = np.hypot(x, y)
    on_axis = across <= 1e-12 * abs(z)
    return np.arctan2(np.where(on_axis, 0, across), z), np.where(on_axis, 0, np.arctan2(y, x))


def to_circular(first: ComplexArray, second: ComplexArray) -> Pair:
    """The right- and left-hand parts, in the IEEE sense: the inverse of `from_circular`."""
    return (first + 1j * second) / math.sqrt(2), (first - 1j * second) / math.sqrt(2)


def ellipse(first: complex, second: complex) -> tuple[float, float]:
    """The minor axis over the major, positive for the right hand, and the major axis's tilt.

    The tilt runs from the first unit vector towards the second, within a quarter turn of zero.
    """
    right, left = abs(first + 1j * second), abs(first - 1j * second)
    tilt = math.atan2(2 * (first * second.conjugate()).real, abs(first) ** 2 - abs(second) ** 2) / 2
    return (right - left) / (right + left), tilt
