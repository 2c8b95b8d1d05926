import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, directions, error_db, grid
from fieldfold.fields.results.measurement_plan import travel
from fieldfold.measurement.spherical.route import short_route

SOURCES = cloud(radius=0.06)


def test_the_full_plan_is_the_classical_scan_and_recovers_the_field():
    plan = ff.plan(14)
    assert len(plan.theta) == plan.summary()["classical_positions"] == 15 * 29
    model = ff.recover(SOURCES.sample(3e9, plan.theta, plan.phi, 0.5, grid=False), degree=14)
    assert error_db(model, SOURCES.sample(3e9, *grid(10))) < -80


@pytest.mark.parametrize("like", [None, SOURCES.sample(3e9, *grid(6))], ids=["free", "like"])
def test_planned_positions_are_better_conditioned_than_random_ones(like):
    modes, plan = ff.Modes(9, 9), ff.plan(9, like=like, count=115)
    units = ff.Expansion(
        np.arange(1.0, 2 * modes.count + 1),
        np.eye(2 * modes.count).reshape(-1, 2, modes.count),
        modes,
    )

    def condition(theta, phi):
        field = units.evaluate(theta=theta, phi=phi)
        return np.linalg.cond(np.hstack([field.e_theta, field.e_phi]))

    assert condition(plan.theta, plan.phi) < min(10, condition(*directions(115)) / 5)
    if like is not None:
        assert np.isin(plan.theta, like.theta).all()
        assert len(set(zip(plan.theta, plan.phi, strict=True))) == 115


@pytest.mark.parametrize(
    "options", [{}, {"count": 90}, {"count": 90, "like": SOURCES.sample(3e9, *grid(6))}]
)
def test_the_positioners_limits_hold(options):
    plan = ff.plan(10, theta_range=(0.2, 2.0), **options)
    assert 0.2 <= plan.theta.min() < 0.5
    assert 1.7 < plan.theta.max() <= 2.0


@given(st.integers(1, 300))
def test_a_route_visits_every_position_once_and_is_short(count):
    theta, phi = directions(count, seed=count)
    order = short_route(theta, phi)
    assert sorted(order) == list(range(count))
    assert travel(theta[order], phi[order]) < 4 * np.sqrt(count) + 3


def test_frequency_sets_in_both_formats(command, tmp_path):
    words = ["plan", "--degree", "10", "--density", "10%", "--frequency", "2:3GHz:40", "--json"]
    facts = json.loads(command(*words, "-o", tmp_path / "p.npz")[1])
    command(*words, "-o", tmp_path / "p.csv")
    assert facts["values"] / facts["classical_values"] == pytest.approx(0.1, abs=0.002)
    table = np.genfromtxt(tmp_path / "p.csv", delimiter=",", names=True)
    with np.load(tmp_path / "p.npz") as arrays:
        assert np.ptp(arrays["measure"].sum(axis=0)) <= 1
        places, rows = np.nonzero(arrays["measure"].T)
        assert table["theta_deg"] == pytest.approx(arrays["theta_deg"][places])
        assert table["frequency_hz"] == pytest.approx(arrays["frequency_hz"][rows])


@pytest.mark.parametrize("name", ["p.npz", "p.csv"])
def test_a_plan_serves_as_like_in_its_own_order(command, tmp_path, name):
    ff.write(plan := ff.plan(8, count=70), tmp_path / name)
    ff.write(ff.expand(SOURCES.sample(3e9, *grid(10))), tmp_path / "a.sph")
    words = ["--like", tmp_path / name, "--frequency", "3GHz", "--radius", "1m"]
    assert command("eval", tmp_path / "a.sph", *words, "-o", tmp_path / "scan.npz")[0] == 0
    truth = SOURCES.sample(3e9, plan.theta, plan.phi, 1.0, grid=False)
    assert ff.read(tmp_path / "scan.npz").e_phi == pytest.approx(truth.e_phi, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "`degree`"),
        ({"degree": 5, "theta_range": (2, 1)}, "limits"),
        ({"degree": 5, "density": 0.1}, "`frequency`"),
        ({"like": SOURCES.sample(3e9, *grid(30)), "count": 500}, "lower `count`"),
    ],
)
def test_bad_plans_name_their_cause(options, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.plan(**options)
