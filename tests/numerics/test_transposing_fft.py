import numpy as np
import pytest

from fieldfold.numerics.compiled import transposing_fft


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5, 8, 25, 48, 72, 180, 360, 1000, 1024])
@pytest.mark.parametrize("count", [1, 3, 4, 11])
def test_both_directions_agree_with_numpy(length, count):
    random = np.random.default_rng(length)
    columns = random.normal(size=(length, 2 * (count + 3))).view(complex)
    before, rows = columns.copy(), np.full((count, length), np.nan, complex)
    transposing_fft.inverse_to_rows(columns, 2, rows)
    expected = np.fft.ifft(before[:, 2:-1].T, norm="forward")
    assert np.linalg.norm(rows - expected) <= 1e-15 * np.linalg.norm(expected)
    transposing_fft.forward_to_columns(rows, columns, 1)
    before[:, 1:-2] = np.fft.fft(rows).T
    assert np.linalg.norm(columns - before) <= 1e-15 * np.linalg.norm(before)


@pytest.mark.parametrize(
    ("length", "rows", "first"), [(7, (4, 7), 0), (8, (4, 8), 2), (8, (4, 6), 0)]
)
def test_shapes_that_would_be_read_out_of_bounds_are_refused(length, rows, first):
    with pytest.raises(ValueError, match="do not suit"):
        transposing_fft.inverse_to_rows(
            np.zeros((length, 5), complex), first, np.zeros(rows, complex)
        )
