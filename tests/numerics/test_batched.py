import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.numerics.batched import in_groups, times, times_transposed, ungrouped

sizes = st.integers(1, 7)


@given(sizes, sizes, sizes, sizes)
def test_products_match_matmul_and_are_transposes_of_each_other(batch, count, height, width):
    random = np.random.default_rng(0)
    left, matrices, right = (
        random.standard_normal((batch, *shape, 2)) @ [1, 1j]
        for shape in ((count, height), (height, width), (count, width))
    )
    np.testing.assert_allclose(times(left, matrices), left @ matrices, atol=1e-12)
    np.testing.assert_allclose(times_transposed(right, matrices), right @ matrices.mT, atol=1e-12)


@given(sizes, st.integers(1, 30), sizes)
def test_grouping_pads_with_zeros_and_can_be_undone(count, length, size):
    rows = np.arange(1.0, count * length + 1).reshape(count, length)
    grouped = in_groups(rows, size)
    assert grouped.sum() == rows.sum()
    np.testing.assert_array_equal(grouped[0, :, : min(size, length)], rows[:, :size])
    np.testing.assert_array_equal(ungrouped(grouped, length), rows)
