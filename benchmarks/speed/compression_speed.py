"""Time and memory of `compress` at -40 dB, on the cases of [Compressed sizes](#compressed-sizes).

SZ3's time is for one pass at a bound that is known to pass. Ours includes decoding and measuring
the result. They take turns in one process, and the least of seven times counts.
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import fieldfold as ff
from benchmarks.cases.antennas import nec_case
from benchmarks.common import best_times, peak_memory, print_table, print_text
from benchmarks.speed.compression_peers import TOLERANCE, fewest_bytes, with_sz3


def times():
    for name in ("lpda", "helix", "aircraft"):
        samples = nec_case(name)
        _, array, bound = fewest_bytes(with_sz3, samples)
        mine, theirs = best_times(
            partial(ff.compress, samples, TOLERANCE), partial(with_sz3, array, bound)
        )
        yield name, f"{mine * 1e3:.0f} ms", f"{theirs * 1e3:.0f} ms", f"{mine / theirs:.1f}"


def scaling():
    """More frequencies of the same antennas, made from a model 30 dB better than the tolerance."""
    for name in ("lpda", "aircraft"):
        samples = nec_case(name)
        truth = ff.compress(samples, "-70dB")
        count = len(samples.frequency)
        few, many = (
            truth.evaluate(np.linspace(*truth.band, n), like=samples) for n in (count, 10 * count)
        )
        short, long = best_times(
            *(lambda s=s: ff.compress(s, TOLERANCE) for s in (few, many)), repeats=3
        )
        model = ff.compress(many, TOLERANCE)
        one, every = best_times(
            lambda m=model, s=many: m.evaluate(s.frequency[7], like=s),
            lambda m=model, s=many: m.evaluate(like=s),
            repeats=3,
        )
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder, "many.npz"))
            ff.write(many, path)
            peak = peak_memory(f"import fieldfold as ff; ff.compress(ff.read({path!r}), 0.01)")
        yield (
            name, f"{count} to {10 * count}", f"{long / short:.1f}",
            f"{2 * many.e_phi.nbytes / 1e6:.0f} MB", f"{peak / 1e6:.0f} MB", f"{one / every:.3f}",
        )  # fmt: skip


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_table(["Case", "fieldfold", "SZ3", "Ours / SZ3"], times())
    print_text(
        "Ten times the frequencies, by the least of three times. Memory is the peak of a whole "
        "process, which also reads the input. The last column is the time to evaluate one "
        "frequency, over that for the band."
    )
    print_table(
        ["Case", "Frequencies", "Time ratio", "Input", "Peak memory", "One frequency / all"],
        scaling(),
    )
