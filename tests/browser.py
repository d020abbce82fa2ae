"""Headless browsers. A page in Chromium records what a self-contained file must never cause."""

import shutil
import socket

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


class Firefox:
    """So much of a Playwright page as the tests of both browsers need."""

    def __init__(self, client):
        self.client = client

    def goto(self, address):
        self.client.navigate(address)

    def set_viewport_size(self, size):
        """A window cannot be as narrow as a phone, so the page within it is given the size."""
        resize = """const style = gBrowser.selectedBrowser.style;
          style.minWidth = style.maxWidth = arguments[0].width + "px";
          style.minHeight = style.maxHeight = arguments[0].height + "px";"""
        with self.client.using_context("chrome"):
            self.client.execute_script(resize, [size])

    def evaluate(self, function, argument=None):
        return self.client.execute_script(f"return ({function})(arguments[0])", [argument])


@pytest.fixture
def firefox(tmp_path):
    """Playwright cannot drive Debian's Firefox, so this takes Mozilla's own client."""
    if not (executable := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("there is no Firefox on PATH")
    api = pytest.importorskip("marionette_driver.marionette", reason="it needs marionette-driver")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = {"app_args": ["-remote-allow-system-access"], "gecko_log": str(tmp_path / "log")}
    client = api.Marionette(bin=executable, port=port, headless=True, **options)
    try:
        client.start_session()
        client.set_window_rect(width=1400, height=1000)
        yield Firefox(client)
    finally:
        client.cleanup()
