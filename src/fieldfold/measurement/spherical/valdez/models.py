"""The paper's four signal models, each fitted to monochromatic or polychromatic measurements."""

import math
from functools import partial

import numpy as np
import scipy.fft

from fieldfold.arrays import ComplexArray, IntArray
from fieldfold.errors import InputError
from fieldfold.measurement.spherical.valdez.sensing import Sensing
from fieldfold.numerics.operators import Operator
from fieldfold.numerics.sparse.factored import FactoredProblem, fit_by_holdout, fit_rank
from fieldfold.numerics.sparse.lasso import concentrated_lasso, lasso, sparsity_weight
from fieldfold.numerics.threads import serial_blas


@serial_blas()
def ibos(sensing: Sensing) -> ComplexArray:
    """Fit coefficients that are sparse at each frequency, independently of the others.

    Args:
        sensing: the measured values and their operator.

    Returns:
        The coefficients, (F, 2, modes).

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> from fieldfold.measurement.spherical.scan import measurements_of
        >>> from fieldfold.recovery.valdez import models, sensing
        >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
        >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
        >>> found = models.ibos(sensing.monochromatic(scan))
        >>> bool(np.linalg.norm(found - waves.coefficients) < 0.01 * np.linalg.norm(found))
        True
    """
    if sensing.frequency_index is None:
        weight = sparsity_weight(len(sensing.data) / math.prod(sensing.shape))
        return lasso(sensing.operator, sensing.data, weight)
    counts = np.bincount(sensing.frequency_index, minlength=sensing.shape[0])
    distinct, which = np.unique(counts / (2 * sensing.shape[2]), return_inverse=True)
    weights = np.array([sparsity_weight(ratio) for ratio in distinct])[which]
    return lasso(sensing.operator, sensing.data, weights, row_of_value=sensing.frequency_index)


@serial_blas()
def mmv(sensing: Sensing) -> ComplexArray:
    """Fit coefficients that have the same few modes at every frequency.

    This is the multiple measurement vector (MMV) model.

    Args:
        sensing: the measured values and their operator.

    Returns:
        The coefficients, (F, 2, modes).

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> from fieldfold.measurement.spherical.scan import measurements_of
        >>> from fieldfold.recovery.valdez import models, sensing
        >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
        >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
        >>> found = models.mmv(sensing.monochromatic(scan))
        >>> bool(np.linalg.norm(found - waves.coefficients) < 0.01 * np.linalg.norm(found))
        True
    """
    count = sensing.shape[0]
    weight = sparsity_weight(len(sensing.data) / math.prod(sensing.shape), count)
    if sensing.frequency_index is None:  # every value then bears on every frequency
        weight *= math.sqrt(count)
    return lasso(sensing.operator, sensing.data, weight, shared_support=True)


@serial_blas()
def jbos(sensing: Sensing, *, guard: int = 0, tolerance: float = 0.1) -> ComplexArray:
    """Fit coefficients whose Fourier transform over frequency is sparse.

    The transform takes the band as one period, so either taper the measurements or give a `guard`.

    Args:
        sensing: the measured values and their operator.
        guard: lengthens the period by this many frequencies, at which nothing is measured.
        tolerance: the solver stops when the optimality conditions hold to this fraction of the
            threshold.

    Returns:
        The coefficients, (F, 2, modes).

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> from fieldfold.measurement.spherical.scan import measurements_of
        >>> from fieldfold.recovery.valdez import models, sensing
        >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
        >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
        >>> found = models.jbos(sensing.monochromatic(scan))
        >>> bool(np.linalg.norm(found - waves.coefficients) < 0.01 * np.linalg.norm(found))
        True
    """
    count = sensing.shape[0]
    weight = sparsity_weight(len(sensing.data) / math.prod(sensing.shape))
    if sensing.frequency_index is None:  # a value is then a sum of that many random terms
        weight *= math.sqrt(count)
    on_delays = partial(from_delays, sensing, count + guard)
    delays = concentrated_lasso(on_delays, sensing.data, weight, tolerance=tolerance)
    return _fourier(count, count + guard).forward(delays)


@serial_blas()
def lowrank(sensing: Sensing, *, rank: int | None = None, seed: int = 0) -> ComplexArray:
    """Fit coefficients whose matrix of frequencies by modes has a low rank.

    Args:
        sensing: the measured values and their operator.
        rank: by default it is chosen on values that are held out.
        seed: selects those values.

    Returns:
        The coefficients, (F, 2, modes).

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> from fieldfold.measurement.spherical.scan import measurements_of
        >>> from fieldfold.recovery.valdez import models, sensing
        >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
        >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
        >>> found = models.lowrank(sensing.monochromatic(scan), rank=1)
        >>> bool(np.linalg.norm(found - waves.coefficients) < 0.01 * np.linalg.norm(found))
        True
    """
    problem = FactoredProblem(sensing.transform, sensing.sampling, sensing.data)
    if rank is None:
        if seed < 0:
            raise InputError(f"the seed must not be negative, and {seed} is")
        return fit_by_holdout(problem, seed=seed).product()
    highest = min(sensing.shape[0], 2 * sensing.shape[2])
    if not 1 <= rank <= highest:
        raise InputError(f"the rank must be from 1 to {highest}, not {rank}")
    return fit_rank(problem, rank).product()


def from_delays(sensing: Sensing, period: int, delays: IntArray | None) -> Operator:
    """Make the operator from terms of a Fourier series over frequency to the measured values.

    Args:
        sensing: the measured values and their operator.
        period: the period of the series, as a number of frequencies.
        delays: (B,) the indices of the terms, or None for all of them.

    Returns:
        An operator whose `forward` takes the terms (B, 2, modes) to the values (M,).

    Examples:
        This dipole's field is the same at every frequency, so the term 0 describes it.

        >>> import numpy as np
        >>> import fieldfold as ff
        >>> from fieldfold.measurement.spherical.scan import measurements_of
        >>> from fieldfold.recovery.valdez import models, sensing
        >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
        >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
        >>> measured = sensing.monochromatic(scan)
        >>> operator = models.from_delays(measured, period=5, delays=np.array([0]))
        >>> np.allclose(operator.forward(waves.coefficients[:1]), measured.data)
        True
    """
    count = sensing.shape[0]
    if delays is None:
        return sensing.operator @ _fourier(count, period)
    phases = np.exp(2j * np.pi / period * np.outer(np.arange(count), delays))
    return sensing.sampling_of(phases) @ sensing.transform


def _fourier(count: int, period: int) -> Operator:
    return Operator(
        lambda delays: scipy.fft.ifft(delays, axis=0, norm="forward")[:count],
        lambda band: scipy.fft.fft(band, period, axis=0),
    )
