"""The explorer, opened as a file. The story's tests are here too, so that it is computed once."""

import re
import shutil
from functools import partial

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.stats import binom

from liv_dashboard import Scenario, analyse
from liv_dashboard.cli import main
from liv_dashboard.export import explorer, story
from liv_dashboard.export.explorer import explorer_html
from liv_dashboard.formatting import gev
from liv_dashboard.studies.forecast import forecast
from liv_dashboard.studies.population import PopulationOptions, population
from tests.browser.driver import DESKTOP, PHONE, Visitor
from tests.browser.expected import FEW, cells, limits
from tests.studies.lists import pulsed_list

SIDEWAYS = "document.documentElement.scrollWidth - innerWidth"
NAME = "<img src=x onerror=alert(1)> $data <!--<script>.csv"
small_explorer = partial(explorer_html, energies=(1, 2), distances=(1, 2))


@pytest.fixture(scope="module")
def crab(tmp_path_factory):
    path = tmp_path_factory.mktemp("explorer") / "crab.html"
    assert main(["explorer", "--out", str(path)]) == 0
    assert path.stat().st_size < 5e6
    return path


@pytest.fixture
def opened(window):
    """Opens a file, which may ask for nothing more and log no error."""
    you, asked, files = Visitor(window), [], []
    you.page.on("request", lambda request: asked.append(request.url))

    def open_file(path, viewport=DESKTOP, **media):
        you.page.set_viewport_size(viewport)
        you.page.emulate_media(**media)
        files.append(you.page.goto(path.as_uri()).url)
        return you

    yield open_file
    you.page.close()
    assert asked == files and you.troubles == []


def move(you, label, words):
    """Take a slider to a stop with the keyboard."""
    slider = you.page.get_by_role("slider", name=label)
    slider.press("Home")
    for _ in range(int(slider.get_attribute("max"))):
        if slider.get_attribute("aria-valuetext") != words:
            slider.press("ArrowRight")
    expect(slider).to_have_attribute("aria-valuetext", words)


def test_the_limits_are_the_dashboard_s(opened, crab):
    you = opened(crab)
    you.shows(limits())
    expect(you.page.locator("#limits")).to_contain_text(re.compile("Simulated.*Precomputed", re.S))
    last_tick = you.page.locator(".light-curve text", has_text=re.compile("^2$"))
    expect(last_tick).to_have_count(0)
    you.page.get_by_label("Two turns").check()
    expect(last_tick).to_have_count(1)
    move(you, "Distance", "3 kpc")
    you.shows(limits(distance=3))
    move(you, "Lowest energy", "600 GeV")
    you.page.get_by_label("Pulse shape").select_option(label="Lorentzian")
    you.shows(limits(distance=3, e_min=600, shape="lorentzian"))


def test_a_drag_bends_the_ridge_and_is_ruled_out_where_the_limit_is(opened, crab):
    page = opened(crab).page
    picture = page.locator("#picture")
    plots, readout = picture.locator(".plot"), picture.locator(".readout")
    ridge, marker = (plots.nth(k).locator("svg svg > path").last for k in (0, 2))
    plots.last.scroll_into_view_if_needed()
    assert ridge.evaluate("path => path.getBBox().width") < 1
    low, frame = marker.bounding_box(), plots.last.bounding_box()
    page.mouse.move(low["x"], low["y"])
    page.mouse.down()
    page.mouse.move(frame["x"] + frame["width"], low["y"], steps=3)
    expect(readout).to_contain_text("past the limit")  # with the button still down
    assert ridge.evaluate("path => path.getBBox().width") > 50
    assert marker.bounding_box()["y"] < low["y"] - 100
    page.mouse.up()

    while "past the limit" in readout.text_content():
        beyond = float(readout.locator("b").text_content().removeprefix("λ = "))
        picture.get_by_role("slider").press("ArrowLeft")
    within = float(readout.locator("b").text_content().removeprefix("λ = "))
    assert within < 1e19 / analyse().linear.subluminal_gev < beyond < within + 1


def test_a_phone_never_scrolls_sideways_and_reduced_motion_holds_all_still(opened, crab):
    you = opened(crab, PHONE, reduced_motion="reduce")
    told = you.page.locator("#story")
    you.page.keyboard.press("PageDown")  # with nothing in focus
    expect(told.locator("h2")).to_contain_text("2 of")
    you.page.go_back()
    for step in story.story(story.REPEATS, False):
        expect(told.locator("h2")).to_contain_text(step["title"])
        if "repeats" in step:
            misses = sum(step["repeats"]["missed"])
            assert told.locator(".readout b").text_content() == f"{misses} of {story.REPEATS}"
        expect(told.locator(".stage svg").last).to_be_visible()
        assert (
            you.page.evaluate(SIDEWAYS) <= 0 == you.page.evaluate("document.getAnimations().length")
        )
        you.button("Next").press("Enter")


def test_own_files_give_their_limits_and_their_names_stay_text(
    opened, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(explorer, "explorer_html", small_explorer)
    scenario, _ = pulsed_list(tmp_path)
    events = next(tmp_path.iterdir()).rename(tmp_path / NAME)
    flags = [
        "--dataset",
        str(events),
        "--pulsar",
        "crab",
        "--on",
        ".32",
        ".5",
        "--off",
        ".55",
        ".9",
    ]
    page = tmp_path / "own.html"
    assert main(["explorer", *flags, "--out", str(page)]) == 0
    assert "shows your data to whoever gets the file" in capsys.readouterr().err
    assert str(tmp_path) not in page.read_text()
    you = opened(page)
    you.shows(cells(analyse(scenario.but(dataset=[str(events)])).to_dict()))
    for place in ("header .badge", "footer pre"):
        expect(you.page.locator(place)).to_contain_text(NAME)
    expect(you.page.locator("header .warnings")).to_contain_text("no response")
    expect(you.page.locator("img")).to_have_count(0)
    expect(you.page.locator("#picture .plot > svg")).to_have_count(3)


def test_data_without_a_pulse_say_so(opened, tmp_path):
    scenario = Scenario(dataset="fermi-j0030", on=(0.85, 0.95), off=(0.95, 0.05), e_min=2)
    (page := tmp_path / "none.html").write_bytes(small_explorer(scenario))
    you = opened(page)
    you.sees("no pulse to drag")
    you.shows(["no limit"] * 4)


def test_a_mixture_gives_way_to_a_single_peak_as_on_the_dashboard(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(explorer, "grid_axes", lambda *given: {"shape": ["gaussian", "mixture"]})
    settings = {**FEW, "shape": "mixture", "components": 3, "on": (0, 1)}
    (page := tmp_path / "mixture.html").write_bytes(explorer_html(Scenario(**settings)))
    you = opened(page)
    expect(you.table).to_contain_text(limits(**settings)[0])
    you.sees("Peak position against energy")
    you.page.get_by_label("Pulse shape").select_option(label="Gaussian")
    expect(you.table).to_contain_text(limits(**FEW)[0])


def scenes():
    return {step["scene"]: step for step in story.story(story.REPEATS, False) if "scene" in step}


def values(chart, axis, positions):
    """What a chart's positions stand for, on a linear axis."""
    low, high = chart[axis]["range"]
    return low + (high - low) * np.array(positions, float) / chart["fine"]


def drawn(chart, label):
    return [layer["columns"] for layer in chart["layers"] if layer["label"].startswith(label)]


def slider_of(step):
    """At each stop: λ, whether the words reject it, and whether it is shaded or above the line."""
    stops, profile = step["drag"]["steps"], step["drag"]["charts"][-1]
    x, y = (np.ravel(column) for column in profile["moving"][0]["columns"])
    spans = [span for columns in drawn(profile, "Excluded") for span in zip(*columns, strict=True)]
    shaded = np.any([(x >= min(span)) & (x <= max(span)) for span in spans], 0)
    (threshold,) = drawn(profile, "Threshold")
    level = threshold[0][0]
    if len(threshold) == 2:
        ends = [point for point in zip(*threshold, strict=True) if None not in point]
        level = np.interp(x, *np.transpose(sorted(ends)))
    rejected = np.array([stop["rejected"] for stop in stops])
    assert list(rejected) == [stop["verdict"].endswith(": ruled out.") for stop in stops]
    assert list(rejected) == list(shaded) == list(y > level)
    return values(profile, "x", x), rejected


def test_the_story_s_discovery_has_one_interval_around_the_truth():
    step = scenes()["future"]
    future = forecast(Scenario(inject_lambda=story.TRUTH), story.HOURS, "cta", curve=False)
    seen = future.to_dict()["linear"]["significance"]
    assert seen > 5 and f"{seen:.1f}σ" in story.story(story.REPEATS, False)[4]["text"]
    strengths, rejected = slider_of(step)
    stops, (start, *_, end) = step["drag"]["steps"], step["drag"]["path"]
    assert np.count_nonzero(np.diff(rejected)) == 2
    assert np.ptp(strengths[~rejected]) == pytest.approx(2 * 1.96 * story.TRUTH / seen, rel=0.1)
    assert stops[start]["name"] == "λ = 0" and f"{seen:.1f}σ off" in stops[start]["verdict"]
    assert strengths[end] == pytest.approx(story.TRUTH, abs=0.1)
    assert "found it" in stops[end]["verdict"]


@pytest.mark.parametrize("threshold", [None, "toys"])
def test_the_story_s_limit_is_the_dashboard_s_and_allows_the_story_s_delay(monkeypatch, threshold):
    monkeypatch.setattr(story, "STEPS", [s for s in story.STEPS if s.get("scene") == "today"])
    (step,) = story.story.__wrapped__(calibrated=bool(threshold))
    result = analyse(Scenario(threshold=threshold))
    strengths, rejected = slider_of(step)
    low, high = (result.linear.limits[side].strength for side in (-1, 1))
    assert strengths[~rejected][[0, -1]] == pytest.approx([low, high], abs=0.25)
    assert f"from −{-low:.0f} to {high:.0f}." in step["text"] and high > story.TRUTH
    limit = f"above {gev(1e19 / max(-low, high))}"
    assert limit in step["result"] and limit in result.summary
    assert rejected[step["drag"]["path"][1:]].all()


def test_the_story_s_other_figures_are_true():
    told = scenes()
    sigma = re.search(r"[\d.]+σ", analyse(Scenario(inject_lambda=story.TRUTH)).summary)[0]
    assert f"{sigma} at best" in told["hidden"]["text"] and float(sigma[:-1]) < 2
    low, high = binom.interval(0.99, story.REPEATS, 0.05)
    repeats = told["repeats"]["repeats"]
    assert low <= sum(repeats["missed"]) <= high
    tops = np.array(repeats["heights"]) * repeats["chart"]["y"]["range"][1]
    assert list(tops < story.TRUTH) == repeats["missed"]
    assert all(step["badge"]["simulated"] != (name == "real") for name, step in told.items())


def test_the_story_ends_on_two_peaks_that_differ_and_the_dashboard_s_verdict():
    step, result = scenes()["real"], analyse(story.WHOLE_PULSE)
    assert not result.linear.poor_fit and result.summary in step["note"]
    assert result.summary.startswith(step["result"].partition(":")[0])
    first, second = (values(step["chart"], "y", y) for _, y in drawn(step["chart"], "Peak at"))
    errors = np.hypot(*(peak.error[np.isfinite(peak.error)] for peak in result.parts.peaks))
    assert np.sum(((first - second) / errors) ** 2) > 25 + len(errors)


def test_the_story_ends_on_the_catalogue_where_that_is_at_hand(five_pulsars, monkeypatch, tmp_path):
    monkeypatch.setattr(story, "STEPS", story.STEPS[-1:])
    assert "J0030" in story.story.__wrapped__()[0]["text"]
    monkeypatch.setenv("LIV_CATALOGUE", str(shutil.copytree(five_pulsars, tmp_path / "unfitted")))
    (step,) = story.story.__wrapped__()
    found = population(Scenario(threshold="asymptotic"), PopulationOptions(workers=1))
    assert found.summary in step["note"] and found.summary.startswith("No significant delay")
    dots = [k["columns"][1] for k in step["chart"]["layers"] if k["kind"] == "Scatter"]
    late = np.sum(values(step["chart"], "y", np.hstack(dots)) > 0)
    assert f"In {late} pulsars" in step["text"] and f"in {5 - late} early" in step["text"]
