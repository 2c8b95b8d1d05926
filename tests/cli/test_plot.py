"""`fieldfold plot` and `fieldfold.plot`: files in, and pictures out."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from drawn import assert_levels, bar_label, db, lines, mesh
from matplotlib.figure import Figure

import fieldfold as ff
from benchmarks.cases.dipoles import grid, scaled
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.formats.native.cross_sections import write_rcs

DIPOLE = ff.Dipoles([[0, 0, 0]], [0, 1, 0])
VOLTS = IMPEDANCE * WAVENUMBER_PER_HERTZ * 1e9 / (4 * np.pi)


@pytest.fixture
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ff.write(field := DIPOLE.sample([1e9, 2e9], *grid(15)), "dipole.npz")
    return field


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_extension_picks_the_format(command, samples, tmp_path, suffix, start):
    output = tmp_path / f"cuts.{suffix}"
    status, out, _ = command(
        "plot", "dipole.npz", "--phi", "0,90", "-o", output, "--dpi", 30, "--json"
    )
    facts = {"output": str(output), "bytes": output.stat().st_size, "kind": "cuts", "warnings": []}
    assert (status, json.loads(out)) == (0, facts)
    assert output.read_bytes().startswith(start)


def test_the_flags_reach_the_picture_in_its_units(command, samples, monkeypatch):
    from fieldfold.api import plot

    drawn = []
    monkeypatch.setattr(plot, "save", lambda ax, path, **_: drawn.append(ax) or path.touch())
    flags = "--frequency 2GHz --phi 90 --theta-max 60 --co-polar 90 --relative --range 20dB"
    assert command("plot", "dipole.npz", *flags.split(), "--title", "Mine", "-o", "a.png")[0] == 0
    (ax,) = drawn
    theta, level = lines(ax)["φ = 90°, co-polar (y)"]
    assert_levels(level, db(np.cos(np.radians(theta))))
    assert [*ax.get_xlim(), ax.get_ylim()[0]] == pytest.approx([-60, 60, -20])
    assert (ax.get_title(), ax.figure.get_suptitle()) == ("2 GHz", "Mine")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("dipole.npz -o a.jpg", "must end in .png, .svg or .pdf"),
        ("dipole.npz -o old.png", "give --force"),
        ("dipole.npz -o a.png --dpi 5", "--dpi must be"),
        ("dipole.npz -o a.png --kind pie", "--kind must be one of overview, cuts"),
        ("dipole.npz -o a.png --kind echo", "dipole.npz: it holds samples on a sphere, so --kind"),
        ("dipole.npz -o a.png --kind 3d --phase", "--phase is for --kind cuts or map, not 3d"),
        ("dipole.npz -o a.png --angles 0", "to which --angles does not apply"),
        ("dipole.npz -o a.png --kind error", "give --reference"),
        ("dipole.npz -o a.png --frequency 3GHz", "dipole.npz: 3 GHz is outside"),
        ("dipole.npz -o a.png --range wide", "--range: 'wide' is not a level"),
        ("absent.npz -o a.png", "absent.npz: cannot read it"),
    ],
)
def test_a_refusal_names_the_cause_and_writes_nothing(command, samples, tmp_path, words, cause):
    (tmp_path / "old.png").write_text("mine")
    status, _, err = command("plot", *words.split())
    assert status == 2 and cause in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dipole.npz", "old.png"]
    assert (tmp_path / "old.png").read_text() == "mine"


def test_a_failure_while_writing_keeps_the_old_picture(samples, tmp_path, monkeypatch):
    def fail(self, stream, **_):
        stream.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(Figure, "savefig", fail)
    (tmp_path / "old.png").write_text("mine")
    with pytest.raises(KeyboardInterrupt):
        ff.plot(samples, "cuts", output="old.png")
    assert (tmp_path / "old.png").read_text() == "mine" and len(list(tmp_path.iterdir())) == 2


def test_a_files_name_stays_text(samples, tmp_path):
    ff.write(samples, name := "$\\frac{$ é \U00013000\t.npz")
    ax = ff.plot(name, "cuts", output="a.svg")
    assert ax.figure.get_suptitle() == "$\\frac{$ é \\U00013000\\t.npz"
    long = ff.plot(samples, "cuts", title="a" * 200 + "z").figure.get_suptitle()
    assert len(long) < 80 and long.endswith("az")


@pytest.mark.slow
def test_it_needs_no_screen_and_leaves_matplotlib_alone(samples):
    program = (
        "import sys, matplotlib, fieldfold as ff\n"
        "before = dict(dict.items(matplotlib.rcParams))\n"
        "ff.plot(ff.PlaneSamples(1e9, [0, 1], [0], [[[1, 2]]]), 'map', output='a.png', dpi=20)\n"
        "print(dict(dict.items(matplotlib.rcParams)) == before, 'matplotlib.pyplot' in sys.modules)"
    )
    settings = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    done = subprocess.run(
        [sys.executable, "-c", program], env=settings | {"MPLBACKEND": "TkAgg"},
        capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert done.stdout == "True False\n"


def test_given_axes_are_used_and_their_figure_is_left_alone(samples):
    ax = Figure().add_subplot()
    assert ff.plot("dipole.npz", "cuts", ax=ax, title="$5") is ax
    assert (ax.get_title(), ax.figure.get_suptitle(), ax.figure.axes) == ("$5", "", [ax])


def test_a_reference_gives_the_error_and_the_models_tolerance(samples):
    ff.write(one := samples.at_frequencies([1]), "dipole.npz")
    ff.compress(scaled(one, 1.1), tolerance=1e-4).save("m.fold")
    ax = ff.plot("m.fold", reference="dipole.npz")
    np.testing.assert_allclose(lines(ax)["against the reference"], [[2], [-20]], atol=0.02)
    assert "tolerance, -80.0 dB" in lines(ax)
    assert ax.figure.get_suptitle() == "m.fold against dipole.npz"


def test_a_file_with_no_frequencies_is_picked_from_by_index(samples):
    ff.write(replace(samples, frequency=[np.nan] * 2), "bare.npz")
    assert ff.plot("bare.npz", "cuts", index=1).get_title() == "pattern 2 of 2"
    assert ff.plot("bare.npz", "cuts", index=1, frequency=[5e9, 6e9]).get_title() == "6 GHz"
    with pytest.raises(ff.InputError, match="one for each"):
        ff.plot("bare.npz", frequency=5e9)


def test_a_table_with_no_phase_shows_its_levels(samples, tmp_path):
    rows = "".join(f"90,{phi},-30,{-phi / 10}\n" for phi in range(0, 90, 10))
    (tmp_path / "levels.csv").write_text("theta_deg,phi_deg,e_theta_db,e_phi_db\n" + rows)
    with pytest.warns(ff.FieldfoldWarning, match="only levels are shown"):
        drawn = lines(ff.plot("levels.csv"))
        with pytest.raises(ff.InputError, match="with no phase, only its theta and phi"):
            ff.plot("levels.csv", basis="circular")
    phi, level = drawn["θ = 90°, Eφ"]
    np.testing.assert_allclose(
        [level, drawn["θ = 90°, Eθ"][1]], [-phi / 10, 0 * phi - 30], atol=1e-9
    )


def test_a_table_with_one_component_says_which(samples, tmp_path):
    rows = "".join(f"{theta},{phi},2,0\n" for theta in (10, 20) for phi in (0, 5))
    (tmp_path / "one.csv").write_text("theta_deg,phi_deg,e_phi_re,e_phi_im\n" + rows)
    with pytest.warns(ff.FieldfoldWarning, match="only one polarisation"):
        ax = ff.plot("one.csv", "map")
    assert bar_label(ax) == "|r E|, Eφ (dBV)"
    assert_levels(mesh(ax)[2], db(2))


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".npz", ".csv"])
def test_each_result_is_known_by_its_content(samples, suffix):
    path = f"result{suffix}"
    write_rcs(samples, path)
    ax = ff.plot(path, theta=np.pi / 2)
    phi, level = lines(ax)["θ = 90°, Eφ"]
    assert_levels(level, 10 * np.log10(4 * np.pi) + db(VOLTS * np.cos(np.radians(phi))))
    assert ax.get_ylabel() == "Radar cross section (dBsm)"

    plan = ff.plan(4, count=20, output=path)
    np.testing.assert_allclose(ff.plot(path).lines[0].get_data(), [plan.phi_deg, plan.theta_deg])

    result = ff.scatter("circle:0.1", path, frequency=1e9, angles=[1.0], echo=f"echo{suffix}")
    assert_levels(ff.plot(path).lines[0].get_ydata(), db(result.current[:, 0]))
    for ax in (ff.plot(f"echo{suffix}"), ff.plot(result, "echo")):
        assert_levels(ax.lines[0].get_ydata(), db(result.echo_width.monostatic) / 2)

    ones = np.ones((1, 2, 3))
    ff.write(ff.PlaneSamples(1e9, [0, 1, 2], [0, 1], ones, e_x_error=ones / 10), path)
    assert_levels(mesh(ff.plot(path, "error-bars"))[2], -20)
    assert len(ff.plot(path).figure.axes) == 4

    points, up = np.array([[0.0, 0, 0], [1, 0, 0]]), np.eye(3)[[2, 2]]
    j = np.array([[[3, 0, 0], [0, 3j, 0]]])
    currents = ff.SurfaceCurrents(
        np.array([1e9]), points, up, np.ones(2), np.zeros(2, int), j, 0 * j
    )
    ff.write(currents, path)
    assert_levels(mesh(ff.plot(path))[2], db(3))


def test_a_hand_made_list_of_angles_is_a_plan(tmp_path):
    (tmp_path / "list.csv").write_text("Theta [deg];Phi [deg]\n10;20\n30;45\n")
    assert ff.plot(tmp_path / "list.csv").lines[0].get_xydata().tolist() == [[20, 10], [45, 30]]


@pytest.mark.parametrize(
    ("name", "label", "caution"),
    [
        ("cut/g10_polar_power_far.cut", "|r E| (dBV)", "only the total level"),
        ("cut/g10_polar_thetaphi_near.cut", "Level (dB, uncalibrated)", "not calibrated"),
        ("trx/refdipole_2450_untransformed.trx", "Level (dB, uncalibrated)", None),
        ("efe/array_r1.efe", "|E| (dBV/m)", None),
        ("sph/feko_hertz_x.sph", "Directivity (dBi)", None),
    ],
)
def test_a_vendors_file_gets_the_unit_that_it_supports(data, recwarn, name, label, caution):
    assert ff.plot(data / name, "cuts").get_ylabel() == label
    assert [caution in str(each.message) for each in recwarn] == [True] * bool(caution)


def test_a_vendors_file_with_no_level_is_refused(data):
    with pytest.raises(ff.InputError, match="ratios of components"):
        ff.plot(data / "cut/g10_polar_linearxpd_far.cut")
