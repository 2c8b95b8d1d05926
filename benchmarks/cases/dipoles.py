"""Closed-form sources and small tools that many tests share."""

from dataclasses import replace

import numpy as np

import fieldfold as ff
from fieldfold.fields.positions import equiangular_grid

BAND = np.linspace(2e9, 4e9, 17)
BETWEEN = (BAND[1:] + BAND[:-1]) / 2


def complex_normal(random, *shape):
    return random.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def cloud(seed=0, radius=0.1, centre=(0, 0, 0), count=10):
    """Electric and magnetic dipoles in a sphere, with one of them on its surface."""
    random = np.random.default_rng(seed)
    places = random.normal(size=(count, 3))
    places /= np.linalg.norm(places, axis=1, keepdims=True)
    places[1:] *= random.uniform(0.3, 1, (count - 1, 1))
    electric, magnetic = complex_normal(random, 2, count, 3)
    delays = random.uniform(0, 3e-10, count)
    return ff.Dipoles(radius * places + centre, electric, 377 * magnetic, delays)


def grid(step_deg):
    return equiangular_grid(np.radians(step_deg))


def directions(count, seed=0, lowest_cosine=-1):
    random = np.random.default_rng(seed)
    return np.arccos(random.uniform(lowest_cosine, 1, count)), random.uniform(0, 2 * np.pi, count)


def scaled(samples, factor):
    return replace(samples, e_theta=samples.e_theta * factor, e_phi=samples.e_phi * factor)


def noisy(samples, level_db, seed=0):
    field = np.array([samples.e_theta, samples.e_phi])
    others = (0, *range(2, field.ndim))
    rms = np.sqrt(np.mean(abs(field) ** 2, axis=others, keepdims=True))
    field += rms * 10 ** (level_db / 20) * complex_normal(np.random.default_rng(seed), *field.shape)
    return replace(samples, e_theta=field[0], e_phi=field[1])


def error_db(waves, truth):
    """The worst frequency's error of a model or expansion, worked out without the library."""
    got = waves.evaluate(like=truth)
    wanted = np.stack([truth.e_theta, truth.e_phi], axis=1).reshape(len(truth.frequency), -1)
    difference = np.stack([got.e_theta, got.e_phi], axis=1).reshape(wanted.shape) - wanted
    ratios = np.nansum(abs(difference) ** 2, axis=1) / np.nansum(abs(wanted) ** 2, axis=1)
    assert np.isfinite(got.e_theta).all() and np.isfinite(got.e_phi).all()
    return 10 * np.log10(ratios.max() + 1e-300)
