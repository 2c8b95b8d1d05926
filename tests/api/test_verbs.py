"""What all verbs have in common: texts with units, paths or objects, output=, and clear errors."""

import inspect
import json
import pickle
import re
from dataclasses import KW_ONLY
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import fieldfold as ff
from benchmarks.cases.dipoles import grid
from fieldfold.api.options import value_types
from fieldfold.api.options.declaration import option, verb
from fieldfold.api.options.shared import Reading
from fieldfold.cli.generation import add_command
from fieldfold.cli.runner import Outcome

DIPOLE = ff.Dipoles([0, 0, 0.01], [1, 0, 0])
BAND = np.linspace(2e9, 2.4e9, 9)
SAMPLES = DIPOLE.sample(BAND, *grid(20))
VERBS = sorted(name for name in ff.__all__ if hasattr(getattr(ff, name), "former_names"))


@pytest.fixture(scope="module")
def model():
    return ff.compress(SAMPLES, 1e-3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, model):
    monkeypatch.chdir(tmp_path)
    ff.write(SAMPLES, "a.npz")
    model.save("a.fold")


def test_one_declaration_gives_the_keyword_the_flag_the_unit_and_the_help():
    class Options(Reading):
        _: KW_ONLY
        mast_height: "float" = option(value_types.LENGTH, "The height, beside `radius`.", 1.0)

    @verb(Options)
    def mount(options):
        """Mount it."""
        return options.mast_height

    app = typer.Typer(rich_markup_mode=None)

    def run(**given):
        return Outcome({"height": mount(**given)}, [])

    add_command(app, "mount", run, Options)
    assert (mount(), mount(mast_height=2), mount(mast_height="150mm")) == (1, 2, 0.15)
    assert inspect.signature(mount).parameters["mast_height"].default == 1
    assert "mast_height: The height, beside `radius`. Numbers are in metres." in mount.__doc__
    out = CliRunner().invoke(app, ["--mast-height", "2cm", "--json"]).stdout
    assert json.loads(out)["height"] == 0.02
    general, reading = CliRunner().invoke(app, ["--help"]).stdout.split("Reading options:")
    assert "The height, beside --radius." in general
    assert "--conjugate" in reading and "--conjugate" not in general


@pytest.mark.parametrize("name", VERBS)
def test_a_verb_shows_its_keywords_and_says_what_it_returns(name):
    function = getattr(ff, name)
    parameters = inspect.signature(function).parameters
    assert all(one.kind is not one.VAR_KEYWORD for one in parameters.values())
    assert all(f"\n    {each}: " in function.__doc__ for each in parameters)
    assert "\nReturns:\n" in function.__doc__ and "\nExample" in function.__doc__
    assert pickle.loads(pickle.dumps(function)) is function
    if name not in ("read", "batch", "example"):
        assert parameters["output"].default is None


@pytest.mark.parametrize("name", VERBS)
def test_a_misspelt_keyword_names_the_verb_and_the_right_spelling(name):
    function = getattr(ff, name)
    right = "conjugate" if name == "read" else "overwrite"
    with pytest.raises(TypeError, match=rf"^{function.__name__}\(\) .* did you mean '{right}'"):
        function("a.npz", **{right[:-2] + "e": True})


def test_a_flag_used_as_a_keyword_gets_the_python_name():
    with pytest.raises(TypeError, match="'tol'; did you mean 'tolerance'"):
        ff.compress("a.npz", tol=0.1)
    with pytest.raises(TypeError, match=r"^compare\(\): missing .* 'reference'"):
        ff.compare("a.npz")


def test_type_checkers_see_the_public_names_in_the_same_modules():
    stub = Path(ff.__file__).with_suffix(".pyi").read_text()
    found = re.findall(r"from fieldfold\.(\S+) import (\w+) as \2", stub)
    assert {name: module for module, name in found} == ff._HOMES


def test_compress_takes_paths_objects_and_lists_alike():
    wanted = ff.compress(SAMPLES.at_frequencies(slice(0, 7)))
    ff.write(SAMPLES.at_frequencies(slice(0, 4)), "low.npz")
    for source in ("a.npz", SAMPLES, [Path("low.npz"), SAMPLES.at_frequencies(slice(4, 9))]):
        made = ff.compress(source, band="2GHz:2.3GHz", output="m.fold")
        assert Path("m.fold").read_bytes() == made.to_bytes()
        assert made.band == wanted.band
        assert ff.compare(made, wanted).error < 1e-9
    with pytest.raises(ff.InputError, match="the file exists"):
        ff.compress("a.npz", output="m.fold", overwrite=False)


@pytest.mark.parametrize(
    ("name", "arguments", "output"),
    [
        ("expand", (), "out.sph"),
        ("recover", (), "out.fold"),
        ("rotate", ("0,90,0",), "out.sph"),
        ("translate", ("0,0,5mm",), "out.sph"),
    ],
)
def test_the_output_holds_what_is_returned(name, arguments, output):
    result = getattr(ff, name)("a.npz", *arguments, output=output)
    assert type(ff.read(output)) is type(result)
    assert ff.compare(output, result).error < 1e-6


def test_facts_are_written_as_json():
    comparison = ff.compare("a.fold", "a.npz", output="error.json")
    assert json.loads(Path("error.json").read_text())["error"] == comparison.error
    ff.info("a.npz", figures="none", output="info.json")
    assert json.loads(Path("info.json").read_text())["frequency_hz"] == BAND.tolist()
    with pytest.raises(ff.AccuracyError, match=r"above -200\.0 dB"):
        ff.compare("a.fold", "a.npz", tolerance="-200dB")


def test_without_an_output_a_result_keeps_its_form(model):
    for data in (SAMPLES, model.expansion(), model):
        moved = ff.move(data, translate="0,0,-10mm")
        assert type(moved) is type(data)
        centred = ff.Dipoles([0, 0, 0], [1, 0, 0]).sample(BAND, *grid(20))
        assert ff.compare(moved, centred).error < 3e-3
    assert ff.convert(SAMPLES, degree=5).degree == 5
    assert ff.convert(model, step="30deg").e_theta.shape == (9, 7, 12)


def test_evaluate_takes_the_texts_of_the_command(model):
    wanted = DIPOLE.sample(2.25e9, np.radians([0, 45, 90]), np.radians([0, 90, 180]), 2.0)
    for field in (
        model.evaluate("2.25GHz", "0:90:45", "0,90,180", radius="2m"),
        ff.evaluate("a.fold", frequency="2250MHz", theta="0:90:45", phi="0,90,180", radius="2m"),
    ):
        assert field.is_grid and field.radius == 2
        assert ff.compare(field, wanted).error < 3e-3
    with pytest.raises(ff.InputError, match="`radius`: '2 parsec' is not a length"):
        model.evaluate(radius="2 parsec")


@pytest.mark.parametrize("options", [{"count": 40}, {"fraction": "50%", "frequency": BAND[:2]}])
def test_evaluate_like_a_plan(model, options):
    plan = ff.plan(4, output="plan.csv", **options)
    truth = model.evaluate(options.get("frequency"), plan.theta, plan.phi, 2.0)
    for field in (
        model.evaluate(like=plan, radius="2m"),
        ff.evaluate(model, like=plan, radius="2m"),
        ff.evaluate(model, like="plan.csv", radius="2m"),
    ):
        assert field.radius == 2
        assert field.e_theta == pytest.approx(truth.e_theta, abs=1e-6 * abs(truth.e_theta).max())


@pytest.mark.parametrize(
    ("name", "arguments", "options"),
    [
        ("evaluate", ["a.fold"], {"theta": [0, 90], "phi": 0}),
        ("evaluate", ["a.fold"], {"step": 2}),
        ("convert", ["a.fold", "b.npz"], {"step": 5}),
        ("move", ["a.fold", "b.npz"], {"rotate": [0, 90, 0]}),
        ("move", ["a.fold", "b.npz"], {"rotate": [0, 1, 0], "step": 0.5}),
        ("rotate", ["a.fold", [0, 90, 0]], {}),
        ("plan", [4], {"theta_range": (0, 160)}),
        ("plan", [4], {"theta_min": 10}),
        ("surface_basis", ["sphere:1cm", 1e9], {"theta_max": 90}),
        ("propagate", ["a.npz"], {"theta": [0, 60], "phi": 0}),
        ("plot", ["a.fold"], {"theta_max": 60}),
        ("plot", ["a.fold"], {"theta": 90}),
        ("plot", ["a.fold"], {"phi": [0, 45]}),
    ],
)
def test_a_bounded_angle_in_degrees_is_refused(name, arguments, options):
    with pytest.raises(ff.InputError, match="looks like degrees"):
        getattr(ff, name)(*arguments, **options)


@pytest.mark.parametrize(
    ("name", "source", "options"),
    [
        ("evaluate", "a.fold", {"theta": 1, "phi": [0, 90]}),
        ("figures", "a.fold", {"co_polar": 45, "frequency": "2GHz"}),
        ("scatter", "circle:0.1m", {"frequency": "1GHz", "angles": [0, 90]}),
        ("scatter", "circle:0.1m", {"frequency": "1GHz", "angles": 0, "observe": [0, 180]}),
    ],
)
def test_an_azimuth_in_degrees_draws_a_warning(name, source, options):
    with pytest.warns(ff.InputWarning, match="looks like degrees"):
        getattr(ff, name)(source, **options)


def test_two_turns_in_radians_draw_no_warning(model):
    field = model.evaluate(2e9, 1.0, np.linspace(0, 4 * np.pi, 9))
    assert field.e_theta[0, :4] == pytest.approx(field.e_theta[0, 4:8])


@pytest.mark.slow
def test_former_names_still_work(command):
    new, old = (ff.plan(4, frequency=BAND, **{name: 0.3}) for name in ("fraction", "density"))
    assert np.array_equal(new.measure, old.measure)
    for flag in ("--fraction", "--density"):
        words = ["--degree", 4, "--frequency", "2GHz:2.4GHz:9", "-o", "plan.npz", "--force"]
        assert command("plan", flag, "30%", *words)[0] == 0
        assert np.array_equal(ff.read("plan.npz").measure, new.measure)
    with pytest.raises(ff.InputError, match="former name of `fraction`"):
        ff.plan(4, fraction=0.3, density=0.3)
    assert ff.basis is ff.surface_basis


def test_the_default_method_has_two_names_and_one_result():
    models = [ff.compress(data=SAMPLES, method=name).to_bytes() for name in ("aaa", "default")]
    assert models == [ff.compress(SAMPLES).to_bytes()] * 2
