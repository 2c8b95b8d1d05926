import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfold import InputError
from fieldfold.fields import units

PARSERS = [
    units.parse_frequencies, units.parse_length, units.parse_radius, units.parse_point,
    units.parse_angles, units.parse_tolerance,
]  # fmt: skip


@pytest.mark.parametrize(
    ("parse", "text", "wanted"),
    [
        (units.parse_frequencies, "8.2GHz", [8_200_000_000]),
        (units.parse_frequencies, "1e9, 2400 mhz", [1e9, 2.4e9]),
        (units.parse_frequencies, "500MHz:1GHz:3", [5e8, 7.5e8, 1e9]),
        (units.parse_frequencies, "1:2GHz:2", [1e9, 2e9]),
        (units.parse_length, "150mm", 0.15),
        (units.parse_point, "0,-1in,2", (0, -0.0254, 2)),
        (units.parse_angles, "0:0.3:0.1", np.radians([0, 0.1, 0.2, 0.3])),
        (units.parse_angles, "90,10:0:-10", np.radians([90, 10, 0])),
        (units.parse_tolerance, "-40dB", 0.01),
        (units.parse_tolerance, "\N{MINUS SIGN}40 db", 0.01),
        (units.parse_tolerance, "1%", 0.01),
        (units.parse_tolerance, "1e-2", 0.01),
    ],
)
def test_quantities_as_people_type_them(parse, text, wanted):
    assert parse(text) == pytest.approx(wanted, rel=1e-15)


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (units.parse_frequencies, "5m"), (units.parse_frequencies, "0"),
        (units.parse_frequencies, "1GHz:2GHz"), (units.parse_frequencies, "1GHz:2GHz:0.1GHz"),
        (units.parse_radius, "-1m"), (units.parse_angles, "0:180:0"), (units.parse_point, "1,2"),
        (units.parse_tolerance, "40dB"), (units.parse_tolerance, "-40"),
        (units.parse_tolerance, "0"), (units.parse_tolerance, "nan"),
    ],
)  # fmt: skip
def test_nonsense_is_refused(parse, text):
    with pytest.raises(InputError):
        parse(text)


@given(st.lists(st.sampled_from([*"0179.-:,e %", "GHz", "mm", "dB", "e999"]), max_size=7))
def test_any_text_gives_finite_numbers_or_our_error(pieces):
    for parse in PARSERS:
        with contextlib.suppress(InputError):
            assert np.isfinite(parse("".join(pieces))).all()


@given(st.floats(1, 1e13))
def test_a_printed_frequency_reads_back(hertz):
    assert units.parse_frequency(units.format_frequency(hertz)) == pytest.approx(hertz, rel=1e-8)
