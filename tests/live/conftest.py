"""One window for the live page's tests."""

import pytest

from tests.live.pages import answered
from tests.live.servers import PATIENCE


@pytest.fixture(scope="module")
def window(browser):
    context = browser.new_context(has_touch=True, viewport={"width": 1440, "height": 900})
    context.set_default_timeout(1000 * PATIENCE)
    yield context
    context.close()


@pytest.fixture
def visit(window):
    """Opens a tab on the whole front. Its script must not fail, and it must call no other server."""
    faults = []

    def open_tab(address, width=1440):
        page, home = window.new_page(), (address.partition("?")[0], "blob:")
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda request: request.url.startswith(home) or faults.append(request.url))
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(address)
        return answered(page)

    yield open_tab
    for page in window.pages:
        page.close()
    assert not faults
