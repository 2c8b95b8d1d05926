"""Least squares for a list of directions, or for a grid with holes.

The degree rises until generalised cross-validation (Craven and Wahba, 1979) stops improving. The
leave-one-out error then gives the error between the samples.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.compression.targets.axis_fit import axis_over, unwrapped
from fieldfold.compression.targets.target_fit import Patterns, TargetFit, is_smooth_in_frequency
from fieldfold.errors import InputError
from fieldfold.fields.canonical import SAME_ANGLE, distinct
from fieldfold.fields.coverage import FEW_CUTS, Coverage
from fieldfold.fields.positions import Positions
from fieldfold.fields.targets.sample_order import listed_directions
from fieldfold.memory import require_memory
from fieldfold.model.targets.basis_section import Basis
from fieldfold.waves.modes import Modes
from fieldfold.waves.targets.entry_channels import Channels
from fieldfold.waves.targets.patch_basis import Axis, Cuts, PatchBasis
from fieldfold.waves.targets.spin_basis import SpinBasis, spins_of

_GROWTH = 1.15
"""Each degree that is tried is this much above the last."""
_RIDGES = 10.0 ** np.arange(-14, 0)
"""The noise powers that are tried, relative to the signal's."""
_PLATEAU_GROWTH, _PLATEAU_GAIN = 1.3, 0.7
"""A residual is noise if so many more unknowns leave more than this share of its variance."""
_HIGHEST_NOISE = 0.15
"""A share of the power. Above it, a flat residual only shows that the degree is still too low."""
_MAX_UNKNOWNS = 6000
"""One trial of this size takes about a minute."""
_MAX_FILLING = 0.95
"""Of the samples, the most that a fit may spend on its unknowns."""
_SPHERE_SHARE = 0.9
"""Data that cover this share of the sphere take spherical harmonics."""


@dataclass(frozen=True, eq=False)
class _Trial:
    """A fit in one basis. The powers are (F,), relative to that of the values."""

    fit: TargetFit
    unknowns: float
    variance: RealArray
    left_out: RealArray
    residual: ComplexArray


def fit_irregular(
    patterns: Patterns, coverage: Coverage, target: float, degree: int | None
) -> TargetFit:
    """Fit the directions at which every measured entry has a value, to a relative `target`."""
    channels = Channels(patterns.measured)
    theta, phi = listed_directions(patterns.positions)
    values = channels.from_entries(patterns.flat).reshape(*patterns.values.shape[:2], -1, len(phi))
    known = np.asarray(~np.isnan(values).any(axis=2))
    used = known.any(axis=(0, 1))
    if not known.any(axis=2).all():
        raise InputError(
            "at some frequency or incidence, no direction holds all the polarisations that the "
            "others hold; leave it out, or compress each polarisation by itself"
        )
    values, known = np.nan_to_num(values[..., used]), known[..., used]
    power = (abs(values) ** 2).sum(axis=2).sum(axis=(1, 2)) / known.sum(axis=(1, 2)) / len(channels)
    values /= np.sqrt(power)[:, None, None, None]
    positions = Positions(theta[used], phi[used], False, None)
    trials: list[_Trial] = []
    is_noise = False
    for basis in _bases(_basis_maker(positions, channels, coverage), degree):
        trial = _trial(basis, positions, values, known)
        if trials and trial.unknowns > _MAX_FILLING * positions.count:
            break
        trials.append(trial)
        best = min(trials, key=lambda each: each.left_out.mean())
        is_noise = best.variance.mean() < _HIGHEST_NOISE and (
            degree is not None
            or (
                trial.unknowns > _PLATEAU_GROWTH * best.unknowns
                and trial.variance.mean() > _PLATEAU_GAIN * best.variance.mean()
            )
        )
        if is_noise or best.left_out.max() <= target**2:
            break
    is_random = is_noise and not is_smooth_in_frequency(best.residual)
    noise = best.variance if is_random else 0 * power
    # Of the leave-one-out error, the noise of the sample and that of the fit are counted already.
    explained = noise * (1 + best.fit.variances.sum() / len(channels))
    return replace(
        best.fit,
        coefficients=best.fit.coefficients * np.sqrt(power)[:, None, None],
        noise=np.sqrt(noise * power),
        unresolved=np.sqrt(np.maximum(best.left_out - explained, 0)),
        is_aliased=not is_noise,
    )


def _basis_maker(
    positions: Positions, channels: Channels, coverage: Coverage
) -> Callable[[int], Basis]:
    if all(channels.measured) and coverage.fraction() >= _SPHERE_SHARE:
        return lambda degree: SpinBasis(Modes(degree, degree), spins_of(len(channels)))
    axes = [distinct(angles, SAME_ANGLE)[0] for angles in (positions.theta, positions.phi)]

    def axis(place: int, degree: int) -> Axis:
        if len(axes[place]) <= 2 or len(axes[place]) <= FEW_CUTS < len(axes[1 - place]):
            return Cuts(tuple(axes[place].tolist()))
        angles, is_closed = unwrapped(axes[place], is_azimuth=place == 1)
        is_closed |= place == 1 and float(np.ptp(angles)) > 2 * np.pi * _SPHERE_SHARE
        return axis_over(angles, degree, is_closed=is_closed)

    return lambda degree: PatchBasis(axis(0, degree), axis(1, degree), channels.measured)


def _bases(make: Callable[[int], Basis], given: int | None) -> Iterator[Basis]:
    yield (basis := make(given or 2))
    while given is None and basis.degree:
        basis = make(int(_GROWTH * basis.degree) + 1)
        if len(basis.variances) > _MAX_UNKNOWNS:
            return
        yield basis


def _trial(basis: Basis, positions: Positions, values: ComplexArray, known: BoolArray) -> _Trial:
    """Fit values (F, J, channels, K), which are zero where they are not `known` (F, J, K)."""
    count, spread = positions.count, np.sqrt(basis.variances)
    require_memory(
        160.0 * count * len(spread),
        f"a fit of {count:,} irregular directions to degree {basis.degree}",
        "give a grid with no holes",
    )
    designs = basis.designs(positions.theta, positions.phi)
    rows = len(designs[0])
    data = values.reshape(-1, len(designs), values[0, 0].size // (len(designs) * rows), rows).copy()
    masks, kinds = np.unique(known.reshape(-1, count), axis=0, return_inverse=True)
    coefficients = np.empty((*data.shape[:3], len(spread)), complex)
    residual, left_out = np.empty_like(data), np.empty_like(data)
    variances, unknowns = [], 0.0
    for place, design in enumerate(designs):
        left, singular, right = np.linalg.svd(design * spread, full_matrices=False)
        ridges = _RIDGES * np.sum(singular**2) / rows
        shares = singular**2 / (singular**2 + ridges[:, None])
        # A missing value is the one that the fit predicts from the others.
        share = shares[_best_ridge(shares, left, data[kinds == masks.sum(axis=1).argmax(), place])]
        for kind in np.flatnonzero(~masks.all(axis=1)):
            missing = np.flatnonzero(~np.tile(masks[kind], rows // count))
            chosen, hat = data[kinds == kind, place], (left[missing] * share) @ left.T
            chosen[..., missing] = 0
            inverse = np.linalg.pinv(np.eye(len(missing)) - hat[:, missing], hermitian=True)
            chosen[..., missing] = chosen @ (inverse @ hat).T
            data[kinds == kind, place] = chosen
        projected = data[:, place] @ left * share
        solver = spread[:, None] * right.T / np.maximum(singular, 1e-300)
        coefficients[:, place] = projected @ solver.T
        residual[:, place] = data[:, place] - projected @ left.T
        left_out[:, place] = residual[:, place] / np.maximum(1 - left**2 @ share, 1e-12)
        variances.append(np.tile(((solver * share) ** 2).sum(axis=1), data.shape[2]))
        unknowns += float((2 * share - share**2).sum()) * count / (rows * len(designs))
    held = known.mean(axis=(1, 2))
    rest, missed = (
        (abs(each.reshape(len(values), -1)) ** 2).mean(axis=1) for each in (residual, left_out)
    )
    variance = rest / np.maximum(held - unknowns / count, 0.5 / count)
    # With values missing, each of the others weighs more in the fit.
    missed *= (max(1 - unknowns / count, 0.5 / count) * variance / (rest + 1e-300)) ** 2 * held
    fit = TargetFit(
        basis, coefficients.reshape(*values.shape[:2], -1), np.sqrt(variance),
        np.concatenate(variances), np.sqrt(missed), False,
    )  # fmt: skip
    return _Trial(fit, unknowns, variance, missed, residual.reshape(len(values), -1))


def _best_ridge(shares: RealArray, left: RealArray, data: ComplexArray) -> int:
    """The row of `shares` with the least generalised cross-validation error."""
    columns = data.reshape(-1, len(left))
    projected = columns @ left
    outside = np.sum(abs(columns - projected @ left.T) ** 2)
    rest = outside + (1 - shares) ** 2 @ (abs(projected) ** 2).sum(axis=0)
    return int(np.argmin(rest / np.maximum(len(left) - shares.sum(axis=1), 1e-9) ** 2))
