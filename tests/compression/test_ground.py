"""Antennas over ground: exact images above the horizon, and nothing below it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import BAND, BETWEEN, cloud, directions, error_db, grid, noisy, scaled
from benchmarks.cases.imperfect_data import images

FILES = Path(__file__).parents[1] / "formats" / "files"
RAISED = cloud(3, 0.03, centre=(0, 0.01, 0.05))
PAIRS = zip(vars(RAISED).values(), vars(images(RAISED)).values(), strict=True)
WITH_IMAGES = ff.Dipoles(*map(np.concatenate, PAIRS))
THETA, PHI = grid(10)
UPPER = np.radians(np.arange(2, 90, 7)), PHI[::2] + 0.1
MONOPOLE = (
    "CE\nGW 1 11 0 0 0 0 0 0.24 0.001\nGE 1\nGN 1\nEX 0 1 1 0 1 0\nRP 0 10 8 1000 0 0 10 45\nEN\n"
)


def over_ground(*places, radius=None, is_grid=True):
    return replace(WITH_IMAGES.sample(BAND, *places, radius, grid=is_grid), medium="perfect")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FrequencyGapWarning")
@pytest.mark.parametrize("verb", [ff.compress, ff.recover])
@pytest.mark.parametrize("layout", ["to the horizon", "between the rings", "list"])
def test_a_near_field_over_perfect_ground_gives_any_radius(verb, layout):
    places = {
        "to the horizon": (THETA[:10], PHI),
        "between the rings": (THETA[:9] + np.radians(5), PHI),
        "list": directions(300, lowest_cosine=0),
    }[layout]
    model = verb(noisy(over_ground(*places, radius=0.4, is_grid=layout != "list"), -60))
    assert error_db(model, WITH_IMAGES.sample(BETWEEN, *UPPER)) < -38
    e, h = model.fields_at([[0.5, 0.2, 0.3], [0.5, 0.2, -0.3]], 3e9)
    wanted = WITH_IMAGES.fields_at(np.array([0.5, 0.2, 0.3]), 3e9)[0]
    assert np.linalg.norm(e[0, 0] - wanted) < 0.03 * np.linalg.norm(wanted)
    assert not e[0, 1].any() and not h[0, 1].any()
    assert not model.evaluate(3e9, THETA[10:], PHI).e_theta.any()


@pytest.mark.slow
def test_images_save_bytes_and_halve_the_power():
    samples = over_ground(THETA[:10], PHI)
    model, free = ff.compress(samples), ff.expand(WITH_IMAGES.sample(BAND, THETA, PHI))
    assert model.nbytes < 0.8 * ff.compress(replace(samples, medium="free space")).nbytes
    assert model.expansion().power == pytest.approx(free.power / 2, rel=0.01)


def test_zeros_below_the_horizon_are_a_ground():
    samples = scaled(WITH_IMAGES.sample(BAND, THETA, PHI), (THETA < 1.6)[:, None])
    model = ff.compress(samples)
    assert model.medium.has_ground and error_db(model, samples) <= -40
    assert error_db(model, WITH_IMAGES.sample(BAND, *UPPER)) < -38


def test_a_ground_that_is_not_perfect_is_found_out():
    samples = replace(RAISED.sample(BAND, THETA[:10], PHI), medium="perfect")
    with pytest.warns(ff.InputWarning, match="not perfect"):
        model = ff.compress(samples)
    assert error_db(model, RAISED.sample(BAND, *UPPER)) < -38
    assert model.medium is ff.Medium.REAL_GROUND


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.AccuracyWarning")
@pytest.mark.parametrize("name", ["g.sph", "g.ffs"])
@pytest.mark.parametrize("through_model", [False, True])
def test_no_output_invents_power_underground(command, tmp_path, name, through_model):
    source = FILES / "over_ground.out"
    if through_model or name == "g.ffs":
        assert command("compress", source, "-o", tmp_path / "g.fold")[0] == 0
        source = tmp_path / "g.fold"
    status, _, err = command("convert", source, "-o", tmp_path / name)
    assert status == 0 and ("has no ground" in err) == (name == "g.sph")
    written = ff.read(tmp_path / name)
    got = ff.figures(written)
    assert got.power == pytest.approx(4.69e-4, rel=0.01)
    assert got.directivity_dbi == pytest.approx(6.73, abs=0.06)
    assert np.degrees(got.peak_theta) == pytest.approx(17, abs=3)
    field = written.evaluate(step=np.radians(5)) if name == "g.sph" else written
    assert abs(field.e_theta[:, field.theta_deg > 94]).max() <= 1e-3 * abs(field.e_theta).max()


@pytest.mark.filterwarnings("ignore:.*other programs assume")
def test_a_monopole_keeps_its_directivity_as_free_space_waves(nec, tmp_path):
    samples = nec(MONOPOLE.replace("RP", "FR 0 1 0 0 300 0\nRP"))
    with pytest.warns(ff.OutputWarning, match="has no ground"):
        ff.convert(samples, tmp_path / "m.sph")
    assert ff.figures(tmp_path / "m.sph").directivity_dbi == pytest.approx(5.15, abs=0.04)


def test_a_sweep_over_ground(nec, tmp_path):
    (tmp_path / "m.nec").write_text(MONOPOLE.replace("RP", "FR 0 1 0 0 300 0\nRP"))
    model = ff.sweep(nec=tmp_path / "m.nec", band="250MHz:350MHz")
    assert model.medium is ff.Medium.PERFECT_GROUND
    assert error_db(model, nec(MONOPOLE.replace("RP", "FR 0 7 0 0 257 14\nRP"))) < -37


def test_coefficients_from_cuts_are_written_with_a_warning(command, tmp_path):
    status, _, err = command("convert", FILES / "feed_three_cuts.out", "-o", tmp_path / "f.sph")
    assert status == 0 and "its field is invented" in err


def test_parts_must_agree_on_their_ground():
    low = over_ground(THETA[:10], PHI).at_frequencies(slice(0, 1))
    with pytest.raises(ff.InputError, match="differ in their ground"):
        ff.compress([low, RAISED.sample(5e9, THETA, PHI)])
