"""Seeded antennas with levels so low that an error hides them: cross-polar, back and side lobes."""

import numpy as np
from scipy.signal.windows import chebwin
from scipy.spatial.transform import Rotation

import fieldfold as ff
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT

ONE_METRE = SPEED_OF_LIGHT
"""The frequency at which lengths in metres are lengths in wavelengths."""


def panel(count, *, taper_db=None, electric=(1, 0, 0), back=0.0, angles=(0, 0, 0), centre=0.0):
    """A square array of Huygens sources half a wavelength apart, with its beam along +z.

    Its side lobes are `taper_db` down, or those of a uniform array. `back` is the field behind over
    the field in front. It is then turned by the Euler `angles` and moved to `centre`.
    """
    line = (np.arange(count) - (count - 1) / 2) / 2
    taper = np.ones(count) if taper_db is None else chebwin(count, taper_db)
    places = np.array([(x, y, 0) for x in line for y in line])
    moments = np.outer(np.outer(taper, taper), electric)
    magnetic = IMPEDANCE * (1 - back) / (1 + back) * np.cross([0, 0, 1], moments)
    turn = Rotation.from_euler("ZYZ", angles).as_matrix().T
    return ff.Dipoles(places @ turn + centre, moments @ turn, magnetic @ turn)


def random_panel(seed):
    """A nearly linear or nearly circular panel, with its beam on the pole for an even seed."""
    random = np.random.default_rng(seed)
    impurity, back = 10 ** random.uniform(-4.5, -1, 2)
    minor = 1 - impurity if seed % 3 == 0 else impurity
    return panel(
        int(random.integers(2, 9)),
        taper_db=random.uniform(45, 70),
        electric=(1, 1j * minor, 0),
        back=back,
        angles=random.uniform(0, 3, 3) * (seed % 2),
        centre=random.uniform(-0.3, 0.3, 3),
    )


def random_yagi(seed):
    """The NEC deck of a tilted Yagi of three to six elements, on a grid of 10 degrees."""
    random = np.random.default_rng(seed)
    halves = [0.25, 0.235, *random.uniform(0.21, 0.225, random.integers(1, 5))]
    wires = [
        f"GW {n + 1} 11 {0.2 * n - 0.4:.2f} {-half:.4f} 0 {0.2 * n - 0.4:.2f} {half:.4f} 0 0.003"
        for n, half in enumerate(halves)
    ]
    tilt = -90 if seed % 2 == 0 else random.uniform(-80, 0)
    cards = [f"GM 0 0 0 {tilt:.1f} {random.uniform(0, 90):.1f} 0 0 0 0", "GE 0", "EX 0 2 6 0 1 0"]
    pattern = ["FR 0 1 0 0 300 0", "RP 0 19 36 1000 0 0 10 10", "EN", ""]
    return "\n".join(["CM", "CE", *wires, *cards, *pattern])
