"""Recovery of the tapered horn: the error in dB at each sample density.

python -m benchmarks.papers.valdez_fig5 [TRIALS]

The paper has 50 trials a point, and 10 for MMV. Each curve is run at the densities round those that
the paper's text states for it, and the paper's figures are those of its text. IBOS and MMV
do not use the smoothness in frequency, and take the longest, so they get every fifth of the 200
frequencies.
"""

import sys
from functools import partial

import numpy as np

from benchmarks.cases.valdez import error_db, full_scan, horn_coefficients, subsampled, summed
from benchmarks.common import print_table, print_text
from benchmarks.papers.valdez_plots import panels, save
from fieldfold.measurement.spherical.valdez.models import ibos, jbos, lowrank, mmv
from fieldfold.measurement.spherical.valdez.sensing import monochromatic
from fieldfold.measurement.spherical.valdez.taper import planck_taper

DENSITIES = (0.05, 0.1, 0.25, 0.4, 0.6, 0.75)
LOW, HIGH = DENSITIES[:3], DENSITIES[2:]


def single(scan, density, seed):
    return monochromatic(subsampled(scan, density, seed))


# How each curve is measured and fitted, and its densities.
CURVES = {
    "JBOS": (single, jbos, LOW),
    "IBOS": (single, ibos, HIGH),
    "MMV": (single, mmv, HIGH),
    "Rank 25": (single, partial(lowrank, rank=25), LOW),
    "Rademacher JBOS": (summed, jbos, LOW),
    "Rademacher IBOS": (summed, ibos, (0.25,)),
    "Rademacher rank 25": (summed, partial(lowrank, rank=25), LOW),
}
# The least densities for errors of 5% and 1%, as the paper states them.
PAPER = {
    "JBOS": ("about 10%", "about 25%"),
    "IBOS": ("about 40%", "about 75%"),
    "MMV": ("about 40%", "like IBOS"),
    "Rank 25": ("a little more than JBOS", "more than JBOS"),
    "Rademacher rank 25": ("about 10%", "about 25%"),
}


def least_density(densities, errors, share):
    """The first density whose error in dB is under `share`."""
    passed = np.flatnonzero(errors < 20 * np.log10(share))
    return f"{densities[passed[0]]:.0%}" if len(passed) else f"over {densities[-1]:.0%}"


def main(trials=10):
    tapered = horn_coefficients() * planck_taper(200)[:, None, None]
    figure, axes = panels(3, sharex=True)

    needs = []

    def row(name):
        measure, fit, densities = CURVES[name]
        truth = tapered[2::5] if name in ("IBOS", "MMV") else tapered
        scan = full_scan(truth, 20)
        errors = np.array(
            [[error_db(fit(measure(scan, d, s)), truth) for s in range(trials)] for d in densities]
        )
        curves = [errors, errors < 20 * np.log10(0.05), errors < -40]
        for axis, curve in zip(axes, curves, strict=True):
            style = ".-" if measure is single else "x--"
            axis.plot(densities, curve.mean(axis=1), style, label=name)
        ours = [least_density(densities, errors.mean(axis=1), share) for share in (0.05, 0.01)]
        paper = PAPER.get(name, ("", ""))
        needs.append([name, paper[0], ours[0], paper[1], ours[1]])
        cells = {
            density: f"{each.mean():.1f} ± {each.std():.1f}"
            for density, each in zip(densities, errors, strict=True)
        }
        return [name, *(cells.get(density, "") for density in DENSITIES)]

    print_text(f"Trials a point: {trials}. Each cell is their mean and standard deviation.")
    print_table(["Error, dB", *(f"{density:.0%}" for density in DENSITIES)], map(row, CURVES))
    titles = ["Error (dB)", "Share of trials within 5%", "Share of trials within 1%"]
    for axis, title in zip(axes, titles, strict=True):
        axis.set(title=title, xlabel="Sample density")
        axis.grid(alpha=0.3)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    save(figure, "valdez_fig5", "Error and success against density")
    print_table(["Least density for", "5% error: paper", "Ours", "1% error: paper", "Ours"], needs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
