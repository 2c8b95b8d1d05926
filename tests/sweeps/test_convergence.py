import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.antennas import EXAMPLES, nec_case
from benchmarks.cases.dipoles import cloud, error_db, grid, noisy, scaled
from benchmarks.cases.wire_antennas import random_deck

SOURCES = cloud(radius=0.08)
BAND = (2e9, 3e9)
DENSE = np.linspace(*BAND, 201)


def resonant(frequency, radius=None):
    """Three sets of sources, each behind a resonator of its own."""
    frequency = np.atleast_1d(frequency)
    parts = [
        scaled(
            cloud(seed, 0.08, count=3).sample(frequency, *grid(12), radius),
            (1 + width / (width + 1j * (frequency - centre)))[:, None, None],
        )
        for seed, (centre, width) in enumerate([(2.2e9, 4e7), (2.61e9, 5e6), (2.9e9, 1e8)])
    ]
    e_theta, e_phi = sum(p.e_theta for p in parts), sum(p.e_phi for p in parts)
    return ff.SphereSamples(frequency, *grid(12), e_theta, e_phi, radius)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tolerance", "radius", "jobs"), [(-30, None, 1), (-70, 0.4, 1), (-50, None, 4)]
)
def test_the_estimate_is_near_the_true_error(tolerance, radius, jobs):
    model = ff.sweep(lambda f: resonant(f, radius), BAND, f"{tolerance}dB", jobs=jobs)
    truth = error_db(model, resonant(DENSE, radius))
    assert truth < tolerance + 2
    assert 20 * np.log10(model.estimated_error) == pytest.approx(truth, abs=3)
    assert len(model.frequency) <= 20


@pytest.mark.slow
def test_noise_in_the_solves_leaves_no_spike():
    model = ff.sweep(lambda f: noisy(resonant(f), -55, seed=int(f)), BAND, "-40dB")
    assert error_db(model, resonant(np.linspace(*BAND, 1001))) < -37


@pytest.mark.slow
def test_a_cable_is_taken_out():
    def behind_cable(f):
        f = np.atleast_1d(f)
        return scaled(SOURCES.sample(f, *grid(12)), np.exp(-2j * np.pi * f * 8e-9)[:, None, None])

    model = ff.sweep(behind_cable, BAND, "-40dB")
    assert error_db(model, behind_cable(DENSE)) < -37
    assert len(model.frequency) <= 20


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("lpda", 28), ("helix", 20)])
def test_reference_decks(nec, name, most):
    truth = nec_case(name)
    model = ff.sweep(nec=EXAMPLES / f"{name}.nec", band=truth.frequency[[0, -1]], tolerance="-40dB")
    assert len(model.frequency) <= most
    assert error_db(model, truth) <= -37


@pytest.mark.slow
@pytest.mark.parametrize("seed", [201, 204])
def test_random_antennas(nec, tmp_path, seed):
    (tmp_path / "deck.nec").write_text(deck := random_deck(seed)[0])
    truth = nec(deck)
    assert (
        error_db(ff.sweep(nec=tmp_path / "deck.nec", band=truth.frequency[[0, -1]]), truth) <= -37
    )


@pytest.mark.slow
def test_algorithm_1_starts_from_three_and_halves_two_segments_at_a_time():
    asked = []
    model = ff.sweep(lambda f: asked.append(f) or resonant(f), BAND, 0.03, method="loewner")
    assert sorted(asked[:3]) == [2e9, 2.5e9, 3e9]
    for index in range(3, len(asked)):
        earlier = np.sort(asked[: index - (index + 1) % 2])
        assert abs((earlier[1:] + earlier[:-1]) / 2 - asked[index]).min() <= 1e5
    assert len(asked) % 2 == 1
    assert np.array_equal(model.code.support, np.arange(0, len(asked), 2))
    assert error_db(model, resonant(DENSE)) < 20 * np.log10(0.03) + 3
    assert ff.sweep(resonant, BAND, 0.03).nbytes * 10 < model.nbytes


@pytest.mark.filterwarnings("ignore:.*do not pin the field down")
@pytest.mark.parametrize("count", [1, 2, 4, 9, 101])
def test_compress_by_the_papers_method_keeps_the_promise(count):
    samples = resonant(np.linspace(*BAND, count))
    model = ff.compress(samples, 0.01, method="loewner")
    assert error_db(model, samples) <= -40
    assert model.code.samples_used <= min(count, 21)


def test_a_coarse_grid_is_refused_after_one_solve():
    asked = []
    with pytest.raises(ff.AccuracyError, match="aliased"):
        ff.sweep(lambda f: asked.append(f) or SOURCES.sample(f, *grid(45)), BAND)
    assert asked == [3e9]


@pytest.mark.slow
def test_the_limit_on_solves_holds_and_its_offer_is_true(tmp_path):
    asked = []
    options = {"keep": tmp_path, "label": "a", "max_solves": 9}
    with pytest.raises(ff.AccuracyError, match=r"not reached in 9 solves.*keeps 9") as refusal:
        ff.sweep(lambda f: asked.append(f) or resonant(f), BAND, "-80dB", **options)
    assert len(asked) == 9
    model = ff.sweep(pytest.fail, BAND, refusal.value.reachable, **options)
    assert error_db(model, resonant(DENSE)) < 20 * np.log10(refusal.value.reachable) + 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"band": (3e9, 2e9)}, "band"),
        ({"band": None}, "band"),
        ({"run": "x {frequency} {output}"}, "one solver"),
        ({"keep": "somewhere"}, "label"),
        ({"timeout": 5}, "only a program"),
        ({"jobs": 0}, "`jobs`"),
    ],
)
def test_bad_options_are_refused_before_any_solve(options, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.sweep(pytest.fail, **{"band": BAND} | options)
