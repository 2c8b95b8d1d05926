"""A body of revolution about z, whose field has the azimuthal order 0, or the orders +1 and -1.

On each ring, every component is then a constant, or a cos(phi) + b sin(phi).
"""

import math

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.symmetry.cuts import SAME_AZIMUTH, Cuts, NotShownError
from fieldfold.fields.symmetry.poles import require_smooth_poles

MIN_AZIMUTHS = 12
"""Enough for a fit to see that the higher orders are empty."""
_MAX_AZIMUTHS = 720
"""Steps of half a degree. Cuts on no such grid are kept beside the coarsest circle."""
_MIN_ANGLE = math.radians(15)
"""Cuts closer than this count as one plane: a fit to them would amplify noise over fivefold."""


def fill_by_revolution(cuts: Cuts) -> tuple[SphereSamples, str]:
    """The field all round the circle, and the name of its symmetry.

    Raises:
        NotShownError: if neither the order 0 nor the orders +1 and -1 explain the cuts.
    """
    reasons = []
    for order, name, check in ((0, "order 0", _check_order_0), (1, "orders +-1", _check_order_1)):
        try:
            check(cuts)
        except NotShownError as reason:
            reasons.append(f"for {name}, {reason}")
            continue
        filled = cuts.widened(_even_azimuths(cuts.samples.phi))
        for values in filled.components.values():
            fitted = _ring_fit(values, filled.phi, order) @ _harmonics(filled.phi, order).T
            np.copyto(values, fitted, where=np.isnan(values))
        return filled, f"a body of revolution with the azimuthal {name}"
    raise NotShownError("; ".join(reasons))


def _check_order_0(cuts: Cuts) -> None:
    separation = abs(np.angle(np.exp(1j * (cuts.azimuths - cuts.azimuths[0])))).max()
    has_pole = not np.isnan(cuts.field[:, :, cuts.is_pole]).all()
    if separation < _MIN_ANGLE - SAME_AZIMUTH and not has_pole:
        raise NotShownError("one cut is enough only if it reaches a pole")
    _require_fit(cuts, 0, "the cuts differ from each other")
    require_smooth_poles(cuts, is_even=False)


def _check_order_1(cuts: Cuts) -> None:
    if (planes := _count_planes(cuts.azimuths)) < 2:
        raise NotShownError(
            f"two cuts are needed, in planes at least {math.degrees(_MIN_ANGLE):.0f} degrees apart"
        )
    terms = _require_fit(cuts, 1, "the cuts differ from a cosine and a sine of phi")
    if planes == 2:
        _require_one_polarisation(cuts, terms)
    require_smooth_poles(cuts, is_even=True)


def _count_planes(azimuths: RealArray) -> int:
    """How many clearly different planes the cuts lie in."""
    planes: list[float] = []
    for azimuth in azimuths:
        if all(abs(math.sin(azimuth - plane)) > math.sin(_MIN_ANGLE) - 1e-9 for plane in planes):
            planes.append(azimuth)
    return len(planes)


def _require_fit(cuts: Cuts, order: int, what: str) -> ComplexArray:
    """The terms (F, 2, T, 1 or 2) of the fit to the cuts, once it is found to be good."""
    field = cuts.field[..., cuts.is_cut]
    terms = _ring_fit(field, cuts.azimuths, order)
    cuts.require_small(cuts.misfit(field - terms @ _harmonics(cuts.azimuths, order).T), what)
    return terms


def _require_one_polarisation(cuts: Cuts, terms: ComplexArray) -> None:
    """Any two cuts fit a cosine and a sine, so they must show more than that.

    A body of revolution that is fed with the polarisation (x, y), as seen at the pole, radiates

        E_theta = A(theta) (x cos phi + y sin phi),   E_phi = B(theta) (y cos phi - x sin phi).

    The pairs (x, y) of all rings are therefore parallel, and form a matrix of rank one.
    """
    e_theta, e_phi = terms[:, 0], terms[:, 1]
    pairs = np.nan_to_num(np.concatenate([e_theta, e_phi[..., ::-1] * [-1, 1]], axis=1))
    left, singular_values, right = np.linalg.svd(pairs, full_matrices=False)
    rest = singular_values[:, 1, None, None] * left[:, :, 1:] * right[:, 1:]
    rest_theta, rest_phi = np.split(rest, 2, axis=1)
    departure = np.stack([rest_theta, rest_phi[..., ::-1] * [1, -1]], axis=1)
    cuts.require_small(
        cuts.misfit(departure @ _harmonics(cuts.azimuths, 1).T),
        "with no third cut to confirm them, the two differ from the field of one polarisation",
    )


def _harmonics(phi: RealArray, order: int) -> RealArray:
    """(P, 1) ones for the order 0, or (P, 2) the cosine and the sine."""
    return np.column_stack([np.cos(phi), np.sin(phi)]) if order else np.ones((len(phi), 1))


def _ring_fit(values: ComplexArray, phi: RealArray, order: int) -> ComplexArray:
    """Least-squares terms of the harmonics on each ring; NaN where too little was measured."""
    basis = _harmonics(phi, order)
    gram = np.einsum("...p,pij->...ij", ~np.isnan(values), basis[:, :, None] * basis[:, None])
    # For a cosine and a sine, this is the sum of sin^2 of the angles between pairs of cuts.
    is_fixed = (np.linalg.det(gram) > math.sin(_MIN_ANGLE) ** 2 - 1e-9)[..., None, None]
    gram = np.where(is_fixed, gram, np.eye(basis.shape[1]))
    terms = np.linalg.solve(gram, (np.nan_to_num(values) @ basis)[..., None])
    return np.where(is_fixed, terms, math.nan)[..., 0]


def _even_azimuths(given: RealArray) -> RealArray:
    """The coarsest even circle that includes the `given` azimuths, from phi = 0 if possible."""
    for start in (0.0, given[0]):
        # A multiple of four has the principal planes too.
        for count in range(MIN_AZIMUTHS, _MAX_AZIMUTHS + 1, 4):
            step = math.tau / count
            if (abs((given - start + step / 2) % step - step / 2) < SAME_AZIMUTH).all():
                return start + np.linspace(0, math.tau, count, endpoint=False)
    return np.linspace(0, math.tau, MIN_AZIMUTHS, endpoint=False)
