"""Square arrays of coupled short dipoles, from closed forms, at 100 frequencies and -40 dB.

The pitch is half of the shortest wavelength. The ports' samples lie in a file, from which each is
read when it is needed. A fresh process compresses them without the S-parameters; its CPU time and
its peak memory are given. The first row includes compiling, if no cache holds the kernels. The
model is then checked against the closed form halfway between frequencies, at the worst of five such
frequencies and of all ports.
"""

import json
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import fieldfold as ff
from benchmarks.cases.coupled_dipoles import square
from benchmarks.cases.dipoles import error_db, grid
from benchmarks.common import peak_memory, print_table

BAND = np.linspace(250e6, 350e6, 100)
STEP_DEG = {4: 10, 8: 6, 16: 4}


def port_samples(folder, side, index):
    theta, phi = grid(STEP_DEG[side])
    shape = len(BAND), 2, len(theta), len(phi)
    count = int(np.prod(shape))
    values = np.fromfile(Path(folder, "fields"), np.complex64, count, offset=8 * count * index)
    return ff.SphereSamples(BAND, theta, phi, *values.reshape(shape).swapaxes(0, 1))


def compress_from(folder, side):
    ports = [partial(port_samples, folder, side, index) for index in range(side**2)]
    samples = ff.ArraySamples(ports, port_position=square(side).positions)
    start = time.process_time()
    ff.compress(samples, "-40dB", output=Path(folder, "array.fold"))
    Path(folder, "seconds").write_text(json.dumps(time.process_time() - start))


def row(side):
    case, (theta, phi) = square(side), grid(STEP_DEG[side])
    with tempfile.TemporaryDirectory() as folder:
        shape = side**2, len(BAND), 2, len(theta), len(phi)
        fields = np.memmap(Path(folder, "fields"), np.complex64, "w+", shape=shape)
        for index, hertz in enumerate(BAND):
            fields[:, index] = case.fields(hertz, theta, phi).swapaxes(0, 1)
        fields.flush()
        memory = peak_memory(f"from {__spec__.name} import *; compress_from({folder!r}, {side})")
        array = ff.load(Path(folder, "array.fold"))
        seconds = json.loads(Path(folder, "seconds").read_text())
        one = ff.compress(port_samples(folder, side, side**2 // 2 + side // 2), "-40dB").nbytes
    truth = case.sample((BAND[1:] + BAND[:-1])[9::20] / 2, theta, phi)
    error = max(map(error_db, array.ports_at(truth.frequency), truth))
    return [
        side**2, f"{2 * fields.nbytes / 1e6:,.0f} MB", f"{one:,}", f"{array.nbytes:,}",
        f"{seconds:.0f} s", f"{memory / 1e9:.2f} GB", f"{error:.1f} dB",
    ]  # fmt: skip


if __name__ == "__main__":
    titles = ["Ports", "Samples, as doubles", "Bytes of one central port", "Bytes of the array"]
    print_table([*titles, "Time", "Peak memory", "Error between"], map(row, STEP_DEG))
