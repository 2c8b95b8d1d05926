"""The error in dB of low-rank recovery, for random matrices of known rank at degree 10.

python -m benchmarks.papers.valdez_fig4 [TRIALS]

The paper has 50 trials a cell. Its IBOS and JBOS panels differ by a unitary change of one factor.
That changes neither the random matrices' distribution nor our descent, so one panel stands for each
pair. The Rademacher FFT is the paper's baseline, which no range can measure. A matrix of rank r has
r (440 - r) degrees of freedom. No method can recover it from fewer values, so those cells are left
empty.
"""

import sys
from functools import cache

import numpy as np
import scipy.fft

from benchmarks.cases.valdez import error_db, full_scan, subsampled, summed, with_noise
from benchmarks.common import print_table, print_text
from benchmarks.papers.valdez_plots import panels, save
from fieldfold.measurement.spherical.valdez.models import lowrank
from fieldfold.measurement.spherical.valdez.sensing import monochromatic
from fieldfold.numerics.operators import Operator
from fieldfold.numerics.sparse.factored import FactoredProblem, fit_rank

DEGREE, FREQUENCIES, UNKNOWNS, FULL_SCAN = 10, 200, 240, 462
RANKS = (2, 5, 10, 20)
DENSITIES = (0.025, 0.05, 0.1, 0.2)


@cache
def random_matrix(rank, seed):
    """Haar singular vectors, singular values uniform on [0.01, 1], and unit norm."""
    random = np.random.default_rng([seed, rank])
    left, right = (
        np.linalg.qr(random.normal(size=(size, 2 * rank)).view(complex))[0]
        for size in (FREQUENCIES, UNKNOWNS)
    )
    matrix = (left * random.uniform(0.01, 1, rank)) @ right.T
    return (matrix / np.linalg.norm(matrix)).reshape(FREQUENCIES, 2, -1)


def from_single_frequencies(truth, rank, density, seed):
    return lowrank(monochromatic(subsampled(full_scan(truth, DEGREE), density, seed)), rank=rank)


def from_signed_sums(truth, rank, density, seed):
    return lowrank(summed(full_scan(truth, DEGREE), density, seed), rank=rank)


def from_scrambled_fft(truth, rank, density, seed):
    """The paper's baseline, which no range can measure: random signs, an FFT, and a subset."""
    random = np.random.default_rng([seed, 3])
    signs = random.choice([-1.0, 1.0], truth.shape)
    kept = random.choice(truth.size, round(density * FULL_SCAN * FREQUENCIES), replace=False)

    def adjoint(values):
        spectrum = np.zeros(truth.size, complex)
        spectrum[kept] = values
        return signs * scipy.fft.ifft(spectrum, norm="forward").reshape(truth.shape)

    sampling = Operator(lambda matrix: scipy.fft.fft((signs * matrix).ravel())[kept], adjoint)
    data = with_noise(sampling.forward(truth), seed)
    return fit_rank(FactoredProblem(Operator(np.copy, np.copy), sampling, data), rank).product()


def mean_error(recover, rank, density, trials):
    if density * FULL_SCAN * FREQUENCIES < rank * (FREQUENCIES + UNKNOWNS - rank):
        return np.nan
    truths = [random_matrix(rank, seed) for seed in range(trials)]
    return np.mean(
        [error_db(recover(truth, rank, density, seed), truth) for seed, truth in enumerate(truths)]
    )


def main(trials=10):
    schemes = {
        "Monochromatic": from_single_frequencies,
        "Rademacher": from_signed_sums,
        "Rademacher FFT": from_scrambled_fft,
    }
    figure, axes = panels(3, sharey=True)
    densities = [f"{100 * density:g}%" for density in DENSITIES]
    tables = []
    for axis, (title, recover) in zip(axes, schemes.items(), strict=True):
        errors = [[mean_error(recover, r, d, trials) for d in DENSITIES] for r in RANKS]
        tables.append(errors := np.array(errors))
        image = axis.imshow(errors, origin="lower", vmin=-80, vmax=0, aspect="auto")
        for (row, column), error in np.ndenumerate(errors):
            if not np.isnan(error):
                colour = "k" if error > -30 else "w"
                axis.text(column, row, round(error), ha="center", color=colour)
        axis.set_xticks(range(len(DENSITIES)), densities)
        axis.set_yticks(range(len(RANKS)), RANKS)
        axis.set(title=title, xlabel="Sample density")
    axes[0].set_ylabel("Rank")
    figure.colorbar(image, label="Error (dB)")
    save(figure, "valdez_fig4", "Low-rank phase diagrams")
    print_text(f"Trials a cell: {trials}. Each cell is {' / '.join(schemes)}.")
    cells = [
        [" / ".join(str(round(error)) for error in cell[~np.isnan(cell)]) for cell in row]
        for row in np.stack(tables, axis=-1)
    ]
    print_table(["Rank", *densities], ([r, *row] for r, row in zip(RANKS, cells, strict=True)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
