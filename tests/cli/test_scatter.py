import json

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.cases.contours import relative_error, series_current, series_echo_width
from fieldfold.cli.main import app


@pytest.fixture
def scatter(tmp_path, monkeypatch):
    """Runs the command in an empty folder, at a wavelength of 10 cm."""
    monkeypatch.chdir(tmp_path)
    return lambda words: CliRunner().invoke(
        app, ["scatter", "--frequency", "2.99792458GHz", *words.split()]
    )


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_the_archive_has_the_neutral_layout_and_the_series_values(scatter):
    run = scatter("circle:500mm --at 0.5,0 --at -300mm,-0.4 --angles 1:360:1 -o j.npz --json")
    facts = json.loads(run.stdout)
    assert (facts["method"], facts["segments"], facts["warnings"]) == ("fmm", 315, [])
    with np.load("j.npz") as saved:
        assert set(saved) == {"x_m", "y_m", "angle_deg", "current"}
        np.testing.assert_array_equal(saved["angle_deg"], np.arange(1, 361))
        np.testing.assert_allclose(saved["x_m"], [0.5, -0.3], atol=0.005)
        assert saved["y_m"].tolist() == facts["y_m"]
        exact = series_current(5, saved["x_m"], saved["y_m"], np.radians(saved["angle_deg"]))
        assert relative_error(saved["current"], exact) < 3e-4


def test_csv_is_the_archive_in_long_form(scatter):
    for kind in ("npz", "csv"):
        words = f"ship:0.3 --angles -20:20:10 -o j.{kind} --echo e.{kind} --observe 0,90,135"
        assert "where the current depends on the mesh" in scatter(words).stdout
    currents, echo = table("j.csv"), table("e.csv")
    assert currents.dtype.names == ("x_m", "y_m", "angle_deg", "current_re", "current_im")
    with np.load("j.npz") as saved:
        values = currents["current_re"] + 1j * currents["current_im"]
        np.testing.assert_array_equal(values, saved["current"].ravel())
        np.testing.assert_array_equal(currents["y_m"][::5], saved["y_m"])
        np.testing.assert_array_equal(currents["angle_deg"][5:10], saved["angle_deg"])
    with np.load("e.npz") as saved:
        np.testing.assert_array_equal(echo["bistatic_m"], saved["bistatic_m"].ravel())
        np.testing.assert_array_equal(echo["monostatic_m"][:5], saved["monostatic_m"])
        np.testing.assert_array_equal(echo["observation_deg"][::5], [0, 90, 135])


def test_the_monostatic_echo_width_needs_no_other_output(scatter):
    assert scatter("circle:0.2 --angles 0,45 --echo e.csv").exit_code == 0
    echo = table("e.csv")
    assert echo.dtype.names == ("angle_deg", "monostatic_m")
    np.testing.assert_allclose(echo["monostatic_m"], series_echo_width(2, 0.0) / 10, rtol=1e-3)


def test_a_polygon_gives_one_answer_in_either_orientation_and_unit(scatter, tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n0,0\n0.5,0\n0.25,0.25\n")
    (tmp_path / "b.csv").write_text("500;0\n0;0\n250;250\n500;0\n")
    assert scatter("a.csv --at 0.2,0 0.4,0.1 -o a.npz").exit_code == 0
    assert scatter("b.csv --length-unit mm --at 0.2,0 --at 0.4,0.1 -o b.npz").exit_code == 0
    with np.load("a.npz") as first, np.load("b.npz") as second:
        assert first["current"].shape == (2, 360)
        np.testing.assert_array_equal(first["current"], second["current"])


def test_a_poor_answer_is_written_with_a_warning(scatter):
    run = scatter("circle:0.3 --at 0.3,0 --method cs --rows 20% --mixtures 10 --seed 1 -o j.npz")
    assert run.exit_code == 0
    assert "on unused rows" in run.stdout
    assert run.stderr.startswith("warning: the answer of --method cs is poor")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bow.csv -o j.npz", "bow.csv: the contour intersects itself"),
        ("bow.csv -o bow.csv --force", "this is the contour"),
        ("circle:1 -o bow.csv", "give --force"),
        ("circle:1 -o j.npz --echo j.npz", "the other output"),
        ("circle:1", "give -o FILE"),
        ("circle:1 -o j.npz --observe 0", "needs --echo"),
        ("circle:1 -o j.npz --at 1", "--at: '1' is not a point"),
        ("circle:1 -o j.npz 1,0", "put --at before each point"),
        ("circle:1 -o j.npz --at 3,0", "from the contour"),
        ("circle:1 -o j.npz --angles 0:90", "--angles: "),
        ("circle:1 -o j.npz --method cs --rows many", "--rows: "),
    ],
)
def test_bad_input_is_one_line_and_leaves_no_file(scatter, tmp_path, words, message):
    (tmp_path / "bow.csv").write_text("0,0\n1,1\n1,0\n0,1\n")
    run = scatter(words)
    assert (run.exit_code, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert message in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bow.csv"]
