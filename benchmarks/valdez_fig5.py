"""The paper's Fig. 5, recovery of the tapered horn: python benchmarks/valdez_fig5.py [TRIALS]"""

import sys
from functools import partial

import numpy as np
from common import print_table
from valdez_cases import error_db, full_scan, horn_coefficients, subsampled, summed
from valdez_plots import panels, save

from fieldfold.recovery.valdez.models import ibos, jbos, lowrank, mmv
from fieldfold.recovery.valdez.sensing import monochromatic
from fieldfold.recovery.valdez.taper import planck_taper

DENSITIES = (0.05, 0.1, 0.15, 0.25, 0.4, 0.6, 0.75)


def single(scan, density, seed):
    return monochromatic(subsampled(scan, density, seed))


# How each curve is measured and fitted, and its highest density: the slow ones stop early.
CURVES = {
    "JBOS": (single, jbos, 0.75),
    "IBOS": (single, ibos, 0.75),
    "MMV": (single, mmv, 0.75),
    "Rank 25": (single, partial(lowrank, rank=25), 0.4),
    "Rank by hold-out": (single, lowrank, 0.4),
    "Rademacher JBOS": (summed, jbos, 0.25),
    "Rademacher IBOS": (summed, ibos, 0.25),
    "Rademacher rank 25": (summed, partial(lowrank, rank=25), 0.25),
}


def main(trials=1):
    truth = horn_coefficients() * planck_taper(200)[:, None, None]
    scan = full_scan(truth, 20)
    figure, axes = panels(3, sharex=True)

    def row(name):
        measure, fit, highest = CURVES[name]
        densities = [density for density in DENSITIES if density <= highest]
        errors = np.array(
            [[error_db(fit(measure(scan, d, s)), truth) for s in range(trials)] for d in densities]
        )
        curves = [errors, errors < 20 * np.log10(0.05), errors < -40]
        for axis, curve in zip(axes, curves, strict=True):
            style = ".-" if measure is single else "x--"
            axis.plot(densities, curve.mean(axis=1), style, label=name)
        cells = [f"{error:.1f}" for error in errors.mean(axis=1)]
        return [name, *cells, *[""] * (len(DENSITIES) - len(cells))]

    print_table(["Error, dB", *(f"{density:.0%}" for density in DENSITIES)], map(row, CURVES))
    titles = ["Error (dB)", "Share of trials within 5%", "Share of trials within 1%"]
    for axis, title in zip(axes, titles, strict=True):
        axis.set(title=title, xlabel="Sample density")
        axis.grid(alpha=0.3)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    save(figure, "valdez_fig5")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
