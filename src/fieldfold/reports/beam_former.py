"""What a report needs to pick a port or steer a beam in the browser: every port's complex pattern.

A component of a pattern, continued through the poles, is a double Fourier series:

    E(theta, phi) = sum over m from -L to L and k from 0 to L of c[m, k] t(k theta) exp(j m phi),

where t is the cosine for odd m and the sine for even m. The page adds up the ports' coefficients
with their weights, and sums the series on its grid.
"""

import base64
import math
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.meaning import Medium
from fieldfold.fields.positions import equiangular_grid
from fieldfold.fields.powers import Powers
from fieldfold.fields.units import format_frequency
from fieldfold.metrics.array_figures import layout_plane
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.driven_array import DrivenArray
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion

MAX_FREQUENCIES, _USUAL_NUMBERS, _MAX_NUMBERS = 9, 3_000_000, 40_000_000
"""The page holds as many frequencies as the second number allows, at about a byte for each number.
An array that needs more than the third at one frequency would take a browser too long to unpack."""
_ROUNDING = 1e-3
"""The relative error that rounding leaves in a port's pattern, 20 dB below the usual tolerance."""
_FINEST_STEP, _COARSEST_STEP = 1.5, 5
"""In degrees, of the grid that is drawn. A finer one makes steering by the sliders jerky."""


def _degree(model: ArrayModel) -> int:
    """L, which is higher than the model's if its waves are centred away from the origin."""
    shift = WAVENUMBER_PER_HERTZ * model.band[1] * math.hypot(*model.code.origin)
    return model.degree + math.ceil(shift + 3 * shift ** (1 / 3))


def frequency_count(model: ArrayModel) -> int:
    """At how many frequencies a page can hold the patterns; 0 if the array is too large."""
    ports, degree = len(model), _degree(model)
    numbers = 4 * ports * (2 * degree + 1) * (degree + 1) + 2 * ports**2
    return (
        0 if numbers > _MAX_NUMBERS else int(np.clip(_USUAL_NUMBERS // numbers, 1, MAX_FREQUENCIES))
    )


def beam_former(model: ArrayModel, frequency: RealArray, driven: DrivenArray) -> dict[str, Any]:
    """The data of `array.js`. It starts with the port or the beam of `driven`."""
    degree, stream, steps, incident = _degree(model), zlib.compressobj(6), [], []
    packed = []
    for name, port in zip(model.port, model.ports_at(frequency), strict=True):
        report(f"drawing port {name}")
        waves = port.expansion(frequency)
        series = _fourier_series(waves, degree).reshape(len(frequency), -1).view(float)
        step = _ROUNDING * np.sqrt(12 * np.mean(series**2, axis=1))
        step = np.maximum(step, abs(series).max(axis=1) / 32767)
        packed.append(stream.compress(_bytes(np.rint(series / step[:, None]))))
        steps.append(step.tolist())
        incident.append((waves.powers or Powers(frequency)).watts("incident"))
    if model.network is not None:
        s = model.s(frequency)
        steps.append([step_of_s := max(float(abs(s).max()), 1e-9) / 8191])
        packed.append(stream.compress(_bytes(np.rint(np.ravel(s).view(float) / step_of_s))))
    axes, points, rank = layout_plane(model)
    watts = np.transpose(incident)
    has_gain = model.quantity.is_calibrated and bool((watts > 0).all())
    taper = np.ones(len(model)) if driven.port is not None else driven.excitation.weights
    return {
        "names": list(model.port),
        "positions": model.port_position.tolist(),
        "layout": {"axes": axes, "points": points.tolist(), "rank": rank.tolist()},
        "places": [format_frequency(hertz, digits=6) for hertz in frequency],
        "wavenumbers": (WAVENUMBER_PER_HERTZ * frequency).tolist(),
        "degree": degree,
        "steps": steps,
        "series": base64.b64encode(b"".join([*packed, stream.flush()])).decode("ascii"),
        "hasS": model.network is not None,
        "incident": watts.tolist() if has_gain else None,
        "gainFactor": 2 * math.pi / IMPEDANCE,
        "taper": np.column_stack([taper.real, taper.imag]).tolist(),
        "port": driven.port,
        "steer": np.degrees(driven.direction or (0.0, 0.0)).tolist(),
    } | _grid(model, degree)


def _fourier_series(waves: Expansion, degree: int) -> ComplexArray:
    """The coefficients c (F, component, m, k) of the far field."""
    # The waves continue smoothly where there are no data, and the page leaves those parts out.
    everywhere = replace(waves, coverage=Coverage(), medium=Medium.FREE_SPACE)
    theta, phi = equiangular_grid(math.pi / (degree + 1))
    field = everywhere.evaluate(None, theta, phi, grid=True)
    orders, terms = np.arange(-degree, degree + 1), np.arange(degree + 1)
    rings = np.fft.fft(np.stack([field.e_theta, field.e_phi], axis=1), norm="forward")[..., orders]
    series = np.empty((len(waves.frequency), 2, len(orders), len(terms)), complex)
    for parity, function in enumerate((np.sin, np.cos)):
        analysis = np.linalg.pinv(function(np.outer(theta, terms)))
        series[:, :, orders % 2 == parity] = (analysis @ rings[..., orders % 2 == parity]).mT
    return series


def _bytes(integers: RealArray) -> bytes:
    """Small numbers of either sign get a high byte of zero. All the low bytes come first."""
    values = integers.astype(np.int32).ravel()
    folded = np.where(values < 0, -2 * values - 1, 2 * values).astype("<u2")
    return folded.view(np.uint8).reshape(-1, 2).T.tobytes()


def _grid(model: ArrayModel, degree: int) -> dict[str, Any]:
    """The directions to draw, in degrees, and those of them that the data did not cover."""
    rings = 2 * math.ceil(90 / np.clip(60 / degree, _FINEST_STEP, _COARSEST_STEP))
    theta, phi = equiangular_grid(math.pi / rings)
    is_missing = model.coverage.misses(*np.meshgrid(theta, phi, indexing="ij"))
    if model.medium.has_ground:
        is_missing[rings // 2 + 1 :] = True
    last = max(np.flatnonzero(~is_missing.all(axis=1)), default=0)
    return {
        "theta": theta[: last + 1].round(7).tolist(),
        "phi": phi.round(7).tolist(),
        "missing": np.flatnonzero(is_missing[: last + 1]).tolist(),
    }
