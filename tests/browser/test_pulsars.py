import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser.driver import serving


@pytest.fixture(scope="module")
def server(browser, five_pulsars):
    with serving(LIV_CATALOGUE=five_pulsars, LIV_MAX_TOYS=200) as running:
        yield running


def test_from_the_list_over_the_population_to_a_pulsar(visit):
    you = visit("?study=population&study.leave_out=J0005")
    page, names = you.page, you.page.locator(".rows tbody th")
    expect(names).to_have_count(6)
    expect(page.locator(".badge.simulated")).to_have_count(0)
    page.get_by_role("searchbox").fill("vela")
    expect(names).to_have_text(["J0835-4510 (Vela)"])
    page.get_by_role("searchbox").fill("")
    for _ in range(2):
        you.click("Distance (kpc)")
    expect(names.first).to_have_text("J0005+0000")

    if you.button("Fit the catalogue").count():  # unless another test has left the fits
        you.click("Fit the catalogue")
    you.study("population")
    you.sees("these 4 pulsars")
    expect(page).to_have_url(re.compile("study.leave_out=J0005"))
    you.type("Leave out", "")
    you.sees("these 5 pulsars")
    assert len(json.loads(you.download("JSON"))["pulsars"]) == 5
    expect(names.first).to_have_text("J0005+0000")
    page.get_by_role("slider", name="Delay λ").press("End")
    expect(page.locator(".readout.rejected")).to_be_visible()

    # Wherever the plot has drawn the farthest pulsar, its name shows.
    page.locator(".shifts").evaluate("part => part.scrollIntoView()")
    x, y = page.locator(".shifts svg svg").first.evaluate("""area => {
        const dots = [...area.querySelectorAll("[stroke-linecap=round]")].map((path) => path.getAttribute("d"))
        const places = [...dots.join("").matchAll(/M(\\S+) (\\S+?)h0/g)].map(([, x, y]) => [+x, +y])
        const place = new DOMPoint(...places.sort((a, b) => b[0] - a[0])[0]).matrixTransform(area.getScreenCTM())
        return [place.x, place.y]
    }""")  # noqa: E501
    page.mouse.move(x, y)
    expect(page.locator(".pointing .tip")).to_have_text("J0005+0000")
    page.mouse.click(x, y)
    you.sees("Light curves in energy bands")
    expect(page.locator(".status .badge.real")).to_contain_text("PSR J0005+0000")
    expect(page.locator(".status .badge.real")).to_be_in_viewport()
    expect(page).to_have_url(re.compile("dataset=3pc%3AJ0005%2B0000"))
    limits = you.limits()
    you.tab("What if")
    you.click("Pin this scenario")
    you.tab("Published limits")
    you.sees("3PC: ours (unreviewed)")
    you.tab("Share")
    assert b"ApJ 958, 191" in you.download("Limits, CSV")
    you.choose("Data set", "Vela")
    you.sees("only a bound")
    you.open(page.url.replace("dataset=3pc%3Avela", "dataset=3pc:J0005+0000"))
    you.tab("What if")
    expect(page.locator(".pin")).to_have_text("J0005+0000")
    you.tab("Result")
    you.shows(limits)
