"""Sparse Bayesian learning of where an antenna's sources are, from a scan at any points.

All frequencies share the variances. Between rounds of MacKay's update, points that the scan does
not see are dropped, and the lattice grows round those that it sees well. So the antenna's size need
not be known. The schedule and thresholds were chosen by trial, on other seeds than those reported.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.inference.linear_fit import LinearFit
from fieldfold.inference.posterior import column_powers
from fieldfold.inference.sparse_bayesian import update_variances
from fieldfold.measurement.points.contradicted_values import MAX_OUTLIERS, find_outlier
from fieldfold.measurement.points.coupling import Receiver
from fieldfold.measurement.points.source_regions import MAX_POINTS, Lattice
from fieldfold.numerics.threads import blocks
from fieldfold.progress import report

_FREQUENCIES, _WIDEBAND_FREQUENCIES = 3, 6
"""The prior is learnt at so many frequencies; at more over an octave, where the sources move."""
_MAX_VALUES = 1500
"""A larger scan is thinned for learning, whose time grows with the square of the values."""
_UPDATES, _MIN_ROUNDS, _MAX_ROUNDS = 2, 2, 10
_WORTHWHILE_GAIN = 0.1
"""Learning ends when a round adds less to the log evidence of each value: 0.4 dB of noise."""
_FIRST_RATIO, _FASTEST_FALL = 1e-2, 10
"""The noise starts at -20 dB and falls by at most 10 dB an update, so the variances keep up."""
_SEEN, _WELL_SEEN = 0.003, 0.15
"""How many of a point's amplitudes the values must determine for it to stay, and to grow."""
_LEAST_SHARE = 1e-2
"""Of the strongest component, so that none is ruled out altogether."""
_PROPORTIONAL_NOISES = 1.0, 10.0, 100.0
"""The noise that grows with the signal, at the mean level and over the constant noise."""
_NEIGHBOURS, _CLEAR_GAIN = 6, 5.0
_NEIGHBOUR_SHARE = 0.15
"""A wrong position mostly turns a value's own phase. It also mixes in the field beside it."""
_SINGLE_PRECISION = 1e-4
"""With noise above -40 dB single precision is enough for learning, and twice as fast."""
_PAIRS_AT_ONCE = 2**20
_IMAGE_RANGE = 3e-3
"""Learning starts from the part of the image within 25 dB of its peak, and may grow from there."""


@dataclass(frozen=True, eq=False)
class LatticeFit:
    """A fit at one frequency, whose values were divided by `noise_shape` (K,) and by `level`.

    Attributes:
        rows: (K,) the placements whose values were fitted.
        deviations: (P, C) what turns the fit's amplitudes into those of the lattice, in V m.
    """

    linear: LinearFit
    rows: IntArray
    deviations: RealArray
    noise_shape: RealArray
    level: float

    @property
    def misfit(self) -> float:
        """The relative error at the values."""
        norms = [
            np.linalg.norm(x * self.noise_shape) for x in (self.linear.residual, self.linear.values)
        ]
        return float(norms[0] / norms[1])

    @property
    def evidence(self) -> float:
        """The log marginal likelihood, comparable between fits to the same values."""
        return self.linear.evidence - 2 * float(np.log(self.level * self.noise_shape).sum())


@dataclass(frozen=True, eq=False)
class LatticePrior:
    """A lattice, and a noise whose variance is 1 + `proportional` times the local signal power.

    Errors of position and drift give such noise. The power is over its mean in the scan.
    """

    receiver: Receiver
    lattice: Lattice
    proportional: float = 0.0

    def matrix(self, index: int, rows: IntArray) -> ComplexArray:
        """(rows, P, C) the signal of each amplitude."""
        points, components = self.lattice.points, self.lattice.components
        signals = partial(self.receiver.matrix, index, rows)
        if self.lattice.is_refined:
            parts = [
                np.einsum("rps,psc->rpc", signals(points[part]), components[part])
                for part in blocks(len(points), 1 + _PAIRS_AT_ONCE // len(rows))
            ]
            return np.concatenate(parts, axis=1)
        matrix = signals(points)
        if components.shape[1] == 6:
            return matrix
        return (matrix.reshape(-1, 6) @ components).reshape(*matrix.shape[:2], -1)

    def fit(
        self, index: int, rows: IntArray, ratio: float, matrix: ComplexArray | None = None
    ) -> LatticeFit:
        """The posterior, given the values in `rows` at the frequency with this `index`.

        The learning passes the `matrix`, which it keeps. Its fits may be in single precision.
        """
        values, shape = self.receiver.scan.signal[index, rows], np.ones(len(rows))
        if self.proportional:
            position = self.receiver.scan.position[rows]
            near = KDTree(position).query(position, min(_NEIGHBOURS, len(rows)))[1]
            power = abs(values / abs(values).max()) ** 2
            power += _NEIGHBOUR_SHARE * (power[near].mean(axis=1) - power)
            shape = np.sqrt(1 + self.proportional * power / power.mean())
        dtype = np.complex64 if matrix is not None and ratio > _SINGLE_PRECISION else np.complex128
        features = self.matrix(index, rows) if matrix is None else matrix.astype(dtype)
        deviations = self.lattice.deviations / abs(features[0]).max()
        features *= deviations.astype(features.real.dtype)
        features = features.reshape(len(rows), -1)
        size = np.sqrt((column_powers(features.T) / shape**2).mean())
        features *= (1 / (size * shape[:, None])).astype(features.real.dtype)
        level = float(abs(values).max())
        linear = LinearFit(features, (values / (level * shape)).astype(dtype), ratio)
        return LatticeFit(linear, rows, deviations * (level / size), shape, level)

    def fit_without_outliers(
        self, index: int, rows: IntArray, ratio: float, matrix: ComplexArray | None = None
    ) -> LatticeFit:
        """`fit` without the values that the others contradict.

        Without the learning's `matrix` it also settles the noise.
        """
        fewest = len(rows) - MAX_OUTLIERS
        while True:
            fit = self.fit(index, rows, ratio, matrix)
            if matrix is None:
                fit = replace(fit, linear=fit.linear.settled())
            if len(rows) == fewest or (outlier := find_outlier(fit.linear)) is None:
                return fit
            rows, ratio = np.delete(rows, outlier), fit.linear.ratio
            matrix = None if matrix is None else np.delete(matrix, outlier, axis=0)


@dataclass
class Learner:
    """A prior while it is learnt from the values that are not `held` (K,) out."""

    prior: LatticePrior
    held: BoolArray
    is_allowed: Callable[[RealArray], BoolArray] | None
    seed: int
    ratios: dict[int, float] = field(default_factory=dict)
    evidence: float = -np.inf
    _seen: RealArray = field(default_factory=lambda: np.zeros(0))
    _trusted: dict[int, IntArray] = field(default_factory=dict)

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def is_usable(self) -> BoolArray:
        """(F, K) the values that are measured and not held out, nor found to be outliers."""
        return self.prior.receiver.scan.measured & ~self.held

    @cached_property
    def rows(self) -> dict[int, IntArray]:
        """The values to learn from, by the index of their frequency."""
        scan = self.prior.receiver.scan
        is_wide = scan.frequency[-1] > 2 * scan.frequency[0]
        picks = spread_indices(
            len(scan.frequency), _WIDEBAND_FREQUENCIES if is_wide else _FREQUENCIES
        )
        usable = {int(index): np.flatnonzero(self.is_usable[index]) for index in picks}
        return {
            index: self._random.permutation(rows)[:_MAX_VALUES] for index, rows in usable.items()
        }

    def start_from_image(self) -> None:
        """Keep only the points where the scan, focused back on the lattice, is bright."""
        lattice, scan = self.prior.lattice, self.prior.receiver.scan
        index = max(self.rows)
        rows = np.flatnonzero(self.is_usable[index])
        values = scan.signal[index, rows] / abs(scan.signal[index, rows]).max()
        # The probe's pattern would hardly change the image.
        ideal = LatticePrior(Receiver(scan, None), lattice)
        focused = sum(
            np.tensordot(values[part].conj(), ideal.matrix(index, rows[part]), 1)
            for part in blocks(len(rows), 1 + _PAIRS_AT_ONCE // len(lattice.points))
        )
        image = lattice.pooling()((abs(np.asarray(focused)) ** 2).sum(axis=1))
        self._use(replace(lattice, variances=image).only(image > _IMAGE_RANGE * image.max()))

    def _use(self, lattice: Lattice) -> None:
        strongest = np.sort(np.argsort(-lattice.variances)[:MAX_POINTS])
        self.prior = replace(self.prior, lattice=lattice.only(strongest))

    def run_round(self) -> None:
        """Fit the lattice to what the last round showed, and update its variances."""
        lattice = self.prior.lattice
        if len(self._seen) and len(lattice.steps):
            kept = self._seen >= min(_SEEN, self._seen.max())
            parents = self._seen[kept] > _WELL_SEEN
            self._use(lattice.only(kept).grown(parents, self.is_allowed))
        matrices = {index: self.prior.matrix(index, rows) for index, rows in self.rows.items()}
        pool = self.prior.lattice.pooling()
        for _ in range(_UPDATES):
            self._update(matrices, pool)

    def _update(
        self, matrices: dict[int, ComplexArray], pool: Callable[[RealArray], RealArray]
    ) -> None:
        lattice = self.prior.lattice
        power, determined = np.zeros((2, len(lattice.points), len(lattice.shares)))
        evidence = 0.0
        for index, rows in self.rows.items():
            ratio = self.ratios.get(index, _FIRST_RATIO)
            fit = self.prior.fit_without_outliers(index, rows, ratio, matrices[index])
            self._trusted[index] = fit.rows
            linear, evidence = fit.linear, evidence + fit.evidence
            power += (abs(linear.mean) ** 2 / linear.scale).reshape(power.shape)
            determined += linear.determined(self._random).reshape(power.shape)
            self.ratios[index] = max(linear.next_ratio(), linear.ratio / _FASTEST_FALL)
        self.evidence = evidence / sum(map(len, self._trusted.values()))
        shares = lattice.shares * update_variances(
            power.sum(axis=0), determined.sum(axis=0), np.abs
        )
        variances = update_variances(
            lattice.variances * power.sum(axis=1), determined.sum(axis=1), pool
        )
        self._seen = determined.sum(axis=1) / len(self.rows)
        lattice = replace(
            lattice,
            variances=np.maximum(variances / variances.max(), 1e-12),
            shares=np.maximum(shares / shares.max(), _LEAST_SHARE),
        )
        self.prior = replace(self.prior, lattice=lattice)

    def prune(self, share: float) -> None:
        """Keep the fewest points that hold this share of what the values determine."""
        lattice, seen = self.prior.lattice, np.zeros(len(self.prior.lattice.points))
        for index, rows in self.rows.items():
            fit = self.prior.fit(index, rows, self.ratios[index], self.prior.matrix(index, rows))
            seen += fit.linear.determined(self._random).reshape(len(seen), -1).sum(axis=1)
        self.prior = replace(self.prior, lattice=lattice.strongest(share, seen))

    @cached_property
    def prediction_errors(self) -> tuple[float, float]:
        """The relative error of predicting each value from the others, at the highest frequency.

        The first is for all the values, and the second for those that the learning did not see.
        It is only for a finished learning.
        """
        scan, index = self.prior.receiver.scan, max(self.rows)
        rows = np.append(self.rows[index], np.flatnonzero(scan.measured[index] & self.held))
        fit = self.prior.fit(index, rows, self.ratios[index])
        errors = fit.linear.settled().held_out(np.arange(len(rows))).error * fit.noise_shape
        errors *= fit.level / np.linalg.norm(scan.signal[index, rows])
        return float(np.linalg.norm(errors)), float(np.linalg.norm(errors[self.held[rows]]))

    def finish(self) -> None:
        """Go on until the evidence stops rising, and then choose the kind of noise."""
        for count in range(1, _MAX_ROUNDS):
            report(f"learning where the sources are, round {count + 1}")
            before = self.evidence
            self.run_round()
            if count >= _MIN_ROUNDS and self.evidence < before + _WORTHWHILE_GAIN:
                break
        self._use(self.prior.lattice.only(self._seen >= min(_SEEN, self._seen.max())))
        for index, rows in self._trusted.items():
            self.is_usable[index, np.setdiff1d(self.rows[index], rows)] = False
            self.rows[index] = rows
        self._choose_noise()

    def _choose_noise(self) -> None:
        """Take the likeliest share of noise that grows with the signal."""
        index = max(self.rows)
        rows, matrix = self.rows[index], self.prior.matrix(index, self.rows[index])

        def evidence(prior: LatticePrior) -> float:
            fit = prior.fit(index, rows, self.ratios[index], matrix)
            return replace(fit, linear=fit.linear.settled()).evidence

        best = evidence(self.prior) + _CLEAR_GAIN
        for proportional in _PROPORTIONAL_NOISES:
            trial = replace(self.prior, proportional=proportional)
            if (found := evidence(trial)) < best:
                break
            self.prior, best = trial, found
