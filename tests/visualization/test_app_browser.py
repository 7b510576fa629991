"""The app in headless Chromium, served by `mesa-coord app` and by `solara run`."""

import contextlib
import hashlib
import http.server
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import networkx as nx
import pytest
from playwright.sync_api import sync_playwright

import mesa_coord as mc
from mesa_coord.io import read_plan
from mesa_coord.visualization.server import free_port

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 300  # seconds; the first page compiles the kernels
COMMAND = ["-c", "from mesa_coord.cli import main; main()", "app"]
MARKUP = "<img src=x onerror=alert(1)>${{7*7}}$"

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def served(folder, *arguments):
    """A server's address and log. Its CDN is a stub with no files, so nothing is fetched."""
    cdn = http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler)
    threading.Thread(target=cdn.serve_forever, daemon=True).start()
    port, log = free_port(0), folder / "server.log"
    settings = {
        "SOLARA_ASSETS_CDN": f"http://127.0.0.1:{cdn.server_port}/",
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    }
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-u", *arguments, "--no-open", "--port", str(port)],
            cwd=folder,
            env=os.environ | settings,
            stdout=output,
            stderr=output,
        )
    try:
        wait_until(lambda: process.poll() is not None or listens(port))
        assert process.poll() is None, log.read_text()
        yield f"http://127.0.0.1:{port}/", log
        process.send_signal(signal.SIGINT)
        process.wait(60)
        assert "Traceback" not in log.read_text()
    finally:
        process.kill()
        process.wait()
        cdn.shutdown()
        cdn.server_close()


class Tab:
    def __init__(self, context, url, log):
        self.log = log
        self.page = context.new_page()
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.on("dialog", lambda dialog: (self.errors.append(dialog), dialog.dismiss()))
        self.page.goto(url)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, label, text):
        box = self.page.get_by_label(label)
        box.fill(text)
        box.press("Enter")

    def select(self, label, value):
        self.page.locator(".v-select", has_text=label).click()
        self.page.get_by_role("option", name=value, exact=True).click()

    def slide(self, label, key):
        self.page.locator(".v-input__slider", has_text=label).get_by_role("slider").press(key)

    def upload(self, label, name, content):
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        self.page.get_by_label(label).set_input_files(file)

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


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@contextlib.contextmanager
def visiting(browser, server):
    """A function that opens tabs. Afterwards neither they nor the server may have failed."""
    (address, log), tabs = server, []
    context = browser.new_context(viewport={"width": 1440, "height": 1000})
    context.set_default_timeout(PATIENCE * 1000)
    context.route(lambda url: not url.startswith(address), lambda route: route.abort())

    def open_tab(path=""):
        tabs.append(Tab(context, address + path, log))
        return tabs[-1]

    with contextlib.closing(context):
        yield open_tab
    assert [error for tab in tabs for error in tab.errors] == []
    assert "Traceback" not in log.read_text()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("app"), *COMMAND) as running:
        yield running


@pytest.fixture
def open_tab(browser, server):
    with visiting(browser, server) as opener:
        yield opener


@pytest.mark.parametrize(
    ("link", "slider", "changed"),
    [
        ("Control", None, None),
        ("Nearest neighbour", "Agents", "of 210 agents"),
        ("Radius 50", "Agents", "of 210 agents"),
        ("Public goods", "Agents", "of 110 agents"),
    ],
)
def test_step_play_reset_and_a_parameter(open_tab, link, slider, changed):
    tab = open_tab("radius" if link == "Control" else "")
    left = tab.new_pictures()
    tab.press(link)
    tab.wait_until(lambda: tab.page.locator(".v-toolbar__title").all_inner_texts() == [link])
    start = tab.new_pictures(left)
    tab.press("Step")
    stepped = tab.new_pictures(start)
    tab.press("▶")
    tab.new_pictures(stepped)
    if link == "Public goods":  # imitators need not settle there
        tab.press("❚❚")
        tab.says("▶")
        tab.page.wait_for_timeout(1000)  # Mesa's player makes one more step after a pause
    else:
        tab.says("Equilibrium after")
    tab.press("Reset")
    tab.wait_until(lambda: tab.pictures() == start)
    if changed is None:
        tab.select("Network", "karate")
    else:
        tab.slide(slider, "ArrowRight")
    tab.press("Reset")
    tab.says(changed or "of 34 agents")
    tab.new_pictures(start)


def test_two_tabs_do_not_share_a_model(open_tab):
    first, second = open_tab("nearest-neighbour"), open_tab("nearest-neighbour")
    start = first.new_pictures()
    assert second.new_pictures() == start
    first.press("Step")
    once = first.new_pictures(start)
    first.press("Step")
    first.says("100 activations")
    assert second.pictures() == start
    second.press("Step")
    assert second.new_pictures(start) == once


def test_a_bad_value_gives_a_message_and_the_page_goes_on(open_tab):
    tab = open_tab()
    start = tab.new_pictures()
    for label, bad, good, message in [
        ("Seed", MARKUP, "1", f"The seed must be a whole number of at least 0, not '{MARKUP}'"),
        ("Budget", "-1", "", "The budget must be a number of at least 0, not '-1'"),
    ]:
        tab.type(label, bad)
        tab.press("Reset")
        tab.says(message)
        tab.type(label, good)
    tab.press("Reset")
    tab.wait_until(lambda: tab.pictures() == start)
    tab.press("Step")
    tab.new_pictures(start)


def test_own_files_from_bad_ones_to_a_downloaded_plan(open_tab, tmp_path):
    edges, agents = tmp_path / "edges.csv", tmp_path / "agents.csv"
    edges.write_text(f"source,target\n=a,b\nb,c\nc,{MARKUP}\n")
    agents.write_text(
        f"agent,threshold,rule\n=a,0.1,\nb,0.4,\nc,0.4,\n{MARKUP},0.5,stubborn\n",
    )
    tab = open_tab()
    tab.new_pictures()
    tab.upload("Your network", "<b>empty.csv", b"")
    tab.says("<b>empty.csv: ")
    tab.upload("Your network", "edges.csv", edges.read_bytes())
    tab.says("Your files give no thresholds")
    tab.upload("Your agents table", "wrong.csv", b"agent,threshold\nb,high\n")
    tab.says("wrong.csv, row 2")
    tab.upload("Your agents table", "agents.csv", agents.read_bytes())
    tab.says(f"Out of reach: {MARKUP} (")
    tab.select("Method", "degree")
    tab.press("Reset")
    tab.says("Plan: degree")
    tab.select("Method", "refine")
    tab.press("Reset")
    tab.says("Plan: refine")
    tab.press("▶")
    tab.says("no agent tends to switch. Adopters: 3.")
    with tab.page.expect_download() as download:
        tab.press("Download plan")
    population = mc.read_population(edges, agents, notes=[])
    rewards, _ = read_plan(download.value.path(), population)
    assert rewards == {"=a": pytest.approx(0.1, abs=1e-5)}
    assert mc.simulate(population, rewards=rewards).adopters == 3


def test_a_large_network_on_the_command_line_shows_curves_and_says_why(browser, tmp_path):
    nx.write_edgelist(nx.barabasi_albert_graph(1200, 2, seed=0), tmp_path / "big.txt", data=False)
    arguments = *COMMAND, "big.txt", "--threshold", "0.4"
    with served(tmp_path, *arguments) as server, visiting(browser, server) as open_tab:
        tab = open_tab()
        tab.says("A network of 1,200 agents is too large to draw")
        tab.says("Check: Yes, coordinating")
        start = tab.new_pictures()
        tab.press("Step")
        tab.new_pictures(start)


def test_a_page_runs_alone_under_solara_run(browser, tmp_path):
    arguments = ["-m", "solara", "run", "mesa_coord.visualization.pages:RadiusPage"]
    arguments += ["--production", "--no-check-version", "--host", "127.0.0.1"]
    with served(tmp_path, *arguments) as server, visiting(browser, server) as open_tab:
        tab = open_tab()
        start = tab.new_pictures()
        tab.press("Step")
        tab.new_pictures(start)
