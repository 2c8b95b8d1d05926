"""Patterns with no phase, only a total level, or one polarisation, against closed forms."""

import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import fieldfold as ff
from benchmarks.accuracy.level_models import level_error_db, without_phase
from benchmarks.cases.dipoles import cloud, directions, grid, noisy
from fieldfold.fields.levels import level_arrays, level_defect
from fieldfold.fields.meaning import Fault
from fieldfold.fields.powers import Powers

pytestmark = pytest.mark.filterwarnings("ignore:.*gives only far-field levels")

FILES = Path(__file__).parents[1] / "formats" / "tables" / "files"
GOLDEN = Path(__file__).parents[1] / "model" / "golden" / "v2_levels.fold"
SOURCE, BAND = cloud(radius=0.03), np.linspace(2e9, 2.4e9, 5)
FIELD = SOURCE.sample(BAND, *grid(7.5))
LEVELS = replace(without_phase(FIELD), powers=Powers(BAND, accepted=BAND / 1e3))
TOTAL = np.hypot(abs(FIELD.e_theta), abs(FIELD.e_phi))
KINDS = {
    "both": (LEVELS, ["phase"]),
    "total": (
        replace(
            LEVELS, e_theta=TOTAL, e_phi=0 * TOTAL, defect=level_defect(Fault.TOTAL_LEVEL_ONLY)
        ),
        ["phase", "polarisation"],
    ),
    "phi": (replace(LEVELS, e_theta=TOTAL * np.nan), ["phase", "second polarisation"]),
    "co": (
        replace(
            LEVELS, e_theta=TOTAL, e_phi=TOTAL * np.nan, defect=level_defect(Fault.ONE_COMPONENT)
        ),
        ["phase", "second polarisation"],
    ),
}


@pytest.fixture(scope="module")
def model():
    return ff.compress(LEVELS)


@pytest.mark.parametrize("extension", ["npz", "csv", "nc", "fold"])
@pytest.mark.parametrize("kind", KINDS)
def test_what_a_pattern_lacks_survives_its_file(kind, extension, tmp_path):
    (samples, lacks), path = KINDS[kind], tmp_path / f"levels.{extension}"
    ff.write(ff.compress(samples) if extension == "fold" else samples, path)
    data = ff.read(path)
    assert data.fault is samples.fault and not data.quantity.has_phase
    assert ff.info(path, figures="none")["lacks"] == lacks
    assert ff.compare(path, samples).error <= (0.01 if extension == "fold" else 1e-15)
    if extension != "csv":
        np.testing.assert_allclose(data.powers.accepted, samples.powers.accepted, 1e-3)
    if extension == "npz":  # release 0.1.0 would take these for a complex field
        assert not {"e_theta", "e_phi"} & set(np.load(path))


@pytest.mark.parametrize("extension", ["npz", "csv"])
@pytest.mark.parametrize("kind", KINDS)
def test_gains_claim_no_component_that_is_not_known(kind, extension, tmp_path):
    samples, path = KINDS[kind][0].at_frequencies(slice(1)), tmp_path / f"gain.{extension}"
    ff.convert(samples, path, gain=True)
    gains, scale = ff.read(path), np.sqrt(4 * np.pi / samples.powers.accepted[0])
    assert gains.fault is samples.fault
    for name, levels in level_arrays(samples).items():
        np.testing.assert_allclose(level_arrays(gains)[name], scale * levels, 1e-6)


@pytest.mark.parametrize("tolerance", [-30, -45])
def test_the_model_holds_between_samples_and_frequencies(tolerance):
    model = ff.compress(LEVELS, f"{tolerance}dB")
    assert tolerance - 3 < level_error_db(model, FIELD) <= tolerance and not model.gaps
    true = level_error_db(model, SOURCE.sample([2.05e9, 2.33e9], *directions(2000), grid=False))
    assert true < tolerance + 1 and abs(20 * np.log10(model.estimated_error) - true) < 4


def test_past_a_pole_the_levels_are_those_of_the_true_direction(model):
    theta, phi = np.radians([-1.0, -40, 183]), np.radians([10.0, 200, 359])
    truth = SOURCE.sample(2e9, np.radians([1.0, 40, 177]), phi + np.pi, grid=False)
    got = model.evaluate(2e9, theta, phi, grid=False)
    np.testing.assert_allclose(got.e_phi, abs(truth.e_phi), atol=0.03 * TOTAL.mean())


@pytest.mark.parametrize(
    ("samples", "warning"),
    [
        (noisy(FIELD, -20), "coarse or noisy"),
        (cloud(radius=0.15).sample(2e9, *grid(15)), "coarse or noisy"),
        (cloud(radius=0.08).sample([1e9, 2e9, 3e9], *grid(3)), "do not pin the field down"),
    ],
)
def test_what_limits_the_model_is_warned_of(samples, warning):
    with pytest.warns(ff.AccuracyWarning, match=warning):
        ff.compress(without_phase(samples))


def test_the_model_invents_nothing_between_cuts_or_in_a_hole():
    cuts = without_phase(SOURCE.sample(2e9, grid(5)[0], np.radians([0, 90, 180, 270])))
    with pytest.warns(ff.CoverageWarning, match="1 of 2 directions"):
        got = ff.compress(cuts).evaluate(2e9, [0.3, 0.3], np.radians([90, 45]), grid=False)
    wanted = abs(SOURCE.sample(2e9, np.array([0.3]), np.array([np.pi / 2])).e_theta.item())
    assert got.e_theta[0, 0] == pytest.approx(wanted, 0.03) and np.isnan(got.e_theta[0, 1])
    holed = LEVELS.e_theta.copy()
    holed[1, 5:9, 3:20] = np.nan
    model = ff.LevelModel.from_bytes(ff.compress(replace(LEVELS, e_theta=holed)).to_bytes())
    assert np.array_equal(np.isnan(model.evaluate().e_theta), np.isnan(holed))


@pytest.mark.parametrize(
    "job",
    [
        lambda model, _: model.evaluate(radius=2),
        lambda model, _: model.evaluate(all_components=True),
        lambda model, _: model.fields_at([[0, 0, 3]]),
        lambda model, _: model.sampler(2e9),
        lambda model, _: ff.expand(model),
        lambda model, _: ff.translate(model, "0,0,1m"),
        lambda model, _: ff.recover(model, degree=5),
        lambda model, _: ff.compress(model, degree=5),
        lambda model, _: ff.compress([LEVELS, FIELD]),
        lambda model, _: ff.compress(replace(LEVELS, radius=2.0)),
        lambda model, _: ff.compress(
            without_phase(SOURCE.sample(2e9, *directions(50), grid=False))
        ),
        lambda model, folder: ff.evaluate(model, folder / "a.sph"),
        lambda model, folder: ff.evaluate(model, folder / "a.csv", rcs=True),
        lambda model, folder: ff.convert(model, folder / "a.ffd"),
        lambda model, folder: ff.convert(model, folder / "a.cut"),
        lambda model, folder: ff.move(model, folder / "a.fold", rotate="0,90,0"),
    ],
)
def test_whatever_needs_the_phase_is_refused(job, model, tmp_path):
    with pytest.raises(ff.InputError, match="phase"):
        job(model, tmp_path)
    assert not list(tmp_path.iterdir())


def test_levels_are_compared_with_a_field_by_their_size(model):
    with pytest.warns(ff.InputWarning, match="only their levels are compared"):
        assert ff.compare(model, FIELD).error == pytest.approx(model.error)
    assert ff.compare(KINDS["total"][0], model, band="2GHz:2.1GHz").error < 0.01


def test_a_table_of_gains_gives_the_gain_at_any_angle(tmp_path, command):
    path = tmp_path / "p.fold"
    with pytest.warns(ff.InputWarning, match="only far-field levels.*no phase"):
        ff.compress(FILES / "hfss_gain_parts.csv.gz", output=path)
    figures = ff.figures(path)
    assert figures.realised_gain_dbi[0] == pytest.approx(3.77, abs=0.03)
    assert figures.directivity_dbi[0] == pytest.approx(4.77, abs=0.03)
    ff.evaluate(path, tmp_path / "g.npz", theta="37:37:1", phi="101:101:1", gain=True)
    gain = np.load(tmp_path / "g.npz")["realised_gain_dbi"].item()
    assert gain == pytest.approx(3.771 + 40 * np.log10(np.cos(np.radians(18.5))), abs=0.1)
    status, shown, _ = command("info", path)
    assert not status and "phase, so it gives only levels" in shown


def test_one_cut_of_one_polarisation_has_its_width():
    columns = ["theta_deg=1", "e_theta_db=3"]
    figures = ff.info(FILES / "cuts_sionna.csv.gz", columns=columns)["figures"]
    assert figures["frequency_hz"] == [3.2e9, 3.3e9] and figures["directivity_dbi"] == [None] * 2
    assert figures["beamwidth_theta_deg"] == pytest.approx([131.06] * 2, abs=0.2)


@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@pytest.mark.parametrize("make", [lambda s: s, without_phase, ff.compress])
def test_one_polarisation_has_figures_but_no_power(make):
    dipole = ff.Dipoles([[0, 0, 0]], [[0, 0, 1]]).sample(1e9, *grid(10))
    figures = ff.figures(make(replace(dipole, e_phi=dipole.e_phi * np.nan)))
    assert np.degrees(figures.beamwidth_theta[0]) == pytest.approx(90, abs=0.7)
    assert figures.partial_directivity_dbi[0] == pytest.approx(1.76, abs=0.05)
    assert np.isnan([figures.directivity_dbi, figures.power, figures.cross_polar_db]).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.InputWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_drawn_and_reported(kind, tmp_path):
    model = ff.compress(KINDS[kind][0])
    for picture in ("cuts", "map", "band", "error"):
        options = {"frequency": 2.05e9} if picture in ("cuts", "map") else {}
        ax = ff.plot(model, picture, **options)
        assert ax.lines or ax.collections or ax.images
    figures = ff.report(model, tmp_path / "a.html", frequency=2.05e9)
    assert (
        np.isfinite(figures.gain_dbi).all() and "only levels" in (tmp_path / "a.html").read_text()
    )


@pytest.mark.filterwarnings("ignore::fieldfold.InputWarning")
@pytest.mark.parametrize(("kind", "name"), [("phi", "Eφ"), ("co", "one polarisation")])
def test_a_plot_names_the_one_polarisation_that_it_shows(kind, name):
    ax = ff.plot(KINDS[kind][0], "cuts", phi=[0.0])
    assert [name in label for label in ax.get_legend_handles_labels()[1]] == [True]


@pytest.mark.filterwarnings("ignore::fieldfold.InputWarning")
def test_one_polarisation_goes_to_a_planning_tool(tmp_path):
    dipole = ff.Dipoles([[0, 0, 0]], [[0, 0, 1]]).sample(1e9, *grid(10))
    watts = 2 * np.pi * abs(dipole.e_theta).max() ** 2 / 376.730313 / 1.5
    one = replace(dipole, e_phi=dipole.e_phi * np.nan, powers=Powers([1e9], incident=watts))
    with pytest.warns(ff.OutputWarning, match="only one polarisation"):
        ff.write(without_phase(one), tmp_path / "a.msi")
    assert "GAIN 1.761 dBi" in (tmp_path / "a.msi").read_text()


def test_the_golden_file_opens_and_the_first_release_would_refuse_it():
    model = ff.load(GOLDEN)
    assert model.to_bytes() == GOLDEN.read_bytes() and GOLDEN.read_bytes()[5] == 2
    assert model.lacks == ["phase"] and np.isnan(model.evaluate().e_phi).sum() == 1
    truth = SOURCE.sample(2.1e9, *directions(300, lowest_cosine=0), grid=False)
    assert level_error_db(model, truth) < -35


@pytest.mark.slow
@settings(max_examples=40)
@pytest.mark.filterwarnings("ignore::fieldfold.AccuracyWarning")
@given(
    arrays(
        float,
        st.tuples(st.just(2), st.integers(1, 3), st.integers(1, 4), st.integers(1, 4)),
        elements=st.just(np.nan) | st.floats(1e-3, 1e3),
    ).filter(lambda levels: np.isfinite(levels).any(axis=(2, 3)).all()),
    st.sampled_from([0.3, 0.01, 1e-6]),
)
def test_any_levels_come_back_within_the_tolerance(levels, tolerance):
    count, rows, columns = levels.shape[1:]
    axes = BAND[:count], np.arange(rows) / 2 + 0.2, np.arange(columns) ** 1.5
    samples = without_phase(ff.SphereSamples(*axes, *levels))
    got = ff.LevelModel.from_bytes(ff.compress(samples, tolerance).to_bytes()).evaluate()
    found = np.array([got.e_theta.real, got.e_phi.real])
    assert np.array_equal(np.isnan(found), np.isnan(levels))
    misfit, size = (np.nansum(each**2, axis=(0, 2, 3)) for each in (found - levels, levels))
    assert (misfit <= 1.0001 * tolerance**2 * size).all()


@settings(max_examples=150)
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@given(st.integers(8, 160), st.integers(0, 255))
def test_a_changed_byte_gives_a_model_or_an_input_error(place, value):
    body = bytearray(GOLDEN.read_bytes()[:-4])
    body[place] = value
    try:
        model = ff.LevelModel.from_bytes(bytes(body) + zlib.crc32(body).to_bytes(4, "little"))
    except ff.InputError:
        return
    assert not model.evaluate().quantity.has_phase
