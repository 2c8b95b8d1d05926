"""Seeded antennas, samplings and noise for the stress benchmark. The tests use them too."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import fieldfold as ff
from benchmarks.cases.antennas import solve
from benchmarks.cases.wire_antennas import random_deck
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import theta_runs
from fieldfold.fields.directions import spiral

TOP = 3e9
"""The highest frequency of the closed-form antennas, in Hz."""
K = WAVENUMBER_PER_HERTZ * TOP


@dataclass(frozen=True)
class Antenna:
    """A noiseless field: `sample(theta, phi, is_grid)`. `size` is k a at the top frequency."""

    sample: Callable
    size: float
    medium: ff.Medium = ff.Medium.FREE_SPACE

    @property
    def degree(self):
        """The degree that holds the field to about -60 dB."""
        return math.ceil(self.size + 2.5 * self.size ** (1 / 3) + 1)


def complex_normal(random, *shape):
    return random.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def band(random):
    count = random.choice([1, 1, 5, 11, 21])
    return np.linspace(TOP, TOP * random.uniform(0.6, 0.9), count)[::-1]


def of_dipoles(random, sources, medium=ff.Medium.FREE_SPACE):
    reach = np.linalg.norm(np.atleast_2d(sources.positions), axis=1).max()
    frequency, radius = band(random), random.choice([None, 1.0 + 6 * reach])

    def sample(theta, phi, is_grid):
        return sources.sample(frequency, theta, phi, radius, grid=is_grid)

    return Antenna(sample, K * reach, medium)


def cloud(random, size, centre=(0, 0, 0)):
    """Up to 20 dipoles, whose strengths differ by up to 30 dB."""
    count = random.integers(2, 21)
    places = random.normal(size=(count, 3))
    places *= random.uniform(0.2, 1, (count, 1)) / np.linalg.norm(places, axis=1, keepdims=True)
    strength = 10 ** (-random.uniform(0, random.choice([0.3, 1.5]), (count, 1)))
    electric, magnetic = complex_normal(random, 2, count, 3) * strength
    delays = random.uniform(0, 3e-10, count)
    return ff.Dipoles(places * size / K + centre, electric, IMPEDANCE * magnetic, delays)


def centred(random):
    if random.random() < 0.3:
        return of_dipoles(random, ff.Dipoles([[0, 0, 0]], np.eye(3)[random.choice([0, 2, 2])]))
    return of_dipoles(random, cloud(random, random.uniform(1, 10)))


def offset(random):
    centre = random.normal(size=3)
    centre *= random.uniform(2, 8) / K / np.linalg.norm(centre)
    return of_dipoles(random, cloud(random, random.uniform(0.5, 5), centre))


def symmetric(random):
    """A uniform line of dipoles: collinear along z, or side by side along x."""
    count, axis = random.integers(2, 9), np.eye(3)[random.choice([0, 2])]
    places = np.linspace(-1, 1, count) * (count - 1) * random.uniform(0.8, 1.6) / K
    return of_dipoles(random, ff.Dipoles(np.outer(places, axis), [0, 0, 1]))


def pole_beam(random):
    """A tapered round aperture of Huygens sources, with a little random error in each."""
    size = random.uniform(4, 13)
    axis = np.arange(-6, 7) * 2.4
    x, y = (each.ravel() for each in np.meshgrid(axis, axis))
    x, y = x[np.hypot(x, y) <= size], y[np.hypot(x, y) <= size]
    taper = np.cos(random.uniform(0.5, 1.5) * np.hypot(x, y) / size)
    taper = (taper + random.choice([0, 0.05]) * complex_normal(random, len(x)))[:, None]
    places = np.column_stack([x, y, 0 * x + random.uniform(0, 2)]) / K
    return of_dipoles(random, ff.Dipoles(places, taper * [1, 0, 0], taper * [0, IMPEDANCE, 0]))


def images(sources):
    return ff.Dipoles(
        sources.positions * [1, 1, -1], sources.electric * [-1, -1, 1],
        sources.magnetic * [1, 1, -1], sources.delays,
    )  # fmt: skip


def raised_cloud(random):
    size = random.uniform(0.5, 4)
    return cloud(random, size, np.array([0, 0, size + random.uniform(0.5, 4)]) / K)


def over_perfect_ground(random):
    sources = raised_cloud(random)
    pairs = zip(vars(sources).values(), vars(images(sources)).values(), strict=True)
    return of_dipoles(random, ff.Dipoles(*map(np.concatenate, pairs)), ff.Medium.PERFECT_GROUND)


def over_real_ground(random):
    """The direct far field, and that of the images times Fresnel's coefficients."""
    sources, frequency = raised_cloud(random), band(random)
    permittivity = random.uniform(3, 15) - 1j * random.uniform(0, 5)

    def sample(theta, phi, is_grid):
        direct, mirrored = (
            each.sample(frequency, theta, phi, grid=is_grid) for each in (sources, images(sources))
        )
        cosine = np.cos(theta[:, None] if is_grid else theta)
        root = np.sqrt(permittivity - 1 + cosine**2)
        vertical = (permittivity * cosine - root) / (permittivity * cosine + root)
        return replace(
            direct,
            e_theta=direct.e_theta + vertical * mirrored.e_theta,
            e_phi=direct.e_phi + (root - cosine) / (root + cosine) * mirrored.e_phi,
        )

    return Antenna(
        sample, K * np.linalg.norm(sources.positions, axis=1).max(), ff.Medium.REAL_GROUND
    )


def of_deck(cards, size, medium):
    """nec2c's far field. It takes only grids, so a list's directions move to a grid of 2°."""

    def on_grid(theta, phi):
        counts = f"{len(theta)} {len(phi)}"
        angles = np.degrees([theta[0], phi[0], theta[1] - theta[0], phi[1] - phi[0]])
        pattern = f"RP 0 {counts} 1000 " + " ".join(f"{angle:.8f}" for angle in angles)
        return solve("\n".join([*cards, pattern, "EN", ""]))

    def sample(theta, phi, is_grid):
        if is_grid:
            return on_grid(theta, phi)
        rings = np.arange(1, 90 if medium.has_ground else 180, 2)
        field = on_grid(np.radians(rings), np.radians(np.arange(1, 360, 2)))
        row, column = ((np.degrees(angle) // 2).astype(int) for angle in (theta, phi))
        e_theta, e_phi = field.e_theta[:, row, column], field.e_phi[:, row, column]
        return ff.SphereSamples(
            field.frequency, field.theta[row], field.phi[column], e_theta, e_phi
        )

    return Antenna(sample, size, medium)


def wire_cards(random):
    """A random wire antenna's cards without its pattern, and its radius in metres."""
    cards = random_deck(int(random.integers(10**6)), count=5)[0].splitlines()[:-2]
    ends = np.array([card.split()[3:9] for card in cards if card.startswith("GW")], float)
    return cards, np.linalg.norm(ends.reshape(-1, 3), axis=1).max()


def wires(random):
    cards, reach = wire_cards(random)
    return of_deck(cards, 8.5 * reach, ff.Medium.FREE_SPACE)


def wires_over_ground(random):
    cards, reach = wire_cards(random)
    medium = [ff.Medium.PERFECT_GROUND, ff.Medium.REAL_GROUND][random.integers(2)]
    ground = "GN 1" if medium is ff.Medium.PERFECT_GROUND else "GN 0 0 0 0 13 0.005"
    end = cards.index("GE 0")
    cards[end : end + 1] = [f"GM 0 0 0 0 0 0 0 {reach + 0.1:.3f} 0", "GE 1", ground]
    return of_deck(cards, 8.5 * (1.6 * reach + 0.1), medium)


ANTENNAS = (
    centred, offset, symmetric, pole_beam, over_perfect_ground, over_real_ground, wires,
    wires_over_ground,
)  # fmt: skip
SAMPLINGS = ("fine", "coarse", "cone", "cap missing", "ring missing", "one polarisation", "list")
NOISE_DB = (None, None, -60, -45, -30, -20)
DEGREES = ("absent", "absent", "right", "low")
VERBS = ("compress", "recover")


@dataclass(frozen=True)
class Case:
    """What a verb is given, and the truth in the directions that the sampling spans."""

    antenna: str
    sampling: str
    noise_db: int | None
    degree_choice: str
    verb: str
    is_thinned: bool
    samples: ff.SphereSamples
    degree: int | None
    truth: ff.SphereSamples


def sampled(antenna, sampling, random):
    """The samples, the range of theta that they span, and the degree that they resolve."""
    low, high = 0.0, np.pi / 2 if antenna.medium.has_ground else np.pi
    oversampling = {"fine": (1.2, 2.5), "coarse": (0.55, 0.95)}.get(sampling, (0.9, 1.8))
    steps = max(6, 2 * math.ceil(random.uniform(*oversampling) * (antenna.degree + 1) / 2))
    if sampling == "list":
        high = random.choice([high, high, np.pi / 2])
        count = max(30, round(steps**2 * random.uniform(0.5, 0.9) * (1 - np.cos(high)) / 2))
        theta, phi = spiral(count, 0, high)
        if random.random() < 0.4:
            theta, phi = np.arccos(random.uniform(np.cos(high), 1, count)), random.permutation(phi)
        samples = antenna.sample(theta, phi, False)
        span = 0, high if high == np.pi or antenna.medium.has_ground else samples.theta.max()
        return samples, span, math.isqrt(round(2 * count / (1 - np.cos(high)))) - 1
    theta, phi = np.arange(steps + 1) * np.pi / steps, np.arange(2 * steps) * np.pi / steps
    if sampling == "cone":
        high = theta[max(3, round(steps * high / np.pi * random.uniform(0.25, 0.7)))]
    elif sampling == "cap missing":
        lost = max(2, round(steps * random.uniform(0.08, 0.25) * high / np.pi))
        from_top = antenna.medium.has_ground or random.random() < 0.4
        low, high = (theta[lost], high) if from_top else (low, theta[-1 - lost])
    samples = antenna.sample(theta[(theta > low - 1e-9) & (theta < high + 1e-9)], phi, True)
    if sampling == "ring missing":
        ring = random.integers(1, len(samples.theta) - 1)
        arc = slice(None, steps if random.random() < 0.3 else None)  # one probe of an arch
        samples.e_theta[:, ring, arc] = samples.e_phi[:, ring, arc] = np.nan
    elif sampling == "one polarisation":
        weaker = min(samples.e_phi, samples.e_theta, key=np.linalg.norm)
        weaker[...] = np.nan
    return samples, (low, high), steps - 1


def with_noise(samples, level_db, random):
    """White noise, `level_db` below the mean power of the values at each frequency."""
    field = np.array([samples.e_theta, samples.e_phi])
    rms = np.sqrt(np.nanmean(abs(field) ** 2, axis=(0, *range(2, field.ndim)), keepdims=True))
    field += rms * 10 ** (level_db / 20) * complex_normal(random, *field.shape)
    return replace(samples, e_theta=field[0], e_phi=field[1])


def thinned(samples, random):
    """A random 30 to 70% of the values, which are other ones at each frequency."""
    field = np.array([samples.e_theta, samples.e_phi])
    field[random.random(field.shape) > random.uniform(0.3, 0.7)] = np.nan
    return replace(samples, e_theta=field[0], e_phi=field[1])


def case(seed):
    """Any 112 consecutive seeds cross every antenna, sampling and verb."""
    random = np.random.default_rng(seed)
    family, sampling = ANTENNAS[seed % 8], SAMPLINGS[seed % 7]
    antenna, noise_db = family(random), NOISE_DB[random.integers(len(NOISE_DB))]
    samples, (low, high), resolved = sampled(antenna, sampling, random)
    samples = replace(samples, medium=antenna.medium)
    if noise_db is not None:
        samples = with_noise(samples, noise_db, random)
    choice = DEGREES[random.integers(len(DEGREES))]
    share = {"absent": 0, "right": 1, "low": random.uniform(0.5, 0.8)}[choice]
    degree = min(math.ceil(share * antenna.degree), resolved) or None
    truth = fine_truth(antenna, low, high)
    for name, values in samples.components.items():
        if np.isnan(values).all():
            truth.components[name][...] = np.nan
    name = family.__name__.replace("_", " ")
    verb = VERBS[seed // 56 % 2]
    is_thinned = bool(verb == "recover" and len(samples.frequency) > 10 and random.random() < 0.6)
    samples = thinned(samples, random) if is_thinned else samples
    return Case(name, sampling, noise_db, choice, verb, is_thinned, samples, degree, truth)


def fine_truth(antenna, low, high):
    """The noiseless field on a fine grid over a range of theta."""
    rings, columns = 3 * antenna.degree + 12, 2 * antenna.degree + 24
    return antenna.sample(
        low + (high - low) * (np.arange(rings) + 0.5) / rings,
        (np.arange(columns) + 0.3) * 2 * np.pi / columns,
        True,
    )


def small(random):
    """One to seven electric dipoles, within k a = 4 at most."""
    count, size = random.choice([1, 1, 2, 3, 5, 7]), random.choice([0.1, 0.5, 1.5, 2.3])
    places = random.uniform(-size, size, (count, 3)) / K
    return of_dipoles(random, ff.Dipoles(places, random.normal(size=(count, 3))))


def tiny_case(seed):
    """A `sparse_case` of a small antenna, from 8 to 30 positions."""
    return sparse_case(seed, small, (8, 9, 10, 12, 16, 20, 30)[seed % 7])


def sparse_case(seed, family=None, positions=None):
    """A scan for `recover` with fewer values than unknowns, at the same positions throughout."""
    random = np.random.default_rng(seed)
    family, sampling = family or ANTENNAS[seed % 8], ("spiral", "random", "cone")[seed % 3]
    antenna, noise_db = family(random), (None, -60, -45, -30)[random.integers(4)]
    high = np.pi / 2 if antenna.medium.has_ground else np.pi
    high *= random.uniform(0.4, 0.8) if sampling == "cone" else 1
    count = max(20, round(antenna.degree**2 * random.uniform(0.2, 0.8) * (1 - np.cos(high)) / 2))
    theta, phi = spiral(positions or count, 0, high)
    if sampling == "random":
        theta, phi = np.arccos(random.uniform(np.cos(high), 1, len(phi))), random.permutation(phi)
    samples = replace(antenna.sample(theta, phi, False), medium=antenna.medium)
    if noise_db is not None:
        samples = with_noise(samples, noise_db, random)
    degree = antenna.degree if random.random() < 0.7 else None
    truth = fine_truth(antenna, *theta_runs(samples.coverage)[0])
    outside = samples.coverage.misses(*truth.directions()).reshape(truth.e_phi.shape[1:])
    truth.e_theta[:, outside] = truth.e_phi[:, outside] = np.nan
    name, choice = family.__name__.replace("_", " "), "right" if degree else "absent"
    return Case(name, sampling, noise_db, choice, "recover", False, samples, degree, truth)


def true_errors(model, truth):
    """The squared error and the squared field by solid angle, at each frequency."""
    with warnings.catch_warnings(action="ignore", category=ff.FieldfoldWarning):
        got = model.evaluate(like=truth)
    wanted = np.array([truth.e_theta, truth.e_phi])
    return tuple(
        np.nansum(abs(field) ** 2 * np.sin(truth.theta)[:, None], axis=(0, 2, 3))
        for field in (np.array([got.e_theta, got.e_phi]) - wanted, wanted)
    )
