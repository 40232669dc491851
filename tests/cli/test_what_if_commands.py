import errno
import json
import re
import shutil
from pathlib import Path

import pytest

from liv_dashboard import Scenario, analyse
from liv_dashboard.cli import main
from liv_dashboard.data import fermi
from liv_dashboard.data.fermi import j0030_path
from liv_dashboard.export.formats import FORMATS
from liv_dashboard.formatting import gev
from liv_dashboard.studies.systematics import SystematicsOptions, systematics

J0030 = "--dataset fermi-j0030"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p2.toml").write_text("dataset = 'fermi-j0030'")
    Path("p1.toml").write_text("dataset = 'fermi-j0030'\non = [0.12, 0.25]")
    Path("old.csv").write_text("energy_gev,phase\n1,0.6\n2,0.61\n")
    Path("folder.csv").mkdir()


@pytest.fixture
def run(capsys):
    def run(command):
        assert main([*command.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_combine_has_the_keys_of_fit_and_flags_override_every_file(run):
    alone, found = run(f"fit {J0030}"), run("combine p1.toml p2.toml")
    assert set(alone) < set(found) and set(alone["linear"]) < set(found["linear"])
    assert [part["name"] for part in found["contributions"]] == ["p1.toml", "p2.toml"]
    far = run("combine p1.toml p2.toml --distance 0.641")
    assert far["linear"]["subluminal_gev"] == pytest.approx(2 * found["linear"]["subluminal_gev"])


def test_compare_takes_scenario_files(run):
    found = run("compare p1.toml p2.toml --distance 0.4")
    assert [pin["name"] for pin in found["pins"]] == ["p1.toml", "p2.toml"]
    assert found["differing"] == ["on"]
    assert found["pins"][1]["result"] == run(f"fit {J0030} --distance 0.4")


def test_replay_ends_on_the_fit_and_records_its_options(run):
    found = run(f"replay {J0030} --e-min 3 --frames 2 --save a.csv --save a.tex")
    assert len(found["frames"]) == found["options"]["frames"] == 2
    assert found["frames"][-1]["linear"] == run(f"fit {J0030} --e-min 3")["linear"]
    assert all("Options: frames 2." in Path(name).read_text("utf-8") for name in ("a.csv", "a.tex"))


def test_two_peaks_takes_the_other_window(run):
    found = run(f"two-peaks {J0030} --other -0.88 -0.75")
    assert found["linear"]["apart_sigma"] == pytest.approx(3.4, abs=0.05)


def test_sweep_takes_values(run):
    found = run(f"sweep e-min --values 1 0.5 {J0030}")
    assert [point["value"] for point in found["points"]] == [0.5, 1]


def test_export_replaces_a_file_and_keeps_its_permissions(run):
    Path("r.JSON").touch(0o600)
    assert run(f"export --out r.JSON {J0030}") == json.loads(Path("r.JSON").read_text())
    assert Path("r.JSON").stat().st_mode & 0o777 == 0o600


def test_export_adds_the_budget_on_request(run):
    data = f"--dataset {fermi.j0030_path()} --weight-column PSRJ0030+0451 --on 0.57 0.645"
    data += " --ra 0 --dec 0 --distance 0.3 --period 4.9"  # as a pulsar that has no preset
    run(f"export --out r.json --systematics {data}")
    found, budget = json.loads(Path("r.json").read_text()), run(f"systematics --toys 0 {data}")
    assert found["linear"]["systematic_total"] == pytest.approx(budget["linear"]["total"])
    assert sum("leaves out the distance" in text for text in found["warnings"]) == 1


def test_the_terminal_shows_the_limits_with_systematics_that_the_file_has(capsys):
    assert main(f"export --out r.json --without shape cutoff {J0030}".split()) == 0
    weaker = json.loads(Path("r.json").read_text())["linear"]["subluminal_with_systematics_gev"]
    assert gev(weaker) in capsys.readouterr().out.partition("with systematics")[2]


@pytest.mark.parametrize("kind", ["csv", "tex", "json", "ecsv"])
def test_an_export_takes_the_budget_s_options_and_is_the_page_s_own(run, kind):
    flags = "--sizes expected --without shape --cutoff-gev 2 --toys 0 --energy-scale 0.03"
    run(f"export --out r.{kind} {flags} {J0030}")
    chosen = {"shape": False, "cutoff_gev": 2, "toys": 0, "energy_scale": 0.03}
    scenario = Scenario(dataset="fermi-j0030")
    totals = systematics(scenario, SystematicsOptions(sizes="expected", **chosen)).totals
    written = Path(f"r.{kind}").read_bytes()
    assert written == FORMATS[kind](analyse(scenario), totals)
    words = " ".join(re.sub(r"[\\#\":]", "", written.decode()).split())
    assert "sizes expected" in words and "energy_scale 0.03" in words


def test_report_writes_one_page(run):
    before = contents()
    run(f"report --out r.html {J0030}")
    assert set(contents()) - set(before) == {Path("r.html")}
    assert "6.6 × 10¹⁵ GeV" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("combine p2.toml copy.toml", "use the same photons"),
        ("combine p2.toml absent.toml", "absent.toml cannot be read"),
        ("sweep distance --values 0", "must be 1 to 50 numbers"),
        ("export --out p2.toml", "ends in .csv"),
        ("report --out old.csv", "ends in .html"),
        ("export --out absent/a.csv", "does not exist"),
        ("export --out ~no-such-user/a.csv", "does not exist"),
        ("export --out folder.csv", "is a folder"),
        ("export --out old.csv --e-min 9000", "range is empty"),
        ("export --out old.csv --dataset ./old.csv", "among the inputs"),
        ("export --out link.csv --dataset old.csv", "among the inputs"),
        ("export --out old.csv --dataset .", "among the inputs"),
        ("peaks --save a.svg --save a.html", "--save must name a file that ends in .csv"),
        ("peaks --save absent/a.csv", "change --save"),
        ("peaks --save old.csv --e-min 9000", "range is empty"),
        ("peaks --save link.csv --dataset old.csv", "among the inputs"),
        ("toys --out toys.json --save toys.json", "among the inputs"),
        ("forecast --instrument old.csv --save old.csv", "among the inputs"),
        ("combine p2.toml own.toml --save old.csv", "among the inputs"),
    ],
)
def test_bad_input_exits_with_its_cause_and_changes_no_file(command, words, capsys):
    shutil.copy(j0030_path(), "copy.fits")
    Path("copy.toml").write_text("dataset = 'copy.fits'\npulsar = 'j0030'")
    Path("own.toml").write_text("dataset = 'old.csv'")
    Path("link.csv").symlink_to("old.csv")
    before = contents()
    assert main(command.split()) == 2
    printed = capsys.readouterr()
    assert words in printed.err and not printed.out
    assert contents() == before


def test_a_full_disk_leaves_the_old_file(monkeypatch, capsys):
    def write_half(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents()
    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert main(f"export --out old.csv {J0030}".split()) == 2
    assert "No space left" in capsys.readouterr().err
    assert contents() == before
