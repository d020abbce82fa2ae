"""A page in headless Chromium that records what a self-contained file must never cause."""

import shutil

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


@pytest.fixture(scope="module")
def chromium():
    """One browser for a test file. Playwright holds the thread's event loop, so no longer."""
    executable = next(filter(None, map(shutil.which, _NAMES)), None)
    if executable is None:
        pytest.skip("there is no Chromium on PATH")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=["--disable-gpu", "--disable-quic"]
        )
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """An offline Playwright page; open a file with `page.goto(path.as_uri())`.

    `page.errors` lists console errors, uncaught exceptions and dialogs. `page.fetched` lists every
    address asked for, other than the opened file itself and data: addresses.
    """
    context = chromium.new_context(viewport={"width": 1280, "height": 900}, offline=True)
    tab = context.new_page()
    tab.errors, tab.fetched = [], []

    def on_console(message):
        if message.type == "error":
            tab.errors.append(message.text)

    def on_dialog(dialog):
        tab.errors.append(f"a dialog opened: {dialog.message}")
        dialog.dismiss()

    def on_request(request):
        opened = request.is_navigation_request() and request.url.startswith("file:")
        if not opened and not request.url.startswith("data:"):
            tab.fetched.append(request.url)

    tab.on("console", on_console)
    tab.on("dialog", on_dialog)
    tab.on("request", on_request)
    tab.on("pageerror", lambda error: tab.errors.append(str(error)))
    yield tab
    context.close()
