"""The few functions of frequency in which a scan's coefficients are sought.

Each basis is (F, R), with orthogonal columns whose entries have a mean square of 1.
"""

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.numerics.singular_values import signal_rank

_MAX_COMPONENTS = 32
"""Limits the time of a fit with shared positions, where each component is a problem of its own."""
_STRONGEST = 256
"""The delay is found from this many of the strongest sweeps, which limits the time."""
_GUARD_FUNCTIONS = 7
"""So many functions beyond the time-bandwidth product bring the band's edges to about -70 dB."""


def cable_delay(scan: Measurements) -> float:
    """The delay in seconds at which the strongest positions' sweeps add up best."""
    values = scan.values.reshape(len(scan.frequency), -1)
    values = values[:, np.argsort(-(abs(values) ** 2).sum(axis=0))[:_STRONGEST]]
    offsets = scan.frequency - scan.frequency[0]
    turns = min(len(offsets) - 1, offsets[-1] / np.median(np.diff(offsets)))
    delays = np.arange(-2 * turns, 2 * turns) / (4 * offsets[-1])
    delays = delays[np.argsort(abs(delays), kind="stable")]
    power = [
        (abs(np.exp(2j * np.pi * np.outer(part, offsets)) @ values) ** 2).sum(axis=1)
        for part in np.array_split(delays, 1 + len(delays) // 500)
    ]
    return float(delays[np.argmax(np.concatenate(power))])


def slepian_basis(frequency: RealArray, rank: int, delay: float) -> ComplexArray:
    """Slepian's prolate sequences for the delays near `delay`. Their range grows with `rank`."""
    x, count = (frequency - frequency[0]) / np.ptp(frequency), len(frequency)
    kernel = np.sinc(max(rank - _GUARD_FUNCTIONS, 1) * (x[:, None] - x))
    vectors = scipy.linalg.eigh(kernel, subset_by_index=[count - rank, count - 1])[1][:, ::-1]
    return vectors * (np.exp(-2j * np.pi * delay * frequency) * np.sqrt(count))[:, None]


def principal_basis(scan: Measurements) -> tuple[ComplexArray, float]:
    """For positions shared by all frequencies: the data's own components, and its noise power."""
    values = scan.values[:, scan.measured[0]]
    left, singular, _ = scipy.linalg.svd(values, full_matrices=False, lapack_driver="gesvd")
    rank = min(signal_rank(singular), _MAX_COMPONENTS)
    freedom = (len(values) - rank) * (values.shape[1] - rank)
    noise = float((singular[rank:] ** 2).sum() / freedom) if freedom > 0 else 0.0
    return left[:, :rank] * np.sqrt(len(values)), noise
