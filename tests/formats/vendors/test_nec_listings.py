"""The sound listings of nec2c, nec2++ and NEC-2D that are not the plain case of one RP card."""

import numpy as np
import pytest
from formats.closed_form import misfit

import fieldfold as ff
from fieldfold.errors import InputError, InputWarning
from fieldfold.fields.meaning import Medium
from fieldfold.formats import read

WIRES = ("CE", "GW 1 7 0 0 -0.25 0 0.1 0.25 0.001", "GW 2 7 0.2 0 -0.27 0.2 0 0.27 0.001", "GE 0")
FEED, AT_290, SPHERE = "EX 0 1 4 0 1 0", "FR 0 1 0 0 290 0", "RP 0 4 4 1000 0 0 60 90"


def test_nec2pp_gives_the_directivity_of_a_half_wave_dipole(example):
    samples = read(example("nec2pp_dipole.out"))
    assert samples.frequency.tolist() == [299.8e6]
    assert ff.figures(samples).directivity_dbi == pytest.approx(2.14, abs=0.01)


def test_a_receiving_pattern_leaves_the_incidences_as_they_are(example):
    for part in "123":
        got = read(example("nec_pt_incidences.out"), part=part)
        assert misfit(got, read(example("nec_incidences.out"), part=part)) == 0


@pytest.mark.parametrize(
    ("printing", "cards"),
    [
        *((f"PT {kind} 1 4 4", ["FR 0 2 0 0 290 10", SPHERE]) for kind in (1, 2, 3)),
        ("PT 1 0 1 14", [AT_290, SPHERE, "RP 0 2 2 1000 20 20 10 10"]),
        ("PT 1 1 4 4", [AT_290, "XQ", SPHERE]),
    ],
)
def test_unnamed_waves_are_counted_as_nec2c_steps_through_them(printing, cards, nec2c):
    waves = "EX 1 2 2 0 60 10 20 30 45"
    named, counted = nec2c(*WIRES, waves, *cards), nec2c(*WIRES, waves, printing, *cards, name="pt")
    for part in "123":
        got, expected = read(counted, part=part), read(named, part=part)
        assert got.notes == expected.notes
        np.testing.assert_array_equal(got.e_theta, expected.e_theta)


def test_xq_prints_cuts_without_an_rp_card(example, nec2c):
    cuts = read(example("nec_xq3.out"))
    assert cuts.e_theta.shape == (1, 91, 2) and cuts.phi_deg.tolist() == [0, 90]
    for kind, phi in ((1, 0), (2, 90)):
        expected = read(nec2c(*WIRES, FEED, AT_290, f"RP 0 91 1 1000 0 {phi} 1 0"))
        assert (
            misfit(read(nec2c(*WIRES, FEED, AT_290, SPHERE, FEED, f"XQ {kind}"), part=2), expected)
            == 0
        )


def test_one_cut_is_printed_although_only_the_average_was_asked_for(example):
    assert read(example("nec_avg_one_cut.out")).e_theta.shape == (1, 13, 1)


def test_results_that_are_not_read_are_named(example, nec2c):
    with pytest.raises(InputError, match=r"ground wave \(RP 1\) is not read"):
        read(example("nec_ground_wave.out"))
    magnetic = "NH 0 1 1 1 1 1 1"
    with pytest.raises(InputError, match="magnetic field"):
        read(nec2c(*WIRES, FEED, AT_290, magnetic))
    assert "magnetic field" in read(nec2c(*WIRES, FEED, AT_290, magnetic, SPHERE)).notes[0]


def test_comments_are_never_taken_for_results(example, nec2c):
    assert read(example("nec_comment_words.out")).e_theta.shape == (1, 13, 24)
    comments = [
        "CM ------ STRUCTURE SPECIFICATION ------",
        "CM ------ NEAR ELECTRIC FIELDS ------",
        "CM DATA CARD No: 1 RP of the old run",
        "CM FREQUENCY : 1.0000E+02 MHz",
    ]
    got = read(nec2c(*comments, *WIRES, FEED, AT_290, SPHERE))
    assert got.frequency.tolist() == [290e6]
    assert misfit(got, read(nec2c(*WIRES, FEED, AT_290, SPHERE))) == 0


def test_a_part_in_free_space_has_no_ground(example):
    path = example("nec_ground_then_free.out")
    assert read(path, part=1).medium is Medium.PERFECT_GROUND
    assert read(path, part=2).caveats == []


def test_only_a_scattered_field_is_called_one(example, nec2c):
    assert "scattered part only" in read(example("nec_current_source.out")).notes[0]
    path = nec2c(*WIRES, AT_290, "EX 4 0 0 0 -0.3 0 0 90 0 1", SPHERE, FEED, SPHERE)
    assert not any("scattered" in note for note in read(path, part=2).notes)


def test_a_distant_near_field_has_the_phase_of_the_true_speed_of_light(example, nec2c):
    path = example("nec_ne_far_radius.out")
    far = read(path)
    assert misfit(ff.expand(read(path, radius=1000)).evaluate(like=far), far) < 2e-3
    path = nec2c(*WIRES, FEED, AT_290, "NE 0 2 2 1 0 0 2000 1 1 0", SPHERE)
    wavenumber = 2 * np.pi * 290e6 / 299_792_458
    expected = read(path).e_phi[0, 0, 0] * np.exp(-2000j * wavenumber) / 2000
    assert read(path, part=1).e_y[0, 0, 0] == pytest.approx(expected, rel=0.01)


def test_solutions_that_the_printed_digits_cannot_tell_apart_draw_a_warning(example, nec2c):
    with pytest.warns(InputWarning, match="more than once at 290 MHz"):
        read(example("nec_fine_step.out"))
    stepped = read(nec2c(*WIRES, FEED, "FR 0 2 0 0 290 0.0003", SPHERE, SPHERE))
    assert stepped.frequency.tolist() == [290e6, 290_000_300]


def test_an_upright_plane_is_refused_and_leaves_the_far_field_readable(example, nec2c):
    with pytest.raises(InputError, match="no plane of constant z"):
        read(example("nec_ne_xz_plane.out"))
    path = nec2c(*WIRES, FEED, AT_290, "NE 0 1 3 3 1 0 0 0 0.1 0.1", SPHERE)
    assert read(path).radius is None
    with pytest.raises(InputError, match="no plane of constant z"):
        read(path, part=1)


def test_a_position_that_overflowed_to_stars_is_taken_from_its_card(example):
    for radius in (None, 1000):
        got = read(example("nec2d_ne_overflow.out"), radius=radius)
        assert misfit(got, read(example("nec_ne_far_radius.out"), radius=radius)) < 1e-3


def test_other_structures_and_feeds_are_never_one_band(example, nec2c):
    assert read(example("nec_nx.out"), termination=50).port == ("P1", "P2")
    first, at_300 = [*WIRES, FEED, AT_290, SPHERE], "FR 0 1 0 0 300 0"
    with pytest.raises(InputError, match="structure 2"):
        read(nec2c(*first, "NX", *WIRES[:2], "GE 0", FEED, at_300, SPHERE))
    with pytest.raises(InputError, match="fed at tag 2"):
        read(nec2c(*first, "EX 0 2 4 0 1 0", at_300, SPHERE))
    for again in (["NX", *WIRES, FEED], ["LD 4 2 4 4 0 30"]):
        assert read(nec2c(*first, *again, at_300, SPHERE)).frequency.tolist() == [290e6, 300e6]
