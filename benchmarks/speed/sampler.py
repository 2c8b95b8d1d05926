"""`model.sampler` beside interpolators of the raw grid, all prepared beforehand.

The field is that of the helix, and the model is made at -60 dB. The first peer is SciPy's
`RegularGridInterpolator(method="cubic")`, with both components and all the frequencies in one
call. The second is pyuvdata's `UVBeam.interp` with `reuse_spline=True`, by whichever of its two
spline functions is faster, and without its checks. The directions are random. All run on one
thread, and the least CPU time counts.

An error is that of the worst frequency over 1,000 of the directions, against the uncompressed
spherical waves of the raw grid. A peer that misses the model's tolerance is no match for it, so
linear interpolation is not timed. pyuvdata is given its faster function even if that one misses.
"""

import os
import time
import tracemalloc
import warnings

import numpy as np
from pyuvdata import UVBeam
from scipy.interpolate import RegularGridInterpolator
from threadpoolctl import threadpool_limits

import fieldfold as ff
from benchmarks.cases.antennas import nec_case
from benchmarks.common import best_times, print_table

JOBS = [(1, 1), (1, 1_000), (1, 100_000), (50, 100_000)]


def closed_grid(samples, index):
    """Theta, phi over a whole turn, and the values (2, F, T, P) at the frequencies at `index`."""
    values = np.array([samples.e_theta[index], samples.e_phi[index]])
    phi = samples.phi
    if phi[-1] < 2 * np.pi - 1e-6:
        phi, values = np.append(phi, 2 * np.pi), np.concatenate([values, values[..., :1]], axis=-1)
    return samples.theta, phi, values


def scipy_spline(samples, index, method="cubic"):
    theta, phi, values = closed_grid(samples, index)
    spline = RegularGridInterpolator(
        (theta, phi), values.transpose(2, 3, 0, 1).copy(), method=method, bounds_error=False
    )
    return lambda theta, phi: spline((theta, phi)).transpose(1, 2, 0)


def pyuvdata_spline(samples, index, function):
    theta, phi, values = closed_grid(samples, index)
    beam = UVBeam.new(
        telescope_name="helix", data_normalization="physical", freq_array=samples.frequency[index],
        feed_array=["x"], feed_angle=[np.pi / 2], mount_type="fixed", axis1_array=phi[:-1],
        axis2_array=theta, data_array=values[:, None, :, :, :-1].copy(),
    )  # fmt: skip

    def interpolate(theta, phi):
        return beam.interp(
            az_array=phi, za_array=theta, interpolation_function=function, reuse_spline=True,
            spline_opts={"order": 3} if function.endswith("coordinates") else None,
            return_basis_vector=False, check_azza_domain=False, run_check=False,
        )[0][:, 0]  # fmt: skip

    return interpolate


def seconds(functions, theta, phi, repeats):
    """The time of one call of each function. Short calls are timed in a loop."""
    calls = max(1, 2_000 // (len(theta) + 50))
    jobs = [lambda f=f: [f(theta, phi) for _ in range(calls)] for f in functions]
    return np.array(best_times(*jobs, repeats=repeats, clock=time.process_time)) / calls


def duration(time):
    if time >= 1:
        return f"{time:.2g} s"
    return f"{time * 1e3:.3g} ms" if time >= 1e-3 else f"{time * 1e6:.3g} µs"


def error(values, exact):
    ratio = np.linalg.norm(np.array(values) - exact, axis=(0, 2)) / np.linalg.norm(
        exact, axis=(0, 2)
    )
    return 20 * np.log10(ratio.max())


def components(field):
    return np.array([field.e_theta, field.e_phi])


def preparing(make):
    """The time of preparing, and the memory at its peak and afterwards."""
    (least,) = best_times(make, repeats=3, clock=time.process_time)
    tracemalloc.start()
    prepared = make()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del prepared
    return duration(least), f"{peak / 1e6:.2f} MB", f"{held / 1e6:.2f} MB"


def preparation_rows(model, samples, index, theta, phi):
    frequency, angles = samples.frequency[index], (theta[:1000], phi[:1000])
    exact = components(ff.expand(samples).evaluate(frequency, *angles))

    def prepared_beam(function):
        beam = pyuvdata_spline(samples, index, function)
        beam(theta[:1], phi[:1])
        return beam

    makers = {
        "sampler": lambda: model.sampler(frequency),
        "SciPy": lambda: scipy_spline(samples, index),
        "pyuvdata, `az_za_simple`": lambda: prepared_beam("az_za_simple"),
        "pyuvdata, `az_za_map_coordinates`": lambda: prepared_beam("az_za_map_coordinates"),
    }
    for name, make in makers.items():
        yield name, len(index), *preparing(make), f"{error(make()(*angles), exact):.0f} dB"
    linear = scipy_spline(samples, index, "linear")
    yield "SciPy, linear", len(index), "", "", "", f"{error(linear(*angles), exact):.0f} dB"
    added = error(makers["sampler"]()(*angles), components(model.evaluate(frequency, *angles)))
    yield "sampler, against its model", len(index), "", "", "", f"{added:.0f} dB"


def main():
    samples = nec_case("helix")
    with warnings.catch_warnings(action="ignore", category=ff.FrequencyGapWarning):
        model = ff.compress(samples, tolerance="-60dB")
    random = np.random.default_rng(0)
    theta, phi = np.arccos(random.uniform(-1, 1, 100_000)), random.uniform(0, 2 * np.pi, 100_000)
    calls, preparations = [], {}
    for count, directions in JOBS:
        index = np.linspace(0, len(samples.frequency) - 1, count + 2)[1:-1].round().astype(int)
        frequency = samples.frequency[index]
        ways = [model.sampler(frequency), scipy_spline(samples, index)]
        functions = ("az_za_simple", "az_za_map_coordinates")
        ways += [pyuvdata_spline(samples, index, function) for function in functions]
        angles = theta[:directions], phi[:directions]
        ours, spline = seconds(ways[:2], *angles, repeats=7)
        # At 50 frequencies one call of pyuvdata takes seconds. Its first call prepares its splines.
        beams = seconds(ways[2:], *angles, repeats=5 if count == 1 else 2)
        row = [f"{directions:,}", count, duration(ours), duration(spline), f"{spline / ours:.1f}"]
        calls.append([*row, duration(min(beams)), f"{min(beams) / ours:.0f}"])
        if count not in preparations:
            preparations[count] = list(preparation_rows(model, samples, index, theta, phi))
    titles = ["Directions", "Frequencies", "sampler", "SciPy", "Speed-up", "pyuvdata", "Speed-up"]
    print_table(titles, calls)
    titles = ["Prepared", "Frequencies", "Time", "Peak memory", "Memory held", "Error"]
    print_table(titles, [row for rows in preparations.values() for row in rows])


if __name__ == "__main__":
    os.environ["FIELDFOLD_THREADS"] = "1"
    with threadpool_limits(1):
        main()
