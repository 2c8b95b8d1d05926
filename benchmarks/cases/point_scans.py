"""Scans at any points of closed-form antennas: geometries, signals, and the true error."""

from dataclasses import dataclass

import numpy as np

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, complex_normal
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.fields.point_samples import PointSamples

FREQUENCY = 3e9
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _steps(width, step):
    count = max(2, round(width / step))
    return (np.arange(count) - (count - 1) / 2) * width / count


def _both(position, first, axis):
    """Two polarisations at each position."""
    first, axis = (np.broadcast_to(each, position.shape) for each in (first, axis))
    polarisation = np.vstack([first, np.cross(first, axis)])
    return PointSamples.plan(np.tile(position, (2, 1)), polarisation, np.tile(axis, (2, 1)))


def _turned(position, axis, random):
    """One polarisation at each position, turned at random about the axis."""
    polarisation = unit(np.cross(axis, random.normal(size=position.shape)))
    return PointSamples.plan(position, polarisation, unit(axis))


def box(side, step, random, *, jitter=0.3, tilt=0.2):
    """A closed box with jittered positions, and a probe that is tilted and turned at random."""
    u, v = (each.ravel() for each in np.meshgrid(*[_steps(side, step)] * 2))
    face = np.column_stack([u, v, np.full(len(u), side / 2)])
    faces = [(sign, turn) for sign in (1, -1) for turn in range(3)]
    position = np.vstack([sign * np.roll(face, turn, axis=1) for sign, turn in faces])
    inward = np.repeat([-sign * np.roll([0, 0, 1], turn) for sign, turn in faces], len(u), axis=0)
    position += jitter * step * random.uniform(-1, 1, position.shape)
    return _turned(position, inward + tilt * random.normal(size=position.shape), random)


def cylinder(radius, height, azimuths, step):
    phi = 2 * np.pi * np.arange(azimuths) / azimuths
    phi, z = (each.ravel() for each in np.meshgrid(phi, _steps(height, step)))
    outward = np.column_stack([np.cos(phi), np.sin(phi), 0 * phi])
    return _both(radius * outward + np.outer(z, [0, 0, 1]), [0.0, 0, 1], -outward)


def planes(width, distance, step, normals=((0, 0, 1),)):
    """Square planes that face the origin from these sides."""
    u, v = (each.ravel() for each in np.meshgrid(*[_steps(width, step)] * 2))
    normals = np.array(normals, float)
    firsts = np.roll(abs(normals), 1, axis=1)
    position = [
        distance * normal + np.outer(u, first) + np.outer(v, np.cross(normal, first))
        for normal, first in zip(normals, firsts, strict=True)
    ]
    return _both(np.vstack(position), *(np.repeat(x, len(u), axis=0) for x in (firsts, -normals)))


def flight(radius, count, random, *, lowest=-0.2):
    """A spiral over a dome, with a wandering distance and a probe that sways."""
    height = np.linspace(lowest, 1, count, endpoint=False)
    phi = np.sqrt(np.pi * count / (1 - lowest)) * np.arccos(height)
    ring = np.sqrt(1 - height**2)
    outward = np.column_stack([ring * np.cos(phi), ring * np.sin(phi), height])
    outward = unit(outward + 0.02 * random.normal(size=outward.shape))
    wander = 0.1 * np.sin(phi / 2.3) + 0.02 * random.normal(size=count)
    axis = unit(0.1 * random.normal(size=outward.shape) - outward)
    first = unit(np.cross(axis, [0.01, 0, 1]))
    return _both(radius * (1 + wander)[:, None] * outward, first, axis)


def measure(antenna, plan, frequency, *, noise_db=None, probe=None, random=None, slip=0.0):
    """The scan, with noise below its peak and with `slip` metres of error in each coordinate.

    A `probe` is `Dipoles` in its own frame, whose reaction with the antenna's field is the signal.
    """
    random, frequency = random or np.random.default_rng(0), np.atleast_1d(frequency)
    position = plan.position + slip * random.normal(size=plan.position.shape)
    signal = np.zeros((len(frequency), len(position)), complex)
    for row, hertz in zip(signal, frequency, strict=True):
        if probe is None:
            row += (antenna.fields_at(position, hertz)[0] * plan.polarisation).sum(axis=1)
            continue
        frame = np.stack([plan.polarisation, np.cross(plan.axis, plan.polarisation), plan.axis], 1)
        offsets, electric, magnetic = (part @ frame for part in probe._sources(hertz))
        e, h = antenna.fields_at(position[:, None] + offsets, hertz)
        row += (e * electric - h * magnetic).sum(axis=(1, 2))
    if noise_db is not None:
        level = abs(signal).max(axis=1, keepdims=True) * 10 ** (noise_db / 20)
        signal += level * complex_normal(random, *signal.shape)
    return PointSamples(frequency, plan.position, plan.polarisation, signal, plan.axis)


def huygens_probe():
    """Four Huygens sources: a small horn, with no symmetry of revolution."""
    places = 0.2 * WAVELENGTH * np.array([[1, 0.6, 0], [1, -0.6, 0], [-1, 0.6, 0], [-1, -0.6, 0]])
    return ff.Dipoles(places, [0.125, 0, 0], [0, 0.125 * IMPEDANCE, 0])


def true_error(model, antenna, inside=None):
    """The far field's error over the band, by solid angle, where `inside(theta, phi)` holds.

    By default that is the model's own valid region.
    """
    theta, phi = np.radians(np.arange(0.75, 180, 1.5)), np.radians(np.arange(1.25, 360, 2.5))
    if inside is None:
        is_inside = ~model.coverage.misses(theta[:, None], phi)
    else:
        is_inside = np.broadcast_to(inside(theta[:, None], phi), (len(theta), len(phi)))
    theta, phi = (angle[is_inside] for angle in np.broadcast_arrays(theta[:, None], phi))
    truth = antenna.sample(model.frequency, theta, phi, grid=False)
    got = model.evaluate(like=truth)
    wrong = abs(got.e_theta - truth.e_theta) ** 2 + abs(got.e_phi - truth.e_phi) ** 2
    power = abs(truth.e_theta) ** 2 + abs(truth.e_phi) ** 2
    return float(np.sqrt((wrong @ np.sin(theta)).sum() / (power @ np.sin(theta)).sum()))


def _cloud(radius, random):
    return cloud(int(random.integers(2**31)), radius, count=int(random.integers(3, 40)))


def _aperture(radius, random):
    """Huygens sources on a rectangle, tapered or not, with a steered beam."""
    angle = random.uniform(0.4, 1.1)
    sides = 2 * radius * np.array([np.cos(angle), np.sin(angle)])
    x, y = (a.ravel() for a in np.meshgrid(*[_steps(side, 0.3 * WAVELENGTH) for side in sides]))
    taper = np.cos(np.pi * x / sides[0]) ** random.integers(2)
    delays = (np.column_stack([x, y]) @ random.uniform(-0.3, 0.3, 2)) / SPEED_OF_LIGHT
    moments = np.outer(taper, [0, 1, 0]), np.outer(taper, [-IMPEDANCE, 0, 0])
    return ff.Dipoles(np.column_stack([x, y, 0 * x]), *moments, delays)


def _wire(radius, random):
    """A travelling wave on a helix, in any direction."""
    along = np.linspace(-1, 1, 60)
    turn = np.pi * random.uniform(0, 4) * along
    places = radius * np.column_stack([0.25 * np.cos(turn), 0.25 * np.sin(turn), 0.95 * along])
    places = places @ np.linalg.qr(random.normal(size=(3, 3)))[0]
    steps = np.gradient(places, axis=0)
    delays = np.cumsum(np.linalg.norm(steps, axis=1)) / SPEED_OF_LIGHT
    return ff.Dipoles(places, steps * np.exp(-along)[:, None], 0.0, delays)


def _mounted(radius, random):
    """A small antenna, with scatterers on its mount that are 20 to 40 dB weaker."""
    main, mount = _cloud(radius / 3, random), _cloud(radius, random)
    weak = 10 ** random.uniform(-2, -1) * np.sqrt(len(main.positions) / len(mount.positions))
    return ff.Dipoles(
        np.vstack([main.positions, mount.positions]),
        np.vstack([main.electric, weak * mount.electric]),
        np.vstack([main.magnetic, weak * mount.magnetic]),
    )


def _horn(radius, random):
    """A flared aperture that looks along z or any other way, with scatterers 10 to 30 dB weaker."""
    aperture, clutter = _aperture(random.uniform(0.6, 0.9) * radius, random), _cloud(radius, random)
    places = aperture.positions + np.array([0, 0, 0.4 * radius])
    flare = (aperture.positions**2).sum(axis=1) / (random.uniform(4, 10) * radius * SPEED_OF_LIGHT)
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0] if random.integers(3) else np.eye(3)
    turn *= np.linalg.det(turn)
    horn = ff.Dipoles(
        places @ turn, aperture.electric @ turn, aperture.magnetic @ turn, aperture.delays + flare
    )
    outward = unit(random.normal(size=(500, 3)))
    strong, weak = (np.linalg.norm(each.far_field(outward, FREQUENCY)) for each in (horn, clutter))
    level = 10 ** random.uniform(-1.5, -0.5) * strong / weak
    return ff.Dipoles(
        np.vstack([horn.positions, clutter.positions]),
        np.vstack([horn.electric, level * clutter.electric]),
        np.vstack([horn.magnetic, level * clutter.magnetic]),
        np.append(horn.delays, clutter.delays),
    )


ANTENNAS = {"cloud": _cloud, "aperture": _aperture, "wire": _wire, "mounted": _mounted}
GEOMETRIES = ("box", "cylinder", "plane", "three planes", "flight")


@dataclass(frozen=True)
class Case:
    scan: PointSamples
    antenna: ff.Dipoles
    labels: dict


def case(seed, *, is_horn=False):
    """A random antenna, geometry, density of samples and kind of noise.

    A horn is larger than the other antennas, so it is measured at one frequency only.
    """
    random = np.random.default_rng(seed)
    kind, geometry = random.choice(list(ANTENNAS)), GEOMETRIES[seed % len(GEOMETRIES)]
    radius = random.uniform(*(1.3, 2) if is_horn else (0.4, 1.3)) * WAVELENGTH
    kind = "horn" if is_horn else kind
    antenna = (_horn if is_horn else ANTENNAS[kind])(radius, random)
    shift = random.integers(2) * 0.5 * WAVELENGTH * unit(random.normal(size=3))
    antenna = ff.Dipoles(
        antenna.positions + shift, antenna.electric, antenna.magnetic, antenna.delays
    )
    distance = radius + np.linalg.norm(shift) + random.uniform(1, 2.5) * WAVELENGTH
    density = random.choice(["ample", "ample", "sparse"])
    # The angle between samples that resolves the antenna, as seen from its centre.
    angle = np.pi / (2 * np.pi * radius / WAVELENGTH + 4) * (0.9 if density == "ample" else 1.6)
    step = angle * distance
    if geometry == "box":
        plan = box(2 * distance, 0.85 * step, random)
    elif geometry == "cylinder":
        plan = cylinder(distance, random.uniform(2, 4) * distance, round(2 * np.pi / angle), step)
    elif geometry == "plane":
        plan = planes(random.uniform(3, 5) * distance, distance, step)
    elif geometry == "three planes":
        plan = planes(2 * distance, distance, step, np.eye(3))
    else:
        plan = flight(random.uniform(2, 20) * distance, round(8 / angle**2), random)
    noise = random.choice(["-80 dB", "-60 dB", "-40 dB", "positions"])
    frequency = FREQUENCY * np.linspace(1, 0.9, 1 if is_horn else random.integers(1, 4))[::-1]
    scan = measure(
        antenna, plan, frequency, random=random,
        noise_db=-70 if noise == "positions" else float(noise.split()[0]),
        slip=0.002 * WAVELENGTH * (noise == "positions"),
    )  # fmt: skip
    labels = {"geometry": geometry, "antenna": kind, "samples": density, "noise": noise}
    return Case(scan, antenna, {name: str(label) for name, label in labels.items()})
