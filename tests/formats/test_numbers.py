import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldfold.formats.rounding import snap_angles, snap_lengths, stepped_angles
from fieldfold.formats.text.aligned import parse_aligned_rows
from fieldfold.formats.text.numbers import parse_line


def by_float(lines):
    return np.array([[float(word) for word in line.split()] for line in lines])


@pytest.mark.parametrize(
    ("style", "decades"), [("%18.10E", 90), ("% .14e", 90), ("% .3e", 5), ("%14.5f", 4)]
)
def test_aligned_rows_round_as_float_does(style, decades):
    generator = np.random.default_rng(0)
    values = generator.normal(size=(5000, 3)) * 10.0 ** generator.integers(
        -decades, decades, (5000, 3)
    )
    lines = [" ".join([style] * 3) % tuple(row) for row in values]
    np.testing.assert_array_equal(parse_aligned_rows(lines, 3), by_float(lines))


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(st.integers(0, 2), st.integers(0, 32), st.sampled_from(" +-,.07Ee*\t")),
        max_size=3,
    )
)
def test_aligned_rows_take_only_what_float_takes(edits):
    rows = [
        list(f"{a:9.3f} {b: .4E} {b * 1e5:11.3e}") for a, b in ((-12.5, 3), (4, -2e-9), (130, 0))
    ]
    for row, column, character in edits:
        rows[row][column] = character
    lines = ["".join(row) for row in rows]
    parsed = parse_aligned_rows(lines, 3)
    assert parsed is not None or edits
    if parsed is not None:
        np.testing.assert_array_equal(parsed, by_float(lines))


@pytest.mark.parametrize(
    ("line", "numbers"),
    [
        ("1.5D+02 -2d-1", [150, -0.2]),
        ("0.1234-100 0.5000+101", [0.1234e-100, 0.5e101]),
        ("1.0E+00-2.0E+00", [1, -2]),
        ("1,5 2,25e1", [1.5, 22.5]),
        ("1,2,3", [1, 2, 3]),
        ("1.5, 2", [1.5, 2]),
        ("1_000", None),
        ("1.2.3", None),
    ],
)
def test_spellings_of_numbers(line, numbers):
    assert parse_line(line) == numbers


@pytest.mark.parametrize("printed", ["%.2f", "%.3f", "%.6g"])
@pytest.mark.parametrize(
    "exact", [np.linspace(0, 180, 128), np.arange(7) * 360 / 7, np.linspace(-90, 90, 541)]
)
def test_rounded_angles_return_to_their_grid(exact, printed):
    np.testing.assert_allclose(
        snap_angles(by_float([printed % a for a in exact])[:, 0]), exact, atol=1e-12
    )


@pytest.mark.parametrize(
    "angles",
    [
        np.arange(0, 180, 7.0),
        np.array([0, 45, 91, 135, 180.0]),
        np.round(np.arange(30) * 0.35, 2),
        np.degrees(np.arccos(np.polynomial.legendre.leggauss(300)[0])),
    ],
)
def test_angles_that_mean_what_they_say_stay(angles):
    np.testing.assert_array_equal(snap_angles(angles), angles)


def test_rounded_steps_close_their_range():
    np.testing.assert_allclose(stepped_angles(0, 0.3333, 541), np.linspace(0, 180, 541))
    assert stepped_angles(-7.1570178, 0.0894627225, 161)[80] == 0
    assert stepped_angles(0, 0.7, 258)[-1] == pytest.approx(179.9)
    np.testing.assert_allclose(
        snap_lengths(np.linspace(-65, 65, 35).round(4)), np.linspace(-65, 65, 35), atol=1e-12
    )
