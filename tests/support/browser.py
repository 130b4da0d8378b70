"""Chromium, driven by Playwright."""

import os
import shutil
from contextlib import contextmanager

BROWSER_VARIABLE = "LOCALGIBBS_BROWSER"
PUBLIC_NAME = "maps.invalid"
"""The one name that the browser resolves. It leads to loopback."""
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    f"--host-resolver-rules=MAP {PUBLIC_NAME} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def find_chromium():
    return os.environ.get(BROWSER_VARIABLE) or next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(),
            args=_OFFLINE,
            chromium_sandbox=os.geteuid() != 0,  # as root it cannot start with one
        )
        try:
            yield browser
        finally:
            browser.close()


def settled(page):
    """Wait until every tile in view has come."""
    page.wait_for_selector("#map[aria-busy=false]", timeout=60_000)
    return page
