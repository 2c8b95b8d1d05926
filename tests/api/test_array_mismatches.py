"""Names, positions and powers that do not quite fit the patterns of an array."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from fieldfold.fields.port_matching import matched_places

pytestmark = pytest.mark.filterwarnings("ignore::fieldfold.errors.FrequencyGapWarning")

FREQUENCY = np.array([1e9, 1.1e9])
THETA, PHI = np.radians(np.arange(0, 181, 15)), np.radians(np.arange(0, 360, 15))
PLACES = np.array([[-0.2, 0, 0], [-0.07, 0.02, 0], [0.07, 0, 0], [0.2, 0.03, 0]])
S = np.tile(np.diag([0.1, 0.2, 0.3, 0.4]) + 0.05, (2, 1, 1))


def dipoles(places=PLACES, moments=((0, 1e-3, 0),) * 4):
    pairs = zip(places, moments, strict=True)
    ports = [ff.Dipoles([place], [moment]).sample(FREQUENCY, THETA, PHI) for place, moment in pairs]
    network = ff.SParameters(FREQUENCY, S)
    return ff.ArraySamples(ports, tuple("NSEW"), port_position=PLACES, network=network)


def with_powers(name, watts):
    array = dipoles()
    powers = [ff.Powers(FREQUENCY, **{name: each}) for each in watts]
    patterns = [replace(port, powers=each) for port, each in zip(array, powers, strict=True)]
    return replace(array, patterns=patterns)


def test_files_named_after_their_ports_keep_their_s_parameters(tmp_path):
    array = dipoles()
    ff.write(array, tmp_path / "a.s4p")
    ff.write(replace(array, network=None), tmp_path / "element_{port}_v2.npz")
    with pytest.warns(ff.InputWarning, match="element_E_v2 is E"):
        again = ff.read(tmp_path, ports=True, touchstone=tmp_path / "a.s4p")
    np.testing.assert_allclose(np.diag(again.s[0]), [0.35, 0.15, 0.25, 0.45])
    with pytest.warns(ff.InputWarning, match="not by their order"):
        assert ff.compare(again, array).errors.max() < 1e-12


@pytest.mark.filterwarnings("ignore::fieldfold.InputWarning")
@pytest.mark.parametrize(
    ("ports", "others", "places"),
    [
        (["el10", "el02", "el01"], ["Port1:1", "Port2:1", "Port10:1"], [2, 1, 0]),
        (["x_V_1", "x_H_1"], ["H/1", "V/1"], [1, 0]),
        (["f-45", "f+45"], ["+45", "-45"], [1, 0]),
        (["e0", "e1"], ["P1", "P2"], None),
        (["left", "right"], ["H", "V"], None),
        (["a", "b"], [], None),
    ],
)
def test_names_are_matched_by_the_part_in_which_they_differ(ports, others, places):
    assert matched_places(ports, others, "the ports") == places


@pytest.mark.parametrize(
    "array",
    [
        replace(dipoles(), port_position=1000 * PLACES),
        replace(dipoles(), port_position=PLACES[::-1]),
        dipoles(0 * PLACES),
    ],
    ids=["millimetres", "reversed", "phases of their own"],
)
def test_positions_that_do_not_steer_the_patterns_draw_a_warning(array):
    with pytest.warns(ff.InputWarning, match="not in phase"):
        ff.convert(array, steer="35,0")


@pytest.mark.slow
def test_a_models_steering_is_checked_too():
    ff.evaluate(ff.compress(dipoles()), steer="35,0", step="30deg")
    model = ff.compress(replace(dipoles(), port_position=PLACES[::-1]))
    with pytest.warns(ff.InputWarning, match="not in phase"):
        ff.evaluate(model, steer="35,0", step="30deg")


@pytest.mark.filterwarnings("error")
def test_nulls_two_polarisations_and_corrected_phases_are_steered_without_a_warning():
    ff.convert(dipoles(), steer="35,0", weights=[1, 1, -1, -1])
    ff.convert(dipoles(), steer="90,90")
    ff.convert(dipoles(moments=[(0, 1, 0), (1, 0, 0)] * 2), steer="35,0")
    ff.convert(dipoles(moments=[(0, 1, 0), (0, -1, 0)] * 2), steer="35,0", weights=[1, -1] * 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "watts"), [("accepted", [1, 4, 1, 1]), ("incident", [1, 4, 1, np.nan])]
)
def test_unequal_powers_are_not_silently_taken_as_equal(name, watts):
    array = with_powers(name, watts)
    with pytest.warns(ff.InputWarning, match="taken to be equal"):
        ff.info(array, weights=[1, 1, 1, 1])
    model = ff.compress(array)
    with pytest.warns(ff.InputWarning, match="taken to be equal"):
        model.active_reflection([1, 1, 1, 1])


@pytest.mark.slow
def test_an_idle_port_needs_no_power_for_the_active_reflection():
    model = ff.compress(with_powers("incident", [np.nan, 4, 1, 1]))
    waves = np.array([0, 2, 1, 1])
    active = model.active_reflection([0, 1, 1, 1])[0, 1:]
    np.testing.assert_allclose(active, (S[0] @ waves)[1:] / waves[1:], atol=0.01)


def test_a_port_of_samples_gets_its_accepted_power_from_the_s_parameters():
    port = ff.convert(with_powers("incident", [2] * 4), port="W")
    np.testing.assert_allclose(port.powers.accepted, 2 * (1 - 0.45**2 - 3 * 0.05**2))


@pytest.mark.parametrize("watts", [2.0, [2.0, 3.0]])
def test_all_ports_may_share_one_power_in_the_neutral_layout(tmp_path, watts):
    ff.write(dipoles(), tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as arrays:
        np.savez(tmp_path / "b.npz", **arrays, incident_power_w=watts)
    assert (ff.read(tmp_path / "b.npz").incident_power_w == np.full((4, 2), watts)).all()
