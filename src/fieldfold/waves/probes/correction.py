"""From a probe's signals to the antenna's far-field coefficients."""

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.norms import norms, relative_errors
from fieldfold.numerics.ridge import conjugate_gradients
from fieldfold.waves.modes import TE, TM, Modes
from fieldfold.waves.probes.distance_checks import (
    check_distance,
    check_separation,
    warn_if_undetermined,
)
from fieldfold.waves.probes.placement import PlacedProbe
from fieldfold.waves.probes.response import Response
from fieldfold.waves.probes.transmission import ProbeTransform

_FIT_RESIDUAL, _TEST_RESIDUAL = 1e-9, 1e-6
"""Where the iterations stop: far below any scan's noise, and far below the test's warning level."""
_NEIGHBOURHOOD = 4.3
"""In radians times the degree: over one sample spacing, pi, and unlikely to end on a grid node."""


def correct_directly(placed: PlacedProbe, spectrum: ComplexArray, modes: Modes) -> ComplexArray:
    """Undo the probe's mu = +-1 part, in the plain transform (F, 2, modes) of its two signals."""
    scale = _radial_scale(placed, modes)
    matrices = placed.response.first_order / scale
    whole = np.linalg.norm(placed.response.constants.transpose(0, 3, 2, 1) / scale, axis=(2, 3))
    separation = check_separation(placed, matrices, whole)
    plain = Response.of_dipole(modes.degree, placed.wavenumber, None).first_order
    inverse = np.linalg.pinv(matrices) / scale.swapaxes(2, 3)
    coefficients = _by_degree(inverse @ plain, spectrum, modes)
    power = modes.power_by_degree(coefficients)
    check_distance(placed, power, power, separation)
    return coefficients


def correct_by_least_squares(
    placed: PlacedProbe,
    signals: ComplexArray,
    modes: Modes,
    angles: tuple[RealArray, RealArray, RealArray],
    *,
    verify: bool,
) -> ComplexArray:
    """Fit `signals` (F, K), with NaN for those not measured, at the (theta, phi, chi) `angles`."""
    # Over all rotations the waves of different n and m give orthogonal signals. So with TE and
    # TM whitened in each degree, an even scan has nearly orthonormal columns.
    scale = _radial_scale(placed, modes)
    matrices = placed.constants().transpose(0, 3, 2, 1) / scale
    separation = check_separation(placed, matrices, np.linalg.norm(matrices, axis=(2, 3)))
    left, singular, right = np.linalg.svd(matrices, full_matrices=False)
    size = np.sqrt(2 * np.arange(1, modes.degree + 1) + 1.0)[:, None, None]
    whitened = (left * size).transpose(0, 3, 2, 1)
    transform = ProbeTransform(modes, placed.response.orders, whitened, *angles)
    measured = ~np.isnan(signals)
    weights = measured * _area_weights(*angles[:2], measured, modes.degree)

    def solve(values: ComplexArray, rtol: float) -> ComplexArray:
        return conjugate_gradients(
            lambda unknowns: weights * transform.forward(unknowns),
            lambda residual: transform.adjoint(weights * residual),
            weights * values, damping=0.0, rtol=rtol, maxiter=2000,
        )  # fmt: skip

    level = np.maximum(norms((signals,)), 1e-300)[:, None]
    solution = solve(np.nan_to_num(signals) / level, _FIT_RESIDUAL) * level[..., None]
    if verify:
        trial = np.exp(2j * np.pi * np.random.default_rng(0).random(solution.shape), dtype=complex)
        errors = relative_errors((solve(transform.forward(trial), _TEST_RESIDUAL),), (trial,))
        warn_if_undetermined(errors, modes, placed)
    inverse = np.divide(1, singular, out=np.zeros_like(singular), where=singular > 0)
    restore = right.conj().swapaxes(2, 3) * inverse[:, :, None] * size / scale.swapaxes(2, 3)
    coefficients = _by_degree(restore, solution, modes)
    power = modes.power_by_degree(coefficients)
    check_distance(placed, power, power, separation)
    return coefficients


def _radial_scale(placed: PlacedProbe, modes: Modes) -> RealArray:
    """The radial factors of TE and TM differ widely above kr, so they are taken out first."""
    ideal = Response.of_dipole(modes.degree, placed.wavenumber, placed.radius)
    return np.linalg.norm(ideal.first_order, axis=2, keepdims=True)


def _by_degree(matrices: ComplexArray, coefficients: ComplexArray, modes: Modes) -> ComplexArray:
    """Each TE and TM pair of (F, 2, modes) times its degree's matrix in (F, degree, 2, 2)."""
    columns = matrices.transpose(3, 0, 2, 1)
    product = columns[TE][..., modes.n - 1] * coefficients[:, TE, None]
    return product + columns[TM][..., modes.n - 1] * coefficients[:, TM, None]


def _area_weights(theta: RealArray, phi: RealArray, measured: BoolArray, degree: int) -> RealArray:
    """The square root of the area that each sample stands for, up to a common factor."""
    from scipy.spatial import KDTree

    points = unit_vectors(theta, phi)[0]
    tree = KDTree(points[measured.any(axis=0)])
    crowd = tree.query_ball_point(points, _NEIGHBOURHOOD / (degree + 1), return_length=True)
    return 1 / np.sqrt(np.maximum(crowd, 1))
