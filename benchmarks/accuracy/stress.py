"""How true the stated error is, on imperfect data.

Each seeded case crosses an antenna, a sampling, a level of white noise and a degree, and goes
through `compress` or `recover` with no other option. The antennas are centred, offset and symmetric
dipoles, apertures with their beam on the pole, and dipoles over perfect and real ground, all in
closed form, and nec2c's random wire antennas in free space and over ground. Half of the closed
forms are near fields. The degree is absent, right, or 20 to 50% too low. Of the wideband scans for
`recover`, 60% keep only some values, and other ones at each frequency. The truth is the noiseless
field on a fine grid over the range of theta that the samples span, missing rings included. Errors
are by solid angle: at the worst frequency for `compress`, and over the band for `recover`. A model
of one polarisation states no error for the whole field, and is judged by `accuracy` on the other.
nec2c's truth is itself rounded at -87.5 dB, which is added to the estimates that it is to judge.
"""

import argparse
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

import fieldfold as ff
from benchmarks.cases.imperfect_data import case, true_errors
from benchmarks.common import print_table, print_text

REPORTED = range(200_000, 200_336)
"""No tuning may look at these seeds."""
NEC_ROUNDING = 10 ** (-87.5 / 20)


@dataclass(frozen=True)
class Result:
    """One case's true and stated errors in dB, which are NaN if it was refused."""

    seed: int
    labels: dict
    true_db: float
    stated_db: float
    warnings: tuple
    seconds: float

    @property
    def excess_db(self):
        return self.true_db - self.stated_db


def run(seed, make=case):
    given = make(seed)
    labels = {name: getattr(given, name) for name in ("verb", "antenna", "sampling")}
    labels |= {"noise": f"{given.noise_db} dB" if given.noise_db else "none"}
    labels |= {"degree": given.degree_choice}
    labels |= {"positions": "other at each frequency" if given.is_thinned else "shared"}
    start = time.perf_counter()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            model = getattr(ff, given.verb)(given.samples, degree=given.degree)
        except ff.FieldfoldError as refusal:
            return Result(seed, labels, np.nan, np.nan, (refusal,), time.perf_counter() - start)
    seconds = time.perf_counter() - start
    (wrong, power), stated = true_errors(model, given.truth), model.accuracy.error
    if given.verb == "recover":
        true, stated = wrong.sum() / power.sum(), np.average(stated**2, weights=power) ** 0.5
    else:
        true, stated = (wrong / power).max(), stated.max()
    stated = model.estimated_error or stated
    stated_db = 20 * np.log10(np.hypot(stated, NEC_ROUNDING * given.antenna.startswith("wires")))
    told = tuple(each.message for each in caught)
    return Result(seed, labels, 10 * np.log10(true), stated_db, told, seconds)


def is_warned(result):
    """Whether a warning spoke of the error at the data's frequencies."""
    kinds = {type(warning) for warning in result.warnings}
    return bool(kinds & {ff.AccuracyWarning, ff.CoverageWarning})


def row(name, results):
    models = [result for result in results if not np.isnan(result.true_db)]
    excess = np.array([result.excess_db for result in models])
    silent = sum(result.excess_db > 10 and not is_warned(result) for result in models)
    return (
        name, len(results), len(results) - len(models), f"{np.mean(excess <= 3):.1%}",
        f"{np.mean(excess >= -6):.1%}", silent, f"{np.median(excess):+.1f}", f"{excess.max():+.1f}",
    )  # fmt: skip


def rows(results):
    yield row("all", results)
    for key in results[0].labels:
        for value in sorted({result.labels[key] for result in results}):
            yield row(f"{key}: {value}", [each for each in results if each.labels[key] == value])


def report(results):
    titles = ["Cases", "Count", "Refused", "Truth at most 3 dB above the estimate"]
    titles += ["Estimate at most 6 dB above the truth", "Over 10 dB worse, with no warning"]
    print_table([*titles, "True minus estimated error, median (dB)", "Worst (dB)"], rows(results))
    print_text(
        f"Seeds {results[0].seed} to {results[-1].seed}. The targets are 97%, 90% and none. No "
        "case ended in an internal error, which would have stopped the run."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=[REPORTED.start, REPORTED.stop])
    with ProcessPoolExecutor() as pool:
        report(list(pool.map(run, range(*parser.parse_args().seeds))))
