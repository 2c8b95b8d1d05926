"""JBOS against spgl1 on the tapered problem, by the least of three times each.

python -m benchmarks.speed.valdez_speed [DENSITY...]

The whole matrix would take 97 GB at a density of 10%, so spgl1 gets the dense matrix of one
frequency, applied to all of them in one BLAS call, and an FFT across frequency. It is told the
noise's norm. With knowledge of the truth, it is stopped as soon as it is within 0.5 dB of our error
or of the least that it reaches in 100 steps. Ours runs to its own stopping rule. The last column
includes the second fit for the band's edges, which spgl1 is spared.
"""

import sys
from functools import partial

import numpy as np
import scipy.fft
import spgl1
from scipy.sparse.linalg import LinearOperator

from benchmarks.cases.valdez import error_db, full_scan, horn_coefficients, subsampled
from benchmarks.common import best_times, print_table, print_text
from fieldfold.measurement.spherical.valdez.methods import METHODS, solve
from fieldfold.measurement.spherical.valdez.models import jbos
from fieldfold.measurement.spherical.valdez.sensing import monochromatic
from fieldfold.measurement.spherical.valdez.taper import planck_taper

SEARCHED_STEPS = 100


def to_band(delays, shape):
    return scipy.fft.ifft(delays.reshape(shape), axis=0, norm="ortho", workers=-1)


def dense_solver(scan, sensing, noise):
    """spgl1 on the same weighted values, with columns of unit norm, as a function of its steps."""
    count, unknowns = sensing.shape[0], 2 * sensing.shape[2]
    matrix = scan.forward(np.eye(unknowns, dtype=complex).reshape(unknowns, 2, -1))
    matrix = matrix.reshape(unknowns, -1)
    conjugate, index = matrix.conj().T, np.flatnonzero(scan.measured)
    scale = np.sqrt(count / len(index))
    weights = scale * sensing.weights

    def run(steps, watch=None):
        latest = []

        def forward(delays):
            latest[:] = [to_band(delays, (count, unknowns))]
            return (latest[0] @ matrix).ravel()[index] * weights

        def adjoint(values):
            if watch and latest:
                watch(latest[0].reshape(sensing.shape))
            fields = np.zeros((count, matrix.shape[1]), complex)
            fields.ravel()[index] = values * weights
            return scipy.fft.fft(fields @ conjugate, axis=0, norm="ortho", workers=-1).ravel()

        operator = LinearOperator((len(index), count * unknowns), forward, adjoint, dtype=complex)
        delays = spgl1.spgl1(
            operator, scale * sensing.data, sigma=scale * noise, iscomplex=True, iter_lim=steps
        )[0]
        return to_band(delays, sensing.shape)

    return run


def compare(density):
    whole, window = horn_coefficients(), planck_taper(200)
    truth = whole * window[:, None, None]
    scan = subsampled(full_scan(whole, 20), density, seed=0)
    sensing = monochromatic(scan).tapered(window)
    peer = dense_solver(
        scan, sensing, np.linalg.norm(sensing.data - sensing.operator.forward(truth))
    )
    ours, errors = error_db(jbos(sensing), truth), []
    peer(SEARCHED_STEPS, lambda got: errors.append(error_db(got, truth)))
    steps = int(np.argmax(np.array(errors) <= max(ours, min(errors)) + 0.5))
    stopped = []
    our_time, peer_time, whole_time = best_times(
        lambda: jbos(monochromatic(scan).tapered(window)),
        lambda: stopped.append(peer(steps)),
        lambda: solve(scan, "jbos"),
        repeats=3,
    )
    return [
        f"{density:.0%}",
        f"{our_time:.2f} s, {ours:.1f} dB",
        f"{peer_time:.2f} s, {error_db(stopped[0], truth):.1f} dB, {steps} steps",
        f"{peer_time / our_time:.1f}x",
        f"{min(errors):.1f} dB",
        f"{whole_time:.2f} s",
    ]


def method_times(density):
    scan = subsampled(full_scan(horn_coefficients(), 20), density, seed=0)
    jobs = [partial(solve, scan, method) for method in METHODS if method != "jbos"]
    return f"{density:.0%}", *(f"{seconds:.1f} s" for seconds in best_times(*jobs, repeats=2))


if __name__ == "__main__":
    titles = ["Density", "JBOS", "spgl1", "Speed-up", "spgl1's least error", "`solve`, whole band"]
    densities = [float(word) for word in sys.argv[1:]] or [0.1, 0.25]
    print_table(titles, map(compare, densities))
    print_text("`solve` with the other methods, by the lesser of two times:")
    others = [f"`{method}`" for method in METHODS if method != "jbos"]
    print_table(["Density", *others], map(method_times, densities))
