"""Real Chromium, kept off the network."""

import os
import shutil
from contextlib import contextmanager

import pytest

_NAMES = "chromium", "chromium-browser", "google-chrome"
_QUIET = "background-networking", "component-update", "sync", "quic"
PATIENCE = 60_000


class Browser:
    """`faults` gathers scripts' errors, and requests for anything but the page's own."""

    def __init__(self, browser):
        self._browser, self.faults = browser, []

    def open(self, url, width=1280, height=800, **options):
        page = self._browser.new_context(viewport={"width": width, "height": height}, **options).new_page()
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", self.faults.append)
        page.on("console", lambda said: "Content Security" in said.text and self.faults.append(said.text))
        page.on("request", lambda sent: sent.url.startswith((url, "data:")) or self.faults.append(sent.url))
        page.goto(url)
        return page


@contextmanager
def chromium():
    if not (program := next(filter(None, map(shutil.which, _NAMES)), None)):
        (pytest.fail if os.environ.get("OPMATSP_NEEDS_CHROMIUM") else pytest.skip)(
            "Chromium is not installed"
        )
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in _QUIET]
        browser = Browser(playwright.chromium.launch(executable_path=program, args=flags))
        yield browser
    assert browser.faults == []


def pixel_of(surface, bounds, point):
    """Where a fitted view shows a point, within the element."""
    box, ((left, bottom), (right, top)) = surface.bounding_box(), bounds
    scale = min((box["width"] - 68) / max(right - left, 8), (box["height"] - 68) / max(top - bottom, 8))
    return {
        "x": box["width"] / 2 + scale * (point[0] - (left + right) / 2),
        "y": box["height"] / 2 - scale * (point[1] - (bottom + top) / 2),
    }


def is_painted(surface, layer, pixel):
    """The layers are the ground, the pods and the robots."""
    script = "(canvas, {x, y}) => canvas.getContext('2d').getImageData(x, y, 1, 1).data[3] > 0"
    return surface.locator("canvas").nth(layer).evaluate(script, pixel)
