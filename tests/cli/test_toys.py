"""The commands toys, coverage, linearity and forecast."""

import json

import pytest

from liv_dashboard.cli import main


def run(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_toys_give_the_public_keys(capsys):
    found = run(capsys, "toys -n 3 --workers 1 --vary-energy-scale 0.1 --centre paper")
    assert found["variations"] == {"energy_scale": 0.1, "flux_scale": 0, "resolution": 0}
    assert found["simulated"] and found["centre"] == "paper"
    for order in (found["linear"], found["quadratic"]):
        assert (order["n"], order["failed"]) == (3, 0)
        for key in ("lambda_mean", "lambda_half_width", "coverage_asymptotic", "threshold"):
            assert isinstance(order[key], float)
        assert list(order["limit_quantiles_gev"]) == ["2.5", "16", "50", "84", "97.5"]


def test_values_of_lambda_reach_the_studies(capsys):
    found = run(capsys, "coverage -n 1 --workers 1 --linear 12 -17")
    assert ([point["injected"] for point in found["linear"]], found["quadratic"]) == ([12, -17], [])
    found = run(capsys, "linearity -n 1 --workers 1 --quadratic -20")
    assert found["quadratic"]["points"][0]["injected"] == -20


def test_a_forecast_has_the_keys_of_a_fit(capsys):
    found, fitted = run(capsys, "forecast --hours 2000 --no-curve"), run(capsys, "fit")
    assert found.keys() >= fitted.keys() and found["linear"].keys() == fitted["linear"].keys()
    assert found["hours"] == pytest.approx(2000) and found["scenario"]["seed"] == "expected"


@pytest.mark.parametrize(
    "command",
    ["toys -n 0", "toys --workers -1", "toys --on 0.88 0.95 --no-priors", "forecast --hours -5"],
)
def test_bad_input_exits_with_2(capsys, command):
    assert main(command.split()) == 2
    output = capsys.readouterr()
    assert "Error: " in output.err and not output.out
