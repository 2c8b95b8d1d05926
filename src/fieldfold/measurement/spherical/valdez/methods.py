"""The paper's methods by name, from a scan to its coefficients over the whole band."""

from dataclasses import replace

import numpy as np
from scipy.fft import next_fast_len

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.measurement.spherical.valdez import models
from fieldfold.measurement.spherical.valdez.sensing import Sensing, monochromatic
from fieldfold.measurement.spherical.valdez.taper import planck_taper

METHODS = ("ibos", "jbos", "mmv", "lowrank")

_UNEVEN = 0.01
"""How far a frequency may be from an even spacing, in steps, since files round frequencies."""

_LOWEST_TAPER = 0.5
"""The taper is divided out only above this value, so that the error grows by 6 dB at most."""


def solve(measurements: Measurements, method: str, *, seed: int = 0) -> ComplexArray:
    """Recover spherical wave coefficients from a sparse scan, by one of the paper's methods.

    No noise level is needed. `fieldfold.recover` calls this when it is given one of these methods.

    Args:
        measurements: the scan.
        method: "ibos", "jbos", "mmv" or "lowrank". Only "jbos" gives anything but zero at a
            frequency with no measured value.
        seed: selects the values that "lowrank" holds out to choose its rank.

    Returns:
        The coefficients in volts, (F, 2, modes). Any taper over frequency has been divided out.

    Raises:
        InputError: for an unknown method, or for "jbos" with unevenly spaced frequencies.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> from fieldfold.measurement.spherical.scan import measurements_of
        >>> from fieldfold.recovery.valdez import methods
        >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
        >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
        >>> found = methods.solve(scan, "ibos")
        >>> bool(np.linalg.norm(found - waves.coefficients) < 0.01 * np.linalg.norm(found))
        True
    """
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    if method == "jbos":
        _require_even_spacing(measurements.frequency)
    sensing = monochromatic(measurements)
    peak = abs(sensing.data).max()
    if peak == 0:
        return np.zeros(sensing.shape, complex)
    sensing = replace(sensing, data=sensing.data / peak)
    if method == "lowrank":
        return peak * models.lowrank(sensing, seed=seed)
    solvers = {"ibos": models.ibos, "jbos": _whole_band_jbos, "mmv": models.mmv}
    return peak * solvers[method](sensing)


def _whole_band_jbos(sensing: Sensing) -> ComplexArray:
    """The tapered fit with the taper divided out, and an untapered one at the ends of the band."""
    count = sensing.shape[0]
    # A period that is a quarter longer than the band leaves space for its two ends to join.
    coefficients = models.jbos(sensing, guard=next_fast_len(count + count // 4) - count)
    window = planck_taper(count)
    inside = window >= _LOWEST_TAPER
    if inside.any():
        tapered = models.jbos(sensing.tapered(window))
        coefficients[inside] = tapered[inside] / window[inside, None, None]
    return coefficients


def _require_even_spacing(frequency: RealArray) -> None:
    steps = np.diff(frequency)
    even = np.linspace(frequency[0], frequency[-1], len(frequency))
    if len(steps) and abs(frequency - even).max() > _UNEVEN * steps.mean():
        raise InputError(
            "jbos takes a Fourier transform across frequency, so it needs evenly spaced "
            f"frequencies, but the steps run from {steps.min():g} to {steps.max():g} Hz; "
            "use another method"
        )
