"""NEC runs with several ports, against other runs of nec2c that have the answer by themselves."""

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases import wires

WIRES = """CE
GW 1 7 0 0 -0.24 0 0 0.24 0.002
GW 2 7 0.2 0 -0.22 0.2 0.1 0.22 0.002
GW 3 7 -0.1 0.3 -0.25 -0.1 0.3 0.25 0.002
GE 0
"""
BAND, PATTERN = "FR 0 2 0 0 290 20\n", "RP 0 7 8 1000 0 0 30 45\n"


def deck(*runs, start=""):
    return WIRES + start + "".join(f"{run}\n{BAND}{PATTERN}" for run in runs) + "EN\n"


def loads(*tags, ohm=50):
    return "".join(f"LD 4 {tag} 4 4 {ohm} 0\n" for tag in tags)


def feed(tag, volts=1):
    return f"EX 0 {tag} 4 0 {complex(volts).real} {complex(volts).imag}"


def assert_same(got, wanted):
    assert np.linalg.norm(got.e_theta - wanted.e_theta) < 5e-4 * np.linalg.norm(wanted.e_theta)


@pytest.fixture(scope="module")
def terminated(nec):
    return nec(deck(*map(feed, (1, 2, 3)), start=loads(1, 2, 3)))


def test_a_run_gives_the_patterns_and_s_parameters_of_the_wire_cases(nec):
    panel = wires.panel(2)
    wanted = wires.embedded_patterns(panel, np.array([300e6]), 30)
    runs = "".join(f"EX 0 {tag} {at} 0 1 0\nRP 0 7 12 1000 0 0 30 30\n" for tag, at in panel.ports)
    samples = nec(f"{panel.cards()}FR 0 1 0 0 300 0\n{runs}EN\n")
    assert samples.port == tuple(wanted["port"])
    assert abs(samples.e_phi - wanted["e_phi"]).max() < 0.01 * abs(wanted["e_phi"]).max()
    np.testing.assert_allclose(samples.s, wanted["s"], atol=1e-4)
    np.testing.assert_allclose(samples.incident_power_w, wanted["incident_power_w"])
    np.testing.assert_allclose(samples.port_position, wanted["port_position_m"] + [0, 0, 0.1])


def test_what_no_port_returns_is_radiated(nec):
    start = loads(1, ohm=50) + loads(2, ohm=75) + "LD 0 3 4 4 30 2e-8 0\n"
    samples = nec(deck(feed(1), feed(2, 3), feed(3, -2j), start=start))
    assert samples.reference_ohm.tolist() == [50, 75, 30]
    radiated = np.array([ff.expand(port, degree=3).power for port in samples])
    kept = 1 - (abs(samples.s) ** 2).sum(axis=1).T
    np.testing.assert_allclose(radiated / samples.incident_power_w, kept, rtol=0.03)
    np.testing.assert_allclose(samples.s, samples.s.swapaxes(1, 2), atol=3e-3)


def test_the_phase_of_a_source_is_taken_out(nec, terminated):
    samples = nec(deck(feed(1, 1j), feed(2, -1), feed(3), start=loads(1, 2, 3)))
    assert_same(samples, terminated)


def test_an_ideal_source_among_terminated_ports_becomes_a_wave(nec, terminated):
    samples = nec(deck(*(loads(*{1, 2, 3} - {tag}) + feed(tag) for tag in (1, 2, 3))))
    assert_same(samples, terminated)
    np.testing.assert_allclose(samples.s, terminated.s, atol=3e-4)


@pytest.mark.parametrize("start", ["", loads(1, 2, 3, ohm=200)])
def test_ports_are_given_another_termination(nec, terminated, start):
    samples = nec(deck(*map(feed, (1, 2, 3)), start=start), termination=50)
    assert_same(samples, terminated)
    np.testing.assert_allclose(samples.s, terminated.s, atol=3e-4)


@pytest.mark.parametrize("start", ["", "TL 1 4 3 4 80 0.4\n"])
def test_ports_without_loads_add_up_as_voltages(nec, start):
    with pytest.warns(ff.InputWarning, match="short circuits .* termination=50"):
        samples = nec(deck(feed(1), feed(2), start=start))
    assert samples.s is None and samples.incident_power_w is None
    both = nec(deck(f"{feed(1, 2)}\n{feed(2, 1j)}", start=start))
    total = np.tensordot([2, 1j], samples.e_theta, 1)
    assert np.linalg.norm(total - both.e_theta) < 5e-4 * np.linalg.norm(total)


def test_a_part_is_still_the_solution_as_it_was_printed(nec):
    assert_same(nec(deck(feed(1), feed(2, 1j)), part="2"), nec(deck(feed(2, 1j))))


def test_without_currents_there_are_no_s_parameters(nec, terminated):
    text = deck(*map(feed, (1, 2, 3)), start=loads(1, 2, 3) + "PT -1\n")
    with pytest.warns(ff.InputWarning, match="no S-parameters"):
        assert_same(nec(text), terminated)
    with pytest.raises(ff.InputError, match="take the PT card out"):
        nec(text, termination=75)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (deck(feed(1), f"LD 5 0 0 0 1e5\n{feed(2)}"), "not the ports of one antenna"),
        (f"{WIRES}{BAND}{feed(1)}\n{PATTERN}{feed(2)}\n{PATTERN}EN\n", "repeat the FR card"),
        (deck(loads(2, 3) + feed(1), loads(1) + feed(2), feed(3)), "loads of its idle ports"),
    ],
)
def test_solutions_that_are_no_array_are_refused(nec, text, cause):
    with pytest.raises(ff.InputError, match=cause):
        nec(text)
