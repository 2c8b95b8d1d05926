import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.numerics.block_rows import BlockRows


@given(st.integers(1, 30), st.integers(1, 8), st.integers(1, 4))
def test_the_product_matches_the_dense_matrix(length, size, count):
    random = np.random.default_rng(length)
    runs = -(-length // size)
    columns = [random.permutation(length)[: random.integers(1, length + 1)] for _ in range(runs)]
    sparse, dense = BlockRows(columns, size), np.zeros((runs, size, length), complex)
    for run, own in enumerate(columns):
        sparse.block(run)[:] = random.standard_normal((len(own), size, 2)) @ [1, 1j]
        dense[run][:, own] = sparse.block(run).T
    vectors = (random.standard_normal((count, length, 2)) @ [1, 1j]).astype(np.complex64)
    expected = vectors @ dense.reshape(-1, length)[:length].T
    np.testing.assert_allclose(sparse(vectors), expected, atol=1e-4)
