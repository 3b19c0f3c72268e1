import numpy as np
from benchmarks.estimates import QUANTITIES, ratios


def test_estimates_cover_the_true_errors_at_random_points():
    found, unsolved = ratios(5, seed=7)
    assert (unsolved, len(found)) == (0, sum(map(len, QUANTITIES.values())))
    for key, pairs in found.items():
        true, estimate = np.concatenate(pairs, axis=1)
        assert np.all(true <= 3 * estimate), key
