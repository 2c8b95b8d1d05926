"""The error that currents across the probe cause in a scan whose probe was never turned.

Such a scan is fitted with currents along the probe. Other currents reach the probe too, and the fit
matches their signal, but not quite their far field. No held-out value shows that. So random crossed
currents are put where the sources were found, as strong as would explain the whole signal, and go
through the same fit.
"""

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.directions import spiral, unit_vectors
from fieldfold.inference.linear_fit import complex_normal
from fieldfold.measurement.points.learning import Learner
from fieldfold.measurement.sources.cloud_radiation import far_patterns

_DRAWS = 16
"""So many random currents give the mean square error to about a quarter, which is 1 dB."""
_DIRECTIONS = 1500
"""About 5 degrees apart. The errors are random draws, so these need not resolve the antenna."""


def crossed_error(learner: Learner, polarisation: RealArray, coverage: Coverage) -> float:
    """The relative error of the far field along `polarisation`, within `coverage`.

    It is the largest at the frequencies from which the sources were learnt.
    """
    prior, lattice = learner.prior, learner.prior.lattice
    random = np.random.default_rng(learner.seed)
    theta, phi = spiral(_DIRECTIONS, 0, np.pi)
    if not (is_valid := ~coverage.misses(theta, phi)).any():
        return 1.0
    outward, *tangents = unit_vectors(theta[is_valid], phi[is_valid])
    along = np.stack(tangents, axis=1) @ polarisation
    along /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-12)
    patterns = np.einsum("dc,dcs->ds", along, far_patterns(*tangents))
    across = np.vstack([np.linalg.svd(polarisation[None])[2][1:].T, np.zeros((3, 2))])
    errors = []
    for index, rows in learner.rows.items():
        fit = prior.fit(index, rows, learner.ratios[index])
        crossed = across @ complex_normal(random, len(lattice.points), 2, _DRAWS)
        crossed *= np.sqrt(lattice.variances)[:, None, None]
        signals = np.tensordot(prior.receiver.matrix(index, rows, lattice.points), crossed, 2)
        scale = np.linalg.norm(prior.receiver.scan.signal[index, rows]) / np.linalg.norm(signals)
        linear = fit.linear.settled()
        found = linear.mean_for(signals / (fit.level * fit.noise_shape[:, None]))
        amplitudes = np.column_stack([linear.mean, found]).reshape(*fit.deviations.shape, -1)
        moments = lattice.components @ (amplitudes * fit.deviations[..., None])
        moments[..., 1:] = scale * (moments[..., 1:] - crossed)
        k = WAVENUMBER_PER_HERTZ * prior.receiver.scan.frequency[index]
        phases = np.exp(1j * k * (outward @ lattice.points.T))
        fields = np.einsum("ds,dsb->db", patterns, np.tensordot(phases, moments, 1))
        errors.append(np.linalg.norm(fields[:, 1:]) / np.linalg.norm(fields[:, 0]))
    return float(max(errors))
