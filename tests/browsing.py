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

import pytest
from playwright.sync_api import expect, sync_playwright

from mesa_coord.visualization.server import free_port

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 300  # seconds; the first page compiles the kernels
COMMAND = ["-c", "from mesa_coord.cli import main; main()", "app", "--no-open"]
MARKUP = "</script><img src=x onerror=alert(1)>**${{7*7}}$**"
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 667}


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
        self.box(label).focus()  # a list of names has no height until then
        self.box(label).fill(text)

    def type(self, label, text):
        self.fill(label, text)
        self.box(label).press("Enter")

    def unfold(self, title):
        self.page.locator("summary", has_text=re.compile(f"^{title}$")).click()

    def select(self, label, value):
        self.page.locator(".v-select", has_text=label).click()
        self.page.get_by_role("option", name=value, exact=True).click()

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
    return page.locator(".part.table td button.name").all_inner_texts()


def overflows(page):
    """Whether anything but a table or the links can be scrolled sideways."""
    return page.evaluate(
        """() => [...document.querySelectorAll("html, body div:not(.scroll, .coord-links)")]
            .some(e => e.scrollWidth > e.clientWidth + 1
            && (e.tagName == "HTML" || getComputedStyle(e).overflowX == "auto"))"""
    )
