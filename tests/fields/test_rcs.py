import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import grid
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ

RADIUS, INDEX, AMPLITUDE = 0.05, 1.5 - 0.05j, 2.0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rcs.npz", "rcs.csv"])
def test_a_mie_sphere_has_its_backscatter_and_total_cross_section(command, tmp_path, name):
    import miepython

    frequency, (theta, phi) = np.linspace(3e9, 4e9, 21), grid(5)
    k, fields = WAVENUMBER_PER_HERTZ * frequency, []
    for wavenumber in k:
        s1, s2 = miepython.S1_S2(INDEX, wavenumber * RADIUS, np.cos(theta), norm="wiscombe")
        fields.append(
            np.array([np.outer(s2, np.cos(phi)), np.outer(s1, -np.sin(phi))]) / wavenumber
        )
    samples = ff.SphereSamples(frequency, theta, phi, *AMPLITUDE * np.swapaxes(fields, 0, 1))
    ff.compress(samples, "-80dB").save(tmp_path / "sphere.fold")
    words = ["--frequency", "3.33GHz", "--step", "1", "--rcs", "--incident", AMPLITUDE]
    assert command("eval", tmp_path / "sphere.fold", *words, "-o", tmp_path / name)[0] == 0
    if name == "rcs.csv":
        dbsm = np.genfromtxt(tmp_path / name, delimiter=",", names=True)["rcs_dbsm"]
    else:
        with np.load(tmp_path / name) as arrays:
            dbsm = arrays["rcs_dbsm"]
    area = 10 ** (dbsm.reshape(181, 360) / 10) / (np.pi * RADIUS**2)
    _, scattering, back, _ = miepython.efficiencies_mx(
        INDEX, WAVENUMBER_PER_HERTZ * 3.33e9 * RADIUS
    )
    assert area[-1] == pytest.approx(back, rel=2e-3)
    mean = np.average(area.mean(axis=1), weights=np.sin(np.radians(np.arange(181))))
    assert mean == pytest.approx(scattering, rel=1e-3)


def test_a_near_field_has_no_cross_section():
    with pytest.raises(ff.InputError, match="far field"):
        ff.rcs(ff.Dipoles([0, 0, 0], [0, 0, 1]).sample(1e9, *grid(30), 1.0))
