"""The error of the default `recover`, and how well it estimates that error.

The horn is an aperture model of an X-band standard gain horn, at 1 m, degree 20 and 200
frequencies. The cluttered one has 40 delayed scatterers too. Noise is uniform on a disc 70 dB below
the peak. Error is that of the coefficients over the whole band. Random values differ from one
frequency to the next, and positions are shared by all. Each row has as many draws as its last
column says. Valdez et al. need 25% of the values for -40 dB on their windowed horn.
"""

import warnings
from dataclasses import replace

import numpy as np

import fieldfold as ff
from benchmarks.cases.antennas import horn_scan
from benchmarks.common import DATA, print_table, print_text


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
        ("horn", random_positions, 0.10, draws // 3),
        ("horn", random_positions, 0.25, draws // 5),
        ("cluttered horn", random_positions, 0.15, draws // 5),
        ("cluttered horn", planned_positions, 0.35, 1),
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
    return (
        "On a measured arch scan of a patch antenna (157 frequencies, degree 7; from "
        f"Denhart/uniProject9-10), 20% of the values predict the rest to {np.median(errors):.1f} "
        f"dB, at worst {max(errors):.1f} dB in {draws} draws. The direct transform of all of them "
        f"leaves {full:.1f} dB."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_table(["Antenna", "Measured", "Median", "Worst", "Estimate within 3 dB"], accuracy(10))
    if DATA.is_dir():
        print_text(arch_scan(10))
