"""A target's scattering in the neutral layout, in tables, and from NEC and FEKO."""

import contextlib
import subprocess
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases import wires
from benchmarks.cases.targets import Scatterers, Wires, error_db, only, whole_sphere

HERE = Path(__file__).parent
TARGET, BAND = Scatterers.random(4, skew=0.3), [100e6, 150e6]
SAMPLES = {
    "grid": TARGET.monostatic(BAND, *whole_sphere(45)),
    "list": TARGET.monostatic(BAND, [10, 50, 99], [7, 200, 31], grid=False),
    "one polarisation": only(TARGET.monostatic(BAND, 90, [0, 10, 20]), (1, 1)),
    "circular": TARGET.monostatic(BAND, 90, [0, 10, 20]).in_basis("circular"),
    "bistatic": TARGET.bistatic(BAND, ([90, 30], [0, 45]), *whole_sphere(60)),
}


@pytest.mark.parametrize("suffix", [".npz", ".csv"])
@pytest.mark.parametrize("name", SAMPLES)
def test_what_is_written_is_read(name, suffix, tmp_path):
    ff.write(samples := SAMPLES[name], path := tmp_path / f"target{suffix}")
    again = ff.read(path)
    assert (type(again), again.basis) == (type(samples), samples.basis)
    np.testing.assert_array_equal(again.scattering, samples.scattering)
    np.testing.assert_allclose(again.phi, samples.phi, atol=1e-12)


def arrays(**changes):
    samples = SAMPLES["grid"]
    names = ("frequency_hz", "theta_deg", "phi_deg", "scattering_m")
    return {name: getattr(samples, name) for name in names} | changes


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scattering_m": np.ones((2, 5, 8))}, "must have"),
        ({"scattering_m": np.ones((2, 3, 2, 2, 5, 8))}, "incidence_theta_deg"),
        ({"scattering_m": np.ones((2, 2, 2, 8, 5))}, "transpose"),
        ({"scattering_m": np.full((2, 2, 2, 5, 8), np.inf)}, "infinite"),
        ({"theta_deg": np.full(5, np.nan)}, "not finite"),
        ({"radius_m": 3.0}, "no radius"),
        ({"basis": "hv"}, "basis must be"),
    ],
)
def test_a_wrong_layout_is_named(changes, words, tmp_path):
    np.savez(tmp_path / "bad.npz", **arrays(**changes))
    with pytest.raises(ff.InputError, match=words):
        ff.read(tmp_path / "bad.npz")


def test_reading_options(tmp_path):
    np.savez(path := tmp_path / "target.npz", **arrays())
    values = SAMPLES["grid"].scattering
    got = ff.read(path, conjugate=True, band="140MHz:160MHz", delay="1ns")
    np.testing.assert_allclose(got.scattering, values[1:].conj() * np.exp(0.3j * np.pi))
    for name, value in {"radius": "3m", "symmetry": True, "ground": "perfect"}.items():
        with pytest.raises(ff.InputError, match=name):
            ff.read(path, **{name: value})


@pytest.mark.parametrize("is_bistatic", [False, True])
def test_a_cut_through_the_poles_is_put_in_range(is_bistatic, tmp_path):
    def sampled(theta, phi):
        if is_bistatic:
            return TARGET.bistatic(BAND, (40, 10), theta, phi)
        return TARGET.monostatic(BAND, theta, phi)

    ff.write(sampled(np.arange(-180, 180, 30), [0, 90]), tmp_path / "cut.npz")
    expected = sampled(np.arange(0, 181, 30), [0, 90, 180, 270]).scattering
    np.testing.assert_allclose(ff.read(tmp_path / "cut.npz").scattering, expected, atol=1e-12)


def test_a_turntable_table_in_radar_words(tmp_path):
    (path := tmp_path / "range.csv").write_text(
        "# Range 2, pylon\n"
        "Freq (GHz);Azimuth (deg);HH (dBsm);HH phase (deg);VH (dBsm);VH phase (deg)\n"
        "9.5;-10;0;90;-20;0\n9.5;10;20;180;-20;0\n"
    )
    samples = ff.read(path)
    assert (samples.theta_deg.tolist(), samples.phi_deg.tolist()) == ([90], [10, 350])
    assert (samples.frequency.tolist(), samples.polarisations) == ([9.5e9], ("tp", "pp"))
    np.testing.assert_allclose(samples.scattering[0, 1, 1, 0] * np.sqrt(4 * np.pi), [-10, 1j])
    assert any("first letter as received" in note for note in samples.notes)


def test_levels_alone_are_described_but_make_no_model(tmp_path):
    (path := tmp_path / "rcs.csv").write_text("frequency_hz,angle,sigma\n1e9,0,3\n1e9,5,4\n")
    samples = ff.read(
        path, format="rcs-table", columns={"phi_deg": "angle", "rcs_tt_dbsm": "sigma"}
    )
    np.testing.assert_allclose(samples.rcs_dbsm[0, 0, 0, 0], [3, 4])
    with pytest.raises(ff.InputError, match="no phase"):
        ff.compress(samples)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("frequency,phi,s_tt_re,s_tt_im\n9.5,0,1,1\n", "no unit"),
        ("phi,s_tt_re\n0,1\n", "only the part re"),
        ("phi,s_tt_mag,s_tt_phase\n0,-12,1\n", "negative"),
        ("phi,rcs_tt_dbsm,rcs_rr_dbsm\n0,1,1\n", "not both"),
        ("phi,azimuth,rcs_tt_dbsm\n0,0,1\n", "repeats"),
        ("phi,rcs_tt_dbsm\n", "no rows"),
    ],
)
def test_a_bad_table_is_refused(text, words, tmp_path):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(ff.InputError, match=words):
        ff.read(tmp_path / "bad.csv")


@given(
    st.lists(
        st.lists(
            st.sampled_from(["0", "1e9", "-3", "90", "", "nan", "x", "1e999"]),
            min_size=5,
            max_size=5,
        ),
        max_size=4,
    )
)
def test_any_cells_are_read_or_refused(tmp_path, rows):
    lines = ["frequency_hz,incidence_phi_deg,phi_deg,s_tt_re,s_tt_im", *map(",".join, rows), ""]
    (tmp_path / "any.csv").write_text("\n".join(lines))
    with (
        contextlib.suppress(ff.InputError),
        warnings.catch_warnings(action="ignore", category=ff.InputWarning),
    ):
        samples = ff.read(tmp_path / "any.csv")
        pairs = {(row[1], row[2]) for row in rows if row[1] in ("0", "-3", "90")}
        is_monostatic = len(pairs) > 1 and all(sent == received for sent, received in pairs)
        assert type(samples) is (ff.MonostaticSamples if is_monostatic else ff.BistaticSamples)


def test_fekos_monostatic_export_is_one_pattern_over_incidence():
    path = HERE / "files" / "feko_monostatic.ffe.gz"
    with pytest.warns(ff.InputWarning, match="does not state its incident wave"):
        samples = ff.read(path)
    assert samples.scattering.shape == (1, 2, 2, 7, 12)
    assert samples.scattering[0, 0, 0, 1, 0] == pytest.approx(-1.55884573 - 2.07846097j)
    with pytest.warns(ff.CoverageWarning, match="separate cuts"):
        assert ff.compare(ff.compress(samples), samples).error <= 0.01
    assert ff.read(path, polarisation_angle="90").polarisations == ("tp", "pp")
    assert ff.read(path, part="2").e_theta.item() == pytest.approx(1.55884573 + 2.07846097j)


def test_two_feko_requests_need_their_polarisations(tmp_path):
    samples, blocks = TARGET.monostatic(1e9, 60, [0, 40]), ["##File Type: Far field"]
    for name, sent in (("V", [-1, 0]), ("H", [0, 1])):
        for phi, matrix in zip((0, 40), samples.scattering[0, :, :, 0].T, strict=True):
            numbers = " ".join(map(str, (sent @ matrix).view(float)))
            blocks.append(
                f"#Request Name: {name}\n#Frequency: 1e9\n#No. of Theta Samples: 1\n"
                f"#No. of Phi Samples: 1\n#Incident Wave Direction: (60, {phi})\n"
                f'#"Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"\n'
                f"60 {phi} {numbers}\n"
            )
    (path := tmp_path / "both.ffe").write_text("\n".join(blocks))
    with pytest.raises(ff.InputError, match="2 fields for each incidence"):
        ff.read(path)
    np.testing.assert_allclose(
        ff.read(path, polarisation_angle="0,90").scattering, samples.scattering
    )
    assert ff.read(path, part="H", polarisation_angle="90").polarisations == ("tp", "pp")


def test_necs_incidences_are_bistatic_with_or_without_a_receiving_pattern():
    plain, receiving = (
        HERE.parent / "vendors" / "files" / f"nec_{name}incidences.out.gz" for name in ("", "pt_")
    )
    samples = ff.read(plain)
    assert samples.incidence_phi_deg.tolist() == [0, 90, 180]
    np.testing.assert_array_equal(ff.read(receiving).scattering, samples.scattering)
    np.testing.assert_allclose(
        samples.scattered_field(1, 0).e_theta, ff.read(plain, part="2").e_theta
    )
    with pytest.raises(ff.InputError, match="part"):
        ff.expand(plain)


@pytest.mark.parametrize(
    "cards",
    [
        ("1 1 1 0 {} {} 30", "1 1 1 0 {} {} 120"),
        ("2 1 1 0 {} {} 0 0 0 1", "3 1 1 0 {} {} 20 0 0 .5"),
    ],
    ids=["oblique", "elliptical"],
)
def test_any_two_polarisations_of_nec_give_the_same_matrix(cards, nec, tmp_path):
    ends = np.array([[-0.2, -0.25, -0.3], [0.3, 0.25, 0.35], [0.5, -0.2, 0.1]])
    target = Wires(wires.Structure([(9, *ends[:2], 0.003), (9, *ends[1:], 0.003)]))
    directions = [(40, 10), (100, 250), (75, 130)]
    runs = [
        f"EX {card.format(*at)}\nRP 0 1 1 1000 {at[0]} {at[1]} 0 0\n"
        for at in directions
        for card in cards
    ]
    (tmp_path / "in").write_text(f"{target.structure.cards()}FR 0 1 0 0 150 0\n{''.join(runs)}EN\n")
    subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=tmp_path, check=True)
    truth = target.by_nec_tables(150e6, *np.transpose(directions))
    assert error_db(ff.read(tmp_path / "out"), truth) < -70


def test_other_formats_refuse_a_target(tmp_path):
    with pytest.raises(ff.InputError, match=r"\.npz, \.csv"):
        ff.write(replace(SAMPLES["grid"]), tmp_path / "target.ffs")
