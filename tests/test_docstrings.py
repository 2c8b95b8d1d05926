"""Every public function says what it returns, and has an example that runs in an empty folder."""

import doctest
import inspect

import pytest
from docstring_examples import run_examples

import fieldfold as ff
from tools.references import public
from tools.references.python_pages import sections

FUNCTIONS = dict(public.functions())
MEMBERS = {
    page.prefix + name: member
    for page in public.pages().values()
    for name, member in page.members.items()
}
CLASSES = {name: member for name, member in MEMBERS.items() if inspect.isclass(member)}
WITH_EXAMPLES = FUNCTIONS | {
    name: each for name, each in (CLASSES | {"fieldfold": ff}).items() if ">>>" in each.__doc__
}
LIBRARIES = {"sionna": "sionna.rt", "xarray": "xarray", "pyuvdata": "pyuvdata", "network": "skrf"}
"""The optional library that a function needs, by a word in its name."""


def test_the_list_has_functions_methods_and_every_import_path():
    names = "compress FieldModel.evaluate Sampler.__call__ Probe.dipole adapters.skrf_network"
    names += " plots.cuts datasets.dipole recovery.valdez.models.jbos"
    assert {f"fieldfold.{name}" for name in names.split()} <= FUNCTIONS.keys()
    assert all(getattr(ff, name) in MEMBERS.values() for name in set(ff.__all__) - {"__version__"})


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_returns_and_an_example_with_a_result(name):
    parts = sections(inspect.cleandoc(FUNCTIONS[name].__doc__ or ""))
    assert {"Returns", "Examples"} <= parts.keys()
    assert any(each.want for each in doctest.DocTestParser().get_examples(parts["Examples"]))


def test_every_class_and_property_is_described():
    for name, cls in CLASSES.items():
        assert cls.__doc__ and not cls.__doc__.startswith(f"{cls.__name__}("), name
        assert all(public.properties(cls).values()), name


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    for word, library in LIBRARIES.items():
        if word in name:
            pytest.importorskip(library)
    monkeypatch.chdir(tmp_path)
    run_examples(name, WITH_EXAMPLES[name])


@pytest.mark.parametrize("text", [">>> 1 + 1\n3", ">>> ff.compress", "No example."])
def test_a_wrong_or_incomplete_example_fails(text):
    with pytest.raises(AssertionError):
        run_examples("wrong", type("Wrong", (), {"__doc__": text}))
