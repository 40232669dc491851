import numpy as np
import pytest

from liv_dashboard.data.emission import Injection
from liv_dashboard.data.standin import stand_in
from liv_dashboard.physics.window import Window

ON, OFF = Window.between(0.3558, 0.4495), Window.between(0.52, 0.87)


def excess(data, e_min, e_max, peak=ON):
    on, off = (data.events(e_min, e_max, window).total for window in (peak, OFF))
    return on - off * peak.width / OFF.width


def test_the_samples_are_the_papers():
    data = stand_in(0)
    assert data.simulated and "Simulated" in data.label
    assert len(data.samples) == 19
    assert sum(sample.live_time for sample in data.samples) == 326 * 3600


def test_the_expectation_has_the_matched_counts():
    data = stand_in("expected")
    assert data.events(400, 7000, OFF).total / OFF.width == pytest.approx(1.56e5, rel=0.002)
    assert data.events(100, 400, OFF).total / OFF.width == pytest.approx(3.96e6, rel=0.002)
    # The bridge ends at 0.377, and the half of P2 after its peak is free of it.
    trailing = Window.between(0.4045, 0.4795)
    assert 2 * excess(data, 400, 7000, trailing) == pytest.approx(544, rel=0.02)


def test_the_expectation_predicts_the_published_excess_at_low_energy():
    assert excess(stand_in("expected"), 100, 400) == pytest.approx(2536, rel=0.1)


@pytest.mark.parametrize("energies", [(55, 100), (280, 400), (400, 7000), (2000, 30000)])
def test_a_realisation_scatters_around_the_expectation(energies):
    mean, drawn = (stand_in(seed).store.light_curve(*energies, 100) for seed in ("expected", 0))
    assert 65 < ((drawn - mean) ** 2 / mean).sum() < 145
    assert abs(drawn.sum() - mean.sum()) < 4 * np.sqrt(mean.sum())


def test_a_photon_does_not_depend_on_the_energy_range():
    narrow = stand_in(4).events(500, 900)
    wide = stand_in(4).events(300, 7000).select(500, 900)
    for column in ("energy", "phase", "sample", "time"):
        assert np.array_equal(getattr(narrow, column), getattr(wide, column))
    assert len(narrow) != len(stand_in(5).events(500, 900))


def test_a_delay_moves_only_pulsed_photons_and_only_in_phase():
    before, after = (stand_in(4, Injection(s, 1)).events(400, 7000) for s in (0, 1e-5))
    assert np.array_equal(before.energy, after.energy)
    shift = (after.phase - before.phase) % 1
    moved = shift > 0
    assert 544 < moved.sum() < 1000
    # The delay follows the true energy, which scatters around the measured one.
    assert 0.1 < np.log(shift[moved] / (1e-5 * before.energy[moved])).std() < 0.25
