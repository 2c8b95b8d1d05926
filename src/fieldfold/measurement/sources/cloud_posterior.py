"""The Gaussian posterior of a cloud's amplitudes at one frequency.

Nearly all the time goes into the values' covariance, a sum over thousands of features. These come
with the strongest first, so that the many weak ones can be summed with less care.
"""

import numpy as np
import scipy.sparse

from fieldfold.arrays import ComplexArray
from fieldfold.inference.posterior import GaussianPosterior, column_powers, gram

_SINGLE_PRECISION_RANGE = 2e4
"""The rounding of a sum in single precision stays well below the noise if the sum's variance is at
most this many times the noise's."""
_SKETCH_PER_VALUE, _CHEAP_COVARIANCE = 2.5, 2e7
"""A sketch has so many columns for each value, or more while its covariance takes fewer products
than that. A narrower one makes each round of learning quicker, but teaches less."""
_EXACT_SHARE = 0.25
"""Of a sketch's columns. They are the strongest features themselves."""


def posterior_of(features: ComplexArray, noise: float, values: ComplexArray) -> GaussianPosterior:
    """The posterior, given the `values` of a sum of `features` (M, C) and white noise."""
    remaining = np.cumsum(column_powers(features)[::-1]) / len(features)
    strong = int((remaining > _SINGLE_PRECISION_RANGE * noise).sum())
    parts = features[:, :strong].astype(complex), features[:, strong:]
    first, *others = (gram(part) for part in parts if part.size)
    return GaussianPosterior(sum(others, first), noise, values)


def amplitudes_of(features: ComplexArray, weights: ComplexArray) -> ComplexArray:
    """The posterior mean (C, ...) of the amplitudes, from the weights (M, ...) of the values."""
    return (features.T @ weights.astype(features.dtype).conj()).conj()


def simulated(
    features: ComplexArray, noise: float, count: int, random: np.random.Generator
) -> tuple[ComplexArray, ComplexArray]:
    """`count` draws of the amplitudes (C, count) from the prior, and their noisy values."""
    # Only second moments are wanted, so four phases serve as well as a Gaussian and cost less.
    phases = np.array([1, 1j, -1, -1j], features.dtype)
    amplitudes, errors = (
        phases[random.integers(0, 4, (size, count), np.uint8)] for size in features.shape[::-1]
    )
    return amplitudes, features @ amplitudes + np.sqrt(noise) * errors


def sketched(features: ComplexArray, random: np.random.Generator) -> ComplexArray:
    """Fewer columns with the same covariance on average: CountSketch (Clarkson and Woodruff, 2013).

    The weak features are summed in random groups, with random signs.
    """
    size, count = features.shape
    width = int(max(_SKETCH_PER_VALUE * size, _CHEAP_COVARIANCE / size**2))
    if count <= width:
        return features
    exact = int(_EXACT_SHARE * width)
    groups = np.append(
        np.arange(exact), exact + random.permutation(count - exact) % (width - exact)
    )
    signs = random.choice(np.array([-1, 1], np.float32), count)
    sums = scipy.sparse.csr_array((signs, (groups, np.arange(count))), (width, count))
    return (sums @ features.T.view(np.float32)).view(np.complex64).T
