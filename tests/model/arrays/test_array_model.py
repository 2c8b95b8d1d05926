import pickle
import warnings
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases.coupled_dipoles import INCIDENT_W, crossed, square, tumbled
from benchmarks.cases.dipoles import complex_normal, directions, error_db, grid
from fieldfold.model.arrays import array_model

BAND, BETWEEN = np.linspace(260e6, 340e6, 13), np.array([263e6, 301.7e6, 337e6])
THETA, PHI = grid(12)
CASES = {"square": square(3), "crossed": crossed(4), "tumbled": tumbled(4)}


def sample(case, frequency):
    return case.sample(frequency, THETA[: 8 if case.over_ground else None], PHI)


def summed(samples, weights):
    parts = (np.tensordot(weights, part, 1) for part in (samples.e_theta, samples.e_phi))
    return ff.SphereSamples(samples.frequency, samples.theta, samples.phi, *parts)


@pytest.fixture(scope="module")
def models():
    class Models(dict):
        def __missing__(self, name):
            case = CASES[name]
            theta = np.radians(np.arange(0, 91, 10)) if case.over_ground else THETA
            return self.setdefault(name, ff.compress(case.sample(BAND, theta, PHI), "-40dB"))

    return Models()


@pytest.fixture
def panel(models):
    return models["square"]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_every_port_is_right_between_the_frequencies(models, name):
    array, truth = models[name], sample(CASES[name], BETWEEN)
    assert max(error_db(array[port], truth[port]) for port in array.port) < -37
    got = array.evaluate(like=truth)
    assert got.port == truth.port
    assert np.linalg.norm(got.e_theta - truth.e_theta) < 0.014 * np.linalg.norm(truth.e_theta)
    assert np.linalg.norm(got.s - truth.s, axis=1).max() < 0.01
    assert np.allclose(array.port_position, truth.port_position, atol=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_a_beam_is_the_weighted_sum_and_knows_its_error_and_powers(models, name):
    array, truth = models[name], sample(CASES[name], BAND)
    weights = complex_normal(np.random.default_rng(0), len(array))
    beam = array.beam(weights)
    assert -3 < 20 * np.log10(beam.estimated_error) - error_db(beam, summed(truth, weights)) < 9
    assert beam.powers.incident == pytest.approx(INCIDENT_W * np.linalg.norm(weights) ** 2)
    assert beam.powers.accepted == pytest.approx(beam.expansion().power, rel=0.02)


@pytest.mark.parametrize("name", CASES)
def test_the_radiated_power_is_what_does_not_come_back(models, name):
    s = CASES[name].s(BETWEEN)
    lossless = np.eye(s.shape[1]) - s.conj().swapaxes(1, 2) @ s
    assert abs(models[name].overlaps(BETWEEN) / INCIDENT_W - lossless).max() < 0.01
    power = np.einsum("fpp->fp", lossless).real
    wanted = abs(lossless) ** 2 / (power[:, :, None] * power[:, None])
    assert abs(models[name].envelope_correlation(BETWEEN) - wanted).max() < 0.005


def test_many_beams_of_one_array_stay_the_same(panel):
    fresh = ff.ArrayModel.from_bytes(panel.to_bytes())
    first, *_, last = (fresh.beam(np.arange(9.0)).expansion().coefficients for _ in range(5))
    assert np.linalg.norm(first - last) < 1e-6 * np.linalg.norm(first)


def test_weights_by_name_leave_the_others_out(panel):
    beam, port = panel.beam({"P4": 2j}), panel["P4"]
    assert error_db(beam, summed(panel.evaluate(step="20"), 2j * np.eye(9)[3])) < -100
    assert beam.powers.accepted == pytest.approx(4 * port.powers.accepted)


def test_steering_puts_the_waves_of_all_ports_in_phase(panel):
    toward = np.array([np.cos(1.0) / 2, np.sin(1.0) / 2, np.sqrt(3) / 2])
    wanted = np.exp(-2j * np.pi * 300e6 / 299792458 * CASES["square"].positions @ toward)
    assert panel.steering_weights(np.pi / 6, 1.0, 300e6) == pytest.approx(wanted)
    delayed = panel.beam(np.ones(9), delays=panel.steering_delays("30", 1.0))
    for hertz in BETWEEN:
        phased = panel.beam(panel.steering_weights("30", 1.0, hertz))
        assert error_db(delayed, phased.evaluate(hertz, step="20")) < -100


def test_active_reflection_and_scan_loss_follow_the_closed_form(panel):
    case, weights = CASES["square"], panel.steering_weights("40", "0", 300e6)
    wanted = case.s([300e6])[0] @ weights / weights
    assert panel.active_reflection(weights, "300MHz")[0] == pytest.approx(wanted, abs=0.02)
    assert np.isnan(panel.active_reflection({"P1": 1}, 300e6)[0]).tolist() == [False] + [True] * 8
    fields = case.fields(300e6, np.radians([0, 40]), np.zeros(1))[..., 0]
    ratio = np.linalg.norm(fields[..., 0].sum(axis=1)) / np.linalg.norm(fields[..., 1] @ weights)
    assert panel.scan_loss_db("40", "0", 300e6) == pytest.approx(20 * np.log10(ratio), abs=0.1)


def test_unequal_incident_powers_count_in_the_active_reflection():
    plain = tumbled(2).sample(BAND[:1], THETA, PHI)
    strong = replace(
        plain[1], e_theta=3 * plain[1].e_theta, e_phi=3 * plain[1].e_phi,
        powers=plain[1].powers.scaled(9.0),
    )  # fmt: skip
    array = ff.compress(replace(plain, patterns=[plain[0], strong]))
    wanted = plain.s[0] @ [1, 3] / [1, 3]
    assert array.active_reflection([1, 1])[0] == pytest.approx(wanted, abs=0.03)
    beam = array.beam([1, 1])
    assert beam.powers.accepted == pytest.approx(beam.expansion().power, rel=0.02)


@pytest.mark.slow
def test_a_beam_whose_ports_cancel_says_how_wrong_it_is():
    close = ff.ArraySamples(
        [
            ff.Dipoles([[x, 0, 0], [0.2, 0.1, 0]], [0, 0, 1]).sample(BAND, THETA, PHI)
            for x in (0, 0.01)
        ]
    )
    with pytest.warns(ff.AccuracyWarning, match="cancel"):
        beam = ff.compress(close, "-40dB").beam([1, -1])
    assert error_db(beam, summed(close, [1, -1])) - 1 < 20 * np.log10(beam.estimated_error) < 0
    assert beam.powers is None


def test_the_sampler_gives_every_port(models):
    theta, phi = directions(30, lowest_cosine=0)
    for name in ("crossed", "tumbled"):
        got = np.array(models[name].sampler(BETWEEN)(theta, phi))
        pairs = [np.diagonal(CASES[name].fields(f, theta, phi), 0, 2, 3) for f in BETWEEN]
        assert np.linalg.norm(got - np.stack(pairs, axis=2)) < 0.015 * np.linalg.norm(got)


def test_a_result_too_large_for_memory_is_computed_port_by_port(panel, monkeypatch):
    whole = panel.evaluate(BETWEEN, step="30")
    monkeypatch.setattr(array_model, "_MAX_EAGER_BYTES", 0)
    lazy = panel.evaluate(BETWEEN, step="30")
    assert lazy.is_lazy
    assert np.allclose(lazy.e_phi, whole.e_phi)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_arrays_ports_and_beams_survive_their_files(models, name, tmp_path):
    array = replace(models[name], port=tuple(f"Öst {n * n}" for n in range(len(models[name]))))
    beam = array.beam({"Öst 1": 1j, 2: 0.5}, delays={2: 1e-9})
    for model in (array, beam, array[1]):
        ff.write(model, tmp_path / "m.fold")
        again = ff.read(tmp_path / "m.fold")
        assert type(again) is type(model)
        assert again.to_bytes() == model.to_bytes() == pickle.loads(pickle.dumps(model)).to_bytes()
        assert np.allclose(again.evaluate(3e8, 1, 2).e_theta, model.evaluate(3e8, 1, 2).e_theta)
    assert array.to_bytes()[5] == beam.to_bytes()[5] == 2
    assert ff.compress(beam).to_bytes()[5] == 1
    with pytest.raises(ff.InputError, match=r"fieldfold\.load"):
        ff.FieldModel.from_bytes(array.to_bytes())


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda a: a.beam({"P10": 1}), "no port 'P10'"),
        (lambda a: a.beam({"P1": 1, 0: 2}), "P1 is given twice"),
        (lambda a: a.beam([1, 2]), "has 9 ports"),
        (lambda a: a.beam(np.zeros(9)), "all of them are zero"),
        (lambda a: a.beam({}), "all of them are zero"),
        (lambda a: a.beam({"P1": np.nan}), "finite number"),
        (lambda a: a.beam("P1"), "finite number"),
        (lambda a: a.beam({"P1": 1e200}), "scale them"),
        (lambda a: a.beam({"P1": 1}, delays={"P1": 5}), "seconds"),
        (lambda a: a["p1"], "did you mean 'P1'"),
        (lambda a: a.steering_weights(30, 0, 3e8), "degrees"),
        (lambda a: a.steering_weights([0, 1], 0, 3e8), "one direction"),
        (lambda a: a.steering_weights(0, 0, BETWEEN), "one frequency"),
        (lambda a: a.steering_weights(0, 0, 300), "outside the model's band"),
        (lambda a: a.s("1GHz"), "outside the model's band"),
        (lambda a: replace(a, network=None).active_reflection(np.ones(9)), "no S-parameters"),
        (lambda a: replace(a, medium=ff.Medium.REAL_GROUND).steering_delays(2, 0), "below"),
    ],
)
def test_bad_requests_are_refused_with_the_cause(panel, ask, cause):
    with pytest.raises(ff.InputError, match=cause):
        ask(panel)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
@settings(max_examples=120, deadline=None)
@given(st.data())
def test_malformed_contents_under_a_good_checksum_give_a_model_or_our_error(models, name, data):
    contents = bytearray(models[name].to_bytes()[:-4])
    for _ in range(data.draw(st.integers(1, 3))):
        contents[data.draw(st.integers(6, len(contents) - 1))] = data.draw(st.integers(0, 255))
    try:
        opened = ff.ArrayModel.from_bytes(
            bytes(contents) + zlib.crc32(contents).to_bytes(4, "little")
        )
        with warnings.catch_warnings(action="ignore", category=ff.FieldfoldWarning):
            field = opened[0].evaluate(opened.band[0], 1.0, 2.0)
    except ff.InputError:
        return
    assert np.isfinite(field.e_theta).all()
