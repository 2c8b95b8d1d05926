"""The two experiments of Yuan et al. on stand-in geometries, with the paper's baselines."""

import warnings

import numpy as np
from cases import EXAMPLES, nec_case
from common import print_table
from sweeps import swept

import fieldfold as ff

TOLERANCE = 0.03


def paper_bytes(model):
    """What the paper counts: every solve's non-zero coefficients, at 16 bytes."""
    return model.code.samples_used * int(model.code.kept.sum()) * 16


def experiment(name, original_bytes, **options):
    truth, deck = nec_case(name), EXAMPLES / f"{name}.nec"
    for method in ("loewner", "default"):
        model, error = swept(deck, truth, method, TOLERANCE, jobs=1, **options)
        counted = paper_bytes(model) if method == "loewner" else model.nbytes
        yield (
            name, method, len(model.frequency), f"{error:.1f} dB", f"{model.nbytes:,}",
            f"{original_bytes / counted:,.0f}",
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
        "thresholded DFT": thresholded_dft_bytes(field, error),
        "truncated SVD": truncated_svd_bytes(field, error),
        "loewner": paper_bytes(ff.compress(dense, error, method="loewner")),
        "default": ff.compress(dense, error).nbytes,
    }
    for name, size in sizes.items():
        yield name, f"{size:,}", f"{field.nbytes / size:,.1f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    # The paper's originals: frequencies x phi x theta x 3 components x 16 bytes.
    rows = [
        *experiment("waveguide", 200 * 360 * 180 * 3 * 16, degree=14),
        *experiment("aircraft", 40 * 720 * 360 * 3 * 16),
    ]
    print_table(
        ["Experiment", "Method", "Solves", "True error", "File bytes", "Paper's ratio"], rows
    )
    print_table(["Method at error 0.1", "Bytes", "Ratio"], baselines())
