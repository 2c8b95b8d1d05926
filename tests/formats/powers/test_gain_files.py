"""Gains that files state, against closed forms and what the solvers print."""

import gzip
import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.resonator import gains_dbi, resonator

FILES = Path(__file__).parent / "files"
BAND = np.array([0.99e9, 1e9, 1.02e9])
Z0 = 376.730313668


def given(name):
    return FILES / f"{name}.gz"


def peak_square(samples):
    return (abs(samples.e_theta) ** 2 + abs(samples.e_phi) ** 2).max(axis=(1, 2))


def powers_in(ffs):
    lines = ffs.read_text().splitlines()
    start = next(n for n, line in enumerate(lines) if "Stimulated" in line)
    return [float(line) for line in lines[start + 1 : start + 4]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "gain", "realised", "efficiency"),
    [
        ("lossy.ffs", -1.25, -2.22, 0.5),
        ("cst_lossy.ffs", -2.22, -5.23, 0.4),
        ("lossy.ffe", -4.26, None, 0.25),
        ("feko_gain.ffe", -2.22, None, 0.4),
        ("nec_lossy.out", -0.28, None, 0.2729),
        ("cst_realized_gain.txt", None, 1.76, None),
    ],
)
def test_info_gives_the_gains_that_a_file_states(command, name, gain, realised, efficiency):
    status, printed, _ = command("info", given(name), "--json")
    figures = json.loads(printed)["figures"]
    assert status == 0
    assert figures["gain_dbi"] == pytest.approx([gain], abs=0.011)
    assert figures["realised_gain_dbi"] == pytest.approx([realised], abs=0.011)
    assert figures["efficiency"] == [efficiency and pytest.approx(efficiency, rel=0.01)]
    text = command("info", given(name))[1]
    assert re.search(rf"gain +{gain or realised:.2f} dBi", text)
    assert not efficiency or re.search(rf"efficiency +{100 * efficiency:.0f}\.\d %", text)


@pytest.mark.parametrize(
    ("name", "watts"), [("lossy", [0.2, 0.4, 0.5]), ("cst_lossy", [0.10007, 0.25, 0.5])]
)
def test_a_ffs_keeps_its_three_powers_through_a_copy_and_a_model(tmp_path, name, watts):
    ff.convert(given(f"{name}.ffs"), tmp_path / "copy.ffs")
    ff.compress(given(f"{name}.ffs"), output=tmp_path / "a.fold")
    ff.evaluate(tmp_path / "a.fold", tmp_path / "model.ffs")
    assert powers_in(tmp_path / "copy.ffs") == powers_in(tmp_path / "model.ffs") == watts


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FrequencyGapWarning")
def test_a_real_ffs_keeps_its_three_powers_through_a_model(data, tmp_path):
    source = data / "ffs" / "cst_11f_2to6GHz.ffs"
    ff.evaluate(ff.compress(source, "-30dB"), tmp_path / "again.ffs")
    before, after = ff.read(source).powers, ff.read(tmp_path / "again.ffs").powers
    for name, watts in before.known.items():
        np.testing.assert_allclose(after.known[name], watts, rtol=1e-3)


@pytest.mark.parametrize("suffix", ["ffs", "ffe", "npz", "nc"])
@pytest.mark.parametrize("unknown", [(), ("incident",), ("accepted",), ("incident", "accepted")])
def test_a_file_gives_back_the_powers_that_were_known_and_no_others(tmp_path, suffix, unknown):
    data = resonator(BAND)
    data = replace(data, powers=replace(data.powers, **dict.fromkeys(unknown)))
    path = tmp_path / f"a.{suffix}"
    if (suffix, len(unknown)) == ("ffs", 1) or (suffix, unknown) == ("ffe", ("accepted",)):
        with pytest.warns(ff.OutputWarning, match=f"no {unknown[0]} power"):
            ff.write(data, path)
    else:
        ff.write(data, path)
    powers = ff.read(path).powers or ff.Powers(BAND)
    for name in ("incident", "accepted"):
        wanted = (data.powers or ff.Powers(BAND)).watts(name)
        np.testing.assert_allclose(powers.watts(name), wanted, rtol=1e-9)


def test_minus_one_in_a_ffs_is_an_unknown_power(tmp_path):
    text = gzip.decompress(given("lossy.ffs").read_bytes()).decode()
    (tmp_path / "a.ffs").write_text(text.replace("5.000000e-01", "-1", 1))
    assert set(ff.read(tmp_path / "a.ffs").powers.known) == {"accepted", "radiated"}


def test_a_ffe_has_the_layout_that_pyuvdata_reads_and_the_right_gain(tmp_path):
    ff.write(resonator(BAND), tmp_path / "a.ffe")
    *blocks, _ = (tmp_path / "a.ffe").read_text()[1:].split("\n\n")
    assert [float(block.split("Frequency")[1].split()[1]) for block in blocks] == BAND.tolist()
    for block, gain in zip(blocks, gains_dbi(BAND)[0], strict=True):
        lines = block.splitlines()
        assert lines[8].split('"')[1::2][6:] == ["Gain(Theta)", "Gain(Phi)", "Gain(Total)"]
        assert np.loadtxt(lines[9:])[:, 8].max() == pytest.approx(gain, abs=1e-6)


def test_a_ffs_spells_its_angles_as_pyaedt_looks_them_up_unless_they_need_more_digits(tmp_path):
    ff.write(resonator(1e9), tmp_path / "a.ffs")
    assert (tmp_path / "a.ffs").read_text().splitlines()[-1].split()[:2] == ["360.000", "180.000"]
    odd = ff.expand(resonator(1e9)).evaluate(step=np.pi / 7)
    ff.write(odd, tmp_path / "b.ffs")
    np.testing.assert_allclose(ff.read(tmp_path / "b.ffs").theta, odd.theta, atol=1e-10)


def test_fekos_realised_gain_gives_the_incident_power(tmp_path):
    text = gzip.decompress(given("lossy.ffe").read_bytes()).decode()
    (tmp_path / "a.ffe").write_text(text.replace("Type: Gain", "Type: Realised Gain"))
    figures = ff.figures(tmp_path / "a.ffe")
    assert figures.realised_gain_dbi == pytest.approx([-4.26], abs=0.01)
    assert np.isnan(figures.gain_dbi).all()


def test_hfss_gets_the_realised_gain_at_one_watt_or_a_warning(command, tmp_path):
    words = "convert", given("cst_realized_gain.txt"), "--frequency", "1GHz", "-o"
    assert "10.99 dB too high" in command(*words, tmp_path / "a.ffd")[2]
    assert command(*words, tmp_path / "b.ffd", "--power", "1W")[::2] == (0, "")
    rows = np.loadtxt(tmp_path / "b.ffd", skiprows=4)
    assert 10 * np.log10(2 * np.pi * (rows**2).sum(axis=1).max() / Z0) == pytest.approx(
        1.76, abs=0.01
    )


@pytest.mark.parametrize("power", ["4piW", "format", "40.992dBm", 4 * np.pi])
def test_ticra_gets_the_realised_gain_at_four_pi_watts_or_a_warning(tmp_path, power):
    with pytest.warns(ff.OutputWarning, match=r"14\.00 dB too low"):
        ff.convert(given("cst_lossy.ffs"), tmp_path / "a.cut")
    ff.convert(given("cst_lossy.ffs"), tmp_path / "a.cut", power=power)
    rows = [line.split() for line in (tmp_path / "a.cut").read_text().splitlines()]
    numbers = np.array([row for row in rows if len(row) == 4 and row[0][-1].isdigit()], float)
    assert 10 * np.log10((numbers**2).sum(axis=1).max()) == pytest.approx(-5.23, abs=0.01)


def test_a_gain_goes_from_ticra_to_hfss_once_its_power_is_stated(tmp_path):
    ff.convert(resonator(1e9), tmp_path / "a.cut", power="format")
    with pytest.warns(ff.OutputWarning, match=r"change by \+10\.99 dB"):
        ff.convert(tmp_path / "a.cut", tmp_path / "a.ffd", frequency=1e9)
    ff.convert(
        tmp_path / "a.cut", tmp_path / "a.ffd", frequency=1e9, incident_power="4piW", power=1
    )
    assert ff.figures(tmp_path / "a.ffd").realised_gain_dbi == pytest.approx(gains_dbi([1e9])[1])


def test_an_antenna_with_no_powers_is_scaled_as_lossless_with_a_warning():
    with pytest.warns(ff.InputWarning, match="lossless"):
        scaled = ff.convert(replace(resonator(BAND), powers=None), power="1W")
    np.testing.assert_allclose(2 * np.pi * peak_square(scaled) / Z0, 1.5, rtol=1e-6)


def test_a_stated_power_must_not_contradict_the_file():
    with pytest.raises(ff.InputError, match=r"incident power of 0\.5 W, which contradicts"):
        ff.read(given("lossy.ffs"), incident_power="1W")


@pytest.mark.parametrize("power", ["0W", "-1", "1V", "lots", float("nan"), "9999dBm", "format"])
def test_a_bad_power_is_refused(tmp_path, power):
    with pytest.raises(ff.InputError, match="power"):
        ff.convert(given("lossy.ffs"), tmp_path / "a.npz", power=power)


def test_the_metadata_of_a_ffd_follows_its_file(tmp_path):
    path, data = tmp_path / "a.ffd", resonator(BAND)
    ff.write(data, path)
    np.testing.assert_array_equal(ff.read(path).powers.accepted, data.powers.accepted)
    path.write_text(path.read_text().replace("Frequencies 3", "Frequencies  3"))
    with pytest.warns(ff.InputWarning, match="earlier file"):
        assert ff.read(path).powers is None
    ff.write(replace(data, powers=None), path)
    assert [each.name for each in tmp_path.iterdir()] == ["a.ffd"]


XML = """<AntennaParameters><ElementPatterns><Source name="p"><Filename>exported\\a.ffd</Filename>
<PowerInfo><Power Freq="1GHz"><IncidentPower>1</IncidentPower><AcceptedPower>0.8</AcceptedPower>
<RadiatedPower>0.6</RadiatedPower></Power></PowerInfo></Source></ElementPatterns></AntennaParameters>"""
JSON = """{"element_pattern": {"q": {"file_name": "b.ffd", "accepted_power": {"1000000000.0": 9}},
"p": {"file_name": "a.ffd", "incident_power": null, "accepted_power": {"1000000000.0": 0.8}}}}"""


@pytest.mark.parametrize(("name", "text"), [("export.xml", XML), ("metadata.json", JSON)])
def test_hfss_and_pyaedt_metadata_give_the_powers_of_the_file_that_they_name(tmp_path, name, text):
    ff.write(replace(resonator(BAND), powers=None), tmp_path / "a.ffd")
    (tmp_path / name).write_text(text)
    np.testing.assert_array_equal(
        ff.read(tmp_path / "a.ffd").powers.accepted, [np.nan, 0.8, np.nan]
    )
    (tmp_path / name).write_text(text[:-9])
    with pytest.warns(ff.InputWarning, match="damaged"):
        assert ff.read(tmp_path / "a.ffd").powers is None


@pytest.mark.parametrize("suffix", ["npz", "csv"])
@pytest.mark.filterwarnings("ignore::fieldfold.FrequencyGapWarning")
def test_eval_writes_gains_in_dbi_that_can_be_read_again(tmp_path, suffix):
    model, path = ff.compress(resonator(BAND), "-70dB"), tmp_path / f"gain.{suffix}"
    ff.evaluate(model, path, gain=True, step="15deg")
    table = np.load(path) if suffix == "npz" else np.genfromtxt(path, delimiter=",", names=True)
    wanted = dict(zip(("gain", "realised_gain"), gains_dbi(BAND), strict=True))
    for name, peak in (wanted | {"directivity": 1.761}).items():
        np.testing.assert_allclose(table[f"{name}_dbi"].reshape(3, -1).max(axis=1), peak, atol=0.01)
    np.testing.assert_allclose(ff.figures(path).gain_dbi, wanted["gain"], atol=0.01)


def test_a_cut_has_its_gain_and_with_a_stated_radiated_power_its_directivity():
    cut = ff.expand(given("lossy.ffs")).evaluate(theta="0:180:5", phi="0")
    figures = ff.figures(cut)
    assert [*figures.gain_dbi, *figures.directivity_dbi] == pytest.approx([-1.25, 1.76], abs=0.01)


DECK = """CM
CE
GW 1 15 0 -0.24 0.4 0 0.24 0.4 0.001
GW 2 15 -0.2 -0.26 0.45 -0.2 0.26 0.45 0.001
GE {ground}
LD 0 1 4 4 35 0 0
LD 5 0 0 0 1e5
EX 0 1 8 0 2 1
{second}FR 0 9 0 0 270 8
RP 0 {rings} 36 1000 0 0 5 10
EN
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@pytest.mark.parametrize(
    ("ground", "rings", "second"),
    [
        ("0", 37, ""),
        ("0", 37, "EX 0 2 8 0 0 1\n"),
        ("1\nGN 1", 19, ""),
        ("1\nGN 0 0 0 0 13 0.005", 19, ""),
    ],
)
def test_a_models_gain_is_necs_printed_gain_at_frequencies_that_it_never_saw(
    nec, tmp_path, ground, rings, second
):
    (tmp_path / "a.nec").write_text(DECK.format(ground=ground, rings=rings, second=second))
    subprocess.run(["nec2c", "-ia.nec", "-oa.out"], cwd=tmp_path, check=True)
    rows = re.findall(
        r"^ +\d+\.\d\d +\d+\.\d\d +\S+ +\S+ +(-?\d+\.\d\d) ", (tmp_path / "a.out").read_text(), re.M
    )
    printed = np.array(rows, float).reshape(9, 36, rings).swapaxes(1, 2)
    samples = ff.read(tmp_path / "a.out")
    model = ff.compress(samples.at_frequencies(np.array([0, 1, 2, 4, 6, 7, 8])), "-55dB")
    ff.evaluate(model, tmp_path / "gain.npz", like=samples, gain=True)
    strong = printed > printed.max() - 10
    assert abs(np.load(tmp_path / "gain.npz")["gain_dbi"] - printed)[strong].max() < 0.05
