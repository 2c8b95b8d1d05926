import functools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import BAND, cloud, grid, noisy
from fieldfold.cli.main import app

SOURCES = cloud()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder that holds a.npz and its model a.fold."""
    monkeypatch.chdir(tmp_path)
    ff.write(SAMPLES, "a.npz")
    Path("a.fold").write_bytes(model_bytes())


SAMPLES = SOURCES.sample(BAND, *grid(10))


@functools.cache
def model_bytes():
    return ff.compress(SAMPLES, 1e-3).to_bytes()


def facts(command, *words):
    status, out, err = command(*words, "--json")
    assert status == 0, err
    return json.loads(out, parse_constant=pytest.fail)


@pytest.mark.slow
def test_compress_then_eval_then_compare(command):
    made = facts(command, "compress", "a.npz", "-o", "m.fold", "--tol", "-50dB")
    assert made["bytes"] == Path("m.fold").stat().st_size
    assert command("eval", "m.fold", "--like", "a.npz", "-o", "b.npz")[0] == 0
    assert facts(command, "compare", "b.npz", "a.npz")["error"] == pytest.approx(made["error"])
    assert facts(command, "info", "m.fold")["error_db"] == made["error_db"] <= -50
    assert command("compare", "m.fold", "a.npz", "--tol", "-60dB")[0] == 3


@pytest.mark.parametrize("name", ["n.npz", "n.csv", "n.cut"])
def test_eval_takes_units(command, name):
    words = ["--frequency", "3.33GHz", "--radius", "800mm", "--step", "15"]
    assert command("eval", "a.fold", *words, "-o", name)[0] == 0
    assert ff.compare(name, SOURCES.sample(3.33e9, *grid(15), 0.8)).error_db < -57


def test_eval_gives_cuts_and_all_components(command):
    words = [
        "--frequency",
        "2GHz:3GHz:2",
        "--theta",
        "0:90:45",
        "--phi",
        "0,90,180",
        "--radius",
        "1",
    ]
    assert command("eval", "a.fold", *words, "--all-components", "-o", "n.npz")[0] == 0
    with np.load("n.npz") as arrays:
        assert arrays["h_r"].shape == (2, 3, 3)
        wanted = SOURCES.fields_at(np.array([1.0, 0, 0]), 3e9)[1][1]
        assert arrays["h_phi"][1, 2, 0] == pytest.approx(wanted, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["npz", "csv", "sph", "cut", "ffs", "ffe", "ffd"])
def test_every_format_converts_and_compresses(command, suffix):
    ff.write(samples := SOURCES.sample(BAND[:4], *grid(10)), "a.npz")
    ff.compress(samples, 1e-3).save("a.fold")
    assert command("convert", "a.npz", "-o", f"b.{suffix}")[0] == 0
    assert command("compress", f"b.{suffix}", "-o", "b.fold")[0] == 0
    assert command("eval", "a.fold", "-o", f"c.{suffix}")[0] == 0
    assert facts(command, "compare", "b.fold", "a.npz")["error_db"] < -39
    assert facts(command, "compare", f"c.{suffix}", "a.fold")["error_db"] < -120
    assert facts(command, "info", f"b.{suffix}")["frequency_count"] == 4


def test_several_inputs_share_out_the_frequency_flag(command):
    for name, part in (("x.cut", slice(0, 9)), ("y.cut", slice(9, None))):
        bare = SAMPLES.at_frequencies(part)
        ff.write(
            ff.SphereSamples(bare.frequency * np.nan, *grid(10), bare.e_theta, bare.e_phi), name
        )
    assert "--frequency" in command("compress", "x.cut", "y.cut", "-o", "m.fold")[2]
    assert command("compress", "x.cut", "y.cut", "--frequency", "2:4GHz:17", "-o", "m.fold")[0] == 0
    assert ff.compare("m.fold", SAMPLES).error <= 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("compress noisy.npz --tol -60dB -o out.fold", 3, "is reachable"),
        ("compress coarse.npz --tol -40dB -o out.fold", 3, "aliased"),
        ("compress hopeless.npz -o out.fold", 3, "aliased"),
        ("compress a.npz --tol 40dB -o out.fold", 2, "--tol"),
        ("compress a.npz --method magic -o out.fold", 2, "must be one of"),
        ("compress a.npz --frequency 1GHz -o out.fold", 2, "frequenc"),
        ("compress a.npz -o a.fold", 2, "--force"),
        ("compress a.npz -o out.npz", 2, ".fold"),
        ("compress a.npz -o nowhere/out.fold", 2, "does not exist"),
        ("compress absent.npz -o out.fold", 2, "absent.npz"),
        ("eval a.fold --frequency 5GHz -o out.npz", 2, "outside the model's band (2 GHz to 4 GHz)"),
        ("eval a.fold --radius 5cm -o out.npz", 2, "inside the sources"),
        ("eval a.fold --radius 2m -o out.ffs", 2, "far field"),
        ("eval a.fold --step 7 -o out.npz", 2, "divide 180"),
        ("eval a.fold -o out.doc", 2, ".npz"),
        ("eval a.npz -o out.npz", 2, "compress it"),
        ("eval short.fold -o out.npz", 2, "truncated"),
        ("eval flipped.fold -o out.npz", 2, "checksum"),
        ("info newer.fold", 2, "upgrade"),
        ("convert a.npz -o out.fold", 2, "compress"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(command, line, status, cause):
    ff.write(noisy(SAMPLES, -40), "noisy.npz")
    ff.write(SOURCES.sample(BAND, *grid(30)), "coarse.npz")
    ff.write(SOURCES.sample(BAND[-3:], *grid(45)), "hopeless.npz")
    data = model_bytes()
    Path("short.fold").write_bytes(data[:-100])
    Path("flipped.fold").write_bytes(data[:200] + bytes([data[200] ^ 4]) + data[201:])
    Path("newer.fold").write_bytes(data[:5] + b"\x63" + data[6:])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    got, out, err = command(*line.split())
    assert (got, out, err.count("\n")) == (status, "", 1)
    assert cause in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_force_replaces_and_warnings_reach_both_streams(command):
    ff.write(noisy(SAMPLES, -30), "noisy.npz")
    status, out, err = command("compress", "noisy.npz", "-o", "a.fold", "--force", "--json")
    assert status == 0
    assert "own floor" in err
    assert "own floor" in json.loads(out)["warnings"][0]
    assert ff.load("a.fold").tolerance > 0.01


def test_a_name_cannot_drive_the_terminal(command):
    Path("a.npz").rename("[red]\x1b[2J.npz")
    out = command("compress", "[red]\x1b[2J.npz", "-o", "m.fold")[1]
    assert "[red]\\x1b[2J.npz" in out
    assert "\x1b" not in out


@pytest.mark.slow
def test_the_demo_measures_what_it_prints(command):
    shown = facts(command, "demo", "-o", "yagi")
    assert shown["bytes"] == Path("yagi/yagi.fold").stat().st_size < 1500
    assert ff.compare("yagi/yagi.fold", "yagi/yagi.npz").error == pytest.approx(shown["error"])
    assert max(shown["error_db"], shown["unseen_error_db"] - 1) <= -40
    assert command("demo", "-o", "yagi")[0] == 2


@pytest.mark.parametrize("name", [entry.name for entry in app.registered_commands])
def test_each_help_has_an_example(command, name):
    status, out, _ = command(name, "--help")
    assert status == 0
    assert f"fieldfold {name} " in out.partition("Example:")[2]


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "fieldfold", "--help"]
    run = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "compress" in run.stdout
    assert "typer" in run.stderr
    assert "numpy" not in run.stderr
