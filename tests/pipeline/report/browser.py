"""A headless Chromium that can reach nothing but loopback."""

import contextlib
import os
import shutil

import pytest

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE_MS = 120_000


@contextlib.contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        # Chromium's sandbox refuses to start as root.
        browser = driver.chromium.launch(executable_path=program, args=_OFFLINE, chromium_sandbox=os.geteuid() != 0)
        with contextlib.closing(browser):
            yield browser


class Visit:
    """A tab, with all that it asked for and complained of."""

    def __init__(self, browser):
        self.page = browser.new_page(viewport={"width": 1400, "height": 1000})
        self.page.set_default_timeout(PATIENCE_MS)
        self.requests, self.errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))

    def requests_beyond(self, own):
        return [url for url in self.requests if not url.startswith((own, "data:", "blob:"))]
