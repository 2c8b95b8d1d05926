from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from fieldfold.fields.samples import Frame

ONE = ff.SphereSamples([1e9, 2e9, 3e9], [0.1, 0.2], [0, 1, 2, 3], *np.ones((2, 3, 2, 4)))
TWO = replace(ONE, e_theta=2 * ONE.e_theta, source="two.ffs")


def test_a_port_is_picked_by_name_or_index():
    samples = ff.ArraySamples({"H": ONE, "V": TWO})
    assert samples["V"] is samples[1] is samples[-1] is TWO
    assert list(samples) == [ONE, TWO]
    with pytest.raises(ff.InputError, match=r"no port 'v' \(did you mean 'V'\?\); .* are H, V"):
        samples["v"]
    with pytest.raises(ff.InputError, match="index 2"):
        samples[2]


def test_a_lazy_port_is_read_only_when_it_is_needed():
    reads = []
    samples = ff.ArraySamples([ONE, lambda: reads.append(1) or TWO]).at_frequencies(slice(1))
    assert (samples.port, reads) == (("P1", "P2"), [])
    assert samples.e_theta[:, 0, 0, 0].tolist() == [1, 2]
    assert reads == [1]


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"frequency": [1e9, 2e9, 4e9]}, r"frequencies: port P2 \(two.ffs\) has 3 at .*4 GHz"),
        ({"frequency": [1e9, 2.5e9, 3e9]}, "2.5 GHz in place 2, but port P1 has 2 GHz"),
        ({"radius": 2.0}, "a radius of 2 m, but port P1 has the far field"),
        ({"frame": Frame(position=(0.0, 0.1, 0.0))}, r"frame: .* position \(0.0, 0.1, 0.0\)"),
        ({"phi": [0, 1, 2.5, 3]}, "directions"),
        ({"medium": ff.Medium.PERFECT_GROUND}, "a perfect ground, but port P1 has free space"),
        ({"quantity": ff.Quantity(is_calibrated=False)}, "not calibrated"),
    ],
)
def test_ports_that_cannot_be_added_up_are_refused(change, cause, is_lazy):
    odd = replace(TWO, **change)
    with pytest.raises(ff.InputError, match=cause):
        list(ff.ArraySamples([ONE, (lambda: odd) if is_lazy else odd]))


@given(st.floats(1e9, 3e9))
def test_s_parameters_follow_a_line_between_their_frequencies(frequency):
    def line(hertz):
        return np.exp(-2j * np.pi * np.reshape(hertz, (-1, 1, 1)) * 1e-9) * [[0, 1], [1, 0]]

    knots = np.linspace(3e9, 1e9, 101)
    found = ff.SParameters(knots, line(knots)).at(np.array([frequency]))
    assert abs(found - line(frequency)).max() < 1e-4
