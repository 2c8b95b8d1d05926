import numpy as np
import pytest

from fieldfold.numerics.skeleton import SkeletonFactors


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_both_solves_follow_the_tolerance_on_an_unsymmetric_kernel(tolerance):
    random = np.random.default_rng(0)
    points = random.permutation(np.exp(2j * np.pi * np.arange(1400) / 1400))
    offsets = points[:, None] - points + np.eye(len(points))
    matrix = np.eye(len(points)) + (np.log(abs(offsets)) + 1j * offsets.real) / len(points)

    def surroundings(box, in_play):
        outside = np.setdiff1d(in_play, box)
        return np.vstack([matrix[np.ix_(outside, box)], matrix[np.ix_(box, outside)].T])

    tops = []
    factors = SkeletonFactors(
        np.column_stack([points.real, points.imag]),
        lambda rows, columns: matrix[np.ix_(rows, columns)],
        surroundings,
        tolerance,
        tops.append,
    )
    assert tops[0] < 200
    rhs = random.standard_normal((len(points), 3)) + 1j * points[:, None]
    for transposed, full in ((False, matrix), (True, matrix.T)):
        misfit = full @ factors.solve(rhs, transposed=transposed) - rhs
        assert np.linalg.norm(misfit) < 20 * tolerance * np.linalg.norm(rhs)
