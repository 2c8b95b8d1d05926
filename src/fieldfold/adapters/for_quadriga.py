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
    """Convert a model to an array antenna for QuaDRiGa, at one frequency.

    Each port is an element. If its position is known, the element is put there. The phase of that
    position is then removed from its pattern, because QuaDRiGa adds it again.

    Args:
        source: a model or an expansion, or the path of one. A list of them gives a port for each.
        frequency: in Hz, or a text like "2.4GHz". It is needed unless the model has only one.
        normalisation: "realised", "gain" or "directivity". The default is the first of these that
            the model's powers determine, with a warning if that is not the realised gain.
        ports: the names or indices of an array's ports. The default is all of them.
        step: the angular step of the table, in radians or as a text. By default it is so fine that
            linear interpolation errs by under 0.1% of the peak's amplitude. QuaDRiGa interpolates
            magnitude and phase, which errs more beside a component's null.
        uncovered: as for `FieldModel.sampler`.

    Returns:
        The dictionary that `quadriga_lib.arrayant` takes. Its patterns are (elevations, azimuths,
        ports), and are the square root of the gain.

    Examples:
        >>> import fieldfold as ff
        >>> antenna = ff.adapters.quadriga_arrayant(ff.expand(ff.datasets.dipole("1GHz")))
        >>> gain = antenna["e_theta_re"] ** 2 + antenna["e_theta_im"] ** 2
        >>> print(f"The realised gain is {gain.max():.2f}")
        The realised gain is 0.75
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
