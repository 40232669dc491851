"""What one visitor waits for in Chromium."""

import time
from statistics import median

from benchmarks.table import Row
from tests.browser.driver import Visitor, browsing, serving

MOVES = 12
_FRESH = ".limit-table:not(.stale) table"
_UNTIL_PAINTED = """table => {
  window.painted = new Promise((done, fail) => {
    setTimeout(() => fail(new Error("no new limits were painted")), 20000)
    let start, refitting = false
    addEventListener("pointerup", () => start = performance.now(), {capture: true, once: true})
    new MutationObserver(() => {
      if (table.classList.contains("stale")) refitting = true
      else if (refitting)
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)))
    }).observe(table, {attributeFilter: ["class"]})
  })
}"""


def first_paint(visitor: Visitor, url: str) -> float:
    """The seconds from opening the link to limits on screen."""
    start = time.perf_counter()
    visitor.page.goto(url, wait_until="commit")
    visitor.page.locator(_FRESH).first.wait_for()
    return time.perf_counter() - start


def slide(visitor: Visitor, pixels: float) -> float:
    """Drag the lowest energy, and give the seconds from release to new limits on screen."""
    page = visitor.page
    thumb = page.locator(".MuiSlider-thumb").first.bounding_box()
    x, y = thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + pixels, y, steps=3)
    page.wait_for_timeout(500)
    visitor.table.evaluate(_UNTIL_PAINTED)
    page.mouse.up()
    return float(page.evaluate("window.painted")) / 1000


def run() -> list[Row]:
    with browsing() as browser:
        visitor, start = Visitor(browser), time.perf_counter()
        with serving() as server:
            first_paint(visitor, server.url)
            started = time.perf_counter() - start
            visitor.page.wait_for_timeout(3000)
            slide(visitor, -22)
            waits = [slide(visitor, 3.5) for _ in range(MOVES)]
    return [
        Row("From `serve` to the first painted result", f"{started:.1f} s", "8 s", started < 8),
        Row(
            "From releasing a slider to painted limits",
            f"median {median(waits):.2f} s, slowest {max(waits):.2f} s",
            "median 0.5 s",
            median(waits) < 0.5,
        ),
    ]
