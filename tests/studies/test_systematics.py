import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from liv_dashboard import Scenario, analyse
from liv_dashboard.analysis.interpretation import interpret
from liv_dashboard.analysis.measurement import fit, fit_setup
from liv_dashboard.errors import InputError
from liv_dashboard.inference.profile import Profile, Threshold
from liv_dashboard.runtime import progress
from liv_dashboard.studies.systematics import SystematicsOptions, systematics, variations
from liv_dashboard.studies.systematics.budget import PUBLISHED, quadrature
from liv_dashboard.studies.systematics.effects import constrained_limit, worsening
from liv_dashboard.studies.systematics.noise import Counts, Noise
from liv_dashboard.studies.systematics.options import EFFECTS
from tests.studies.lists import pulsed_list

EXPECTED, J0030 = Scenario(seed="expected"), Scenario(dataset="fermi-j0030")


def only(*names, **sizes):
    return SystematicsOptions(**{name: name in names for name in EFFECTS}, **{"toys": 0, **sizes})


def parabola(best):
    tau = np.linspace(-12, 12, 49)
    return Profile(tau, (tau - best) ** 2, 2 * (tau - best), np.isfinite(tau))


def test_the_published_entries_give_the_published_totals():
    totals = [quadrature(PUBLISHED[order]["effects"].values()) for order in (1, 2)]
    assert totals == pytest.approx([0.42, 0.36], abs=0.005)


def test_the_distance_alone_costs_what_a_nearer_analysis_loses():
    budget = systematics(Scenario(), only("distance"))
    assert budget.totals == pytest.approx({1: 0.25, 2: 0.134}, abs=5e-4)
    for far, near in zip(analyse().orders, analyse(Scenario(distance=1.5)).orders, strict=True):
        total = budget.totals[far.order]
        assert total == pytest.approx(1 - near.subluminal_gev / far.subluminal_gev)
        assert budget.with_systematics[far.order][1] * (1 + total) == pytest.approx(
            far.subluminal_gev
        )


def test_an_effect_is_the_worse_side_and_never_a_gain():
    before = {1: {1: 10.0, -1: 10.0}, 2: {1: 10.0, -1: None}}
    worse = {1: {1: 12.0, -1: 8.0}, 2: {1: 20.0, -1: None}}
    lost = {1: {1: 10.0, -1: None}, 2: {1: 5.0, -1: 1.0}}
    assert worsening(before, [worse]) == {1: 0.25, 2: 0.0}
    assert worsening(before, [worse, lost]) == {1: None, 2: 1.0}


def test_shape_and_cutoff_are_those_of_separate_analyses():
    budget = systematics(J0030, only("shape", "cutoff", shapes=["lorentzian"], cutoff_gev=2.0))
    base = analyse(J0030).linear
    for name, other in (("shape", J0030.but(shape="lorentzian")), ("cutoff", J0030.but(cutoff=2))):
        limits = analyse(other).linear.limits
        ratio = max(limits[side].strength / base.limits[side].strength for side in (1, -1))
        assert budget.sizes(1)[name] == pytest.approx(ratio - 1) and ratio > 1.01
    assert budget.totals[1] == pytest.approx(math.hypot(*budget.sizes(1).values()))


def test_a_cutoff_at_its_limit_costs_about_the_published_30_percent():
    sizes = systematics(EXPECTED, only("cutoff")).totals
    assert sizes == pytest.approx({1: 0.3, 2: 0.3}, abs=0.1)


def test_a_rescaled_response_rescales_delay_and_flux():
    fitted = fit(EXPECTED.but(priors=False, inject_lambda=10))
    before = interpret(fitted.measurement).linear
    after = interpret(fit_setup(variations.rescaled(fitted.setup, 0.8, 1.25)).measurement).linear
    assert after.lambda_ == pytest.approx(before.lambda_ / 0.8, rel=0.01)
    flux, index = (before.parameters[name].value for name in ("flux", "index"))
    assert after.parameters["flux"].value / flux == pytest.approx(
        0.8 ** (index - 1) / 1.25, rel=0.01
    )


def test_without_priors_the_energy_scale_only_stretches_the_limits():
    budget = systematics(EXPECTED.but(priors=False), only("scale", energy_scale=0.2))
    assert budget.totals == pytest.approx({1: 0.25, 2: 0.25}, abs=0.01)
    assert budget.profiled_with_rest[1][1] == pytest.approx(budget.profiled[1][1], rel=0.01)
    assert "Assumed" in budget.effects["scale"].note


def test_the_bridge_adds_its_share_before_the_peak():
    fitted = fit(EXPECTED)
    stores = fitted.setup.dataset, variations.with_bridge(fitted, 0.1).dataset
    before, after = (data.events(400, 7000, fitted.setup.selection.on) for data in stores)
    assert after.total - before.total == pytest.approx(54.4, rel=0.05)
    late = [events.counts[events.phase > 0.406].sum() for events in (before, after)]
    assert late[1] == pytest.approx(late[0], abs=1e-6)


def test_the_expected_data_of_files_give_their_fit_back():
    # Fine bins, since interpolating the background from 8 a decade lowers the index by 0.05.
    fitted = fit(EXPECTED.but(priors=False, inject_lambda=10, background_bins=32))
    files = fitted.setup.scenario.but(dataset=["runs"])
    setup = variations.expected_setup(replace(fitted, setup=replace(fitted.setup, scenario=files)))
    again = fit_setup(setup)
    assert abs(interpret(again.measurement).linear.lambda_) < 0.3
    assert again.measurement.n_off == pytest.approx(fitted.measurement.n_off, rel=0.002)
    for name in ("width", "index"):
        value = fitted.best().parameters[name].value
        assert again.best().parameters[name].value == pytest.approx(value, rel=0.01)


@given(st.floats(0.1, 4), st.floats(0, 0.4))
def test_a_profiled_distance_gives_fieller_s_interval(best, error):
    # (τ − best)² / (1 + τ² error²) = threshold
    limit = constrained_limit(parabola(best), Threshold.constant(2.71), 1, 1, "global", error, 0)
    roots = np.roots([1 - 2.71 * error**2, -2 * best, best**2 - 2.71])
    assert limit == pytest.approx(roots.max(), rel=0.002)


@pytest.mark.parametrize(("side", "floor"), [(1, 0.0), (-1, 1.0)])
def test_both_constraints_reach_the_threshold_at_the_limit(side, floor):
    tau = constrained_limit(parabola(1.0), Threshold.constant(3.0), side, 2, "global", 0.25, 0.15)
    least = minimize(
        lambda x: (tau * (1 + 0.25 * x[0]) * (1 + 0.15 * x[1]) ** 2 - 1) ** 2 + x @ x, [0.0, 0.0]
    )
    assert least.fun - floor == pytest.approx(3.0, abs=0.02)


def test_a_distance_that_could_be_zero_gives_no_total():
    budget = systematics(J0030, only("distance", distance_error=0.4))
    assert budget.totals == {1: None, 2: None}
    assert budget.profiled[1][1] is None and budget.with_systematics[1][1] is None
    assert any("no total" in warning for warning in budget.warnings)


def test_what_does_not_apply_is_left_out_with_its_reason(tmp_path):
    unknown, _ = pulsed_list(tmp_path, pulsar=None, distance=2, period=33)
    found = systematics(unknown, SystematicsOptions(toys=0)).to_dict()
    assert set(found["linear"]["effects"]) == {"scale", "shape", "cutoff"}
    assert "response" in found["left_out"]["background"] and "Crab" in found["left_out"]["bridge"]
    assert "unknown" in found["left_out"]["distance"] and "--distance-error" in str(
        found["warnings"]
    )


def test_the_own_drift_s_effects_are_those_of_separate_analyses():
    scenario = J0030.but(drift="free", drift_bound=0.002, e_min=0.3, e_max=9)
    budget, base = systematics(scenario, only(vary_drift=True)), analyse(scenario).linear.limits
    for name, changes in {
        "drift_form": [{"drift_power": -0.3}, {"drift_power": 0.3}],
        "drift_bound": [{"drift_bound": 0.004}],
        "energy_range": [{"e_min": 0.45}, {"e_max": 6}],
    }.items():
        others = [analyse(scenario.but(**change)).linear.limits for change in changes]
        ratio = max(other[side].strength / base[side].strength for other in others for side in base)
        assert budget.sizes(1)[name] == pytest.approx(ratio - 1, abs=0.005) and ratio > 1.01, name
    assert budget.totals[1] == pytest.approx(math.hypot(*budget.sizes(1).values()))
    assert "Energy range" in str(budget.charts()[0].opts["yticks"])
    narrow = systematics(scenario.but(e_min=1), only(vary_drift=True, range_factor=10))
    assert narrow.totals[1] is None and "no photons" in narrow.effects["energy_range"].note


def test_the_own_drift_counts_by_default_only_with_the_expected_sizes():
    scenario = J0030.but(drift="free", e_min=0.6)
    released = systematics(scenario, only("scale"))
    assert released.totals[1] == pytest.approx(1 / 0.95 - 1)
    assert any("--vary-drift" in text for text in released.totals.warnings)
    expected = systematics(scenario, only(sizes="expected"))
    assert expected.sizes(1)["drift_form"] > 0.1
    blinded = systematics(scenario.but(blind="swordfish"), only())
    assert blinded.totals[1] == pytest.approx(expected.totals[1], rel=0.2)


def test_there_is_no_budget_without_a_pulse(tmp_path):
    with pytest.raises(InputError, match="no pulse"):
        systematics(pulsed_list(tmp_path, on=(0.1, 0.2))[0])


@pytest.mark.parametrize(
    "options",
    [
        {"energy_scale": 15},
        {"flux_scale": None},
        {"bridge_share": math.nan},
        {"background_factor": 0},
        {"cutoff_gev": -1},
        {"shapes": ["box"]},
        {"toys": -1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match="must be"):
        SystematicsOptions(**options)


def test_the_default_sample_s_reaction_to_the_shape_is_called_noise():
    updates, options = [], only("shape", "distance", shapes=["lorentzian"], toys=10, workers=1)
    with progress.watch(lambda update: update and updates.append(update.partial)):
        budget = systematics(Scenario(), options)
    plain = next(partial for partial in updates if partial and partial.finished)
    assert plain.totals == budget.totals and not plain.noise(1)
    found, expected = budget.to_dict()["linear"], systematics(EXPECTED, replace(options, toys=0))
    shape, distance = found["noise"]["shape"], found["noise"]["distance"]
    assert shape["expected"] == pytest.approx(expected.sizes(1)["shape"])
    assert found["noise"]["total"]["expected"] == pytest.approx(expected.totals[1])
    assert shape["quantiles"]["16"] < shape["expected"] < shape["quantiles"]["84"]
    assert shape["mostly_noise"] and "Pulse shape, linear" in budget.summary
    assert (distance["expected"], distance["toys"], distance["quantiles"]) == (0.25, 0, None)
    assert budget.tables()[1].rows[0][-1] == "mostly noise"
    assert any("mostly noise" in str(layer.data) for layer in budget.charts()[0])


@pytest.mark.parametrize(
    ("observed", "toys", "verdict"),
    [
        (0.15, [0.2] * 10, ""),
        (0.5, [0.1] * 9 + [0.6], "mostly noise"),
        (math.inf, [0.1] * 9 + [math.inf], "mostly noise"),
        (0.5, [0.1] * 10, "above every toy"),
        (0.5, [0.6] * 9, ""),
    ],
)
def test_an_effect_is_noise_only_if_the_expected_data_lack_it_and_toys_have_it(
    observed, toys, verdict
):
    assert Noise(observed, 0.1, tuple(toys)).verdict == verdict


def test_the_expected_sizes_count_on_request_with_the_observed_beside_them():
    options = only("shape", "distance", shapes=["lorentzian"])
    budget = systematics(Scenario(), options.but(sizes="expected"))
    observed, expected = (systematics(s, options) for s in (Scenario(), EXPECTED))
    assert budget.totals == pytest.approx(expected.totals)
    assert budget.with_systematics[1][1] == analyse().linear.subluminal_gev / (1 + budget.totals[1])
    assert budget.noise(1)["total"].observed == observed.totals[1] > 2 * budget.totals[1]
    assert budget.tables()[0].rows[-1][1].endswith(f"(observed: {observed.totals[1]:.0%})")
    assert "Observed" in [layer.label for layer in budget.charts()[0]]
    assert any("It takes 10 toys" in text for text in budget.totals.warnings)
    assert not observed.totals.warnings


@pytest.mark.parametrize(("last_toy", "warned"), [(0.6, False), (0.1, True)])
def test_expected_sizes_warn_of_an_observed_one_that_no_toy_reaches(last_toy, warned):
    budget = systematics(J0030, only("cutoff", cutoff_gev=2.0, sizes="expected"))
    sizes = [{1: {"cutoff": size}} for size in (0.5, 0.1, *[0.1] * 9, last_toy)]
    more = {"observed": sizes[0], "expected": sizes[1], "toys": sizes[2:]}
    budget = replace(budget, **more, options=budget.options.but(toys=10))
    assert any("None of 10 toys" in text for text in budget.totals.warnings) == warned


def test_a_calibrated_limit_is_divided_by_the_budget_at_the_nominal_threshold():
    few, options = J0030.but(e_min=2), only("shape", "scale", shapes=["lorentzian"], workers=1)
    calibrated = analyse(few.but(threshold="toys"), workers=1).linear.subluminal_gev
    budget = systematics(few.but(threshold="toys"), options)
    assert budget.options.sizes == "expected"
    assert budget.totals == systematics(few, options.but(sizes="expected")).totals
    assert budget.with_systematics[1][1] == calibrated / (1 + budget.totals[1])
    assert "±" in budget.tables()[-1].rows[0][1]
    assert calibrated != analyse(few).linear.subluminal_gev


def test_the_energy_scale_is_the_instrument_s(tmp_path):
    for scenario, error in (J0030, 0.05), (pulsed_list(tmp_path)[0], 0.15):
        budget = systematics(scenario, only("scale"))
        assert budget.totals[1] == pytest.approx(1 / (1 - error) - 1)
        assert budget.to_dict()["options"]["energy_scale"] == error


def test_the_toys_do_not_depend_on_the_workers():
    scenario, options = J0030.but(e_min=0.6), only("cutoff", cutoff_gev=2.0, toys=2)
    one, two = (systematics(scenario, replace(options, workers=n)).toys for n in (1, 2))
    assert one[0] != one[1] and [toy[1] for toy in two] == [pytest.approx(toy[1]) for toy in one]


@pytest.mark.parametrize("delayed", [False, True])
def test_the_expected_data_of_a_list_give_their_fit_back(delayed):
    fitted = fit(J0030.but(off=(0.75, 0.95)))
    again = fit_setup(variations.expected_setup(fitted, delayed))
    before, after = (interpret(k.measurement).linear for k in (fitted, again))
    assert after.lambda_ == pytest.approx(delayed * before.lambda_, abs=10)
    photons = [k.measurement.n_on + k.measurement.n_off for k in (fitted, again)]
    assert photons[1] == pytest.approx(photons[0])
    for name in ("width", "c"):
        assert after.parameters[name].value == pytest.approx(
            before.parameters[name].value, rel=0.01
        )


def test_a_toy_s_off_counts_are_poisson_in_any_bins():
    setup, rng = fit(EXPECTED).setup, np.random.default_rng(0)
    counts, edges, off = Counts.of(setup), np.geomspace(400, 7000, 11), setup.selection.off
    true = setup.dataset.store.spectra(edges, off, 19)
    assert counts.spectra(edges, off, 19) == pytest.approx(true, rel=0.002)
    pulls = [(counts.drawn(rng).spectra(edges, off, 19) - true) / true**0.5 for _ in range(10)]
    assert np.std(pulls) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("sizes", ["observed", "expected"])
def test_a_variation_that_was_found_on_the_expected_data_says_so(sizes):
    note = systematics(J0030, only("cutoff", sizes=sizes)).effects["cutoff"].note
    assert ("on the expected data" in note) is (sizes == "expected")
