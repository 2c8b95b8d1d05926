"""Figures 2, 5 and 8 of Fuchs et al. on simulated antennas: error against step and against SNR.

python benchmarks/planar_paper.py [PICTURE]

A mean step s keeps the part (0.5 / s)^2 of a half-wave grid. Results are cached for each antenna
in build/benchmarks; delete them to measure again.
"""

import json
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import planar_cases as cases
from common import CACHE, print_table

import fieldfold as ff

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
    path = CACHE / f"planar_paper_{name.replace(' ', '_')}.json"
    if not path.exists():
        truth = cases.paper_antenna(name)
        by_step = [mean_errors(truth, step, None) for step in STEPS]
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps([by_step, [mean_errors(truth, 1.0, snr) for snr in SNRS]]))
    return np.array(json.loads(path.read_text()))


def main(picture):
    figure, axes = plt.subplots(2, 3, figsize=(11, 6.5), sharey="row", layout="constrained")
    rows = []
    for (upper, lower), name in zip(axes.T, cases.PAPER_ANTENNAS, strict=True):
        by_step, by_snr = curves(name)
        for method, marker, *errors in zip(METHODS, "s^ovD", by_step.T, by_snr.T, strict=True):
            upper.plot(STEPS, errors[0], marker=marker, label=method)
            lower.plot(SNRS, errors[1], marker=marker)
        upper.set(title=name, xlabel="Mean step, wavelengths (no noise)")
        lower.set(xlabel="SNR, dB (step of 1 wavelength)")
        rows += [[name, STEPS[n], *(f"{each:.1f}" for each in by_step[n])] for n in (1, 3)]
    for each in axes.ravel():
        each.grid(alpha=0.3)
    figure.supylabel("Relative error, dB")
    figure.legend(handles=axes[0, 0].lines, loc="outside upper center", ncols=5)
    figure.savefig(picture, dpi=80)
    print_table(["Antenna", "Step", *METHODS], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    main(sys.argv[1] if sys.argv[1:] else CACHE / "planar_paper.png")
