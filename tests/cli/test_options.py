"""An option's name means the same in every command."""

import inspect
import re
import shlex
import typing
from collections import defaultdict

import pytest
import typer

from fieldfold.cli.main import app

COMMANDS = typer.main.get_command(app).commands

# What is written differs from command to command, and the metavar says which it is.
OUTPUTS = {"FILE", "DIR", "M.fold", "FIG", "R.html"}
# The same meaning, but propagate also takes a waveguide's name where others take only a file.
WIDER = {("--probe", "propagate")}


def options_by_name():
    """For each long name, the forms that it takes, and the commands that use each form."""
    found = defaultdict(lambda: defaultdict(list))
    for entry in app.registered_commands:
        parameters = inspect.signature(entry.callback).parameters
        for option in COMMANDS[entry.name].params:
            name = max(option.opts, key=len)
            if name.startswith("--") and option.name in parameters:
                kind = typing.get_args(parameters[option.name].annotation)[0]
                kind = str(kind.__name__ if isinstance(kind, type) else kind)
                kind = re.sub(r"pathlib\.(_local\.)?| \| None", "", kind)
                metavar = "" if name == "--output" and option.metavar in OUTPUTS else option.metavar
                if (name, entry.name) not in WIDER and not option.hidden:
                    found[name][tuple(option.opts), metavar, kind].append(entry.name)
    return found


OPTIONS = options_by_name()


def test_an_option_has_one_spelling_metavar_and_type():
    assert {"--output", "--tol", "--jobs", "--frequency"} < OPTIONS.keys()
    assert {name: dict(forms) for name, forms in OPTIONS.items() if len(forms) > 1} == {}


def test_no_two_names_differ_only_by_a_hyphen_or_a_plural():
    bare = [name.replace("-", "").removesuffix("s") for name in OPTIONS]
    # --port takes a name and --ports takes none, so a slip between those two is refused.
    assert [name for name in bare if bare.count(name) > 1] == ["port", "port"]


def flags(command):
    options = COMMANDS[command].params
    return {name for one in options for name in [*one.opts, *one.secondary_opts] if name[0] == "-"}


@pytest.mark.parametrize("command", ["compress", "recover"])
def test_batch_takes_every_option_of(command):
    of_one_input = {"--currents", "--touchstone", "--port", "--weights", "--steer"}
    assert flags(command) - flags("batch") <= of_one_input


@pytest.mark.parametrize("command", sorted(COMMANDS))
def test_the_examples_use_options_that_exist(command):
    lines = COMMANDS[command].epilog.partition("Example:")[2].replace("\\\n", " ").strip()
    assert lines.startswith(f"fieldfold {command}")
    for line in lines.splitlines():
        _, name, *words = shlex.split(line)
        assert {word for word in words if re.fullmatch(r"--?[a-z][a-z-]*", word)} <= flags(name)


@pytest.mark.parametrize(
    ("name", "former", "present"),
    [
        ("plan", "--density", "--fraction"),
        ("scatter", "--density", "--nodes-per-wavelength"),
        ("fill", "--step", "--spacing"),
        ("fill", "--polar", "--polar-grid"),
        ("plan", "--dynamic-range", "--mode-cutoff"),
        ("recover", "--dynamic-range", "--mode-cutoff"),
        ("batch", "--dynamic-range", "--mode-cutoff"),
    ],
)
def test_a_former_flag_is_hidden_from_the_help(command, name, former, present):
    words = command(name, "--help")[1].split()
    assert former in flags(name)
    assert present in words and former not in words
