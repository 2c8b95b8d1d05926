"""The reference fields on which the figures are stated. The tests use them too."""

import hashlib
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import fieldfold as ff
from benchmarks.common import CACHE
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.waves.quadrature import gauss_legendre_grid

EXAMPLES = Path(__file__).parents[2] / "examples"


def solve(deck, **reading):
    """The field that nec2c finds for the text of a deck, read with these options."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text(deck)
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        return ff.read(Path(folder, "out"), **reading)


def solve_once(deck):
    """The same, kept under build/ for the next run."""
    kept = CACHE / "solves" / f"{hashlib.sha256(deck.encode()).hexdigest()[:16]}.npz"
    if not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        ff.write(solve(deck), kept)
    return ff.read(kept)


def nec_case(name):
    """The far field of examples/NAME.nec, solved once and then kept under build/.

    It comes without its powers, which no peer stores.
    """
    deck, kept = EXAMPLES / f"{name}.nec", CACHE / f"{name}.npz"
    if not kept.exists() or kept.stat().st_mtime < deck.stat().st_mtime:
        CACHE.mkdir(parents=True, exist_ok=True)
        ff.write(solve(deck.read_text()), kept)
    return replace(ff.read(kept), powers=None)


def horn(clutter_seed=None):
    """An X-band standard gain horn's aperture, 78.6 x 59.5 mm at z = 30 mm, as Huygens sources.

    With a seed, 40 delayed scatterers within 60 mm stand for its rim and mount.
    """
    (u, u_weights), (v, v_weights) = (np.polynomial.legendre.leggauss(n) for n in (14, 12))
    x, y = np.repeat(u, 12) * 0.0786 / 2, np.tile(v, 14) * 0.0595 / 2
    taper = np.kron(u_weights * np.cos(np.pi * u / 2), v_weights)[:, None]
    positions = np.column_stack([x, y, np.full(len(x), 0.03)])
    electric, magnetic = taper * [0, 1, 0], taper * [-IMPEDANCE, 0, 0]
    paths = np.sqrt(0.138**2 + x**2 + y**2) - 0.138
    if clutter_seed is not None:
        random = np.random.default_rng(clutter_seed)
        directions = random.normal(size=(40, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        positions = np.vstack([positions, 0.06 * random.uniform(0.5, 1, (40, 1)) * directions])
        electric = np.vstack([electric, 0.025 * random.normal(size=(40, 3))])
        magnetic = np.vstack([magnetic, np.zeros((40, 3))])
        paths = np.append(paths, random.uniform(0, 0.15, 40))
    return ff.Dipoles(positions, electric, magnetic, paths / SPEED_OF_LIGHT)


def horn_scan(clutter_seed=None):
    """The horn at 1 m on the Gauss-Legendre grid of degree 20, at 200 frequencies."""
    return horn(clutter_seed).sample(np.linspace(8e9, 12e9, 200), *gauss_legendre_grid(20), 1.0)
