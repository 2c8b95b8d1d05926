"""The paper's two sweeps at its tolerance of 0.03, and its comparison with the DFT and the SVD.

Our geometries are stand-ins: a wire grid for the WR187 waveguide, and a wire outline for the 5 m
aircraft. The paper's ratio divides a heavily oversampled grid of three components (622 MB and
498 MB) by the counted bytes: 16 for each non-zero coefficient of each solve. For the default, the
divisor is the file.
"""

import warnings

import numpy as np

import fieldfold as ff
from benchmarks.accuracy.sweeps import swept
from benchmarks.cases.antennas import EXAMPLES, nec_case
from benchmarks.common import print_table, print_text

TOLERANCE = 0.03
# What the paper states: solves, counted bytes and ratio; and its ratios at an error of 0.1.
PAPER_SWEEPS = {"waveguide": (11, 36_000, 17_278), "aircraft": (19, 4_780_000, 103)}
PAPER_RATIOS = {"Thresholded DFT": 8.7, "Truncated SVD": 5.2, "`loewner`": 64.1}


def paper_bytes(model):
    """What the paper counts: every solve's non-zero coefficients, at 16 bytes."""
    return model.code.samples_used * int(model.code.kept.sum()) * 16


def experiment(name, original_bytes, **options):
    truth, deck = nec_case(name), EXAMPLES / f"{name}.nec"
    solves, counted, ratio = PAPER_SWEEPS[name]
    yield name, "As the paper states", solves, "", "", f"{counted:,}", f"{ratio:,}"
    for method in ("loewner", "default"):
        model, error = swept(deck, truth, method, TOLERANCE, jobs=1, **options)
        counted = paper_bytes(model) if method == "loewner" else model.nbytes
        yield (
            name, f"`{method}`", len(model.frequency), f"{error:.1f} dB", f"{model.nbytes:,}",
            f"{counted:,}", f"{original_bytes / counted:,.0f}",
        )  # fmt: skip


def fewest_terms(powers, error):
    """How many of an orthogonal expansion's terms leave a relative `error`."""
    return int((np.cumsum(np.sort(powers.ravel())) > error**2 * powers.sum()).sum())


def thresholded_dft_bytes(field, error):
    """The large entries of each component's 2-D DFT; their places are not counted."""
    return 16 * fewest_terms(abs(np.fft.fft2(field)) ** 2, error)


def truncated_svd_bytes(field, error):
    """The leading singular vectors of each component, as a matrix of theta by phi."""
    return 16 * sum(field.shape[1:]) * fewest_terms(np.linalg.svdvals(field) ** 2, error)


def baselines(error=0.1):
    """The aircraft at 1216 MHz on the paper's half-degree grid, to a relative `error`."""
    truth = nec_case("aircraft")
    truth = truth.at_frequencies(np.flatnonzero(np.isclose(truth.frequency, 1216e6)))
    dense = ff.expand(truth).evaluate(step=np.radians(0.5))
    field = np.array([dense.e_theta[0], dense.e_phi[0]])
    sizes = {
        "Thresholded DFT": thresholded_dft_bytes(field, error),
        "Truncated SVD": truncated_svd_bytes(field, error),
        "`loewner`": paper_bytes(ff.compress(dense, error, method="loewner")),
        "`default`": ff.compress(dense, error).nbytes,
    }
    for name, size in sizes.items():
        yield name, f"{size:,}", f"{field.nbytes / size:,.1f}", PAPER_RATIOS.get(name, "")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    # The paper's originals: frequencies x phi x theta x 3 components x 16 bytes.
    rows = [
        *experiment("waveguide", 200 * 360 * 180 * 3 * 16, degree=14),
        *experiment("aircraft", 40 * 720 * 360 * 3 * 16),
    ]
    titles = ["Experiment", "Method", "Solves", "True error", "File bytes", "Counted bytes"]
    print_table([*titles, "The paper's ratio"], rows)
    print_text(
        "The aircraft at 1216 MHz alone and an error of 0.1, against its two components on the "
        "paper's half-degree grid. The DFT and `loewner` count values, and not their places."
    )
    print_table(["Method", "Bytes", "Our ratio", "As the paper states"], baselines())
