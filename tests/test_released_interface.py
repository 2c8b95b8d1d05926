"""What release 0.1.0 offered is still there: names, signatures, flags and JSON keys.

Additions pass, and removals fail. released_interface.json is the output of this file, run as a
program with that release installed.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import shlex
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import typer

import fieldfold as ff
from fieldfold.cli.main import app

RECORD = Path(__file__).with_name("released_interface.json")
VALDEZ = "fieldfold.recovery.valdez"
COMMAND_LINES = [
    "demo",
    "compress far.npz -o made.fold",
    "eval far.fold --step 30 -o evaluated.npz",
    "info far.npz --figures 1",
    "info far.fold --figures 1",
    "info far.sph --figures none",
    "info plane.npz",
    "convert far.npz -o converted.sph",
    "compare far.npz far.npz",
    "sweep --band 2GHz:2.2GHz --run 'PYTHON solve.py {frequency} {output}' -o swept.fold",
    "plan --degree 4 --count 30 -o plan.csv",
    "plan --surface sphere:20mm --frequency 2GHz -o surface_plan.csv",
    "recover far.npz --degree 4 -o recovered.fold",
    "recover one.npz --surface sphere:30mm --currents currents.npz -o surface.fold",
    "move far.fold --rotate 0,90,0 -o moved.sph",
    "fill sparse.npz --method combined --alpha 1 -o filled.npz",
    "propagate plane.npz -o propagated.npz",
    "scatter circle:100mm --frequency 1GHz --at 0.1,0 --angles 0,90 -o induced.npz",
    "plot far.fold --kind spectrum --dpi 30 -o plot.png",
    "report one.npz -o report.html",
    "batch compress far.npz -o models",
]
SOLVER = """
import sys
import numpy as np
with np.load("one.npz") as arrays:
    np.savez(sys.argv[2], **{**arrays, "frequency_hz": [float(sys.argv[1])]})
"""


def public_objects():
    """Each public function and class, and each public method, under its dotted name."""
    found = {}
    for name in ("fieldfold", "fieldfold.plots"):
        module = import_module(name)
        found |= {f"{name}.{each}": getattr(module, each) for each in module.__all__}
    for name in ("methods", "models", "sampling", "sensing", "taper"):
        module = import_module(f"{VALDEZ}.{name}")
        for each, value in vars(module).items():
            if each[0] != "_" and getattr(value, "__module__", "") == module.__name__:
                found[f"{VALDEZ}.{name}.{each}"] = value
    for name, owner in list(found.items()):
        if inspect.isclass(owner) and not issubclass(owner, Exception):
            found |= {f"{name}.{each}": getattr(owner, each, None) for each in attributes(owner)}
    return found


def attributes(owner):
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    return sorted(name for name in {*dir(owner), *(f.name for f in fields)} if name[0] != "_")


def resolve(name):
    """The object of a dotted name; None for an attribute that only instances have."""
    words = name.split(".")
    count = 4 if name.startswith(VALDEZ) else 2 if words[1] == "plots" else 1
    value = import_module(".".join(words[:count]))
    for word in words[count:]:
        assert hasattr(value, word) or word in attributes(value), f"{name} is gone"
        value = getattr(value, word, None)
    return value


def parameters_of(value):
    """Like ["path", "*", "overwrite=True"]; empty for what cannot be called."""
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    if value is ff.FieldModel:  # Only fieldfold calls its constructor, which takes internal types.
        return []
    words = []
    for one in inspect.signature(value).parameters.values():
        if one.kind is one.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        is_plain = isinstance(one.default, str | int | float | tuple | None)
        default = "" if one.default is one.empty else f"={one.default!r}" if is_plain else "=..."
        words.append(stars + one.name + default)
    return words


def flags_of(command):
    options = typer.main.get_command(app).commands[command].params
    return sorted(
        name for one in options for name in [*one.opts, *one.secondary_opts] if name[0] == "-"
    )


def write_inputs():
    """The files that COMMAND_LINES read, in the present folder."""
    dipole = ff.Dipoles([0, 0, 0.01], [1, 0, 0])
    theta, phi = np.radians(np.arange(0, 181, 20)), np.radians(np.arange(0, 360, 20))
    far = dipole.sample([2e9, 2.1e9, 2.2e9], theta, phi)
    ff.write(far, "far.npz")
    ff.write(dipole.sample(2e9, theta, phi), "one.npz")
    ff.write(ff.expand(far), "far.sph")
    ff.compress(far).save("far.fold")
    x = np.linspace(-0.1, 0.1, 17)
    beam = np.exp(-(x[:, None] ** 2 + x**2) / 0.04**2)[None] * np.exp(10j * x)
    gaps = np.where(np.random.default_rng(0).random(beam.shape) < 0.7, 1, np.nan)
    for name, e_x in (("plane.npz", beam), ("sparse.npz", beam * gaps)):
        np.savez(name, frequency_hz=[10e9], x_m=x, y_m=x, z_m=0.1, e_x=e_x)
    Path("solve.py").write_text(SOLVER)


def json_keys(line):
    """The keys that a command prints, with those of inner objects written like `outer.inner`."""

    def keys(value):
        if isinstance(value, list):
            return {key for item in value for key in keys(item)}
        if not isinstance(value, dict):
            return set()
        return {*value, *(f"{key}.{inner}" for key in value for inner in keys(value[key]))}

    words = shlex.split(line.replace("PYTHON", Path(sys.executable).as_posix()))
    with contextlib.redirect_stdout(io.StringIO()) as out, pytest.raises(SystemExit) as stop:
        app([*words, "--json"], prog_name="fieldfold")
    assert stop.value.code == 0
    return sorted(keys(json.loads(out.getvalue())))


def record():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        keys = {line: json_keys(line) for line in COMMAND_LINES}
    return {
        "names": {name: parameters_of(value) for name, value in public_objects().items()},
        "flags": {name: flags_of(name) for name in typer.main.get_command(app).commands},
        "json_keys": keys,
    }


if __name__ == "__main__":
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(words)}" for key, words in section.items())
        + "\n}"
        for title, section in record().items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
    sys.exit()

RELEASED = json.loads(RECORD.read_text())


def broken_calls(released, present, former_names):
    """The released parameters that a call can no longer use in the same way."""

    def split(words):
        named = dict(word.partition("=")[::2] for word in words if word[0] != "*")
        end = next((place for place, word in enumerate(words) if word[0] == "*"), len(words))
        return list(named)[:end], named

    (old_order, old), (order, new) = split(released), split(present)
    if "**reading" in released:
        old = dict.fromkeys(list(split(RELEASED["names"]["fieldfold.read"])[1])[1:], "") | old
    takes_any = any(word.startswith("**") for word in present)
    broken = []
    for name, default in old.items():
        now = former_names.get(name, name)
        # "default" has become the name of the method that it stood for.
        # A sweep with no tolerance still takes 0.01, but no longer refuses noisy solves.
        default = "None" if (name, default) == ("tolerance", "0.01") else default
        is_same = default in ("", new.get(now)) or (default == "'default'" and new.get(now))
        if name in old_order and order[old_order.index(name) :][:1] != [now]:
            broken.append(f"{name} has lost its position")
        elif now not in new and not takes_any:
            broken.append(f"{name} is gone")
        elif now in new and not is_same:
            broken.append(f"{name} has another default")
    known = {former_names.get(name, name) for name in old}
    return broken + [f"{name} is now required" for name in new.keys() - known if not new[name]]


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_takes_the_released_calls(name):
    value = resolve(name)
    former_names = getattr(value, "former_names", {})
    assert broken_calls(RELEASED["names"][name], parameters_of(value), former_names) == []


@pytest.mark.parametrize(
    ("present", "is_broken"),
    [
        ("a b=1 d=0 * c=2 e=3", False),
        ("a b=1 c=2", False),
        ("a b=1", True),
        ("b=1 a=0 * c=2", True),
        ("a * b=1 c=2", True),
        ("a b=1 * c=3", True),
        ("a b=1 * c=2 d", True),
    ],
)
def test_additions_pass_and_removals_fail(present, is_broken):
    assert bool(broken_calls(["a", "b=1", "*", "c=2"], present.split(), {})) == is_broken


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_a_command_has_its_released_flags(name):
    assert set(RELEASED["flags"][name]) - set(flags_of(name)) == set()


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("released")):
        write_inputs()
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("line", RELEASED["json_keys"])
def test_a_command_prints_its_released_json_keys(inputs, monkeypatch, line):
    monkeypatch.chdir(inputs)
    assert set(RELEASED["json_keys"][line]) - set(json_keys(line)) == set()


def test_every_released_command_has_recorded_json_keys():
    assert {line.split()[0] for line in RELEASED["json_keys"]} == set(RELEASED["flags"])
