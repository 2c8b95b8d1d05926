"""The sweep of a target: it stops by itself, resumes, and takes any solver."""

import sys

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases import wires
from benchmarks.cases.targets import Scatterers, Wires, error_db, whole_sphere, with_noise

TARGET, BAND = Scatterers.random(12, radius=0.6, seed=3), "120MHz:180MHz"
TRUTH = TARGET.monostatic(np.linspace(121e6, 179e6, 9), *whole_sphere(20))


class Counting:
    def __init__(self, fails_at=None, noise=None):
        self.waves, self.fails_at, self.noise = [], fails_at, noise

    def __call__(self, frequency, theta, phi):
        if len({hertz for hertz, _ in self.waves} | {frequency}) == self.fails_at:
            raise ff.SolverError("out of licences")
        self.waves += [(frequency, wave) for wave in zip(theta, phi, strict=True)]
        samples = TARGET.bistatic(frequency, np.degrees([theta, phi]), *whole_sphere(18))
        return with_noise(samples, self.noise, len(self.waves)) if self.noise else samples


def errors(model):
    return error_db(model.evaluate(like=TRUTH), TRUTH), 20 * np.log10(model.estimated_error)


@pytest.mark.slow
def test_it_meets_its_tolerance_and_resumes_without_solving_twice(tmp_path):
    options = {"band": BAND, "monostatic": True, "label": "cloud", "output": tmp_path / "t.fold"}
    first, second, third = Counting(fails_at=4), Counting(), Counting()
    with pytest.raises(ff.SolverError, match="finished solves"):
        ff.sweep(first, tolerance="-40dB", **options)
    model = ff.sweep(second, tolerance="-40dB", **options)
    true, estimate = errors(ff.load(options["output"]))
    assert true < -38
    assert abs(estimate - true) < 3
    assert len(set(first.waves + second.waves)) == len(first.waves + second.waves)
    assert len(first.waves + second.waves) == model.incidences * len(model.frequency) < 200
    assert ff.sweep(third, tolerance="-40dB", **options).code.sections == model.code.sections
    assert not third.waves


@pytest.mark.slow
def test_a_limit_on_incidences_gives_a_warning_and_a_true_estimate():
    with pytest.warns(ff.AccuracyWarning, match="too few"):
        model = ff.sweep(Counting(), band=BAND, monostatic=True, max_incidences=4)
    true, estimate = errors(model)
    assert model.incidences == 4
    assert -3 < estimate - true < 8


@pytest.mark.slow
def test_a_noisy_solver_loosens_the_default_and_refuses_a_tolerance():
    with pytest.warns(ff.AccuracyWarning, match="noise"):
        model = ff.sweep(Counting(noise=-30), band=BAND, monostatic=True)
    true, estimate = errors(model)
    assert true < -24
    assert -3 < estimate - true < 6
    with pytest.raises(ff.AccuracyError, match="noise"):
        ff.sweep(Counting(noise=-30), tolerance="-40dB", band=BAND, monostatic=True)


PROGRAM = """
import cmath, math, sys
hertz, output, waves = float(sys.argv[1]), sys.argv[2], ",".join(sys.argv[3:]).split(";")
def dipole(theta, phi):
    t, p = math.radians(theta), math.radians(phi)
    return math.cos(t) * math.cos(p) - math.sin(t), -math.sin(p)
with open(output, "w") as table:
    titles = (f"s_{a}{b}_{part}" for a in "tp" for b in "tp" for part in ("re", "im"))
    print("incidence_theta,incidence_phi,theta,phi", *titles, sep=",", file=table)
    for wave in waves:
        sent = dipole(*map(float, wave.split(",")))
        for theta in range(0, 181, 20):
            for phi in range(0, 360, 20):
                cells = (f"{a * b * hertz / 1e9},0" for a in dipole(theta, phi) for b in sent)
                print(wave, theta, phi, *cells, sep=",", file=table)
"""


@pytest.mark.slow
@pytest.mark.parametrize("waves", [["{incidences}"], ["{theta}", "{phi}"]])
def test_a_command_gets_its_incidences(waves, tmp_path):
    (script := tmp_path / "solve.py").write_text(PROGRAM)
    run = [sys.executable, "-S", str(script), "{frequency}", "{output}", *waves]
    model = ff.sweep(run=run, band="1GHz:2GHz", monostatic=True, extension="csv", jobs=2)
    matrix = model.evaluate("1.3GHz", "90", "90").scattering[0, ..., 0, 0]
    np.testing.assert_allclose(matrix, np.full((2, 2), 1.3), atol=0.03)


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        (lambda f, t, p: TARGET.monostatic(f, *np.degrees([t, p]), grid=False), "only its echo"),
        (lambda f, t, p: TARGET.bistatic(f, (10, 20), *whole_sphere(18)), "lacks the wave"),
        (lambda f, t, p: TARGET.bistatic(1e6, np.degrees([t, p]), *whole_sphere(18)), "not 180"),
    ],
)
def test_a_wrong_result_is_named(solver, words):
    with pytest.raises(ff.SolverError, match=words):
        ff.sweep(solver, band=BAND, monostatic=True)


def test_bad_options_are_refused():
    with pytest.raises(ff.InputError, match="incidences"):
        ff.sweep(run="solve {frequency} {output}", band=BAND, monostatic=True)
    with pytest.raises(ff.InputError, match="needs monostatic"):
        ff.sweep(Counting(), band=BAND, max_incidences=9)


@pytest.mark.slow
def test_nec_over_ground(nec, tmp_path):
    ends = np.array([-0.3, 0.1, 0.3]), np.array([0.3, -0.2, 0.9])
    target = Wires(wires.Structure([(11, *ends, 0.003)], over_ground=True))
    (deck := tmp_path / "wire.nec").write_text(target.structure.cards() + "EN\n")
    model = ff.sweep(nec=deck, monostatic=True, band="130MHz:170MHz")
    truth = target.by_nec_tables(
        [141e6, 163e6], np.linspace(5, 88, 12), np.arange(12) * 137.0 % 360
    )
    assert model.medium is ff.Medium.PERFECT_GROUND
    assert error_db(model.evaluate(like=truth), truth) < -37
