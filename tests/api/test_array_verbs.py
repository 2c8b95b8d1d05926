"""Ports and beams through the verbs and commands, against an array with closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.coupled_dipoles import INCIDENT_W, tumbled
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.waves.rotation import rotation_matrix

ARRAY, BAND = tumbled(3), np.linspace(280e6, 320e6, 7)
THETA, PHI = np.radians(np.arange(0, 181, 15)), np.radians(np.arange(0, 360, 15))
SAMPLES = ARRAY.sample(BAND, THETA, PHI)
TAPER, STEER = np.array([1, 0.5j, -0.8]), np.radians([35, 70])


@pytest.fixture(scope="module")
def model():
    return ff.compress(SAMPLES, "-60dB")


@pytest.fixture(autouse=True)
def files(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model.save("a.fold")
    ff.write(SAMPLES, "a.npz")
    (tmp_path / "w.csv").write_text("port,re,im\nP3,-0.8,0\nP1,1,0\nP2,0,0.5\n")


def steered(hertz, direction=STEER):
    path = ARRAY.positions @ unit_vectors(*direction)[0]
    return TAPER * np.exp(-1j * WAVENUMBER_PER_HERTZ * hertz * path)


def field(weights, hertz, theta=THETA, phi=PHI):
    return np.tensordot(
        ARRAY.fields(hertz, np.atleast_1d(theta), np.atleast_1d(phi)), weights, (1, 0)
    )


def assert_close(got, wanted, tolerance=3e-3):
    assert np.linalg.norm(np.subtract(got, wanted)) < tolerance * np.linalg.norm(wanted)


def ran(command, *words):
    status, out, err = command(*words, "--json")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["eval a.fold --like a.npz", "convert a.npz"])
@pytest.mark.parametrize(
    ("flags", "weights"),
    [
        ("--port P2", lambda hertz: [0, 1, 0]),
        ("--weights w.csv", lambda hertz: TAPER),
        ("--weights w.csv --steer 35,70", steered),
    ],
)
def test_a_beam_is_the_sum_of_weight_times_pattern(command, start, flags, weights):
    ran(command, *start.split(), *flags.split(), "-o", "b.npz")
    beam = ff.read("b.npz")
    for index, hertz in enumerate(BAND):
        assert_close([beam.e_theta[index], beam.e_phi[index]], field(weights(hertz), hertz))
    np.testing.assert_allclose(
        beam.powers.incident, INCIDENT_W * sum(np.abs(weights(1)) ** 2), 2e-3
    )


@pytest.mark.slow
def test_eval_gives_all_ports_in_one_file_or_in_one_each(command):
    ran(command, "eval", "a.fold", "--like", "a.npz", "-o", "b.npz")
    assert_close(ff.read("b.npz").e_phi, SAMPLES.e_phi)
    assert_close(ff.read("b.npz").s, SAMPLES.s)
    files = ran(command, "eval", "a.fold", "-o", "e_{port}.ffs")["files"]
    assert files == ["e_P1.ffs", "e_P2.ffs", "e_P3.ffs"]
    ran(command, "convert", "a.fold", "-o", "a.s3p")
    ran(command, "compress", *files, "--ports", "--touchstone", "a.s3p", "-o", "b.fold")
    again = ran(command, "compare", "b.fold", "a.npz", "--tol", "-38dB")
    assert len(again["port_errors"]) == 3 and "compared in order" in again["warnings"][0]
    assert_close(ff.load("b.fold").s(), SAMPLES.s, 0.02)


def test_gains_of_all_ports_have_a_port_axis(command):
    ran(command, "eval", "a.fold", "--like", "a.npz", "--gain", "-o", "g.npz")
    exact = 2 * np.pi * (abs(SAMPLES.e_theta) ** 2 + abs(SAMPLES.e_phi) ** 2) / IMPEDANCE
    with np.load("g.npz") as gains:
        assert_close(10 ** (gains["realised_gain_dbi"] / 10), exact / INCIDENT_W, 5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.fold", "a.npz"])
def test_info_gives_the_coupling_and_a_beams_figures(command, name):
    facts, s = ran(command, "info", name, "--frequency", "300MHz"), ARRAY.s([300e6])[0]
    assert facts["port"] == ["P1", "P2", "P3"] and facts["reference_ohm"] == 50
    # Without loss, the S-parameters give the correlation too.
    overlaps = abs(np.eye(3) - s.conj().T @ s)
    correlation = overlaps**2 / np.outer(np.diag(overlaps), np.diag(overlaps))
    np.testing.assert_allclose(
        facts["array"]["envelope_correlation_matrix"], [correlation], atol=2e-3
    )
    assert facts["array"]["reflection_db"][0] == pytest.approx(
        20 * np.log10(max(abs(np.diag(s)))), abs=0.05
    )
    flags = "--frequency", "300MHz", "--weights", "w.csv", "--steer", "35,70"
    facts, weights = ran(command, "info", name, *flags), steered(300e6)
    active = 20 * np.log10(abs(s @ weights / weights))
    np.testing.assert_allclose(facts["beam"]["active_reflection_db"], [active], atol=0.1)
    gains = [np.sum(abs(field(steered(300e6, to), 300e6, *to)) ** 2) for to in ((0, 0), STEER)]
    assert facts["beam"]["scan_loss_db"][0] == pytest.approx(
        10 * np.log10(gains[0] / gains[1]), abs=0.1
    )
    assert facts["figures"]["efficiency"][0] == pytest.approx(1, abs=0.01)
    assert "scan loss" in command("info", name, *flags)[1]


@pytest.mark.slow
def test_samples_without_positions_are_steered_by_their_phase_centres():
    beam = ff.convert(replace(SAMPLES, port_position=None), weights=TAPER, steer=STEER)
    assert_close([beam.e_theta[3], beam.e_phi[3]], field(steered(300e6), 300e6), 0.2)


def test_compare_finds_the_worst_port_whatever_their_order(model):
    spoilt = replace(
        SAMPLES["P2"], e_theta=1.1 * SAMPLES["P2"].e_theta, e_phi=1.1 * SAMPLES["P2"].e_phi
    )
    other = ff.ArraySamples({"P3": SAMPLES["P3"], "P2": spoilt, "P1": SAMPLES["P1"]})
    result = ff.compare(other, model)
    assert result.as_dict()["worst_port"] == "P2" and result.error == pytest.approx(0.1, abs=2e-3)
    assert ff.compare(model, other, weights=[1, 0, 1j]).error < 3e-3
    assert ff.compare(model, SAMPLES["P3"], port="P3").error < 3e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.fold", "a.npz"])
def test_an_array_moves_as_a_whole(name):
    angles, offset = (0.3, 1.0, -0.4), np.array([0.1, 0, -0.2])
    turn = rotation_matrix(angles)
    there = replace(ARRAY, positions=ARRAY.positions @ turn.T + offset, axes=ARRAY.axes @ turn.T)
    moved = ff.move(name, f"moved_{name}", rotate=angles, translate=offset)
    assert ff.compare(f"moved_{name}", there.sample(BAND, THETA, PHI)).error < 3e-3
    np.testing.assert_allclose(moved.port_position, there.positions, atol=1e-5)


@pytest.mark.slow
def test_files_of_different_bands_make_one_array_and_a_batch_takes_arrays(command):
    ff.write(SAMPLES.at_frequencies(slice(4, None)), "high.npz")
    ff.write(SAMPLES.at_frequencies(slice(4)), "low.npz")
    ran(command, "convert", "high.npz", "low.npz", "-o", "both.npz")
    assert np.array_equal(ff.read("both.npz").e_theta, SAMPLES.e_theta)
    assert np.array_equal(ff.read("both.npz").s, SAMPLES.s)
    assert ran(command, "batch", "compress", "both.npz", "-o", "out", "--jobs", 1)["made"] == 1
    assert ff.compare("out/both.fold", SAMPLES).error <= 0.01


@pytest.mark.slow
def test_plots_show_the_ports_and_their_weights():
    marks = ff.plot("a.fold").collections[0]
    np.testing.assert_allclose(marks.get_offsets(), ARRAY.positions[:, :2], atol=1e-5)
    ax = ff.plot("a.npz", weights="w.csv", steer="35,70", frequency="300MHz")
    phases = np.exp(1j * np.radians(ax.collections[1].get_array()))
    np.testing.assert_allclose(phases, steered(300e6) / abs(TAPER), atol=1e-3)
    levels = ff.plot("a.npz", "coupling", frequency="300MHz").figure.axes[1].images[0].get_array()
    np.testing.assert_allclose(10 ** (levels / 20), abs(ARRAY.s([300e6])[0]), atol=2e-3)
    assert "port P2" in ff.plot("a.fold", "cuts", port="P2").figure.get_suptitle()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("eval a.fold --port P9 -o b.npz", "no port 'P9'; the ports are P1, P2, P3"),
        ("eval a.fold --weights bad.csv -o b.npz", "bad.csv, line 2: there is no port 'Q1'"),
        ("eval a.fold --port P1 --steer 0,0 -o b.npz", "give --port, or else"),
        ("eval a.fold --steer 30 -o b.npz", "not two angles"),
        ("eval a.fold --steer 200,0 -o b.npz", "within 180 degrees"),
        ("eval a.fold -o b.ffs", "b_{port}.ffs"),
        ("eval a.fold --port P1 -o b_{port}.ffs", "leave out {port}"),
        ("eval a.fold -o b.s4p", "must end in .s3p"),
        ("info one.npz --steer 30,0", "holds no array, so leave out --steer"),
        ("info a.fold --frequency 1GHz", "1 GHz"),
        ("plot a.fold --kind cuts -o b.png", "choose it with --port, --weights or --steer"),
        ("compare a.fold one.npz", "choose it with --port"),
        ("compress one.npz two.npz -o b.fold", "--ports"),
        ("compress one.npz near.npz --ports -o b.fold", "differ in their radius"),
        ("compress one.npz --touchstone a.s3p -o b.fold", "add --ports"),
        ("compress a.npz --termination 50 -o b.fold", "--termination is only for"),
        ("recover a.npz -o b.fold", "holds 3 ports"),
    ],
)
def test_bad_input_is_refused_with_the_cause(command, tmp_path, line, cause):
    (tmp_path / "bad.csv").write_text("port,re,im\nQ1,1,0\n")
    for name, port in (
        ("one", SAMPLES[0]),
        ("two", SAMPLES[1]),
        ("near", replace(SAMPLES[1], radius=9)),
    ):
        ff.write(port, f"{name}.npz")
    status, _, err = command(*line.split())
    assert status == 2 and cause in err
    assert not list(tmp_path.glob("b[._]*"))
