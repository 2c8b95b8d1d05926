"""The spline, the nuclear norm and their combination, on each kind of lattice."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.cases.planar import FREQUENCY, WAVELENGTH, error_db
from benchmarks.cases.planar_oracle import solve_with_cvxpy

TRUTH = cases.scan_of(cases.array(8), 17, 3)
SPARSE = cases.thinned(TRUTH, 0.5, 1)


def gaps(values, share):
    return np.where(np.random.default_rng(0).random(values.shape[1:]) < share, np.nan, values)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"method": "nuclear"},
        {"method": "combined", "alpha": 3.0, "weighting": "amplitude"},
        {"method": "combined", "alpha": 0.03, "weighting": "inverse"},
    ],
)
def test_the_equations_are_solved_as_cvxpy_solves_them(options):
    pytest.importorskip("cvxpy")
    oracle = solve_with_cvxpy(
        SPARSE, 50, options.get("alpha", 0), options.get("weighting"), eps=1e-8
    )
    assert error_db(ff.fill(SPARSE, snr=50, **options).e_x[0], oracle) < -80


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "loss"), [("cv", 2), ("lcurve", 6)])
def test_alpha_is_chosen_near_the_best(rule, loss):
    def error(alpha):
        return error_db(ff.fill(SPARSE, method="combined", alpha=alpha).e_x, TRUTH.e_x)

    errors = [error(alpha) for alpha in np.logspace(-1, 2.5, 8)]
    assert error(rule) < min(errors) + loss


def test_cross_validation_reports_its_alpha_and_error():
    filled = ff.fill(SPARSE, method="combined")
    again = ff.fill(SPARSE, method="combined", alpha=filled.alpha[0, 0])
    np.testing.assert_array_equal(filled.e_x, again.e_x)
    assert 0 < 20 * np.log10(filled.held_out_error[0]) - error_db(filled.e_x, TRUTH.e_x) < 12


def test_points_listed_in_any_order_are_put_on_their_lattice():
    rows, columns = np.nonzero(~np.isnan(SPARSE.e_x[0]))
    order = np.random.default_rng(0).permutation(len(rows))
    rows, columns = rows[order], columns[order]
    listed = ff.PlaneSamples(
        np.nan, SPARSE.x[columns], SPARSE.y[rows], SPARSE.e_x[:, rows, columns]
    )
    np.testing.assert_allclose(*(ff.fill(s, method="nuclear").e_x for s in (listed, SPARSE)))


def test_only_the_spline_takes_points_off_a_grid():
    x, y = np.random.default_rng(0).random((2, 40))
    scan = ff.PlaneSamples(1e9, x, y, (x + 2j * y)[None])
    filled = ff.fill(scan, method="spline", step=0.1)
    np.testing.assert_allclose(filled.e_x[0], filled.x + 2j * filled.y[:, None], atol=1e-9)
    with pytest.raises(ff.InputError, match="nodes of a grid"):
        ff.fill(scan, method="combined")


def test_the_nuclear_norm_warns_of_an_empty_row():
    values = SPARSE.e_x.copy()
    values[:, 8] = np.nan
    with pytest.warns(ff.FieldfoldWarning, match="hold no sample"):
        ff.fill(replace(SPARSE, e_x=values), method="nuclear")


@pytest.mark.parametrize("method", ["spline", "combined"])
def test_a_sphere_is_filled_through_its_poles(method):
    source = ff.Dipoles([[0.1 * WAVELENGTH, 0, 0.2 * WAVELENGTH]], [[1e-3, 5e-4j, 2e-4]])
    truth = source.sample(
        FREQUENCY, np.radians(np.arange(0, 181, 10)), np.radians(np.arange(0, 360, 15))
    )
    sparse = replace(truth, e_theta=gaps(truth.e_theta, 0.6), e_phi=gaps(truth.e_phi, 0.6))
    filled = ff.fill(sparse, method=method)
    assert ff.compare(filled, truth).error_db < -40


def test_a_cylinder_is_filled_across_its_seam():
    radius, angle = 2 * WAVELENGTH, np.radians(np.arange(0, 360, 12))
    height = WAVELENGTH * np.linspace(-1.5, 1.5, 15)
    axes = np.broadcast_arrays(radius * np.cos(angle), radius * np.sin(angle), height[:, None])
    source = ff.Dipoles([[0, 0.4 * WAVELENGTH, 0]], [[0, 0, 1e-3]])
    truth = source.fields_at(np.stack(axes, axis=-1), FREQUENCY)[0][None, ..., 2]
    values = gaps(truth, 0.3)
    values[..., :2] = np.nan
    scan = ff.PlaneSamples(FREQUENCY, radius * angle, height, e_y=values)
    rolled, flat = (
        ff.fill(scan, method="combined", alpha=100.0, cylinder=r) for r in (radius, None)
    )
    assert error_db(rolled.e_y, truth) < min(-20, error_db(flat.e_y, truth) - 3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["nuclear", "combined"])
def test_a_polar_lattice_gets_the_points_that_it_lacks(method):
    rings = WAVELENGTH * np.arange(0.25, 4, 0.25)[:, None] * np.exp(2j * np.pi * np.arange(24) / 24)
    kept = np.append(0, rings[np.random.default_rng(0).random(rings.shape) < 0.6])

    def field(x, y):
        points = np.column_stack([x, y, np.full(len(x), 3 * WAVELENGTH)])
        return cases.array(4).fields_at(points, FREQUENCY)[0][None, :, 0]

    scan = ff.PlaneSamples(FREQUENCY, kept.real, kept.imag, field(kept.real, kept.imag))
    filled = ff.fill(scan, method=method, polar=True)
    assert len(filled.x) == rings.size + 1
    assert error_db(filled.e_x, field(filled.x, filled.y)) < -30
    with pytest.raises(ff.InputError, match="no polar lattice"):
        ff.fill(replace(scan, x=scan.x + 0.0123, y=scan.y + 0.0047), method=method, polar=True)
