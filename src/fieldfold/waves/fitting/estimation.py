"""Fits that know their error against the true field, with and without their noise."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray
from fieldfold.fields.norms import norms
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.numerics.threads import blocks
from fieldfold.waves.covered_power import BATCH_VALUES
from fieldfold.waves.fitting.expand import exact_grid_modes, within_grid
from fieldfold.waves.fitting.fit import Fit
from fieldfold.waves.fitting.grid_error import grid_errors
from fieldfold.waves.fitting.grid_fit import MIN_AZIMUTHS, exact_fit
from fieldfold.waves.fitting.noise_filter import filter_noise, leading_components
from fieldfold.waves.fitting.scattered_error import scattered_errors
from fieldfold.waves.fitting.scattered_fit import LeastSquares, ScatteredFit
from fieldfold.waves.ground import fitted_over_ground
from fieldfold.waves.modes import Modes
from fieldfold.waves.synthesis import transform_at

_NEGLIGIBLE = 0.3
"""Noise below this share of a fit's target adds under 1% to the error, and is left in."""
_MAX_FILTERED_FREQUENCIES = 2000
"""Beyond this, the components across frequency take longer to find than the fit."""
_CUT_ERROR_RATIO, _MIN_CUT_LEVEL = 2, 1e-3
"""Few azimuths count as cuts if the degrees that they cannot resolve are above twice the error and
above -60 dB. Lower limits would deny a dipole its estimate, and higher ones would miss aliasing."""


def estimated_fits(samples: SphereSamples, *, degree: int | None, target: float) -> list[Fit]:
    """Fits of canonical samples with their `error`, the most accurate first.

    Where noise matters, the first has it filtered out. The last is always the plain fit, which
    keeps closest to the samples.
    """

    def fits(samples: SphereSamples) -> list[Fit]:
        if (grid_modes := exact_grid_modes(samples)) is not None:
            return _on_exact_grid(samples, grid_modes, degree, target)
        solved = ScatteredFit(samples, target).solved(degree, with_noise=True)
        return _by_least_squares(solved, target, has_degree=degree is not None)

    found = fitted_over_ground(samples, fits)
    if _are_cuts(found[0], samples):
        return [replace(fit, coverage=fit.coverage.along_cuts(samples.phi)) for fit in found]
    return found


def _are_cuts(fit: Fit, samples: SphereSamples) -> bool:
    """Whether a grid has too few azimuths either to show aliasing in phi or to exclude it."""
    modes = fit.modes
    if not samples.is_grid or len(samples.phi) >= MIN_AZIMUTHS or fit.coverage.phi_gaps:
        return False
    negligible = np.maximum(_CUT_ERROR_RATIO * fit.error, _MIN_CUT_LEVEL) ** 2 * fit.area_level**2
    highest_order = max(1, (len(samples.phi) - 1) // 2)
    unresolved = modes.power_by_degree(fit.coefficients)[:, highest_order:].sum(axis=1)
    return bool((unresolved > negligible).any())


def _on_exact_grid(
    samples: SphereSamples, grid_modes: Modes, degree: int | None, target: float
) -> list[Fit]:
    wanted = grid_modes if degree is None else within_grid(grid_modes, degree)
    plain = exact_fit(samples, grid_modes)
    errors, power = grid_errors(plain, samples), plain.area_level**2
    noise = errors.noise * 2 * grid_modes.count
    worst = np.argmax((errors.aliasing + noise) / power)
    plain = replace(
        plain,
        error=np.sqrt((errors.aliasing + noise) / power),
        is_coarse=bool(errors.aliasing[worst] > noise[worst]),
    )
    if (noise / power).max() <= (_NEGLIGIBLE * target) ** 2:
        return [plain.cut(wanted)]
    # A frequency with no noise to speak of must not outweigh the others without bound.
    noise_floor = (_NEGLIGIBLE * target) ** 2 * power / (2 * grid_modes.count)
    found = filter_noise(
        plain.coefficients, grid_modes, np.maximum(errors.noise, noise_floor), errors.profile
    )
    squared = (errors.aliasing + found.kept_noise + found.lost_signal) / power
    best = plain.refitted(samples, found.modes, found.coefficients, error=np.sqrt(squared))
    if wanted != grid_modes:
        cut = plain.cut(wanted)
        distance = wanted.resize(cut.coefficients, grid_modes) - best.modes.resize(
            best.coefficients, grid_modes
        )
        plain = replace(cut, error=np.sqrt(squared + norms((distance,)) ** 2 / power))
    return [best.cut(best.modes.limited(wanted.degree)), plain]


def _by_least_squares(solved: LeastSquares, target: float, *, has_degree: bool) -> list[Fit]:
    errors, samples = scattered_errors(solved), solved.samples
    worst = np.argmax(errors.from_noise + errors.from_signal)
    is_signal = bool(errors.from_signal[worst] > errors.from_noise[worst])
    plain = replace(
        solved.fit,
        is_coarse=is_signal and solved.fit.is_coarse,
        is_truncated=is_signal and has_degree and solved.fit.modes.degree < solved.limit.degree,
        error=np.sqrt(errors.from_noise + errors.from_signal),
        error_in_holes=np.sqrt(errors.in_holes),
    )
    if not 2 < len(samples.frequency) <= _MAX_FILTERED_FREQUENCIES:
        return [plain]
    # However weak it is at the samples, noise is amplified many times outside them.
    values = float(solved.sparsest.sum())
    noise = np.maximum(errors.noise, plain.area_residual**2) + (_NEGLIGIBLE * target) ** 2
    scale = plain.area_level * np.sqrt(noise / (8 * np.pi))
    rows = plain.coefficients / scale[:, None, None]
    count = max((1 - solved.free_share) * values, 1.0)
    factors, dropped = leading_components(_gram_at_samples(rows, solved), count)
    if factors.shape[1] == len(factors):
        return [plain]
    # Each component is fitted again with the ridge that suits its strength (a Wiener filter).
    patterns = np.zeros((factors.shape[1], *solved.sparsest.shape), complex)
    for batch in blocks(len(scale), BATCH_VALUES // solved.sparsest.size):
        patterns += np.tensordot(factors[batch].conj().T / scale[batch], solved.values(batch), 1)
    coefficients = np.tensordot(factors.conj().T, rows, 1)
    for index, pattern in enumerate(patterns if solved.solver.is_direct else ()):
        ridge = max(np.sqrt(count) / np.linalg.norm(pattern), solved.ridge)
        coefficients[index] = solved.solver(pattern[None], solved.sparsest[None], ridge)[0]
    shares = (abs(factors) ** 2).sum(axis=1)
    kept = shares + (1 - shares) * factors.shape[1] / count
    # What was dropped at the samples is amplified between them as noise would be.
    lost = dropped * noise / count * errors.noise_gain
    best = plain.refitted(
        samples, plain.modes, np.tensordot(scale[:, None] * factors, coefficients, 1),
        error=np.sqrt(errors.from_noise * kept + errors.from_signal + lost),
    )  # fmt: skip
    return [best, plain]


def _gram_at_samples(rows: ComplexArray, solved: LeastSquares) -> ComplexArray:
    """The inner products of the rows' fields over the measured values."""
    positions = Positions.of(solved.samples)
    transform, images = transform_at(solved.fit.modes, positions), np.empty_like(rows)
    for batch in blocks(len(rows), BATCH_VALUES // positions.count):
        field = np.stack(transform.synthesis(rows[batch]), axis=1) * solved.sparsest
        images[batch] = transform.adjoint(field[:, 0], field[:, 1])
    return rows.reshape(len(rows), -1) @ images.reshape(len(rows), -1).conj().T
