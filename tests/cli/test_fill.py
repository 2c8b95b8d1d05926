import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import fieldfold as ff
from benchmarks.cases import planar as cases
from fieldfold.cli.main import app

TRUTH = cases.noisy(cases.scan_of(cases.array(6), 15, 3), 60)
SPARSE = cases.thinned(TRUTH, 0.4, 0)


@pytest.fixture
def fill(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ff.write(SPARSE, "sparse.npz")
    return lambda words: CliRunner().invoke(app, ["fill", *words.split()])


@pytest.mark.slow
def test_the_archive_holds_the_field_and_its_error_bars(fill):
    facts = json.loads(fill("sparse.npz -o full.npz --suggest 4 --json").stdout)
    assert (facts["missing_values"], facts["warnings"], len(facts["next_points_m"])) == (0, [], 4)
    assert facts["held_out_error_db"] < -25
    with np.load("full.npz") as saved:
        assert set(saved) == {"frequency_hz", "x_m", "y_m", "z_m", "e_x", "e_x_error"}
        assert cases.error_db(saved["e_x"], TRUTH.e_x) < -30
        np.testing.assert_array_equal(ff.read("full.npz").e_x_error, saved["e_x_error"])


@pytest.mark.slow
def test_a_table_of_the_measured_rows_gives_a_table_with_error_bars(fill):
    rows, columns = np.nonzero(~np.isnan(SPARSE.e_x[0]))
    ff.write(
        replace(SPARSE, x=SPARSE.x[columns], y=SPARSE.y[rows], e_x=SPARSE.e_x[:, rows, columns]),
        "rows.csv",
    )
    run = fill("rows.csv -o full.csv --suggest 2")
    assert all(
        label in run.stdout for label in ("held-out error", "expected error", "measure next")
    )
    table, again = np.genfromtxt("full.csv", delimiter=",", names=True), ff.read("full.csv")
    np.testing.assert_array_equal(again.e_x_error.ravel(), table["e_x_error"])
    assert (abs(again.e_x - TRUTH.e_x) <= again.e_x_error).mean() > 0.85
    assert cases.error_db(again.e_x, TRUTH.e_x) < -30


def test_a_format_with_no_room_for_error_bars_says_so(tmp_path):
    with pytest.warns(ff.FieldfoldWarning, match="no place for the size of each value's error"):
        ff.write(replace(TRUTH, e_x_error=abs(TRUTH.e_x)), tmp_path / "full.nc")


@pytest.mark.parametrize("bars", [{"e_x_error": -abs(TRUTH.e_x)}, {"e_y_error": abs(TRUTH.e_x)}])
def test_error_bars_that_fit_no_field_are_refused(bars):
    with pytest.raises(ff.InputError, match="_error"):
        replace(TRUTH, **bars)


def test_the_papers_options_reach_the_solver(fill):
    options = "--method combined --alpha 0.05 --weighting inverse --snr 55dB --json"
    assert json.loads(fill(f"sparse.npz -o full.npz {options}").stdout)["alpha"] == [[0.05]]
    same = ff.fill(SPARSE, method="combined", alpha=0.05, weighting="inverse", snr=55)
    np.testing.assert_allclose(ff.read("full.npz").e_x, same.e_x, atol=1e-6)


def test_like_gives_another_files_positions(fill):
    ff.write(other := cases.scan_of(cases.array(6), 6, 3, step=0.37), "other.npz")
    assert fill("sparse.npz --like other.npz -o full.npz").exit_code == 0
    assert ff.compare("full.npz", other).error_db < -28


def only(index):
    values = np.full_like(TRUTH.e_x, np.nan)
    values[0][index] = TRUTH.e_x[0][index]
    return replace(TRUTH, e_x=values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scan", "words", "cause"),
    [
        (only(np.s_[:2, :3]), "", "too few points: e_x was measured at 6"),
        (only(np.eye(15, dtype=bool)), "", "collinear"),
        (only(np.s_[3]), "--method spline", "collinear"),
        (replace(SPARSE, e_x=abs(SPARSE.e_x)), "", "no phase"),
        (replace(SPARSE, frequency=np.nan), "", "give it, like --frequency"),
        (cases.array(2).sample(1e9, np.arange(4.0), np.arange(5.0)), "", "use recover"),
        (replace(SPARSE, x=1e3 * SPARSE.x, y=1e3 * SPARSE.y), "", "check the units"),
        (SPARSE, "--method best", "one of gaussian-process, spline"),
        (SPARSE, "--alpha 3", "only for --method combined"),
        (SPARSE, "--method combined --alpha -1", "--alpha must be"),
        (SPARSE, "--method spline --suggest 3", "--suggest needs"),
        (SPARSE, "--method spline --cylinder 1mm", "more than once round"),
        (SPARSE, "--spacing 0", "--spacing must be"),
        (SPARSE, "--step 0.01um", "GB of memory"),
        (SPARSE, "--snr high", "--snr: 'high' is not"),
        (SPARSE, "--seed -1", "--seed must be"),
    ],
)
def test_bad_input_gets_one_message_and_no_output(fill, scan, words, cause):
    ff.write(scan, "bad.npz")
    run = fill(f"bad.npz -o full.npz {words}")
    assert (run.exit_code, len(run.stderr.splitlines())) == (2, 1)
    assert cause in run.stderr
    assert not Path("full.npz").exists()


def test_a_table_of_magnitudes_is_refused(fill):
    rows = [f"1e10,{n % 5},{n // 5},{n + 1}" for n in range(25)]
    Path("levels.csv").write_text("\n".join(["frequency_hz,x_mm,y_mm,e_x_mag", *rows]))
    assert "levels.csv: it has no phase" in fill("levels.csv -o full.npz").stderr


def test_the_output_is_checked_before_the_work(fill):
    assert "--force" in fill("absent.npz -o sparse.npz").stderr
    assert "cannot hold samples on a plane" in fill("sparse.npz -o full.ffs").stderr
