"""What tables and exports say of their numbers: which data, and which threshold."""

import numpy as np

from liv_dashboard import Scenario, analyse
from liv_dashboard.studies.two_peaks import compare_two_peaks

J0030 = Scenario(dataset="fermi-j0030")
P1 = J0030.but(on=(0.12, 0.25))


def test_a_pulsar_s_own_drift_is_not_put_down_to_an_injected_delay():
    result = analyse(P1.but(inject_lambda=-500))
    assert result.linear.lambda_ > 2000  # the other sign
    assert "follows" not in result.summary and "pulsar's own" in result.summary
    assert "follows a delay" in analyse(Scenario(e_min=100, inject_lambda=60)).summary


def test_two_peaks_with_an_injected_delay_may_drift_by_themselves_too(tmp_path):
    rng = np.random.default_rng(0)
    energy = 1 / rng.uniform(1 / 2000, 1 / 100, 3000)
    pulse = rng.choice([0.2, 0.6], 3000) + 2e-5 * energy + rng.normal(0, 0.01, 3000)
    table = np.column_stack([energy, np.where(rng.random(3000) < 0.5, pulse, rng.random(3000))])
    np.savetxt(tmp_path / "a.csv", table, "%.6f", ",", header="energy_gev,phase", comments="")
    scenario = Scenario(dataset=[str(tmp_path / "a.csv")], pulsar="vela", on=(0.12, 0.3))
    summary = compare_two_peaks(scenario.but(inject_lambda=1e-3), (0.52, 0.7)).summary
    assert "injected" in summary and "pulsar's own" in summary
