"""The fast analysis against the same one under iminuit. The benchmarks try many more scenarios."""

import pytest

from liv_dashboard import Scenario, analyse


@pytest.mark.parametrize(
    "settings",
    [
        {"e_min": 1200, "e_max": 3000, "seed": 1},
        {"dataset": "fermi-j0030", "shape": "lorentzian", "on": (0.12, 0.25), "e_min": 0.5},
        {"dataset": "fermi-j0030"},
        {"dataset": "fermi-j0030", "shape": "asymmetric", "evolution": 2, "cutoff": "free"},
    ],
    ids=str,
)
def test_fast_and_exact_agree(settings):
    fast, exact = (analyse(Scenario(**settings, exact=exact)) for exact in (False, True))
    assert not [warning for warning in exact.warnings if "failed" in warning]
    for ours, theirs in zip(fast.orders, exact.orders, strict=True):
        assert ours.pulse_ts != theirs.pulse_ts
        low = theirs.profile.value < 10
        found = ours.profile.spline(theirs.profile.tau[low])
        assert found == pytest.approx(theirs.profile.value[low], abs=0.05)
        for side, limit in theirs.limits.items():
            assert ours.limits[side].gev == (limit.gev and pytest.approx(limit.gev, rel=0.02))
        width, reference = (result.parameters["width"] for result in (ours, theirs))
        assert width.error == (reference.error and pytest.approx(reference.error, rel=0.1))
