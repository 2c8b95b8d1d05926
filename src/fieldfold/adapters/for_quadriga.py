"""A model as an array antenna of quadriga-lib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.adapters.antenna import Antenna, moved, on_grid, table_step
from fieldfold.fields.ports.array_samples import Port
from fieldfold.fields.positions import equiangular_grid
from fieldfold.fields.powers import Normalisation
from fieldfold.memory import require_memory
from fieldfold.waves.sampler import Uncovered

_TOLERANCE = 1e-3
"""Of the peak's amplitude, so 0.01 dB of the peak gain."""


def quadriga_arrayant(
    source: Any,
    frequency: ArrayLike | None = None,
    *,
    normalisation: Normalisation | None = None,
    ports: Port | Sequence[Port] | None = None,
    step: float | str | None = None,
    uncovered: Uncovered = "warn",
) -> dict[str, Any]:
    """The dictionary that `quadriga_lib.arrayant` takes, in root gain at one frequency.

    Each port is an element. Where its position is known, the element is put there, and the phase
    of that position is taken out of its pattern, since QuaDRiGa adds it again.

    Args:
        source: a model or coefficients, or their path. A list of them has a port for each.
        frequency: in Hz, or a text like "2.4GHz". It is needed unless the model has only one.
        normalisation: "realised", "gain" or "directivity". By default it is the first of these
            that the model's powers fix, with a warning if that is not the realised gain.
        ports: names or indices of an array's ports; all by default.
        step: of the table, in radians or as a text. By default it is so fine that linear
            interpolation errs by under 0.1% of the peak's amplitude. QuaDRiGa interpolates
            magnitude and phase, which errs more beside a component's null.
        uncovered: as for `FieldModel.sampler`.

    Example:
        >>> antenna = quadriga_arrayant("patch.fold", "2.4GHz")
        >>> quadriga_lib.arrayant.calc_directivity(antenna)
    """
    antenna = Antenna.of(source, ports, normalisation, uncovered)
    hertz = antenna.only_frequency(frequency)
    elements = list(map(moved, antenna.waves(hertz), antenna.positions))
    step = table_step(antenna, elements, step, points=2, tolerance=_TOLERANCE)
    theta, phi = equiangular_grid(step)
    theta, azimuth = theta[::-1], np.linspace(-np.pi, np.pi, len(phi) + 1)
    shape = len(theta), len(azimuth), len(elements)
    require_memory(32.0 * np.prod(shape), f"a table of {shape[2]} ports", "take a wider step")
    names = "e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im"
    tables = {name: np.empty(shape, order="F") for name in names}
    for index, waves in enumerate(elements):
        first, second = on_grid(antenna.sampler(waves), theta, azimuth)
        for name, part in zip(
            names, (first.real, first.imag, second.real, second.imag), strict=True
        ):
            tables[name][..., index] = part
    return tables | {
        "azimuth_grid": azimuth,
        "elevation_grid": np.pi / 2 - theta,
        "element_pos": antenna.positions.T.copy(order="F"),
        "coupling_re": np.eye(shape[2], order="F"),
        "coupling_im": np.zeros((shape[2], shape[2]), order="F"),
        "center_freq": hertz,
        "name": "fieldfold",
    }
