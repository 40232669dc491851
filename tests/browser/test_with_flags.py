"""A server with other options than the shared one's."""

import pytest
from playwright.sync_api import expect

from tests.browser.expected import limits


@pytest.fixture
def server(serve):
    return serve("--public", "--distance", "3", LIV_MAX_VISITORS="1")


def test_a_public_server_takes_no_uploads_and_says_when_it_is_full(visit, server):
    you = visit()
    you.shows(limits(distance=3))
    you.tab("Share")
    you.sees("Save scenario")
    expect(you.page.get_by_role("tab", name="Your data")).to_have_count(0)
    expect(you.page.locator("input[type=file]")).to_have_count(0)

    late = visit(wait=False)
    late.page.goto(server.url)
    late.sees("The server is busy")
    you.tab("Result")
    you.type("Distance", "2")
    you.shows(limits())
