"""How well each model can hold the horn: the share of its terms that -40 dB needs.

The strongest terms of the true coefficients are kept, so nothing is random. The paper's figures are
those that its text states.
"""

import numpy as np

from benchmarks.cases.valdez import horn_coefficients
from benchmarks.common import print_table
from benchmarks.papers.valdez_plots import panels, save
from fieldfold.measurement.spherical.valdez.taper import planck_taper

PANELS = {
    "20 MHz steps, tapered": (201, True),
    "20 MHz steps, no taper": (201, False),
    "100 MHz steps, tapered": (41, True),
}
PAPER = ["Paper, 20 MHz steps, tapered", "about 0.1", "about 0.1", "about 0.4", "more than IBOS"]


def ordered_powers(matrix):
    """The power of each model's terms, strongest first, for coefficients (F, unknowns)."""
    power = abs(matrix) ** 2
    return {
        "JBOS": np.sort(abs(np.fft.fft(matrix, axis=0)) ** 2, axis=None)[::-1],
        "Low rank": np.linalg.svd(matrix, compute_uv=False) ** 2,
        "IBOS": np.sort(power, axis=1).sum(axis=0)[::-1],
        "MMV": np.sort(power.sum(axis=0))[::-1],
    }


def truncation_errors(powers):
    """The model complexity (38) and the error in dB, for every number of terms kept."""
    left_out = np.cumsum(powers[::-1])[::-1]
    return np.arange(len(powers)) / len(powers), 10 * np.log10(left_out / left_out[0] + 1e-30)


def main():
    figure, axes = panels(3, sharey=True)
    rows = [PAPER]
    for axis, (title, (count, tapered)) in zip(axes, PANELS.items(), strict=True):
        matrix = horn_coefficients(count).reshape(count, -1)
        models = ordered_powers(matrix * planck_taper(count)[:, None] if tapered else matrix)
        rows.append([f"Ours, {title}"])
        for name, powers in models.items():
            complexity, error = truncation_errors(powers)
            axis.plot(complexity, error, label=name)
            rows[-1].append(f"{complexity[np.argmax(error <= -40)]:.3f}")
        axis.set(title=title, xlabel="Model complexity", xlim=(0, 0.8), ylim=(-80, 0))
        axis.grid(alpha=0.3)
    axes[0].set_ylabel("Error (dB)")
    axes[0].legend()
    save(figure, "valdez_fig3", "Error against model complexity")
    print_table(["Complexity for -40 dB", *models], rows)


if __name__ == "__main__":
    main()
