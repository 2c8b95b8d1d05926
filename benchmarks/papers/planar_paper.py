"""Figures 2, 5 and 8 of Fuchs et al. on simulated antennas: error against step and against SNR.

python -m benchmarks.papers.planar_paper [PICTURE]

The paper's measurements are not at hand, so its three antennas are simulated apertures on its
33 x 33 grid. They are mirror-symmetric, or nearly, which flatters the default. A mean step of s
wavelengths keeps the part (0.5 / s)^2 of a half-wave grid. Errors are relative L2 in dB, and means
of two draws.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.common import print_table

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "planar_paper.png"
DRAWS = 2
STEPS, SNRS = (0.7, 1.0, 1.5, 2.0), (20, 30, 40, 60)
METHODS = {
    "Spline": {"method": "spline"},
    "Nuclear norm (3)": {"method": "nuclear"},
    "(8), amplitude, CV": {"method": "combined"},
    "(8), inverse, L-curve": {"method": "combined", "weighting": "inverse", "alpha": "lcurve"},
    "Default": {},
}


def mean_errors(truth, step, snr):
    """For each method, the mean relative error over the draws, in dB."""
    errors = np.zeros(len(METHODS))
    for seed in range(DRAWS):
        scan = cases.noisy(truth, snr, seed) if snr else truth
        sparse = cases.thinned(scan, (0.5 / step) ** 2, seed)
        # The noise is stated against the strongest sample, which may fall short of the peak.
        stated = snr and snr + 20 * np.log10(np.nanmax(abs(sparse.e_x)) / abs(truth.e_x).max())
        for number, (name, options) in enumerate(METHODS.items()):
            filled = ff.fill(sparse, snr=None if name == "Spline" else stated, **options)
            errors[number] += ff.compare(filled, truth).error / DRAWS
    return (20 * np.log10(errors)).tolist()


def curves(name):
    truth = cases.paper_antenna(name)
    by_step = [mean_errors(truth, step, None) for step in STEPS]
    return np.array([by_step, [mean_errors(truth, 1.0, snr) for snr in SNRS]])


def main(picture):
    figure, axes = plt.subplots(2, 3, figsize=(11, 6.5), sharey="row", layout="constrained")
    rows, gains = [], []
    for (upper, lower), name in zip(axes.T, cases.PAPER_ANTENNAS, strict=True):
        by_step, by_snr = curves(name)
        for method, marker, *errors in zip(METHODS, "s^ovD", by_step.T, by_snr.T, strict=True):
            upper.plot(STEPS, errors[0], marker=marker, label=method)
            lower.plot(SNRS, errors[1], marker=marker)
        upper.set(title=name, xlabel="Mean step, wavelengths (no noise)")
        lower.set(xlabel="SNR, dB (step of 1 wavelength)")
        shown = {"1, no noise": by_step[1], "2, no noise": by_step[3], "1, 20 dB": by_snr[0]}
        rows += [[name, key, *(f"{each:.1f}" for each in own)] for key, own in shown.items()]
        gains += [paper - own for _, _, paper, _, own in (*by_step, *by_snr)]
    for each in axes.ravel():
        each.grid(alpha=0.3)
    figure.supylabel("Relative error, dB")
    figure.legend(handles=axes[0, 0].lines, loc="outside upper center", ncols=5)
    figure.savefig(picture, dpi=80)
    print(f"![Error against step and SNR for three antennas](images/{PICTURE.name})\n")
    print_table(["Antenna", "Step, SNR", *METHODS], rows)
    print(f"Over all {len(gains)} points, the default's least gain on (8) is {min(gains):.1f} dB.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    main(sys.argv[1] if sys.argv[1:] else PICTURE)
