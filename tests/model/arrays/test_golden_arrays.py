"""Arrays' files of format version 2. They are never rewritten: add new ones instead."""

from pathlib import Path

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.coupled_dipoles import INCIDENT_W, crossed, square, tumbled
from benchmarks.cases.dipoles import error_db, grid, scaled

GOLDEN = Path(__file__).parents[1] / "golden"
BETWEEN, (THETA, PHI) = np.array([283e6, 311e6]), grid(15)


@pytest.mark.parametrize(
    ("name", "case", "description"),
    [
        ("separate", tumbled(2), "a code for each port"),
        ("shared", square(2), "shared bases"),
        ("coupled", crossed(4), "coupled local modes"),
    ],
)
def test_version_2_arrays(name, case, description):
    path = GOLDEN / f"v2_{name}.fold"
    array = ff.load(path)
    truth = case.sample(BETWEEN, THETA[: 7 if case.over_ground else None], PHI)
    assert array.code.description == description
    assert array.to_bytes() == path.read_bytes()
    assert abs(array.s(BETWEEN) - truth.s).max() < 0.01
    assert array[0].powers.incident == pytest.approx(INCIDENT_W)
    ports = list(truth)
    if name == "coupled":  # one port differs, so the file has gains and a rest
        ports[2] = scaled(ports[2], -1 - 0.3 * (BETWEEN[:, None, None] / 300e6 - 1))
    assert max(map(error_db, array, ports)) < -38


def test_version_2_beam():
    beam, truth = ff.load(GOLDEN / "v2_beam.fold"), square(2).sample(BETWEEN, THETA, PHI)
    wanted = scaled(truth[3], 2j * np.exp(-2j * np.pi * BETWEEN * 1e-9)[:, None, None])
    assert error_db(beam, wanted) < -38
