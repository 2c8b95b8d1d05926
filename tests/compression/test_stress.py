"""A quick part of benchmarks/accuracy/stress.py, on seeds of its own."""

import numpy as np
import pytest

from benchmarks.accuracy import stress

pytestmark = pytest.mark.slow


def test_the_stated_error_holds_across_antennas_and_samplings(nec):
    # Every antenna and sampling goes through both verbs, but for lists to recover, which are slow.
    seeds = [seed for seed in range(5040, 5152) if seed % 7 != 6 or seed < 5096]
    results = [stress.run(seed) for seed in seeds]
    models = [result for result in results if not np.isnan(result.true_db)]
    excess = np.array([result.excess_db for result in models])
    assert len(models) >= 0.95 * len(results)
    assert np.mean(excess <= 3) >= 0.95 and np.mean(excess >= -6) >= 0.9
    assert all(stress.is_warned(result) for result in models if result.excess_db > 10)
