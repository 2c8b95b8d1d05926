"""The paper's four signal models, each fitted to monochromatic or polychromatic measurements."""

import math

import numpy as np
import scipy.fft

from fieldfold.arrays import ComplexArray, IntArray
from fieldfold.errors import InputError
from fieldfold.numerics.factored import FactoredProblem, fit_by_holdout, fit_rank
from fieldfold.numerics.lasso import concentrated_lasso, lasso, sparsity_weight
from fieldfold.numerics.operators import Operator
from fieldfold.numerics.threads import serial_blas
from fieldfold.recovery.valdez.sensing import Sensing


@serial_blas()
def ibos(sensing: Sensing) -> ComplexArray:
    """Coefficients (F, 2, modes) that are sparse at each frequency."""
    weight = sparsity_weight(len(sensing.data) / math.prod(sensing.shape))
    return lasso(sensing.operator, sensing.data, weight, row_of_value=sensing.frequency_index)


@serial_blas()
def mmv(sensing: Sensing) -> ComplexArray:
    """Coefficients (F, 2, modes) with the same few modes at every frequency."""
    count = sensing.shape[0]
    weight = sparsity_weight(len(sensing.data) / math.prod(sensing.shape), count)
    if sensing.frequency_index is None:  # every value then bears on every frequency
        weight *= math.sqrt(count)
    return lasso(sensing.operator, sensing.data, weight, shared_support=True)


@serial_blas()
def jbos(sensing: Sensing, *, guard: int = 0, tolerance: float = 0.1) -> ComplexArray:
    """Coefficients (F, 2, modes) whose Fourier transform across frequency is sparse.

    The transform takes the band for one period, so the measurements should be tapered. Or the
    period can be made longer by `guard` frequencies, at which nothing is measured. `tolerance` is
    that of `lasso`.
    """
    count = sensing.shape[0]
    period = count + guard
    gain = 1.0 if sensing.frequency_index is not None else count**-0.5

    def to_band(delays: ComplexArray) -> ComplexArray:
        return scipy.fft.ifft(delays, axis=0, norm="forward")[:count]

    def on_delays(delays: IntArray | None) -> Operator:
        if delays is None:
            fourier = Operator(to_band, lambda band: scipy.fft.fft(band, period, axis=0))
            return sensing.operator @ fourier
        phases = np.exp(2j * np.pi / period * np.outer(np.arange(count), delays))
        return sensing.sampling_of(phases) @ sensing.transform

    weight = sparsity_weight(len(sensing.data) / math.prod(sensing.shape)) / gain
    return to_band(concentrated_lasso(on_delays, sensing.data, weight, tolerance=tolerance))


@serial_blas()
def lowrank(sensing: Sensing, *, rank: int | None = None, seed: int = 0) -> ComplexArray:
    """Coefficients (F, 2, modes) of low rank across frequency: `rank`, or one found by hold-out."""
    problem = FactoredProblem(sensing.transform, sensing.sampling, sensing.data)
    if rank is None:
        return fit_by_holdout(problem, seed=seed).product()
    highest = min(sensing.shape[0], 2 * sensing.shape[2])
    if not 1 <= rank <= highest:
        raise InputError(f"the rank must be from 1 to {highest}, not {rank}")
    return fit_rank(problem, rank).product()
