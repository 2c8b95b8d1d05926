"""Errors and sizes of every job on small fixed cases, beside those in record.json.

A change that should leave results alone must keep each error within 0.5 dB and each size within
2%. The script uses only public names, so it can also run on another checkout, through PYTHONPATH.
`--write` renews the record, for a change that is meant to alter results.
"""

import argparse
import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import fieldfold as ff

RECORD = Path(__file__).with_name("record.json")
BAND = np.linspace(2e9, 4e9, 41)
THETA, PHI = np.radians(np.arange(0, 181, 6)), np.radians(np.arange(0, 360, 6))


def complex_normal(random, *shape):
    return random.normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def cloud(seed, size=0.06):
    random = np.random.default_rng(seed)
    return ff.Dipoles(random.uniform(-size, size, (12, 3)), complex_normal(random, 12, 3))


def measured(samples, seed, noise, share=1.0):
    random, field = np.random.default_rng(seed), np.array([samples.e_theta, samples.e_phi])
    field += noise * np.sqrt(np.mean(abs(field) ** 2)) * complex_normal(random, *field.shape)
    field[random.random(field.shape) > share] = np.nan
    return ff.SphereSamples(samples.frequency, samples.theta, samples.phi, *field, samples.radius)


def of_model(model, sources, theta=THETA):
    truth = sources.sample(np.linspace(*model.band, 7), theta, PHI)
    return ff.compare(model, truth).error_db, model.nbytes


def compress(seed):
    return of_model(ff.compress(cloud(seed).sample(BAND, THETA, PHI), 0.01), cloud(seed))


def compress_noisy_cone(seed):
    samples = measured(cloud(seed).sample(BAND, THETA[:16], PHI), seed, 0.02)
    return of_model(ff.compress(samples), cloud(seed), THETA[:16])


def sweep(seed):
    model = ff.sweep(lambda hertz: cloud(seed).sample(hertz, THETA, PHI), (2e9, 4e9))
    return of_model(model, cloud(seed))


def recover(seed):
    scan = measured(cloud(seed).sample(BAND, THETA[::2], PHI[::2], 1.0), seed, 1e-3, 0.15)
    return of_model(ff.recover(scan, degree=13), cloud(seed))


def recover_on_surface(seed):
    sources, plan = cloud(seed), ff.plan(surface="box:0.14x0.14x0.14", frequency=3e9)
    scan = measured(sources.sample(3e9, plan.theta, plan.phi, grid=False), seed, 1e-3)
    return of_model(ff.recover(scan, surface="box:0.14x0.14x0.14"), sources)


def fill(seed):
    """A tapered aperture's field 5 wavelengths away, from a quarter of a half-wave grid."""
    axis, random = np.linspace(-0.18, 0.18, 25), np.random.default_rng(seed)
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-0.04, 0.04, 7)] * 2))
    taper = np.cos(30 * x) * np.cos(20 * y) * np.exp(20j * random.normal() * x)
    aperture = ff.Dipoles(np.column_stack([x, y, 0 * x]), np.outer(taper, [1, 0, 0]))
    truth = aperture.fields_at(
        np.stack([*np.meshgrid(axis, axis), np.full((25, 25), 0.15)], -1), 1e10
    )
    e_x = truth[0][None, ..., 0]
    sparse = np.where(random.random(e_x.shape) < 0.25, e_x, np.nan)
    sparse += 1e-3 * abs(e_x).max() * complex_normal(random, *e_x.shape)
    filled = ff.fill(ff.PlaneSamples(1e10, axis, axis, sparse))
    return 20 * np.log10(np.linalg.norm(filled.e_x - e_x) / np.linalg.norm(e_x)), 0


JOBS = (compress, compress_noisy_cone, sweep, recover, recover_on_surface, fill)


def run(job):
    """The median error in dB and the median size over three seeds, and the CPU seconds of one."""
    job(0)  # compiles
    start = time.process_time()
    error, size = np.median([job(seed) for seed in (1, 2, 3)], axis=0)
    return round(error, 2), int(size), (time.process_time() - start) / 3


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    is_renewed = parser.parse_args().write
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    found = {job.__name__: run(job) for job in JOBS}
    if is_renewed:
        record = {
            name: {"error_db": error, "bytes": size} for name, (error, size, _) in found.items()
        }
        RECORD.write_text(json.dumps(record, indent=2) + "\n")
    record, changed = json.loads(RECORD.read_text()), []
    for name, (error, size, seconds) in found.items():
        was = record[name]
        print(f"{name}: {error} dB ({was['error_db']}), {size} B ({was['bytes']}), {seconds:.2f} s")
        if abs(error - was["error_db"]) > 0.5 or abs(size - was["bytes"]) > 0.02 * was["bytes"]:
            changed.append(name)
    sys.exit(f"changed: {', '.join(changed)}" if changed else 0)
