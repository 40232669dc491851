import json
import math

import pytest

from liv_dashboard.cli import main

J0030 = ["--dataset", "fermi-j0030"]


@pytest.fixture
def run(capsys):
    def run(command):
        assert main([*command.split(), *J0030, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_peaks_takes_bands_and_reports_the_scenario_s_shape(run):
    found = run("peaks --band 2 10 --band 0.2 1 --shape lorentzian --systematic 0")
    assert [(band["e_min"], band["e_max"]) for band in found["bands"]] == [(0.2, 1), (2, 10)]
    for band in found["bands"]:
        assert band["e_min"] < band["mean_energy"] < band["e_max"]
        assert band["phase"] == band["shapes"]["lorentzian"]["phase"]
        assert set(band["width"]) == {"value", "error"}
    assert found["systematic"] == 0


def test_scan_gives_a_profile_and_the_cutoff_s_limit(run):
    found = run("scan cutoff")
    assert len(found["values"]) == len(found["d"])
    assert found["values"][0] < found["limit_gev"] < found["best"]


def test_systematics_takes_switches_and_sizes(run):
    found = run("systematics --without shape cutoff --energy-scale 0.2 --distance-error 0.03205")
    assert found["linear"]["effects"] == pytest.approx({"scale": 0.25, "distance": 0.1})
    assert found["linear"]["total"] == pytest.approx(math.hypot(0.25, 0.1))


def test_diagnostics_takes_the_order(run):
    assert run("diagnostics --order 2")["order"] == 2


def test_evolutions_prints_tables(capsys):
    assert main(["evolutions", *J0030]) == 0
    assert "Model 3" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("peaks --band 1 2", "from 2 to"),
        ("peaks --sigmas nan", "must be a number"),
        ("systematics --energy-scale 15", "as a fraction"),
        ("systematics --cutoff-gev 0.001", "leaves no pulsed photons"),
    ],
)
def test_bad_options_exit_with_their_cause(command, words, capsys):
    assert main([*command.split(), *J0030]) == 2
    printed = capsys.readouterr()
    assert words in printed.err and not printed.out
