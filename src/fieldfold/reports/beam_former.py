"""What a report needs to pick a port or steer a beam in the browser: every port's spherical waves.

The page adds up the ports' coefficients with their weights, and sums the waves where it draws.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import theta_runs, upper_part
from fieldfold.fields.meaning import Kind
from fieldfold.fields.powers import Powers
from fieldfold.fields.units import format_frequency
from fieldfold.metrics.array_figures import layout_plane
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.driven_array import DrivenArray
from fieldfold.progress import report
from fieldfold.reports.field_forms import waves_form
from fieldfold.reports.packing import PackedNumbers, parts, rounding_steps
from fieldfold.reports.pattern_drawings import CREST_FACTOR, even_mesh

MAX_FREQUENCIES, _USUAL_NUMBERS, _MAX_NUMBERS = 9, 2_000_000, 20_000_000
"""The page holds as many frequencies as the second number allows, at about a byte for each number.
An array that needs more than the third at one frequency would take a browser too long to unpack."""
_ROUNDING = 1e-3
"""The relative error that rounding leaves in a port's pattern, 20 dB below the usual tolerance."""
_S_STEP = 1e-4
"""S-parameters are rounded to this step, which is -80 dB."""


def frequency_count(model: ArrayModel) -> int:
    """At how many frequencies a page can hold the patterns; 0 if the array is too large."""
    numbers = 4 * len(model) * model.code.modes.count + 2 * len(model) ** 2
    return (
        0 if numbers > _MAX_NUMBERS else int(np.clip(_USUAL_NUMBERS // numbers, 1, MAX_FREQUENCIES))
    )


def beam_former(model: ArrayModel, frequency: RealArray, driven: DrivenArray) -> dict[str, Any]:
    """The data of `array.js`. It starts with the port or the beam of `driven`."""
    modes, origin, numbers = model.code.modes, model.code.origin, PackedNumbers()
    ports, incident, errors = [], [], []
    for name, port in zip(model.port, model.ports_at(frequency), strict=True):
        report(f"drawing port {name}")
        waves = port.expansion(frequency)
        incident.append((waves.powers or Powers(frequency)).watts("incident"))
        x, y, z = np.subtract(waves.origin, origin).tolist()
        waves = replace(waves, origin=(x, y, z)).recentred()
        rows = parts(waves.modes.resize(waves.coefficients, modes))
        own = np.maximum(0 if waves.error is None else waves.error, _ROUNDING)
        errors.append(own * np.linalg.norm(rows, axis=1) / math.sqrt(4 * math.pi))
        ports.append(numbers.add(rows, rounding_steps(rows, _ROUNDING)))
    s = model.network and numbers.add(parts(model.s(frequency)), _S_STEP)
    axes, points, rank = layout_plane(model)
    watts, quantity, has_ground = np.transpose(incident), model.quantity, model.medium.has_ground
    has_gain = quantity.is_calibrated and bool((watts > 0).all())
    taper = np.ones(len(model)) if driven.port is not None else driven.excitation.weights
    coverage = model.coverage.polarisations[model.coverage.unmeasured_component == "E_theta"]
    coverage = upper_part(coverage) if has_ground else coverage
    return {
        "names": list(model.port),
        "positions": model.port_position.tolist(),
        "layout": {"axes": axes, "points": points.tolist(), "rank": rank.tolist()},
        "places": [format_frequency(hertz, digits=6) for hertz in frequency],
        "hertz": frequency.tolist(),
        "wavenumbers": (WAVENUMBER_PER_HERTZ * frequency).tolist(),
        "form": waves_form(modes, origin, model.coverage, has_ground=has_ground),
        "mesh": even_mesh(coverage, (math.radians(min(3, 36 / modes.degree)),) * 2),
        "reach": math.degrees(theta_runs(coverage)[-1][1]),
        "ports": ports,
        "errors": (CREST_FACTOR * np.array(errors)).tolist(),
        "s": s,
        "numbers": numbers.packed(),
        "incident": watts.tolist() if has_gain else None,
        "gainFactor": 2 * math.pi / IMPEDANCE,
        "isWhole": model.coverage.is_whole and not has_ground,
        "isInVolts": quantity.is_calibrated and quantity.kind is Kind.FIELD,
        "taper": np.column_stack([taper.real, taper.imag]).tolist(),
        "port": driven.port,
        "steer": np.degrees(driven.direction or (0.0, 0.0)).tolist(),
    }
