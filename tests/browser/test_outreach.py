import re

import pytest
from playwright.sync_api import expect

from liv_dashboard.export.story import STEPS
from tests.browser.driver import DESKTOP, until
from tests.browser.expected import J0030, TOUR_REPEATS, limits

FITS = "parts => parts.map(part => part.scrollHeight <= part.clientHeight + 2)"
TEXT_SIZE = "element => parseFloat(getComputedStyle(element).fontSize)"


@pytest.mark.parametrize(
    ("query", "end", "verdict"),
    [("", "326 hours", "No significant delay"), (J0030, "years", "most likely the pulsar's own")],
)
def test_the_replay_plays_pauses_and_scrubs(revisit, query, end, verdict):
    you = revisit(query)
    you.tab("Watch")
    replay = you.study("replay")
    moment, slider = replay.locator("h2"), you.page.locator("main").get_by_role("slider")
    first = moment.text_content()
    you.click("Play")
    expect(moment).not_to_have_text(first)
    you.click("Pause")
    expect(you.button("Play")).to_be_visible()
    slider.press("End")
    expect(moment).to_contain_text(end)
    expect(replay).to_contain_text(verdict)
    expect(replay).to_contain_text("Only the last is a nominal 95% limit")
    slider.press("Home")
    expect(moment).to_have_text(first)


def test_the_tour_tells_the_story_without_the_server_and_leaves_the_settings_alone(visit, revisit):
    other, you = revisit(), visit("?distance=3&theme=dark")
    tour, press, sent = you.page.get_by_role("dialog", name="Tour"), you.page.keyboard.press, []
    you.click("Tour")
    expect(tour).to_have_css("background-color", "rgb(20, 24, 29)")
    for number, step in enumerate(STEPS, 1):
        expect(tour).to_contain_text(f"{number} of {len(STEPS)}: {step['title']}")
        expect(tour.locator(".stage :is(.plot, .drawing) > svg").first).to_be_visible()
        expect(tour.locator(".foot")).to_be_in_viewport(ratio=0.99 * ("scene" in step))
        assert tour.locator(".idea").evaluate(TEXT_SIZE) > 24
        if words := {6: "You have found it", 8: "past the limit"}.get(number):
            press("PageDown")  # which first plays the drag
            expect(tour.locator(".readout")).to_contain_text(words)
        press("PageDown" if number % 2 else "ArrowRight")
    expect(tour).to_contain_text("Real: Fermi-LAT")

    network = you.page.context.new_cdp_session(you.page)
    network.send("Network.enable")
    for event in ("webSocketFrameSent", "requestWillBeSent"):
        network.on(f"Network.{event}", lambda message: sent.append(message))
    press("PageUp")
    expect(tour).to_contain_text(f"{TOUR_REPEATS} simulated observations")
    tour.get_by_role("slider").press("ArrowLeft")  # a slider keeps the arrows
    expect(tour).to_contain_text("What 95% means")
    assert sent == []
    you.page.go_back()
    expect(tour).to_contain_text("10 of 10")
    press("Escape")
    until(lambda: you.page.evaluate("true") and sent)  # so messages are heard

    you.shows(limits(distance=3))
    you.click("Tour")
    expect(tour).to_contain_text("1 of")
    you.click("End tour")
    expect(tour).to_be_hidden()
    other.page.emulate_media(color_scheme="dark")  # the page's own theme counts
    other.click("Tour")  # on a page that was loaded before anyone's tour
    expect(other.page.get_by_role("dialog")).to_have_css("background-color", "rgb(255, 255, 255)")
    other.click("End tour")


def fits_every_screen(page):
    for width, height in [(1024, 768), (1280, 720), (1366, 768), (1920, 1080), DESKTOP.values()]:
        page.set_viewport_size({"width": width, "height": height})
        until(lambda: all(page.locator(".main-scroll, .sidebar").evaluate_all(FITS)), 60)


def test_presenting_fits_with_many_flags_a_budget_and_a_whole_pulse(visit):
    you = visit(f"{J0030}&study=systematics&study.toys=0&study.shape=false&study.cutoff=false")
    you.study("systematics")
    you.click("Present")
    you.sees("Published, with systematics")
    expect(you.page.locator(".flags .flag")).to_have_count(3)
    fits_every_screen(you.page)
    you.click("Fit the whole pulse")
    you.sees("No significant delay")
    fits_every_screen(you.page)
    you.click("Leave")
    you.sees("Peak position against energy")


def test_presenting_has_large_type_few_controls_and_a_code_for_the_link(revisit, server):
    you = revisit()
    lead = you.page.locator(".summary .lead")
    usual = lead.evaluate(TEXT_SIZE)
    you.click("Present")
    code = you.page.locator(".qr svg title")
    expect(code).to_have_text(f"{server.url}/?v=1")
    expect(you.page.get_by_role("tab")).to_have_text(["Result", "Watch"])
    expect(you.button("Statistics")).to_have_count(0)
    assert lead.evaluate(TEXT_SIZE) > 1.25 * usual
    fits_every_screen(you.page)
    you.page.keyboard.press("q")
    assert you.page.get_by_role("dialog").locator("svg").bounding_box()["height"] > 800
    you.page.keyboard.press("q")
    you.type("Distance", "3")
    expect(code).to_have_text(f"{server.url}/?v=1&distance=3")
    expect(you.page).to_have_url(re.compile("present=1"))
    you.click("Leave")
    expect(code).to_have_count(0)
    expect(lead).to_have_css("font-size", f"{usual:g}px")


CHANGE_AND_CLICK = """button => {
  const field = [...Bokeh.documents[0].all_models].find(m => m.label?.startsWith?.("Distance"))
  field.value = "3"
  button.click()
}"""


def test_a_click_that_crosses_a_change_of_setting_applies_both(revisit):
    you = revisit()
    you.limits()
    you.button("Present").evaluate(CHANGE_AND_CLICK)
    you.shows(limits(distance=3))
    expect(you.page.get_by_role("tab")).to_have_text(["Result", "Watch"])
