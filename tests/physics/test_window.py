import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liv_dashboard.physics.window import Window

PHASES = (np.arange(1000) + 0.5) / 1000
windows = st.builds(
    lambda start, width: Window.between(start / 1000, (start + width) / 1000),
    st.integers(-1000, 1000),
    st.integers(1, 1000),
)


def test_a_window_across_zero_can_be_written_either_way():
    assert Window.between(-0.06, 0.06) == Window.between(0.94, 0.06) == Window.between(0.94, 1.06)
    inside = Window.between(-0.06, 0.06).contains(np.array([0.95, 0.0, 0.05, 0.07, 0.5]))
    assert inside.tolist() == [True, True, True, False, False]


def test_a_window_may_end_at_one_or_hold_every_phase():
    assert Window.between(0.8, 1).contains(np.array([0.0, 0.999])).tolist() == [False, True]
    assert Window.between(0, 1).contains(PHASES).all()


@given(windows)
def test_a_window_holds_its_share_of_phases_around_its_centre(window):
    inside = window.contains(PHASES)
    assert inside.mean() == pytest.approx(window.width)
    assert (inside == (np.abs(window.offset(PHASES)) < window.width / 2)).all()


@given(windows, windows)
def test_windows_overlap_if_they_share_a_phase(first, second):
    assert first.overlaps(second) == (first.contains(PHASES) & second.contains(PHASES)).any()
