"""Headless Chromium with no way to the internet, and servers on this computer for it to visit."""

import contextlib
import hashlib
import http.server
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from mesa_coord.visualization.server import free_port

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 300  # seconds; the first page compiles the kernels
COMMAND = ["-c", "from mesa_coord.cli import main; main()", "app", "--no-open"]
MARKUP = "</script><img src=x onerror=alert(1)>**${{7*7}}$**"
LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 390, "height": 667}
UNFOLD = "box => box.closest('details')?.setAttribute('open', '')"


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def served(folder, *arguments, **settings):
    """A server's address and log. Its CDN is a stub with no files, so nothing is fetched."""
    cdn = http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler)
    threading.Thread(target=cdn.serve_forever, daemon=True).start()
    port, log = free_port(0), folder / "server.log"
    settings |= {
        "SOLARA_ASSETS_CDN": f"http://127.0.0.1:{cdn.server_port}/",
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    }
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-u", *arguments, "--port", str(port)],
            cwd=folder,
            env=os.environ | settings,
            stdout=output,
            stderr=output,
        )
    try:
        wait_until(lambda: process.poll() is not None or listens(port))
        assert process.poll() is None, log.read_text()
        yield f"http://127.0.0.1:{port}/", log
        process.send_signal(signal.SIGTERM)
        process.wait(60)
        assert "Traceback" not in log.read_text()
    finally:
        process.kill()
        process.wait()
        cdn.shutdown()
        cdn.server_close()


class Tab:
    def __init__(self, context, url, log, size):
        self.log = log
        self.page = context.new_page()
        self.page.set_viewport_size(size)
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.on("dialog", lambda dialog: (self.errors.append(dialog), dialog.dismiss()))
        self.page.goto(url)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def box(self, label):
        return self.page.get_by_label(label).first

    def press(self, name):
        self.button(name).click()

    def fill(self, label, text):
        self.box(label).evaluate(UNFOLD)
        self.box(label).focus()  # a list of names has no height until then
        self.box(label).fill(text)

    def type(self, label, text):
        self.fill(label, text)
        self.box(label).press("Enter")

    def unfold(self, title):
        self.page.locator("summary", has_text=re.compile(f"^{title}")).click()

    def select(self, label, value):
        box = self.page.locator(".v-select", has_text=label).first
        box.evaluate(UNFOLD)
        box.click()
        self.page.get_by_role("option", name=value, exact=True).click()
        self.page.keyboard.press("Escape")  # a list of several choices stays open

    def slide(self, label, key):
        self.page.locator(".v-input__slider", has_text=label).get_by_role("slider").press(key)

    def upload(self, label, name, content):
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        self.page.get_by_label(label).set_input_files(file)

    def download(self, name, folder):
        with self.page.expect_download() as download:
            self.press(name)
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path

    def says(self, text):
        self.wait_until(lambda: text in self.page.inner_text("body"))

    def answers(self, text):
        """Wait for a finished answer whose first lines hold this text, and return them."""
        said = []

        def finished():
            said[:] = self.page.locator(".coord-lead:not(:has(.coord-old))").all_inner_texts()
            return text in "".join(said)

        self.wait_until(finished)
        return said[0].strip()

    def wait_until(self, condition):
        def checked():
            # Solara shows some of its tracebacks on the page, and does not log them.
            assert "Traceback" not in self.page.inner_text("body") + self.log.read_text()
            return condition()

        wait_until(checked)

    def pictures(self):
        """A digest of each picture's pixels, as the browser shows them."""
        shown = self.page.evaluate(
            """() => [...document.querySelectorAll(".coord-picture img")]
                .filter(image => image.complete && image.naturalWidth && image.clientHeight > 200)
                .map(image => {
                    const canvas = document.createElement("canvas");
                    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
                    return canvas.toDataURL();
                })"""
        )
        return [hashlib.sha256(data.encode()).hexdigest() for data in shown]

    def new_pictures(self, before=(None, None)):
        """Wait for two pictures that both differ from those before."""
        now = []

        def changed():
            now[:] = self.pictures()
            return len(now) == 2 and now[0] != before[0] and now[1] != before[1]

        self.wait_until(changed)
        return now


@contextlib.contextmanager
def chromium():
    if CHROMIUM is None:
        pytest.skip("needs chromium on the PATH")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@contextlib.contextmanager
def visiting(browser, server, **device):
    """A function that opens tabs. Afterwards neither they nor the server may have failed."""
    (address, log), tabs = server, []
    context = browser.new_context(viewport=LAPTOP, **device)
    context.set_default_timeout(PATIENCE * 1000)
    context.route(lambda url: not url.startswith(address), lambda route: route.abort())

    def open_tab(path="", size=LAPTOP):
        tabs.append(Tab(context, address + path, log, size))
        return tabs[-1]

    with contextlib.closing(context):
        yield open_tab
    errors = [error for tab in tabs for error in tab.errors]
    assert [
        e for e in errors if "/static/notebook/" not in getattr(e, "stack", "")
    ] == []  # its own
    assert "Traceback" not in log.read_text()


@contextlib.contextmanager
def offline(browser, path):
    """A file, opened with the network blocked. It may neither fail nor ask for anything."""
    with browser.new_context(offline=True, viewport=LAPTOP) as context:
        page, troubles = context.new_page(), []
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda trouble: troubles.append(trouble))
        page.goto(path.as_uri())
        page.wait_for_selector("main[data-ready]")
        yield page
    assert troubles == []


def payees(page):
    return page.locator(".part.table").first.locator("td button.name").all_inner_texts()


def contrast(element):
    """The ratio of the luminance of its text to that of its ground, as WCAG defines it."""

    def luminance(style):
        colour = element.evaluate(f"e => getComputedStyle(e).{style}")
        *channels, opacity = np.array([*re.findall(r"[\d.]+", colour), 1][:4], float)
        rgb = 1 - opacity * (1 - np.array(channels) / 255)  # on a white page
        linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    dark, light = sorted([luminance("color"), luminance("backgroundColor")])
    return light / dark


def overflows(page):
    """Whether anything but a table or the links can be scrolled sideways."""
    return page.evaluate(
        """() => [...document.querySelectorAll("html, body div:not(.scroll, .coord-links)")]
            .some(e => e.scrollWidth > e.clientWidth + 1
            && (e.tagName == "HTML" || getComputedStyle(e).overflowX == "auto"))"""
    )
