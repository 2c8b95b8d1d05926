"""A target's inputs that could be taken in two ways are read rightly, or the doubt is stated."""

import subprocess

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.targets import Scatterers, only

TARGET, BAND = Scatterers.random(4), [100e6]


@pytest.fixture
def read(tmp_path):
    def table(text, **options):
        (path := tmp_path / "range.csv").write_text(text, encoding="utf-8")
        return ff.read(path, frequency="1GHz", **options)

    return table


@pytest.mark.parametrize("title", ["Elev (deg)", "Depression angle", "Grazing (\N{DEGREE SIGN})"])
def test_the_radar_words_for_an_elevation(title, read):
    samples = read(f"{title},Azim,VV re,VV im\n20,0,1,0\n20,10,1,0\n")
    assert samples.theta_deg == pytest.approx([70])
    assert samples.phi_deg == pytest.approx([0, 10])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Tilt,phi,VV re,VV im\n20,0,1,0\n", "column 'Tilt'"),
        ("Tx azimuth,theta,phi,VV re,VV im\n20,90,0,1,0\n", "column 'Tx azimuth'"),
        ("# Elevation: 20 deg\nphi,VV re,VV im\n0,1,0\n", "taken as 90"),
        ("# Cut at phi = 45\ntheta,VV re,VV im\n10,1,0\n", "taken as 0"),
        ("# Incident from 30, 0\ntheta,phi,VV re,VV im\n10,0,1,0\n", "as monostatic"),
        ("phi,VV re,VV im\n0,1,0\n1.571,1,0\n3.142,1,0\n", "radians"),
    ],
)
def test_an_angle_that_may_be_misread_gives_a_warning(text, words, read):
    with pytest.warns(ff.InputWarning, match=words):
        read(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "Count,theta,phi,VV re,VV im\n1,90,0,1,0\n",
        "Time,phi,VV re,VV im\n86000,0,1,0\n",
        "# Azimuth scan 3\nphi,VV re,VV im\n0,1,0\n1,1,0\n",
        "phi (\N{DEGREE SIGN}),VV mag,VV phase (\N{DEGREE SIGN})\n0.5,1,3\n",
    ],
)
def test_a_plain_table_gives_no_warning(text, read):
    assert read(text).theta_deg == pytest.approx([90])


def test_the_remedy_for_an_unread_angle_works(read):
    samples = read("Tilt,phi,VV re,VV im\n20,0,1,0\n", columns={"elevation_deg": "Tilt"})
    assert samples.theta_deg == pytest.approx([70])


def test_small_phases_need_a_unit(read):
    text = "phi,VV mag,VV phase{}\n0,1,-3.1\n10,1,2\n"
    with pytest.raises(ff.InputError, match="small enough for radians"):
        read(text.format(""))
    got = read(text.format(" (radians)")).scattering[0, 0, 0, 0]
    np.testing.assert_allclose(np.angle(got), [-3.1, 2])


def test_a_missing_part_names_the_titles_that_were_not_used(read):
    with pytest.raises(ff.InputError, match=r"not used: 'VV \(dB\)'"):
        read("phi,VV (dB),VV phase (deg)\n0,-3,10\n")


def test_an_incidence_that_is_the_only_direction_is_monostatic(read):
    both = read("inc theta,inc phi,theta,phi,VV re,VV im\n70,0,70,0,1,0\n70,10,70,10,2,0\n")
    with pytest.warns(ff.InputWarning, match="only the incidence"):
        alone = read("inc theta,inc phi,VV re,VV im\n70,0,1,0\n70,10,2,0\n")
    for samples in (both, alone):
        assert isinstance(samples, ff.MonostaticSamples)
        assert samples.theta_deg == pytest.approx([70])
        assert samples.scattering[0, 0, 0, 0].tolist() == [1, 2]


def test_circular_entries_in_several_inputs_make_one_model():
    linear = TARGET.monostatic(BAND, 90, np.arange(0, 360, 5))
    parts = [only(linear.in_basis("circular"), entry) for entry in np.ndindex(2, 2)]
    model = ff.compress(parts, "-40dB")
    assert ff.compare(model, linear).error <= 0.01
    with pytest.raises(ff.InputError, match="a model of circular data needs all four"):
        ff.compress(parts[:3])
    with pytest.raises(ff.InputError, match="one is monostatic and the other bistatic"):
        ff.compare(model, TARGET.bistatic(BAND, (90, 0), 90, [0, 10]))


@pytest.mark.parametrize("card", ["1 1 1 0 50 {} 45", "2 1 1 0 50 {} 0 0 0 1"])
def test_a_lone_slant_or_circular_wave_of_nec_is_explained(card, nec, tmp_path):
    runs = "".join(f"EX {card.format(phi)}\nRP 0 1 1 1000 50 {phi} 0 0\n" for phi in (0, 40))
    (tmp_path / "in").write_text(
        f"CE\nGW 1 7 -.3 0 -.3 .2 .2 .3 .003\nGE 0\nFR 0 1 0 0 150 0\n{runs}EN\n"
    )
    subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=tmp_path, check=True)
    with pytest.raises(ff.InputError, match="add the orthogonal wave"):
        ff.read(tmp_path / "out")
    assert ff.read(tmp_path / "out", part="2").phi_deg == pytest.approx([40])
