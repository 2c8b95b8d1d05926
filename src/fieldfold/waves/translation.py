"""Moving the origin of an expansion, and finding where the antenna is."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.fft

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.numerics.threads import for_each, pattern_blocks
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.quadrature import gauss_legendre_grid

_SAME_STEP = 2e-15
"""Steps that differ by this share of the wavenumber differ only by rounding."""
_MOST_PRODUCTS = 32
"""A phase is computed afresh after so many products, so that their rounding stays below 1e-14."""


def path_lengths(theta: RealArray, phi: RealArray, offset: RealArray) -> RealArray:
    """r_hat . offset, by which a source at `offset` is nearer to the far field."""
    x, y, z = offset
    return np.sin(theta) * (x * np.cos(phi) + y * np.sin(phi)) + z * np.cos(theta)


def shift_phase(field: Sequence[ComplexArray], wavenumber: RealArray, path: RealArray) -> None:
    """Multiply the components by exp(j k path) in place, a frequency at a time to save memory."""
    for index, phase in enumerate(_phases(wavenumber, path)):
        for component in field:
            component[index] *= phase


def _phases(wavenumber: RealArray, path: RealArray) -> Iterator[ComplexArray]:
    """exp(j k path) for each k. In even steps of k, a product with the last one replaces exp."""
    steps = np.diff(wavenumber)
    if len(steps) > 2 and np.ptp(steps) <= _SAME_STEP * abs(wavenumber).max():
        turn = np.exp(1j * steps.mean() * path)
        for index, k in enumerate(wavenumber):
            if index % _MOST_PRODUCTS == 0:
                phase = np.exp(1j * k * path)
            yield phase
            phase *= turn
    else:
        yield from (np.exp(1j * k * path) for k in wavenumber)


def added_degree(distance: float, accuracy: float) -> int:
    """The degree of exp(j k r_hat . d) to a relative `accuracy`, with `distance` = k |d|.

    This is the excess bandwidth formula of the fast multipole method, with a margin for small k d.
    """
    digits = -math.log10(accuracy)
    return math.ceil(distance + 1.8 * digits ** (2 / 3) * distance ** (1 / 3) + digits / 4)


def moved_modes(modes: Modes, wavenumber: float, offset: RealArray, accuracy: float) -> Modes:
    """The modes that hold a field of `modes` once its sources are moved by `offset`."""
    extra = added_degree(wavenumber * float(np.linalg.norm(offset)), accuracy)
    sideways = wavenumber * math.hypot(offset[0], offset[1])
    order = modes.order + (added_degree(sideways, accuracy) if sideways else 0)
    return Modes(modes.degree + extra, min(order, modes.degree + extra))


def translation_grid(
    modes: Modes, distance: float, target: Modes, accuracy: float
) -> tuple[RealArray, RealArray]:
    """Theta and phi on which `modes` can be moved by `distance` = k |d| into the `target` modes."""
    extra = added_degree(distance, accuracy)
    # Just fine enough that what lies above the target does not alias into it.
    degree = max(target.degree, math.ceil((modes.degree + extra + target.degree) / 2))
    columns = max(modes.order + extra + target.order, 2 * target.order, 2) + 1
    columns = scipy.fft.next_fast_len(columns)
    theta = gauss_legendre_grid(min(degree, MAX_DEGREE))[0]
    return theta, np.arange(columns) / columns * (2 * np.pi)


def move_sources(
    coefficients: ComplexArray,
    modes: Modes,
    wavenumber: RealArray,
    offset: RealArray,
    target: Modes,
    *,
    accuracy: float = 1e-13,
) -> ComplexArray:
    """Far-field coefficients, in the `target` modes, of the same sources moved by `offset`."""
    reach = wavenumber.max() * float(np.linalg.norm(offset))
    theta, phi = translation_grid(modes, reach, target, accuracy)
    path = path_lengths(theta[:, None], phi, offset)
    source, result = GridTransform(modes, theta, phi), GridTransform(target, theta, phi)
    moved = np.empty((len(coefficients), 2, target.count), complex)

    def run(batch: slice) -> None:
        field = source.synthesis(coefficients[batch])
        shift_phase(field, wavenumber[batch], path)
        moved[batch] = result.analysis(*field)

    for_each(run, pattern_blocks(len(coefficients), path.size))
    return moved


def radiation_centre(coefficients: ComplexArray, modes: Modes, wavenumber: RealArray) -> RealArray:
    """The origin about which the mean of n (n + 1) is least, with all frequencies weighted alike.

    That mean is quadratic in the origin d. With F the far field and G the far field of the
    coefficients times n (n + 1), its least value is where

        k^2 integral(|F|^2 (1 - r_hat r_hat)) d = k integral(r_hat Im(conj(F) . G)).
    """
    theta, phi = gauss_legendre_grid(modes.degree + 1)
    weights = np.polynomial.legendre.leggauss(len(theta))[1][:, None]
    outward = unit_vectors(theta[:, None], phi)[0].reshape(-1, 3)
    transform = GridTransform(modes, theta, phi)
    power, flow = np.empty((2, len(coefficients), len(outward)))

    def run(batch: slice) -> None:
        rows = coefficients[batch]
        fields = transform.synthesis(np.concatenate([rows, rows * (modes.n * (modes.n + 1))]))
        pairs = [(each[: len(rows)], each[len(rows) :]) for each in fields]
        squares = sum(plain.real**2 + plain.imag**2 for plain, _ in pairs)
        products = sum((plain.conj() * weighted).imag for plain, weighted in pairs)
        power[batch] = (weights * squares).reshape(len(rows), -1)
        flow[batch] = (weights * products).reshape(len(rows), -1)

    for_each(run, pattern_blocks(len(coefficients), 2 * len(outward)))
    shares = wavenumber / power.sum(axis=1)
    matrix = (
        wavenumber @ wavenumber * np.eye(3) - outward.T * (wavenumber * shares @ power) @ outward
    )
    vector = shares @ flow @ outward
    return np.linalg.lstsq(matrix, vector, rcond=1e-6)[0].astype(float)
