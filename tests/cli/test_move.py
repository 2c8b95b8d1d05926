"""`fieldfold move` against dipoles that were moved themselves."""

import json

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import BAND, BETWEEN, cloud, directions, error_db, grid

ANTENNA = cloud(seed=2, radius=0.04, count=4)
MOVE = ("--rotate", "-270,90,0", "--translate", "-20mm,0,50mm")
# That turn takes x to -z, y to -x and z to y.
AXES = np.array([[0, 0, -1], [-1, 0, 0], [0, 1, 0]])
MOVED = ff.Dipoles(
    ANTENNA.positions @ AXES + [-0.02, 0, 0.05], ANTENNA.electric @ AXES, ANTENNA.magnetic @ AXES,
    ANTENNA.delays,
)  # fmt: skip


def truth(frequency):
    return MOVED.sample(frequency, *directions(100), grid=False)


@pytest.fixture
def scan(tmp_path):
    ff.write(ANTENNA.sample(BAND[:2], *grid(10), 0.4), tmp_path / "scan.npz")
    return tmp_path / "scan.npz"


def test_to_coefficients(command, scan, tmp_path):
    status, out, _ = command("move", scan, *MOVE, "-o", tmp_path / "moved.sph", "--json")
    assert status == 0 and json.loads(out)["warnings"] == []
    assert error_db(ff.read(tmp_path / "moved.sph"), truth(BAND[:2])) < -140


@pytest.mark.parametrize(("options", "step"), [((), 10), (("--step", "30"), 30)])
def test_samples_keep_their_radius(command, scan, tmp_path, options, step):
    assert command("move", scan, *MOVE, *options, "-o", tmp_path / "moved.npz")[0] == 0
    got, wanted = ff.read(tmp_path / "moved.npz"), MOVED.sample(BAND[:2], *grid(step), 0.4)
    assert got.radius == 0.4
    for name, values in wanted.components.items():
        assert abs(got.components[name] - values).max() < 1e-6 * abs(values).max()


def test_a_model_keeps_its_tolerance_and_holds_between_frequencies(command, tmp_path):
    ff.compress(ANTENNA.sample(BAND, *grid(10)), 1e-3).save(tmp_path / "in.fold")
    assert command("move", tmp_path / "in.fold", *MOVE, "-o", tmp_path / "out.fold")[0] == 0
    model = ff.load(tmp_path / "out.fold")
    assert model.tolerance == pytest.approx(1e-3) and model.minimum_radius > 0.054
    assert error_db(model, truth(BAND)) < -54 and error_db(model, truth(BETWEEN)) < -54


@pytest.mark.parametrize(
    ("options", "output", "cause"),
    [
        ((), "out.sph", "give --rotate, --translate or both"),
        (("--rotate", "0,90"), "out.sph", "--rotate: '0,90' is not three angles"),
        (("--translate", "0,0,1", "--step", "5"), "out.sph", "--step is only for"),
        (("--rotate", "0,90,0"), "out.fold", "compress the input first"),
        (("--translate", "0,0,450mm"), "out.npz", "inside the sources"),
    ],
)
def test_bad_input_writes_nothing(command, scan, tmp_path, options, output, cause):
    status, _, error = command("move", scan, *options, "-o", tmp_path / output)
    assert status == 2 and cause in error and not (tmp_path / output).exists()
