"""Solves and true error of `sweep` with nec2c at -40 dB, by default and with `--method loewner`.

The true error is the worst over the deck's own frequency list, all of which is solved for the
purpose. The spline column is the fewest evenly spread frequencies of that list whose cubic spline
meets -40 dB. The random antennas are seeded Yagis, log-periodics, helices, loops and bent wires,
with bands of 20 to 80%.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import fieldfold as ff
from benchmarks.cases.antennas import EXAMPLES, nec_case, solve
from benchmarks.cases.wire_antennas import random_deck
from benchmarks.common import print_table, print_text

REQUEST_DB = -40
ANTENNAS = 40


def swept(deck, truth, method="default", tolerance=f"{REQUEST_DB}dB", **options):
    """The model, and its error at all of the frequencies of `truth`."""
    band = truth.frequency[0], truth.frequency[-1]
    model = ff.sweep(nec=deck, band=band, tolerance=tolerance, method=method, **options)
    return model, ff.compare(model, truth).error_db


def estimate_db(model):
    return 20 * np.log10(model.estimated_error)


def spline_solves(truth):
    """The fewest of the deck's frequencies, evenly spread, whose cubic spline gives them all."""
    field = np.stack([truth.e_theta, truth.e_phi], axis=1).reshape(len(truth.frequency), -1)
    left, singular, _ = np.linalg.svd(field, full_matrices=False)
    field = left * singular
    for count in range(3, len(field) + 1):
        picks = np.linspace(0, len(field) - 1, count).round().astype(int)
        errors = CubicSpline(truth.frequency[picks], field[picks])(truth.frequency) - field
        if (np.linalg.norm(errors, axis=1) <= 0.01 * np.linalg.norm(field, axis=1)).all():
            return count


def reference_rows():
    for name in ("lpda", "helix", "aircraft"):
        truth, deck = nec_case(name), EXAMPLES / f"{name}.nec"
        (ours, error), (paper, paper_error) = swept(deck, truth), swept(deck, truth, "loewner")
        yield (
            name, len(ours.frequency), f"{error:.1f} dB", f"{estimate_db(ours):.1f} dB",
            f"{ours.nbytes:,}", len(paper.frequency), f"{paper_error:.1f} dB", f"{paper.nbytes:,}",
            spline_solves(truth),
        )  # fmt: skip


def random_rows():
    results = {"default": [], "loewner": []}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(ANTENNAS):
            deck = Path(folder, f"{seed}.nec")
            deck.write_text(random_deck(seed)[0])
            truth = solve(deck.read_text())
            for method, found in results.items():
                model, error = swept(deck, truth, method)
                found.append((len(model.frequency), error, error - estimate_db(model)))
    for method, found in results.items():
        solves, errors, misses = np.transpose(found)
        yield (
            method, f"{(errors <= REQUEST_DB + 3).sum()} of {ANTENNAS}", f"{errors.max():.1f} dB",
            f"{misses.min():+.1f} to {misses.max():+.1f} dB",
            f"{np.median(solves):g} ({solves.min():g} to {solves.max():g})",
        )  # fmt: skip


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_table(
        [
            "Deck", "Solves", "True error", "Estimate", "Bytes", "Loewner: solves", "True error",
            "Bytes", "Cubic spline: solves",
        ],
        reference_rows(),
    )  # fmt: skip
    print_text(f"On {ANTENNAS} random antennas:")
    print_table(
        [
            "Method",
            "Within 3 dB of the request",
            "Worst",
            "Truth less estimate",
            "Solves: median (range)",
        ],
        random_rows(),
    )
