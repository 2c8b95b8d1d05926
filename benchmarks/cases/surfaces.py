"""Antennas for the reduced-order models. The wavelength is 1 m."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

import fieldfold as ff
from fieldfold.fields.directions import unit_vectors
from fieldfold.measurement.surfaces.igloo import igloo, igloo_of

FREQUENCY = 299_792_458.0
TOP = np.radians(80)
IGLOO = igloo(np.radians(2), 0, TOP)
"""The paper's dense sampling: 4330 positions, or 8660 values."""
DEAD = ((1, 2), (4, 4), (7, 5))


def huygens(x, y, e_x, e_y):
    """Sources that radiate an aperture's field towards +z."""
    x, y, e_x, e_y = (part.ravel() for part in np.broadcast_arrays(x, y, e_x, e_y))
    electric, magnetic = np.column_stack([-e_x, -e_y, 0 * x]), np.column_stack([e_y, -e_x, 0 * x])
    return ff.Dipoles(np.column_stack([x, y, 0 * x]), electric / 376.73, magnetic)


def horn(width=1.5, height=2.25):
    """An E-plane horn's aperture: a cosine across, and a quadratic phase along."""
    nodes, weights = np.polynomial.legendre.leggauss(8 + int(3 * max(width, height)))
    u, v = nodes[:, None], nodes
    field = np.outer(weights, weights) * np.cos(np.pi * u / 2) * np.exp(-0.5j * np.pi * v**2)
    return huygens(u * width / 2, v * height / 2, 0, field)


def metasurface(diameter=12.0):
    """A tapered disc in circular polarisation, with what is left of its surface wave."""
    nodes, weights = np.polynomial.legendre.leggauss(int(3 * diameter))
    rho, phi = (nodes[:, None] + 1) / 2, np.linspace(0, 2 * np.pi, int(8 * diameter) + 1)[:-1]
    radius = rho * diameter / 2
    level = weights[:, None] * rho * np.sin(np.pi * (0.1 + 0.8 * rho))
    wave = np.exp(-2j * np.pi * 1.15 * radius) / 2
    e_x, e_y = level * (1 + wave * np.cos(phi)), level * (-1j + wave * np.sin(phi))
    return huygens(radius * np.cos(phi), radius * np.sin(phi), e_x, e_y)


def array(count=8, *, pitch=0.5, steer=0.0, dead=(), seed=None):
    """A square array, steered to sin(theta) = `steer`; with a `seed`, of random weights."""
    x = pitch * (np.arange(count) - (count - 1) / 2)
    weights = np.exp(-2j * np.pi * steer * x)[:, None] * np.ones(count)
    if seed is not None:
        weights = np.random.default_rng(seed).normal(size=(count, count, 2)) @ [1, 1j]
    for place in dead:
        weights[place] = 0
    return huygens(x[:, None], x, 0, weights)


def emitters(size, count=40, seed=0):
    """Random dipoles throughout a box."""
    random = np.random.default_rng(seed)
    places = (random.random((count, 3)) - 0.5) * size
    return ff.Dipoles(places, random.normal(size=(count, 3, 2)) @ [1, 1j])


def field_of(source, angles=IGLOO, radius=None, frequency=FREQUENCY):
    return source.sample(frequency, *angles, radius, grid=False)


def with_noise(samples, level, seed=0):
    """The samples plus complex noise whose root mean square is `level`."""
    noise = np.random.default_rng(seed).normal(size=(2, *samples.e_phi.shape, 2)) @ [1, 1j]
    e_theta, e_phi = [samples.e_theta, samples.e_phi] + level * noise / np.sqrt(2)
    return replace(samples, e_theta=e_theta, e_phi=e_phi)


def column(samples):
    return np.concatenate([samples.e_theta.ravel(), samples.e_phi.ravel()])


def scores(got, wanted):
    """The equivalent noise level and the relative L2 error, in dB."""
    miss = abs(got - wanted)
    ratios = miss.mean() / abs(wanted).max(), np.linalg.norm(miss) / np.linalg.norm(wanted)
    return tuple(20 * np.log10(ratios))


def paper_noise_level(modes, wanted, values):
    """The paper's trial: least squares on a coarse igloo of so many values, within the dense."""
    dense, coarse = (unit_vectors(*each)[0] for each in (IGLOO, igloo_of(-(-values // 2), 0, TOP)))
    rows = np.unique(KDTree(dense).query(coarse)[1])
    rows = np.concatenate([rows, rows + len(dense)])
    return scores(modes @ np.linalg.lstsq(modes[rows], wanted[rows])[0], wanted)[0]


def element_levels(currents, count=8, pitch=0.5):
    """The size of the magnetic current at each element of `array`, over the median."""
    x = pitch * (np.arange(count) - (count - 1) / 2)
    places = np.stack(np.meshgrid(x, x, [0], indexing="ij"), axis=-1).reshape(-1, 3)
    levels = np.linalg.norm(currents.m[0], axis=1)[KDTree(currents.points).query(places)[1]]
    return (levels / np.median(levels)).reshape(count, count)


def reflector_trial(folder, count, rings=81, with_peer=False):
    """Plan from the meshes, recover from the planned values alone, and predict the others.

    Gives the plan, the model, and the `scores` followed by the L2 error over solid angle.
    `with_peer` adds that error for a recovery from the same values without the meshes.
    """
    scan = ff.read(folder / "sr40_8GHz_nf_2p25deg.mat")
    cap = {name: values[:, :rings] for name, values in scan.components.items()}
    scan = replace(scan, theta=scan.theta[:rings], **cap)
    meshes = [folder / "sr40_reflector.obj", folder / "sr40_feed_and_arm.obj"]
    blank = replace(scan, e_theta=np.nan * scan.e_theta, e_phi=np.nan * scan.e_phi)
    plan = ff.plan(surface=meshes, like=blank, count=count)
    rows, columns = (
        abs(planned[:, None] - offered).argmin(axis=1)
        for planned, offered in ((plan.theta, scan.theta), (plan.phi, scan.phi))
    )
    values = scan.e_theta[:, rows, columns], scan.e_phi[:, rows, columns]
    few = ff.SphereSamples(scan.frequency, plan.theta, plan.phi, *values, scan.radius)
    model = ff.recover(few, surface=meshes)
    others = np.ones(scan.e_phi.shape[1:], bool)
    others[rows, columns] = False
    others = np.tile(others.ravel(), 2)
    got, wanted = column(model.evaluate(like=scan))[others], column(scan)[others]
    weights = np.tile(abs(np.sin(scan.directions()[0])) ** 0.5, 2)[others]
    fields = [got, column(ff.recover(few).evaluate(like=scan))[others]] if with_peer else [got]
    by_area = (scores(weights * field, weights * wanted)[1] for field in fields)
    return plan, model, (*scores(got, wanted), *by_area)
