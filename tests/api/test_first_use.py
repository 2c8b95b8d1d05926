"""What a new user types: degrees for radians, short keywords, lists of texts, any result."""

import json
import warnings

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import grid

DIPOLE = ff.Dipoles([0, 0, 0.01], [1, 0, 0])
THETA, PHI = grid(30)
SAMPLES = DIPOLE.sample([1e9, 1.1e9, 1.2e9], THETA, PHI)


@pytest.fixture(scope="module")
def model():
    return ff.compress(SAMPLES)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def listed(theta, phi):
    return ff.SphereSamples(1e9, theta, phi, *np.ones((2, 1, len(phi))))


MAKERS = [listed, lambda *at: DIPOLE.sample(1e9, *at), lambda *at: ff.Plan(*at, 3)]


@pytest.mark.parametrize("make", MAKERS)
def test_angles_in_degrees_say_so(make):
    with pytest.raises(ff.InputError, match="theta reaches 90, which looks like degrees"):
        make([10.0, 90], [0.0, 1])
    for phi in ([0, 30], [12.3, 347.1], [-22.5, -45]):
        with pytest.warns(ff.InputWarning, match="phi reaches .* looks like degrees") as caught:
            make([0.1, 1], phi)
        assert caught[0].filename == __file__


@pytest.mark.parametrize("make", MAKERS)
def test_wide_angles_in_radians_and_texts_in_degrees_pass(make):
    with warnings.catch_warnings(action="error"):
        make([-np.pi, 2 * np.pi], [-4 * np.pi, 10 * np.pi])
        assert make("0,90", ["0deg", "45deg"]).phi_deg.tolist() == [0, 45]


def test_a_spiral_and_a_file_may_wind_further(tmp_path):
    (tmp_path / "a.csv").write_text(
        "frequency_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im\n"
        "1e9,10,0,1,0,0,0\n1e9,380,2900,1,0,0,0\n1e9,30,50,1,0,0,0\n"
    )
    with warnings.catch_warnings(action="error"):
        listed(np.linspace(0, np.pi, 500), np.linspace(0, 60 * np.pi, 500))
        assert ff.read("a.csv").theta_deg == pytest.approx([10, 20, 30])


@pytest.mark.slow
def test_compress_blames_degrees_and_not_aliasing():
    with warnings.catch_warnings(action="ignore"):
        wrong = ff.SphereSamples(
            SAMPLES.frequency, THETA, SAMPLES.phi_deg, SAMPLES.e_theta, SAMPLES.e_phi
        )
        with pytest.raises(ff.AccuracyError, match="looks like degrees"):
            ff.compress(wrong, "-40dB")


@pytest.mark.parametrize("name", ["compress", "recover", "evaluate", "figures", "info", "plot"])
@pytest.mark.parametrize("typed", ["freq", "freqs", "frequency_hz", "frequncy", "Frequency"])
def test_a_short_or_misspelt_keyword_gets_the_right_one(name, typed):
    with pytest.raises(TypeError, match=r"did you mean 'frequency'\?"):
        getattr(ff, name)(SAMPLES, **{typed: 1e9})


@pytest.mark.parametrize("typed", ["frce_all", "fresh", "verbose", "colour"])
def test_a_far_match_is_not_offered(typed):
    with pytest.raises(TypeError, match="see its help"):
        ff.compress(SAMPLES, **{typed: 1})


def test_methods_and_plain_functions_suggest_too(model):
    for method in (model.evaluate, model.sampler, model.expansion().evaluate, DIPOLE.sample):
        with pytest.raises(TypeError, match="did you mean 'frequency'"):
            method(frequncy=1e9)
    with pytest.raises(TypeError, match=r"^write\(\) .* did you mean 'overwrite'"):
        ff.write(SAMPLES, "a.npz", overwite=True)


@pytest.mark.parametrize("limits", [("0deg", "160deg"), "0:160", "0deg,160deg", [0, "160"]])
def test_theta_limits_as_texts(limits):
    expected = ff.plan(3, count=20, theta_range=(0, np.radians(160)))
    assert ff.plan(3, count=20, theta_range=limits).theta == pytest.approx(expected.theta)


@pytest.mark.parametrize("limits", ["160", "0:160:5", 1.0, (0, 1, 2), ("0deg", "far")])
def test_theta_limits_that_are_no_pair_of_angles(limits):
    with pytest.raises(ff.InputError, match="`theta_range`"):
        ff.plan(3, count=20, theta_range=limits)


def test_a_list_may_hold_texts(model):
    for hertz in (["1GHz", "1.1GHz"], (1e9, "1100MHz"), np.array(["1GHz:1.1GHz:2"])):
        assert ff.evaluate(model, frequency=hertz).frequency.tolist() == [1e9, 1.1e9]
        assert model.evaluate(hertz, ["90"], ["0deg", "90"]).phi_deg.tolist() == [0, 90]
    assert ff.expand(SAMPLES, band=("1GHz", "1.1GHz")).frequency.tolist() == [1e9, 1.1e9]
    for move, texts, numbers in [
        (ff.rotate, ("0deg", "90deg", 0), (0, np.pi / 2, 0)),
        (ff.translate, ("0mm", 0, "1cm"), (0, 0, 0.01)),
    ]:
        assert move(model, texts).coefficients == pytest.approx(move(model, numbers).coefficients)
    with pytest.raises(ff.InputError, match="looks like degrees"):
        ff.rotate(model, ("0deg", 90, 0))


def test_dipoles_take_texts():
    for text, radius in (("2m", 2.0), ("far", None)):
        got = DIPOLE.sample("1GHz", THETA, PHI, text)
        assert got.radius == radius
        assert np.array_equal(got.e_theta, DIPOLE.sample(1e9, THETA, PHI, radius).e_theta)


def test_rcs_takes_a_path_and_a_unit(model, command):
    ff.write(SAMPLES, "a.npz")
    assert ff.rcs("a.npz", incident="100mV/m").max() == pytest.approx(ff.rcs(SAMPLES).max() + 20)
    with pytest.raises(ff.InputError, match="not a field strength"):
        ff.rcs(SAMPLES, incident="1W")
    with pytest.raises(ff.InputError, match="not FieldModel; evaluate it"):
        ff.rcs(model)
    model.save("a.fold")
    assert command("eval", "a.fold", "--rcs", "--incident", "2V/m", "-o", "b.npz")[0] == 0


def test_a_refusal_names_the_function_that_would_serve(model):
    for name in ("rotate", "translate"):
        for output in ("a.fold", "a.npz"):
            with pytest.raises(ff.InputError, match=rf"move\(source, output, {name}="):
                getattr(ff, name)(model, "0,0,0", output=output)
    with pytest.raises(ff.InputError, match=r"fieldfold.evaluate\(model, like='p.csv'\)"):
        model.evaluate(like="p.csv")


def results():
    pair, vectors = np.array([0.0, 1.0]), np.ones((1, 2, 3), complex)
    current = np.array([[1, 3j], [2, 0]])
    contour = ff.Currents(1e9, pair, pair, pair, pair > 0, pair, current, None, "fmm", 2)
    surface = ff.SurfaceCurrents(
        np.array([1e9]), np.eye(2, 3), np.eye(2, 3), pair + 1, np.zeros(2, int), vectors, vectors
    )
    yield ff.plan(3, fraction=0.5, frequency=[1e9, 2e9]), "plan", "values", 56
    yield contour, "currents", "peak_current_a_per_m", 3
    yield ff.EchoWidth(pair, pair + 1, pair[:0], np.empty((0, 2))), "echo_width", "angles", 2
    yield surface, "surface_currents", "area_m2", 3
    yield (modes := ff.surface_basis("sphere:1cm", 1e9)), "basis", "order", modes.order


@pytest.mark.slow
def test_info_describes_every_result_that_can_be_written(command):
    for result, kind, key, value in results():
        ff.write(result, "a.npz")
        for facts in (ff.info(result), ff.info("a.npz")):
            assert (json.loads(json.dumps(facts))["kind"], facts[key]) == (kind, value)
        status, printed, *_ = command("info", "a.npz")
        assert status == 0 and "holds" in printed
        for source in (result, "a.npz"):
            with pytest.raises(ff.InputError, match="leave out `frequency`"):
                ff.info(source, frequency=1e9)
    assert ff.info(ff.plan(3, count=20))["frequency_hz"] is None


def test_a_limit_is_given_with_its_range_and_unit():
    with pytest.raises(ff.InputError, match=r"`fraction` must be from 1.52% to 100% .* not 300%"):
        ff.plan(5, fraction="300%", frequency="1GHz:2GHz:3")
    axis = np.arange(-4, 5) * 0.014
    scan = ff.PlaneSamples(1e10, axis, axis, np.full((1, 9, 9), 1 + 1j), None, z=0.1)
    with pytest.raises(ff.InputError, match=r"171.887 degrees; .* 90 degrees. .* in radians"):
        ff.propagate(scan, theta=[0, 1, 2, 3], phi=[0])
