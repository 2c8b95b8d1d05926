"""Solves and true error of `sweep` with nec2c at -40 dB, beside three other ways to cover a band.

The true error is the worst over the deck's own frequency list, all of which is solved for the
purpose. In the first table, each peer gets the fewest solves with which it meets the true error of
`sweep`. Only the truth can tell a peer that count, while `sweep` must find its own. The evenly
spaced solves are taken from the deck's list, and are joined by `compress` or by a cubic spline.
`--method loewner` gets the loosest tolerance that suffices, in steps of 2 dB.

The random antennas are seeded Yagis, log-periodics, helices, loops and bent wires, with bands of 20
to 80%. There both methods are asked for -40 dB.
"""

import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import fieldfold as ff
from benchmarks.cases.antennas import EXAMPLES, nec_case, solve_once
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


def even_picks(truth):
    """Ever more of the deck's frequencies, evenly spread."""
    total = len(truth.frequency)
    return (np.linspace(0, total - 1, count).round().astype(int) for count in range(3, total + 1))


def spline_solves(truth, goal_db):
    field = np.stack([truth.e_theta, truth.e_phi], axis=1).reshape(len(truth.frequency), -1)
    left, singular, _ = np.linalg.svd(field, full_matrices=False)
    field = left * singular
    allowed = 10 ** (goal_db / 20) * np.linalg.norm(field, axis=1)
    for picks in even_picks(truth):
        errors = CubicSpline(truth.frequency[picks], field[picks])(truth.frequency) - field
        if (np.linalg.norm(errors, axis=1) <= allowed).all():
            return len(picks)


def rational_solves(truth, goal_db):
    """The tolerance is far below the goal, so that the interpolation may use all of it."""
    for picks in even_picks(truth):
        for tolerance in ("-55dB", "-70dB"):
            model = ff.compress(truth.at_frequencies(picks), tolerance)
            if ff.compare(model, truth).error_db <= goal_db:
                return len(picks)


def loewner_model(deck, truth, goal_db):
    def solver(hertz):
        listed = np.flatnonzero(truth.frequency == hertz)
        if len(listed):
            return truth.at_frequencies(listed)
        card = f"FR 0 1 0 0 {hertz / 1e6:.6f} 0"
        return replace(solve_once(re.sub("(?m)^FR .*", card, deck.read_text())), powers=None)

    for tolerance in range(REQUEST_DB + 16, REQUEST_DB - 16, -2):
        model = ff.sweep(solver, truth.frequency[[0, -1]], f"{tolerance}dB", method="loewner")
        if ff.compare(model, truth).error_db <= goal_db:
            return model


def reference_rows():
    for name in ("lpda", "helix", "aircraft"):
        truth, deck = nec_case(name), EXAMPLES / f"{name}.nec"
        ours, error = swept(deck, truth)
        paper = loewner_model(deck, truth, error)
        yield (
            name, f"{error:.1f} dB", f"{estimate_db(ours):.1f} dB", len(ours.frequency),
            rational_solves(truth, error), spline_solves(truth, error), len(paper.frequency),
            f"{ours.nbytes:,}", f"{paper.nbytes:,}",
        )  # fmt: skip


def random_rows():
    results = {"default": [], "loewner": []}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(ANTENNAS):
            deck = Path(folder, f"{seed}.nec")
            deck.write_text(random_deck(seed)[0])
            truth = solve_once(deck.read_text())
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
            "Deck", "True error", "Estimate", "Solves: `sweep`", "Even, rational fit",
            "Even, spline", "`loewner`", "Bytes: `sweep`", "`loewner`",
        ],
        reference_rows(),
    )  # fmt: skip
    print_text(f"On {ANTENNAS} random antennas:")
    print_table(
        [
            "Method",
            "Within 3 dB of the request",
            "Worst",
            "True minus estimated error",
            "Solves: median (range)",
        ],
        random_rows(),
    )
