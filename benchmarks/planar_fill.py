"""How well `fill` does from a random quarter of the density of a half-wave grid.

python benchmarks/planar_fill.py [top] [lower] [others] [density] [band]
"""

import sys
import warnings

import numpy as np
import planar_cases as cases
from common import print_table
from planar_cases import error_db

import fieldfold as ff

FIRST_SEED = 100
TITLES = [
    "Scan", "Median, dB", "Worst, dB", "Above -25 dB", "(8), median", "Gain, median",
    "Gain, least", "Bars cover", "In the main beam",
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


def lenses(index, draws, density=0.25):
    return {
        name: trials(cases.at(cases.lens(name), index), draws, density) for name in cases.LENS_SCANS
    }


def top():
    found = lenses(30, 6)
    found["All eight"] = np.concatenate(list(found.values()))
    print_table(TITLES, (row(*pair) for pair in found.items()))


def lower():
    places = {"Bottom of the band": 0, "Middle of the band": 15}
    print_table(
        TITLES, (row(k, np.concatenate([*lenses(n, 4).values()])) for k, n in places.items())
    )


def density():
    print_table(
        TITLES,
        (
            row(f"Density {share:.2%}", np.concatenate([*lenses(30, 2, share).values()]))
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
    }
    print_table(TITLES, (row(name, trials(scan, 5)) for name, scan in scans.items()))


def band():
    """All 31 frequencies at once, from the same positions."""

    def whole(name):
        truth = cases.lens(name)
        filled = ff.fill(cases.thinned(truth, 0.25, FIRST_SEED))
        errors = list(map(error_db, filled.e_x, truth.e_x))
        hits = (abs(filled.e_x - truth.e_x) <= filled.e_x_error)[filled.e_x_error > 0]
        return name, f"{np.median(errors):.1f}", f"{max(errors):.1f}", f"{hits.mean():.1%}"

    print_table(["Scan", "Median, dB", "Worst, dB", "Bars cover"], map(whole, cases.LENS_SCANS))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    for part in sys.argv[1:] or ["top", "lower", "others", "density", "band"]:
        globals()[part]()
