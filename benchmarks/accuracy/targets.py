"""Radar targets: bytes beside SZ3, the sweep's solves, and how true the estimates are.

All models are made at -40 dB. The drone is `examples/drone.nec` (ka = 8.4), sampled every 7.5
degrees at 41 frequencies; its T-matrix comes from 50 incidences at 21 frequencies. The aircraft is
`examples/aircraft.nec` (ka = 63) at 41 frequencies. Its cut has a step of 0.5 degrees. Its sector
spans theta from 60 to 120 and phi from -30 to 30 degrees, in steps of 1. Both targets' samples are
summed from nec2c's currents.

"Elsewhere" is the worst error of the monostatic matrix by solid angle, at directions and
frequencies between the samples. SZ3 meets the same tolerance at the samples, with each frequency
scaled to unit level, in the better of two layouts. Memory is the peak of a fresh process that reads
the samples and compresses them.

The sweeps run nec2c, and are checked against its own tables at 40 directions and 12 frequencies
that they did not solve. The random targets have 4 to 12 straight wires, from 100 to 200 MHz.
"""

import time
import warnings

import numpy as np

import fieldfold as ff
from benchmarks.cases import targets, wires
from benchmarks.common import CACHE, peak_memory, print_table, print_text
from benchmarks.speed.compression_peers import TOLERANCE, with_sz3

BAND = np.linspace(100e6, 200e6, 41)
BETWEEN = np.linspace(100e6, 200e6, 81)[1::8]


def sz3_bytes(samples):
    values = samples.entries.reshape(len(samples.frequency), -1, *samples.scattering.shape[-2:])
    parts = np.concatenate([values.real, values.imag], axis=1).swapaxes(0, 1)
    parts = np.ascontiguousarray(parts / np.sqrt((parts**2).mean(axis=(0, 2, 3), keepdims=True)))
    sizes = []
    for array in (parts.squeeze(), parts.reshape(-1, *parts.shape[2:]).squeeze()):
        low, high = 5e-3, 0.2
        for _ in range(7):
            size, unpack = with_sz3(array, bound := np.sqrt(low * high))
            errors = np.sqrt(((unpack().reshape(parts.shape) - parts) ** 2).mean(axis=(0, 2, 3)))
            sizes += [size] * bool(errors.max() <= TOLERANCE)
            low, high = (bound, high) if errors.max() <= TOLERANCE else (low, bound)
    return min(sizes)


def sizes():
    drone, aircraft, hertz = (
        targets.Wires(wires.drone()),
        targets.aircraft(),
        np.linspace(1180e6, 1220e6, 41),
    )
    elsewhere, off = drone.monostatic(BETWEEN, *targets.whole_sphere(9)), hertz[:-1:13] + 0.5e6
    cases = {
        "Drone, monostatic": (drone.monostatic(BAND, *targets.whole_sphere(7.5)), elsewhere),
        "Drone, T-matrix": (
            drone.bistatic(BAND[::2], wires.spread_directions(50), *targets.whole_sphere(12)),
            elsewhere,
        ),
        "Aircraft, cut": (
            aircraft.monostatic(hertz, 90, np.arange(0, 360, 0.5)),
            aircraft.monostatic(off, 90, np.arange(0.2, 360, 0.7)),
        ),
        "Aircraft, sector": (
            aircraft.monostatic(hertz, np.arange(60, 121), np.arange(-30, 31)),
            aircraft.monostatic(off, np.arange(60.4, 120, 1.7), np.arange(-29.6, 30, 1.7)),
        ),
    }
    for name, (samples, truth) in cases.items():
        ff.write(samples, path := CACHE / "target.npz")
        start = time.process_time()
        model = ff.compress(samples, "-40dB")
        seconds, sz3 = time.process_time() - start, sz3_bytes(samples)
        memory = peak_memory(f"import fieldfold; fieldfold.compress({str(path)!r}, '-40dB')")
        yield (
            name, f"{model.nbytes:,}", f"{sz3:,}", f"{sz3 / model.nbytes:.1f}",
            f"{targets.error_db(model.evaluate(like=truth), truth):.1f} dB",
            f"{20 * np.log10(model.estimated_error):.1f} dB", f"{seconds:.1f} s",
            f"{memory / 1e9:.2f} GB",
        )  # fmt: skip


def swept(name, target):
    """The model of a sweep, and its true and estimated errors in dB."""
    (deck := CACHE / f"{name}.nec").write_text(target.structure.cards() + "EN\n")
    model = ff.sweep(
        nec=deck, monostatic=True, band=(100e6, 200e6), tolerance="-40dB",
        keep=CACHE / f"{name}.solves",
    )  # fmt: skip
    truth = target.by_nec_tables(
        np.linspace(103.7e6, 197.3e6, 12).round(-3), *wires.spread_directions(40)
    )
    return (
        model,
        targets.error_db(model.evaluate(like=truth), truth),
        20 * np.log10(model.estimated_error),
    )


def sweeps():
    model, true, estimate = swept("drone", targets.Wires(wires.drone()))
    yield (
        "Drone",
        model.incidences,
        len(model.frequency),
        f"{true:.1f} dB",
        f"{estimate - true:+.1f} dB",
    )
    results = [swept(f"wires{seed}", targets.random_wires(seed)) for seed in range(20)]
    counts = np.array([(model.incidences, len(model.frequency)) for model, _, _ in results]).T
    true, estimate = np.array([errors for _, *errors in results]).T
    off = estimate - true
    yield (
        "20 random targets", *(f"{each.min()} to {each.max()}" for each in counts),
        f"{true.min():.1f} to {true.max():.1f} dB",
        f"{off.min():+.1f} to {off.max():+.1f} dB; {(abs(off) <= 3).sum()} within 3 dB",
    )  # fmt: skip


def estimates():
    drone, hertz = targets.Wires(wires.drone()), BAND[20:]
    sphere, top = (drone.monostatic(f, *targets.whole_sphere(9)) for f in (hertz, BAND[-1]))
    cut = drone.monostatic(hertz, 90, np.arange(0.5, 360, 3))
    sector = drone.monostatic(hertz, np.arange(61, 120, 4), np.arange(-39, 40, 4))
    whole = drone.monostatic(hertz, *targets.whole_sphere(7.5))
    noisy = {
        "Sphere": (whole, sphere),
        "One polarisation": (targets.only(whole, (0, 0)), sphere),
        "Cut": (drone.monostatic(hertz, 90, np.arange(360)), cut),
        "Sector": (drone.monostatic(hertz, np.arange(60, 121, 2), np.arange(-40, 41, 2)), sector),
        "50 incidences": (
            drone.bistatic(BAND[-1], wires.spread_directions(50), *targets.whole_sphere(10)), top,
        ),
    }  # fmt: skip
    cases = {
        f"{name}, noise at -25 dB": (targets.with_noise(samples, -25), truth)
        for name, (samples, truth) in noisy.items()
    }
    for count in (10, 20, 30):
        waves = wires.spread_directions(count)
        cases[f"{count} incidences"] = (
            drone.bistatic(BAND[-1], waves, *targets.whole_sphere(12)),
            top,
        )
    for name, (samples, truth) in cases.items():
        with warnings.catch_warnings(action="ignore", category=ff.AccuracyWarning):
            model = ff.compress(samples)
        true = targets.error_db(model.evaluate(like=truth), truth)
        yield name, f"{true:.1f} dB", f"{20 * np.log10(model.estimated_error):.1f} dB"


if __name__ == "__main__":
    CACHE.mkdir(parents=True, exist_ok=True)
    titles = ["Data", "Bytes", "SZ3", "SZ3 / ours", "Elsewhere", "Estimate", "CPU time", "Memory"]
    print_table(titles, sizes())
    print_table(
        ["Sweep", "Incidences", "Frequencies", "True error", "Estimate less true"], sweeps()
    )
    print_text("The drone with noise or too few incidences, at the default tolerance:")
    print_table(["Data", "True error", "Estimate"], estimates())
