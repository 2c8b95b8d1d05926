"""Radar targets whose scattering is known apart from fieldfold: closed forms, and nec2c's wires.

Angles are in degrees. Each target gives `matrices(frequency, received, sent)`, where both are pairs
of theta and phi that broadcast against each other, as (2, 2, ...) in metres.
"""

import hashlib
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.special import spherical_jn, spherical_yn

import fieldfold as ff
from benchmarks.cases import wires
from benchmarks.common import CACHE

SPEED_OF_LIGHT = 299_792_458.0
EXAMPLES = Path(__file__).parents[2] / "examples"


def frame(theta_deg, phi_deg):
    """The outward unit vector (..., 3), and theta-hat and phi-hat (2, ..., 3)."""
    t, p = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    outward = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)
    along_theta = np.stack([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)], -1)
    return outward, np.array([along_theta, np.stack([-np.sin(p), np.cos(p), 0 * p], -1)])


def whole_sphere(step):
    return np.arange(0, 180.001, step), np.arange(0, 359.999, step)


class Target:
    """Makes samples from a subclass's `matrices`."""

    def monostatic(self, frequency, theta_deg, phi_deg, *, grid=True):
        frequency, theta, phi = (np.atleast_1d(a) * 1.0 for a in (frequency, theta_deg, phi_deg))
        where = np.broadcast_arrays(theta[:, None] if grid else theta, phi)
        values = np.array([self.matrices(hertz, where, where) for hertz in frequency])
        return ff.MonostaticSamples(frequency, np.radians(theta), np.radians(phi), values)

    def bistatic(self, frequency, incidences, theta_deg, phi_deg):
        frequency, theta, phi = (np.atleast_1d(a) * 1.0 for a in (frequency, theta_deg, phi_deg))
        incidences = np.broadcast_arrays(*map(np.atleast_1d, incidences))
        received = theta[None, :, None], phi[None, None]
        sent = [angles[:, None, None] for angles in incidences]
        values = np.array([self.matrices(hertz, received, sent) for hertz in frequency])
        return ff.BistaticSamples(
            frequency, np.radians(theta), np.radians(phi), np.moveaxis(values, 3, 1),
            *np.radians(incidences),
        )  # fmt: skip


@dataclass
class Sphere(Target):
    """A perfect conductor, by Mie's series (Bohren and Huffman, chapter 4, conjugated)."""

    radius: float
    centre: tuple = (0.0, 0.0, 0.0)

    def matrices(self, frequency, received, sent):
        k = 2 * np.pi * frequency / SPEED_OF_LIGHT
        x, (out, out_axes), (back, back_axes) = k * self.radius, frame(*received), frame(*sent)
        cosine = -(out * back).sum(-1)
        # With pi_n and its derivative, the series needs no plane of scattering.
        pi, slope = [0 * cosine, 1 + 0 * cosine], [0 * cosine, 0 * cosine]
        straight = across = 0
        for n in range(1, int(x + 4 * x ** (1 / 3) + 12)):
            j, dj = spherical_jn(n, x), spherical_jn(n, x, True)
            h, dh = j - 1j * spherical_yn(n, x), dj - 1j * spherical_yn(n, x, True)
            a, b = (j + x * dj) / (h + x * dh), j / h
            tau = n * cosine * pi[1] - (n + 1) * pi[0]
            weight = (2 * n + 1) / (n * (n + 1))
            straight = straight + weight * (a * pi[1] + b * tau)
            across = across + weight * (a * slope[1] - b * (pi[1] + cosine * slope[1]))
            slope = [slope[1], slope[0] + (2 * n + 1) * pi[1]]
            pi = [pi[1], ((2 * n + 1) * cosine * pi[1] - (n + 1) * pi[0]) / n]
        dots = (out_axes[:, None] * back_axes[None]).sum(-1)
        tilts = (out_axes * -back).sum(-1)[:, None] * (back_axes * out).sum(-1)[None]
        shift = np.exp(1j * k * (out + back) @ np.array(self.centre))
        return -1j / k * (straight * dots + across * tilts) * shift


@dataclass
class Scatterers(Target):
    """Small resonant dipoles that do not couple. `dyads` are (N, 3, 3) in metres."""

    positions: np.ndarray
    dyads: np.ndarray
    resonances: np.ndarray

    @classmethod
    def random(cls, count=8, radius=1.0, seed=0, skew=0.0, resonance=150e6):
        """With `skew` the target is not reciprocal."""
        rng = np.random.default_rng(seed)
        places = rng.normal(size=(count, 3))
        places *= radius * rng.uniform(0.3, 1, (count, 1)) / np.linalg.norm(places, axis=1)[:, None]
        along, other = rng.normal(size=(2, count, 3))
        twist = along[:, :, None] * other[:, None]
        dyads = along[:, :, None] * along[:, None] + skew * (twist - twist.swapaxes(1, 2))
        return cls(places, 0.1 * dyads, resonance * rng.uniform(0.6, 1.4, count))

    def matrices(self, frequency, received, sent):
        k, ratio = 2 * np.pi * frequency / SPEED_OF_LIGHT, frequency / self.resonances
        (out, out_axes), (back, back_axes) = frame(*received), frame(*sent)
        total = 0
        for place, dyad, size in zip(
            self.positions, self.dyads, ratio**2 / (1 - ratio**2 + 0.4j * ratio), strict=True
        ):
            coupling = (out_axes[:, None] * (back_axes @ dyad.T)[None]).sum(-1)
            total = total + size * coupling * np.exp(1j * k * (out + back) @ place)
        return total


class Wires(Target):
    """A wire structure. nec2c's currents for `solves` incidences give those of all others."""

    def __init__(self, structure, solves=300):
        self.structure, self._solved = structure, wires.spread_directions(solves)
        key = hashlib.sha256(f"{structure.cards()}{solves}".encode()).hexdigest()[:12]
        self._folder = CACHE / f"target-{key}"

    def _response(self, frequency):
        if not (path := self._folder / f"{frequency:.0f}.npy").exists():
            cards = [
                f"EX 1 1 1 0 {t} {p} {eta}"
                for t, p in np.transpose(self._solved)
                for eta in (0, 90)
            ]
            currents = self.structure.currents(frequency, cards)
            waves = self.structure.radiation(frequency, *self._solved).transpose(2, 0, 1)
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(
                path, np.linalg.lstsq(waves.reshape(len(currents), -1), currents, rcond=1e-5)[0]
            )
        return np.load(path)

    def matrices(self, frequency, received, sent):
        def radiation(directions):
            theta, phi = np.broadcast_arrays(*directions)
            values = self.structure.radiation(frequency, theta.ravel(), phi.ravel())
            return values, (2, -1, *theta.shape)

        (out, out_shape), (back, back_shape) = radiation(received), radiation(sent)
        currents = (self._response(frequency).T @ back).reshape(back_shape)
        return np.einsum("rn...,sn...->rs...", out.reshape(out_shape), currents, optimize=True)

    def by_nec_tables(self, frequency, theta_deg, phi_deg):
        """Monostatic samples at a list of directions, from the numbers that nec2c prints."""
        frequency = np.atleast_1d(frequency)
        runs = "".join(
            f"EX 1 1 1 0 {t} {p} {eta}\nPT -1\nRP 0 1 1 1000 {t} {p} 0 0\n"
            for t, p in zip(theta_deg, phi_deg, strict=True)
            for eta in (0, 90)
        )
        values = []
        for hertz in frequency:
            with tempfile.TemporaryDirectory() as folder:
                deck = f"{self.structure.cards()}FR 0 1 0 0 {hertz / 1e6} 0\n{runs}EN\n"
                Path(folder, "in").write_text(deck)
                subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
                tables = Path(folder, "out").read_text().split("RADIATION PATTERNS")[1:]
            rows = [table.split("VOLTS/M   DEGREES\n")[1].splitlines()[0] for table in tables]
            size, phase = np.array([row.split()[-4:] for row in rows], float).reshape(-1, 2, 2, 2).T
            values.append(size * np.exp(1j * np.radians(phase)))
        return ff.MonostaticSamples(
            frequency, np.radians(theta_deg), np.radians(phi_deg), np.array(values)
        )


def aircraft():
    """examples/aircraft.nec: 5 m long, and so ka = 63 at 1.2 GHz."""
    cards = [line.split() for line in (EXAMPLES / "aircraft.nec").read_text().splitlines()]
    rows = np.array([card[2:] for card in cards if card[0] == "GW"], float)
    return Wires(wires.Structure([(int(r[0]), r[1:4], r[4:7], r[7]) for r in rows]), solves=200)


def random_wires(seed):
    """Four to twelve straight wires that resonate between 100 and 250 MHz, within 2 m."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(rng.integers(4, 13)):
        middle, along = rng.uniform(-0.9, 0.9, 3), rng.normal(size=3)
        along *= rng.uniform(0.3, 0.7) / np.linalg.norm(along)
        found.append((9, middle - along, middle + along, 0.005))
    return Wires(wires.Structure(found))


def with_noise(samples, level_db, seed=0):
    """White noise at this level below each frequency's RMS value."""
    rng, values = np.random.default_rng(seed), samples.scattering
    rms = np.sqrt(np.nanmean(abs(values) ** 2, axis=tuple(range(1, values.ndim)), keepdims=True))
    noise = (rng.normal(size=values.shape) + 1j * rng.normal(size=values.shape)) / np.sqrt(2)
    return replace(samples, scattering=values + rms * 10 ** (level_db / 20) * noise)


def only(samples, *entries):
    """The samples with NaN in all but these entries, each a pair of received and sent."""
    values = np.full_like(samples.scattering, np.nan)
    for entry in entries:
        place = (slice(None),) * samples.received_axis + entry
        values[place] = samples.scattering[place]
    return replace(samples, scattering=values)


def error_db(got, truth):
    """The error at the worst frequency over the values in `got`; by solid angle on a grid."""
    weights = abs(np.sin(truth.theta))[:, None] + 1e-9 if truth.is_grid else 1
    missed, whole = (
        np.nansum(abs(each) ** 2 * weights, axis=tuple(range(1, each.ndim)))
        for each in (got.scattering - truth.scattering, truth.scattering + 0 * got.scattering)
    )
    return float(10 * np.log10((missed / whole).max()))
