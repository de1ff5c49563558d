"""Real Chromium on the station's page, with a tap on what its audio graph sends to the loudspeaker."""

import io
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from ecgd.messages.bursts import BURSTS
from tests.support.broker import wait_until

FLAGS = ["--disable-gpu", "--disable-quic", "--autoplay-policy=document-user-activation-required"]
DESKTOP, PHONE = (1600, 900), (390, 844)
AUDIO_TAP = Path(__file__).with_name("audio_tap.js")
# Worse than any hidden tab: the page's own timers and frames never fire.
NO_TIMERS = "window.setInterval = window.setTimeout = window.requestAnimationFrame = () => 0"


@contextmanager
def chromium():
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.fail("these tests need Chromium: apt-get install chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=FLAGS) as browser:
        yield browser


@contextmanager
def open_screen(browser, address, *, size=DESKTOP, tapped=True, timers=True, **options):
    """The tap needs the page's content policy lifted. Any error in the page fails the test."""
    viewport = dict(zip(("width", "height"), size, strict=True))
    with browser.new_context(viewport=viewport, bypass_csp=tapped, ignore_https_errors=True, **options) as context:
        context.set_default_timeout(60_000)
        if tapped:
            context.add_init_script(path=AUDIO_TAP)
        if not timers:
            context.add_init_script(NO_TIMERS)
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        page.goto(address)
        try:
            yield Screen(page)
        finally:
            assert not errors


class Screen:
    def __init__(self, page):
        self.page = page
        self.devtools = page.context.new_cdp_session(page)

    def ask(self, expression):
        """Unlike Playwright's own, this does not count as a user's gesture."""
        return self.devtools.send("Runtime.evaluate", {"expression": expression, "returnByValue": True})["result"].get(
            "value"
        )

    def text(self, selector):
        """As it is shown: empty for what is hidden or absent."""
        visible = f"[...document.querySelectorAll({selector!r})].filter((each) => each.checkVisibility())"
        return " ".join((self.ask(f"{visible}.map((each) => each.innerText).join(' ')") or "").split())

    def shows(self, selector, words):
        wait_until(lambda: words in self.text(selector), lambda: f"{words!r} in {selector}: {self.text(selector)!r}")

    def lacks(self, selector, words):
        wait_until(lambda: words not in self.text(selector), lambda: f"no {words!r} in {self.text(selector)!r}")

    def allow_sound(self):
        self.shows("#clock", ":")
        self.page.keyboard.press("x")
        self.lacks("#sound-blocked", "Sound")
        wait_until(lambda: self.ask("window.tap.nowS"), "the audio graph to run")

    @property
    def audio_s(self):
        return self.ask("window.tap.nowS")

    def pulses(self, priority, since_s=0):
        """When each began, on the audio clock. The priorities differ in loudness."""
        level = BURSTS[priority].level
        heard = self.ask("window.tap.pulses")
        return [each["startS"] for each in heard if each["startS"] >= since_s and abs(each["peak"] - level) < 0.03]

    def hears(self, priority, count, since_s=0):
        wait_until(lambda: len(self.pulses(priority, since_s)) >= count, f"{count} pulses of {priority} priority")

    def is_silent_for(self, seconds):
        since_s = self.audio_s + 0.5
        wait_until(lambda: self.audio_s > since_s + seconds, "the audio clock")
        return self.ask("window.tap.loudS") < since_s

    def pixels(self, selector):
        """Red, green and blue of each, from a screenshot. What flashes is lit."""
        picture = self.page.locator(selector).screenshot(animations="disabled")
        return np.asarray(Image.open(io.BytesIO(picture)).convert("RGB")).astype(int)

    def trace(self, selector):
        """Where the screenshot has the green of a trace."""
        red, green, _ = np.moveaxis(self.pixels(selector), 2, 0)
        return green - red > 70


def tile(bed, part=""):
    return f'.tile[data-bed="{bed}"] {part}'.strip()
