"""Sweeps of all ports, against closed forms and against nec2c with all ports driven at once."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.coupled_dipoles import crossed, tumbled
from benchmarks.cases.wires import PORT_OHM, panel
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors

pytestmark = pytest.mark.slow

DECK = Path(__file__).parents[2] / "examples" / "panel.nec"
THETA, PHI = np.radians(np.arange(0, 181, 15)), np.radians(np.arange(0, 360, 15))
BAND, BETWEEN = (260e6, 340e6), np.linspace(261e6, 339e6, 27)


@pytest.mark.parametrize("array", [tumbled(3), crossed(2)], ids=["free", "over ground"])
def test_a_function_is_swept_resumed_and_true_between_its_solves(array, tmp_path):
    theta, calls = THETA[: 7 if array.over_ground else None], []

    def solver(hertz):
        calls.append(hertz)
        return array.sample(hertz, theta, PHI)

    kept = {"ports": True, "label": "dipoles", "output": tmp_path / "a.fold"}
    with pytest.raises(ff.AccuracyError, match="keeps 4 finished solves"):
        ff.sweep(solver, BAND, max_solves=4, **kept)
    model = ff.sweep(solver, BAND, **kept)
    assert len(set(calls)) == len(calls) == ff.info(tmp_path / "a.fold", figures=0)["solves"]
    exact = array.sample(BETWEEN, theta, PHI)
    assert ff.compare(model, exact).error <= min(1.2 * model.estimated_error, 0.01)
    assert abs(model.s(BETWEEN) - exact.s).max() < 0.01
    np.testing.assert_allclose(model[1].expansion(BETWEEN).powers.incident, 1 / 400, 2e-3)
    assert (
        len(calls)
        <= len(ff.sweep(lambda hertz: array.sample(hertz, theta, PHI)[0], BAND).frequency) + 2
    )


def test_ports_behind_cables_of_their_own_take_no_more_solves():
    array, delays = tumbled(2), np.array([20e-9, 45e-9])

    def solver(hertz, delays=delays):
        turns = np.exp(-2j * np.pi * np.multiply.outer(delays, hertz))[..., None, None]
        return {
            name: replace(port, e_theta=port.e_theta * turn, e_phi=port.e_phi * turn)
            for name, port, turn in zip("HV", array.sample(hertz, THETA, PHI), turns, strict=True)
        }

    model = ff.sweep(solver, BAND, ports=True)
    assert ff.compare(model, ff.ArraySamples(solver(BETWEEN))).error <= 0.01
    assert model.sweep_history[-1][0] <= len(ff.sweep(lambda f: solver(f)["V"], BAND).frequency) + 2


def test_a_command_gives_all_ports(tmp_path, command):
    """The solves of a function are handed out by a program that only copies files."""
    array = tumbled(2)
    model = ff.sweep(
        lambda f: array.sample(f, THETA, PHI), BAND, ports=True, label="a", keep=tmp_path
    )
    program = (
        "import glob, shutil, sys; "
        f"found = glob.glob(rf'{tmp_path}/*/*-{{float(sys.argv[1]):.0f}}Hz/result.npz'); "
        "shutil.copy(found[0], sys.argv[2])"
    )
    run = [sys.executable, "-c", program, "{frequency}", "{output}"]
    assert ff.compare(ff.sweep(band=BAND, run=run, ports=True), model).error < 1e-6
    with pytest.raises(ff.SolverError, match="holds 2 ports; give ports=True"):
        ff.sweep(band=BAND, run=run)


def test_a_steered_beam_is_what_nec2c_gives_with_all_ports_driven(nec, command, tmp_path):
    model, beam, hertz = tmp_path / "a.fold", tmp_path / "beam.npz", 287.3e6
    assert (
        command("sweep", "--nec", DECK, "--ports", "--band", "270MHz:330MHz", "-o", model)[0] == 0
    )
    steer = "--steer", "40,25", "--frequency", f"{hertz}Hz"
    assert command("eval", model, *steer, "--step", 15, "-o", beam)[0] == 0
    facts = json.loads(command("info", model, *steer, "--json")[1])

    array = panel(2)
    path = (np.array(array.port_positions) + np.array([0, 0, 0.1])) @ unit_vectors(
        *np.radians([40, 25])
    )[0]
    volts = np.exp(-1j * WAVENUMBER_PER_HERTZ * hertz * path)
    feeds = "\n".join(
        f"EX 0 {tag} {at} 0 {volt.real:.6f} {volt.imag:.6f}"
        for (tag, at), volt in zip(array.ports, volts, strict=True)
    )
    solved = nec(
        f"{array.cards()}FR 0 1 0 0 {hertz / 1e6} 0\n{feeds}\nRP 0 13 24 1000 0 0 15 15\nEN\n"
    )
    assert ff.compare(beam, solved).error <= min(0.01, 1.2 * facts["estimated_error"])
    currents = array.currents(hertz, [feeds])[0, 5::20]
    active = 10 ** (np.array(facts["beam"]["active_reflection_db"][0]) / 20)
    np.testing.assert_allclose(active, abs(1 - 2 * PORT_OHM * currents / volts), atol=0.01)


def test_a_deck_without_ports_is_refused(tmp_path):
    (deck := tmp_path / "a.nec").write_text(
        DECK.read_text().replace("EX 0 7 6 0 1 0", "EX 1 1 1 0 0 0 0")
    )
    with pytest.raises(ff.InputError, match=r"line \d+: a port is a voltage source"):
        ff.sweep(nec=deck, band=BAND, ports=True)


def test_the_golden_file_keeps_its_solves():
    model = ff.load(Path(__file__).parents[1] / "model" / "golden" / "v2_swept.fold")
    assert [count for count, _ in model.sweep_history] == [3, 4, 5]
    assert ff.compare(model, tumbled(2).sample([283e6, 311e6], THETA, PHI)).error < 0.01
