"""Small example fields with known answers, for trying fieldfold without a file.

All the samples but those of `yagi` are computed in closed form, and so are exact.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.example import bundled_samples
from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.arrays.compress_array import compress_array
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.meaning import Quantity
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.positions import equiangular_grid
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import SphereSamples, frequency_axis
from fieldfold.fields.targets.scatter_samples import BistaticSamples, MonostaticSamples
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.waves.dipoles import Dipoles

__all__ = ["aperture", "array_model", "dipole", "dipole_array", "planar_scan", "target", "yagi"]

_GRID = equiangular_grid(np.radians(10))
_REFERENCE_OHM = 50.0


def yagi() -> SphereSamples:
    """The far field of a Yagi-Uda antenna, as NEC solved it. `demo` compresses these samples.

    Returns:
        Samples over the whole sphere in steps of 10 degrees, from 380 to 480 MHz: (51, 19, 36).

    Examples:
        >>> import fieldfold as ff
        >>> ff.figures(ff.datasets.yagi(), frequency="430MHz").directivity_dbi.round(1)
        array([11.2])
    """
    return bundled_samples("yagi.npz")


def dipole(
    frequency: ArrayLike = "1GHz:2GHz:5", *, radius: float | str | None = None, phase: bool = True
) -> SphereSamples:
    """The field of a lossy Hertzian (infinitesimal) dipole along z, at the origin.

    At every frequency, 1 W is incident on it, 0.8 W is accepted and 0.5 W is radiated. Its
    directivity is 1.5, or 1.76 dBi, and its peak far field is 6.71 V.

    Args:
        frequency: in Hz, or as a text.
        radius: the radius of a near field in metres, or as a text. The default is the far field.
        phase: False gives only the magnitudes, as a scalar measurement does.

    Returns:
        Samples over the whole sphere, in steps of 10 degrees: (F, 19, 36).

    Examples:
        >>> import fieldfold as ff
        >>> ff.figures(ff.datasets.dipole("1GHz")).efficiency.round(3)
        array([0.625])
    """
    hertz = frequency_axis(frequency)
    field = Dipoles([0, 0, 0], electric=[0, 0, 1]).sample(hertz, *_GRID, radius)
    moment = np.sqrt(2 * 0.5 / _radiation_resistance(hertz))[:, None, None]
    e_theta, e_phi = moment * field.e_theta, moment * field.e_phi
    if not phase:
        e_theta, e_phi = abs(e_theta).astype(complex), abs(e_phi).astype(complex)
    powers, quantity = Powers(hertz, np.array(1.0), np.array(0.8)), Quantity(has_phase=phase)
    return replace(field, e_theta=e_theta, e_phi=e_phi, powers=powers, quantity=quantity)


def aperture(
    frequency: ArrayLike = "9GHz:11GHz:5", *, radius: float | str | None = None
) -> SphereSamples:
    """The field of a small aperture antenna that is polarised along x and looks along +z.

    The aperture is 4 by 4 Huygens sources in the plane z = 0, 12 mm apart, with a cosine taper.

    Args:
        frequency: in Hz, or as a text. The grid is fine enough up to about 15 GHz.
        radius: the radius of a near field in metres, or as a text. The default is the far field.

    Returns:
        Samples over the whole sphere, in steps of 10 degrees: (F, 19, 36).

    Examples:
        >>> import fieldfold as ff
        >>> ff.figures(ff.datasets.aperture("10GHz")).directivity_dbi.round(1)
        array([13.9])
    """
    return _aperture_sources().sample(frequency, *_GRID, radius)


def planar_scan(*, fraction: float = 1.0) -> PlaneSamples:
    """A planar near-field scan of the antenna of `aperture` at 10 GHz, from 60 mm away.

    Args:
        fraction: the fraction of the points that were measured. The others are NaN, and are chosen
            at random with a fixed seed.

    Returns:
        E_x and E_y on a square grid of 300 mm in steps of 12.5 mm, each (1, 25, 25) in V/m.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> print(np.isfinite(ff.datasets.planar_scan(fraction=0.2).e_x).sum())
        125
    """
    hertz, height, axis = 10e9, 0.06, np.linspace(-0.15, 0.15, 25)
    points = np.stack(np.broadcast_arrays(axis, axis[:, None], height), axis=-1)
    field = _aperture_sources().fields_at(points, hertz)[0][None]
    turn = np.random.default_rng(0).permutation(len(axis) ** 2).reshape(field.shape[:-1])
    field[turn >= fraction * turn.size] = complex(np.nan, np.nan)
    return PlaneSamples(np.array([hertz]), axis, axis, field[..., 0], field[..., 1], z=height)


def dipole_array(frequency: ArrayLike = "0.9GHz:1.1GHz:5", *, count: int = 4) -> ArraySamples:
    """The embedded element patterns and S-parameters of a row of coupled, lossless dipoles.

    The dipoles are Hertzian and point along y. They lie on the x axis, half a wavelength apart at
    1 GHz. Each one alone would be matched to 50 ohms. Each pattern is for an incident power of 1 W.

    Args:
        frequency: in Hz, or as a text. The grid is fine enough up to about 2 GHz.
        count: the number of dipoles. At 1 GHz the grid is fine enough for up to 7.

    Returns:
        The ports P1, P2, ... over the whole sphere, in steps of 10 degrees: (count, F, 19, 36).

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> s = ff.datasets.dipole_array().s
        >>> print(f"S21 is {20 * np.log10(abs(s[2, 1, 0])):.1f} dB at 1 GHz")
        S21 is -13.9 dB at 1 GHz
    """
    hertz, identity = frequency_axis(frequency), np.eye(count)
    x = (np.arange(count) - (count - 1) / 2) * SPEED_OF_LIGHT / 2e9
    positions = np.outer(x, [1, 0, 0])
    # The mutual impedance of two parallel Hertzian dipoles, over their radiation resistance.
    kd = WAVENUMBER_PER_HERTZ * hertz[:, None, None] * (abs(x - x[:, None]) + identity)
    mutual = 1.5 * (1j / kd + 1 / kd**2 - 1j / kd**3) * np.exp(-1j * kd)
    inverse = np.linalg.inv(np.where(identity, 1, mutual) + identity)
    # A source that offers 1 W has a peak voltage of sqrt(8 R). The moment is current times length.
    moments = np.sqrt(8 / _radiation_resistance(hertz))[:, None, None] * inverse
    alone = [Dipoles(place, electric=[0, 1, 0]).sample(hertz, *_GRID) for place in positions]
    fields = np.array([[each.e_theta, each.e_phi] for each in alone])
    patterns = [
        SphereSamples(hertz, *_GRID, e_theta, e_phi, powers=Powers(hertz, np.array(1.0)))
        for e_theta, e_phi in np.einsum("fep,ecfij->pcfij", moments, fields)
    ]
    network = SParameters(hertz, (identity - 2 * inverse).astype(complex), _REFERENCE_OHM)
    return ArraySamples(patterns, port_position=positions, network=network)


@cache
def array_model() -> ArrayModel:
    """The model that `compress` makes of `dipole_array("1GHz", count=2)`. It is made only once.

    Returns:
        An `ArrayModel` of two ports with S-parameters, for a tolerance of -40 dB.

    Examples:
        >>> import fieldfold as ff
        >>> samples = ff.datasets.dipole_array("1GHz", count=2)
        >>> ff.compare(ff.datasets.array_model(), samples).error_db <= -40
        True
    """
    return compress_array(dipole_array("1GHz", count=2), 0.01)


def target(*, bistatic: bool = False) -> MonostaticSamples | BistaticSamples:
    """The scattering of a radar target that is two point scatterers, at x = -0.1 and 0.1 m.

    Each scatters as an isotropic electric dipole, and alone has a radar cross section of 1 square
    metre. They do not couple, so from broadside the pair has 4 square metres, or 6.02 dBsm.

    Args:
        bistatic: whether to give the scattering in all directions for each of 84 incident waves.

    Returns:
        The scattering matrices over the whole sphere, at 11 frequencies from 0.2 to 0.7 GHz.

    Examples:
        >>> import fieldfold as ff
        >>> print(ff.datasets.target().rcs_dbsm.max().round(2))
        6.02
    """
    hertz = np.linspace(0.2e9, 0.7e9, 11)
    theta, phi = equiangular_grid(np.radians(20 if bistatic else 12))
    received = unit_vectors(*np.broadcast_arrays(theta[:, None], phi))

    def matrices(sent: RealArray) -> ComplexArray:
        path = 0.1 * (received[0, ..., 0] + sent[0, ..., 0])
        pair = np.cos(WAVENUMBER_PER_HERTZ * hertz[:, None, None] * path) / np.sqrt(np.pi)
        alignment = (received[1:, None] * sent[None, 1:]).sum(axis=-1)
        return (pair[:, None, None] * alignment).astype(complex)

    if not bistatic:
        return MonostaticSamples(hertz, theta, phi, matrices(received))
    rings, azimuths = np.arccos(np.polynomial.legendre.leggauss(7)[0][::-1]), np.arange(12) / 12
    sources = np.repeat(rings, 12), np.tile(2 * np.pi * azimuths, 7)
    each = [matrices(sent[:, None, None]) for sent in unit_vectors(*sources).swapaxes(0, 1)]
    return BistaticSamples(hertz, theta, phi, np.stack(each, axis=1), *sources)


def _radiation_resistance(frequency: RealArray) -> RealArray:
    """That of a Hertzian dipole, in ohms per square metre of its length."""
    return IMPEDANCE * (WAVENUMBER_PER_HERTZ * frequency) ** 2 / (6 * np.pi)


def _aperture_sources() -> Dipoles:
    x, y = (each.ravel() for each in np.meshgrid(*[(np.arange(4) - 1.5) * 0.012] * 2))
    moments = 1e-4 * np.cos(np.pi * x / 0.05) * np.cos(np.pi * y / 0.05)
    electric, magnetic = np.outer(moments, [1, 0, 0]), np.outer(moments, [0, IMPEDANCE, 0])
    return Dipoles(np.column_stack([x, y, 0 * x]), electric, magnetic)
