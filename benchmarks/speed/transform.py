"""The spherical wave transform beside ducc0's, at whichever thread count suits ducc0 best.

The grid jobs are `expand` and then `evaluate(like=...)` on an equiangular grid. ducc0 does spin-1
analysis and synthesis of the real and imaginary parts. For arbitrary directions it runs at an
accuracy of 1e-10. They take turns in one process, and the least of seven times counts.
"""

import os

import ducc0
import numpy as np

import fieldfold as ff
from benchmarks.common import best_times, peak_memory, print_table

RANDOM = np.random.default_rng(0)
THREADS = sorted({1, os.cpu_count()})


def random_expansion(degree, count):
    modes = ff.Modes(degree, degree)
    values = RANDOM.normal(size=(count, 2, modes.count, 2)).view(complex)[..., 0]
    return ff.Expansion(np.linspace(1e9, 2e9, count), values, modes)


def random_samples(degree, count, rings):
    return random_expansion(degree, count).evaluate(step=np.pi / (rings - 1))


def round_trip(degree, count, rings):
    samples = random_samples(degree, count, rings)
    field = np.stack([samples.e_theta, samples.e_phi], axis=1)
    maps = np.concatenate([field.real, field.imag])
    options = {"spin": 1, "lmax": degree, "geometry": "CC"}

    def ours():
        return ff.expand(samples, degree=degree).evaluate(like=samples)

    def peer(threads):
        for values in maps:
            alm = ducc0.sht.analysis_2d(map=values, nthreads=threads, **options)
            again = ducc0.sht.synthesis_2d(
                alm=alm, ntheta=rings, nphi=maps.shape[-1], nthreads=threads, **options
            )
        return again

    # Both must have done the whole job.
    assert abs(peer(1) - maps[-1]).max() < 1e-9 * abs(maps).max()
    assert abs(ours().e_phi - samples.e_phi).max() < 1e-9 * abs(maps).max()
    mine, *theirs = best_times(ours, *(lambda n=n: peer(n) for n in THREADS))
    batch = "one frequency" if count == 1 else f"{count} frequencies"
    job = f"degree {degree}, {batch}, {rings} x {maps.shape[-1]}"
    return row(job, mine, min(theirs))


def directions(degree, count):
    expansion = random_expansion(degree, 1)
    theta, phi = np.arccos(RANDOM.uniform(-1, 1, count)), RANDOM.uniform(0, 2 * np.pi, count)
    places = np.column_stack([theta, phi])
    alm = RANDOM.normal(size=(2, 2, (degree + 1) * (degree + 2))).view(complex)

    def peer(threads):
        for part in alm:
            ducc0.sht.synthesis_general(
                alm=part, spin=1, lmax=degree, loc=places, epsilon=1e-10, nthreads=threads
            )

    mine, *theirs = best_times(
        lambda: expansion.evaluate(theta=theta, phi=phi), *(lambda n=n: peer(n) for n in THREADS)
    )
    return row(f"degree {degree}, {count:,} arbitrary directions", mine, min(theirs))


def row(job, mine, theirs):
    return job, f"{mine * 1e3:.0f} ms", f"{theirs * 1e3:.0f} ms", f"{theirs / mine:.2f}"


def rows():
    for degree, count, rings in [
        (20, 200, 22), (20, 200, 37), (139, 40, 141), (139, 40, 181), (500, 1, 502), (500, 1, 513),
    ]:  # fmt: skip
        yield round_trip(degree, count, rings)
    yield directions(139, 1_000_000)


if __name__ == "__main__":
    print_table(["Job", "fieldfold", "ducc0", "Speed-up"], rows())
    peak = peak_memory(
        "from benchmarks.speed.transform import *\n"
        "samples = random_samples(500, 1, 502)\n"
        "ff.expand(samples, degree=500).evaluate(like=samples)"
    )
    print(f"A process that does the job at degree 500 peaks at {peak / 1e6:.0f} MB.")
