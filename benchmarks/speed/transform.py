"""The spherical wave transform beside ducc0's, at whichever thread count suits ducc0 best.

Both work in double precision. ducc0 does spin-1 transforms of the real and imaginary parts, with
all frequencies in one call of `synthesis` or `adjoint_synthesis`. Its `analysis_2d` and
`synthesis_general` take one at a time, so the analysis is also timed on a Gauss-Legendre grid,
where a weighted `adjoint_synthesis` does it in one call. For arbitrary directions ducc0 runs at the
loosest `epsilon` whose error is within twice ours. Our synthesis is `Expansion.evaluate`, with its
checks. The jobs take turns in one process, for about two seconds, and the least time counts.

The FFT's share is the time of SciPy's FFT along phi of the same values, in place, over our time.
"""

import os
from unittest.mock import patch

import ducc0
import numpy as np
import scipy.fft

import fieldfold as ff
from benchmarks.common import best_times, peak_memory, print_table
from fieldfold.numerics.threads import thread_count
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.quadrature import gauss_legendre_grid

RANDOM = np.random.default_rng(0)
THREADS = sorted({1, thread_count()})
SECONDS_PER_ROW = 2
GRIDS = [(20, 200, 25, 48), (139, 40, 145, 288), (500, 1, 513, 1024)]
"""The degree, and the numbers of frequencies, rings and azimuths."""


def random_expansion(degree, count):
    modes = ff.Modes(degree, degree)
    values = RANDOM.normal(size=(count, 2, modes.count, 2)).view(complex)[..., 0]
    return ff.Expansion(np.linspace(1e9, 2e9, count), values, modes)


def random_samples(degree, count, rings):
    return random_expansion(degree, count).evaluate(step=np.pi / (rings - 1))


def real_maps(samples):
    """The field as ducc0 takes it: (real and imaginary parts of F patterns, 2, ...)."""
    field = np.stack([samples.e_theta, samples.e_phi], axis=1)
    return np.concatenate([field.real, field.imag])


def analysis_2d(maps, degree, threads=1, geometry="CC"):
    options = {"spin": 1, "lmax": degree, "geometry": geometry, "nthreads": threads}
    return [ducc0.sht.analysis_2d(map=values, **options) for values in maps]


def ring_options(degree, theta, phi):
    return {
        "spin": 1, "lmax": degree, "theta": theta, "phi0": np.zeros(len(theta)),
        "nphi": np.full(len(theta), len(phi), np.uint64),
        "ringstart": np.arange(len(theta), dtype=np.uint64) * len(phi),
    }  # fmt: skip


def relative_error(values, exact):
    return np.linalg.norm(np.reshape(values, exact.shape) - exact) / np.linalg.norm(exact)


def on_one_thread(job):
    with patch.dict(os.environ, FIELDFOLD_THREADS="1"):
        job()


def row(job, ours, peer, field=None):
    jobs = [ours, lambda: on_one_thread(ours), *(lambda n=n: peer(n) for n in THREADS)]
    if field is not None:
        options = {"overwrite_x": True, "norm": "ortho", "workers": THREADS[-1]}
        jobs.append(lambda: scipy.fft.fft(field, **options))
    first = best_times(*jobs, repeats=1)
    later = best_times(*jobs, repeats=max(1, round(SECONDS_PER_ROW / sum(first))))
    mine, mine_alone, *others = np.minimum(first, later)
    theirs, theirs_alone = min(others[: len(THREADS)]), others[0]
    times = f"{mine * 1e3:.3g} ms", f"{theirs * 1e3:.3g} ms"
    share = "" if field is None else f"{others[-1] / mine:.0%}"
    return job, *times, f"{theirs / mine:.2f}", f"{theirs_alone / mine_alone:.2f}", share


def grid_name(degree, count, theta, phi):
    batch = "one frequency" if count == 1 else f"{count} frequencies"
    return f"degree {degree}, {batch}, {len(theta)} x {len(phi)}"


def equiangular_rows(degree, count, rings, azimuths):
    theta, phi = np.linspace(0, np.pi, rings), np.arange(azimuths) * (2 * np.pi / azimuths)
    expansion, name = random_expansion(degree, count), grid_name(degree, count, theta, phi)
    samples = expansion.evaluate(theta=theta, phi=phi)
    maps, field = real_maps(samples), np.array([samples.e_theta, samples.e_phi])
    alm, options = np.array(analysis_2d(maps, degree)), ring_options(degree, theta, phi)
    flat, transform = maps.reshape(len(maps), 2, -1), GridTransform(expansion.modes, theta, phi)
    # Both must do the whole job.
    assert relative_error(ducc0.sht.synthesis(alm=alm, **options), maps) < 1e-11
    waves = transform.analysis(samples.e_theta, samples.e_phi)
    assert relative_error(waves, expansion.coefficients) < 1e-11
    yield row(
        f"Synthesis, {name}",
        lambda: expansion.evaluate(theta=theta, phi=phi),
        lambda threads: ducc0.sht.synthesis(alm=alm, nthreads=threads, **options),
        field,
    )
    yield row(
        "Its adjoint",
        lambda: transform.adjoint(samples.e_theta, samples.e_phi),
        lambda threads: ducc0.sht.adjoint_synthesis(map=flat, nthreads=threads, **options),
        field,
    )
    yield row(
        "Analysis",
        lambda: transform.analysis(samples.e_theta, samples.e_phi),
        lambda threads: analysis_2d(maps, degree, threads),
        field,
    )


def gauss_legendre_row(degree, count, azimuths):
    theta, phi = gauss_legendre_grid(degree)[0], np.arange(azimuths) * (2 * np.pi / azimuths)
    expansion = random_expansion(degree, count)
    samples = expansion.evaluate(theta=theta, phi=phi)
    maps, transform = real_maps(samples), GridTransform(expansion.modes, theta, phi)
    options = ring_options(degree, theta, phi)
    options["ringfactor"] = ducc0.misc.GL_weights(len(theta), azimuths)

    def peer(threads):
        flat = maps.reshape(len(maps), 2, -1)
        return ducc0.sht.adjoint_synthesis(map=flat, nthreads=threads, **options)

    assert relative_error(peer(1)[0], analysis_2d(maps[:1], degree, geometry="GL")[0]) < 1e-11
    return row(
        f"Analysis, Gauss-Legendre, {len(theta)} x {azimuths}",
        lambda: transform.analysis(samples.e_theta, samples.e_phi),
        peer,
        np.array([samples.e_theta, samples.e_phi]),
    )


def directions_row(degree, count):
    expansion = random_expansion(degree, 1)
    theta, phi = np.arccos(RANDOM.uniform(-1, 1, count)), RANDOM.uniform(0, 2 * np.pi, count)
    places = np.column_stack([theta, phi])
    alm = analysis_2d(real_maps(expansion.evaluate(step=np.pi / (degree + 1))), degree)

    def peer(threads, epsilon, places=places):
        options = {"spin": 1, "lmax": degree, "epsilon": epsilon, "nthreads": threads}
        return np.array([ducc0.sht.synthesis_general(alm=a, loc=places, **options) for a in alm])

    def ours(some=slice(None)):
        return expansion.evaluate(theta=theta[some], phi=phi[some])

    exact = real_maps(ours(slice(200)))  # so few directions are summed directly
    error = relative_error(real_maps(ours())[..., :200], exact)
    for epsilon in 10 ** -np.arange(9, 13, 0.5):
        if (
            their_error := relative_error(peer(THREADS[-1], epsilon)[..., :200], exact)
        ) < 2 * error:
            break
    job = f"Degree {degree}, {count:,} directions, errors {error:.0e} and {their_error:.0e}"
    return row(job, ours, lambda threads: peer(threads, epsilon))


def rows():
    for degree, count, rings, azimuths in GRIDS:
        yield from equiangular_rows(degree, count, rings, azimuths)
        yield gauss_legendre_row(degree, count, azimuths)
    for degree, *_ in GRIDS:
        yield directions_row(degree, 1_000_000)


if __name__ == "__main__":
    print_table(["Job", "fieldfold", "ducc0", "Speed-up", "On one thread", "FFT's share"], rows())
    peak = peak_memory(
        "from benchmarks.speed.transform import *\n"
        "samples = random_samples(500, 1, 502)\n"
        "ff.expand(samples, degree=500).evaluate(like=samples)"
    )
    print(f"A process that expands and evaluates at degree 500 peaks at {peak / 1e6:.0f} MB.")
