from contextlib import ExitStack

import pytest

from tests.browser.driver import DESKTOP, NO_CHROMIUM, Visitor, browsing, chromium, serving
from tests.browser.expected import MANY_TOYS


@pytest.fixture(scope="package")
def browser():
    if chromium() is None:
        pytest.skip(NO_CHROMIUM)
    with browsing() as started:
        yield started


@pytest.fixture(scope="package")
def window(browser):
    """Each test's first visitor opens a tab here, where the page's scripts are already compiled."""
    context = browser.new_context()
    context.new_page()  # a window closes with its last tab
    return context


@pytest.fixture(scope="package")
def serve(browser):
    """One server at a time, which lives on while tests ask for the same kind."""
    running = {}

    def server(*flags, **environment):
        kind = repr((flags, environment))
        if kind not in running:
            running.clear()
            stack.close()
            running[kind] = stack.enter_context(serving(*flags, **environment))
        return running[kind]

    with ExitStack() as stack:
        yield server


@pytest.fixture
def server(serve):
    return serve(LIV_MAX_TOYS=str(MANY_TOYS), LIV_MAX_UPLOAD_MB="40")


@pytest.fixture
def visit(browser, window, server):
    """Opens pages. None may make an outside request or log an error, nor may the server."""
    visitors, start = [], len(server.log.read_text())

    def open_page(query="", viewport=DESKTOP, wait=True):
        visitor = Visitor(browser if visitors else window, viewport)
        visitors.append(visitor)
        return visitor.open(f"{server.url}/{query}") if wait else visitor

    yield open_page
    for visitor in visitors:
        visitor.page.close()
    assert [trouble for visitor in visitors for trouble in visitor.troubles] == []
    log = server.log.read_text()[start:]
    assert not any(word in log for word in ("Traceback", "Warning", "ERROR")), log
