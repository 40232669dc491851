import json
import shlex

import pytest

from liv_dashboard import Scenario, analyse
from liv_dashboard.cli import main


def test_the_printed_command_gives_the_stand_in_s_limits(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "--out", "my runs"]) == 0
    command = capsys.readouterr().out.partition("Fit them with: liv-dashboard")[2]
    assert main([*shlex.split(command), "--json"]) == 0
    found, expected = json.loads(capsys.readouterr().out), analyse(Scenario()).to_dict()

    assert found["simulated"]
    assert (found["n_on"], found["n_off"]) == (expected["n_on"], expected["n_off"])
    for order in ("linear", "quadratic"):
        for limit in ("subluminal_gev", "superluminal_gev"):
            assert found[order][limit] == pytest.approx(expected[order][limit], rel=0.05)


def test_json_lists_the_files(tmp_path, capsys):
    assert main(["simulate", "--out", str(tmp_path), "--e-min", "3000", "--json"]) == 0
    written = json.loads(capsys.readouterr().out)["written"]
    assert sorted(written) == sorted(path.name for path in tmp_path.iterdir())


def test_only_the_stand_in_is_written(tmp_path, capsys):
    assert main(["simulate", "--out", str(tmp_path), "--dataset", "fermi-j0030"]) == 2
    assert "only the stand-in" in capsys.readouterr().err
