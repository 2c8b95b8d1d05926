"""A sweep must solve the antenna that nec2c solves for the same deck, or refuse."""

import subprocess
import threading
import warnings
from pathlib import Path
from shutil import which

import numpy as np
import pytest

import fieldfold as ff
from fieldfold.errors import InputError, InputWarning
from fieldfold.formats import read
from fieldfold.sweeps.nec_deck import deck_text, read_deck
from fieldfold.sweeps.solvers import NecSolver

pytestmark = pytest.mark.skipif(which("nec2c") is None, reason="nec2c is not installed")

DECKS = Path(__file__).parent / "decks"
SEEDS = 100
BAND = (280e6, 300e6)
WIRES = [
    "GW 1 5 0 0 0.3 0 0.1 0.8 0.001",
    "GW 2 5 0.2 0 0.3 0.2 0 0.84 0.001",
    "GW 3 5 -0.2 -0.2 0.5 -0.3 0.25 0.6 0.002",
    "GE 0",
]


def by_nec2c(deck, folder):
    (folder / "own.nec").write_text(deck)
    subprocess.run(["nec2c", "-i", "own.nec", "-o", "own.out"], cwd=folder, check=True)
    return folder / "own.out"


def random_card(rng):
    tag, other = rng.permutation([1, 2, 3])[:2]
    value = round(rng.uniform(0.3, 2), 2)
    choices = [
        *[f"EX 0 {tag} {rng.integers(2, 5)} 0 {value} {rng.integers(-1, 2)}"] * 4,
        f"EX 1 1 1 0 {30 * value:.1f} 40 10",
        f"LD 4 {tag} 3 3 {50 * value:.1f} -80",
        f"ld,0,{tag},2,2,10,{value}e-7",
        "LD -1",
        f"TL {tag} 1 {other} 5 {100 * value:.0f} {value}",
        f"NT {tag} 5 {other} 1 0.01 0 0 0.004 0.01 0",
        "NT 0 -1",
        "GN 1",
        "GN -1",
        f"GN 0 0 0 0 {5 * value:.1f} {rng.choice([0.01, -4])}",
        f"EK {rng.choice([0, -1])}",
        f"KH 0 0 0 0 {value / 4}",
        "PT -1",
        "PQ -1",
        "CP 0 0 0 0",
        *[f"FR 0 {rng.integers(1, 4)} 0 0 {rng.choice([280, 290])} 10"] * 2,
        "FR 1 2 0 0 250 1.16",
        *["RP 0 3 3 1000 10 0 35 120"] * 2,
        "NE 1 1 3 3 2 0 10 0 120 35",
        "NH 0 1 1 1 1 1 1",
        "XQ",
    ]
    return rng.choice(["", " ", "#"], p=[0.88, 0.08, 0.04]) + rng.choice(choices)


def random_deck(seed):
    rng = np.random.default_rng(seed)
    lines = ["CM a deck", "CE", *WIRES, "EX 0 1 3 0 1 0"]
    lines += [random_card(rng) for _ in range(rng.integers(3, 14))]
    lines.append("RP 0 3 3 1000 10 0 35 120")
    if rng.random() < 0.15:
        lines += ["NX", "CE", *WIRES[1:], "EX 0 2 3 0 1 0", "RP 0 3 3 1000 10 0 35 120"]
    return "\n".join([*lines, "EN", "LD 4 1 3 3 500", ""])


def patterns(listing):
    """Every field in a listing, as its frequency, its radius and its values."""
    for part in range(1, 100):
        try:
            samples = read(listing, part=part)
        except InputError as error:
            assert "no part" in str(error) or "add an RP" in str(error)
            return
        for n, hertz in enumerate(samples.frequency):
            yield hertz, samples.radius, np.array([samples.e_theta[n], samples.e_phi[n]])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.errors.InputWarning")
def test_random_decks_give_the_fields_that_nec2c_gives(tmp_path):
    compared = 0
    for seed in range(SEEDS):
        try:
            own = list(patterns(by_nec2c(random_deck(seed), tmp_path)))
        except subprocess.CalledProcessError:  # such as LD -1 within a group of loads
            continue
        solver = NecSolver(tmp_path / "own.nec", None)
        ours = {
            hertz: list(patterns(solver.solve(hertz, tmp_path, threading.Event())))
            for hertz in {hertz for hertz, _, _ in own}
        }
        for hertz, radius, values in own:
            errors = [np.linalg.norm(got - values) for _, at, got in ours[hertz] if at == radius]
            assert min(errors) < 1e-3 * np.linalg.norm(values), seed
        compared += bool(own)
    assert compared > 0.9 * SEEDS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "radius"), [("indented_card", None), ("ne_before_ex", 2.0), ("long_comment", None)]
)
def test_the_model_is_that_of_nec2cs_own_run(name, radius, tmp_path):
    deck = DECKS / f"nec_{name}.nec"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ff.sweep(nec=deck, band=BAND, radius=radius)
    assert any("line 6" in str(each.message) for each in caught) == (name == "indented_card")
    short = "\n".join(line[:70] for line in deck.read_text().split("\n"))
    own = read(by_nec2c(short, tmp_path), radius=radius)
    assert ff.compare(model, own).error_db < -37


@pytest.mark.slow
def test_a_second_structure_must_be_chosen(tmp_path):
    deck = DECKS / "nec_nx.nec"
    # Its two structures are the same wires with another feed, and so the ports of one array.
    with pytest.warns(InputWarning), pytest.raises(ff.FieldfoldError, match="`part` for one"):
        ff.sweep(nec=deck, band=BAND)
    (other := tmp_path / "other.nec").write_text(deck.read_text().replace("0.27", "0.29", 1))
    with pytest.raises(ff.FieldfoldError, match=r"several data sets; give `part`"):
        ff.sweep(nec=other, band=BAND)
    own = read(by_nec2c(deck.read_text(), tmp_path), part=2)
    assert ff.compare(ff.sweep(nec=deck, band=BAND, part="2"), own).error_db < -37


def test_a_run_for_each_frequency_is_one_solution(tmp_path):
    runs = [f"FR 0 1 0 0 {megahertz}\nEX 0 1 3 0 1\nRP 0 3 3" for megahertz in (280, 290)]
    (tmp_path / "a.nec").write_text("\n".join([*WIRES, *runs]))
    lines = deck_text(read_deck(tmp_path / "a.nec"), 285e6).splitlines()
    assert lines == ["CE", *WIRES, "FR 0 1 0 0 285 0", "EX 0 1 3 0 1", "RP 0 3 3", "EN"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((DECKS / "nec_sy.nec").read_text().split("\n"), "line 3: .*4nec2; expand the symbols"),
        ([*WIRES, "EX 0 1 3 0 1", "WG", "RP"], "line 6: 'WG' starts with no card"),
        ([*WIRES, "\tEX 0 1 3 0 1", "RP"], "line 5: .* starts with no card"),
        ([*WIRES, "EX 0 1 3 0 1" + " 0" * 70, "RP"], "132 characters"),
        ([*WIRES, WIRES[0], "RP"], "GW card stands after the GE card"),
        ([*WIRES, "RP", "EX 0 1 3 0 1"], "nothing drives the antenna"),
        ([*WIRES, "EX 0 1 3 0 1", "XQ"], "needs a GE card, and an RP or NE card"),
        ([*WIRES, "EX 0 1 3 0 1", " RP 0 3 3"], "starts with a space, like that on line 6"),
    ],
)
def test_a_deck_that_nec2c_would_not_solve_is_refused(lines, message, tmp_path):
    (tmp_path / "a.nec").write_text("\n".join(lines))
    with pytest.raises(InputError, match=message):
        read_deck(tmp_path / "a.nec")


def test_windows_files_are_read(tmp_path):
    text = "\r\n".join([*WIRES, " LD 4 1 3 3 50", "EX 0 1 3 0 1", "RP 0 3 3", "\x1a"])
    (tmp_path / "a.nec").write_bytes(text.encode("utf-16"))
    with pytest.warns(InputWarning, match="line 5"):
        (solution,) = read_deck(tmp_path / "a.nec")
    assert not solution.loads and solution.requests[0].text == "RP 0 3 3"
