import json
import re
import subprocess
import sys

import pytest

from liv_dashboard import Scenario, analyse
from liv_dashboard.analysis import thresholds
from liv_dashboard.analysis.findings import Table
from liv_dashboard.cli import COMMANDS, main


def test_the_program_prints_one_json_object_and_warns_apart():
    flags = ["fit", "--dataset", "fermi-j0030", "--on", "0.12", "0.25", "--off", "none", "--json"]
    done = subprocess.run([sys.executable, "-m", "liv_dashboard", *flags], capture_output=True)
    expected = analyse(Scenario(dataset="fermi-j0030", on=(0.12, 0.25))).to_dict()
    assert done.returncode == 0 and json.loads(done.stdout) == expected
    assert b"pulsar's own" in done.stderr


def test_the_table_says_what_is_simulated_and_what_is_published(capsys):
    assert main(["fit"]) == 0
    text = capsys.readouterr().out
    assert "Simulated stand-in" in text and "Published" in text and "7.8 × 10¹⁷ GeV" in text
    assert "3.96" in text


def test_flags_override_the_scenario_file_and_may_be_negative(tmp_path, capsys):
    (path := tmp_path / "a.toml").write_text('distance = 1.5\nshape = "lorentzian"\n')
    flags = "--distance 3 --on -0.06 0.06 --inject-lambda -1e1 --no-priors --json"
    assert main(["fit", "--scenario", str(path), *flags.split()]) == 0
    found = json.loads(capsys.readouterr().out)["scenario"]
    expected = {"distance": 3, "shape": "lorentzian", "on": [-0.06, 0.06], "inject_lambda": -10}
    assert found == {**found, **expected, "priors": False}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--e-min 900 --e-max 500", "energy range is empty"),
        ("--on 0.4 0.6", "overlaps"),
        ("--distance 0", "Distance"),
        ("--dataset absent.csv", "absent.csv"),
        ("--scenario absent.toml", "absent.toml"),
    ],
)
def test_bad_input_exits_with_2_and_a_sentence(capsys, flags, words):
    assert main(["fit", "--json", *flags.split()]) == 2
    output = capsys.readouterr()
    assert words in output.err and not output.out


@pytest.mark.parametrize(("word", "hinted"), [("runs", True), ("--runs", False)])
def test_a_folder_without_its_flag_gets_a_hint(capsys, word, hinted):
    with pytest.raises(SystemExit) as stopped:
        main(["fit", word])
    assert stopped.value.code == 2 and ("follow --dataset" in capsys.readouterr().err) is hinted


def test_no_command_gets_the_list_of_commands(capsys):
    with pytest.raises(SystemExit) as stopped:
        main([])
    assert stopped.value.code == 2 and "Start the dashboard" in capsys.readouterr().err


def test_a_flag_s_remedy_can_be_typed_as_it_is_printed(capsys):
    command = "fit --dataset fermi-j0030 --json"
    assert main(command.split()) == 0
    poor = next(line for line in capsys.readouterr().err.splitlines() if "χ²" in line)
    assert poor.startswith("Warning: Do not quote")
    assert main(f"{command} {poor.partition('Remedy to try:')[2]}".split()) == 0
    assert not json.loads(capsys.readouterr().out)["linear"]["poor_fit"]


@pytest.mark.parametrize(("terminal", "rows"), [(True, 10), (False, 150)])
def test_a_long_table_does_not_push_the_limits_off_a_terminal(capsys, monkeypatch, terminal, rows):
    long = Table("Many", ["Name"], [["pulsar"]] * 150)
    monkeypatch.setattr("liv_dashboard.Result.tables", lambda result: [long])
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    assert main(["fit"]) == 0
    text = capsys.readouterr().out
    assert text.count("pulsar") == rows and ("of 150 rows" in text) is terminal


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_the_settings(capsys, command):
    with pytest.raises(SystemExit) as stopped:
        main([command.replace("_", "-"), "--help"])
    text = capsys.readouterr().out
    assert stopped.value.code == 0 and "--e-min GeV" in text and "Settings: Phase windows" in text
    assert "--off FIRST LAST|none|auto" in text and "--flux-prior MEAN ERROR\n" in text
    assert not re.search(r"\bX\b", text)


def test_the_calibrated_limits_are_the_same_on_dask(capsys, monkeypatch):
    monkeypatch.setattr(thresholds.cache, "load", lambda key: None)
    distributed = pytest.importorskip("distributed")
    flags, found = "fit --dataset fermi-j0030 --e-min 3 --threshold toys --json", []
    local = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "protocol": "tcp"}
    with distributed.LocalCluster(**local, threads_per_worker=1, dashboard_address=None) as cluster:
        for place in ("--workers 1", f"--scheduler {cluster.scheduler_address}"):
            thresholds._known.clear()
            assert main(f"{flags} {place}".split()) == 0
            found.append(json.loads(capsys.readouterr().out))
        assert cluster.scheduler.n_tasks > 20
    assert found[0] == found[1] and found[0]["calibrated"]
