"""A server on loopback, and Chromium to visit it. The benchmarks use this too."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect, sync_playwright

DESKTOP, PHONE = {"width": 1440, "height": 900}, {"width": 390, "height": 844}
NO_CHROMIUM = (
    "Chromium is missing. Install it with 'sudo apt-get install chromium' or "
    "'brew install chromium', or name a Chromium or Chrome program in LIV_CHROMIUM."
)
PATIENCE_MS = int(os.environ.get("LIV_PATIENCE_MS", 300_000))


def chromium():
    names = os.environ.get("LIV_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    temporary: Path
    log: Path

    def workers(self):
        children = psutil.Process(self.process.pid).children(recursive=True)
        return [one for one in children if "runtime.worker" in " ".join(_ask(one.cmdline, []))]

    def busy_workers(self):
        """The workers that are computing, or waiting for a core to do so."""
        return [w for w in self.workers() if _ask(w.status, None) == psutil.STATUS_RUNNING]

    def uploads(self):
        return [path.name for path in self.temporary.glob("liv-uploads-*/*")]


def _ask(question, otherwise):
    """What a process says, unless it has ended meanwhile."""
    try:
        return question()
    except psutil.Error:
        return otherwise


@contextmanager
def serving(*flags, command=None, port=None, cwd=None, **environment):
    """`liv-dashboard serve` with flags, or another command that serves on `port`.

    Its pages do not calibrate by themselves, unless LIV_CALIBRATE says so.
    """
    port = port or free_port()
    serve = [sys.executable, "-m", "liv_dashboard", "serve", "--no-browser", "--port", str(port)]
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        temporary = Path(folder, "tmp")
        temporary.mkdir()
        env = {"LIV_CALIBRATE": "0", **os.environ, "TMPDIR": str(temporary)}
        env |= {name: str(value) for name, value in environment.items()}
        process = subprocess.Popen(
            command or [*serve, *flags], stdout=log, stderr=log, env=env, cwd=cwd
        )
        server = Server(f"http://127.0.0.1:{port}", process, temporary, Path(log.name))
        try:
            until(lambda: process.poll() is not None or _alive(server.url))
            assert process.poll() is None, server.log.read_text()
            yield server
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()


def until(condition, seconds=PATIENCE_MS / 1000):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return found


def _alive(url):
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}/liveness").close()
    except OSError:
        return False
    return True


@contextmanager
def browsing(*more_flags):
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # No name resolves, so that nothing can leave this machine.
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        # An emulated GPU, and the browser's own pages for its address bar, only cost time.
        flags += ["--disable-gpu", "--disable-software-rasterizer", "--num-raster-threads=1"]
        flags += ["--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI"]
        browser = playwright.chromium.launch(executable_path=chromium(), args=[*flags, *more_flags])
        yield browser
        browser.close()


class Visitor:
    """One page, in a browser or one of its windows.

    `troubles` collects its errors and its requests to anywhere else. Long waits use `wait_for`,
    since `expect` describes the whole page at every try.
    """

    def __init__(self, browser, viewport=DESKTOP):
        self.page = page = browser.new_page()
        page.set_viewport_size(viewport)
        self.troubles = troubles = []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: troubles.append(error.stack or str(error)))
        page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
        own = ("http://127.0.0.1:", "data:", "blob:", "file:")
        page.on("request", lambda r: r.url.startswith(own) or troubles.append(r.url))
        self.table = page.locator(".limit-table")

    def open(self, url):
        self.page.goto(url)
        self.page.wait_for_url(lambda address: "v=1" in address, wait_until="commit")
        self._opening = self.page.url
        return self

    def start_over(self):
        """Go back to the address that was opened: by the page's controls, if they lead there."""
        self.page.bring_to_front()
        if (files := self.page.locator(".uploads p")).count():
            self.tab("Your data")
            self.click("Remove all files")
            files.first.wait_for(state="detached")
            self.page.wait_for_url(lambda url: "dataset=files" not in url, wait_until="commit")
        self.tab("Result")
        self.page.wait_for_url(lambda url: "&tab=" not in url, wait_until="commit")
        if (address := self.page.evaluate("location.href")) == self._opening:
            return self
        if not self._opening.endswith("?v=1") or re.search("&(pin|present|theme)=", address):
            return self.open(self._opening)
        if "&dataset=" in address:
            self.choose("Data set", "MAGIC")
        self.click("Reset")
        self.page.wait_for_url(lambda url: url == self._opening, wait_until="commit")
        self.limits()
        return self

    def limits(self):
        """The four limits, once they are those of the current settings."""
        return self._cells().all_inner_texts()

    def shows(self, limits):
        try:
            cells = self._cells(*limits)
        except PlaywrightTimeout:
            raise AssertionError(f"{limits} are not in {self.table.all_inner_texts()}") from None
        expect(cells).to_have_text(limits)

    def _cells(self, *texts):
        fresh = self.page.locator(".limit-table:not(.stale) table").first
        for text in texts:
            fresh = fresh.filter(has_text=text)
        fresh.wait_for()
        return fresh.locator("td:nth-child(2)")

    def sees(self, text):
        self.page.get_by_text(text).filter(visible=True).first.wait_for()

    def field(self, label):
        return self.page.get_by_role("textbox", name=label)

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def choose(self, label, option):
        self.page.locator(".MuiFormControl-root", has_text=label).get_by_role(
            "combobox"
        ).first.click()
        self.page.get_by_role("menuitem", name=option).first.click()

    def click(self, label):
        self.page.bring_to_front()
        self.button(label).first.click()

    def button(self, label):
        return self.page.locator("button:not([role=tab]):visible", has_text=label)

    def tab(self, *titles):
        self.page.bring_to_front()  # behind another, it draws one frame a second
        for title in titles:
            self.page.get_by_role("tab", name=title, exact=True).click()

    def study(self, name):
        """A study's findings, once they are finished and current."""
        found = self.page.locator(f".study-{name}:not(.stale)")
        found.locator("button:enabled", has_text="JSON").wait_for()
        return found

    def download(self, label):
        with self.page.expect_download() as started:
            self.click(label)
        return Path(started.value.path()).read_bytes()

    def drag(self, *paths):
        """Drop files or folders as a file manager does. The file chooser takes no folders."""
        label = self.page.locator(".filepond--root:visible .filepond--drop-label")
        label.scroll_into_view_if_needed()
        box = label.bounding_box()
        at = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
        session = self.page.context.new_cdp_session(self.page)
        for kind in ("dragEnter", "dragOver", "drop"):
            session.send("Input.dispatchDragEvent", {"type": kind, "data": data, **at})

    def drop(self, *paths):
        self.page.locator(".filepond--root:visible input.filepond--browser").set_input_files(paths)
