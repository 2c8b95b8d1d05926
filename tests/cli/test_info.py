"""`fieldfold info` with an antenna's figures."""

import json
import zlib

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import directions, grid
from fieldfold.model import container

BAND = np.linspace(1e9, 2e9, 41)
SOURCE = ff.Dipoles([0, 0, 0.03], [1, -0.5j, 0], np.array([0.5j, 1, 0]) * 376.730313668)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, samples = tmp_path_factory.mktemp("info"), SOURCE.sample(BAND, *grid(15))
    ff.write(samples, folder / "a.npz")
    ff.compress(samples, 1e-4).save(folder / "a.fold")
    return folder


def facts(command, *words):
    status, out, err = command(*words, "--json")
    assert (status, err) == (0, "")
    return json.loads(out)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.npz", "a.fold"])
def test_json_has_the_figures_over_the_band(command, folder, name):
    got = facts(command, "info", folder / name)["figures"]
    assert got["frequency_hz"] == pytest.approx(BAND[got["index"]])
    assert got["index"] == list(range(0, 41, 4))
    assert got["directivity_dbi"] == pytest.approx([10 * np.log10(3)] * 11, abs=2e-3)
    assert got["beamwidth_e_deg"] == pytest.approx([131.06] * 11, abs=0.05)
    assert got["phase_centre_m"][5] == pytest.approx([0, 0, 0.03], abs=1e-4)
    assert got["side_lobe_db"] == [None] * 11
    assert "no side lobe" in got["reasons"]["side_lobe_db"]


def test_the_flags_pick_frequencies_and_polarisation(command, folder):
    def figures(name, *words):
        return facts(command, "info", folder / name, *words)["figures"]

    between = figures("a.fold", "--frequency", "1.234GHz", "--basis", "ludwig3")
    assert between["frequency_hz"] == [1.234e9]
    assert between["cross_polar_db"] == pytest.approx([20 * np.log10(0.5)], abs=0.01)
    held = figures("a.npz", "--frequency", "1.5GHz", "--co-polar", "90")
    assert (held["index"], held["co_polar"]) == ([20], ["y"])
    assert figures("a.npz", "--figures", "2")["index"] == [0, 40]
    assert "figures" not in facts(command, "info", folder / "a.npz", "--figures", "none")


@pytest.mark.slow
def test_the_text_is_a_table_or_a_list_and_says_what_is_missing(command, folder):
    table = command("info", folder / "a.npz")[1]
    assert (
        next(line for line in table.splitlines() if line.startswith("2 GHz")).split()[2] == "4.77"
    )
    assert "7 of 41 frequencies" in table
    assert "side lobe: the pattern has no side lobe" in table
    single = " ".join(command("info", folder / "a.npz", "--figures", "1")[1].split())
    assert "directivity 4.77 dBi" in single
    assert "axial ratio 6.0 dB sense right" in single


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    ["--figures some", "--basis polar", "--co-polar nan", "--frequency 1.234GHz"],
)
def test_a_bad_flag_is_an_error(command, folder, words):
    status, out, err = command("info", folder / "a.npz", *words.split())
    assert (status, out) == (2, "")
    assert words.split()[0] in err or "not among" in err


def test_data_with_no_quick_far_field_is_still_described():
    plane = ff.PlaneSamples([1e9], [0, 1], [0, 1], e_x=np.ones((1, 2, 2)))
    assert ff.info(plane)["figures"] is None
    assert "propagate" in ff.info(plane)["no_figures"]
    scattered = SOURCE.sample(1e9, *directions(4000), grid=False)
    assert "figures=1" in ff.info(scattered)["no_figures"]
    asked = ff.info(scattered, figures="all")["figures"]
    assert asked["directivity_dbi"] == pytest.approx([10 * np.log10(3)], abs=0.01)


def test_a_command_that_writes_gives_no_figures(command, folder, tmp_path):
    assert "figures" not in facts(command, "convert", folder / "a.npz", "-o", tmp_path / "b.npz")


def test_the_format_version_is_the_file_s_own(folder, tmp_path, monkeypatch):
    old = (folder / "a.fold").read_bytes()
    newer = container.FORMAT_VERSION + 1
    monkeypatch.setattr(container, "FORMAT_VERSION", newer)
    body = old[:5] + bytes([newer]) + old[6:-4]
    (tmp_path / "new.fold").write_bytes(body + zlib.crc32(body).to_bytes(4, "little"))
    assert ff.info(folder / "a.fold", figures="none")["format_version"] == old[5]
    assert ff.info(tmp_path / "new.fold", figures="none")["format_version"] == newer


def test_awkward_vendor_files_get_a_reason_for_no_directivity(data):
    names = ["cut/g10_polar_linearxpd_far.cut", "efe/array_r1.efe"]
    names += ["cut/g10_conical_thetaphi_far.cut", "trx/refdipole_2450_untransformed.trx"]
    for name in names:
        got = ff.info(data / name)
        assert got["no_figures"] or got["figures"]["reasons"]["directivity_dbi"]


def test_a_feko_cut_has_the_directivity_that_its_file_prints(data):
    path = data / "ffe" / "strip_dipole_cut.ffe"
    printed = np.loadtxt(path, comments=["#", "*"])[:, 8].max()
    assert ff.info(path)["figures"]["directivity_dbi"] == pytest.approx([printed], abs=0.01)
