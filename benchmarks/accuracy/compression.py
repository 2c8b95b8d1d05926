"""Bytes of `compress` beside three other compressors, and what a model predicts.

The cases are nec2c's far fields of the decks in `examples/`: a log-periodic and a helix at 101
frequencies and 5°, and an aircraft's scattered field at 41 frequencies and 2°. The horn is an
aperture model of an X-band standard gain horn.

Every compressor meets -40 dB at the worst frequency. The peers get each frequency scaled to unit
level, and the scales are not counted. SZ3 and ZFP get the better of two array layouts, and the
loosest bound that passes. The transform coder takes an SVD over frequency and an FFT of each
pattern, continued over the poles. It then rounds and applies lzma, with its rank, step, dead zone
and weights tuned to each case. The peers give back only the samples, at their own frequencies.
"""

import warnings

import numpy as np

import fieldfold as ff
from benchmarks.cases.antennas import horn, nec_case
from benchmarks.common import print_table, print_text
from benchmarks.speed.compression_peers import (
    TOLERANCE,
    fewest_bytes,
    transform_coder_bytes,
    with_sz3,
    with_zfp,
)
from fieldfold.fields.positions import equiangular_grid


def sizes():
    for name in ("lpda", "helix", "aircraft"):
        samples = nec_case(name)
        model = ff.compress(samples, TOLERANCE)
        general = (fewest_bytes(peer, samples)[0] for peer in (with_sz3, with_zfp))
        peers = transform_coder_bytes(samples), *general
        yield (
            name, f"{2 * samples.e_phi.nbytes:,}", f"{model.nbytes:,}",
            f"{ff.compare(model, samples).error_db:.1f} dB",
            *(f"{size:,} ({size / model.nbytes:.1f}x)" for size in peers),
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


def limits():
    samples = nec_case("lpda")
    floor = ff.compare(ff.expand(samples), samples).error_db
    scan = horn().sample(np.linspace(8e9, 12e9, 21), *equiangular_grid(np.radians(5)), 0.3)
    estimated, true = (
        ff.compress(scan).minimum_radius,
        np.linalg.norm(horn().positions, axis=1).max(),
    )
    return (
        f"The digits that nec2c prints leave the log-periodic a floor of {floor:.1f} dB. At -40 dB "
        f"the horn's minimum sphere is estimated at {estimated * 1e3:.0f} mm, and its outermost "
        f"source is at {true * 1e3:.0f} mm."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    peers = "SVD, FFT and lzma", "SZ3", "ZFP"
    print_table(["Case", "Raw bytes", "fieldfold", "Error", *peers], sizes())
    print_table(["Prediction of what the model was not given", "Worst error"], predictions())
    print_text(limits())
