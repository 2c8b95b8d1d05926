"""Algorithm 1 of Yuan et al.: halve the two segments of the largest estimated error.

The paper is "Compressing Electromagnetic Field by Rational Interpolation of the Spherical Wave
Expansion Coefficients".

The paper does not give its estimator. Ours is the change from the interpolant before the last two
solves, together with what the interpolant misses at the solves that are not its nodes.
"""

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.compression.coding_problem import CodingProblem
from fieldfold.compression.verification import verified
from fieldfold.compression.yuan import loewner_model, loewner_rational, thresholded
from fieldfold.numerics.row_space import row_coordinates, row_norms
from fieldfold.sweeps.assessment import Assessment
from fieldfold.sweeps.lattice import Lattice

_PROBES = np.linspace(0, 1, 9)
"""Where each segment is compared: its ends and seven points between."""


def assess(draft: CodingProblem, lattice: Lattice, history: list[float], jobs: int) -> Assessment:
    """Steps 4 to 7. The algorithm asks for two solves at a time, whatever `jobs` is."""
    frequency = draft.inputs.frequency
    x, values = lattice.position(frequency), row_coordinates(thresholded(draft)[1])
    everything = np.arange(len(x))
    inner = [hertz for hertz in history if lattice.low < hertz < lattice.high]
    before = np.delete(everything, np.searchsorted(frequency, inner[-2:]))
    probes = (x[:-1, None] + np.diff(x)[:, None] * _PROBES).ravel()
    now, earlier = (_interpolated(x, values, used, probes) for used in (everything, before))
    change = (row_norms(now - earlier) / (row_norms(now) + 1e-300)).reshape(len(x) - 1, -1)
    misfit = row_norms(_interpolated(x, values, everything, x) - values) / row_norms(values)
    errors = np.maximum(change.max(axis=1), np.maximum(misfit[1:], misfit[:-1]))

    middles = lattice.snapped((frequency[1:] + frequency[:-1]) / 2)[np.argsort(-errors)]
    wanted = middles[~np.isin(middles, frequency)][: 1 + len(x) % 2].tolist()
    is_done = errors.max() <= draft.tolerance.max() and len(x) > 3
    return Assessment(
        float(errors.max()),
        [] if is_done else wanted,
        lambda: verified(loewner_model(draft, use_all=True), draft),
    )


def _interpolated(
    x: RealArray, values: ComplexArray, used: IntArray, at: RealArray
) -> ComplexArray:
    nodes = np.union1d(used[::2], used[-1])
    return (
        loewner_rational(x, values, nodes, np.setdiff1d(used, nodes)).basis(x, at) @ values[nodes]
    )
