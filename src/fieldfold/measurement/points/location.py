"""Where the antenna is and how large, from how alike the values of neighbouring probes are.

Take the antenna as a Gaussian cloud of independent sources, with the centre c and the covariance
S. Once exp(-jkR) / R is divided out, two probes that see c along u and u' have the correlation

    exp(-k^2 (u - u')^T S (u - u') / 2),

times a factor for their polarisations. That is the van Cittert-Zernike theorem. Only neighbours are
correlated, so the likelihood is a product over patches of the scan, each with a level of its own.
The result is rough: it only says where to put the first sources.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from fieldfold.arrays import ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.point_samples import PointSamples

_PATCH_VALUES, _MAX_PATCHES, _FREQUENCIES = 64, 16, 3
"""A patch holds a few rings of neighbours. So many patches fix ten parameters well enough."""
_NOISE_LIMITS = 1e-3, 10.0
"""The correlation is a far-zone formula, so -30 dB of the values always count as noise."""
_ROUNDS, _STEPS = 3, 25
"""The directions u stay fixed through a round of L-BFGS steps, to simplify the gradient."""
_START_SIZES = 1.0, 2.5, 6.0, 15.0
"""The standard deviations that are tried first, in radians of phase."""
_LOWER = np.tril_indices(3)


@dataclass(frozen=True, eq=False)
class Location:
    """A Gaussian cloud of sources, in metres.

    Attributes:
        factor: (3, 3) a matrix L whose L L^T is its covariance.
        noise: the variance of what it does not explain, over that of what it does.
        gain: the log likelihood per value, over that of values that have nothing in common.
    """

    centre: RealArray
    factor: RealArray
    noise: float = 0.1
    gain: float = 0.0

    def axes(self) -> tuple[RealArray, RealArray]:
        """The standard deviations (3,), and the principal directions as rows (3, 3)."""
        directions, deviations, _ = np.linalg.svd(self.factor)
        return deviations, directions.T


@dataclass(frozen=True, eq=False)
class _Patches:
    """B patches of n values, with positions and polarisations (B, n, 3) and wavenumbers (B,)."""

    position: RealArray
    polarisation: RealArray
    values: ComplexArray
    k: RealArray


def locate(scan: PointSamples, starts: RealArray) -> Location:
    """The likeliest cloud, searched from the best of some centres (S, 3)."""
    patches = _patches(scan)
    k = float(patches.k.max())
    trials = []
    for centre in starts:
        likelihood = _Likelihood(patches, centre)
        for size in _START_SIZES:
            trial = Location(centre, np.eye(3) * size / k)
            trials.append(replace(trial, gain=-likelihood(_packed(trial, k))[0]))
    found = max(trials, key=lambda trial: trial.gain)
    reach = k * float(np.ptp(np.vstack([scan.position, starts]), axis=0).max())
    for _ in range(_ROUNDS):
        start = _packed(found, k)
        limits = [(value - reach, value + reach) for value in start[:9]]
        result = minimize(
            _Likelihood(patches, found.centre), start, jac=True, method="L-BFGS-B",
            bounds=[*limits, np.log(_NOISE_LIMITS)], options={"maxfun": _STEPS, "ftol": 1e-4},
        )  # fmt: skip
        found, before = _unpacked(result.x, k, -float(result.fun)), found
        if k * np.linalg.norm(found.centre - before.centre) < 0.5:
            break
    return found


def _packed(location: Location, k: float) -> RealArray:
    return np.concatenate(
        [k * location.centre, k * location.factor[_LOWER], [np.log(location.noise)]]
    )


def _unpacked(parameters: RealArray, k: float, gain: float = 0.0) -> Location:
    factor = np.zeros((3, 3))
    factor[_LOWER] = parameters[3:9] / k
    return Location(parameters[:3] / k, factor, float(np.exp(parameters[9])), gain)


def _patches(scan: PointSamples) -> _Patches:
    """Patches spread over the scan, each round the strongest value that no other patch holds."""
    indices = spread_indices(len(scan.frequency), _FREQUENCIES)
    size = min(_PATCH_VALUES, int(scan.measured[indices].sum(axis=1).min()))
    found: list[tuple[int, IntArray]] = []
    for index in indices:
        rows = np.flatnonzero(scan.measured[index])
        tree, level = KDTree(scan.position[rows]), abs(scan.signal[index, rows])
        # The rank, and not the level, so that a strong beam does not take every patch.
        weight = np.argsort(np.argsort(level)) ** 2.0 * (level > 0)
        random = np.random.default_rng(index)
        for _ in range(min(_MAX_PATCHES // len(indices), -(-len(rows) // size))):
            if weight.any():
                seed = random.choice(len(rows), p=weight / weight.sum())
                near = np.atleast_1d(tree.query(tree.data[seed], size)[1])
                weight[near] = 0
                found.append((index, rows[near]))
    index, rows = map(np.array, zip(*found, strict=True))
    values = scan.signal[index[:, None], rows]
    return _Patches(
        scan.position[rows],
        scan.polarisation[rows],
        values / abs(values).max(axis=1, keepdims=True),
        WAVENUMBER_PER_HERTZ * scan.frequency[index],
    )


class _Likelihood:
    """Minus the gain of a cloud, and its gradient, with the directions as seen from `centre`."""

    def __init__(self, patches: _Patches, centre: RealArray) -> None:
        self.patches, self.k = patches, float(patches.k.max())
        distance, outward = self._seen_from(centre)
        self.values = patches.values * distance
        self.values /= np.linalg.norm(self.values, axis=1, keepdims=True)
        self.waves = outward * patches.k[:, None, None]
        magnetic = np.cross(outward, patches.polarisation)
        both = np.concatenate([np.cross(magnetic, outward), magnetic], axis=-1)
        self.polarisation = both @ both.transpose(0, 2, 1) / 2

    def _seen_from(self, centre: RealArray) -> tuple[RealArray, RealArray]:
        offset = self.patches.position - centre
        distance = np.maximum(np.linalg.norm(offset, axis=-1), 1e-3 / self.k)
        return distance, offset / distance[..., None]

    def __call__(self, parameters: RealArray) -> tuple[float, RealArray]:
        cloud, k, size = _unpacked(parameters, self.k), self.patches.k, self.values.shape[1]
        distance, outward = self._seen_from(cloud.centre)
        values = self.values * np.exp(1j * k[:, None] * distance)
        scaled = self.waves @ cloud.factor
        half = (scaled**2).sum(axis=-1) / 2
        exponent = scaled @ scaled.transpose(0, 2, 1) - half[:, None] - half[..., None]
        correlation = self.polarisation * np.exp(np.clip(exponent, -50, 0))
        covariance = correlation + cloud.noise * np.eye(size)
        precision = np.linalg.inv(covariance)
        parts = precision @ np.stack([values.real, values.imag], axis=-1)
        weights = parts[..., 0] + 1j * parts[..., 1]
        energy = (values.conj() * weights).real.sum(axis=1)
        cost = size * np.log(energy).sum() + np.linalg.slogdet(covariance)[1].sum()
        # The cost changes by the sum of `slope` times the change of the covariance.
        slope = precision - (size / energy)[:, None, None] * (parts @ parts.transpose(0, 2, 1))
        terms = slope * correlation
        pull = terms @ scaled - terms.sum(axis=-1)[..., None] * scaled
        by_factor = 2 * np.einsum("bni,bnj->ij", self.waves, pull)
        by_phase = (2 * size * k / energy)[:, None] * (weights.conj() * values).imag
        by_centre = np.einsum("bn,bni->i", by_phase, outward)
        by_noise = cloud.noise * np.trace(slope, axis1=1, axis2=2).sum()
        gradient = np.concatenate([by_centre / self.k, by_factor[_LOWER] / self.k, [by_noise]])
        return float(cost) / values.size, gradient / values.size
