"""Planar scans to test on: measured ones, and dipole arrays whose field is known exactly."""

from dataclasses import replace

import numpy as np

import fieldfold as ff
from benchmarks.common import DATA
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.measurement.planar.transform.spectrum import Grid, shifted

FREQUENCY = 10e9
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY
LENS_SCANS = [f"{band}_{plane}" for band in ("X", "Ku", "K", "Ka") for plane in ("p00", "p10")]


def lens(name):
    """A measured scan of a lens horn, at 31 frequencies."""
    return ff.read(DATA / "plane" / f"lens_{name}.txt")


def standard_gain_horn():
    """The measured horn at 5.3 GHz, co-polar."""
    from scipy.io import loadmat

    values = loadmat(DATA / "plane" / "sgh_5g3.mat")["comp_x_measurement"][None, :, :, 2]
    y, x = (0.022 * (np.arange(size) - (size - 1) / 2) for size in values.shape[1:])
    return ff.PlaneSamples(5.3e9, x, y, values, z=0.088)


def at(scan, index):
    """The scan at the frequencies with these indices."""
    index = np.atleast_1d(index)
    parts = {name: values[index] for name, values in scan.components.items()}
    return replace(scan, frequency=scan.frequency[index], **parts)


def array(count, *, steer=(0.0, 0.0), taper=True):
    """count x count dipoles along x at half-wave pitch on z = 0, steered to two direction sines."""
    line = 0.5 * (np.arange(count) - (count - 1) / 2)
    x, y = (axis.ravel() for axis in np.meshgrid(line, line))
    weights = np.exp(-2j * np.pi * (steer[0] * x + steer[1] * y))
    if taper:
        weights *= np.cos(2 * np.pi * x / count) * np.cos(2 * np.pi * y / count)
    positions = WAVELENGTH * np.column_stack([x, y, 0 * x])
    return ff.Dipoles(positions, 1e-3 * weights[:, None] * [1, 0, 0])


def emitters(count, reach, seed):
    """Dipoles of random moments, up to `reach` wavelengths off the axis and 1 off z = 0."""
    random = np.random.default_rng(seed)
    positions = WAVELENGTH * random.uniform(-1, 1, (count, 3)) * [reach, reach, 1]
    moments = random.normal(size=(count, 3)) + 1j * random.normal(size=(count, 3))
    return ff.Dipoles(positions, 1e-3 * moments * [1, 0.5, 0.2])


def scan_of(source, size, height, *, step=0.5, frequency=FREQUENCY, both=False):
    """The field on size x size points; `height` and `step` are in wavelengths at 10 GHz."""
    axis = WAVELENGTH * step * (np.arange(size) - (size - 1) / 2)
    points = np.stack(np.broadcast_arrays(axis, axis[:, None], height * WAVELENGTH), axis=-1)
    field = np.array([source.fields_at(points, hertz)[0] for hertz in np.atleast_1d(frequency)])
    e_y = field[..., 1] if both else None
    return ff.PlaneSamples(frequency, axis, axis, field[..., 0], e_y, height * WAVELENGTH)


def aperture_scan(aperture, size, height):
    """The half-wave scan of `aperture(x, y)`, a field on z = 0 with lengths in wavelengths."""
    fine = Grid(*[0.25 * (np.arange(2 * size - 1) - size + 1)] * 2)
    field = shifted(fine, aperture(fine.x, fine.y[:, None])[None] + 0j, height)[:, ::2, ::2]
    axis = WAVELENGTH * fine.x[::2]
    return ff.PlaneSamples(FREQUENCY, axis, axis, field, z=height * WAVELENGTH)


def dish(x, y, radius):
    """A reflector's aperture, with a 10 dB edge taper and the shadow of a feed and its strut."""
    share = np.hypot(x, y) / radius
    lit = (share <= 1) & (share > 0.15) & ~((abs(x) < 0.2) & (y < 0))
    return lit * (1 - 0.68 * share**2)


def pyramidal_horn(x, y):
    """A TE10 mode with the phase of a horn of optimum gain, 5.5 by 4.3 wavelengths."""
    lit = (abs(x) <= 2.15) & (abs(y) <= 2.75)
    return lit * np.cos(np.pi * y / 5.5) * np.exp(-1j * np.pi * (x**2 / 9.2 + y**2 / 10.1))


PAPER_ANTENNAS = {
    "Standard gain horn": (pyramidal_horn, 5),
    "Gaussian beam horn": (lambda x, y: np.exp(-(x**2 + y**2) / 1.8**2), 5),
    "Reflector": (lambda x, y: dish(x, y, 4.5), 7),
}


def paper_antenna(name):
    """A simulated stand-in for one of the antennas of Fuchs et al., on 33 x 33 points."""
    aperture, height = PAPER_ANTENNAS[name]
    return aperture_scan(aperture, 33, height)


def noisy(scan, snr_db, seed=0):
    """The scan with white noise `snr_db` below its peak."""
    random = np.random.default_rng([seed, 1])
    peak = max(np.nanmax(abs(values)) for values in scan.components.values())
    level = peak * 10 ** (-snr_db / 20) / np.sqrt(2)
    parts = {
        name: values + level * (random.normal(size=(*values.shape, 2)) @ [1, 1j])
        for name, values in scan.components.items()
    }
    return replace(scan, **parts)


def thinned(scan, density, seed):
    """A random part of a grid, at `density` times that of a half-wave grid at its top frequency."""
    half_wave = SPEED_OF_LIGHT / scan.frequency.max() / 2
    share = density * (scan.x[1] - scan.x[0]) * (scan.y[1] - scan.y[0]) / half_wave**2
    total = len(scan.x) * len(scan.y)
    kept = np.random.default_rng(seed).permutation(total) < round(share * total)
    kept = kept.reshape(len(scan.y), len(scan.x))
    parts = {name: np.where(kept, values, np.nan) for name, values in scan.components.items()}
    return replace(scan, **parts)


def error_db(got, truth):
    """The relative L2 error of an array, in dB."""
    return 20 * np.log10(np.linalg.norm(got - truth) / np.linalg.norm(truth))
