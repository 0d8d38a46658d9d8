"""The estimates against closed forms, and the share of samples that their intervals cover."""

import numpy as np
import pytest

from rppm.study.records import estimates


def test_against_closed_forms():
    exponent, factor = estimates.power_law([1, 2, 4], [3, 12, 48])
    assert (exponent.value, factor) == pytest.approx((2, 3))
    assert estimates.power_law([1, 2, 4], [3, 3, 3])[0] == pytest.approx((0, 0, 0))
    # The base-2 logarithms are 0 to 4, whose standard error is √½. Student's t is 2.776 there.
    reach = 2 ** (2.776445 * 0.5**0.5)
    assert estimates.geometric_mean([1, 4, 16, 2, 8]) == pytest.approx((4, 4 / reach, 4 * reach))
    assert estimates.rank_correlation([1, 2, 3, 4, 5], [1, 3, 2, 5, 4]).value == pytest.approx(0.8)


@pytest.mark.parametrize("cases", [5, 8])
def test_the_interval_of_a_ratio_covers_95_percent(cases):
    samples = np.random.default_rng(cases).lognormal(0, 0.3, (2000, cases))
    covered = [low <= 1 <= high for _, low, high in map(estimates.geometric_mean, samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_the_interval_of_a_rank_correlation_covers_95_percent():
    truth = 6 / np.pi * np.arcsin(0.5 / 2)  # of normal pairs with a correlation of ½
    samples = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (1000, 10))
    intervals = [estimates.rank_correlation(*sample.T) for sample in samples]
    assert np.mean([low <= truth <= high for _, low, high in intervals]) > 0.935
