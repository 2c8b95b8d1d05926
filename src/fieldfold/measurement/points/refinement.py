"""The last stage of learning for a closed scan: each source gets its own place and axis.

The lattice finds the antenna and its size. The learning of `measurement.sources` then splits the
strongest cells and drops the moments that are not needed, so that fewer unknowns take up noise.
A scan with an opening keeps its lattice, since a prior this sharp is too sure of the unseen field.
"""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import IntArray
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.measurement.points.learning import Learner
from fieldfold.measurement.points.source_regions import Lattice
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud, IdealProbes
from fieldfold.measurement.sources.source_learning import ProbeValues, SourcePrior, learn_finely
from fieldfold.progress import report

_LEAST_HELD = 20
"""Fewer held-out positions cannot tell which of two priors is better."""
_KEPT_SHARE = 0.93
"""Of what the values determine. Half of the moments share the rest, and only cost time."""
_FIRST_NOISE = 1e-5
"""The learning starts no lower than -50 dB, since it works in single precision."""


def refined(learner: Learner) -> Learner:
    """The learner with refined sources if those predict the held-out values better, or itself."""
    receiver, lattice = learner.prior.receiver, learner.prior.lattice
    all_rows = learner.rows[max(learner.rows)]
    rows = all_rows[learner.is_usable[list(learner.rows)][:, all_rows].all(axis=0)]
    # That learning takes ideal probes, and the same ones at each frequency.
    if receiver.has_pattern or 2 * len(rows) < len(all_rows):
        return learner
    if not len(lattice.steps) or len(lattice.shares) < 6:  # on a surface, or of one polarisation
        return learner
    if len(np.unique(receiver.scan.position[learner.held], axis=0)) < _LEAST_HELD:
        return learner
    report("refining the sources")
    sources = _as_lattice(_learn_cloud(learner, rows), lattice)
    trial = replace(learner, prior=replace(learner.prior, lattice=sources))
    trial.rows = learner.rows
    trial.prune(_KEPT_SHARE)
    return trial if trial.prediction_errors[1] < learner.prediction_errors[1] else learner


def _learn_cloud(learner: Learner, rows: IntArray) -> DipoleCloud:
    """Dipoles about the lattice's centre, from the values in `rows`."""
    scan, lattice, indices = learner.prior.receiver.scan, learner.prior.lattice, list(learner.rows)
    offsets = scan.position[rows] - (centre := lattice.centre)
    distance, k = np.linalg.norm(offsets, axis=1), WAVENUMBER_PER_HERTZ * scan.frequency[indices]
    values = scan.signal[indices][:, rows] * distance * np.exp(1j * np.outer(k, distance))
    values /= np.sqrt((abs(values) ** 2).mean(axis=1, keepdims=True))
    probes = IdealProbes(offsets / distance[:, None], scan.polarisation[rows], 1 / distance)
    variances = np.vstack(np.hsplit(lattice.deviations**2, 2))
    cloud = DipoleCloud.at(lattice.points - centre, lattice.pitch)
    start = SourcePrior(
        cloud.with_covariance(variances[..., None] * np.eye(3)),
        np.array([max(learner.ratios[index], _FIRST_NOISE) for index in indices]),
    )
    random = np.random.default_rng(learner.seed)
    return learn_finely(start, ProbeValues(probes, k, values), random).cloud


def _as_lattice(cloud: DipoleCloud, start: Lattice) -> Lattice:
    """One point with one component for each of the cloud's moments."""
    dipole, _ = np.nonzero(cloud.is_used)
    moments, is_magnetic = cloud.factors[cloud.is_used], cloud.is_magnetic[dipole, None]
    sizes = np.linalg.norm(moments, axis=1)
    axes = np.hstack([moments * ~is_magnetic, moments * is_magnetic]) / sizes[:, None]
    points = cloud.points[dipole] + start.centre
    return Lattice(points, sizes**2, axes[..., None], np.ones(1), start.pitch, np.empty((0, 3)))
