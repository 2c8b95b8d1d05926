"""Every verb on a radar target, as a user types it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.targets import Scatterers

GOLDEN = Path(__file__).parents[1] / "model" / "golden"
TARGET = Scatterers.random(3, radius=0.4, skew=0.1)
"""That of the golden files."""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("monostatic", "t_matrix", "sector", "far"):
        shutil.copy(next(GOLDEN.glob(f"v?_{name}.fold")), f"{name}.fold")
    ff.write(TARGET.monostatic(np.linspace(140e6, 160e6, 6), 90, np.arange(0, 360, 10)), "cut.npz")


def facts(command, line):
    status, out, err = command(*line.split(), "--json")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.slow
def test_compress_info_compare_and_convert(command):
    made = facts(command, "compress cut.npz -o cut.fold --tol -50dB")
    assert (made["kind"], made["bytes"]) == ("scatter_model", Path("cut.fold").stat().st_size)
    assert facts(command, "compare cut.fold cut.npz")["error_db"] == pytest.approx(made["error_db"])
    assert facts(command, "compare t_matrix.fold monostatic.fold")["error_db"] < -35
    facts(command, "convert cut.fold -o again.csv --step 10 --basis circular")
    assert facts(command, "compare again.csv cut.npz --band 150MHz:160MHz")["error_db"] < -50
    peaks = [
        facts(command, f"info {name}")["rcs"]["pp"]["peak_dbsm"] for name in ("cut.npz", "cut.fold")
    ]
    np.testing.assert_allclose(*peaks, atol=0.1)
    assert "at theta 90 and phi 0 to 360 deg" in command("info", "cut.fold")[1]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["npz", "csv"])
def test_eval_writes_bistatic_cross_sections(command, suffix):
    line = "eval t_matrix.fold --incidence 60,30 --theta 90 --phi 0:90:10 --frequency 150MHz"
    facts(command, f"{line} --basis circular --rcs -o rcs.{suffix}")
    truth = TARGET.bistatic(150e6, (60, 30), 90, np.arange(0, 91, 10)).in_basis("circular")
    got = ff.read(f"rcs.{suffix}")
    assert not got.quantity.has_phase
    np.testing.assert_allclose(abs(got.scattering), abs(truth.scattering), atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("eval monostatic.fold --radius 10m -o x.npz", "leave out --radius"),
        ("eval monostatic.fold --incidence 90,0 -o x.npz", "leave out --incidence"),
        ("eval monostatic.fold --gain -o x.npz", "--gain does not apply"),
        ("eval monostatic.fold -o x.ffs", "cannot hold"),
        ("eval far.fold --incidence 90,0 -o x.npz", "only for a radar target"),
        ("eval cut.npz -o x.npz", "compress it"),
        ("compare far.fold cut.npz", "the other is a field"),
        ("compress cut.npz --origin 0,0,1m -o x.fold", "--origin does not apply"),
        ("convert cut.npz -o x.fold", "make it with compress"),
        ("move cut.npz --rotate 0,90,0 -o x.npz", "target"),
        ("recover cut.npz --degree 4 -o x.fold", "target"),
        ("plot t_matrix.fold --kind isar --incidence 90,0 -o x.png", "monostatic values"),
        ("plot sector.fold --component pp -o x.png", "tt or pt"),
    ],
)
def test_bad_usage_is_refused(command, line, words):
    status, _, err = command(*line.split())
    assert status == 2
    assert words in err
    assert not list(Path().glob("x.*"))


def test_the_cut_that_is_drawn_is_the_cross_section():
    ax = ff.plot("monostatic.fold", "cuts", theta="60", component="tp", frequency="150MHz")
    phi, drawn = ax.lines[0].get_data()
    truth = abs(TARGET.monostatic(150e6, 60, phi).scattering[0, 0, 1, 0]) * np.sqrt(4 * np.pi)
    np.testing.assert_allclose(10 ** (drawn / 20), truth, atol=0.03 * truth.max())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("cut.npz", "overview"),
        ("sector.fold --phi 10", "overview"),
        ("t_matrix.fold --incidence 90,0 --polar", "cuts"),
        ("monostatic.fold --span 60 --component rl", "isar"),
        ("monostatic.fold --reference cut.npz", "error"),
    ],
)
def test_plots(command, line, kind):
    assert facts(command, f"plot {line} -o x.png --dpi 40")["kind"] == kind


@pytest.mark.slow
def test_a_report_shows_what_the_data_allow_and_keeps_text_as_text():
    rcs = ff.report("monostatic.fold", "x.html", title="<b>", reference="cut.npz")
    text = Path("x.html").read_text()
    data = json.loads(text.partition('type="application/json">')[2].partition("</script>")[0])
    assert (len(data["cards"]), len(data["accuracy"]["curves"]), "<b>" in text) == (4, 3, False)
    assert f"{rcs['tt']['peak_dbsm'][0]:.1f}" in text
    ff.report(ff.read("cut.npz", band="140MHz:140MHz"), "x.html")
    assert "ISAR image is not shown" in Path("x.html").read_text()


def test_compare_takes_out_a_phase():
    samples = ff.read("cut.npz")
    turned = replace(samples, scattering=samples.scattering * np.exp(0.5j))
    comparison = ff.compare(turned, "monostatic.fold", align="phase")
    assert comparison.error_db < -35 < ff.compare(turned, "monostatic.fold").error_db
    np.testing.assert_allclose(comparison.phases, 0.5, atol=0.01)
    assert samples.coverage.misses(np.radians([90, 80]), np.zeros(2)).tolist() == [False, True]


@pytest.mark.slow
def test_a_batch_takes_targets():
    (made,) = ff.batch("compress", "cut.npz", "models", jobs=1).made
    assert ff.compare(made.output, "cut.npz").error <= 0.01
