import warnings
from dataclasses import replace

import numpy as np
import pytest
from meshes import binary_stl, box_triangles

import fieldfold as ff
from benchmarks.cases import surfaces as cases
from benchmarks.cases.dipoles import error_db, grid, noisy
from benchmarks.cases.surfaces import FREQUENCY
from fieldfold.inference import evidence
from fieldfold.measurement.surfaces.igloo import igloo

SPHERE = igloo(np.radians(5), 0, np.pi)
FRONT = igloo(np.radians(4), 0, cases.TOP)
BOX, INSIDE = "box:1.2x0.8x1.5", cases.emitters([1.2, 0.8, 1.5], 12)


def planned(source, surface, radius=None, frequency=FREQUENCY, **options):
    plan = ff.plan(surface=surface, frequency=frequency, radius=radius, **options)
    return cases.field_of(source, (plan.theta, plan.phi), radius, frequency)


@pytest.mark.slow
def test_a_plan_is_well_conditioned_and_beats_the_noise():
    source, surface = cases.metasurface(6), "plane:6x6"
    truth = cases.field_of(source)
    plan, wanted = ff.plan(surface=surface, like=truth), cases.column(truth)
    modes = ff.basis(surface, like=truth, method="default").matrix()
    assert 2 * len(plan.theta) <= 1.2 * 1.02 * modes.shape[1]
    offered = {angles: row for row, angles in enumerate(zip(*cases.IGLOO, strict=True))}
    rows = np.array([offered[angles] for angles in zip(plan.theta, plan.phi, strict=True)])
    condition = np.linalg.cond(modes[np.concatenate([rows, rows + len(offered)])])
    assert condition <= 6
    assert plan.condition == pytest.approx(condition, rel=0.3)
    scan = cases.field_of(source, (plan.theta, plan.phi))
    model = ff.recover(cases.with_noise(scan, 1e-3 * abs(wanted).max()), surface=surface)
    level, error = cases.scores(cases.column(model.evaluate(like=truth)), wanted)
    assert level <= -60
    assert 20 * np.log10(model.estimated_error) == pytest.approx(error + 1.5, abs=2.5)
    assert ff.compare(model, truth).noise_levels == pytest.approx(10 ** (level / 20))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("surface", "source", "radius"),
    [
        (BOX, INSIDE, None),
        (BOX, INSIDE, 2.5),
        ("cylinder:0.4x2", cases.emitters([0.5, 0.5, 2], 12), None),
        ("sphere:0.5@0.4,0,0", ff.Dipoles([[0.7, 0.1, 0], [0.2, 0, 0.3]], [1, 1j, 0.5]), 3.0),
        (ff.Surface.from_triangles(box_triangles((1.2, 0.8, 1.5))), INSIDE, None),
        (
            ["sphere:0.2@2,0,0", "box:.3x.3x.3@-2,0,0"],
            ff.Dipoles([[2, 0, 0], [-2, 0, 0.1]], 1),
            None,
        ),
    ],
    ids=["box", "near box", "cylinder", "sphere", "mesh", "two"],
)
def test_every_surface_gives_the_field_at_any_radius(surface, source, radius):
    model = ff.recover(noisy(planned(source, surface, radius), -70), surface=surface)
    model = ff.FieldModel.from_bytes(model.to_bytes())
    assert error_db(model, cases.field_of(source, SPHERE)) < -50
    assert error_db(model, cases.field_of(source, SPHERE, 6.0)) < -50


def test_the_model_knows_its_valid_region():
    scan = planned(cases.horn(), "plane:1.5x2.25")
    model = ff.FieldModel.from_bytes(ff.recover(scan, surface="plane:1.5x2.25").to_bytes())
    assert error_db(model, cases.field_of(cases.horn(), igloo(0.05, 0, np.pi / 2))) < -55
    with pytest.warns(ff.FieldfoldWarning, match="never covered"):
        model.evaluate(theta=np.radians(100), phi=0.0)
    assert model.minimum_radius >= np.hypot(0.75, 1.125)
    with pytest.warns(match="part of the sphere"), pytest.raises(ff.InputError, match="inside the"):
        model.evaluate(theta=0.0, phi=0.0, radius=1.3)


def test_part_of_a_near_field_off_the_origin_is_known_only_at_its_radius():
    source = ff.Dipoles([[1, 0, 0], [1.1, 0.1, 0]], [0, 1, 0])
    scan = planned(source, "sphere:0.3@1,0,0", 100.0, theta_range=(0, 1.5))
    with pytest.warns(ff.CoverageWarning, match="beyond the rim"):
        model = ff.recover(noisy(scan, -60), surface="sphere:0.3@1,0,0")
    assert any(model.origin)
    assert error_db(model, scan) < -50
    with pytest.warns(ff.FieldfoldWarning, match="part of the sphere"):
        model.evaluate(theta=0.3, phi=0.0)


def test_a_missing_sector_is_not_in_the_valid_region():
    scan = planned(cases.array(6), "plane:3x3")
    scan = cases.field_of(cases.array(6), (scan.theta[scan.phi < 3], scan.phi[scan.phi < 3]))
    with pytest.warns(ff.FieldfoldWarning) as caught:
        ff.recover(scan, surface="plane:3x3").evaluate(theta=1.0, phi=4.7)
    assert "never covered" in str(caught[-1].message)


@pytest.mark.parametrize(("limits", "ends"), [((0.5, None), (0.5, np.pi / 2)), ((0, 2), (0, 2))])
def test_a_lone_plane_is_planned_in_front_unless_told_otherwise(limits, ends):
    plan = ff.plan(surface="plane:2x2", frequency=FREQUENCY, theta_range=limits)
    assert (plan.theta.min(), plan.theta.max()) == pytest.approx(ends, abs=0.3)


def test_one_plan_serves_a_band():
    band = FREQUENCY * np.linspace(0.7, 1, 9)
    source = cases.emitters([0.6, 0.4, 0.5], 6)
    model = ff.recover(planned(source, "box:.6x.4x.5", frequency=band), surface="box:.6x.4x.5")
    between = (band[1:] + band[:-1]) / 2
    assert error_db(model, cases.field_of(source, SPHERE, frequency=between)) < -50


def test_a_noisy_frequency_among_close_ones_shows_in_the_estimate():
    band, surface = FREQUENCY * np.linspace(0.98, 1, 5), "box:.6x.4x.5"
    scan = noisy(planned(cases.emitters([0.6, 0.4, 0.5], 6), surface, frequency=band), -70)
    assert ff.recover(scan, surface=surface).estimated_error < 3e-3
    scan.e_theta[3] = noisy(scan, -30).e_theta[3]
    with warnings.catch_warnings(action="ignore"):  # about the gaps beside that frequency
        error = ff.recover(scan, surface=surface).estimated_error
    assert error == pytest.approx(10**-1.5 / np.sqrt(5), rel=0.6)


@pytest.fixture(scope="module")
def wide_plan():
    return ff.plan(surface="plane:12x12", like=cases.field_of(cases.array(1)))


@pytest.mark.slow
@pytest.mark.parametrize("steer", [0, 0.06, 0.3])
def test_the_estimate_holds_wherever_a_pencil_beam_points(steer, wide_plan):
    source, surface = cases.array(24, steer=steer), "plane:12x12"
    truth = cases.field_of(source)
    plan, level = wide_plan, 1e-4 * abs(cases.column(truth)).max()
    scan = cases.with_noise(cases.field_of(source, (plan.theta, plan.phi)), level)
    model = ff.recover(scan, surface=surface)
    error = error_db(model, cases.with_noise(truth, level, seed=1))
    assert 20 * np.log10(model.estimated_error) == pytest.approx(error, abs=2)


@pytest.mark.slow
def test_a_dense_grid_with_gaps_averages_its_noise():
    truth = INSIDE.sample(FREQUENCY, *grid(4))
    scan = noisy(truth, -40)
    scan.e_theta[0, 5::7, ::3] = scan.e_phi[0, 9] = np.nan
    model = ff.recover(scan, surface=BOX)
    assert error_db(model, truth) < -51
    assert 20 * np.log10(model.estimated_error) == pytest.approx(-39, abs=2)


@pytest.mark.slow
def test_a_source_outside_the_surface_is_recovered_with_a_warning(monkeypatch):
    array = cases.array(8)
    stray = ff.Dipoles(
        [*array.positions, [3.2, 0, -0.5]],
        [*array.electric, [0, 0, 0]],
        [*array.magnetic, [1, 1, 0]],
    )
    scan, errors = noisy(planned(stray, "plane:4x4", count=450), -60), []
    for gain in (evidence._CLEAR_GAIN, np.inf):  # with the halo, and then without
        monkeypatch.setattr(evidence, "_CLEAR_GAIN", gain)
        with warnings.catch_warnings(record=True, action="always") as caught:
            errors.append(
                error_db(ff.recover(scan, surface="plane:4x4"), cases.field_of(stray, FRONT))
            )
        assert np.isinf(gain) or "surface is too small" in str(caught[0].message)
    assert errors[0] < min(errors[1] - 10, -35)


def test_the_probe_is_corrected_for():
    """A probe of two dipoles, whose signal is worked out from the field at each."""
    source, surface, offset = cases.emitters([0.4, 0.4, 0.4], 5), "sphere:0.35", 0.2
    pattern = ff.Dipoles([[0, 0, 0], [0, 0, -offset]], [[1, 0, 0], [0.7j, 0, 0]])
    probe = ff.Probe.from_waves(ff.expand(pattern.sample(FREQUENCY, *grid(10)), degree=9))
    near = planned(source, surface, 3.0)
    far = cases.field_of(source, (near.theta, near.phi), 3.0 + offset)
    scan = replace(
        near, e_theta=near.e_theta + 0.7j * far.e_theta, e_phi=near.e_phi + 0.7j * far.e_phi
    )
    model = ff.recover(noisy(scan, -70), surface=surface, probe=probe)
    assert error_db(model, cases.field_of(source, SPHERE)) < -55


@pytest.mark.parametrize("radius", [None, 5.0])
@pytest.mark.filterwarnings("ignore:.*beyond the rim")
def test_the_paper_s_method_recovers_a_horn(radius):
    truth, surface = (
        cases.field_of(cases.horn(), igloo(0.12, 0, cases.TOP), radius),
        "plane:1.5x2.25",
    )
    basis = ff.basis(surface, like=truth, method="svd", dynamic_range="-60dB")
    plan = ff.plan(rom=basis)
    scan = cases.field_of(cases.horn(), (plan.theta, plan.phi), radius)
    for options in ({"rom": basis}, {"surface": surface, "dynamic_range": "-60dB"}):
        assert error_db(ff.recover(scan, method="svd", **options), truth) < -45
    with pytest.raises(ff.InputError, match="too few for"):
        ff.recover(
            cases.field_of(cases.horn(), igloo(0.4, 0, 1.3), radius), rom=basis, method="svd"
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_currents_show_three_dead_elements(seed):
    dead = [divmod(place, 8) for place in np.random.default_rng(seed).choice(64, 3, replace=False)]
    source = cases.array(dead=dead, steer=0.3 * (seed % 2))
    scan = noisy(planned(source, "plane:4x4"), -50)
    levels = cases.element_levels(ff.equivalent_currents(scan, "plane:4x4"))
    assert sorted(map(tuple, np.argwhere(levels < 0.5))) == sorted(dead)


def test_the_currents_radiate_the_field_and_are_written_whole(tmp_path):
    source = cases.array(4)
    scan = noisy(planned(source, "plane:2x2"), -60)
    for level, error in (("-60dB", -50), (None, -22)):
        currents = ff.equivalent_currents(scan, "plane:2x2", dynamic_range=level)
        area = currents.area[:, None]
        again = ff.Dipoles(currents.points, currents.j[0] * area, currents.m[0] * area)
        got, wanted = (cases.column(cases.field_of(each, FRONT)) for each in (again, source))
        assert cases.scores(got, wanted)[1] < error
    for name in ("j.npz", "j.csv"):
        ff.recover(scan, surface="plane:2x2", currents=tmp_path / name)
        written = ff.read(tmp_path / name)
        for part in ("points", "normals", "area", "part", "j", "m"):
            assert np.allclose(getattr(written, part), getattr(currents, part))


def test_a_surface_that_is_too_small_gets_a_warning():
    scan = planned(cases.array(10, steer=0.4), "plane:3x3")
    with pytest.warns(ff.FieldfoldWarning) as caught:
        ff.recover(scan, surface="plane:3x3")
    assert "surface is too small" in str(caught[0].message)
    with pytest.warns(ff.FieldfoldWarning), pytest.raises(ff.AccuracyError, match="out of reach"):
        ff.recover(scan, surface="plane:3x3", tolerance="-40dB")


def test_too_few_positions_get_a_warning_at_both_ends():
    with pytest.warns(ff.FieldfoldWarning, match="fewer values than"):
        scan = planned(INSIDE, BOX, count=25)
    with pytest.warns(ff.FieldfoldWarning) as caught:
        ff.recover(scan, surface=BOX)
    assert "too sparse" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"radius": 0.9}, "inside the surface"),
        ({"frequency": None}, "give `frequency`"),
        ({"surface": "plane:1200x800"}, "check its unit"),
        ({"surface": "box:250x250x250"}, r"needs [\d,.]+ GB"),
        ({"surface": "plane:90x90", "method": "svd"}, r"needs [\d,.]+ GB"),
        ({"surface": ff.Surface.from_triangles(box_triangles((400, 300, 90)))}, "`mesh_unit`"),
        (
            {"surface": ff.Surface.from_triangles(box_triangles((4e-3, 3e-3, 1e-3)))},
            "unit is wrong",
        ),
        ({"surface": "dish.stl"}, "cannot read"),
        ({"surface": "plain:1x1"}, "a surface is plane"),
        ({"surface": []}, "at least one"),
        ({"method": "svd"}, "one plane"),
        ({"method": "jbos"}, "one of gram, svd, rsvd"),
        ({"cell": 0.7}, "half a wavelength"),
        ({"degree": 10}, "one or the other"),
        ({"count": 0}, "at least 1"),
        ({"mesh_unit": "furlong"}, "`mesh_unit` must be"),
        ({"surface": None, "degree": 5, "cell": 0.2}, "`cell` goes with `surface`"),
        ({"rom": "basis.npz"}, "settled `surface`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_plan_is_refused_with_the_cause(options, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.plan(**{"surface": BOX, "frequency": FREQUENCY} | options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"surface": "sphere:3"}, "inside the surface"),
        ({"surface": "plane:9x9"}, "inside the surface"),
        ({"surface": BOX, "degree": 8}, "one or the other"),
        ({"surface": BOX, "currents": "j.txt"}, ".npz or .csv"),
        ({"surface": BOX, "dynamic_range": "-40dB"}, "cuts off no mode"),
        ({"surface": BOX, "cell": 1e-5}, r"needs [\d,.]+ GB"),
        ({"currents": "j.npz"}, "goes with `surface`"),
    ],
    ids=range(7),
)
def test_a_bad_recovery_is_refused_with_the_cause(options, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.recover(cases.field_of(INSIDE, SPHERE, 2.5), **options)


@pytest.mark.slow
def test_the_commands_plan_from_a_mesh_and_reuse_its_basis(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a@b.stl").write_bytes(binary_stl(box_triangles((1200, 800, 1500)) + 100))
    status, out, err = command(
        "plan", "--surface", "a@b.stl@-0.1,-0.1,-0.1", "--mesh-unit", "mm", "--frequency",
        FREQUENCY, "--radius", "3m", "--save-rom", "basis.npz", "-o", "plan.npz",
    )  # fmt: skip
    assert (status, err) == (0, "") and "condition number" in out
    with np.load("plan.npz") as plan:
        angles = np.radians([plan["theta_deg"], plan["phi_deg"]])
    ff.write(noisy(cases.field_of(INSIDE, angles, 3.0), -70), "scan.csv")
    words = "recover", "scan.csv", "--rom", "basis.npz", "--currents", "j.npz", "-o"
    status, out, err = command(*words, "a.fold")
    assert (status, err) == (0, "") and "j.npz" in out
    assert error_db(ff.load("a.fold"), cases.field_of(INSIDE, SPHERE)) < -50
    status, _, err = command(*words, "b.fold")
    assert status == 2 and "--force" in err
