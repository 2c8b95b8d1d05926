"""Equations 3 and 8 of Fuchs et al., solved by CVXPY with SciPy's thin plate spline."""

import numpy as np
from scipy.interpolate import RBFInterpolator


def solve_with_cvxpy(scan, snr, alpha, weighting, **options):
    """The completed e_x of a grid at one frequency. An alpha of 0 gives equation 3."""
    import cvxpy

    known, peak = ~np.isnan(scan.e_x[0]), np.nanmax(abs(scan.e_x))
    values, points = scan.e_x[0][known] / peak, np.stack(np.meshgrid(scan.x, scan.y), axis=-1)
    matrix = cvxpy.Variable(known.shape, complex=True)
    cost = cvxpy.normNuc(matrix)
    if alpha:
        spline = RBFInterpolator(points[known], values)(points[~known])
        weights = abs(spline) if weighting == "amplitude" else 1 / abs(spline)
        cost += alpha * cvxpy.norm(cvxpy.multiply(weights, matrix[~known] - spline))
    radius = 1.1 * 10 ** (-snr / 20) * np.sqrt(known.sum())
    fits = [cvxpy.norm(matrix[known] - values) <= radius]
    cvxpy.Problem(cvxpy.Minimize(cost), fits).solve("SCS", **options)
    return peak * matrix.value
