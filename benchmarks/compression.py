"""Bytes, time and memory of `compress`, beside the general-purpose compressors SZ3 and ZFP."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import zfpy
from cases import horn, nec_case
from common import best_times, peak_memory, print_table
from pysz import sz, szConfig, szErrorBoundMode

import fieldfold as ff
from fieldfold.fields.positions import equiangular_grid

TOLERANCE = 0.01


def real_layouts(samples):
    """The field as real arrays, in the layouts that the peers may prefer.

    Each frequency is scaled to unit RMS, which suits a relative error at the worst frequency.
    The scales are not counted in the peers' bytes.
    """
    parts = np.array([f(e) for e in (samples.e_theta, samples.e_phi) for f in (np.real, np.imag)])
    parts /= np.sqrt((parts**2).mean(axis=(0, 2, 3), keepdims=True))
    return parts, [parts, parts.reshape(-1, *parts.shape[2:])]


def with_sz3(array, bound):
    config = szConfig()
    config.errorBoundMode, config.absErrorBound = szErrorBoundMode.ABS, bound
    packed = sz.compress(array, config)[0]
    return len(packed), lambda: sz.decompress(packed, array.dtype, array.shape)[0]


def with_zfp(array, bound):
    packed = zfpy.compress_numpy(array, tolerance=bound)
    return len(packed), lambda: zfpy.decompress_numpy(packed)


def fewest_bytes(compressor, samples):
    """The smallest size that meets the tolerance, with its layout and pointwise bound."""
    parts, layouts = real_layouts(samples)
    passed = []
    for array in layouts:
        low, high = 1e-3, 10.0
        for _ in range(10):
            bound = np.sqrt(low * high)
            size, unpack = compressor(array, bound)
            errors = np.sqrt(((unpack().reshape(parts.shape) - parts) ** 2).mean(axis=(0, 2, 3)))
            if errors.max() <= TOLERANCE:
                passed.append((size, array, bound))
            low, high = (bound, high) if errors.max() <= TOLERANCE else (low, bound)
    return min(passed, key=lambda found: found[0])


def sizes():
    for name in ("lpda", "helix", "aircraft"):
        samples = nec_case(name)
        model = ff.compress(samples, TOLERANCE)
        (sz3, array, bound), zfp = fewest_bytes(with_sz3, samples), fewest_bytes(with_zfp, samples)
        mine, theirs = best_times(
            lambda s=samples: ff.compress(s, TOLERANCE), lambda a=array, b=bound: with_sz3(a, b)
        )
        yield (
            name, f"{2 * samples.e_phi.nbytes:,}", f"{model.nbytes:,}",
            f"{ff.compare(model, samples).error_db:.1f} dB", f"{sz3:,}", f"{zfp[0]:,}",
            f"{sz3 / model.nbytes:.0f}", f"{mine * 1e3:.0f} ms", f"{mine / theirs:.1f}",
        )  # fmt: skip


def predictions():
    for name in ("lpda", "helix", "aircraft"):
        samples = nec_case(name)
        model = ff.compress(samples.at_frequencies(slice(0, None, 2)), "-50dB")
        error = ff.compare(model, samples.at_frequencies(slice(1, None, 2))).error_db
        yield f"{name}: every second frequency at -50 dB gives the others", f"{error:.1f} dB"
    grid = equiangular_grid(np.radians(5))
    model = ff.compress(horn().sample(np.linspace(8e9, 12e9, 21), *grid, 0.3), "-70dB")
    error = ff.compare(model, horn().sample(9.43e9, *grid, 2.0)).error_db
    yield "horn: 21 frequencies at 0.3 m and -70 dB give 9.43 GHz at 2 m", f"{error:.1f} dB"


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
    print_table(
        [
            "Case",
            "Raw bytes",
            "fieldfold",
            "Error",
            "SZ3",
            "ZFP",
            "SZ3 / ours",
            "Time",
            "Time / SZ3's",
        ],
        sizes(),
    )
    print_table(["Prediction", "Worst error"], predictions())
    print_table(
        ["Case", "Frequencies", "Time ratio", "Input", "Peak memory", "One frequency / all"],
        scaling(),
    )
