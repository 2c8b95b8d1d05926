"""Accuracy, honesty, time and memory of the default recovery, on the simulated horns."""

import os
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from cases import horn, horn_scan
from common import best_times, peak_memory, print_table

import fieldfold as ff
from fieldfold.waves.quadrature import gauss_legendre_grid

DATA = Path(os.environ.get("FIELDFOLD_DATA", Path(__file__).parents[2] / "shared" / "data"))


def with_noise(scan, random):
    """Noise that is uniform on a disc 70 dB below the peak."""
    field = np.array([scan.e_theta, scan.e_phi])
    disc = np.sqrt(random.random(field.shape)) * np.exp(2j * np.pi * random.random(field.shape))
    field += abs(field).max() * 10 ** (-70 / 20) * disc
    return replace(scan, e_theta=field[0], e_phi=field[1])


def only(scan, kept):
    """NaN for the values that are not `kept`, which broadcasts against (2, F, ...)."""
    field = np.where(kept, [scan.e_theta, scan.e_phi], np.nan)
    return replace(scan, e_theta=field[0], e_phi=field[1])


def random_values(scan, share, random):
    return only(scan, random.random((2, *scan.e_phi.shape)) < share)


def random_positions(scan, share, random):
    order = random.permutation(scan.e_phi[0].size).reshape(scan.e_phi[0].shape)
    return only(scan, order < share * order.size)


def planned_positions(scan, share, random):
    plan = ff.plan(like=scan, count=round(share * scan.e_phi[0].size))
    kept = np.zeros(scan.e_phi[0].shape, bool)
    kept[np.searchsorted(scan.theta, plan.theta), np.searchsorted(scan.phi, plan.phi)] = True
    return only(scan, kept)


def band_error_db(model, truth):
    """The error of the coefficients over the whole band."""
    errors = ff.compare(model, truth).errors
    return 10 * np.log10(np.average(errors**2, weights=truth.power))


def run(scan, choose, share, seed):
    """The true and the estimated error, in dB."""
    random = np.random.default_rng(seed)
    model = ff.recover(choose(with_noise(scan, random), share, random), degree=20, seed=seed)
    return band_error_db(model, ff.expand(scan, degree=20)), 20 * np.log10(model.estimated_error)


def accuracy(draws):
    scans = {"horn": horn_scan(), "cluttered horn": horn_scan(clutter_seed=1)}
    for name, choose, share, count in [
        ("cluttered horn", random_values, 0.01, draws),
        ("cluttered horn", random_values, 0.02, draws),
        ("cluttered horn", random_values, 0.04, draws),
        ("cluttered horn", random_values, 0.10, draws),
        ("horn", random_positions, 0.10, draws),
        ("horn", random_positions, 0.25, draws),
        ("cluttered horn", random_positions, 0.15, draws // 2),
        ("cluttered horn", planned_positions, 0.35, draws // 3),
    ]:
        true, estimated = np.transpose([run(scans[name], choose, share, s) for s in range(count)])
        yield (
            name, f"{share:.0%} {choose.__name__.replace('_', ' ')}", f"{np.median(true):.1f} dB",
            f"{true.max():.1f} dB", f"{(abs(estimated - true) <= 3).sum()} of {count}",
        )  # fmt: skip


def arch_scan(draws):
    scan = ff.read(DATA / "trx" / "patch_157f_spm.trx")
    field = np.array([scan.e_theta, scan.e_phi])

    def error_db(waves, where):
        got = waves.evaluate(like=scan)
        difference = np.array([got.e_theta, got.e_phi]) - field
        return 20 * np.log10(np.linalg.norm(difference[where]) / np.linalg.norm(field[where]))

    errors = []
    for seed in range(draws):
        kept = np.random.default_rng(seed).random(field.shape) < 0.2
        errors.append(error_db(ff.recover(only(scan, kept), degree=7), ~kept))
    full = error_db(ff.expand(scan, degree=7), ~np.isnan(field))
    print(f"Arch scan: 20% predict the rest to {np.median(errors):.1f} dB", end=" ")
    print(f"(worst {max(errors):.1f} dB); the full fit leaves {full:.1f} dB")


def large_scan():
    """Degree 60 at 200 frequencies, from 5% of the values, for a horn three times the size."""
    small = horn(clutter_seed=1)
    large = replace(small, positions=3 * small.positions, delays=3 * small.delays)
    grid, band = gauss_legendre_grid(60), np.linspace(8e9, 12e9, 200)
    truth = ff.compress(large.sample(band[np.r_[0:199:4, 199]], *grid, 3.0), "-65dB")
    random = np.random.default_rng(0)
    scan = random_values(with_noise(truth.evaluate(band, *grid, 3.0), random), 0.05, random)
    error = band_error_db(ff.recover(scan, degree=60), truth.expansion(band))
    print(f"{error:.1f} dB", file=sys.stderr)


def costs():
    random = np.random.default_rng(0)
    whole = with_noise(horn_scan(clutter_seed=1), random)
    for share in (0.04, 0.1):
        scan = random_values(whole, share, random)
        jobs = [partial(ff.recover, scan, degree=20, method=name) for name in ("default", "jbos")]
        ours, jbos = best_times(*jobs, repeats=3)
        print(
            f"From {share:.0%}: the default takes {ours:.1f} s, JBOS {jbos / ours:.1f} times that"
        )
    peak = peak_memory("import sparse_scans; sparse_scans.large_scan()")
    print(f"Degree 60 with 200 frequencies: a peak of {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_table(["Antenna", "Measured", "Median", "Worst", "Estimate within 3 dB"], accuracy(10))
    if DATA.is_dir():
        arch_scan(10)
    costs()
