"""Scans at any points against closed forms, in absolute amplitude and phase, and their faults."""

import re
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases import planar
from benchmarks.cases import point_scans as cases
from benchmarks.cases.antennas import horn
from benchmarks.cases.dipoles import cloud, complex_normal, grid
from benchmarks.cases.point_scans import FREQUENCY, WAVELENGTH, measure, true_error
from fieldfold.measurement.points.coupling import Receiver
from fieldfold.measurement.points.learning import LatticePrior, Learner
from fieldfold.measurement.points.location import Location
from fieldfold.measurement.points.posterior_field import far_field
from fieldfold.measurement.points.source_regions import Lattice
from fieldfold.measurement.points.valid_directions import (
    PHI,
    THETA,
    mean_over,
    scanned_directions,
    valid_region,
)
from fieldfold.waves.grid_transform import GridTransform

ANTENNA = cloud(3, 0.5 * WAVELENGTH)
slow = pytest.mark.slow


@cache
def box_scan():
    plan = cases.box(3.5 * WAVELENGTH, 0.5 * WAVELENGTH, np.random.default_rng(0))
    return measure(ANTENNA, plan, FREQUENCY, noise_db=-70)


def probe():
    return ff.Probe(ff.expand(cases.huygens_probe().sample(FREQUENCY, *grid(10))))


def assert_true(model, antenna, limit_db):
    error = true_error(model, antenna)
    assert 20 * np.log10(error) < limit_db
    assert -6 < 20 * np.log10(error / model.estimated_error) < 3


@slow
@pytest.mark.parametrize("has_pattern", [False, True])
def test_the_matrix_gives_the_reaction_of_any_dipoles(has_pattern):
    scan = measure(
        ANTENNA, box_scan(), FREQUENCY, probe=cases.huygens_probe() if has_pattern else None
    )
    points, electric, magnetic = ANTENNA._sources(FREQUENCY)
    matrix = Receiver(scan, probe() if has_pattern else None).matrix(0, np.arange(50), points)
    got = np.tensordot(matrix, np.hstack([376.730313 * electric, magnetic]), 2)
    assert planar.error_db(got, scan.signal[0, :50]) < (-65 if has_pattern else -150)


@slow
def test_a_jittered_box_far_from_the_origin_gives_the_whole_field():
    shift = np.array([0.9, -0.6, 0.3])
    model = ff.recover(replace(box_scan(), position=box_scan().position + shift))
    assert model.coverage.is_whole
    moved = replace(ANTENNA, positions=ANTENNA.positions + shift)
    assert_true(ff.FieldModel.from_bytes(model.to_bytes()), moved, -55)


@slow
def test_a_probe_is_corrected_on_a_given_surface():
    scan = measure(ANTENNA, box_scan(), FREQUENCY, noise_db=-70, probe=cases.huygens_probe())
    assert_true(ff.recover(scan, probe=probe(), surface="sphere:55mm"), ANTENNA, -52)
    with pytest.raises(ff.InputError, match="needs the direction"):
        ff.recover(replace(scan, axis=None), probe=probe())


@slow
def test_a_planned_cylinder_is_simulated_and_recovered(command, tmp_path):
    band = FREQUENCY
    ff.compress(ANTENNA.sample(band, *grid(10)), "-90dB", output=(true := tmp_path / "true.fold"))
    plan, scan, out = (tmp_path / name for name in ("plan.csv", "scan.csv", "out.fold"))
    size = (
        "--cylinder",
        "0.3m",
        "--height",
        "0.7m",
        "--surface",
        "sphere:50mm",
        "--frequency",
        "3GHz",
    )
    assert command("plan", *size, "-o", plan)[0] == 0
    assert command("eval", true, "--like", plan, "-o", scan)[0] == 0
    exact = measure(ANTENNA, ff.read(plan), band)
    assert ff.compare(scan, exact).error_db < -70
    status, _, errors = command("recover", scan, "-o", out)
    assert status == 0
    assert "does not surround" in errors
    model = ff.load(out)
    assert list(model.coverage.misses(np.radians([10, 55, 125, 170]), np.zeros(4))) == [1, 0, 0, 1]
    assert true_error(model, ANTENNA) < min(10 ** (-45 / 20), 1.41 * model.estimated_error)


@slow
@pytest.mark.parametrize("z", [2 * planar.WAVELENGTH, 0.0])
def test_a_plane_holds_only_in_front(z):
    array = planar.array(3)
    scan = replace(planar.noisy(planar.scan_of(array, 13, 2, both=True), 60), z=z)
    with pytest.warns(ff.CoverageWarning, match="does not surround"):
        model = ff.recover(scan)
    assert 0.05 < model.coverage.fraction() < 0.3
    assert_true(
        model,
        replace(array, positions=np.add(array.positions, [0, 0, z - 2 * planar.WAVELENGTH])),
        -45,
    )


@slow
def test_one_polarisation_states_no_error_but_predicts_another_plane():
    near, further = (planar.scan_of(planar.array(3), 13, height) for height in (2, 3))
    with pytest.warns(ff.CoverageWarning) as caught:
        model = ff.recover(near)
        assert ff.compare(model, further).error_db < -40
    assert model.estimated_error is None
    assert any("never turned" in str(each.message) for each in caught)


@slow
@pytest.mark.parametrize("crossed", [0, 3])
def test_the_error_stated_for_one_polarisation_allows_for_crossed_currents(crossed):
    random = np.random.default_rng(3)
    moments = random.normal(size=(6, 3, 2)) @ [1, 1j] * [crossed, crossed, 1]
    antenna = ff.Dipoles(random.uniform(-0.05, 0.05, (6, 3)), moments)
    plan = ff.plan(cylinder=0.4, height=1.2, degree=12, frequency=3e9)
    scan = measure(antenna, plan.at_placements(plan.polarisation[:, 2] > 0.5), 3e9, noise_db=-60)
    with pytest.warns(ff.CoverageWarning) as caught:
        model = ff.recover(scan)
    (message,) = (str(each.message) for each in caught if "never turned" in str(each.message))
    worst, if_parallel = map(float, re.findall(r"(-[\d.]+) dB", message))
    theta, phi = np.radians(np.arange(40, 141, 5)), np.radians(np.arange(0, 360, 5))
    got, true = model.evaluate(3e9, theta, phi).e_theta, antenna.sample(3e9, theta, phi).e_theta
    error = 20 * np.log10(np.linalg.norm(got - true) / np.linalg.norm(true))
    assert error < worst < -20 and error < model.accuracy.error_db[0]
    assert (error < if_parallel + 3) == (not crossed)


@slow
def test_a_long_cylinder_is_not_taken_for_a_fault():
    line = ff.Dipoles(np.outer(np.linspace(-0.3, 0.3, 13), [0, 0, 1]), [0, 0.3, 1])
    size = {"cylinder": 0.15, "height": 1.2, "surface": "cylinder:0.01x0.6m", "count": 200}
    plan = ff.plan(**size, frequency=FREQUENCY)
    scan = measure(line, plan, FREQUENCY, noise_db=-70)
    with warnings.catch_warnings(action="ignore", category=ff.CoverageWarning):
        assert_true(ff.recover(scan), line, -45)


@slow
def test_a_cylinder_of_e_phi_alone_states_no_error():
    scan = measure(ANTENNA, cases.cylinder(0.2, 0.4, 16, 0.06), FREQUENCY, noise_db=-60)
    with pytest.warns(ff.FieldfoldWarning):
        assert ff.recover(scan.at_placements(scan.polarisation[:, 2] == 0)).estimated_error is None


@slow
def test_a_few_points_inside_the_antenna_are_left_out():
    position = box_scan().position.copy()
    position[:4] = ANTENNA.positions[:4] + 0.003
    scan = measure(ANTENNA, replace(box_scan(), position=position), FREQUENCY)
    with pytest.warns(ff.InputWarning, match="inside the antenna"):
        assert_true(ff.recover(scan), ANTENNA, -50)


@slow
def test_a_dropout_and_a_mistyped_position_are_left_out():
    plan = cases.box(3 * WAVELENGTH, 0.6 * WAVELENGTH, np.random.default_rng(0))
    scan = measure(antenna := cloud(3, 0.04, count=4), plan, FREQUENCY, noise_db=-60)
    scan.signal[0, 9], scan.position[80, 1] = 1e-10, 9.999
    with pytest.warns(ff.InputWarning, match="contradict are left out: 2"):
        assert_true(ff.recover(scan), antenna, -50)


@slow
def test_a_beam_through_the_end_of_a_cylinder_counts_as_error():
    antenna, hertz = horn(2), 6e9
    scan = measure(antenna, cases.cylinder(0.12, 0.24, 22, 0.022), hertz, noise_db=-80)
    lattice = Lattice.in_volume(Location(np.zeros(3), 0.018 * np.eye(3)), 0.05)
    prior = LatticePrior(Receiver(scan, None), lattice)
    learner = Learner(prior, np.zeros(len(scan.position), bool), None, 0, {0: 1e-6})
    learner.run_round()
    scanned = scanned_directions(scan.position, np.zeros(3))
    truth = antenna.sample(hertz, THETA, PHI)

    def excess_db(taken_as_scanned):
        field = far_field(learner, np.zeros(3), taken_as_scanned, None)
        region = valid_region(scanned, field.error[0], field.power[0])
        got = GridTransform(field.modes, THETA, PHI).synthesis(field.coefficients)
        wrong = abs(got[0] - truth.e_theta) ** 2 + abs(got[1] - truth.e_phi) ** 2
        return 10 * np.log10(mean_over(region, wrong[0]) / mean_over(region, field.error[0]))

    assert -6 < excess_db(scanned) < 3 < excess_db(scanned | True)


@slow
def test_missing_values_and_a_low_degree_are_counted():
    scan = measure(ANTENNA, box_scan(), FREQUENCY * np.array([1, 0.8, 0.9]), noise_db=-50)
    scan.signal[:2][np.random.default_rng(0).random(scan.signal[:2].shape) < 0.2] = np.nan
    scan.signal[2] = np.nan
    with (
        pytest.warns(ff.InputWarning, match="left out"),
        pytest.warns(ff.AccuracyWarning, match="degree"),
    ):
        model = ff.recover(scan, degree=3)
    assert len(model.frequency) == 2
    assert_true(model, ANTENNA, 0)


@slow
@pytest.mark.parametrize(
    ("factor", "cause"), [(1000, "are in mm"), (1 / 0.0254, "are in in"), (1e-3, "check the units")]
)
def test_a_wrong_unit_is_named(factor, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.recover(replace(box_scan(), position=box_scan().position * factor))


@slow
def test_other_faults_are_named():
    scan, random = box_scan(), np.random.default_rng(0)
    within = measure(ANTENNA, replace(scan, position=0.15 * scan.position), FREQUENCY)
    faults = [
        (replace(scan, signal=scan.signal.conj()), {}, "time factor"),
        (within, {}, "inside the antenna"),
        (scan, {"surface": "box:360x100x100mm"}, "inside or on"),
        (replace(scan, signal=complex_normal(random, *scan.signal.shape)), {}, "nothing in common"),
        (scan.at_placements(np.arange(10)), {}, "at least 20"),
        (scan, {"method": "jbos"}, "is not for"),
        (ff.PointSamples.plan(scan.position, scan.polarisation), {}, "no values"),
    ]
    for faulty, options, cause in faults:
        with pytest.raises(ff.InputError, match=cause):
            ff.recover(faulty, **options)
    with pytest.raises(ff.InputError, match="recover makes"):
        ff.compress(scan)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"degree": 60}, "is inside it"),
        ({"surface": "box:0.1x0.1x2m"}, "no higher"),
        ({}, "antenna's size"),
        ({"degree": 12, "fraction": "5%"}, "not for a cylindrical"),
    ],
)
def test_an_impossible_cylinder_is_refused(options, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.plan(cylinder=0.3, height=1, frequency="3GHz", **options)
