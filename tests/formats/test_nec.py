"""nec2c's output for a short dipole, against the closed form."""

import shutil
import subprocess

import numpy as np
import pytest
from formats.closed_form import dipole_misfit, field, misfit, near_vector

from fieldfold.errors import FieldfoldWarning, InputError
from fieldfold.fields.meaning import Medium
from fieldfold.formats import detect_format, read

PLACE, ALONG = np.array([0.1, 0.05, 0.4]), np.array([0.6, 0, 0.8])
SEGMENTS, LENGTH = 5, 0.01
FEED, SPHERE = "EX 0 1 3 0 1 0", "RP 0 7 8 1000 0 0 30 45"


@pytest.fixture
def run(tmp_path):
    if shutil.which("nec2c") is None:
        pytest.skip("nec2c is not installed")

    def run(*cards, ground=0, frequencies="FR 0 1 0 0 299.792 0"):
        ends = np.concatenate([PLACE - ALONG * LENGTH / 2, PLACE + ALONG * LENGTH / 2])
        wire = f"GW 1 {SEGMENTS} {' '.join(f'{value:.4f}' for value in ends)} 1e-5"
        deck = ["CM RADIATION PATTERNS", "CE", wire, f"GE {ground}", frequencies, *cards, "EN", ""]
        (tmp_path / "a.nec").write_text("\n".join(deck))
        subprocess.run(["nec2c", "-i", "a.nec", "-o", "a.out"], cwd=tmp_path, check=True)
        return tmp_path / "a.out"

    return run


def dipole(path):
    """The source that the printed currents amount to, good to about 2% over five segments."""
    lines = path.read_text().split("CURRENTS AND LOCATION")[1].splitlines()[5 : 5 + SEGMENTS]
    currents = [complex(*map(float, line.split()[6:8])) for line in lines]
    return {"moment": ALONG * np.mean(currents) * LENGTH, "place": PLACE}


@pytest.mark.parametrize(
    "cards",
    [
        [FEED, SPHERE],
        [FEED, "RP 0 13 4 1000 -180 0 30 45"],
        [FEED, SPHERE + " 7.3"],
        [FEED, "RP 0 7 1 1000 0 0 30 0", "RP 0 1 8 1000 90 0 0 45"],
        [FEED, "NE 1 1 8 7 0.8 0 0 0 45 30"],
        ["EX 1 1 1 0 70 20 30", SPHERE],
    ],
    ids=["far", "negative theta", "range", "two cuts", "near", "plane wave"],
)
def test_fields_are_those_of_the_printed_currents(cards, run):
    path = run(*cards)
    samples = read(path)
    assert detect_format(path) == "nec"
    assert samples.frequency.tolist() == [299.792e6]
    assert samples.radius == (0.8 if cards[-1].startswith("NE") else None)
    assert dipole_misfit(samples, **dipole(path)) < 0.03


def test_a_range_leaves_the_far_field_unchanged(run):
    assert misfit(read(run(FEED, SPHERE + " 7.3")), read(run(FEED, SPHERE))) < 3e-4


def test_ground_gives_the_upper_half_space_with_the_image(run):
    path = run("GN 1", FEED, SPHERE, ground=1)
    samples, source = read(path), dipole(path)
    assert samples.theta_deg.tolist() == [0, 30, 60, 90]
    image = {"moment": source["moment"] * [-1, -1, 1], "place": PLACE * [1, 1, -1]}
    at = samples.theta_deg[:, None], samples.phi_deg, samples.frequency[0]
    exact = field(*at, **source)[0] + field(*at, **image)[0]
    assert np.linalg.norm(samples.e_theta[0] - exact) < 0.03 * np.linalg.norm(exact)


def test_each_part_has_its_own_medium(run):
    cliff = "GD 0 0 0 0 13 0.005 2 1", SPHERE.replace("RP 0", "RP 2")
    real = "GN 0 0 0 0 13 0.005", SPHERE
    path = run("GN 1", FEED, SPHERE, *cliff, *real, "GN -1", SPHERE, ground=1)
    media = [read(path, part=part).medium.value for part in "1234"]
    assert media == ["perfect", "real", "real", "free space"]
    assert read(path, part="1", ground="perfect").medium is Medium.PERFECT_GROUND
    for part, ground in (("1", "real"), ("3", "perfect"), ("4", "real")):
        with pytest.raises(InputError, match=f'contradicts ground="{ground}"'):
            read(path, part=part, ground=ground)


def test_a_rectangular_card_gives_a_plane(run):
    path = run(FEED, "NE 0 3 2 1 -0.2 0.1 1 0.2 0.3 0")
    plane = read(path)
    points = np.stack(np.broadcast_arrays(plane.x, plane.y[:, None], plane.z), -1)
    exact = near_vector(points, plane.frequency[0], **dipole(path))
    np.testing.assert_allclose(plane.e_x[0], exact[..., 0], rtol=0.03)


def test_the_radius_picks_a_near_field_and_its_absence_the_far_field(run):
    path = run(FEED, "NE 1 2 8 7 0.8 0 0 0.7 45 30", SPHERE)
    assert read(path).radius is None
    outer = read(path, radius=1.5)
    assert outer.radius == 1.5 and dipole_misfit(outer, **dipole(path)) < 0.03
    with pytest.raises(InputError, match=r"radius 0\.8 m"):
        read(path, radius=3.0)


def test_several_excitations_must_be_chosen(run):
    path = run("EX 1 2 1 0 70 20 30 40", SPHERE)
    with pytest.raises(InputError, match=r"`part`.*theta: 110"):
        read(path)
    assert misfit(read(path, part="2"), read(run("EX 1 1 1 0 110 20 30", SPHERE))) == 0


@pytest.mark.parametrize(
    ("card", "megahertz"),
    [
        ("FR 0 3 0 0 1234.56 0.01", [1234.56, 1234.57, 1234.58]),
        ("FR 0 3 0 0 300 -12.345", [300, 287.655, 275.31]),
        ("FR 1 3 0 0 300 1.0123", [300, 303.69, 307.425387]),
    ],
)
def test_frequencies_keep_the_digits_of_their_card(card, megahertz, run):
    samples = read(run(FEED, SPHERE, frequencies=card))
    np.testing.assert_allclose(samples.frequency, 1e6 * np.array(megahertz), rtol=1e-12)


def test_an_interrupted_run_is_reported(run, load):
    lines = run(FEED, SPHERE).read_text().splitlines(keepends=True)
    with pytest.raises(InputError, match="rows where its card calls for 56"):
        load("".join(lines[:-20]))
    with pytest.warns(FieldfoldWarning, match="EN card"):
        load("".join(line for line in lines if " EN " not in line))
    with pytest.raises(InputError, match="add an RP or NE card"):
        read(run(FEED, "XQ"))
