import numpy as np
from scipy.special import hankel2

from fieldfold.numerics.hankel import bessels, phasors


def test_hankel_functions_match_scipy_from_tiny_to_huge_arguments():
    x = np.concatenate([np.geomspace(1e-12, 1e6, 3000), np.linspace(3.9, 4.1, 201)])
    for arguments in (x, x[x < 1], x[x > 5], np.random.default_rng(0).permutation(x)):
        j0, y0, j1, y1 = np.empty((4, len(arguments)))
        bessels(arguments, j0, y0, j1, y1)
        np.testing.assert_allclose(j0 - 1j * y0, hankel2(0, arguments), rtol=2e-9)
        np.testing.assert_allclose(j1 - 1j * y1, hankel2(1, arguments), rtol=2e-9)


def test_phasors_match_the_exponential():
    angle = np.concatenate([np.linspace(-7, 7, 1001), np.linspace(-1e5, 1e5, 1001)])
    cosine, sine = np.empty((2, len(angle)))
    phasors(angle, cosine, sine)
    np.testing.assert_allclose(cosine + 1j * sine, np.exp(1j * angle), atol=1e-9)
