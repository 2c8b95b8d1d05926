"""A level that lies within the data's error is a bound, and the bound is true."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import grid, noisy
from benchmarks.cases.low_lobes import ONE_METRE, panel, random_panel, random_yagi

LEVELS = (
    "axial_ratio_db", "cross_polar_db", "peak_cross_polar_db", "front_to_back_db", "side_lobe_db",
)  # fmt: skip

pytestmark = pytest.mark.filterwarnings("ignore::fieldfold.AccuracyWarning")


def sampled(source, step=10):
    return source.sample(ONE_METRE, *grid(step))


def imperfect(samples, seed):
    """Models at three tolerances, and noisy samples."""
    yield from (ff.compress(samples, tolerance) for tolerance in ("-25dB", "-40dB", "-60dB"))
    yield noisy(samples, -35, seed)


def count_true_bounds(got, truth):
    """Checks that each bound holds and that each value is near the truth, where there is one."""
    for name, true in truth.items():
        value, (bound,) = getattr(got, name)[0], got.bounds.get(name, [None])
        if bound:
            assert not (true < value if bound == "lower" else true > value), name
        else:
            assert not abs(value - true) > 6, name
    return len(truth.keys() & got.bounds.keys())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("minor", "back"), [(1e-4, 1e-4), (3e-3, 2e-2), (0.03, 3e-3), (0.999, 0.1)]
)
def test_bounds_hold_against_closed_forms(minor, back):
    source = panel(6, taper_db=50, electric=(1, 1j * minor, 0), back=back, centre=0.1)
    cross = minor if minor < 0.4 else (1 - minor) / (1 + minor)
    truth = {
        "axial_ratio_db": -20 * np.log10(minor),
        "peak_cross_polar_db": 20 * np.log10(cross),
        "front_to_back_db": -20 * np.log10(back),
    }
    found = [ff.figures(data) for data in imperfect(sampled(source, 7.5), 1)]
    assert sum(count_true_bounds(got, truth) for got in found) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 206))
@pytest.mark.parametrize("solver", ["dipoles", "nec"])
def test_bounds_hold_against_the_noiseless_field(request, solver, seed):
    if solver == "nec":
        samples = request.getfixturevalue("nec")(random_yagi(seed))
    else:
        samples = sampled(random_panel(seed), 6)
    exact = ff.figures(samples)
    truth = {name: getattr(exact, name)[0] for name in LEVELS}
    assert sum(count_true_bounds(ff.figures(data), truth) for data in imperfect(samples, seed)) > 0


@pytest.mark.slow
def test_a_bound_follows_the_tolerance_and_gives_way_to_the_value():
    samples = sampled(panel(3, electric=(1, 3e-3j, 0)))
    rough, fair, fine = (ff.figures(ff.compress(samples, tol)) for tol in (3e-2, 1e-2, 1e-4))
    assert rough.bounds["axial_ratio_db"] == fair.bounds["axial_ratio_db"] == ("lower",)
    assert 22 < rough.axial_ratio_db < fair.axial_ratio_db - 6 < 40
    assert "axial_ratio_db" not in fine.bounds
    assert fine.axial_ratio_db == pytest.approx(-20 * np.log10(3e-3), abs=0.3)


def test_side_lobes_under_the_error_are_bounded():
    samples = sampled(panel(8, taper_db=60), 6)
    got = ff.figures(ff.compress(samples, "-30dB"))
    assert got.bounds["side_lobe_db"] == ("upper",)
    assert -60 < got.side_lobe_db < -22


def test_a_circular_wave_has_an_upper_bound():
    got = ff.figures(ff.compress(sampled(panel(3, electric=(1, -1j, 0))), "-40dB"))
    assert (got.bounds["axial_ratio_db"], got.sense) == (("upper",), ("right",))
    assert 0 < got.axial_ratio_db < 0.6


def test_noise_gives_a_linear_wave_no_hand():
    samples = sampled(panel(1))
    assert {ff.figures(noisy(samples, -30, seed)).sense for seed in range(4)} == {("linear",)}
    got = ff.figures(noisy(samples, -18))
    assert got.sense == (None,) and "error is too large" in got.reasons["sense"]


def test_a_models_estimate_counts_where_it_exceeds_the_tolerance():
    model = ff.compress(sampled(panel(3)), "-60dB")
    before = ff.figures(model).axial_ratio_db
    model = replace(model, estimated_errors=np.array([0.01]))
    assert ff.figures(model).axial_ratio_db == pytest.approx(before - 20, abs=2)


def test_exact_data_stops_at_100_db():
    got = ff.figures(sampled(panel(1)))
    assert (got.axial_ratio_db, got.bounds["axial_ratio_db"]) == (100, ("lower",))
    assert (got.cross_polar_db, got.bounds["cross_polar_db"]) == (-100, ("upper",))
    crossed = ff.figures(sampled(panel(1)), co_polar="y")
    assert (crossed.cross_polar_db, crossed.bounds["cross_polar_db"]) == (100, ("lower",))


@pytest.mark.slow
def test_info_keeps_numbers_in_json_and_rounds_its_text_outwards(command, tmp_path):
    ff.compress(sampled(panel(3, back=0.2)), "-40dB").save(tmp_path / "a.fold")
    got = json.loads(command("info", tmp_path / "a.fold", "--json")[1])["figures"]
    assert got["bounds"]["axial_ratio_db"] == ["lower"]
    assert got["bounds"]["cross_polar_db"] == ["upper"]
    assert "front_to_back_db" not in got["bounds"]
    text = " ".join(command("info", tmp_path / "a.fold")[1].split())
    assert f"axial ratio > {int(got['axial_ratio_db'][0])} dB" in text
    assert f"cross-polar < {int(got['cross_polar_db'][0])} dB" in text
    assert "is a bound" in text
