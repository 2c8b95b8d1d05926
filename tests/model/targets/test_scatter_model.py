"""A target's model: its file, what it refuses, and its sampler."""

import contextlib
import pickle
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases import wires
from benchmarks.cases.targets import Scatterers, error_db, only, whole_sphere

GOLDEN = Path(__file__).parents[1] / "golden"
TARGET, BAND = Scatterers.random(3, radius=0.4, skew=0.1), np.linspace(140e6, 160e6, 6)
SECTOR = np.arange(70, 111, 4), np.arange(-30, 31, 4)
SAMPLES = {
    "monostatic": lambda: TARGET.monostatic(BAND, *whole_sphere(20)),
    "sector": lambda: only(TARGET.monostatic(BAND, *SECTOR), (0, 0), (1, 0)),
    "cut": lambda: TARGET.monostatic(BAND, 90, np.arange(0, 360, 10)),
    "t_matrix": lambda: TARGET.bistatic(BAND, wires.spread_directions(12), *whole_sphere(20)),
}
"""What the golden files were made from, at -40 dB."""


def golden(name):
    return ff.load(GOLDEN / f"v2_{name}.fold")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_released_file_gives_its_target_and_its_own_bytes(name):
    model, truth = golden(name), SAMPLES[name]()
    assert isinstance(model, ff.ScatterModel)
    assert error_db(model.evaluate(like=truth), truth) < -39.5
    assert model.to_bytes() == (GOLDEN / f"v2_{name}.fold").read_bytes()
    assert ff.compare(model, truth).error == pytest.approx(model.error, rel=1e-6)


@pytest.mark.parametrize("name", SAMPLES)
@given(st.integers(0, 10**6), st.integers(1, 255))
def test_a_changed_byte_under_a_right_checksum_is_read_or_refused(name, place, change):
    data = bytearray((GOLDEN / f"v2_{name}.fold").read_bytes()[:-4])
    data[8 + place % min(len(data) - 8, 160)] ^= change
    with contextlib.suppress(ff.InputError):
        model = ff.ScatterModel.from_bytes(bytes(data) + zlib.crc32(data).to_bytes(4, "little"))
        assert 0 < model.tolerance < 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"radius": "10m"}, "no radius"),
        ({"incidence": "90,0"}, "monostatic data"),
        ({"frequency": "1GHz"}, "outside the model's band"),
        ({"basis": "ludwig3"}, "theta-phi or circular"),
        ({"theta": 90.0, "phi": 0.0}, "radians"),
    ],
)
def test_bad_requests_are_refused(options, words):
    with pytest.raises(ff.InputError, match=words):
        golden("monostatic").evaluate(**options)


@pytest.mark.parametrize("incidence", ["90", "a,b", (90.0, 0.0), (np.nan, 0), [[1, 2, 3]], []])
def test_a_bad_incidence_is_refused(incidence):
    with pytest.raises(ff.InputError, match="incidence"):
        golden("t_matrix").evaluate(incidence=incidence)


def test_a_sector_gives_its_own_directions_and_nan_outside():
    samples = golden("sector").evaluate(step="5deg")
    assert (samples.theta_deg[0], samples.theta_deg[-1], len(samples.phi)) == (70, 110, 13)
    assert not np.isnan(samples.scattering[:, :, 0]).any()
    with pytest.warns(ff.CoverageWarning, match="1 of the 2"):
        values = golden("sector").evaluate(theta="90", phi="0,90").scattering[0, 0, 0, 0]
    assert np.isnan(values).tolist() == [False, True]


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("basis", ["theta-phi", "circular"])
def test_the_sampler_agrees_with_evaluate(name, basis):
    model, rng = golden(name), np.random.default_rng(0)
    if name == "sector" and basis == "circular":
        with pytest.raises(ff.InputError, match="all four"):
            model.sampler(basis=basis)
        return
    theta = np.full(50, np.pi / 2) if name == "cut" else rng.uniform(1.3, 1.9, 50)
    phi, hertz = rng.uniform(-0.5, 0.5, 50), [143e6, 155e6]
    sampler = pickle.loads(pickle.dumps(model.sampler(hertz, basis=basis)))
    expected = model.evaluate(hertz, theta, phi, basis=basis).scattering
    np.testing.assert_allclose(sampler(theta, phi), expected, atol=2e-3 * np.nanmax(abs(expected)))


def test_the_sampler_of_a_t_matrix_takes_pairs_of_directions():
    received, sent = np.random.default_rng(1).uniform(0, 180, (2, 2, 40))
    sampler = golden("t_matrix").sampler(150e6)
    for source in (sent, sent[:, :1]):
        got, true = (
            sampler(*np.radians(received), *np.radians(source)),
            TARGET.matrices(150e6, received, source),
        )
        assert np.linalg.norm(got[0] - true) < 0.02 * np.linalg.norm(true)
    with pytest.raises(ff.InputError, match="monostatic data"):
        golden("monostatic").sampler()(1.0, 1.0, 1.0, 2.0)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sampler_takes_no_directions_and_checks_its_angles(name):
    sampler = golden(name).sampler(150e6)
    assert sampler([], []).shape == (1, 2, 2, 0)
    assert sampler.covers([np.pi / 2, 0.2], 0.1).tolist() == [True, name not in ("cut", "sector")]
    for function in (sampler, sampler.covers):
        with pytest.raises(ff.InputError, match="degrees"):
            function(90, 0)
        with pytest.warns(ff.InputWarning, match="degrees"):
            function(np.pi / 2, 20 * np.pi)


def test_the_sampler_marks_what_was_not_covered():
    with pytest.warns(ff.CoverageWarning):
        assert np.isnan(golden("cut").sampler()(1.0, 0.0)).all()
    assert not golden("cut").sampler(uncovered="zero")(1.0, 0.0).any()
