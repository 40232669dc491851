import json
import math
from pathlib import Path

import numpy as np
import pytest

from liv_dashboard import InputError, Scenario, analyse
from liv_dashboard.cli import main
from liv_dashboard.data import instruments, recipe
from liv_dashboard.physics.spectra import Spectrum
from liv_dashboard.studies.forecast import forecast, study
from liv_dashboard.studies.own_source import read_source

EXAMPLE = Path(__file__).parents[2] / "examples" / "source.toml"
CTAO = "Prod5-North-20deg-AverageAz-4LSTs09MSTs.180000s-v0.1.fits.gz"
PEAK = "[[peaks]]\nflux = 1e-10\nenergy = 100\nindex = 2.8\nphase = 0.98\nwidth = 0.01\n"
VELA = f'pulsar = "vela"\n{PEAK}'
NARROW = Scenario(e_min=400, e_max=4000)


def saved(folder, text, name="source.toml", encoding="utf-8"):
    (folder / name).write_text(text, encoding)
    return folder / name


@pytest.fixture(scope="module")
def vela(tmp_path_factory):
    source = saved(tmp_path_factory.mktemp("source"), VELA)
    return source, forecast(NARROW, 2000, curve=False, source=source)


def test_the_fit_gives_back_the_file_s_pulse_at_the_pulsar_s_distance(vela):
    found = vela[1]
    fitted = {name: one.value for name, one in found.result.linear.parameters.items()}
    given = {"phase": -0.02, "width": 0.01, "flux": 1e-10 * 2**2.8, "index": 2.8}
    assert fitted == pytest.approx(given, rel=0.02)
    settings = found.source.settings
    assert (settings["distance"], settings["period"], settings["priors"]) == (0.287, 89.37, False)
    assert found.source.simulated and "source.toml" in found.source.label
    assert [name for name, _ in found.source.files] == ["source.toml"]
    assert not any("stand-in" in warning for warning in found.warnings)


def test_the_band_is_that_of_a_gaussian_estimate(vela):
    found = vela[1].to_dict()
    sigma = found["linear"]["subluminal_lambda"] / 1.645
    best = np.random.default_rng(0).normal(0, sigma, 100_000)
    limits = best + np.hypot(np.minimum(best, 0), 1.645 * sigma)  # equations 7 and 8
    expected = np.quantile(1e19 / limits, [0.1587, 0.8413])
    assert found["band_gev"]["linear"]["subluminal"] == pytest.approx(expected, rel=0.06)


def test_the_hours_for_a_wanted_limit_give_that_limit(vela, monkeypatch):
    monkeypatch.setattr(study, "CURVE_HOURS", (1000.0, 8000.0))
    monkeypatch.setattr(study, "_SHORTER", ())
    wanted = vela[1].result.linear.subluminal_gev
    found = forecast(NARROW, 1000, curve=False, source=vela[0], target=wanted)
    expected, likely = (target.hours for target in found.targets[:2])
    assert expected == pytest.approx(2000, rel=0.02)
    assert likely / expected == pytest.approx((2.645 / 1.645) ** 2, rel=0.15)
    labels = [layer.label for layer in found.charts()[0]]
    assert {"The limit to pass", "68% of observations, subluminal"} <= set(labels)


def test_only_the_source_s_own_steady_emission_joins_the_background(tmp_path):
    assert read_source(saved(tmp_path, VELA)).steady is None
    steady = read_source(EXAMPLE).steady
    assert steady == Spectrum(1e-12, 2.4, 1000.0, cutoff=1e9)
    energy, whole = np.array([500.0, 2000.0]), recipe.magic()
    bare, own = (instruments.magic_like(steady=s).background(3, energy) for s in (None, steady))
    assert bare == pytest.approx(whole.hadron_background(3, energy))
    assert own - bare == pytest.approx(recipe.folded(whole.samples[3], steady, energy))


@pytest.mark.parametrize("model", [{}, {"shape": "asymmetric", "cutoff": 3000, "evolution": 2}])
def test_a_fitted_result_forecasts_its_own_observation(tmp_path, model):
    scenario = Scenario(seed="expected", priors=False, threshold="asymptotic", **model)
    result = analyse(scenario)
    source = saved(tmp_path, json.dumps(result.to_dict()), "fit.json")
    found = forecast(Scenario(e_min=400, e_max=7000), curve=False, source=source)
    # The fit's own delay is left out, so the forecast is what that fit expects without one.
    expected = result.linear.limits[1].expected_gev
    assert found.result.linear.subluminal_gev == pytest.approx(expected, rel=0.06)
    assert any("best fit to simulated data from 400" in warning for warning in found.warnings)
    with pytest.raises(InputError, match="describes the pulsar crab"):
        forecast(Scenario(pulsar="vela"), source=source)


def test_a_result_without_a_response_has_no_flux(tmp_path):
    text = json.dumps(analyse(Scenario(dataset="fermi-j0030")).to_dict())
    with pytest.raises(InputError, match="no fitted flux"):
        read_source(saved(tmp_path, text, "fit.json"))


def test_a_response_file_is_used_down_to_its_own_threshold(shared):
    file = shared / "data" / CTAO
    found = forecast(Scenario(e_min=30, e_max=200), 100, file, curve=False)
    assert found.result.measurement.selection.e_min == 30 and found.result.linear.subluminal_gev
    assert any("extrapolated" in warning for warning in found.warnings)
    with pytest.raises(InputError, match=r"starts at 15\.8 GeV"):
        forecast(Scenario(e_min=5), 100, file)


def test_a_named_pulsar_overrides_the_file_s_distance_and_period():
    found = forecast(NARROW.but(pulsar="vela"), 2000, curve=False, source=EXAMPLE)
    assert (found.source.settings["distance"], found.source.settings["period"]) == (0.287, 89.37)


def test_any_pulsar_but_the_crab_needs_a_source(capsys):
    assert main(["forecast", "--pulsar", "vela"]) == 2
    assert "--source" in capsys.readouterr().err


def test_a_file_from_windows_is_the_same_source(tmp_path):
    other = saved(tmp_path, VELA.replace("\n", "\r\n"), "other.toml", "utf-16")
    assert read_source(other).peaks[0].flux == read_source(saved(tmp_path, VELA)).peaks[0].flux
    assert math.isfinite(read_source(other).peaks[0].flux)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('pulsar = "vela"', r"\[\[peaks\]\]"),
        ("peaks = [3]", "must be a table"),
        (VELA.replace("width = 0.01", ""), "lacks its width"),
        (VELA.replace("width", "sigma"), "no key “sigma”"),
        (VELA.replace("1e-10", "nan"), "The flux"),
        (VELA + "asymmetry = 0.01", "asymmetric"),
        (f"format = 2\n{VELA}", "Upgrade"),
        (f"dataset = 'x'\n{VELA}", "no key “dataset”"),
        (PEAK, "distance is unknown"),
        ('{"format": 1, "scenario": {}}', "no fitted flux"),
    ],
)
def test_a_bad_source_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        forecast(Scenario(), source=saved(tmp_path, text))
