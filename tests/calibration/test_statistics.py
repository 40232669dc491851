import numpy as np
import pytest

from liv_dashboard.calibration import statistics


def test_quantiles_match_numpy_and_take_the_worst_case_for_missing_toys():
    values = np.random.default_rng(0).normal(size=101)
    assert statistics.quantile(values, 0.837) == pytest.approx(np.quantile(values, 0.837))
    values[:20] = np.nan
    assert statistics.quantile(values, 0.9) == np.inf
    assert statistics.quantile(values, 0.1, -np.inf) == -np.inf
    assert statistics.half_width(values).value == np.inf


@pytest.mark.parametrize(
    "estimate",
    [
        statistics.mean,
        statistics.half_width,
        lambda values: statistics.quantile_estimate(values, 0.9),
        lambda values: statistics.share(values > 1),
    ],
)
def test_stated_errors_match_the_scatter_of_repeats(estimate):
    found = [estimate(row) for row in np.random.default_rng(1).normal(size=(600, 400))]
    scatter = np.std([e.value for e in found])
    assert np.mean([e.error for e in found]) == pytest.approx(scatter, rel=0.1)


def test_a_safe_quantile_covers_five_times_in_six_and_not_by_much():
    # For uniform numbers the quantile is its own coverage.
    rows = np.random.default_rng(2).random((1000, 200))
    coverage = np.array([statistics.safe_quantile(row) for row in rows])
    assert 0.84 < (coverage >= 0.95).mean() < 0.93
    assert coverage.mean() < 0.97
    assert statistics.safe_quantile(rows[0, :20]) == np.inf
