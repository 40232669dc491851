import json
import shlex
import subprocess
import sys

from playwright.sync_api import expect

from tests.browser.expected import cells, limits


def test_every_download_says_that_it_is_simulated(visit, tmp_path):
    you = visit("?distance=3")
    you.tab("Share")
    for label, mark in {
        "Limits, CSV": b"subluminal",
        "Limits, LaTeX": b"\\begin{tabular}",
        "Profiles, ECSV": b"# %ECSV",
        "Plots, SVG": b"<svg",
        "Plots, PNG": b"PNG",
        "Report, HTML": b"<table",
    }.items():
        content = you.download(label)
        assert mark in content and b"simulated" in content.lower(), label
    assert you.download("Plots, PDF").startswith(b"%PDF")
    for _ in range(2):  # the same file again
        assert cells(json.loads(you.download("Result, JSON"))) == limits(distance=3)

    (report := tmp_path / "report.html").write_bytes(content)
    you.page.goto(report.as_uri())
    you.sees(limits(distance=3)[0])


def test_a_saved_scenario_gives_the_same_numbers_anywhere(visit, tmp_path):
    you = visit("?e_min=600&shape=lorentzian")
    on_screen = you.limits()
    you.tab("Share")
    (saved := tmp_path / "saved.toml").write_bytes(you.download("Save scenario"))
    shown = shlex.split(you.page.locator(".reproduce pre").nth(1).text_content())[1:]
    for words in (["fit", "--scenario", saved], shown):
        command = [sys.executable, "-m", "liv_dashboard", *words, "--json"]
        assert cells(json.loads(subprocess.check_output(command))) == on_screen

    you.click("Reset")
    expect(you.field("From")).to_have_value("400")
    for content, refusal in [
        ("e_min = = 3", "not valid TOML"),
        (f"dataset = ['{saved}']", "This scenario needs saved.toml"),
    ]:
        (bad := tmp_path / "bad.toml").write_text(content)
        you.drop(bad)
        you.sees(refusal)
        expect(you.page.locator(".filepond--item")).to_have_count(0)
    you.drop(saved)
    you.sees("Loaded saved.toml")
    you.tab("Result")
    you.shows(on_screen)
