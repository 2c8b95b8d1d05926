import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.numerics.sparse.matching_pursuit import matching_pursuit


@given(st.integers(0, 999), st.integers(1, 3))
def test_it_recovers_sparse_vectors_whatever_the_atoms_norms(seed, columns):
    random = np.random.default_rng(seed)
    dictionary = random.standard_normal((40, 90, 2)) @ [1, 1j] * random.uniform(0.1, 10, 90)
    sparse = np.zeros((5, 90, columns), complex)
    for atoms, problem in enumerate(sparse):
        support = random.choice(90, atoms, replace=False)
        problem[support] = random.standard_normal((atoms, columns, 2)) @ [1, 1j]
    found = matching_pursuit(dictionary, dictionary @ sparse, max_atoms=20, tolerance=1e-10)
    np.testing.assert_allclose(found, sparse, atol=1e-8)


def test_the_residual_is_orthogonal_to_the_atoms_chosen():
    random = np.random.default_rng(0)
    dictionary, targets = (
        random.standard_normal((*s, 2)) @ [1, 1j] for s in ((20, 50), (1, 20, 1))
    )
    found = matching_pursuit(dictionary, targets, max_atoms=6, tolerance=0)[0]
    chosen = np.flatnonzero(found)
    assert len(chosen) == 6
    assert abs(dictionary[:, chosen].conj().T @ (dictionary @ found - targets[0])).max() < 1e-12
