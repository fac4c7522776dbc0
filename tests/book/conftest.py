import shutil

import pytest
from playwright.sync_api import sync_playwright

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("needs Chromium or Chrome")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=BROWSER, args=flags)


@pytest.fixture(scope="module")
def window(browser):
    """As wide as a phone. The tests share it, as opening one takes as long as reading a page."""
    window = browser.new_context(viewport={"width": 390, "height": 800}, has_touch=True)
    window.new_page()  # or it would close with each test's tab
    return window


@pytest.fixture
def tab(window):
    """Without a network."""
    tab = window.new_page()
    tab.set_default_timeout(60_000)
    tab.faults = []
    tab.route("http*://**", lambda route: route.abort())
    tab.on("requestfailed", lambda request: tab.faults.append(request.url))
    tab.on("pageerror", lambda error: tab.faults.append(str(error)))
    yield tab
    tab.close()
