import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from liv_dashboard.data.readers.grouping import FEWEST_OFF_EVENTS, MOST_SAMPLES, Group, group_runs


def run(index, threshold, events, e_max=1e4):
    energy = threshold * np.linspace(0.01, 1, events) ** (-1 / 1.7)
    return Group.of_run(index, threshold, e_max, energy, 1.0)


@given(st.lists(st.tuples(st.floats(50, 500), st.integers(0, 400)), min_size=1, max_size=60))
def test_each_run_joins_one_group_whose_range_is_safe_for_it(plans):
    groups = group_runs([run(i, *plan) for i, plan in enumerate(plans)])
    assert len(groups) <= MOST_SAMPLES
    assert sorted(i for group in groups for i in group.runs) == list(range(len(plans)))
    assert all(group.e_min == max(plans[i][0] for i in group.runs) for group in groups)


def test_rich_runs_stay_apart_and_sparse_ones_join():
    assert len(group_runs([run(i, 100, 500) for i in range(10)])) == 10
    groups = group_runs([run(i, 100, 30) for i in range(20)])
    assert len(groups) > 1 and min(group.off_events for group in groups) >= FEWEST_OFF_EVENTS


def test_many_runs_are_grouped_by_threshold():
    thresholds = [100, 200, 400] * 100
    groups = group_runs([run(i, threshold, 200) for i, threshold in enumerate(thresholds)])
    assert len(groups) == MOST_SAMPLES
    assert all(len({thresholds[i] for i in group.runs}) == 1 for group in groups)


def test_a_sparse_run_does_not_raise_a_rich_one_s_threshold():
    assert [group.e_min for group in group_runs([run(0, 100, 5000), run(1, 800, 20)])] == [100, 800]


def test_runs_without_a_common_range_stay_apart():
    assert len(group_runs([run(0, 10, 5, e_max=200), run(1, 300, 5)])) == 2
