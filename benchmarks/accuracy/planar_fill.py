"""How well `fill` does from a random quarter of the density of a half-wave grid.

python -m benchmarks.accuracy.planar_fill [top] [others] [band] [density]

Errors are relative L2 over the whole scan, in dB. The gain is over equation (8) of Fuchs et al.
with cross-validation, draw by draw. Coverage is the share of the unmeasured points inside their 95%
bars; the main beam is within 10 dB of the peak. The lens scans are from afnboss/nf-color-maps (MIT)
and the horn scan from juliansantos/Near-Field-Algorithms-and-Visualization. Simulated scans have
35 x 35 points and noise at -60 dB.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.cases.planar import error_db
from benchmarks.common import print_table

FIRST_SEED = 2000
TITLES = [
    "Scan", "Median", "Worst", "Above -25 dB", "(8), median", "Gain, median", "Gain, least",
    "Bars cover", "In the main beam",
]  # fmt: skip


def trial(truth, density, seed):
    """The errors of the default and of (8), then hits and counts of the bars: all, main beam."""
    sparse = cases.thinned(truth, density, seed)
    filled, paper = ff.fill(sparse), ff.fill(sparse, method="combined")
    gaps, hits = np.isnan(sparse.e_x), abs(filled.e_x - truth.e_x) <= filled.e_x_error
    beam = gaps & (abs(truth.e_x) > 10 ** (-10 / 20) * abs(truth.e_x).max())
    errors = [error_db(each.e_x, truth.e_x) for each in (filled, paper)]
    return [*errors, hits[gaps].sum(), gaps.sum(), hits[beam].sum(), beam.sum()]


def row(name, trials):
    own, paper, hits, gaps, beam_hits, beam = np.transpose(trials)
    levels = [np.median(paper), np.median(paper - own), (paper - own).min()]
    return [
        name, f"{np.median(own):.1f}", f"{own.max():.1f}", f"{(own > -25).sum()} of {len(own)}",
        *(f"{level:.1f}" for level in levels),
        f"{hits.sum() / gaps.sum():.1%}", f"{beam_hits.sum() / beam.sum():.1%}",
    ]  # fmt: skip


def trials(truth, draws, density=0.25):
    return [trial(truth, density, FIRST_SEED + draw) for draw in range(draws)]


def lenses(draws, density=0.25):
    return {
        name: trials(cases.at(cases.lens(name), -1), draws, density) for name in cases.LENS_SCANS
    }


def mended(name, seed):
    """A draw's error, what of it lies near the axis, and the error with five suggested points."""
    truth = cases.at(cases.lens(name), -1)
    sparse = cases.thinned(truth, 0.25, seed)
    filled = ff.fill(sparse, suggest=5)
    wavelength = cases.SPEED_OF_LIGHT / truth.frequency[0]
    near = np.hypot(truth.x - truth.x.mean(), truth.y[:, None] - truth.y.mean()) < 1.25 * wavelength
    squares, values = abs(filled.e_x - truth.e_x)[0] ** 2, sparse.e_x.copy()
    for x, y in filled.next_points:
        place = 0, np.argmin(abs(truth.y - y)), np.argmin(abs(truth.x - x))
        values[place] = truth.e_x[place]
    return (
        name, f"{error_db(filled.e_x, truth.e_x):.1f}",
        f"{20 * np.log10(filled.expected_error[0]):.1f}",
        f"{squares[near].sum() / squares.sum():.0%}",
        f"{error_db(ff.fill(replace(sparse, e_x=values)).e_x, truth.e_x):.1f}",
    )  # fmt: skip


def top():
    print("The measured lens scans, at the top frequency of each band alone:\n")
    found = lenses(10)
    rows = [*found.items(), ("All eight", np.concatenate(list(found.values())))]
    print_table(TITLES, (row(*pair) for pair in rows))
    print("The draws above -25 dB, and what measuring the five points of `--suggest 5` does:\n")
    print_table(
        ["Scan", "Error", "Expected error", "Share within 1.25 wavelengths of the axis", "Then"],
        (
            mended(name, FIRST_SEED + draw)
            for name, own in found.items()
            for draw, (error, *_) in enumerate(own)
            if error > -25
        ),
    )


def density():
    print("The eight lens scans at other densities, at the top frequency:\n")
    print_table(
        ["Density", *TITLES[1:]],
        (
            row(f"{100 * share:g}%", np.concatenate([*lenses(1, share).values()]))
            for share in (0.5, 0.11, 0.0625)
        ),
    )


def others():
    def simulated(source, height):
        return cases.noisy(cases.scan_of(source, 35, height), 60)

    scans = {
        "Standard gain horn, measured": cases.standard_gain_horn(),
        "Tapered 10 x 10 array at 30°": simulated(cases.array(10, steer=(0.4, -0.3)), 4),
        "Uniform 14 x 14 array at 15°": simulated(cases.array(14, steer=(0, 0.26), taper=False), 4),
        "Uniform 6 x 6 array at 45°": simulated(cases.array(6, steer=(0.71, 0), taper=False), 3),
        "2 emitters": simulated(cases.emitters(2, 5, seed=10), 3),
        "5 emitters": simulated(cases.emitters(5, 6, seed=11), 5),
        "12 emitters": simulated(cases.emitters(12, 6, seed=12), 4),
        "30 emitters": simulated(cases.emitters(30, 6, seed=13), 5),
    }
    print("Other antennas:\n")
    print_table(TITLES, (row(name, trials(scan, 8)) for name, scan in scans.items()))


def band():
    print("The lens scans at all 31 frequencies at once, from one draw of positions:\n")

    def whole(name):
        truth = cases.lens(name)
        filled = ff.fill(cases.thinned(truth, 0.25, FIRST_SEED))
        errors = list(map(error_db, filled.e_x, truth.e_x))
        hits = (abs(filled.e_x - truth.e_x) <= filled.e_x_error)[filled.e_x_error > 0]
        return name, f"{np.median(errors):.1f}", f"{max(errors):.1f}", f"{hits.mean():.1%}"

    print_table(["Scan", "Median", "Worst", "Bars cover"], map(whole, cases.LENS_SCANS))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    for part in sys.argv[1:] or ["top", "others", "band", "density"]:
        globals()[part]()
