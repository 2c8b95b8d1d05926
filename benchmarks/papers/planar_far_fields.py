"""Figures 4, 7 and 10 of Fuchs et al.: far fields of scans that were filled from a step of 2 λ.

python -m benchmarks.papers.planar_far_fields [PICTURE]

The antennas are the simulated stand-ins of [the other figures](#the-planar-paper), since the
paper's measurements are not at hand. A mean step of 2 wavelengths keeps 68 of the 33 x 33 points.
Each scan goes to the far field by the plain transform, and the reference is that of the whole scan,
as in the paper. Errors are over the E- and H-plane cuts within 45° of the axis. The main beam is
where the reference is within 10 dB of its peak. Figures are medians of five draws, with the worst
in brackets, and the picture shows the draw in which (8) is at its median.

The paper finds that (8) keeps the main beam at this step. That reproduces for the reflector, whose
side lobes are lost. It does not for the horns: the Gaussian beam comes out too narrow, and the
standard gain horn's beam is wrong by several dB. The stand-ins are symmetric or nearly so, which
flatters the default.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.common import print_table

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "planar_far_fields.png"
DRAWS, DENSITY = 5, (0.5 / 2) ** 2
THETA = np.arange(0, 45.1, 0.5)
ANGLES = np.append(-THETA[:0:-1], THETA)
METHODS = {"(8)": "combined", "Default": "gaussian-process"}


def cuts(scan):
    """The co-polar far field (2, angles) in the E-plane and the H-plane."""
    phi = np.radians([0, 90, 180, 270])
    far = ff.propagate(scan, theta=np.radians(THETA), phi=phi, plain=True)
    co_polar = (far.e_theta[0] * np.cos(phi) - far.e_phi[0] * np.sin(phi)).T
    return np.hstack([co_polar[2:, :0:-1], co_polar[:2]])


def scores(got, exact):
    """In dB: the L2 error, the change of the peak, and the largest one in the main beam."""
    beam = abs(exact) > 10**-0.5 * abs(exact).max()
    peak = 20 * np.log10(abs(got).max() / abs(exact).max())
    return cases.error_db(got, exact), abs(peak), abs(20 * np.log10(abs(got / exact)))[beam].max()


def main(picture):
    figure, axes = plt.subplots(
        2, 3, figsize=(11, 6), sharex=True, sharey=True, layout="constrained"
    )
    rows = []
    for pair, name, number in zip(axes.T, cases.PAPER_ANTENNAS, (4, 7, 10), strict=True):
        whole = cases.paper_antenna(name)
        scans = [cases.thinned(whole, DENSITY, seed) for seed in range(DRAWS)]
        exact = cuts(whole)
        found = {
            key: [cuts(ff.fill(scan, method=m)) for scan in scans] for key, m in METHODS.items()
        }
        errors = {
            key: np.array([scores(got, exact) for got in each]) for key, each in found.items()
        }
        rows += [
            [name, key, *(f"{np.median(score):.1f} ({score.max():.1f})" for score in each.T)]
            for key, each in errors.items()
        ]
        shown = np.argsort(errors["(8)"][:, 0])[DRAWS // 2]
        for plane, (ax, title) in enumerate(zip(pair, ("E-plane", "H-plane"), strict=True)):
            curves = {"Whole scan": exact} | {key: each[shown] for key, each in found.items()}
            for (label, field), style in zip(curves.items(), ("k--", "C3", "C0"), strict=True):
                level = 20 * np.log10(abs(field[plane]) / abs(exact).max())
                ax.plot(ANGLES, level, style, label=label, zorder=2 + (label == "Whole scan"))
            ax.set(title=f"Fig. {number}: {name}, {title}", ylim=(-50, 3))
            ax.grid(alpha=0.3)
    figure.supxlabel("Angle from the axis, degrees")
    figure.supylabel("Level, dB")
    figure.legend(handles=axes[0, 0].lines, loc="outside upper center", ncols=3)
    figure.savefig(picture, dpi=80)
    print(f"![Far fields of three filled scans](images/{PICTURE.name})\n")
    titles = ["L2 error, dB", "Change of the peak, dB", "Largest change in the main beam, dB"]
    print_table(["Antenna", "Fill", *titles], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    main(sys.argv[1] if sys.argv[1:] else PICTURE)
