"""The basis of a 12λ x 12λ plane on the 8660-row igloo, which is also Table III of Corre et al.

Every method keeps the modes above -50 dB. The default's time is for everything, from the plane's
size to the matrix of modes. The others get the radiation matrix A for free. scikit-learn refuses
complex input, so it gets the equivalent real matrix, with the right rank told to it. The residual
is |A - U U^H A| / |A|. ENL is for the stand-in metasurface, by least squares on an igloo of 2194
values. The paper's times, from 32 cores, and its ENL are in brackets. scikit-learn runs only at
λ/2.5, since it is slower than `rsvd`. The SVD at λ/8, which took the paper 796 s for an ENL of
-50.4 dB, is not run.
"""

import time

import numpy as np
from scipy.linalg import svd
from sklearn.utils.extmath import randomized_svd

import fieldfold as ff
from benchmarks.cases import surfaces as cases
from benchmarks.common import best_times, peak_memory, print_table
from fieldfold.fields.positions import Positions
from fieldfold.measurement.surfaces.rooftops import Rooftops
from fieldfold.measurement.surfaces.sizes import bucci_order
from fieldfold.numerics.singular_values import randomised_svd

PLANE, FLOOR = ff.Surface.parse("plane:12x12"), 10 ** (-50 / 20)
PAPER = {
    0.4: {"rsvd": (20, -37.5), "svd": (31, -47.2)},
    1 / 4: {"rsvd": (59, -48.4), "svd": (257, -48.4)},
    1 / 8: {"rsvd": (136, -50.4)},
}


def timed(job, *arguments, **options):
    start = time.perf_counter()
    return job(*arguments, **options), time.perf_counter() - start


def residual(matrix, modes):
    kept = np.linalg.norm(modes.conj().T @ matrix) / np.linalg.norm(matrix)
    return f"{10 * np.log10(1 - kept**2):.2f}"


def rows_for(cell):
    field, size = cases.field_of(cases.metasurface()), f"λ/{1 / cell:g}"

    def fast():
        return ff.basis(PLANE, like=field, cell=cell).matrix()

    def row(name, modes, seconds, paper=None):
        level = f"{cases.paper_noise_level(modes, cases.column(field), 2194):.1f}"
        times = f"{seconds:.3g}"
        if paper:
            times, level = f"{times} ({paper[0]})", f"{level} ({paper[1]})"
        ratio = f"{seconds / ours:.0f}"
        return size, name, modes.shape[1], residual(matrix, modes), level, times, ratio

    (ours,), modes = best_times(fast, repeats=3), fast()
    matrix = Rooftops.of(PLANE, cell).matrix(2 * np.pi, Positions.of(field))
    yield row("default", modes, ours)
    (left, values), seconds = timed(randomised_svd, matrix, bucci_order(144, 1), seed=0)
    yield row("`rsvd`", left[:, values >= FLOOR * values[0]], seconds, PAPER[cell]["rsvd"])
    if cell >= 1 / 4:
        (left, values, _), seconds = timed(svd, matrix, full_matrices=False, check_finite=False)
        del _
        left = left[:, values >= FLOOR * values[0]]
        yield row("`svd`: SciPy", left, seconds, PAPER[cell]["svd"])
    if cell < max(PAPER):
        return
    real = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    (left, *_), seconds = timed(randomized_svd, real, 2 * modes.shape[1], random_state=0)
    cells = residual(real, left), "", f"{seconds:.3g}", f"{seconds / ours:.0f}"
    yield size, "scikit-learn", left.shape[1] // 2, *cells


if __name__ == "__main__":
    titles = ["Cells", "Method", "T", "Residual, dB", "ENL, dB", "Time, s", "Over the default"]
    print_table(titles, (row for cell in PAPER for row in rows_for(cell)))
    code = "from benchmarks.cases import surfaces as c\nimport fieldfold as ff\n"
    code += "like = c.field_of(c.array(1))\n"
    peak = peak_memory(code + "ff.basis('plane:12x12', like=like, cell=1 / 8).matrix()")
    print(f"A process that builds the default basis at λ/8 peaks at {peak / 1e6:.0f} MB.")
