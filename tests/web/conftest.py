import pytest
from playwright.sync_api import sync_playwright

from tests.support.paths import tool


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        no_other_host = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=tool("chromium"), args=[no_other_host])


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a blocked load, or a dialog."""
    page, troubles = browser.new_page(viewport={"width": 1240, "height": 900}), []
    page.on("pageerror", troubles.append)
    page.on("dialog", troubles.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and troubles.append(message.text))
    page.on(
        "request",
        lambda request: request.url.startswith(("file:", "http://127.0.0.1:")) or troubles.append(request.url),
    )
    page.set_default_timeout(20_000)
    yield page
    page.close()
    assert troubles == []
