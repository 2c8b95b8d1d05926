"""--band, --delay, --ground and --symmetry, through `read`, the verbs and the commands."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, error_db, grid, scaled
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Medium
from fieldfold.fields.restating import restated

FREQUENCY = np.linspace(1e9, 2e9, 11)
SOURCE = cloud(radius=0.04, count=3)
SAMPLES = SOURCE.sample(FREQUENCY, *grid(15))
UPPER = SOURCE.sample(1e9, np.radians(np.arange(0, 91, 15)), grid(15)[1])
PLANE = ff.PlaneSamples(
    FREQUENCY, [0, 0.1], [0, 0.1, 0.2], np.ones((11, 3, 2)), e_x_error=np.ones((11, 3, 2))
)
THREE_CUTS = Path(__file__).parents[1] / "formats" / "files" / "feed_three_cuts.out"


def behind_cable(samples, delay=8e-9):
    return scaled(samples, np.exp(-2j * np.pi * samples.frequency * delay)[:, None, None])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ff.write(SAMPLES, "a.npz")
    ff.write(behind_cable(SAMPLES), "cable.npz")
    ff.write(replace(behind_cable(SAMPLES), frequency=FREQUENCY * np.nan), "bare.npz")


@pytest.fixture
def facts(command):
    def run(line):
        status, out, err = command(*line.split(), "--json")
        assert status == 0, err
        return json.loads(out)

    return run


@pytest.mark.parametrize("band", ["1.2GHz:1.4GHz", "1200:1400MHz", (1.200001e9, 1.399999e9)])
def test_a_band_is_closed_and_forgives_rounding(band):
    kept = ff.read("a.npz", band=band)
    assert np.array_equal(kept.frequency, FREQUENCY[2:5])
    assert np.array_equal(kept.e_phi, SAMPLES.e_phi[2:5])
    assert restated(PLANE, band=band).e_x_error.shape == (3, 3, 2)
    assert np.array_equal(restated(ff.expand(SAMPLES), band=band).frequency, FREQUENCY[2:5])


def test_compress_skips_inputs_outside_the_band_unless_all_are(command, facts):
    ff.write(SAMPLES.at_frequencies(slice(5)), "low.npz")
    ff.write(SAMPLES.at_frequencies(slice(5, None)), "high.npz")
    facts("compress low.npz high.npz -o m.fold --band 1.6GHz:3GHz")
    assert ff.load("m.fold").band == (1.6e9, 2e9)
    status, _, err = command("compress", "low.npz", "high.npz", "-o", "n.fold", "--band", "3:4GHz")
    assert status == 2 and "11 at 1 GHz to 2 GHz" in err


@pytest.mark.slow
def test_the_band_restricts_any_comparison_and_a_template(command, facts):
    ff.compress(SAMPLES).save("m.fold")
    ff.write(ff.expand(SAMPLES), "a.sph")
    for got in ("a.npz", "a.sph", "m.fold"):
        for reference in ("a.npz", "a.sph", "m.fold"):
            found = facts(f"compare {got} {reference} --band 1.2GHz:1.4GHz")
            assert found["frequency_hz"] == pytest.approx(FREQUENCY[2:5]) and not found["warnings"]
    facts("eval m.fold --like a.npz --band 1.2GHz:1.4GHz -o b.npz")
    assert np.array_equal(ff.read("b.npz").frequency, FREQUENCY[2:5])
    for flag in ("--band=1:2GHz", "--delay=1ns", "--ground=real", "--symmetry"):
        for line in ("info m.fold", "eval m.fold -o c.npz", "plot m.fold -o c.png"):
            status, _, err = command(*line.split(), flag)
            assert status == 2 and f"m.fold: it is a model, to which {flag[:6]}" in err


@pytest.mark.slow
def test_frequencies_that_are_given_come_before_the_band_and_the_delay(facts):
    flags = "--frequency 1GHz:2GHz:11 --band 1.2GHz:1.4GHz --delay 8ns"
    assert facts(f"info bare.npz {flags}")["frequency_count"] == 3
    assert facts(f"compare a.npz bare.npz {flags}")["error"] < 1e-12
    bare = ff.read("bare.npz")
    ff.write(bare.at_frequencies(slice(3)), "low.npz")
    ff.write(bare.at_frequencies(slice(3, None)), "high.npz")
    facts(f"compress low.npz high.npz -o m.fold {flags}")
    assert error_db(ff.load("m.fold"), SAMPLES.at_frequencies(slice(2, 5))) < -40
    facts(f"plot bare.npz -o a.png {flags} --index 1")
    assert Path("a.png").exists()


def test_without_its_cable_a_model_has_the_right_phase_between_frequencies(facts):
    facts("compress cable.npz --delay 8ns -o m.fold")
    between = SOURCE.sample(FREQUENCY[1:] - 50e6, *grid(20))
    assert error_db(ff.load("m.fold"), between) < -37


def test_the_delay_follows_the_conjugation_and_leaves_a_note():
    cable = behind_cable(SAMPLES, -2e-10)
    ff.write(replace(cable, e_theta=cable.e_theta.conj(), e_phi=cable.e_phi.conj()), "b.npz")
    samples = ff.read("b.npz", conjugate=True, delay="-200ps")
    np.testing.assert_allclose(samples.e_theta, SAMPLES.e_theta, atol=1e-9)
    assert "a delay of -0.2 ns was taken out" in samples.notes


def test_objects_of_each_kind_lose_their_delay():
    cable = behind_cable(SAMPLES)
    assert ff.compare(SAMPLES, cable, delay=8e-9).error < 1e-12
    assert ff.compare(SAMPLES, ff.expand(cable), delay="8ns").error < 1e-4
    assert restated(PLANE, delay="250ps").e_x[0] == pytest.approx(1j)
    assert np.array_equal(cable.e_phi, behind_cable(SAMPLES).e_phi)
    with pytest.raises(InputError, match="`conjugate` can only be given with the path"):
        ff.info(cable, conjugate=True, delay=8e-9)


def test_a_sweep_keeps_its_band_and_takes_a_delay_from_files_without_frequencies():
    def solver(hertz):
        samples = behind_cable(SOURCE.sample(hertz, *grid(15)))
        ff.write(replace(samples, frequency=[np.nan]), path := f"{hertz}.npz")
        return path

    assert error_db(ff.sweep(solver, (1e9, 2e9), delay="8ns"), SAMPLES) < -37


@pytest.mark.slow
def test_a_batch_remakes_models_when_an_option_changes_but_not_its_spelling(facts):
    def made(**options):
        return len(ff.batch("compress", ["cable.npz"], "out", jobs=1, **options).made)

    assert facts("batch compress cable.npz -o out --delay 8ns --band 1GHz:1.3GHz")["made"] == 1
    assert made(delay=8e-9, band=(1e9, 1.3e9), symmetry=False) == 0
    assert made(delay="7ns", band=(1e9, 1.3e9)) == 1
    assert made(delay="7ns", band="1GHz:1.2GHz") == 1
    assert ff.load("out/cable.fold").band == (1e9, 1.2e9)
    with pytest.raises(InputError, match="`ground` must be"):
        made(ground="wet")


@pytest.mark.parametrize("name", ["g.npz", "g.nc"])
@pytest.mark.parametrize(("ground", "other"), [("perfect", "real"), ("real", "perfect")])
def test_a_ground_is_kept_and_cannot_be_contradicted(name, ground, other, facts):
    ff.write(UPPER, "upper.npz")
    facts(f"convert upper.npz -o {name} --ground {ground}")
    assert ff.read(name).medium is ff.read(name, ground=ground).medium is Medium(ground)
    with pytest.raises(InputError, match=f"over a {ground} ground, which contradicts"):
        ff.read(name, ground=other)


def test_the_ground_of_the_neutral_layout():
    ff.write(restated(UPPER, ground="perfect"), "g.npz")
    arrays = dict(np.load("g.npz"))
    assert arrays.pop("ground") == "perfect" and arrays.pop("caveats") == 40
    np.savez("text.npz", **arrays, ground="perfect")
    assert ff.read("text.npz").medium is Medium.PERFECT_GROUND
    np.savez("old.npz", **arrays, caveats=8)
    assert ff.read("old.npz").medium is Medium.REAL_GROUND
    assert ff.read("old.npz", ground="perfect").medium is Medium.PERFECT_GROUND
    for extra in (
        {"ground": "wet"},
        {"ground": 1},
        {"ground": ["real", "real"]},
        {"ground": np.array("real", object)},
        {"ground": "real", "caveats": 40},
    ):
        np.savez("bad.npz", **arrays, **extra)
        with pytest.raises(InputError, match=r"bad\.npz: (its )?ground"):
            ff.read("bad.npz")


@pytest.mark.parametrize("below", [0, np.nan])
def test_empty_samples_below_the_horizon_stay(below):
    samples = scaled(SAMPLES, np.where(SAMPLES.theta_deg > 90, below, 1)[:, None])
    grounded = restated(samples, ground="real")
    assert grounded.medium is Medium.REAL_GROUND
    assert np.array_equal(grounded.e_theta, samples.e_theta, equal_nan=True)


def test_three_cuts_give_the_widths_of_the_whole_sphere(command):
    status, out, _ = command("info", THREE_CUTS, "--symmetry", "--json")
    found = json.loads(out)
    assert status == 0 and "mirror planes xz" in found["notes"][0]
    widths = [found["figures"][f"beamwidth_{plane}_deg"][0] for plane in "eh"]
    assert widths == pytest.approx([64.08, 104.93], abs=0.05)


def test_ticras_horn_is_completed(data):
    horn = ff.read(data / "cut" / "ticra_hpol_horn.cut", symmetry=True)
    assert horn.coverage.is_whole
    # It is a body of revolution, fed along x.
    exact = horn.e_theta[..., :1] * np.cos(horn.phi)
    assert abs(horn.e_theta - exact).max() < 1e-4 * abs(exact).max()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.npz --band 3GHz:4GHz", "11 at 1 GHz to 2 GHz"),
        ("bare.npz --frequency 1:2GHz:11 --band 3GHz:4GHz", "11 at 1 GHz to 2 GHz"),
        ("a.npz --band 2GHz:1GHz", "lower frequency first"),
        ("a.npz --band 2GHz", "--band: '2GHz' is not a band"),
        ("bare.npz --band 1GHz:2GHz", "like --frequency"),
        ("bare.npz --delay 8ns", "like --frequency"),
        ("a.npz --delay 8", "give its unit, like 8ns"),
        ("a.npz --delay -8m", "s, ms, us, ns, ps"),
        ("a.npz --ground wet", "perfect or real"),
        ("a.npz --ground perfect", "a field below the horizon"),
        ("plane.npz --ground real", "planar scan"),
        ("plane.npz --symmetry", "only for cuts"),
    ],
)
def test_a_refusal_names_its_cause(command, line, cause):
    ff.write(PLANE, "plane.npz")
    status, _, err = command("info", *line.split())
    assert status == 2 and cause in err


@pytest.mark.parametrize(
    "options",
    [{"band": 1e9}, {"band": (1e9, np.nan)}, {"delay": 8}, {"delay": np.inf}, {"symmetry": "xz"}],
)
def test_python_refuses_malformed_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ff.read("a.npz", **options)
