"""Every study as files for a talk or a paper."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from liv_dashboard.cli import COMMANDS, main
from liv_dashboard.export.latex import escape
from liv_dashboard.studies import all_studies

J0030, TOYS = "--dataset fermi-j0030", "-n 3 --workers 1"
STUDIES = {
    "peaks": J0030,
    "scan": f"cutoff {J0030}",
    "evolutions": f"{J0030} --e-min 0.6 --e-max 2",
    "diagnostics": "",
    "systematics": "--without shape cutoff scale --toys 10 --workers 1",
    "validate": "-n 0",
    "toys": TOYS,
    "coverage": f"{TOYS} --linear 12",
    "linearity": f"{TOYS} --linear 12",
    "forecast": "",
    "sharpness": f"{J0030} --e-min 1 --harmonics 10",
    "sweep": "distance",
    "two-peaks": J0030,
    "combine": "p1.toml p2.toml --systematics --without shape cutoff",
    "compare": "p1.toml p2.toml",
    "population": "--toys 200 --workers 1",
    "replay": f"{J0030} --e-min 3 --frames 2",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, five_pulsars):
    monkeypatch.setenv("LIV_CATALOGUE", str(five_pulsars))
    monkeypatch.chdir(tmp_path)
    Path("p2.toml").write_text("dataset = 'fermi-j0030'")
    Path("p1.toml").write_text("dataset = 'fermi-j0030'\non = [0.12, 0.25]")


def test_only_commands_that_are_no_study_lack_the_flag(capsys):
    saving = set()
    for name in (command.replace("_", "-") for command in COMMANDS):
        with pytest.raises(SystemExit):
            main([name, "--help"])
        saving |= {name} if "--save" in capsys.readouterr().out else set()
    assert saving == set(STUDIES) == {study.name for study in all_studies()}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_study_s_latex_and_journal_figures_have_every_sign_and_fit_the_page(capsys):
    document = r"\documentclass{article}\usepackage{graphicx}\begin{document}"
    for name, words in STUDIES.items():
        files = f"--save {name}.tex --save {name}.pdf --journal"
        assert main(f"{name} {words} --json {files}".split()) == 0
        found, text = json.loads(capsys.readouterr().out), Path(f"{name}.tex").read_text()
        assert "U+" not in text + Path(f"{name}-pdf.tex").read_text(), name
        assert all(escape(warning) in text for warning in found["warnings"]), name
        for table in text.split(r"\begin{table}")[1:]:
            left = sum(escape(warning) not in table for warning in found["warnings"])
            assert not left or f"hold {left} more" in table, name
            assert "simulated" in table.lower() or not found["simulated"], name
        document += rf"\input{{{name}}}\clearpage\input{{{name}-pdf.tex}}\clearpage"
    assert main(["export", "--out", "all.png", "--journal"]) == 0
    document += r"\input{all-png.tex}\end{document}"
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", document]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout, done.stdout


def test_a_journal_s_figure_is_plain_and_has_its_caption_beside_it(capsys):
    assert main(["export", "--out", "a.svg", "--journal", "--blind", "swordfish"]) == 0
    figure, captions = Path("a.svg").read_text("utf-8"), Path("a-svg.tex").read_text()
    drawn = figure.split("</metadata>")[1]
    assert 'width="482.4pt"' in figure and drawn.count(">Simulated, blinded<") == 5
    for words in "Folded light curve", "liv-dashboard", "Thresholds: 3.96":
        assert words in captions and words not in drawn
    assert main(["export", "--out", "a%.pdf", "--journal"]) == 2
    assert "LaTeX must be able to name" in capsys.readouterr().err


def test_the_files_hold_what_is_printed(capsys):
    files = " ".join(f"--save a.{kind}" for kind in ("json", "csv", "tex", "png", "pdf"))
    assert main(f"two-peaks {J0030} --json {files}".split()) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(Path("a.json").read_text())
    assert "3.4σ" in Path("a.csv").read_text("utf-8")
    assert r"3.4$\sigma$" in Path("a.tex").read_text()
    assert b"PNG" in Path("a.png").read_bytes()[:4] and b"%PDF" in Path("a.pdf").read_bytes()[:4]
