"""Where the `cs` method of Kong et al. works, and why it fails elsewhere.

python -m benchmarks.papers.scatter_sparsity [figure] [stages] [readings]

M of the N rows are used, and m sums of the incident waves. Errors on the cylinder, of radius 100λ,
are against the exact series, within 2λ of (100λ, 0).
"""

import sys

import numpy as np
import scipy.fft

from benchmarks.cases.contours import ANGLES, WAVENUMBER, relative_error, series_current
from benchmarks.common import print_table, print_text
from benchmarks.speed.scatter_runs import CASES, REGION, measure
from fieldfold.numerics.sparse.matching_pursuit import matching_pursuit
from fieldfold.scatter2d.boundary_mesh import make_mesh
from fieldfold.scatter2d.direct import DirectSolver
from fieldfold.scatter2d.equation import ELECTRIC, Equation
from fieldfold.scatter2d.kong import draw, refined, unmix
from fieldfold.scatter2d.shapes import named_shape


def figure_rows(mixtures):
    for rows in (0.1, 0.2, 0.3, 0.4, 0.5):
        errors = []
        for count in mixtures:
            options = {"method": "cs", "rows": rows, "mixtures": count}
            got = measure("circle:100", at=(100, 0), around=REGION, **options).result
            errors.append(relative_error(got.current, series_current(100, got.x, got.y, ANGLES)))
        yield f"{rows:.0%}", *(f"{error:.2%}" for error in errors)


def equation_of(name):
    shape, segments, *_ = CASES[name]
    return Equation(make_mesh(named_shape(shape), 0.1, segments), WAVENUMBER)


def reading_rows():
    """Other ways to read the paper, on its cylinder with its M = 1256 and m = 20."""
    equation = equation_of("cylinder")
    size, nodes = len(equation), np.arange(-20, 21) % len(equation)
    places = equation.mesh.nodes[nodes]
    exact = series_current(100, places.real, places.imag, ANGLES)
    random, mixing = draw(size, size // 5, len(ANGLES), 20, 0)
    clustered = (np.arange(size // 5) - size // 10) % size
    for title, rows, mix, jointly, max_atoms in (
        ("As built", random, None, True, size // 5),
        ("At most M/2 terms", random, None, True, size // 10),
        ("A pursuit for each sum, at most M/2 terms", random, None, False, size // 10),
        ("Equal weights in the combined field", random, (1.0, 1.0), True, size // 5),
        ("Evenly spaced rows", 5 * np.arange(size // 5), None, True, size // 5),
        ("Rows round the node", clustered, None, True, size // 5),
        ("Electric-field rows round the node", clustered, ELECTRIC, True, size // 5),
    ):
        matrix = equation.large_block(rows, equation.indices, np.complex64, mix)
        waves = equation.incident(ANGLES, rows, mix=mix) @ mixing
        found = matching_pursuit(
            scipy.fft.ifft(matrix, norm="ortho"), waves[None] if jointly else waves.T[..., None],
            max_atoms=max_atoms, tolerance=1e-4,
        )  # fmt: skip
        unknowns = unmix(found[0] if jointly else found[..., 0].T, mixing)
        yield title, f"{relative_error(refined(equation, unknowns, nodes, ANGLES), exact):.1%}"


def stage_rows():
    """How sparse the true current is in each basis, and stage 2 when it is given exact input."""

    def terms_needed(power):
        tails = np.sort(power, axis=-1).cumsum(axis=-1)
        return (tails > 0.005**2 * tails[..., -1:]).sum(axis=-1)

    for name in CASES:
        equation = equation_of(name)
        unknowns = DirectSolver(equation).solve(equation.incident(ANGLES))
        harmonics = scipy.fft.fft(unknowns, axis=0, norm="ortho")
        power = (abs(harmonics) ** 2).sum(axis=1)
        in_angle = np.average(terms_needed(abs(scipy.fft.fft(harmonics)) ** 2), weights=power)
        mixing = draw(len(equation), 1, len(ANGLES), 20, 0)[1]
        error = relative_error(unmix(harmonics @ mixing, mixing), unknowns)
        yield name, terms_needed(power), len(equation) // 5, f"{in_angle:.0f}", f"{error:.2%}"


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["figure", "stages", "readings"]
    if "figure" in wanted:
        print_text("The error. From its Fig. 2 the paper picks M/N = 20% and m = 20, for 0.453%.")
        print_table(["M/N", "m = 5", "m = 20", "m = 40"], figure_rows((5, 20, 40)))
    if "stages" in wanted:
        print_text(
            "The Fourier terms that hold the true current to 0.5%. Stage 1 must find those along "
            "the contour from its rows, and stage 2 those in angle from 20 sums."
        )
        titles = ["Shape", "Terms along the contour", "Rows", "Terms in angle, of 360"]
        print_table([*titles, "Error of stage 2, given exact input"], stage_rows())
    if "readings" in wanted:
        print_text("Other readings of the paper, on the cylinder at M/N = 20% and m = 20:")
        print_table(["Reading", "Error"], reading_rows())
