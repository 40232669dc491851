import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from liv_dashboard.data.response import Sample
from liv_dashboard.data.tabulated import ResponseTable, tabulate

ENERGY = np.geomspace(10, 1e5, 30)
MIGRATION = np.linspace(-2.5, 2.5, 2001)
AT = np.array(1000.0)


def table(width, bias=0.0, area=1e9, bins=150, noise=0.0):
    edges = np.linspace(-1.5, 1.5, bins + 1)
    probability = np.diff(norm.cdf(edges, bias, width))
    probability = probability * (1 + noise * (-1) ** np.arange(bins))
    return ResponseTable(ENERGY, area * ENERGY / 1e3, ENERGY, edges, np.tile(probability, (30, 1)))


@given(st.floats(0.07, 0.25), st.floats(-0.1, 0.1))
def test_a_log_normal_table_gives_the_log_normal(width, bias):
    response = tabulate([table(width, bias)])
    expected = norm(bias, width)
    assert response.dispersion(MIGRATION, AT) == pytest.approx(
        expected.pdf(MIGRATION), abs=0.02 * expected.pdf(bias)
    )
    assert response.below(MIGRATION, AT) == pytest.approx(expected.cdf(MIGRATION), abs=0.004)
    assert response.resolution == pytest.approx(width, rel=0.02)
    assert np.diff(expected.cdf(response.reach))[0] > 0.9999


@pytest.mark.parametrize("rough", [table(0.15, bins=6), table(0.15, noise=0.5), table(1e-3)])
def test_rough_tables_become_smooth_on_the_scale_of_the_resolution(rough):
    response = tabulate([rough])
    density = response.dispersion(MIGRATION, AT)
    assert density.min() >= 0
    assert np.trapezoid(density, MIGRATION) == pytest.approx(1, abs=1e-3)
    steepest = np.abs(np.gradient(density, MIGRATION)).max()
    assert steepest < 1.5 * density.max() / response.resolution


def test_averaged_runs_expect_the_sum_of_their_events():
    tables, times = [table(0.12, -0.1), table(0.2, 0.2, area=4e9)], [3.0, 1.0]
    true = np.geomspace(200, 2000, 20)
    together = Sample("", sum(times), tabulate(tables, times)).exposure(500, 900, true)
    apart = sum(
        Sample("", time, tabulate([one])).exposure(500, 900, true)
        for one, time in zip(tables, times, strict=True)
    )
    assert together == pytest.approx(apart, abs=0.005 * apart.max())


def test_there_is_no_area_beyond_the_table_and_arguments_broadcast():
    response = tabulate([table(0.15)])
    assert response.area(np.array([5, 1e3, 2e5])) == pytest.approx([0, 1e9, 0], rel=0.02)
    assert response.dispersion(np.zeros((3, 1)), ENERGY).shape == (3, 30)
    assert response.below(np.array([-np.inf, np.inf]), AT) == pytest.approx([0, 1], abs=1e-6)
